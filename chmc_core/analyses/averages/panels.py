"""Panels of averages along a scan, and of what happens within trajectories."""

from typing import Any

import numpy as np
import xarray as xr

from chmc_core.analyses.limits.panels import draw_trend
from chmc_core.report.canvas import COLOURS, DASHES, Canvas, join
from chmc_core.report.notation import symbol
from chmc_core.storage.datasets import (
    axes,
    constraint_spec,
    cuts,
    own_observables,
    settings,
    theory,
)


def draw_lines(canvas: Canvas) -> None:
    """Draw the constrained field on single sites, and its mean, against molecular-dynamics time."""
    for words, point in canvas.cuts():
        time, style = point["trace_time"].values, canvas.style()
        trajectory = point["trace_trajectory"].values
        ends = np.flatnonzero(np.diff(trajectory) > 0)
        # The trajectories laid end to end.
        elapsed = time + np.r_[0, np.cumsum(time[ends])][np.searchsorted(ends, np.arange(len(time)))]
        for i, site in enumerate(point["trace_lines"].values.T):
            label = join("single sites" if i == 0 else f"site {i}", words)
            canvas.line(label, elapsed, site, i == 0, color=style["color"], linewidth=0.6, alpha=0.6)
        mean = point["trace_mean"].values
        label = join(
            rf"their average, $\Phi$ to within {np.nanmax(np.abs(mean - point[_along(point)].item())):.0e}",
            words,
        )
        canvas.line(label, elapsed, mean, color=COLOURS[1], linewidth=2)
        for end in elapsed[ends]:
            canvas.axes.axvline(end, color="0.6", linewidth=0.5, zorder=0)
        constraint = constraint_spec(point)
        assert constraint
        ylabel = f"${constraint.field}$"
        canvas.axes.set(xlabel="molecular-dynamics time (grey: a new trajectory)", ylabel=ylabel)


def draw_multiplier(canvas: Canvas) -> None:
    """Draw the Lagrange multiplier λ⁽¹⁾ against the time within each traced trajectory."""
    for words, point in canvas.cuts():
        trajectory = point["trace_trajectory"].values
        for i, index in enumerate(np.unique(trajectory[np.isfinite(trajectory)])):
            steps = trajectory == index
            time, multiplier = point["trace_time"].values[steps], point["trace_lambda"].values[steps]
            style = {"color": canvas.style()["color"], "linestyle": DASHES[i % len(DASHES)]}
            canvas.line(join(f"trajectory {i + 1}", words), time, multiplier, **style)
    canvas.axes.set(xlabel="molecular-dynamics time within the trajectory", ylabel=r"$\lambda^{(1)}$")


def draw_observable(canvas: Canvas) -> None:
    """Draw an average along the scan's longest axis, or against 1/volume if only the lattice varies."""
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
    for words, line in canvas.cuts(along, "start", one_style_each=True):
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
    return str(scan.attrs.get("transition_along", spec.axes[0] if (spec := constraint_spec(scan)) else "phi"))


def _other_fields(scan: xr.Dataset) -> list[str]:
    """Return the averages of the scalars that are not held: each square, and a real field's value."""
    definition, spec = theory(scan).definition, constraint_spec(scan)
    if not (definition and spec and spec.is_one_mean):
        return []
    held, found = definition.invariants[spec.name].scalar, []
    for name, invariant in definition.invariants.items():
        # A real field that a symmetry averages away would show only noise.
        is_seen = name in scan and (abs(scan[name]) > 5 * scan[f"{name}_err"]).any()
        found += [name] if invariant.scalar != held and is_seen else []
    return found


def default_panels(scan: xr.Dataset) -> list[dict[str, Any]]:
    """Return the panels of averages or histograms of free fields, of traces and of own observables."""
    is_free, is_one_point = not constraint_spec(scan), scan["flags"].size == scan.sizes.get("start", 1)
    shown = []
    if is_free and not is_one_point:
        shown = list(theory(scan).order_parameters)
        if (transitions := settings(scan).transitions) and transitions.observable not in shown:
            shown[0] = transitions.observable
    elif not is_free and scan.sizes.get("phi", 0) > 1:
        shown = _other_fields(scan)
    panels: list[dict[str, Any]] = [
        {"kind": "observable", "observable": name} for name in (*shown, *own_observables(scan))
    ]
    if is_free and is_one_point:
        panels += [{"kind": "derivative", "observable": field.name} for field in theory(scan).histogrammed]
    if "trace_lambda" in scan:
        at = next(place for place, point in cuts(scan) if point["trajectories"] > 0)
        panels += [{"kind": kind, "at": at} for kind in ("lines", "multiplier")]
    return panels
