"""A declared or default figure, as PDF and PNG, with the plotted numbers as CSV."""

import logging
import re
from collections.abc import Callable
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Page
from PIL import Image

from chmc_core.analysis.scans import constraint_spec, cuts, operators, own_observables, settings, theory
from chmc_core.campaign.outputs import Figure, Panel
from chmc_core.report.canvas import Canvas
from chmc_core.report.dynamics import draw_lines, draw_multiplier, draw_step_size
from chmc_core.report.formats import write_csv
from chmc_core.report.lines import draw_couplings, draw_kernel, draw_map
from chmc_core.report.masses import draw_effective_mass, draw_fit_range
from chmc_core.report.nearby import draw_coexistence, draw_reweighted, draw_reweighted_potential
from chmc_core.report.phases import draw_observable, draw_phase_diagram
from chmc_core.report.potentials import draw_potential
from chmc_core.report.trends import draw_side_by_side, draw_trend
from chmc_core.storage import atomic

PAINTERS: dict[str, Callable[[Canvas], None]] = {
    "derivative": draw_potential,
    "potential": draw_potential,
    "derivative_minus_measure": draw_potential,
    "potential_minus_measure": draw_potential,
    "step_size": draw_step_size,
    "lines": draw_lines,
    "multiplier": draw_multiplier,
    "observable": draw_observable,
    "phase_diagram": draw_phase_diagram,
    "effective_mass": draw_effective_mass,
    "fit_range": draw_fit_range,
    "map": draw_map,
    "kernel": draw_kernel,
    "couplings": draw_couplings,
    "trend": draw_trend,
    "side_by_side": draw_side_by_side,
    "reweighted": draw_reweighted,
    "reweighted_potential": draw_reweighted_potential,
    "coexistence": draw_coexistence,
}
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 8.5,
    "legend.fontsize": 7.5,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.9,
    "figure.constrained_layout.wspace": 0.05,
    "figure.constrained_layout.hspace": 0.04,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.use_mathtext": True,
    "text.usetex": False,
    "pdf.fonttype": 42,
}
COLUMNS = ("panel", "series", "x", "y", "y_err", "y_sys", "flags")

# It warns of the dates inside matplotlib's own fonts, and a step that writes to its log counts as failed.
logging.getLogger("fontTools").setLevel(logging.ERROR)


def default_figure(scan: xr.Dataset) -> Figure:
    """The panels that suit what the scan holds."""
    name, declared, analysis = scan.attrs["scan"], theory(scan), settings(scan)
    panels: list[dict[str, Any]] = []
    if "wave" in scan.dims:
        panels += [{"kind": "kernel"}, {"kind": "couplings" if "coupling" in scan else "derivative"}]
    elif "phi_im" in scan.dims:
        panels += [{"kind": "map", "at": place} for place, _ in cuts(scan[["notes"]]) if "map_U" in scan]
        panels += [{"kind": "derivative"}, {"kind": "observable", "observable": "dU_im"}]
        panels += [{"kind": "step_size"}] * ("step_size" in scan.dims)
    elif constraint_spec(scan):
        if "step_size" in scan.dims:
            panels += [{"kind": "step_size"}, {"kind": "observable", "observable": "lambda_bias"}]
        if scan.sizes["phi"] > 1 or not panels:
            kinds = ("derivative", "potential")[: 1 + ("curve_phi" in scan)]
            views = (False, True)[: 1 + ("H" in scan.coords)]
            panels += [
                {"kind": k, "higgs": h, "classical": "classical_U" in scan} for h in views for k in kinds
            ]
            panels += [{"kind": f"{kind}_minus_measure"} for kind in kinds if len(kinds) > 1]
    elif scan["flags"].size > scan.sizes.get("start", 1):
        shown = list(declared.order_parameters)
        if analysis.transitions and analysis.transitions.observable not in shown:
            shown[0] = analysis.transitions.observable
        panels += [{"kind": "observable", "observable": observable} for observable in shown]
    else:
        panels += [{"kind": "derivative", "observable": field.name} for field in declared.histogrammed]
    if "nearby_coupling" in scan:
        shown = ["susceptibility", "binder" if declared.moments_of else declared.order_parameters[1]]
        panels += [{"kind": "reweighted", "observable": observable} for observable in shown]
        panels += [{"kind": "coexistence" if "coexistence_U" in scan else "reweighted_potential"}] * bool(
            constraint_spec(scan)
        )
    elif "binder_crossing" in scan:
        panels += [{"kind": "observable", "observable": "binder"}]
    trends = (
        {"phi0": "1/volume" if "lattice" in scan.dims else "n5"}
        if "phi0" in scan and {"lattice", "n5"} & set(scan.dims)
        else {}
    )
    trends |= {limit.quantity: limit.against for limit in analysis.extrapolate}
    panels += [{"kind": "trend", "quantities": [name], "against": x} for name, x in trends.items()]
    if "trace_lambda" in scan:
        at = next(place for place, point in cuts(scan) if point["trajectories"] > 0)
        panels += [{"kind": kind, "at": at} for kind in ("lines", "multiplier")]
    panels += [{"kind": "effective_mass", "observable": operator.name} for operator in operators(scan)]
    panels += [{"kind": "observable", "observable": observable} for observable in own_observables(scan)]
    return Figure(panels=[Panel(scans=[name], **panel) for panel in panels[: len(ascii_lowercase)]])


def draw(figure: Figure, scans: dict[str, xr.Dataset], stem: Path) -> None:
    columns = min(figure.columns, len(figure.panels))
    rows = -(-len(figure.panels) // columns)
    with matplotlib.rc_context(STYLE):
        page = Page(figsize=(4.6 * columns, 3.4 * rows), dpi=140, layout="constrained")
        raster = FigureCanvasAgg(page)
        canvases = {}
        for i, (letter, panel) in enumerate(zip(ascii_lowercase, figure.panels, strict=False)):
            canvas = canvases[letter] = Canvas(page.add_subplot(rows, columns, i + 1), panel, scans)
            PAINTERS[panel.kind](canvas)
            canvas.finish(f"({letter}) " * (len(figure.panels) > 1))
        page.draw_without_rendering()
        for canvas in canvases.values():
            canvas.clear_legend()
        raster.draw()
        page.set_layout_engine("none")
        with atomic(f"{stem}.png") as path:
            # A palette makes the file, and the report that embeds it, three times smaller.
            image = Image.frombytes("RGBA", raster.get_width_height(), bytes(raster.buffer_rgba()))
            image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
                path
            )
        with atomic(f"{stem}.pdf") as path:
            page.savefig(path, metadata={"CreationDate": None})
    numbers = [
        row | {"panel": letter, "series": re.sub(r"\\mathrm|[$\\{}]", "", row["series"]).replace("\n", ", ")}
        for letter, canvas in canvases.items()
        for row in canvas.rows
    ]
    write_csv(Path(f"{stem}.csv"), numbers, COLUMNS)
