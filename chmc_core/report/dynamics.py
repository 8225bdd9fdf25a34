"""Panels on the algorithm: the dependence on the step size, and what happens within trajectories."""

import numpy as np

from chmc_core.analysis.scans import Number, constraint_spec, number
from chmc_core.report.canvas import COLOURS, Canvas, join
from chmc_core.report.notation import marked, symbol

DASHES = ("-", "--", "-.", ":")


def draw_step_size(canvas: Canvas) -> None:
    lines = list(canvas.cuts("step_size"))
    for words, line in lines:
        h, style = line["step_size"].values, canvas.style()
        label = join(symbol("dU_lambda", tex=True), words)
        canvas.points(label, h, line["dU_lambda"], line["dU_lambda_err"], line["flags"].values, **style)
        if np.isfinite(limit := line["dU_lambda_limit"].item()):
            x, found = np.linspace(0, h[-1], 50), marked(number(line, "dU_lambda_limit", {}) or Number())
            y = limit + line["dU_lambda_h2"].item() * x**2
            canvas.line(join(f"$a+bh^2$, $a$ = {found}", words), x, y, len(lines) == 1, color=style["color"])
        for name, text, shift in (("dU_lambda0", r"its $h\to0$ form", -1), ("dU", "exact estimator", 1)):
            other = canvas.style() if len(lines) == 1 else style | {"marker": "x+"[shift > 0]}
            label = text if len(lines) == 1 else f"_{join(text, words)}"
            aside = 0.012 * shift * h[-1]
            canvas.points(label, h, line[name], line[f"{name}_err"], shift=aside, **other)
    if len(lines) > 1:
        canvas.remark(r"×: its $h\to0$ form, +: exact estimator")
    canvas.axes.set(xlabel="step size $h$", ylabel=r"$U_\Omega'(\Phi)$", xlim=(0, None))


def draw_lines(canvas: Canvas) -> None:
    for words, point in canvas.cuts():
        time, style = point["trace_time"].values, canvas.style()
        trajectory = point["trace_trajectory"].values
        ends = np.flatnonzero(np.diff(trajectory) > 0)
        # The trajectories laid end to end.
        elapsed = time + np.r_[0, np.cumsum(time[ends])][np.searchsorted(ends, np.arange(len(time)))]
        for i, site in enumerate(point["trace_lines"].values.T):
            label = join("single sites" if i == 0 else f"site {i}", words)
            canvas.line(label, elapsed, site, i == 0, color=style["color"], linewidth=0.6, alpha=0.6)
        mean = point["trace_mean"].values
        label = join(
            rf"their average, $\Phi$ to within {np.nanmax(np.abs(mean - point['phi'].item())):.0e}", words
        )
        canvas.line(label, elapsed, mean, color=COLOURS[1], linewidth=2)
        for end in elapsed[ends]:
            canvas.axes.axvline(end, color="0.6", linewidth=0.5, zorder=0)
        constraint = constraint_spec(point)
        assert constraint
        ylabel = f"${constraint.field}$"
        canvas.axes.set(xlabel="molecular-dynamics time (grey: a new trajectory)", ylabel=ylabel)


def draw_multiplier(canvas: Canvas) -> None:
    for words, point in canvas.cuts():
        trajectory = point["trace_trajectory"].values
        for i, index in enumerate(np.unique(trajectory[np.isfinite(trajectory)])):
            steps = trajectory == index
            time, multiplier = point["trace_time"].values[steps], point["trace_lambda"].values[steps]
            style = {"color": canvas.style()["color"], "linestyle": DASHES[i % len(DASHES)]}
            canvas.line(join(f"trajectory {i + 1}", words), time, multiplier, **style)
    canvas.axes.set(xlabel="molecular-dynamics time within the trajectory", ylabel=r"$\lambda^{(1)}$")
