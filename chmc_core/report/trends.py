"""Panels of single results: against the volume or a coupling, with their limit, or side by side."""

import numpy as np
import xarray as xr

from chmc_core.analysis.scans import Number, abscissa, cuts, number, settings
from chmc_core.campaign.outputs import Abscissa
from chmc_core.report.canvas import Canvas, join
from chmc_core.report.notation import equations, marked, power_of

WITHIN_A_LINE = ("wave", "phi_im", "phi")


def _parts(canvas: Canvas, line: xr.Dataset, name: str, along: str) -> list[tuple[str, xr.Dataset]]:
    """A quantity that depends on Φ, or on a nearby coupling, gives a series for each."""
    whole = any(name in scan and "phi" not in scan[name].dims for scan in canvas.scans)
    if name not in line or (
        whole and "phi" in line[name].dims
    ):  # beside a free run's, a held one means little
        return []
    if "fit_start" in line[name].dims:
        line = line.sel(fit_start=canvas.panel.at.get("fit_start", settings(line).fit_start))
    kept = [axis for axis in WITHIN_A_LINE if axis not in line[name].dims]
    parts = list(cuts(line, along, *kept))
    if "nearby" in line[name].dims:
        parts = [
            (place | {"nearby": g}, part.sel(nearby=g))
            for place, part in parts
            for g in line["nearby"].values
        ]
    return [(", ".join(equations(place, tex=True)), part) for place, part in parts]


def draw_trend(canvas: Canvas) -> None:
    against, names = Abscissa.of(canvas.panel.against or ""), canvas.panel.quantities
    for words, line in canvas.cuts(against.axis, *WITHIN_A_LINE):
        x = abscissa(line, against)
        for name in names:
            for place, part in _parts(canvas, line, name, against.axis):
                label, style = join(canvas.symbol(name) * (len(names) > 1), words, place), canvas.style()
                limit = number(part.isel({against.axis: 0}, missing_dims="ignore"), f"{name}_limit", {})
                forms = {each.quantity: each.against for each in settings(part).extrapolate}
                if limit and np.isfinite(limit.value) and forms.get(name) == str(against):
                    misfit = part[f"{name}_limit_chi2_dof"].item()
                    quality = rf"$\chi^2$/dof = {misfit:.1f}" * bool(np.isfinite(misfit))
                    found = join(f"limit {marked(limit._replace(flags=''))}", quality)
                    label = "\n".join(filter(None, [label, found]))
                    ends, slope = np.array([0, x.max()]), part[f"{name}_limit_slope"].item()
                    canvas.line(
                        f"{label}, fit", ends, limit.value + slope * ends, False, color=style["color"]
                    )
                    canvas.points(
                        f"_{label}",
                        0.0,
                        *limit[:2],
                        systematic=limit[2],
                        markerfacecolor="white",
                        zorder=3,
                        **style,
                    )
                if part[name].isnull().all():
                    canvas.remark(join(label, "no signal"))
                canvas.measured(label or f"_{name}", x, part, name, **style)
    canvas.axes.locator_params(axis="x", nbins=5)
    canvas.axes.set(xlabel=f"${power_of(against)}$", ylabel=", ".join(map(canvas.symbol, names)))


def draw_side_by_side(canvas: Canvas) -> None:
    names, lines = canvas.panel.quantities, list(canvas.cuts(*WITHIN_A_LINE))
    for i, (words, line) in enumerate(lines):
        style = canvas.style() | {"shift": 0.5 * ((i + 0.5) / len(lines) - 0.5)}
        for x, name in enumerate(names):
            for _, part in _parts(canvas, line, name, ""):
                found = number(part, name, {}) or Number()
                canvas.measured(words or "_values", x, part, name, **style)
                if np.isnan(found.value):
                    canvas.remark(join(f"no signal for {canvas.symbol(name)}", words))
    canvas.axes.set_xticks(range(len(names)), [canvas.symbol(name) for name in names])
    canvas.axes.set(xlim=(-0.5, len(names) - 0.5), ylabel="value, in lattice units")
