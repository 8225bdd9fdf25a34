"""The panel of U over a plane: of a complex Φ, or of two invariants."""

import numpy as np
from matplotlib.colors import PowerNorm

from chmc_core.report.canvas import Canvas
from chmc_core.report.notation import marked
from chmc_core.storage.datasets import Number, constraint_spec, number, settings

LEVELS = 12
# Levels crowd near the minimum, where the wells would else be lost beside the steep rim.
STRETCH = 2.5
VAGUE = 3.0  # times the usual error, or a typical step between levels, beyond which the map stays blank


def draw_map(canvas: Canvas) -> None:
    """Draw the contours of U over the plane, and mark the runs, the minima and the saddle points."""
    spec = constraint_spec(canvas.scans[0])
    assert spec and spec.plane
    ((_, plane),), axes = canvas.cuts(*spec.axes), canvas.axes
    is_complex = not spec.invariants
    xlabel, ylabel = (
        f"${tex}$" if is_complex else rf"$\Omega^{{-1}}\Sigma_x\,{tex}$" for tex in spec.plane.tex
    )
    axes.set(xlabel=xlabel, ylabel=ylabel)
    if "map_U" not in plane or plane["map_U"].isnull().all():
        return
    sides = [plane[f"map_{axis}"].values for axis in spec.axes]
    x, y = np.meshgrid(*sides)
    U, error, systematic = (plane[f"map_U{part}"].values for part in ("", "_err", "_sys"))
    known, total = np.isfinite(U), np.hypot(error, np.nan_to_num(systematic))
    canvas.record("map", x[known], y[known], U=U[known], U_err=error[known], U_sys=systematic[known])
    # Between distant runs a polynomial is a guess, and its colours would not show that.
    if (vague := total > VAGUE * max(np.nanmedian(total), np.nanmedian(U) / LEVELS)).any():
        U, total = np.where(vague, np.nan, U), np.where(vague, np.nan, total)
        canvas.remark("white: not measured well enough")
    levels = np.nanmax(U) * np.linspace(0, 1, LEVELS + 1) ** STRETCH
    filled = axes.contourf(x, y, U.clip(0), levels, cmap="viridis", norm=PowerNorm(1 / STRETCH))
    axes.contour(x, y, U, levels[1:], colors="white", linewidths=0.3)
    typical, largest = np.nanquantile(total, [0.5, 1])
    axes.figure.colorbar(
        filled,
        ax=axes,
        format="%.2g",
        ticks=levels[::2],
        label=rf"$U_\Omega$ (errors {typical:.1g} to {largest:.1g})",
    )
    x, y = np.meshgrid(*(plane[axis] for axis in spec.axes))
    ran, flagged = plane["trajectories"].values > 0, plane["flags"].values != ""
    label = "runs" + (" (the rest by symmetry)" if settings(plane).mirror else "")
    axes.plot(x[ran], y[ran], "o", color="white", markeredgecolor="k", markersize=2.5, mew=0.4, label=label)
    canvas.ring(x[flagged], y[flagged])
    if np.isfinite(plane[spec.minimum[0]]):
        first, second = (marked(number(plane, name, {}) or Number()) for name in spec.minimum)
        label = rf"$\Phi_0$ = {first} + i {second}" if is_complex else "deepest minimum"
        axes.plot(*(plane[name] for name in spec.minimum), "r+", markersize=8, label=label)
    for kind, label, marker, skipped in (
        ("minimum", "other minima", "+", 1),
        ("saddle", "saddle points", "x", 0),
    ):
        if f"{kind}_U" in plane:
            place = (plane[f"{kind}_{name}"].values[skipped:] for name in spec.minimum)
            x, y, _ = canvas.record(label, *place, U=plane[f"{kind}_U"].values[skipped:])
            axes.plot(x, y, marker, color="darkorange", markersize=7, label=label if len(x) else None)
    canvas.legend_is_below = True  # a map leaves no room for it
    if is_complex:
        axes.set_aspect("equal", adjustable="datalim")
    axes.use_sticky_edges = False
    axes.autoscale_view()
