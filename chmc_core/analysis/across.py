"""Results that cut across the points of a gathered scan: the limit h → 0, transitions, the Higgs field H."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from chmc_core.analysis.cells import SEPARATOR
from chmc_core.analysis.fits import is_poor
from chmc_core.analysis.step_size import extrapolate
from chmc_core.analysis.transitions import find_transition
from chmc_core.campaign.outputs import Transitions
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


def add_transitions(scan: xr.Dataset, lines: Transitions) -> None:
    def locate(value: np.ndarray, error: np.ndarray) -> tuple[float, ...]:
        return find_transition(scan[lines.along].values, *np.atleast_2d(value, error)) or (np.nan,) * 3

    dims = ["start", lines.along] if "start" in scan.dims else [lines.along]
    low, high, hysteresis = _reduce(locate, scan, lines.observable, dims, 3)
    scan.update(
        {"transition": (low + high) / 2, "transition_sys": (high - low) / 2, "hysteresis": hysteresis}
    )
    scan.attrs["transition_along"] = lines.along
    first = xr.DataArray(np.arange(scan.sizes[lines.along]) == 0, dims=lines.along)
    add_note(scan, low.isnull() & first, f"no transition found along {lines.along} from here")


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
