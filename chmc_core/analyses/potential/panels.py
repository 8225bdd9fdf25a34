"""Panels of U′ and U against Φ, from constrained runs and from histograms."""

from dataclasses import dataclass
from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.report.canvas import COLOURS, LEGEND_WIDTH, Canvas, join
from chmc_core.report.notation import marked
from chmc_core.storage.datasets import Number, constraint_spec, cuts, is_search, number, settings, theory
from chmc_core.theories import Constraint


@dataclass(frozen=True)
class View:
    """Which of U and U′ a panel shows, whether less the bare measure's, and whether against Φ or H."""

    constraint: Constraint
    name: str  # U or dU
    suffix: str
    higgs: bool

    def curve(self, phi: Any, y: Any, *errors: Any) -> list[np.ndarray]:
        """Return [x, y, *errors] as the panel shows them: converted from Φ to H if it is drawn against H."""
        x, factor = np.asarray(phi), 1.0
        if self.higgs and (field := self.constraint.higgs):
            x, factor = field.offset + field.scale * x, 1 / field.scale if self.name == "dU" else 1.0
        return [x, factor * np.asarray(y), *(abs(factor) * np.asarray(error) for error in errors)]

    def mirrored(self, phi: np.ndarray, y: np.ndarray, error: np.ndarray) -> list[np.ndarray]:
        """Return the images of the points under Φ → −Φ, for which U is even and U′ is odd."""
        return [-phi, -y if self.name == "dU" else y, error]


def draw_potential(canvas: Canvas) -> None:
    """Draw U′ or U, as the panel's kind says, from constrained runs and from histograms of free ones."""
    panel, constraints = canvas.panel, [constraint_spec(scan) for scan in canvas.scans]
    constraint = next(filter(None, constraints), theory(canvas.scans[0]).constraint(panel.observable or ""))
    assert constraint
    kind, separator, rest = panel.kind.partition("_")
    view = View(constraint, "dU" if kind == "derivative" else "U", separator + rest, panel.higgs)
    lines = list(canvas.cuts(constraint.axes[0], one_style_each=None not in constraints))
    few = len(lines) - constraints.count(None) <= 1
    for words, line in lines:
        if constraint_spec(line):
            _constrained(canvas, view, words, line, few)
        else:
            _histogram(canvas, view, constraint.name, words, line)
    seen = not panel.xlim or panel.xlim[0] < 0
    if (
        seen
        and constraint.even
        and (None in constraints or any(settings(scan).mirror for scan in canvas.scans))
    ):
        canvas.remark(r"open symbols: mirror image, $\Phi\to-\Phi$")
    higgs = constraint.higgs if view.higgs else None
    x, definition = ("H", higgs.definition) if higgs else (r"\Phi", constraint.field)
    prime = "'" if view.name == "dU" else ""
    bare = rf"-U_\mathrm{{measure}}{prime}({x})" if view.suffix else ""
    meaning = r"amplitude $\Phi$" if constraint.each_line else rf"${x}=\Omega^{{-1}}\Sigma_x\,{definition}$"
    canvas.axes.set(xlabel=meaning, ylabel=rf"$U_\Omega{prime}({x}){bare}$")
    if view.name == "dU" or view.suffix:
        canvas.axes.axhline(0, color="0.6", linewidth=0.5, zorder=0)


def _constrained(canvas: Canvas, view: View, words: str, line: xr.Dataset, details: bool) -> None:
    style, label, name = (
        canvas.style(),
        join("constrained" if details else "", words) or "constrained",
        view.name + view.suffix,
    )
    measured = view.constraint.estimators[0] if name == "dU" else name
    data = view.curve(line[view.constraint.axes[0]], line[measured], line[f"{measured}_err"])
    canvas.points(label, data[0], data[1], data[2], line["flags"].values, zorder=3, **style)
    if settings(line).mirror and view.constraint.even:
        image = view.mirrored(*(column[data[0] > 0] for column in data))
        canvas.points(f"_{label}, mirrored", *image, markerfacecolor="white", zorder=3, **style)
    if "curve_phi" not in line:
        return
    curve = view.curve(line["curve_phi"], *(line[f"curve_{name}{part}"] for part in ("", "_err", "_sys")))
    canvas.band(f"{label}, curve", *curve, color=style["color"], legend=False)
    if view.suffix:
        return
    if canvas.panel.measure:
        bare = view.curve(line["curve_phi"], line[f"curve_{name}_measure"])
        canvas.line("bare measure", bare[0], bare[1], color="0.3", linestyle="-.", linewidth=0.8, zorder=2.5)
    if np.isfinite(line.get("one_loop_chi2_dof", np.nan)):
        _one_loop(canvas, view, words, line, COLOURS[2] if details else style["color"], details)
    if "line_Z" in line and f"one_loop_{view.name}" in line:
        _line_loop(canvas, view, words, line, style["color"], details)
    place = "H0" if view.higgs else "phi0"
    if details and np.isfinite(line[place]):
        found = number(line, place, {}) or Number()
        canvas.remark(f"{canvas.symbol(place)} = {marked(found)}")
        if found.remark:
            canvas.remark(fill(f"*{found.remark}", LEGEND_WIDTH))


