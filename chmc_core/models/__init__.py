"""Actions, forces, local updates and observables. A model knows nothing of constraints."""
