"""Errors, fits and smoothing. Nothing here knows any physics."""
