"""Averages and diagnostics of one point of a scan, and of each of its runs."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from chmc_core.analysis.cells import SEPARATOR, Cell, measured, stack
from chmc_core.analysis.flags import flags_of_replicas, flags_of_run, flags_of_starts, labelled
from chmc_core.analysis.gamma import Estimate, blocked, correlation, estimate
from chmc_core.analysis.history import Series, averages
from chmc_core.analysis.kernel import ratio
from chmc_core.analysis.measure import measure_gradient
from chmc_core.analysis.moments import moments
from chmc_core.campaign.run import Point
from chmc_core.storage.history import History
from chmc_core.theories.terms import LOOPS

OUTLINE = 40  # block means kept of each history, to see it at a glance
TRACED_LINES = 64
NUMBERS = ("seconds", "thermalisation_seconds", "thermalisation", "step_size", "steps", "overrelaxation")
WORDS = ("algorithm", "integrator", "code_version", "commit", "hardware", "libraries")


class Summary:
    """All that is kept of a point's histories. Only a reweighting needs the `samples` for long."""

    def __init__(
        self, point: Point, histories: Sequence[History], own: Sequence[str] = (), every: int = 1
    ) -> None:
        run = point.runs[0]
        replicas = [Series(*pair, own, every) for pair in zip(point.runs, histories, strict=True)]
        means = _means(replicas)
        # A chain that stopped before its cap has met its target.
        capped = any(len(replica) >= point.goal.trajectories for replica in replicas)
        self.own = [
            flags_of_run(replica, point.goal.target_error if capped else None) for replica in replicas
        ]
        self.shared = flags_of_replicas(replicas)
        self.samples = [replica.values for replica in replicas]
        self.monitored = {name: means[name] for name in replicas[0].monitored}

        cell = _averages(means) | {
            "tau_int": ((), means[run.leading].tau_int),
            "acceptance": ((), np.concatenate([replica.columns["accepted"] for replica in replicas]).mean()),
            "trajectories": ((), sum(map(len, replicas))),
        }
        if run.constraint_spec and run.phi is not None:
            bare = measure_gradient(run, run.phi)
            cell |= {name: ((), x) for name, x in zip(("dU_measure", "dU_im_measure"), bare, strict=False)}
            cell |= measured("dU_minus_measure", (), means["dU"].value - bare[0], means["dU"].error)
            cell |= ratio(run, means["dU"].value - bare[0], means["dU"].error) if run.wave else {}
            for other in ["phi2"] * bool(run.constraint_spec.one_loop) + ["dU_im"] * bool(
                run.constraint_spec.plane
            ):
                pair = ([replica.values[name] for replica in replicas] for name in ("dU", other))
                cell[f"dU_{other.removeprefix('dU_')}_correlation"] = (), correlation(*pair)
        cell |= _loops(replicas)
        for name in own:
            cell |= _components(name, replicas)
        runs = stack([_run(replica) for replica in replicas], {"replica": len(replicas)})
        self._cell = {f"run_{name}": item for name, item in runs.items()} | cell | _trace(histories[0])

    @property
    def flags(self) -> str:
        return SEPARATOR.join(labelled(self.own, self.shared))

    def cell(self) -> Cell:
        by_run = [SEPARATOR.join(own + self.shared) for own in self.own]
        return self._cell | {"run_flags": (("replica",), by_run), "flags": ((), self.flags)}


def compare_starts(points: Sequence[Point], summaries: Sequence[Summary]) -> None:
    """Flag the points that differ only in their start, and yet disagree."""
    twins = defaultdict(list)
    for point, summary in zip(points, summaries, strict=True):
        twins[tuple(value for axis, value in point.coords.items() if axis != "start")].append(summary)
    for pair in (pair for pair in twins.values() if len(pair) == 2):
        for summary in pair:
            summary.shared += flags_of_starts(pair[0].monitored, pair[1].monitored)


def _means(replicas: Sequence[Series]) -> dict[str, Estimate]:
    means = averages(replicas, dict.fromkeys(name for replica in replicas for name in replica.values))
    run = replicas[0].run
    if run.constraint_spec or np.isnan(means[run.leading].error):
        return means
    if run.theory.moments_of:
        means |= moments([replica.values[run.theory.moments_of] for replica in replicas], run.volume)
    for field in run.theory.histogrammed:
        # Of an even field, within one well.
        chains = [np.abs(r.values[field.name]) if field.even else r.values[field.name] for r in replicas]
        means[f"susceptibility_{field.name}"] = moments(chains, run.volume)["susceptibility"]
    return means


def _loops(replicas: Sequence[Series]) -> Cell:
    """The Polyakov loop of each direction, if the runs have recorded it."""
    if not all(LOOPS in replica.columns for replica in replicas):
        return {}
    chains = blocked([replica.columns[LOOPS] for replica in replicas])
    found = np.array([estimate([chain[:, mu] for chain in chains]) for mu in range(4)])
    return measured(LOOPS, ("loop_direction",), *found.T[:2])


def _components(name: str, replicas: Sequence[Series]) -> Cell:
    """Of an own observable that is an array. Its name alone stands for their mean."""
    dims, first = replicas[0].own[name]
    if not dims:
        return {}
    chains = blocked([replica.own[name][1].reshape(-1, first[0].size) for replica in replicas])
    found = np.array([estimate([chain[:, k] for chain in chains]) for k in range(first[0].size)])
    return measured(f"{name}_each", dims, *(part.reshape(first.shape[1:]) for part in found.T[:2]))


def _averages(means: dict[str, Estimate]) -> Cell:
    return {k: v for name, mean in means.items() for k, v in measured(name, (), *mean[:2]).items()}


def _run(series: Series) -> Cell:
    means, columns, lead = _means([series]), series.columns, series.values[series.run.leading]
    boltzmann = estimate([np.exp(-np.nan_to_num(columns["delta_H"], nan=np.inf).clip(-50))])
    scalars = {
        "id": series.run.id,
        "tau_int": means[series.run.leading].tau_int,
        "acceptance": columns["accepted"].mean(),
        "failures": columns["failed"].sum(),
        "trajectories": len(series),
        "force_evaluations": columns["force_evaluations"].sum(dtype=float),
    }
    scalars |= {name: series.attributes.get(name, np.nan) for name in NUMBERS}
    scalars |= {name: str(series.attributes.get(name, "")) for name in WORDS}
    outline = [part.mean() for part in np.array_split(lead, min(OUTLINE, len(lead)))]
    cell = _averages(means | {"exp_delta_H": boltzmann}) | {"outline": (("stretch",), outline)}
    return cell | {name: ((), value) for name, value in scalars.items()}


def _trace(history: History) -> Cell:
    if "trace_lines" not in history.variables:
        return {}
    dims, lines = history.variables["trace_lines"]
    cell: Cell = {
        name: history.variables[name] for name in ("trace_trajectory", "trace_time", "trace_lambda")
    }
    return cell | {
        "trace_lines": (dims, lines[:, :TRACED_LINES]),
        "trace_mean": (dims[:1], lines.mean(axis=1, dtype=float)),
    }
