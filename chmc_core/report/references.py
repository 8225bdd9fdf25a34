"""What a panel draws beside the data for comparison: published values, and curves from a formula."""

import numpy as np

from chmc_core.campaign.outputs import Reference
from chmc_core.expressions import Expression
from chmc_core.report.canvas import Canvas
from chmc_core.report.tables import parse_quoted

DASHES = ("--", ":", "-.")
_FUNCTIONS = {"sqrt": np.sqrt, "log": np.log, "exp": np.exp}


def draw_references(canvas: Canvas) -> None:
    """Draw the panel's `references` in black, over the range of the data that are on it already."""
    low, high = canvas.panel.xlim or canvas.axes.dataLim.intervalx
    for k, reference in enumerate(canvas.panel.references if canvas.rows else ()):
        _draw(canvas, reference, np.linspace(low, high, 200), DASHES[k % len(DASHES)])


def _draw(canvas: Canvas, reference: Reference, x: np.ndarray, dashes: str) -> None:
    label = reference.label.replace("$", r"\$")
    if reference.formula:
        formula = Expression(reference.formula)
        try:
            with np.errstate(all="ignore"):
                y = formula.evaluate(dict.fromkeys(formula.names, x), _FUNCTIONS) + 0 * x
        except (ArithmeticError, ValueError):
            y = np.nan * x
        canvas.line(label, x, y, color="black", linestyle=dashes, linewidth=0.9)
        return
    assert reference.quoted
    (value, error), label = parse_quoted(reference.quoted), f"{label}: {reference.quoted.replace('-', '−')}"
    if reference.x is None:
        canvas.band(label, x[[0, -1]], value, error, np.nan, color="black", linestyle=dashes)
    else:
        canvas.points(label, reference.x, value, error, color="black", marker="*", markersize=7, zorder=4)
