"""Configurations as users see them: complex numbers and matrices with named axes.

The kernels' fields are real arrays [each direction of the base, index on the site, component].
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.campaign.run import Run
from chmc_core.errors import StorageError
from chmc_core.storage.exchange import plaquette
from chmc_core.theories.terms import Variable

SITE = ("t", "x", "y", "z")
TOLERANCE = 1e-5  # from the group; single precision is close enough

_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_QUATERNIONS = np.array([np.eye(2), *(-1j * _PAULI)])
# What each real component of a field stands for.
_BASES = {
    "U(1)": np.array([1, 1j]),
    "complex": np.array([1, 1j]),
    "SU(2)": _QUATERNIONS,
    "SU(3)": np.eye(18).view(complex).reshape(18, 3, 3),
    "doublet": _QUATERNIONS,
    "adjoint": _PAULI,
    "real": np.array([1.0]),
}
_GROUPS = ("U(1)", "SU(2)", "SU(3)")


def _sizes(run: Run, variable: Variable) -> dict[str, int]:
    n5, compact = run.n5 or 0, run.theory.compact
    inner = {"mu": len(run.lattice), "step": n5, "slice": n5 + (compact.extra_slices if compact else 0)}
    matrix = dict(zip(("row", "col"), _BASES[variable.kind].shape[1:], strict=False))
    return dict(zip(SITE, run.lattice, strict=False)) | {dim: inner[dim] for dim in variable.dims} | matrix


def _in_group(kind: str, field: np.ndarray) -> np.ndarray:
    """Return the links projected onto their group, which hardly changes those that are already near it."""
    if kind != "SU(3)":
        return field / np.linalg.norm(field, axis=-1, keepdims=True)
    first, second, _ = np.moveaxis(np.ascontiguousarray(field).view(complex).reshape(-1, 3, 3), 1, 0)
    first = first / np.linalg.norm(first, axis=-1, keepdims=True)
    second = second - first * (first.conj() * second).sum(axis=-1, keepdims=True)
    second /= np.linalg.norm(second, axis=-1, keepdims=True)
    return np.stack([first, second, np.cross(first, second).conj()], axis=1).view(float).reshape(field.shape)


def from_fields(run: Run, fields: Sequence[np.ndarray], **attributes: Any) -> xr.Dataset:
    """Return the kernels' real `fields` as a configuration: a dataset with named axes.

    Its attributes are the run's parameters and the given `attributes`.
    """
    if run.theory.thermal:
        space, time = (field.reshape(*run.base, run.depth, -1, field.shape[-1]) for field in fields)
        fields = [np.moveaxis(np.concatenate([time, space], axis=4), 3, 0)]
    if run.definition:  # whose scalars the kernels keep side by side
        ends = np.cumsum([scalar.components for scalar in run.definition.scalars])
        fields = [*fields[:-1], *np.split(fields[-1], ends[:-1], axis=-1)]
    return _labelled(run, fields, attributes)


def _couplings_that_matter(run: Run) -> dict[str, float]:
    """Return the couplings, without those of an own theory that the chain does not depend on.

    Runs that differ only in those are one run, so none of their values belongs to its configurations.
    """
    couplings = dict(run.couplings)
    return {name: value for name, value in couplings.items() if not run.is_independent_of(name)}


def _labelled(run: Run, fields: Sequence[np.ndarray], attributes: dict[str, Any]) -> xr.Dataset:
    variables = {}
    for variable, field in zip(run.theory.fields, fields, strict=True):
        sizes = _sizes(run, variable)
        values = np.tensordot(field, _BASES[variable.kind], 1)
        variables[variable.name] = tuple(sizes), values.reshape(tuple(sizes.values()))
    known = {"model": run.model, "constraint": run.constraint, **_couplings_that_matter(run), "phi": run.phi}
    known |= {"run": run.id, "parameters": json.dumps(run.identity(), sort_keys=True)}
    return xr.Dataset(variables, attrs={k: v for k, v in known.items() if v is not None} | attributes)


def to_fields(run: Run, configuration: xr.Dataset, source: str) -> list[np.ndarray]:
    """Return a configuration as the kernels' real arrays, to start `run` from.

    It may come from a run with other couplings and another constraint. Raises `StorageError`, with `source`
    as its name, if its sizes or its group do not fit.
    """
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
        if values.dtype.kind not in "iufc":
            raise StorageError(f"{source}: `{name}` must hold numbers")
        flat, units = values.reshape(*run.lattice, -1, basis[0].size), basis.reshape(len(basis), -1)
        field = (flat @ units.conj().T).real / np.vdot(units[0], units[0]).real
        if variable.abelian_ends:
            field.reshape(*run.lattice, sizes["slice"], -1, len(basis))[..., [0, -1], :, 1:3] = 0.0
        if variable.kind in _GROUPS:
            with np.errstate(invalid="ignore"):
                field = _in_group(variable.kind, field)
        if not np.abs(field @ units - flat).max() < TOLERANCE * max(1.0, np.abs(flat).max()):
            kind = variable.kind if variable.kind in _GROUPS else f"a finite {variable.kind} scalar"
            ends = ", and diagonal on the boundaries" if variable.abelian_ends else ""
            raise StorageError(f"{source}: `{name}` of the {run.model} model must be {kind}{ends}")
        fields.append(field)
    if run.theory.thermal:
        links = np.moveaxis(fields[0], 0, 3)
        return [links[..., 1:, :].reshape(*run.base, -1, links.shape[-1]), links[..., 0, :]]
    if run.definition:
        return [*fields[: run.theory.has_links], np.concatenate(fields[run.theory.has_links :], axis=-1)]
    return fields


def mean_plaquette(configuration: xr.Dataset) -> float:
    """Return the mean of Re tr U_p / N over the plaquettes, on all slices of any fifth dimension."""
    links = configuration["links"]
    links = links.expand_dims([dim for dim in ("slice", "row", "col") if dim not in links.dims])
    slices = links.transpose("slice", *SITE[: links.sizes["mu"]], "mu", "row", "col").values
    return float(np.mean([plaquette(each) for each in slices]))


def random_configuration(run: Run) -> xr.Dataset:
    """Return a random configuration of the run's shape, always the same one, to test an observable on."""
    rng, fields = np.random.default_rng(0), []
    for variable in run.theory.fields:
        sizes = _sizes(run, variable)
        field = rng.normal(
            size=(
                *(sizes[dim] for dim in (*SITE[: len(run.lattice)], *variable.dims)),
                len(_BASES[variable.kind]),
            )
        )
        if variable.abelian_ends:
            field[..., [0, -1], :, 1:3] = 0.0
        fields.append(_in_group(variable.kind, field))
    return _labelled(run, fields, {"trajectory": 0})
