"""SIMD lanes, lattice geometry and the gauge groups."""
