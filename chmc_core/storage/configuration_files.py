"""Reading and writing configuration files, in chmc's own netCDF layout or the NERSC or ILDG format."""

import re
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.campaign.run import Run
from chmc_core.errors import StorageError
from chmc_core.storage import ildg, nersc, netcdf, seals
from chmc_core.storage.configuration import SITE, TOLERANCE
from chmc_core.storage.exchange import Damaged, Unreadable, distance_from_group, plaquette
from chmc_core.storage.files import FORMAT_VERSION, atomic

PART = "part"  # in a netCDF file, the last axis of a complex array: real, then imaginary
LINKS = (*SITE, "mu", "row", "col")
_NETCDF_MAGIC = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
# How some files begin that chmc does not read.
_OTHER_FORMATS = {
    (b"\x87\x4e\0\0", b"\0\0\x4e\x87"): "is in MILC's own format; save it with save_serial_ildg",
    (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"PK\x03\x04"): "is compressed; unpack it",
}
_SUFFIXES = {".nersc": "nersc", ".ildg": "ildg", ".lime": "ildg"}


def write_configuration(
    configuration: xr.Dataset, path: str | PathLike[str], format: str | None = None
) -> None:
    """Write a configuration to a file, which is replaced only once the new one is whole.

    `format` is "netcdf", "nersc" or "ildg". By default it is netCDF, unless the name ends in .nersc,
    .ildg or .lime.
    """
    if not isinstance(configuration, xr.Dataset) or not _has_fields(
        {name: x.dims for name, x in configuration.items()}
    ):
        raise StorageError(
            f"cannot write {path}: a configuration is an xarray.Dataset with `links`, "
            f"or with scalars on the axes t, x, y"
        )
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


def _has_fields(dims: Mapping[Any, Sequence[Any]]) -> bool:
    """Return whether variables with these axes make a configuration. A theory need not have links."""
    return "links" in dims or any(set(SITE[:3]) <= set(axes) for axes in dims.values())


def _gauge_field(configuration: xr.Dataset) -> np.ndarray:
    links = configuration.get("links", xr.DataArray())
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
    """Return the configuration as the bytes of a netCDF file.

    Equal configurations must give equal bytes, since a start file's bytes name and seed its runs.
    """
    variables: netcdf.Variables = {}
    for name in sorted(map(str, configuration.data_vars)):
        dims, values = tuple(map(str, configuration[name].dims)), configuration[name].values
        if np.iscomplexobj(values):
            dims, values = (*dims, PART), np.stack([values.real, values.imag], axis=-1) + 0.0
        variables[name] = dims, values
    given = sorted((configuration.attrs | seals.NOTICE | {"format_version": FORMAT_VERSION}).items())
    plain = {name: int(x) if isinstance(x, bool) else x for name, x in given if x is not None}
    try:
        return netcdf.encode_timeless(variables, plain)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{error}; keep to numbers and text") from None


def read_configuration(
    path: str | PathLike[str], lattice: Sequence[int] | None = None, group: str | None = None
) -> xr.Dataset:
    """Return the configuration in a netCDF file of chmc's layout, or in a NERSC or ILDG file.

    `lattice` (time first) and `group` ("SU(2)" or "SU(3)") are for a LIME file that states neither. Any other
    file is checked against them.
    """
    named = re.fullmatch(r"(?i)su\(?([23])\)?", str(group))
    if group is not None and not named:
        raise StorageError(f'cannot read {path} as {group!r}: the group is "SU(2)" or "SU(3)"')
    if lattice is not None and (
        np.shape(lattice) not in ((3,), (4,)) or np.asarray(lattice).dtype.kind != "i" or min(lattice) < 1
    ):
        raise StorageError(f"cannot read {path} on {lattice!r}: give three or four extents, time first")
    extents, colours = None if lattice is None else tuple(map(int, lattice)), int(named[1]) if named else None
    found, doubts = _read(Path(path), extents, colours)
    has = (
        tuple(found.sizes[axis] for axis in SITE if axis in found.sizes),
        found.get("links", xr.DataArray()).sizes.get("row"),
    )
    if has != (extents or has[0], colours or has[1]):
        kind = f"SU({has[1]})" if has[1] else "U(1)" if "links" in found else "scalars alone"
        raise StorageError(
            f"{path} holds {kind} on {list(has[0])}; correct `lattice` and `group`, or leave them out"
        )
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return found


def read_start(path: Path, run: Run) -> tuple[xr.Dataset, list[str]]:
    """Return the configuration in a run's start file, and a list of warnings about the file.

    A file that states no lattice and group is read with those of the run.
    """
    return _read(path, run.lattice, {"SU(2)": 2, "SU(3)": 3}.get(run.theory.fields[0].kind))


