"""The version number of chmc."""

__version__ = "0.3.0"
