"""Run folders and the files in them. Importing this loads neither numpy nor netCDF4."""

from chmc_core.storage.files import FORMAT_VERSION, atomic, check_format
from chmc_core.storage.origin import provenance

__all__ = ["FORMAT_VERSION", "atomic", "check_format", "provenance"]
