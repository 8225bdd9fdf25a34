"""Slow checks against independently sampled values: `make validate`."""
