"""Lattice geometry, the gauge groups and their representations, staples and random fields."""
