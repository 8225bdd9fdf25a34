"""The rule `extrapolate`: fits of results, carried to where the abscissa is zero."""

import numpy as np

from chmc_core.analyses.limits import Limit, has_step_sizes, lowest_power
from chmc_core.analyses.limits.forms import Extrapolation, exponential, power_series
from chmc_core.analyses.scan_data import Cut, ScanData
from chmc_core.campaign.keys import Abscissa
from chmc_core.statistics.fits import Fit
from chmc_core.statistics.measurement import Measurement

BAND = np.linspace(0, 1, 21)  # the places at which a fitted curve is kept, over the largest abscissa


def extrapolate(
    x: np.ndarray, data: Measurement, at: np.ndarray, widths: np.ndarray | None = None, first_power: int = 1
) -> Extrapolation:
    """Return the curve through the data `at` these values of x. Points that lack an error are left out.

    It is a power series in x from the `first_power` on, unless the lattices' `widths` are given, in which it
    then converges exponentially.
    """
    known = np.flatnonzero(np.isfinite(data.value + data.error))
    if len(np.unique(x[known])) < 2:
        return Extrapolation(Fit(Measurement.missing(len(at))))
    if widths is None or len(np.unique(widths[known])) < 2:
        return power_series(x[known], data[known], at, first_power)
    return exponential(widths[known], x[known], data[known], at)


def extrapolate_scan(data: ScanData) -> None:
    """Add the limits that the scan asks for, and that of zero step size if it lists several."""
    if has_step_sizes(data.scan):
        _add_step_size_limit(data)
    for limit in data.options.extrapolate:
        if limit.quantity in data:
            for source, name, against in limit.steps():
                if source not in data:
                    data.read_own_results()
                _add_limit(data, limit, source, name, against)
        else:
            data.remark("notes", {}, f"no limit of {limit.quantity}, since no point has that result")


def widths_for(data: ScanData, limit: Limit, against: Abscissa) -> np.ndarray | None:
    """Return each lattice's smallest extent among those that vary, if this step of a limit is exponential."""
    if limit.form != "exponential" or against.axis != "lattice":
        return None
    extents = np.array(data.scan.lattices)
    return extents[:, np.ptp(extents, axis=0) > 0].min(axis=1).astype(float)


def _add_limit(data: ScanData, keys: Limit, name: str, limit: str, against: Abscissa) -> None:
    """Extrapolate the result `name`, and add what is found as `limit`."""
    x = np.array(against.at(data.scan.theory, data.scan.lattices, data.axes))
    widths, first_power = widths_for(data, keys, against), lowest_power(data.scan, keys.quantity, against)
    nearest = {against.axis: int(np.argmin(x))}
    crooked = f"{name} is not {'smooth in ' + str(against) if widths is None else 'exponential in the size'}"
    cuts = list(data.cuts(*(dim for dim in data.dims(name) if dim != against.axis)))
    curves = [extrapolate(x, cut[name], BAND * x.max(), widths, first_power) for cut in cuts]
    lines = [tuple(cut.index.get(axis) for axis in data.line_axes) for cut in cuts]
    have_a_fit = {line for line, (fit, _) in zip(lines, curves, strict=True) if np.isfinite(fit.chi2)}
    for cut, (fit, slope), line in zip(cuts, curves, lines, strict=True):
        _add_curve(cut, limit, fit)
        cut.add(f"{limit}_slope", slope)
        cut.add(f"{limit}_chi2_dof", fit.chi2_dof)
        is_from_a_poor_fit = f"{name}_poor" in data and np.any(cut.values(f"{name}_poor") == 1)
        cut.add(f"{limit}_poor", int(fit.poor or is_from_a_poor_fit))
        if fit.hopeless:
            cut.note(f"{crooked}, so it has no limit: try another form", **nearest)
        elif fit.poor:
            cut.note(f"{crooked}: its limit is from a poor fit", **nearest)
        elif line not in have_a_fit:
            cut.note(f"no limit of {name}: it needs two values", **nearest)


def _add_curve(cut: Cut, limit: str, fit: Fit) -> None:
    band = fit.judged()
    cut.add(limit, band[0])
    cut.add(f"{limit}_band", band, ("band",), correlations=False)


def _add_step_size_limit(data: ScanData) -> None:
    """Add the limit h → 0 of the paper's estimator −⟨λ⁽¹⁾⟩/Ω, whose bias is even in the step size h."""
    squares = np.array(data.axes["step_size"]) ** 2
    for cut in data.cuts(*(axis for axis in data.axes if axis != "step_size")):
        measured = cut["dU_lambda"]
        fit, slope = extrapolate(squares, measured.where(measured.error > 0), BAND * squares.max())
        _add_curve(cut, "dU_lambda_limit", fit)
        cut.add("dU_lambda_h2", slope)
        cut.add("dU_lambda_chi2_dof", fit.chi2_dof)
        cut.add("dU_lambda_limit_poor", int(fit.poor))
        if fit.poor:
            cut.note("a series in h² is a poor fit to the λ estimator: use smaller steps")
        elif np.isnan(fit.chi2) and np.any(cut.values("trajectories") > 0):
            cut.note("no limit of the λ estimator: it needs two step sizes whose chains move")
