"""Slow checks on real volumes: `make validate`."""
