"""Panels of U′ and U against Φ, from constrained runs and from histograms."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.analysis.scans import settings
from chmc_core.figures.canvas import COLOURS, Canvas, join
from chmc_core.figures.notation import FIELDS, with_errors


@dataclass(frozen=True)
class View:
    """Which of U and U′ a panel shows, and whether against Φ or H = 8 (1 − Φ)."""

    name: str
    higgs: bool

    @property
    def scale(self) -> float:
        return -1 / 8 if self.higgs and self.name == "dU" else 1.0

    def curve(self, phi: Any, y: Any, *errors: Any) -> list[np.ndarray]:
        x = 8 * (1 - np.asarray(phi)) if self.higgs else np.asarray(phi)
        return [x, self.scale * np.asarray(y), *(abs(self.scale) * np.asarray(error) for error in errors)]

    def mirrored(self, phi: np.ndarray, y: np.ndarray, error: np.ndarray) -> list[np.ndarray]:
        return [-phi, -y if self.name == "dU" else y, error]


def draw_potential(canvas: Canvas) -> None:
    view = View("dU" if canvas.panel.kind == "derivative" else "U", canvas.panel.higgs)
    constraints = [scan.attrs["constraint"] for scan in canvas.scans]
    field = next((name for name in constraints if name != "none"), canvas.panel.observable or "")
    lines = list(canvas.cuts("phi"))
    few = len(lines) - constraints.count("none") <= 1
    for words, line in lines:
        if line.attrs["constraint"] == "none":
            _histogram(canvas, view, field, words, line)
        else:
            _constrained(canvas, view, words, line, few)
    if field == "polyakov" and ("none" in constraints or any(settings(s).mirror for s in canvas.scans)):
        canvas.remark(r"open symbols: mirror image, $\Phi\to-\Phi$")
    x = "H" if view.higgs else r"\Phi"
    average = r"\Omega^{-1}\Sigma_x\,"
    definition = r"\mathrm{tr}\,[P_5-P_5^\dagger,\sigma_3]^2/4" if view.higgs else FIELDS[field]
    prime = "'" if view.name == "dU" else ""
    canvas.axes.set(xlabel=f"${x}={average}{definition}$", ylabel=rf"$U_\Omega{prime}({x})$")
    if view.name == "dU":
        canvas.axes.axhline(0, color="0.6", linewidth=0.5, zorder=0)


def _constrained(canvas: Canvas, view: View, words: str, line: xr.Dataset, details: bool) -> None:
    style, label, name = (
        canvas.style(),
        join("constrained" if details else "", words) or "constrained",
        view.name,
    )
    data = view.curve(line["phi"], line[name], line[f"{name}_err"])
    canvas.points(label, data[0], data[1], data[2], line["flags"].values, zorder=3, **style)
    if settings(line).mirror:
        image = view.mirrored(*(column[data[0] > 0] for column in data))
        canvas.points(f"_{label}, mirrored", *image, markerfacecolor="white", zorder=3, **style)
    if "curve_phi" not in line:
        return
    curve = view.curve(line["curve_phi"], *(line[f"curve_{name}{part}"] for part in ("", "_err", "_sys")))
    canvas.band(f"{label}, spline", *curve, color=style["color"], legend=False)
    if np.isfinite(line.get("m_H", np.nan)):
        _one_loop(canvas, view, words, line, COLOURS[2] if details else style["color"], details)
    place = "H0" if view.higgs else "phi0"
    if details and np.isfinite(line[place]):
        found = with_errors(*(line[place + part].item() for part in ("", "_err", "_sys")))
        canvas.remark(f"$H_0={found}$" if view.higgs else rf"$\Phi_0={found}$")


def _one_loop(canvas: Canvas, view: View, words: str, line: xr.Dataset, colour: Any, details: bool) -> None:
    mass = with_errors(*(line[f"m_H{part}"].item() for part in ("", "_err", "_sys")))
    label, phi = join("one loop", words, f"$m_H={mass}$"), line["curve_phi"]
    canvas.line(label, phi, line[f"one_loop_{view.name}"], legend=details, color=colour, linestyle="--")
    if canvas.panel.classical:
        label, style = join("classical", words), {"color": "black" if details else colour, "linestyle": ":"}
        canvas.line(label, phi, line[f"classical_{view.name}"], legend=details, **style)
    if details:
        low, high = line["one_loop_window"].values
        canvas.axes.axvspan(low, high, ymax=0.015, color="0.65", linewidth=0, zorder=-1)
        canvas.remark(rf"grey bar: fit range, $\chi^2$/dof = {line['one_loop_chi2_dof'].item():.1f}")
    else:
        canvas.remark("dashed: one-loop fits" + ", dotted: classical" * canvas.panel.classical)


def _histogram(canvas: Canvas, view: View, field: str, words: str, point: xr.Dataset) -> None:
    name, style, label = f"{view.name}_hist_{field}", canvas.style(), join("histogram", words)
    if name not in point or point[name].isnull().all():
        canvas.remark(f"{label}: too few samples")
        return
    phi = point[f"{'edge' if view.name == 'dU' else 'bin'}_{field}"]
    data = view.curve(phi, point[name], point[f"{name}_err"])
    canvas.points(label + " (flagged run)" * bool(point["flags"].item()), *data, markersize=2.5, **style)
    if field == "polyakov":
        image = view.mirrored(*data)
        canvas.points(f"_{label}, mirrored", *image, markerfacecolor="white", markersize=2.5, **style)
