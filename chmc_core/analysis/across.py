"""Results that cut across the points of a gathered scan: limits, transitions, the Higgs field H."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from chmc_core.analysis import limits
from chmc_core.analysis.cells import SEPARATOR
from chmc_core.analysis.fits import is_poor
from chmc_core.analysis.scans import abscissa, settings
from chmc_core.analysis.step_size import extrapolate
from chmc_core.analysis.transitions import find_transition
from chmc_core.campaign.outputs import Abscissa, Limit, Transitions
from chmc_core.campaign.quantities import optional_results
from chmc_core.campaign.schema import Scan
from chmc_core.theories.terms import HiggsField


def add_step_size_limit(scan: xr.Dataset) -> None:
    def limit(value: np.ndarray, error: np.ndarray) -> tuple[float, ...]:
        return extrapolate(scan["step_size"].values, value, error) or (np.nan,) * 5

    value, error, slope, misfit, dof = _reduce(limit, scan, "dU_lambda", ["step_size"], 5)
    scan.update({"dU_lambda_limit": value, "dU_lambda_limit_err": error, "dU_lambda_h2": slope})
    scan["dU_lambda_chi2_dof"] = misfit / dof.where(dof > 0)
    poor = misfit.copy(data=np.vectorize(is_poor)(misfit, dof.fillna(0))).any(
        list(set(misfit.dims) - set(scan["notes"].dims))
    )
    add_note(scan, poor, "a + b h² is a poor fit to the λ estimator: use smaller steps")


def add_missing(dataset: xr.Dataset, scan: Scan) -> None:
    """What was asked for is there even if no point gave it, as NaN."""
    extrapolated = {
        limit.quantity: () for limit in scan.analysis.extrapolate if limit.quantity != "binder_crossing"
    }
    for name, dims in (extrapolated | optional_results(scan)).items():
        if name not in dataset and all(dim in dataset.dims for dim in dims):
            blank = xr.full_like(dataset["notes"], np.nan, float).expand_dims(
                {d: dataset.sizes[d] for d in dims}, list(range(-len(dims), 0))
            )
            dataset.update({name: blank, f"{name}_err": blank})


def add_limit(scan: xr.Dataset, limit: Limit) -> None:
    name, against = limit.quantity, Abscissa.of(limit.against)
    x, missing = abscissa(scan, against), np.nan * scan[name]
    parts = (scan[name], scan[f"{name}_err"], scan.get(f"{name}_sys", missing))
    found = xr.apply_ufunc(
        lambda *columns: tuple(limits.extrapolate(x, *columns)),
        *parts,
        input_core_dims=[[against.axis]] * 3,
        output_core_dims=[[]] * 6,
        output_dtypes=[float] * 6,
        vectorize=True,
    )
    chi2, dof = found[4:]
    poor = chi2.copy(data=np.vectorize(is_poor)(chi2, dof.fillna(0)))
    suffixes = ("", "_err", "_sys", "_slope", "_chi2_dof", "_poor")
    results = (*found[:4], chi2 / dof.where(dof > 0), 1.0 * poor)
    scan.update({f"{name}_limit{suffix}": part for suffix, part in zip(suffixes, results, strict=True)})
    others = list(set(poor.dims) - set(scan["notes"].dims))
    last = _only(scan, against.axis, int(np.argmin(x)))
    add_note(
        scan, poor.any(others) & last, f"{name} is not linear in {against}: its limit is from a poor fit"
    )
    add_note(scan, found[0].isnull().all(others) & last, f"no limit of {name}: it needs two values")


def add_binder_crossing(scan: xr.Dataset, along: str) -> None:
    """Of the two largest lattices. The systematic includes the way from the crossing of the pair before."""

    def locate(*columns: np.ndarray) -> tuple[float, ...]:
        ratios = list(zip(*columns, strict=True))
        place, error, systematic, *height = limits.crossing(*ratios[-2:])
        drift = limits.crossing(*ratios[-3:-1])[0] - place if len(ratios) > 2 else 0.0
        return place, error, np.hypot(systematic, np.nan_to_num(drift)), *height, drift

    if settings(scan).reweight:
        if "nearby_coupling" not in scan:
            return
        error = (scan["nearby_binder_err"] ** 2 + scan["nearby_binder_sys"].fillna(0) ** 2) ** 0.5
        along, columns = "nearby", [scan["nearby_coupling"], scan["nearby_binder"], error]
    else:
        columns = list(xr.broadcast(scan[along], scan["binder"], scan["binder_err"]))
    found = xr.apply_ufunc(
        locate,
        *columns,
        input_core_dims=[["lattice", along]] * 3,
        output_core_dims=[[]] * 6,
        output_dtypes=[float] * 6,
        vectorize=True,
    )
    names = [f"binder_crossing{part}" for part in ("", "_err", "_sys")]
    scan.update(dict(zip([*names, "binder_at_crossing", "binder_at_crossing_err"], found, strict=False)))
    largest = _only(scan, "lattice", scan.sizes["lattice"] - 1)
    alone = "the Binder ratios of the smaller lattices do not cross, so the systematic lacks their drift"
    add_note(scan, found[0].notnull() & found[-1].isnull() & largest, alone)


def _only(scan: xr.Dataset, axis: str, index: int) -> xr.DataArray:
    return xr.DataArray(np.arange(scan.sizes[axis]) == index, dims=axis)


def add_transitions(scan: xr.Dataset, lines: Transitions) -> None:
    def locate(value: np.ndarray, error: np.ndarray) -> tuple[float, ...]:
        return find_transition(scan[lines.along].values, *np.atleast_2d(value, error)) or (np.nan,) * 3

    dims = ["start", lines.along] if "start" in scan.dims else [lines.along]
    low, high, hysteresis = _reduce(locate, scan, lines.observable, dims, 3)
    scan.update(
        {"transition": (low + high) / 2, "transition_sys": (high - low) / 2, "hysteresis": hysteresis}
    )
    scan.attrs["transition_along"] = lines.along
    add_note(
        scan, low.isnull() & _only(scan, lines.along, 0), f"no transition found along {lines.along} from here"
    )


def add_higgs_field(scan: xr.Dataset, higgs: HiggsField) -> None:
    scale, size = higgs.scale, abs(higgs.scale)
    scan.coords["H"] = higgs.offset + scale * scan["phi"]
    scan.update({"dU_dH": scan["dU"] / scale, "dU_dH_err": scan["dU_err"] / size})
    scan["H0"] = higgs.offset + scale * scan["phi0"]
    scan.update({f"H0{part}": size * scan[f"phi0{part}"] for part in ("_err", "_sys")})
    scan.update({f"curvature_H{part}": scan[f"curvature{part}"] / scale**2 for part in ("", "_err", "_sys")})


def _reduce(
    function: Callable[..., tuple[float, ...]], scan: xr.Dataset, name: str, dims: list[str], results: int
) -> tuple[xr.DataArray, ...]:
    return xr.apply_ufunc(
        function,
        scan[name],
        scan[f"{name}_err"],
        input_core_dims=[dims, dims],
        output_core_dims=[[]] * results,
        output_dtypes=[float] * results,
        vectorize=True,
    )


def add_note(scan: xr.Dataset, where: xr.DataArray, note: str) -> None:
    notes = scan["notes"]
    for index in np.argwhere(where.broadcast_like(notes).transpose(*notes.dims).values):
        notes.values[*index] = SEPARATOR.join(filter(None, [notes.values[*index], note]))
