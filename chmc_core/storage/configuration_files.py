"""Configurations in files: chmc's own netCDF layout, NERSC and ILDG."""

import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from chmc_core.campaign.run import Run
from chmc_core.errors import StorageError
from chmc_core.storage import ildg, nersc, netcdf
from chmc_core.storage.configuration import SITE, TOLERANCE
from chmc_core.storage.exchange import Unreadable, distance_from_group, plaquette
from chmc_core.storage.files import FORMAT_VERSION, atomic, check_format

PART = "part"  # in a netCDF file, the last axis of a complex array: real, then imaginary
LINKS = (*SITE, "mu", "row", "col")
_SUFFIXES = {".nersc": "nersc", ".ildg": "ildg", ".lime": "ildg"}


def write_configuration(
    configuration: xr.Dataset, path: str | PathLike[str], format: str | None = None
) -> None:
    """Write a configuration to a file, which is replaced only once the new one is whole.

    `format` is "netcdf", "nersc" or "ildg". By default it is netCDF, unless the name ends in .nersc,
    .ildg or .lime.
    """
    if not isinstance(configuration, xr.Dataset) or "links" not in configuration:
        raise StorageError(f"cannot write {path}: a configuration is an xarray.Dataset with `links`")
    chosen = str(format or _SUFFIXES.get(Path(path).suffix.lower(), "netcdf")).lower()
    if chosen not in ("netcdf", *_SUFFIXES.values()):
        raise StorageError(
            f"cannot write {path}: the format {format!r} is not known; use netcdf, nersc or ildg"
        )
    try:
        if chosen == "netcdf":
            image = _as_netcdf(configuration)
        else:
            encode = nersc.encode if chosen == "nersc" else ildg.encode
            image = encode(_gauge_field(configuration), int(configuration.attrs.get("trajectory", 0)))
    except (TypeError, ValueError) as error:
        raise StorageError(f"cannot write {path}: {error}") from None
    with atomic(Path(path)) as temporary:
        temporary.write_bytes(image)


def _gauge_field(configuration: xr.Dataset) -> np.ndarray:
    links = configuration["links"]
    if set(links.dims) != set(LINKS) or links.transpose(*LINKS).shape[4:] not in ((4, 2, 2), (4, 3, 3)):
        raise ValueError("this format holds four-dimensional SU(2) and SU(3) links only; use netCDF")
    if others := [name for name in configuration.data_vars if name != "links"]:
        raise ValueError(
            f'this format would lose `{others[0]}`; use netCDF, or write configuration[["links"]]'
        )
    values = links.transpose(*LINKS).values.astype(complex)
    if not distance_from_group(values) < TOLERANCE:
        raise ValueError(f"its links are not in SU({values.shape[-1]})")
    return values


def _as_netcdf(configuration: xr.Dataset) -> bytes:
    """Equal configurations give equal bytes, since a start file's bytes name and seed its runs."""
    variables: netcdf.Variables = {}
    for name in sorted(map(str, configuration.data_vars)):
        dims, values = tuple(map(str, configuration[name].dims)), configuration[name].values
        if np.iscomplexobj(values):
            dims, values = (*dims, PART), np.stack([values.real, values.imag], axis=-1) + 0.0
        variables[name] = dims, values
    given = sorted((configuration.attrs | {"format_version": FORMAT_VERSION}).items())
    plain = {name: int(x) if isinstance(x, bool) else x for name, x in given if x is not None}
    try:
        return netcdf.encode_timeless(variables, plain)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{error}; keep to numbers and text") from None


def read_configuration(
    path: str | PathLike[str], lattice: Sequence[int] | None = None, group: str | None = None
) -> xr.Dataset:
    """The configuration in a netCDF file of chmc's layout, or in a NERSC or ILDG file.

    `lattice` (time first) and `group` ("SU(2)" or "SU(3)") are for a LIME file that states neither.
    Any other file is checked against them.
    """
    named = re.fullmatch(r"(?i)su\(?([23])\)?", str(group))
    if group is not None and not named:
        raise StorageError(f'cannot read {path} as {group!r}: the group is "SU(2)" or "SU(3)"')
    if lattice is not None and (np.shape(lattice) != (4,) or np.asarray(lattice).dtype.kind != "i"):
        raise StorageError(f"cannot read {path} on {lattice!r}: give four extents, time first")
    extents, colours = None if lattice is None else tuple(map(int, lattice)), int(named[1]) if named else None
    found = _read(Path(path), extents, colours)
    has = tuple(found.sizes.get(axis) for axis in SITE), found["links"].sizes.get("row")
    if has != (extents or has[0], colours or has[1]):
        kind = f"SU({has[1]})" if has[1] else "U(1)"
        raise StorageError(
            f"{path} holds {kind} on {list(has[0])}; correct `lattice` and `group`, or leave them out"
        )
    return found


def read_start(path: Path, run: Run) -> xr.Dataset:
    """A file that does not state its lattice and group is taken to have the run's."""
    return _read(path, run.lattice, {"SU(2)": 2, "SU(3)": 3}.get(run.theory.fields[0].kind))


def _read(path: Path, lattice: tuple[int, ...] | None, colours: int | None) -> xr.Dataset:
    try:
        image = path.read_bytes()
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from None
    is_nersc = image[:100].lstrip().startswith(nersc.MAGIC)
    if not (is_nersc or image.startswith(ildg.MAGIC)):
        return _from_netcdf(image, path)
    try:
        with np.errstate(all="ignore"):  # a corrupt number may be anything
            links, stated = nersc.decode(image) if is_nersc else ildg.decode(image, lattice, colours)
        if not distance_from_group(links) < TOLERANCE:
            raise Unreadable(f"is corrupt, or of another group: its links are not in SU({links.shape[-1]})")
    except ValueError as error:
        problem = (
            str(error) if isinstance(error, Unreadable) else f"is corrupt: its header is faulty ({error})"
        )
        damaged = problem.startswith(("is corrupt", "is truncated"))
        raise StorageError(f"{path} {problem}" + "; restore it from a copy" * damaged) from None
    known = {name: value for name, value in stated.items() if value is not None}
    return xr.Dataset({"links": (LINKS, links)}, attrs=known | {"plaquette": plaquette(links)})


def _from_netcdf(image: bytes, path: Path) -> xr.Dataset:
    try:
        variables, attributes = netcdf.decode(image)
    except netcdf.DAMAGE as error:
        raise StorageError(
            f"{path} is damaged, or no netCDF, NERSC or ILDG file ({error}); restore it from a copy"
        ) from None
    check_format(attributes.pop("format_version", 1), path)
    if "links" not in variables:
        raise StorageError(f"{path} is no configuration, since it has no `links`")
    for name, (dims, values) in variables.items():
        if values.dtype.names == ("r", "i"):  # as xarray writes complex numbers
            variables[name] = dims, values["r"] + 1j * values["i"]
        elif dims[-1:] == (PART,) and values.shape[-1] == 2:
            variables[name] = dims[:-1], values @ np.array([1, 1j])
    return xr.Dataset(variables, attrs=attributes)
