"""Conversion of arrays and attributes to and from the bytes of a netCDF-4 file.

Files are built in memory: HDF5 then takes no file lock, and a full disk is an ordinary OSError. Run as a
program, this module decodes its standard input, since a damaged file can make HDF5 crash or loop for ever.
"""

import pickle
import resource
import signal
import subprocess
import sys
import tempfile
import warnings
from copy import deepcopy
from functools import lru_cache
from math import prod
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np

from chmc_core.storage.seals import NOTICE, sealed

with warnings.catch_warnings():
    # numpy silences this harmless notice itself, but not for callers who turn warnings into errors.
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")
    import netCDF4

Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]
# What reading a bad file raises.
DAMAGE = (OSError, RuntimeError, AttributeError, ValueError, LookupError, TypeError, OverflowError)
BEST_COMPRESSION = 1100  # zlib cannot shrink anything by more than 1032 to 1
OPENING_SECONDS, SLOWEST_READING = 2.0, 2e5  # of CPU time, and bytes a second: enough for any compression
SMALL = 400_000  # bytes of a file that takes longer to open than to read
_LIBRARY = Lock()  # which two threads must not enter at once


def encode(variables: Variables, attributes: dict[str, Any]) -> memoryview:
    """Return the bytes of a netCDF-4 file with these variables and attributes. It has no digest yet."""
    with _LIBRARY:
        return _filled(netCDF4.Dataset("memory", "w", memory=0), variables, attributes).close()


def encode_timeless(variables: Variables, attributes: dict[str, Any]) -> bytes:
    """Return a file's bytes with its digest and with no time stamp, so equal data give equal bytes.

    HDF5 stamps the time on a file that it builds in memory, but not on one on the local disk. If no temporary
    file can be written there, this falls back on `encode`.
    """
    with tempfile.TemporaryDirectory() as folder:
        try:
            with _LIBRARY, netCDF4.Dataset(path := Path(folder, "file"), "w") as file:
                _filled(file, variables, attributes)
        except (OSError, RuntimeError):  # no room or no locks there
            return sealed(bytes(encode(variables, attributes)))
        return sealed(path.read_bytes())


def _filled(file: netCDF4.Dataset, variables: Variables, attributes: dict[str, Any]) -> netCDF4.Dataset:
    file.setncatts(NOTICE | attributes)
    for name, (dims, values) in variables.items():
        for dim, size in zip(dims, values.shape, strict=True):
            if dim not in file.dimensions:
                file.createDimension(dim, size)
        if values.dtype == bool:
            values = values.astype(np.int8)
        variable = file.createVariable(name, values.dtype, dims, fill_value=False, fletcher32=bool(dims))
        variable.set_var_chunk_cache(1)  # or HDF5 keeps a second copy until the file is closed
        variable[...] = values
    return file


def decode(image: bytes, is_intact: bool) -> tuple[Variables, dict[str, Any]]:
    """Return the arrays and the attributes in the bytes of a file. A damaged one raises one of `DAMAGE`.

    It is read by another process, unless a digest has shown that it `is_intact`.
    """
    if is_intact:
        with _LIBRARY:
            return deepcopy(_decode_small(image)) if len(image) < SMALL else _decode(image)
    child = subprocess.run([sys.executable, "-P", "-m", __name__], input=image, capture_output=True)
    if child.returncode:
        reason = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise RuntimeError(reason if child.returncode > 0 else "the HDF5 library crashed or hung on it")
    return pickle.loads(child.stdout)


def _decode(image: bytes) -> tuple[Variables, dict[str, Any]]:
    with netCDF4.Dataset("memory", memory=image) as file:
        file.set_auto_maskandscale(False)
        # A file may declare arrays that it does not hold, and reading them would fill the memory.
        declared = sum(prod(item.shape) * np.dtype(item.dtype).itemsize for item in file.variables.values())
        if declared > BEST_COMPRESSION * len(image):
            raise ValueError(f"it declares {declared} bytes of arrays, but has only {len(image)} bytes")
        variables = {name: (item.dimensions, np.asarray(item[...])) for name, item in file.variables.items()}
        attributes = {name: file.getncattr(name) for name in file.ncattrs() if name not in NOTICE}
    return variables, {name: x.item() if isinstance(x, np.generic) else x for name, x in attributes.items()}


# A refinement and the analyses read the same short histories again and again.
_decode_small = lru_cache(64)(_decode)


if __name__ == "__main__":
    given = sys.stdin.buffer.read()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.setitimer(signal.ITIMER_PROF, OPENING_SECONDS + len(given) / SLOWEST_READING)  # ends the process
    pickle.dump(_decode(given), sys.stdout.buffer)
