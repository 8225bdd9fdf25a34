"""The panels of the nucleation rate, its barrier, its shots and its bubble."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.analyses.reweighting.panels import PARTS, coupling_of, result_text
from chmc_core.report.canvas import Canvas, join
from chmc_core.theories.definition import TEMPERATURE

REACH_OF_A_TANGENT = 8.0  # in ln Γ


def _lines(canvas: Canvas) -> Iterator[tuple[str, xr.Dataset]]:
    lines = canvas.cuts("phi", reweighted=coupling_of(canvas))
    return ((words, line) for words, line in lines if "rate_coupling" in line)


def _rates(canvas: Canvas) -> Iterator[tuple[str, xr.Dataset]]:
    """Yield each measured rate, with a label."""
    coupling = canvas.symbol(coupling_of(canvas)).strip("$")
    for words, line in _lines(canvas):
        for k in np.flatnonzero(line["rate_coupling"].notnull()):
            rate = line.isel(rate_number=k)
            yield join(words, f"${coupling}={rate['rate_coupling'].item():g}$"), rate


def _held(rate: xr.Dataset) -> str:
    return rf"$\Phi$, the mean of {rate['rate_held'].item()}"


def draw_rate(canvas: Canvas) -> None:
    """Draw ln Γ against the coupling. Against T, each point has its measured slope, and T_n and T_p show."""
    is_thermal = coupling_of(canvas) == TEMPERATURE
    for words, line in _lines(canvas):
        style, x = canvas.style(), line["rate_coupling"].values
        canvas.measured(words or "measured", x, line, "rate_log", **style)
        if not is_thermal:
            continue
        for T, log_rate, slope in zip(x, line["rate_log"].values, line["rate_slope"].values, strict=True):
            change = REACH_OF_A_TANGENT * np.array([-1, 1])
            label = join(words, "measured slope")
            canvas.line(label, T + change / slope, log_rate + change, not words, color=style["color"])
        for name, dashes in ("T_n", "--"), ("T_p", ":"):
            if text := result_text(line, name):
                label = join(words, f"{canvas.symbol(name)} = {text}")
                canvas.axes.axvline(line[name].item(), color=style["color"], ls=dashes, lw=0.8, label=label)
    ylabel = canvas.symbol("log_rate_over_T4") if is_thermal else r"$\ln\Gamma$ of one site, in lattice units"
    canvas.axes.set(xlabel=canvas.symbol(coupling_of(canvas)), ylabel=ylabel)


def draw_barrier(canvas: Canvas) -> None:
    """Draw ΩU from the metastable well over the top, for each rate."""
    for label, rate in _rates(canvas):
        action = (rate[f"rate_action{part}"] for part in PARTS)
        canvas.band(label, rate["rate_phi"], *action, color=canvas.next_colour())
        canvas.axes.set_xlabel(_held(rate))
    canvas.axes.set_ylabel(r"$\Omega U$ above the metastable well")


def draw_shots(canvas: Canvas) -> None:
    """Draw Φ along some shots of the panel's last rate. Those that change the phase stand out."""
    for label, rate in list(_rates(canvas))[-1:]:
        shots = zip(rate["rate_shot_time"].values, rate["rate_shot_phi"].values, strict=True)
        for time, phi in shots:
            surface = phi[len(phi) // 2]
            is_through = (phi[0] - surface) * (phi[-1] - surface) < 0
            name, colour = ("changes the phase", "#D55E00") if is_through else ("comes back", "0.6")
            canvas.line(name, time, phi, color=colour, linewidth=0.6, zorder=3 if is_through else 2)
        canvas.axes.set(xlabel="time from the surface, in lattice units", ylabel=_held(rate))
        canvas.remark(label)


def draw_profile(canvas: Canvas) -> None:
    """Draw the mean radial profile of each rate's critical bubble."""
    for label, rate in _rates(canvas):
        # The last shell holds the corners of the box, and has no one radius.
        profile = rate[["rate_profile", "rate_profile_err"]].dropna("rate_shell").isel(rate_shell=slice(-1))
        radius = np.arange(profile.sizes["rate_shell"]) + 0.5
        canvas.points(label, radius, profile["rate_profile"], profile["rate_profile_err"], **canvas.style())
    held = canvas.scans[0].attrs["constraint"]
    canvas.axes.set(
        xlabel="distance from the centre, in lattice units", ylabel=f"mean of {held}, in lattice units"
    )


def default_panels(scan: xr.Dataset) -> list[dict[str, Any]]:
    """Return the four panels, or U′ if the scan has measured no rate."""
    kinds = ("rate", "barrier", "shots", "bubble_profile") if "rate_coupling" in scan else ("derivative",)
    return [{"kind": kind} for kind in kinds]
