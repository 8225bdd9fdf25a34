"""Panels of averages against a coupling, and the phase diagram that they give."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.analysis.scans import axes, cuts, settings
from chmc_core.report.canvas import Canvas, join
from chmc_core.report.notation import symbol
from chmc_core.report.trends import draw_trend


def draw_observable(canvas: Canvas) -> None:
    name, first = canvas.panel.observable or "", canvas.scans[0]
    shared = [
        a
        for a in axes(first)
        if a not in ("start", "wave", "lattice") and all(a in scan.dims for scan in canvas.scans)
    ]
    if "lattice" in first.dims and all(first.sizes[axis] == 1 for axis in shared):
        canvas.panel = canvas.panel.model_copy(update={"quantities": [name], "against": "1/volume"})
        return draw_trend(canvas)
    along = max(
        shared or ["replica"],
        key=lambda a: (first.sizes[a] > 1, a == _along(first), a != "n5", first.sizes[a]),
    )
    for words, line in canvas.cuts(along, "start"):
        base = canvas.style()
        for place, branch in cuts(line, along):
            style: dict[str, Any] = base | {"linestyle": "-", "linewidth": 0.6}
            label = words or f"_{name}"
            if place.get("start") == "disordered" and line.sizes["start"] > 1:
                label = f"_{join(words, 'disordered start')}"
                style |= {"markerfacecolor": "none", "linestyle": "--", "markersize": 5.5}
                canvas.remark("filled: ordered start, open: disordered")
            data = branch[along], branch[name], branch[f"{name}_err"], branch["flags"].values
            canvas.points(label, *data, **style)
    canvas.axes.set(xlabel=symbol(along, tex=True), ylabel=canvas.symbol(name))


def _along(scan: xr.Dataset) -> str:
    return str(scan.attrs.get("transition_along", "phi"))


def draw_phase_diagram(canvas: Canvas) -> None:
    x, y = canvas.panel.axes or ["", ""]
    # Scans that follow one order parameter along one coupling trace one boundary.
    boundaries = defaultdict(list)
    for words, plane in canvas.cuts(x, y, "start"):
        lines = settings(plane).transitions
        assert lines
        found = [
            plane[y if lines.along == x else x],
            plane.transition,
            plane.transition_sys,
            plane.hysteresis,
        ]
        boundaries[join(f"from {canvas.symbol(lines.observable)}", words), lines.along].append(found)
        canvas.axes.plot(*np.meshgrid(plane[x], plane[y]), ".", color="0.75", markersize=2, zorder=0)
    for (label, along), parts in boundaries.items():
        table, style = np.concatenate(parts, axis=1), canvas.style()
        across, centre, width, hysteresis = table[:, np.argsort(table[0])]
        position, bars = ((centre, across), "x") if along == x else ((across, centre), "y")
        canvas.record(label, *position, **{f"{bars}_sys": width}, hysteresis=hysteresis)
        canvas.axes.plot(
            *position, linewidth=0.8, markersize=4, markerfacecolor="white", label=label, **style
        )
        options: dict[str, Any] = {f"{bars}err": width, "fmt": "none", "capsize": 2, "elinewidth": 1}
        canvas.axes.errorbar(*position, color=style["color"], zorder=1, **options)
        canvas.axes.plot(*(values[hysteresis == 1] for values in position), ls="none", markersize=4, **style)
    canvas.remark("filled: hysteresis seen. Dots: runs")
    canvas.axes.set(xlabel=symbol(x, tex=True), ylabel=symbol(y, tex=True))
