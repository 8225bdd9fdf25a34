"""The rule `extrapolate`: straight-line fits of results, extrapolated to where the abscissa is zero."""

import numpy as np

from chmc_core.analyses.limits import has_step_sizes
from chmc_core.analyses.scan_data import ScanData
from chmc_core.campaign.keys import Abscissa
from chmc_core.statistics.fits import Fit, polynomial_fit
from chmc_core.statistics.measurement import Measurement


def extrapolate(x: np.ndarray, data: Measurement, leave_one_out: bool = True) -> Fit:
    """Fit a + b x, and return the fit of (a, b). Points that lack a value or an error are left out.

    The systematic error of a includes that of the fit form: the change from adding c x² or, if it is larger
    and `leave_one_out` is set, from leaving out the farthest point. With two points it is the whole distance
    from the nearer one to a.
    """
    known = np.flatnonzero(np.isfinite(data.value + data.error))
    known = known[np.argsort(x[known])]
    x, data = x[known], data[known]
    if len(np.unique(x)) < 2:
        return Fit(Measurement.missing(2))

    def fit(degree: int, count: int) -> Fit:
        return polynomial_fit(x[:count], data[:count], degree, data.total_error[:count])

    line, rivals = fit(1, len(x)), [data.value[0]]
    if len(np.unique(x)) > 2:
        rivals = [each.result.value[0] for each in [fit(2, len(x)), *[fit(1, len(x) - 1)] * leave_one_out]]
    of_form = np.abs(np.array(rivals) - line.result.value[0]).max()
    return line._replace(result=line.result.with_systematic([of_form, 0.0]))


def extrapolate_scan(data: ScanData) -> None:
    """Add the limits that the scan asks for, and that of zero step size if it lists several."""
    if has_step_sizes(data.scan):
        _add_step_size_limit(data)
    for limit in data.options.extrapolate:
        if limit.quantity in data:
            for source, name, against in limit.steps():
                if source not in data:
                    data.read_own_results()
                _add_limit(data, source, name, against)
        else:
            data.remark("notes", {}, f"no limit of {limit.quantity}, since no point has that result")


def _add_limit(data: ScanData, name: str, limit: str, against: Abscissa) -> None:
    """Extrapolate the result `name`, and add what is found as `limit`."""
    x = np.array(against.at(data.scan.theory, data.scan.lattices, data.axes))
    nearest, crooked = {against.axis: int(np.argmin(x))}, f"{name} is not linear in {against}"
    cuts = list(data.cuts(*(dim for dim in data.dims(name) if dim != against.axis)))
    fits = [extrapolate(x, cut[name]) for cut in cuts]
    lines = [tuple(cut.index.get(axis) for axis in data.line_axes) for cut in cuts]
    have_a_fit = {line for line, fit in zip(lines, fits, strict=True) if np.isfinite(fit.chi2)}
    for cut, fit, line in zip(cuts, fits, lines, strict=True):
        value, slope = fit.judged()
        cut.add(limit, value)
        cut.add(f"{limit}_slope", slope.value)
        cut.add(f"{limit}_chi2_dof", fit.chi2_dof)
        is_from_a_poor_fit = f"{name}_poor" in data and np.any(cut.values(f"{name}_poor") == 1)
        cut.add(f"{limit}_poor", int(fit.poor or is_from_a_poor_fit))
        if fit.hopeless:
            cut.note(f"{crooked}, so it has no limit: try another form", **nearest)
        elif fit.poor:
            cut.note(f"{crooked}: its limit is from a poor fit", **nearest)
        elif line not in have_a_fit:
            cut.note(f"no limit of {name}: it needs two values", **nearest)


def _add_step_size_limit(data: ScanData) -> None:
    """Add the limit h → 0 of the paper's estimator −⟨λ⁽¹⁾⟩/Ω, whose bias is even in the step size h."""
    squares = np.array(data.axes["step_size"]) ** 2
    for cut in data.cuts(*(axis for axis in data.axes if axis != "step_size")):
        measured = cut["dU_lambda"]
        fit = extrapolate(squares, measured.where(measured.error > 0), leave_one_out=False)
        cut.add("dU_lambda_limit", fit.judged()[0])
        cut.add("dU_lambda_h2", fit.result.value[1])
        cut.add("dU_lambda_chi2_dof", fit.chi2_dof)
        cut.add("dU_lambda_limit_poor", int(fit.poor))
        if fit.poor:
            cut.note("a + b h² is a poor fit to the λ estimator: use smaller steps")
        elif np.isnan(fit.chi2) and np.any(cut.values("trajectories") > 0):
            cut.note("no limit of the λ estimator: it needs two step sizes whose chains move")
