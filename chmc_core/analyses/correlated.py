"""A result of a dataset as a `pyerrors.Obs`, with its correlations."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pyerrors
import xarray as xr

from chmc_core.analyses.results import from_table
from chmc_core.campaign.keys import comma_separated, same
from chmc_core.campaign.values import lattice_label, suggest
from chmc_core.campaign.waves import label as wave_label
from chmc_core.errors import ChmcError
from chmc_core.statistics.correlations import Correlations, legend_of
from chmc_core.statistics.lengths import shared_noise
from chmc_core.storage.datasets import constraint_spec, settings, theory


def as_obs(scan: xr.Dataset, name: str, at: Mapping[str, Any], systematic: bool) -> pyerrors.Obs:
    """Return one value of the result `name` as a `pyerrors.Obs` that keeps its correlations.

    `at` gives the coordinate on each dimension along which the result has several values. With `systematic`,
    the sources of its systematic error are included too.
    """
    if not isinstance(scan, xr.Dataset) or not (legend := legend_of(scan)):
        raise ChmcError(
            "as_obs(): this is no whole dataset with correlations; give one from chmc_core.load(). "
            "If an earlier chmc made it, `chmc run` makes it again without simulating. "
            "If it was published abridged, run its campaign"
        )
    if name not in legend["results"] or name not in scan:
        raise ChmcError(
            f"as_obs(): no correlations are kept for `{name}`; {suggest(name, list(legend['results']))}"
        )
    here, original = _indices(scan, name, legend, at)
    value, error = (scan[name + part].isel(here).item() for part in ("", "_err"))
    if not np.isfinite(value + error):
        raise ChmcError(f"as_obs(): `{name}` has no value with an error there; the dataset's notes say why")

    table = Correlations()
    table.load_from(scan, only=[name, *(averages := _averages(scan))])
    size = np.array([scan[f"{name}_sys"].isel(here).item()]) if f"{name}_sys" in scan else None
    stored = table.noise(name, [original], 1)
    found = from_table(np.array([value]), stored, np.array([error]), size, f"{name} {value!r}")[0]
    noise: dict[str, np.ndarray] = {}
    for source, shifts in (found if systematic else found.without_systematic()).noise.items():
        if not np.isnan(shifts).any():
            noise |= shared_noise(source, shifts, table.directions_of(source, averages))
    return _observable(value, noise)


def _averages(scan: xr.Dataset) -> list[str]:
    """Return the names of the plain averages of a run, in an order that does not depend on the scan."""
    estimators = spec.estimators if (spec := constraint_spec(scan)) else ()
    own = sorted(scan.attrs.get("observables", "").split())
    return [*estimators, *(observable.name for observable in theory(scan).observables), *own]


def _indices(
    scan: xr.Dataset, name: str, legend: Mapping[str, Any], at: Mapping[str, Any]
) -> tuple[dict[str, int], tuple[int, ...]]:
    """Return the value's index in this dataset, and in the whole one that it may have been selected from."""
    if several := [
        dim for dim, value in at.items() if isinstance(value, list) and dim not in ("lattice", "wave")
    ]:
        raise ChmcError(f"as_obs(): gives one value at a time; give `{several[0]}=` one number, and no list")
    labels = {"lattice": lattice_label, "wave": wave_label}
    at = {dim: labels[dim](value) if dim in labels else value for dim, value in at.items()}
    if unknown := [dim for dim in at if dim not in scan.coords and dim not in scan[name].dims]:
        raise ChmcError(
            f"as_obs(): there is no axis `{unknown[0]}`; `{name}` has {comma_separated(scan[name].dims)}"
        )
    here: dict[str, int] = {}
    original = []
    for dim, size in legend["results"][name].items():
        whole = legend["coordinates"].get(dim, list(range(size)))
        if dim not in scan.coords and size > 1 and scan.sizes.get(dim) != size:
            raise ChmcError(f"as_obs(): the dataset has lost its `{dim}`; give all of it, and `{dim}=` here")
        present = np.ravel(scan[dim]).tolist() if dim in scan.coords else whole
        usual = present[0] if len(present) == 1 else settings(scan).fit_start if dim == "fit_start" else None
        wanted = at.get(dim, usual)
        matches = [i for i, value in enumerate(present) if wanted is not None and same(value, wanted)]
        if not matches:
            raise ChmcError(f"as_obs(): give `{dim}=` as one of {comma_separated(present)}")
        here |= {dim: matches[0]} if dim in scan[name].dims else {}
        original.append(whole.index(present[matches[0]]))
    return here, tuple(original)


@cache
def _unit_normals(source: str, count: int) -> list[pyerrors.Obs]:
    """Return the `count` independent variables of mean 0 and variance 1 that model one source of noise."""
    found = pyerrors.cov_Obs([0.0] * count, np.eye(count), source)
    return found if isinstance(found, list) else [found]


def _observable(value: float, noise: Mapping[str, np.ndarray]) -> pyerrors.Obs:
    noise = noise or {"exact": np.zeros(1)}
    normals = [each for source, shifts in noise.items() for each in _unit_normals(source, len(shifts))]
    gradient = np.concatenate(list(noise.values()))
    found = pyerrors.derived_observable(lambda x, **_: value + gradient @ x, normals, man_grad=gradient)
    found.gamma_method()
    return found