def _one_loop(canvas: Canvas, view: View, words: str, line: xr.Dataset, colour: Any, details: bool) -> None:
    mass = number(line, "m_H", {}) or Number()
    result = f"$m_H$ = {marked(mass)}" if np.isfinite(mass.value) else "does not fit"
    label, phi = join("one loop", words, result), line["curve_phi"]
    canvas.line(label, phi, line[f"one_loop_{view.name}"], legend=details, color=colour, linestyle="--")
    if view.name == "dU" and np.isfinite(mass.value):
        low, high = line["one_loop_window"].values
        pulls = (line["dU"] - np.interp(line["phi"], phi, line["one_loop_dU"])) / line["dU_err"]
        fitted = pulls.where((line["phi"] >= low - 1e-9) & (line["phi"] <= high + 1e-9))
        canvas.residuals(label, line["phi"], fitted, color=colour, marker="o")
    if canvas.panel.classical:
        label, style = join("classical", words), {"color": "black" if details else colour, "linestyle": ":"}
        canvas.line(label, phi, line[f"classical_{view.name}"], legend=details, **style)
    if details:
        low, high = line["one_loop_window"].values
        canvas.axes.axvspan(low, high, ymax=0.015, color="0.65", linewidth=0, zorder=-1)
        canvas.remark(
            rf"grey bar: fit range, $\chi^2$/dof = {line['one_loop_chi2_dof'].item():.1f}"
            + (" (‡: poor)" if mass.poor else "")
        )
    else:
        canvas.remark("dashed: one-loop fits" + (", dotted: classical" if canvas.panel.classical else ""))


def _line_loop(canvas: Canvas, view: View, words: str, line: xr.Dataset, colour: Any, details: bool) -> None:
    phi, Z = line["curve_phi"], marked(number(line, "line_Z", {}) or Number())
    curves = [line[f"{form}_{view.name}"] for form in ("one_loop", "renormalised")]
    if view.name == "U":  # whose constant is arbitrary
        curves = [curve + (line["curve_U"] - curve).mean() for curve in curves]
    canvas.line("one loop, no free parameter", phi, curves[0], color="black", linestyle="--")
    canvas.line(
        join(f"one loop in $\\Phi/Z$, $Z$ = {Z}", words), phi, curves[1], details, color=colour, linestyle=":"
    )
    if not details:
        canvas.remark(r"dotted: one loop in $\Phi/Z$, with $Z$ fitted")


def _histogram(canvas: Canvas, view: View, field: str, words: str, point: xr.Dataset) -> None:
    name, style, label = f"{view.name}_hist_{field}", canvas.style(), join("histogram", words)
    if name not in point or point[name].isnull().all():
        canvas.remark(f"{label}: too few samples")
        return
    phi = point[f"{'edge' if view.name == 'dU' else 'bin'}_{field}"]
    data = view.curve(phi, point[name], point[f"{name}_err"])
    style |= {"markersize": 2.5, "zorder": 4}
    canvas.points(label + (" (flagged run)" if point["flags"].item() else ""), *data, **style)
    _shade_if_narrow(canvas, data[0][np.isfinite(data[1])], view.constraint.even, style["color"])
    if view.constraint.even:
        image = view.mirrored(*data)
        canvas.points(f"_{label}, mirrored", *image, markerfacecolor="white", **style)


def _shade_if_narrow(canvas: Canvas, x: np.ndarray, is_even: bool, colour: Any) -> None:
    """Shade the range of a histogram that is so small a part of the panel that its points would be lost."""
    if np.ptp(x) < 0.2 * np.ptp(canvas.panel.xlim or canvas.axes.dataLim.intervalx):
        for sign in (1, -1)[: 1 + is_even]:
            ends, label = sign * np.array([x.min(), x.max()]), "all that the histogram reaches"
            canvas.axes.axvspan(*ends, color=colour, alpha=0.22, linewidth=0, zorder=-1, label=label)


def default_panels(scan: xr.Dataset) -> list[dict[str, Any]]:
    """Return the panels of U′ and U that suit the scan: maps or curves."""
    spec = constraint_spec(scan)
    assert spec
    if spec.plane:
        maps = [{"kind": "map", "at": place} for place, _ in cuts(scan[["notes"]]) if "map_U" in scan]
        return [*maps, {"kind": "derivative"}, {"kind": "observable", "observable": spec.estimators[1]}]
    if "wave" in scan.dims or ("step_size" in scan.dims and scan.sizes["phi"] == 1):
        return []
    kinds = ("derivative", "potential") if "curve_phi" in scan else ("derivative",)
    if is_search(scan) and scan["coexistence"].notnull().all() and "classical_U" not in scan:
        kinds = ("derivative",)  # since the panel of the two wells shows the same U
    views = (False, True) if "H" in scan.coords else (False,)
    panels: list[dict[str, Any]] = [
        {"kind": kind, "higgs": view, "classical": "classical_U" in scan} for view in views for kind in kinds
    ]
    if is_search(scan):
        panels[0]["xlim"] = _without_the_lower_wall(scan)
    # The kinetic term of an own theory cancels most of the bare measure, so the difference says little.
    compared = kinds if len(kinds) > 1 and not theory(scan).definition else ()
    return panels + [{"kind": f"{kind}_minus_measure"} for kind in compared]


def _without_the_lower_wall(scan: xr.Dataset) -> tuple[float, float]:
    """Return the range of Φ from the lower wells on. Below them a steep U′ would dwarf the rest."""
    low, high = scan["coexistence_wells"].min().item(), scan["phi"].max().item()
    return low - 0.005 * (high - low), high + 0.03 * (high - low)
