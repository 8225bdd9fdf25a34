"""Panels of the masses from two-point functions."""

import numpy as np

from chmc_core.analysis.scans import settings
from chmc_core.figures.canvas import Canvas, join
from chmc_core.figures.notation import with_errors


def draw_effective_mass(canvas: Canvas) -> None:
    channel = (canvas.panel.observable or "")[-1]
    for i, (words, point) in enumerate(canvas.cuts()):
        style, start, name = canvas.style(), settings(point).fit_start, f"m_eff_{channel}"
        chosen = point.sel(fit_start=start)
        mass, error, systematic = (chosen[f"m_{channel}R{part}"].item() for part in ("", "_err", "_sys"))
        result = (
            f"$m_{{{channel},R}}={with_errors(mass, error, systematic)}$"
            if np.isfinite(mass)
            else "no signal"
        )
        label, last = join(words, result), point["dt"].values[-1]
        flag = " (flagged run)" * bool(point["flags"].item())
        canvas.points(
            label + flag, point["dt"] + 0.5, point[name], point[f"{name}_err"], shift=0.05 * i, **style
        )
        if np.isfinite(mass):
            canvas.band(
                f"{label}, fit", [start, last], mass, error, systematic, color=style["color"], legend=False
            )
        elif point[name].isnull().all():
            canvas.remark(label)
        canvas.remark(rf"bands: cosh fits from $\Delta t={start}$")
    canvas.axes.set(xlabel=r"$\Delta t$", ylabel=f"effective mass of $O_{channel}$")


def draw_fit_range(canvas: Canvas) -> None:
    channel = (canvas.panel.observable or "")[-1]
    for i, (words, point) in enumerate(canvas.cuts()):
        name, label = f"m_{channel}R", (words or "cosh fit") + " (flagged run)" * bool(point["flags"].item())
        canvas.points(
            label, point["fit_start"], point[name], point[f"{name}_err"], shift=0.04 * i, **canvas.style()
        )
        if point[name].isnull().any():
            canvas.remark("fits with no signal are left out")
    canvas.axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    canvas.axes.set(xlabel=r"first $\Delta t$ of the cosh fit", ylabel=f"$m_{{{channel},R}}$")
