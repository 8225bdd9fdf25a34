"""Averages and diagnostics of one point of a scan, and of each of its runs."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from chmc_core.analysis.cells import SEPARATOR, Cell, measured, stack
from chmc_core.analysis.flags import flags_by_replica, labelled
from chmc_core.analysis.gamma import SHORTEST, Estimate, correlation, estimate
from chmc_core.analysis.history import leading, series
from chmc_core.campaign.run import Point

OUTLINE = 40  # block means kept of each history, to see it at a glance
TRACED_LINES = 64
NUMBERS = ("seconds", "thermalisation_seconds", "thermalisation", "step_size", "steps")
WORDS = ("algorithm", "integrator", "code_version", "commit", "hardware", "libraries")


def summarise(point: Point, histories: Sequence[xr.Dataset]) -> Cell:
    found = [series(history) for history in histories]
    moved = [history["accepted"].values.sum() >= SHORTEST for history in histories]
    each = [_means([run], moving) for run, moving in zip(found, moved, strict=True)]
    means = each[0] if len(found) == 1 else _means(found, all(moved))
    # A chain that stopped before its cap has met its target.
    capped = any(history.sizes["trajectory"] >= point.goal.trajectories for history in histories)
    own, shared = flags_by_replica(histories, point.goal.target_error if capped else None)

    runs = [_run(history, run, mean) for history, run, mean in zip(histories, found, each, strict=True)]
    for cell, run, words in zip(runs, point.runs, own, strict=True):
        cell |= {"id": ((), run.id), "flags": ((), SEPARATOR.join(words + shared))}
    cell = {f"run_{name}": item for name, item in stack(runs, {"replica": len(runs)}).items()}
    cell |= _averages(means) | {
        "tau_int": ((), means[leading(found[0])].tau_int),
        "acceptance": ((), np.concatenate([history["accepted"].values for history in histories]).mean()),
        "trajectories": ((), sum(history.sizes["trajectory"] for history in histories)),
        "flags": ((), SEPARATOR.join(labelled(own, shared))),
    }
    if point.runs[0].constraint == "rho":
        cell["dU_phi2_correlation"] = (), correlation(*([run[n] for run in found] for n in ("dU", "phi2")))
    return cell | (_trace(histories[0]) if "trace_lambda" in histories[0] else {})


def _means(replicas: Sequence[dict[str, np.ndarray]], moved: bool) -> dict[str, Estimate]:
    """A chain that has not moved hardly fluctuates, which must not pass for precision."""
    means = {name: estimate([run[name] for run in replicas]) for name in replicas[0]}
    return means if moved else {name: Estimate(mean.value, np.nan, np.nan) for name, mean in means.items()}


def _averages(means: dict[str, Estimate]) -> Cell:
    return {k: v for name, mean in means.items() for k, v in measured(name, (), *mean[:2]).items()}


def _run(history: xr.Dataset, found: dict[str, np.ndarray], means: dict[str, Estimate]) -> Cell:
    lead = leading(found)
    boltzmann = estimate([np.exp(-np.nan_to_num(history["delta_H"].values, nan=np.inf).clip(-50))])
    scalars = {
        "tau_int": means[lead].tau_int,
        "acceptance": history["accepted"].values.mean(),
        "failures": history["failed"].values.sum(),
        "trajectories": history.sizes["trajectory"],
        "force_evaluations": history["force_evaluations"].values.sum(dtype=float),
    }
    scalars |= {name: history.attrs.get(name, np.nan) for name in NUMBERS}
    scalars |= {name: str(history.attrs.get(name, "")) for name in WORDS}
    outline = [part.mean() for part in np.array_split(found[lead], min(OUTLINE, len(found[lead])))]
    cell = _averages(means | {"exp_delta_H": boltzmann}) | {"outline": (("stretch",), outline)}
    return cell | {name: ((), value) for name, value in scalars.items()}


def _trace(history: xr.Dataset) -> Cell:
    lines = history["trace_lines"].values
    cell: Cell = {
        name: (("trace_step",), history[name].values)
        for name in ("trace_trajectory", "trace_time", "trace_lambda")
    }
    return cell | {
        "trace_lines": (("trace_step", "line"), lines[:, :TRACED_LINES]),
        "trace_mean": (("trace_step",), lines.mean(axis=1, dtype=float)),
    }
