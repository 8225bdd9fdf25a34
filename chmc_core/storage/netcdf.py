"""Arrays and attributes to and from the bytes of a netCDF-4 file, with a checksum on each array.

Built in memory: HDF5 then takes no file lock, and a full disk is an ordinary OSError.
"""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

with warnings.catch_warnings():
    # numpy silences this harmless notice itself, but not for callers who turn warnings into errors.
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")
    import netCDF4

Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]
DAMAGE = (OSError, RuntimeError, AttributeError, ValueError, KeyError)  # what reading a bad file raises


def encode(variables: Variables, attributes: dict[str, Any]) -> bytes:
    return bytes(_filled(netCDF4.Dataset("memory", "w", memory=0), variables, attributes).close())


def encode_timeless(variables: Variables, attributes: dict[str, Any]) -> bytes:
    """HDF5 stamps the time on a file that it builds in memory, but not on one on the local disk."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            with netCDF4.Dataset(path := Path(folder, "file"), "w") as file:
                _filled(file, variables, attributes)
        except (OSError, RuntimeError):  # no room or no locks there
            return encode(variables, attributes)
        return path.read_bytes()


def _filled(file: netCDF4.Dataset, variables: Variables, attributes: dict[str, Any]) -> netCDF4.Dataset:
    file.setncatts(attributes)
    for name, (dims, values) in variables.items():
        for dim, size in zip(dims, values.shape, strict=True):
            if dim not in file.dimensions:
                file.createDimension(dim, size)
        if values.dtype == bool:
            values = values.astype(np.int8)
        variable = file.createVariable(name, values.dtype, dims, fill_value=False, fletcher32=bool(dims))
        variable[...] = values
    return file


def decode(image: bytes) -> tuple[Variables, dict[str, Any]]:
    with netCDF4.Dataset("memory", memory=image) as file:
        file.set_auto_maskandscale(False)
        variables = {name: (item.dimensions, item[...]) for name, item in file.variables.items()}
        attributes = {name: file.getncattr(name) for name in file.ncattrs()}
    return variables, {name: x.item() if isinstance(x, np.generic) else x for name, x in attributes.items()}
