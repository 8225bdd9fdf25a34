"""The panel of the two wells at coexistence."""

from typing import Any

import numpy as np
import xarray as xr

from chmc_core.analyses.reweighting.panels import PARTS, coupling_of, field_label, result_text
from chmc_core.report.canvas import Canvas, join
from chmc_core.storage.datasets import extents, theory
from chmc_core.theories.definition import TEMPERATURE


def draw_coexistence(canvas: Canvas) -> None:
    """Draw ΩU against Φ at the coupling where its two wells are equally deep, and mark any plateau."""
    lines = list(canvas.cuts("phi", reweighted=coupling_of(canvas), one_style_each=True))
    coupling = canvas.symbol("coexistence")
    if coupling_of(canvas) == TEMPERATURE:  # whose critical value is that of equal weights
        coupling = "$T$"
    highest = 2 + 1.5 * max(line["barrier"].fillna(0).item() for _, line in lines)  # the walls go far beyond
    for words, line in lines:
        canvas.axes.set(xlabel=field_label(line), ylabel=r"$\Omega\,U_\Omega(\Phi)$ at equal depths")
        colour = canvas.style()["color"]
        if not (found := result_text(line, "coexistence")):
            canvas.remark(join(words, "no coexistence found"))
            continue
        volume = np.prod(extents(line)[theory(line).thermal :])
        shown = volume * line["coexistence_U"] < highest
        label = join(words, f"{coupling} = {found}", f"barrier {result_text(line, 'barrier')}")
        parts = (volume * line[f"coexistence_U{part}"].where(shown) for part in PARTS)
        canvas.band(label, line["coexistence_phi"], *parts, color=colour)
        if "coexistence_plateau" in line and line["coexistence_plateau"].notnull().all():
            ends = line["coexistence_plateau"].values
            heights = volume * np.interp(ends, line["coexistence_phi"], line["coexistence_U"])
            canvas.axes.plot(ends, heights, "|", color=colour, markersize=9)
            canvas.remark("ticks: the plateau that was used")


def default_panels(scan: xr.Dataset) -> list[dict[str, Any]]:
    """Return the panel of the two wells, if any line of the scan has them."""
    return [{"kind": "coexistence"}] if "coexistence_U" in scan else []
