"""The panel of the phase diagram."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.report.canvas import Canvas, join
from chmc_core.report.notation import symbol
from chmc_core.storage.datasets import settings


def draw_phase_diagram(canvas: Canvas) -> None:
    """Draw the transitions in a plane of two couplings, with filled symbols where there is hysteresis."""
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


def default_panels(scan: xr.Dataset) -> list[dict[str, Any]]:
    """Return the panel of the Binder ratios of free runs, if they may cross."""
    from_free_runs = "binder_crossing" in scan and "binder" in scan and "nearby_coupling" not in scan
    return [{"kind": "observable", "observable": "binder"}] if from_free_runs else []
