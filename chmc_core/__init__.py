"""Constraint effective potentials of lattice gauge-Higgs models."""

__version__ = "0.1.0"
