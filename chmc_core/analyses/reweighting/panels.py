"""Panels of reweighting: averages and U at nearby couplings."""

from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.campaign.keys import Abscissa
from chmc_core.report.canvas import Canvas, join
from chmc_core.report.notation import marked
from chmc_core.storage.datasets import Number, abscissa, constraint_spec, number, settings, theory
from chmc_core.theories.definition import TEMPERATURE

PARTS = ("", "_err", "_sys")
SHOWN = 5  # potentials in a panel


def coupling_of(canvas: Canvas) -> str:
    """Return the coupling that the panel's scans are reweighted along."""
    return next(reweight.along for scan in canvas.scans if (reweight := settings(scan).reweight))


def result_text(line: xr.Dataset, name: str) -> str:
    """Return a result of one line with its errors and marks, or "" if it has none."""
    found = number(line, name, {}) or Number()
    return marked(found) if np.isfinite(found.value) else ""


def field_label(line: xr.Dataset) -> str:
    """Return the label of an axis of Φ."""
    constraint = constraint_spec(line)
    assert constraint
    return rf"$\Phi=\Omega^{{-1}}\Sigma_x\,{constraint.field}$"


def draw_reweighted(canvas: Canvas) -> None:
    """Draw a reweighted average against the coupling as a band, with the results of free runs as points."""
    name, along = canvas.panel.observable or "", coupling_of(canvas)
    coupling, style_of = canvas.symbol(along), cache(lambda words: canvas.style())
    for words, line in canvas.cuts("phi", along, reweighted=along, one_style_each=True):
        style = style_of(words)  # free and constrained runs on one lattice share it
        if not constraint_spec(line) and name in line and along in (*line.coords, *theory(line).shorthands):
            canvas.measured(join(words, "free runs"), abscissa(line, Abscissa(along, 1)), line, name, **style)
        for i in (
            range(line.sizes.get(along, 1)) if {f"nearby_{name}", "nearby_coupling"} <= set(line) else ()
        ):
            one = line.isel({along: i}, missing_dims="ignore")
            peak = result_text(one, "peak_coupling") if name == "susceptibility" else ""
            label = join(words, (f"peak at {peak}" if peak else ""))
            if along == TEMPERATURE and (critical := result_text(one, "T_c")):
                label = join(label, f"$T_c$ = {critical}")
                canvas.axes.axvline(
                    one["T_c"].item(), color=style["color"], linestyle=":", linewidth=0.8, zorder=0
                )
            label = label or "reweighted"
            y, errors = one[f"nearby_{name}"], [one.get(f"nearby_{name}{part}", np.nan) for part in PARTS[1:]]
            # An error of the critical coupling moves a sharp step sideways, by no more than its height.
            if np.isfinite(height := abs(float(one.get(f"jump_{name}", np.nan)))) and y.notnull().any():
                errors = [
                    np.minimum(each, height + np.nanmin(np.nan_to_num(each, nan=np.inf))) for each in errors
                ]
            if "nearby" in one.coords:  # a few chosen couplings, between which no curve is known
                canvas.measured(label, one["nearby"], one, f"nearby_{name}", **style)
            else:
                canvas.band(label, one["nearby_coupling"], y, *errors, color=style["color"])
    for scan in canvas.scans if name == "binder" else ():
        if (
            "binder_crossing" in scan
            and scan["binder_crossing"].size == 1
            and (found := result_text(scan, "binder_crossing"))
        ):
            canvas.remark(f"the largest two cross at {coupling} = {found}")
    canvas.axes.locator_params(axis="x", nbins=6)
    canvas.axes.set(
        xlabel=coupling,
        ylabel=canvas.symbol(name)
        if theory(canvas.scans[0]).moments_of
        else canvas.symbol(name).replace(r"|\Phi|", r"\Phi"),
    )


def draw_reweighted_potential(canvas: Canvas) -> None:
    """Draw U against Φ at up to five of the couplings that the runs were reweighted to."""
    along = coupling_of(canvas)
    for words, line in canvas.cuts("phi", reweighted=along):
        known = (
            np.flatnonzero(line["nearby_U"].notnull().any("curve"))
            if "nearby_U" in line
            else np.zeros(0, int)
        )
        for i in (
            known if len(known) <= SHOWN else known[np.linspace(0, len(known) - 1, SHOWN).round().astype(int)]
        ):
            there = line.isel(nearby=i)
            label = join(words, f"{canvas.symbol(along)} = {there['nearby_coupling'].item():.5g}")
            canvas.band(
                label,
                there["curve_phi"],
                *(there[f"nearby_U{part}"] for part in PARTS),
                color=canvas.style()["color"],
            )
        canvas.axes.set(xlabel=field_label(line), ylabel=r"$U_\Omega(\Phi)$")


def default_panels(scan: xr.Dataset) -> list[dict[str, Any]]:
    """Return the panels of a few reweighted averages, and under a constraint that of the potential."""
    if "nearby_coupling" not in scan:
        return []
    shown = ["susceptibility", "binder" if theory(scan).moments_of else theory(scan).order_parameters[1]]
    if settings(scan).reweight.along == TEMPERATURE:
        shown = [each.name for each in theory(scan).observables if each.is_condensate]
        shown = [
            name for name in shown if f"nearby_{name}" in scan and scan[f"nearby_{name}"].notnull().any()
        ]
    panels = [{"kind": "reweighted", "observable": observable} for observable in shown]
    # Where two phases coexist, the panel of that analysis shows the potential.
    if constraint_spec(scan) and "coexistence_U" not in scan:
        panels.append({"kind": "reweighted_potential"})
    return panels
