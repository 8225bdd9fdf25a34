"""Panels of single results: against the volume, a coupling or the step size, or side by side."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from chmc_core.campaign.keys import Abscissa
from chmc_core.report.canvas import Canvas, join
from chmc_core.report.listings import PARTS
from chmc_core.report.notation import equations, marked, power_of, symbol
from chmc_core.storage.datasets import Number, abscissa, axes, cuts, number, settings, within_a_line


def _parts(canvas: Canvas, line: xr.Dataset, name: str, along: str) -> list[tuple[str, xr.Dataset]]:
    """Split a quantity that depends on Φ or on a nearby coupling into one labelled series for each value."""
    whole = any(name in scan and "phi" not in scan[name].dims for scan in canvas.scans)
    if name not in line or (
        whole and "phi" in line[name].dims
    ):  # beside a free run's, a held one means little
        return []
    if "fit_start" in line[name].dims:
        line = line.sel(fit_start=canvas.panel.at.get("fit_start", settings(line).fit_start))
    kept = [axis for axis in axes(line) if axis not in line[name].dims]
    parts = list(cuts(line, along, *kept))
    for dim in {"nearby", "supercooled"}.intersection(line[name].dims):
        values = line[dim].values
        parts = [(place | {"nearby": g}, part.sel({dim: g})) for place, part in parts for g in values]
    return [(", ".join(equations(place, tex=True)), part) for place, part in parts]


def draw_trend(canvas: Canvas) -> None:
    """Draw results against the volume, N₅ or a coupling, with their limit if it was taken in that form."""
    against, names = Abscissa.of(canvas.panel.against or ""), canvas.panel.quantities
    # A result that is itself a limit has no value for each lattice, and is drawn once for all of them.
    used = {dim for scan in canvas.scans for name in names if name in scan for dim in scan[name].dims}
    unused = [axis for scan in canvas.scans for axis in axes(scan) if axis not in used]
    for words, line in canvas.cuts(against.axis, *within_a_line(*canvas.scans), *unused):
        x = abscissa(line, against)
        for name in names:
            for place, part in _parts(canvas, line, name, against.axis):
                label, style = (
                    join(canvas.symbol(name) if len(names) > 1 else "", words, place),
                    canvas.style(),
                )
                label = _draw_limit(canvas, part, name, against, label, style)
                if part[name].isnull().all():
                    canvas.remark(join(label, "no signal"))
                canvas.measured(label or f"_{name}", x, part, name, **style)
    canvas.axes.locator_params(axis="x", nbins=5)
    canvas.axes.set(xlabel=f"${power_of(against)}$", ylabel=", ".join(map(canvas.symbol, names)))
    if against.axis == "lattice" and canvas.scans[0].attrs.get("fixed_size"):
        canvas.axes.set_xlabel(f"${power_of(against)}$ (continuum units)")


def _draw_limit(
    canvas: Canvas, line: xr.Dataset, name: str, against: Abscissa, label: str, style: dict[str, Any]
) -> str:
    """Draw the fit, its residuals and its limit, if there is one in this form. Return the label with it."""
    steps = (step for limit in settings(line).extrapolate for step in limit.steps())
    result = next((result for source, result, form in steps if (source, form) == (name, against)), "")
    limit = number(line.isel({against.axis: 0}, missing_dims="ignore"), result, {})
    if not (limit and np.isfinite(limit.value)):
        return label
    x, misfit = abscissa(line, against), line[f"{result}_chi2_dof"].item()
    quality = rf"$\chi^2$/dof = {misfit:.1f}" if np.isfinite(misfit) else ""
    label = join(label, f"limit {marked(limit._replace(flags=''))}", quality)
    places, band = _band(line, result, x.max())
    canvas.band(f"{label}, fit", places, *band, color=style["color"], legend=False)
    canvas.points(
        f"_{label}", 0.0, *limit[:2], systematic=limit[2], markerfacecolor="white", zorder=3, **style
    )
    if quality:
        error = np.hypot(line[f"{name}_err"], np.nan_to_num(line.get(f"{name}_sys", 0.0)))
        canvas.residuals(label, x, (line[name] - CubicSpline(places, band[0])(x)) / error, **style)
    return label


def _band(line: xr.Dataset, limit: str, largest: float) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the abscissa of the curve that leads to a limit, and its values with both their errors."""
    return np.linspace(0, largest, line.sizes["band"]), [line[f"{limit}_band{part}"].values for part in PARTS]


