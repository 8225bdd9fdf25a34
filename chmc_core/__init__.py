"""Constraint effective potentials of lattice gauge-Higgs models."""
