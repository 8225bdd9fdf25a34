"""Conversion of arrays and attributes to and from the bytes of a netCDF-4 file, with checksums.

Each array has its own checksum. Files are built in memory: HDF5 then takes no file lock, and a full disk is
an ordinary OSError.
"""

import tempfile
import warnings
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from chmc_core.storage.isolation import Allow, isolated

with warnings.catch_warnings():
    # numpy silences this harmless notice itself, but not for callers who turn warnings into errors.
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")
    import netCDF4

Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]
# What reading a bad file raises.
DAMAGE = (OSError, RuntimeError, AttributeError, ValueError, LookupError, TypeError, OverflowError)
BEST_COMPRESSION = 1100  # zlib cannot shrink anything by more than 1032 to 1
OPENING_SECONDS, SLOWEST_READING = 2.0, 2e6  # of CPU time, and bytes a second: a hundred times the usual


def encode(variables: Variables, attributes: dict[str, Any]) -> bytes:
    """Return the bytes of a netCDF-4 file with these variables and attributes."""
    return bytes(_filled(netCDF4.Dataset("memory", "w", memory=0), variables, attributes).close())


def encode_timeless(variables: Variables, attributes: dict[str, Any]) -> bytes:
    """Return a file's bytes as `encode` does, but with no time stamp, so equal data give equal bytes.

    HDF5 stamps the time on a file that it builds in memory, but not on one on the local disk. If no temporary
    file can be written there, this falls back on `encode`.
    """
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


def decode(image: bytes, is_intact: bool = False) -> tuple[Variables, dict[str, Any]]:
    """Return the arrays and the attributes in the bytes of a file. A damaged one raises one of `DAMAGE`.

    It is read in a child process, unless the caller knows that it `is_intact`.
    """
    return _decode(image, lambda seconds: None) if is_intact else isolated(partial(_decode, image))


def _decode(image: bytes, allow: Allow) -> tuple[Variables, dict[str, Any]]:
    allow(OPENING_SECONDS + len(image) / SLOWEST_READING)
    with netCDF4.Dataset("memory", memory=image) as file:
        file.set_auto_maskandscale(False)
        # A file may declare arrays that it does not hold, and reading them would fill the memory.
        declared = sum(prod(item.shape) * np.dtype(item.dtype).itemsize for item in file.variables.values())
        if declared > BEST_COMPRESSION * len(image):
            raise ValueError(f"it declares {declared} bytes of arrays, but has only {len(image)} bytes")
        allow(OPENING_SECONDS + declared / SLOWEST_READING)
        variables = {name: (item.dimensions, np.asarray(item[...])) for name, item in file.variables.items()}
        for name, item in file.variables.items():
            filters = {key for key, used in (item.filters() or {}).items() if used}
            is_verbatim = filters == {"fletcher32"} and item.endian() != "big"
            if is_verbatim and not _has_chunks(
                image, variables[name][1], np.asarray(item.chunking()).tolist()
            ):
                raise ValueError(f"a part of `{name}` is missing")
        attributes = {name: file.getncattr(name) for name in file.ncattrs()}
    return variables, {name: x.item() if isinstance(x, np.generic) else x for name, x in attributes.items()}


def _has_chunks(image: bytes, values: np.ndarray, chunk: list[int]) -> bool:
    """Return whether each chunk of an array that was read really comes from the file.

    Only the chunks have a checksum. If their index is damaged, HDF5 skips them and reports nothing.
    """
    position = 0
    for corner in product(*(range(0, size, step) for size, step in zip(values.shape, chunk, strict=True))):
        block = values[tuple(slice(start, start + step) for start, step in zip(corner, chunk, strict=True))]
        # A chunk at an edge is stored with padding, so only its first unbroken run of values is looked for.
        cut_axes = [axis for axis, size in enumerate(block.shape) if size < chunk[axis]]
        wanted = block[(0,) * max(cut_axes, default=0)].tobytes()
        if (position := image.find(wanted, position)) < 0 and (position := image.find(wanted)) < 0:
            return False
    return True
