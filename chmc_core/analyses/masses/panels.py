"""Panels of the masses from two-point functions."""

from typing import Any

import numpy as np
import xarray as xr

from chmc_core.report.canvas import Canvas, join
from chmc_core.report.notation import marked
from chmc_core.storage.datasets import Number, number, operators, settings
from chmc_core.theories.terms import Operator


def _operator(canvas: Canvas) -> tuple[Operator, str]:
    """Return the panel's operator, and the symbol of its mass."""
    (operator,) = (known for known in operators(canvas.scans[0]) if known.name == canvas.panel.observable)
    return operator, "$m$" if operator.own else canvas.symbol(operator.mass)


def draw_effective_mass(canvas: Canvas) -> None:
    """Draw the effective mass against Δt, with the average of the fits from `fit_start` on as a band."""
    operator, mass = _operator(canvas)
    for i, (words, point) in enumerate(canvas.cuts()):
        style, name, last = canvas.style(), f"m_eff_{operator.channel}", point["dt"].values[-1]
        start, fit = settings(point).fit_start, number(point, operator.mass, {}) or Number()
        result = rf"{mass} = {marked(fit)} from $\Delta t={start}$" if np.isfinite(fit.value) else "no mass"
        label, data = join(words, result), (point["dt"] + 0.5, point[name], point[f"{name}_err"])
        canvas.points(
            label + (" (flagged run)" if point["flags"].item() else ""), *data, shift=0.05 * i, **style
        )
        if f"{name}_plain" in point:
            plain = point["dt"] + 0.5, point[f"{name}_plain"], point[f"{name}_plain_err"]
            canvas.points(
                f"_{join(words, 'plain operator')}",
                *plain,
                shift=0.05 * i - 0.12,
                markerfacecolor="white",
                **style,
            )
            canvas.remark("filled: eigenvalue problem, open: plain operator")
        if np.isfinite(fit.value):
            canvas.band(f"{label}, fit", [start, last], *fit[:3], color=style["color"], legend=False)
            if point[name].isnull().all():
                canvas.remark(label)
            canvas.remark("bands: averages of cosh fits")
            if fit.poor:
                canvas.remark("‡: a poor fit")
        elif point[name].isnull().all():
            canvas.remark(join(words, "no signal"))
    canvas.axes.set(xlabel=r"$\Delta t$", ylabel=f"effective mass of {canvas.symbol(operator.name)}")


def draw_fit_range(canvas: Canvas) -> None:
    """Draw the fitted mass against the first Δt of the fit, with open symbols for poor fits."""
    operator, mass = _operator(canvas)
    for i, (words, point) in enumerate(canvas.cuts()):
        name, label = (
            f"cosh_{operator.channel}",
            (words or "cosh fit") + (" (flagged run)" if point["flags"].item() else ""),
        )
        style, poor = canvas.style() | {"shift": 0.04 * i}, point[f"{name}_poor"] == 1
        start, error = point["fit_start"], point[f"{name}_err"]
        canvas.points(label, start, point[name].where(~poor), error, **style)
        canvas.points(
            f"_{label}, poor", start, point[name].where(poor), error, markerfacecolor="white", **style
        )
        if point[name].where(poor).notnull().any():
            canvas.remark("open: poor fits")
        if point[name].isnull().any():
            canvas.remark("fits with no signal are left out")
    canvas.axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    canvas.axes.set(
        xlabel=r"first $\Delta t$ of the cosh fit", ylabel=f"{mass} of {canvas.symbol(operator.name)}"
    )


def default_panels(scan: xr.Dataset) -> list[dict[str, Any]]:
    """Return a panel of effective masses for each correlator."""
    return [{"kind": "effective_mass", "observable": operator.name} for operator in operators(scan)]
