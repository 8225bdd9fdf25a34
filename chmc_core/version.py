"""The version number of chmc."""

__version__ = "0.2.0"
