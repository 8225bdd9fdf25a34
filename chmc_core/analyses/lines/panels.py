"""Panels of the Polyakov lines' effective action."""

from typing import Any

import numpy as np
import xarray as xr

from chmc_core.report.canvas import Canvas, join


def draw_kernel(canvas: Canvas) -> None:
    """Draw the kernel K(k) against the squared lattice momentum."""
    for words, waves in canvas.cuts("wave", "phi"):
        flags = ["; ".join(filter(None, row)) for row in waves["flags"].values]
        x, y, error = (waves[name].values for name in ("momentum2", "kernel", "kernel_err"))
        systematic = waves.get("kernel_sys", np.nan)
        canvas.points(words or "_kernel", x, y, error, flags, systematic=systematic, **canvas.style())
    canvas.axes.axhline(0, color="0.6", linewidth=0.5, zorder=0)
    canvas.axes.set(xlabel=r"$\hat{k}^2=\Sigma_i\,4\sin^2(k_i/2)$", ylabel="$K(k)$")


def draw_couplings(canvas: Canvas) -> None:
    """Draw the couplings J(r) against the distance, with their total errors."""
    for words, waves in canvas.cuts("wave", "phi"):
        style, flags = canvas.style(), next(filter(None, waves["flags"].values.ravel()), "")
        if "coupling" not in waves:
            canvas.remark(join(words, "too few waves"))
            continue
        error = np.hypot(waves["coupling_err"], waves["coupling_sys"].fillna(0))
        canvas.points(words or "_couplings", waves["distance"], waves["coupling"], error, flags, **style)
    canvas.axes.axhline(0, color="0.6", linewidth=0.5, zorder=0)
    canvas.axes.set(xlabel="distance $|r|$", ylabel="$J(r)$")


def default_panels(scan: xr.Dataset) -> list[dict[str, Any]]:
    """Return the kernel's panel, and the couplings' if there are any."""
    return [{"kind": "kernel"}, {"kind": "couplings" if "coupling" in scan else "derivative"}]
