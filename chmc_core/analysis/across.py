"""Results that cut across the points of a gathered scan: limits, transitions, the Higgs field H."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from chmc_core.analysis import limits
from chmc_core.analysis.cells import SEPARATOR
from chmc_core.analysis.fits import is_hopeless, is_poor
from chmc_core.analysis.flags import WRONG_SECTOR
from chmc_core.analysis.scans import abscissa, settings
from chmc_core.analysis.step_size import extrapolate
from chmc_core.analysis.transitions import find_transition
from chmc_core.campaign.outputs import Abscissa, Limit, Transitions
from chmc_core.campaign.quantities import optional_results
from chmc_core.campaign.schema import Scan
from chmc_core.theories.terms import HiggsField

PARTS = ("", "_err", "_sys")


def add_step_size_limit(scan: xr.Dataset) -> None:
    def limit(value: np.ndarray, error: np.ndarray) -> tuple[float, ...]:
        return extrapolate(scan["step_size"].values, value, error) or (np.nan,) * 6

    value, error, systematic, slope, chi2, dof = _reduce(limit, scan, "dU_lambda", ["step_size"], 6)
    poor, hopeless = _quality(chi2, dof)
    parts = (part.where(~hopeless) for part in (value, error, systematic))
    scan.update({f"dU_lambda_limit{suffix}": part for suffix, part in zip(PARTS, parts, strict=True)})
    scan.update({"dU_lambda_h2": slope, "dU_lambda_chi2_dof": chi2 / dof.where(dof > 0)})
    scan["dU_lambda_limit_poor"] = 1.0 * poor
    others = list(set(poor.dims) - set(scan["notes"].dims))
    add_note(scan, poor.any(others), "a + b h² is a poor fit to the λ estimator: use smaller steps")
    were_run = (scan["trajectories"] > 0).any("step_size")
    add_note(
        scan,
        (value.isnull() & were_run).any(others),
        "no limit of the λ estimator: it needs two step sizes whose chains move",
    )


def _quality(chi2: xr.DataArray, dof: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Which fits are poor, and which are hopeless."""
    poor, hopeless = (
        chi2.copy(data=np.vectorize(test)(chi2.fillna(0), dof.fillna(0))) for test in (is_poor, is_hopeless)
    )
    return poor, hopeless


def add_missing(dataset: xr.Dataset, scan: Scan) -> None:
    """What was asked for is there even if no point gave it, as NaN."""
    extrapolated = {
        limit.quantity: () for limit in scan.analysis.extrapolate if limit.quantity != "binder_crossing"
    }
    masses = {
        o.mass: ("fit_start",)
        for o in scan.theory.operators
        if scan.analysis.correlators and not scan.constraint_spec
    }
    for name, dims in (extrapolated | optional_results(scan) | masses).items():
        if name not in dataset and all(dim in dataset.dims for dim in dims):
            blank = xr.full_like(dataset["notes"], np.nan, float).expand_dims(
                {d: dataset.sizes[d] for d in dims}, list(range(-len(dims), 0))
            )
            dataset.update({name + part: blank for part in PARTS})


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
    poor, hopeless = _quality(chi2, dof)
    suffixes = ("", "_err", "_sys", "_slope", "_chi2_dof", "_poor")
    results = (*(part.where(~hopeless) for part in found[:4]), chi2 / dof.where(dof > 0), 1.0 * poor)
    scan.update({f"{name}_limit{suffix}": part for suffix, part in zip(suffixes, results, strict=True)})
    others = list(set(poor.dims) - set(scan["notes"].dims))
    last = _only(scan, against.axis, int(np.argmin(x)))
    crooked = f"{name} is not linear in {against}"
    add_note(scan, (poor & ~hopeless).any(others) & last, f"{crooked}: its limit is from a poor fit")
    add_note(scan, hopeless.any(others) & last, f"{crooked}, so it has no limit: try another form")
    add_note(scan, found[0].isnull().all(others) & last, f"no limit of {name}: it needs two values")


def add_binder_crossing(scan: xr.Dataset, along: str) -> None:
    """Of the two largest lattices. The systematic includes the way from the crossing of the pair before."""

    def locate(*columns: np.ndarray) -> tuple[float, ...]:
        ratios = list(zip(*columns, strict=True))
        place, error, systematic, *height = limits.crossing(*ratios[-2:])
        drift = limits.crossing(*ratios[-3:-1])[0] - place if len(ratios) > 2 else 0.0
        return place, error, np.hypot(systematic, np.nan_to_num(drift)), *height, drift

    names = [*(f"binder_crossing{part}" for part in PARTS), "binder_at_crossing", "binder_at_crossing_err"]
    largest = _only(scan, "lattice", scan.sizes["lattice"] - 1)
    if settings(scan).reweight:
        if "nearby_coupling" not in scan:
            scan.update(
                dict.fromkeys(names, xr.full_like(scan["notes"].isel(lattice=0, drop=True), np.nan, float))
            )
            add_note(scan, largest, "no Binder crossing, since nothing could be reweighted")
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
    scan.update(dict(zip(names, found, strict=False)))
    none = "no Binder crossing: the ratios of the two largest lattices do not cross, so try other couplings"
    add_note(scan, found[0].isnull() & largest, none)
    alone = "the Binder ratios of the smaller lattices do not cross, so the systematic lacks their drift"
    add_note(scan, found[0].notnull() & found[-1].isnull() & largest, alone)


def _only(scan: xr.Dataset, axis: str, index: int) -> xr.DataArray:
    return xr.DataArray(np.arange(scan.sizes[axis]) == index, dims=axis)


def add_transitions(scan: xr.Dataset, lines: Transitions) -> None:
    def locate(value: np.ndarray, error: np.ndarray) -> tuple[float, ...]:
        value, error = np.atleast_2d(value, error)
        known = np.isfinite(value).all(axis=0)
        if known.sum() < 3:
            return (np.nan,) * 3
        return (
            find_transition(scan[lines.along].values[known], value[:, known], error[:, known])
            or (np.nan,) * 3
        )

    dims = ["start", lines.along] if "start" in scan.dims else [lines.along]
    # A chain in the wrong centre sector would pass for hysteresis, so the other start stands in for it.
    sound = scan[[lines.observable, f"{lines.observable}_err"]].where(
        ~scan["flags"].str.contains(WRONG_SECTOR)
    )
    if "start" in scan.dims:
        sound = sound.fillna(sound.roll(start=1))
    low, high, hysteresis = _reduce(locate, sound, lines.observable, dims, 3)
    # The range that holds the transition is the whole error, and it is the grid's.
    parts = (low + high) / 2, 0 * low, (high - low) / 2
    scan.update({f"transition{suffix}": part for suffix, part in zip(PARTS, parts, strict=True)})
    scan["hysteresis"] = hysteresis
    scan.attrs["transition_along"] = lines.along
    add_note(
        scan,
        low.isnull() & _only(scan, lines.along, 0),
        f"no transition found along {lines.along} from here: widen the range, or lengthen the runs",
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
