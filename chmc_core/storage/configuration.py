"""Configurations as users see them: complex numbers and matrices with named axes, in netCDF files.

The kernels' fields are real arrays [t, x, y, z, index on the site, component].
"""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.campaign.run import Run
from chmc_core.errors import StorageError
from chmc_core.storage import netcdf
from chmc_core.storage.files import FORMAT_VERSION, atomic, check_format
from chmc_core.theories.terms import Variable

SITE = ("t", "x", "y", "z")
PART = "part"  # in a file, the last axis of a complex array: real, then imaginary
TOLERANCE = 1e-5  # from the group; single precision is close enough

_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_QUATERNIONS = np.array([np.eye(2), *(-1j * _PAULI)])
# What each real component of a field stands for.
_BASES = {
    "phase": np.array([1, 1j]),
    "complex": np.array([1, 1j]),
    "su2": _QUATERNIONS,
    "doublet": _QUATERNIONS,
    "adjoint": _PAULI,
}
_GROUPS = {"phase": "U(1)", "su2": "SU(2)"}


def _sizes(run: Run, variable: Variable) -> dict[str, int]:
    n5, compact = run.n5 or 0, run.theory.compact
    inner = {"mu": 4, "step": n5, "slice": n5 + (compact.extra_slices if compact else 0)}
    matrix = dict(zip(("row", "col"), _BASES[variable.kind].shape[1:], strict=False))
    return dict(zip(SITE, run.lattice, strict=True)) | {dim: inner[dim] for dim in variable.dims} | matrix


def from_fields(run: Run, fields: Sequence[np.ndarray], **attributes: Any) -> xr.Dataset:
    variables = {}
    for variable, field in zip(run.theory.fields, fields, strict=True):
        sizes = _sizes(run, variable)
        values = np.tensordot(field, _BASES[variable.kind], 1)
        variables[variable.name] = tuple(sizes), values.reshape(tuple(sizes.values()))
    known = {"model": run.model, "constraint": run.constraint, **dict(run.couplings), "phi": run.phi}
    known |= {"run": run.id, "parameters": json.dumps(run.parameters(), sort_keys=True)}
    return xr.Dataset(variables, attrs={k: v for k, v in known.items() if v is not None} | attributes)


def to_fields(run: Run, configuration: xr.Dataset, source: str) -> list[np.ndarray]:
    """For a start of `run`, which may have other couplings and another constraint."""
    fields = []
    for variable in run.theory.fields:
        sizes, basis, name = _sizes(run, variable), _BASES[variable.kind], variable.name
        found = dict(configuration[name].sizes) if name in configuration else None
        if found != sizes:
            raise StorageError(
                f"{source} does not fit this {run.model} scan, which needs `{name}` with the sizes {sizes} "
                f"and finds {found}; choose the model and the lattice that it was made for"
            )
        values = configuration[name].transpose(*sizes).values
        flat, units = values.reshape(*run.lattice, -1, basis[0].size), basis.reshape(len(basis), -1)
        field = (flat @ units.conj().T).real / np.vdot(units[0], units[0]).real
        if variable.abelian_ends:
            field.reshape(*run.lattice, sizes["slice"], -1, len(basis))[..., [0, -1], :, 1:3] = 0.0
        if variable.kind in _GROUPS:
            with np.errstate(invalid="ignore"):
                field /= np.linalg.norm(field, axis=-1, keepdims=True)
        if not np.abs(field @ units - flat).max() < TOLERANCE * max(1.0, np.abs(flat).max()):
            kind = _GROUPS.get(variable.kind, f"a finite {variable.kind} scalar")
            ends = ", and diagonal on the boundaries" * variable.abelian_ends
            raise StorageError(f"{source}: `{name}` of the {run.model} model must be {kind}{ends}")
        fields.append(field)
    return fields


def random_configuration(run: Run) -> xr.Dataset:
    """Any at all of the right shape, to try an observable on."""
    rng, fields = np.random.default_rng(0), []
    for variable in run.theory.fields:
        sizes = _sizes(run, variable)
        field = rng.normal(
            size=(*(sizes[dim] for dim in (*SITE, *variable.dims)), len(_BASES[variable.kind]))
        )
        if variable.abelian_ends:
            field[..., [0, -1], :, 1:3] = 0.0
        fields.append(field / np.linalg.norm(field, axis=-1, keepdims=True))
    return from_fields(run, fields, trajectory=0)


def write_configuration(configuration: xr.Dataset, path: str | PathLike[str]) -> None:
    """Write a configuration to a netCDF file, which is replaced only once the new one is whole."""
    if not isinstance(configuration, xr.Dataset) or "links" not in configuration:
        raise StorageError(f"cannot write {path}: a configuration is an xarray.Dataset with `links`")
    variables: netcdf.Variables = {}
    for name, array in configuration.data_vars.items():
        dims, values = tuple(map(str, array.dims)), array.values
        split = (*dims, PART), np.stack([values.real, values.imag], axis=-1)
        variables[str(name)] = split if np.iscomplexobj(values) else (dims, values)
    plain = {
        name: int(x) if isinstance(x, bool) else x for name, x in configuration.attrs.items() if x is not None
    }
    try:
        image = netcdf.encode(variables, plain | {"format_version": FORMAT_VERSION})
    except (TypeError, ValueError) as error:
        raise StorageError(f"cannot write {path}: {error}; keep to numbers and text") from None
    with atomic(Path(path)) as temporary:
        temporary.write_bytes(image)


def read_configuration(path: str | PathLike[str]) -> xr.Dataset:
    """The configuration in a file that chmc, or anything that follows its layout, has written."""
    try:
        image = Path(path).read_bytes()
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from None
    try:
        variables, attributes = netcdf.decode(image)
    except netcdf.DAMAGE as error:
        raise StorageError(
            f"{path} is damaged, or no netCDF file ({error}); restore it from a copy"
        ) from None
    check_format(attributes.pop("format_version", 1), Path(path))
    if "links" not in variables:
        raise StorageError(f"{path} is no configuration, since it has no `links`")
    joined = {
        name: (dims[:-1], values @ np.array([1, 1j])) if dims[-1:] == (PART,) else (dims, values)
        for name, (dims, values) in variables.items()
    }
    return xr.Dataset(joined, attrs=attributes)
