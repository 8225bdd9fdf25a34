"""The panel of U over the complex plane."""

import numpy as np
from matplotlib.colors import PowerNorm

from chmc_core.report.canvas import Canvas
from chmc_core.report.notation import marked
from chmc_core.storage.datasets import Number, number, settings

LEVELS = 12
# Levels crowd near the minimum, where the wells would else be lost beside the steep rim.
STRETCH = 2.5
VAGUE = 3.0  # times the usual error, or a typical step between levels, beyond which the map stays blank


def draw_map(canvas: Canvas) -> None:
    """Draw the contours of U over the complex Φ plane, and mark the runs and the minimum."""
    ((_, plane),), axes = canvas.cuts("phi", "phi_im"), canvas.axes
    axes.set(xlabel=r"$\mathrm{Re}\,\Phi$", ylabel=r"$\mathrm{Im}\,\Phi$")
    if "map_U" not in plane or plane["map_U"].isnull().all():
        return
    x, y = np.meshgrid(plane["map_phi"], plane["map_phi_im"])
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
        label=rf"$U_\Omega$ (median error {typical:.1g}, largest {largest:.1g})",
    )
    x, y = np.meshgrid(plane["phi"], plane["phi_im"])
    ran, flagged = plane["trajectories"].values > 0, plane["flags"].values != ""
    label = "runs" + " (the rest by symmetry)" * settings(plane).mirror
    axes.plot(x[ran], y[ran], "o", color="white", markeredgecolor="k", markersize=2.5, mew=0.4, label=label)
    canvas.ring(x[flagged], y[flagged])
    if np.isfinite(plane["phi0"]):
        real, imaginary = (marked(number(plane, name, {}) or Number()) for name in ("phi0", "phi0_im"))
        axes.plot(plane["phi0"], plane["phi0_im"], "r+", label=rf"$\Phi_0$ = {real} + i {imaginary}")
    axes.set_aspect("equal", adjustable="datalim")
    axes.use_sticky_edges = False
    low, high = plane["map_phi_im"].values[[0, -1]]
    axes.update_datalim([[plane["map_phi"].values[0], high + 0.25 * (high - low)]])  # room for the legend
    axes.autoscale_view()
