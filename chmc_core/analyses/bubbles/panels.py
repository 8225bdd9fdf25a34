"""The panel of the critical bubble's free energy against the supercooling, beside the thin-wall formula."""

from typing import Any

import numpy as np
import xarray as xr

from chmc_core.analyses.bubbles import DIMENSION
from chmc_core.analyses.reweighting.panels import coupling_of, result_text
from chmc_core.report.canvas import Canvas
from chmc_core.storage.datasets import cuts, theory


def draw_bubble(canvas: Canvas) -> None:
    """Draw the free energy against the distance from the critical coupling, or else against the coupling.

    The critical coupling, the tension and the latent heat are those of the panel's last line that has them.
    """
    lines = [line for scan in canvas.scans for _, line in cuts(scan, "phi")]
    transition = next((line for line in reversed(lines) if np.isfinite(line["coexistence_by_weight"])), None)
    coupling, distances = canvas.symbol(coupling_of(canvas)).strip("$"), []
    canvas.scans = [scan for scan in canvas.scans if DIMENSION in scan.dims]
    for words, line in canvas.cuts("phi"):
        x = line[DIMENSION].values
        if transition is not None:
            x = np.abs(x - transition["coexistence_by_weight"].item())
            distances += list(x[line["bubble_free_energy"].notnull().values])
        canvas.measured(words or "constrained runs", x, line, "bubble_free_energy", **canvas.style())
    if transition is not None and distances:
        _thin_wall(canvas, transition, np.linspace(min(distances), max(distances), 60))
        canvas.remark(f"${coupling}_c$ = {result_text(transition, 'coexistence_by_weight')}")
    xlabel = f"${coupling}$" if transition is None else rf"supercooling $|{coupling}-{coupling}_c|$"
    canvas.axes.set(xlabel=xlabel, ylabel=f"{canvas.symbol('bubble_free_energy')} (not a rate)")


def _thin_wall(canvas: Canvas, transition: xr.Dataset, distance: np.ndarray) -> None:
    """Draw 16πσ³/3Δf², with the band that the total error of σ gives."""
    tension, relative = transition["interface_tension"].item(), 3 / transition["interface_tension"].item()
    # Both are per site. In a thermal theory σ is given over T³, and the sites of one line count together.
    depth = transition.attrs["lattice"][0] if theory(transition).thermal else 1
    difference = transition["latent_heat"].item() * depth * distance
    energy = 16 * np.pi * (tension / depth**2) ** 3 / (3 * difference**2)
    errors = (energy * relative * transition[f"interface_tension{part}"].item() for part in ("_err", "_sys"))
    canvas.band(
        r"thin wall: $16\pi\sigma^3/3\Delta f^2$", distance, energy, *errors, color="0.3", linestyle="--"
    )


def default_panels(scan: xr.Dataset) -> list[dict[str, Any]]:
    """Return the panel of the critical bubble, if the scan has looked for it."""
    return [{"kind": "bubble"}] if DIMENSION in scan.dims else []