def draw_side_by_side(canvas: Canvas) -> None:
    """Draw several results next to each other, with one marker for each line of each scan."""
    names, lines = canvas.panel.quantities, list(canvas.cuts(*within_a_line(*canvas.scans)))
    for i, (words, line) in enumerate(lines):
        style = canvas.style() | {"shift": 0.5 * ((i + 0.5) / len(lines) - 0.5)}
        for x, name in enumerate(names):
            for _, part in _parts(canvas, line, name, ""):
                found = number(part, name, {}) or Number()
                canvas.measured(words or "_values", x, part, name, **style)
                if np.isnan(found.value):
                    canvas.remark(join(f"no signal for {canvas.symbol(name)}", words))
    canvas.axes.set_xticks(range(len(names)), [canvas.symbol(name) for name in names])
    canvas.axes.set(xlim=(-0.5, len(names) - 0.5), ylabel="value (lattice units, unless a ratio)")


def draw_step_size(canvas: Canvas) -> None:
    """Draw the three estimators of U′ against the step size h, with the fit of a series in h²."""
    lines = list(canvas.cuts("step_size"))
    for words, line in lines:
        h, style = line["step_size"].values, canvas.style()
        label = join(symbol("dU_lambda", tex=True), words)
        canvas.points(label, h, line["dU_lambda"], line["dU_lambda_err"], line["flags"].values, **style)
        if np.isfinite(line["dU_lambda_limit"].item()):
            x, found = np.linspace(0, h[-1], 50), marked(number(line, "dU_lambda_limit", {}) or Number())
            squares, (values, *_) = _band(line, "dU_lambda_limit", h[-1] ** 2)
            curve, title = CubicSpline(squares, values), join(rf"$a+bh^2+\ldots$, $a$ = {found}", words)
            canvas.line(title, x, curve(x**2), len(lines) == 1, color=style["color"])
            fitted = curve(h**2)
            canvas.residuals(label, h, (line["dU_lambda"] - fitted) / line["dU_lambda_err"], **style)
        for name, text, shift in (("dU_lambda0", r"its $h\to0$ form", -1), ("dU", "exact estimator", 1)):
            other = canvas.style() if len(lines) == 1 else style | {"marker": "x+"[shift > 0]}
            label = text if len(lines) == 1 else f"_{join(text, words)}"
            aside = 0.012 * shift * h[-1]
            canvas.points(label, h, line[name], line[f"{name}_err"], shift=aside, **other)
    if len(lines) > 1:
        canvas.remark(r"×: its $h\to0$ form, +: exact estimator")
    canvas.axes.set(xlabel="step size $h$", ylabel=r"$U_\Omega'(\Phi)$", xlim=(0, None))


def default_panels(scan: xr.Dataset) -> list[dict[str, Any]]:
    """Return the panels of the step size, of Φ₀ against the volume, and of each limit."""
    panels: list[dict[str, Any]] = []
    if "dU_lambda_limit" in scan and "step_size" in scan.dims:
        panels += [{"kind": "step_size"}, {"kind": "observable", "observable": "lambda_bias"}]
    trends = {}
    if "phi0" in scan and {"lattice", "n5"} & set(scan.dims) and "coexistence_U" not in scan:
        trends["phi0"] = "1/volume" if "lattice" in scan.dims else "n5"
    steps = (step for limit in settings(scan).extrapolate for step in limit.steps())
    trends |= {source: str(against) for source, _, against in steps}
    return panels + [{"kind": "trend", "quantities": [name], "against": x} for name, x in trends.items()]