def _read(path: Path, lattice: tuple[int, ...] | None, colours: int | None) -> tuple[xr.Dataset, list[str]]:
    try:
        image = path.read_bytes()
        with np.errstate(all="ignore"):  # a corrupt number may be anything
            if image.startswith(_NETCDF_MAGIC):
                return _from_netcdf(image, path), []
            configuration, doubts = _from_exchange_format(image, lattice, colours)
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from None
    except MemoryError:
        raise StorageError(f"{path} needs more memory than there is; read it on a larger machine") from None
    except Unreadable as error:
        raise StorageError(
            f"{path} {error}" + ("; restore it from a copy" if isinstance(error, Damaged) else "")
        ) from None
    return configuration, [f"{path} {doubt}" for doubt in doubts]


def _from_exchange_format(
    image: bytes, lattice: tuple[int, ...] | None, colours: int | None
) -> tuple[xr.Dataset, list[str]]:
    is_nersc = image[:100].lstrip().startswith(nersc.MAGIC)
    if not image:
        raise Damaged("is damaged: it is empty")
    if not (is_nersc or image.startswith(ildg.MAGIC)):
        advice = (words for starts, words in _OTHER_FORMATS.items() if image.startswith(starts))
        what = next(advice, "is in another format; convert it with the code that wrote it")
        raise Unreadable(
            f"is no netCDF, NERSC or ILDG file, and chmc reads only these and SciDAC's. It {what}"
        )
    try:
        links, stated, doubts = (
            nersc.decode(image, colours)
            if is_nersc
            else ildg.decode(image, lattice if len(lattice or ()) == 4 else None, colours)
        )
    except Unreadable:
        raise
    except ValueError as error:
        raise Damaged(f"is corrupt: its header is faulty ({error!s:.80})") from None
    if not distance_from_group(links) < TOLERANCE:
        fault = f"its links are not in SU({links.shape[-1]})"
        if stated.get("checksum"):
            raise Unreadable(f"has the right checksum, but {fault}; is it smeared, or of another group?")
        raise Damaged(f"is corrupt, or of another group: {fault}")
    known = {name: value for name, value in stated.items() if value is not None}
    return xr.Dataset({"links": (LINKS, links)}, attrs=known | {"plaquette": plaquette(links)}), doubts


def _from_netcdf(image: bytes, path: Path) -> xr.Dataset:
    try:
        is_sealed = seals.verify(image)
    except ValueError as error:
        rewritten = "If another program has saved it, remove its attributes `digest` and `format_version`"
        raise Unreadable(f"is damaged: {error}. {rewritten}. Otherwise restore it from a copy") from None
    try:
        variables, attributes = netcdf.decode(image, is_sealed)
    except netcdf.DAMAGE as error:
        raise Unreadable(
            f"cannot be read as netCDF ({error}). If chmc wrote it, it is damaged; restore it from a copy"
        ) from None
    version = attributes.pop("format_version", 1)
    if not re.fullmatch(r"[0-9]{1,9}(\.0)?", str(version)):
        raise Unreadable(f"has format_version = {version!r:.40}; make that a whole number, or remove it")
    try:
        seals.check_version(float(version), is_sealed, path)
    except ValueError as error:
        raise Damaged(
            f"is damaged: {error}. If another program has saved it, remove `format_version`"
        ) from None
    if not _has_fields({name: dims for name, (dims, _) in variables.items()}):
        raise Unreadable("is no configuration, since it has no `links`, and no scalar on the axes t, x, y")
    for name, (dims, values) in variables.items():
        if values.dtype.names == ("r", "i"):  # as xarray writes complex numbers
            variables[name] = dims, values["r"] + 1j * values["i"]
        elif dims[-1:] == (PART,) and values.shape[-1] == 2 and values.dtype.kind in "iuf":
            variables[name] = dims[:-1], values @ np.array([1, 1j])
    # In a file without a digest, a chunk that HDF5 has skipped may read as zeros. No link is zero.
    dims, links = variables.get("links", ((), np.ones(1)))
    within_a_site = tuple(k for k, dim in enumerate(dims) if dim not in SITE)
    if links.dtype.kind == "c" and within_a_site and not links.any(axis=within_a_site).all():
        raise Unreadable("has sites whose links are all zero, so it is damaged; restore it from a copy")
    if any(len(set(dims)) < len(dims) for dims, _ in variables.values()):
        raise Unreadable("has a variable with one dimension twice; give each axis a name of its own")
    try:
        return xr.Dataset(variables, attrs=attributes)
    except ValueError as error:
        raise Unreadable(f"is no configuration ({error})") from None
