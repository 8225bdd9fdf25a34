"""Averages and diagnostics of one point of a scan, and of each of its runs."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, zip_longest

import numpy as np

from chmc_core.analyses.averages.bare_measure import measure_gradient
from chmc_core.analyses.averages.flags import flags_of_replicas, flags_of_run, flags_of_starts, labelled
from chmc_core.analyses.averages.moments import moment_series
from chmc_core.analyses.averages.series import Series, averages, source_of
from chmc_core.analyses.results import Cell, expanded
from chmc_core.campaign.run import Point
from chmc_core.statistics.gamma import Estimate, blocked, correlation, estimate, mean_of, means_of_columns
from chmc_core.statistics.measurement import Measurement
from chmc_core.storage.datasets import SEPARATOR
from chmc_core.storage.history import History
from chmc_core.theories.terms import LOOPS

OUTLINE = 40  # block means kept of each history, to see it at a glance
TRACED_LINES = 64
# The attributes of a history that are passed on to the dataset.
NUMBERS = ("seconds", "thermalisation_seconds", "thermalisation", "step_size", "steps", "overrelaxation")
WORDS = ("algorithm", "integrator", "code_version", "commit", "hardware", "libraries")


class Summary:
    """The summary of one point's histories: the `averages` over its replicas, and its `diagnostics`.

    `own` names the user-defined observables, which were measured once in `every` trajectories.
    """

    def __init__(
        self, point: Point, histories: Sequence[History], own: Sequence[str] = (), every: int = 1
    ) -> None:
        replicas = [Series(*pair, own, every) for pair in zip(point.runs, histories, strict=True)]
        # A chain that stopped before its cap has met its target.
        capped = any(len(replica) >= point.goal.trajectories for replica in replicas)
        target = point.goal.target_error if capped else None
        self.own_flags = [flags_of_run(replica, target) for replica in replicas]
        self.shared_flags = flags_of_replicas(replicas)

        means = _means(replicas)
        self.monitored = {name: means[name][0] for name in replicas[0].monitored}
        self.averages: Cell = {
            name: ((), mean_of(chains, source_of(replicas), found)) for name, (found, chains) in means.items()
        }
        self.averages |= _against_the_measure(replicas, self.averages)
        self._diagnostics: Cell = {
            "tau_int": ((), means[point.runs[0].leading][0].tau_int),
            "acceptance": ((), np.concatenate([replica.columns["accepted"] for replica in replicas]).mean()),
            "trajectories": ((), sum(map(len, replicas))),
        }
        self._diagnostics |= _of_each_run(replicas) | _loops(replicas) | _trace(histories[0])
        for name in own:
            self._diagnostics |= _components(name, replicas)

    @property
    def flags(self) -> str:
        """All reasons to doubt the point, as one text."""
        return SEPARATOR.join(labelled(self.own_flags, self.shared_flags))

    def diagnostics(self) -> Cell:
        """Return the flags, the results of the single runs, and the arrays that they recorded."""
        by_run = [SEPARATOR.join(own + self.shared_flags) for own in self.own_flags]
        return self._diagnostics | {"run_flags": (("replica",), by_run), "flags": ((), self.flags)}


def compare_starts(points: Sequence[Point], summaries: Sequence[Summary]) -> None:
    """Flag the points that differ only in their start, and yet disagree."""
    twins = defaultdict(list)
    for point, summary in zip(points, summaries, strict=True):
        twins[tuple(value for axis, value in point.coords.items() if axis != "start")].append(summary)
    for pair in (pair for group in twins.values() for pair in combinations(group, 2)):
        for summary in pair:
            summary.shared_flags += flags_of_starts(pair[0].monitored, pair[1].monitored)


def _means(replicas: Sequence[Series]) -> dict[str, tuple[Estimate, list[np.ndarray]]]:
    """Return each average by name, together with the series of each replica that it is the mean of."""
    estimates = averages(replicas, dict.fromkeys(name for replica in replicas for name in replica.values))
    means = {
        name: (found, [replica.values[name] for replica in replicas if name in replica.values])
        for name, found in estimates.items()
    }
    run = replicas[0].run
    if run.constraint_spec or np.isnan(estimates[run.leading].error):
        return means
    series = moment_series(means[run.theory.moments_of][1], run.volume) if run.theory.moments_of else {}
    for field in run.theory.histogrammed:
        # Of an even field, within one well.
        chains = [np.abs(chain) if field.even else chain for chain in means[field.name][1]]
        series[f"susceptibility_{field.name}"] = moment_series(chains, run.volume)["susceptibility"]
    return means | {name: (estimate(chains), chains) for name, chains in series.items()}


def _against_the_measure(replicas: Sequence[Series], measured: Cell) -> Cell:
    """Return the further results of a constrained point, or none for an unconstrained one.

    They are the bare measure's U′, U′ − U′_measure, and the correlations of U′ with other averages.
    """
    run = replicas[0].run
    if not (spec := run.constraint_spec):
        return {}
    bare = measure_gradient(run, run.target)
    cell: Cell = {f"{name}_measure": ((), x) for name, x in zip(spec.estimators, bare, strict=True)}
    cell["dU_minus_measure"] = (), measured[run.leading][1] - bare[0]
    for other in (["phi2"] if spec.one_loop else []) + list(spec.estimators[1:]):
        pair = ([replica.values[name] for replica in replicas] for name in (run.leading, other))
        cell[f"dU_{other.removeprefix('dU_')}_correlation"] = (), correlation(*pair)
    return cell


def _loops(replicas: Sequence[Series]) -> Cell:
    """Return the mean Polyakov loop along each direction, if all replicas have recorded it."""
    if not all(LOOPS in replica.columns for replica in replicas):
        return {}
    chains = blocked([replica.columns[LOOPS] for replica in replicas])
    return {LOOPS: (("loop_direction",), means_of_columns(chains))}


def _components(name: str, replicas: Sequence[Series]) -> Cell:
    """Return the average of each component of a user-defined array observable, as `<name>_each`.

    The result that is called `name` alone is the mean over these components.
    """
    dims, first = replicas[0].own[name]
    if not dims:
        return {}
    chains = blocked([replica.own[name][1].reshape(-1, first[0].size) for replica in replicas])
    return {f"{name}_each": (dims, means_of_columns(chains).reshape(*first.shape[1:]))}


def _of_each_run(replicas: Sequence[Series]) -> Cell:
    runs = [expanded(_of_one_run(replica)) for replica in replicas]
    names = dict.fromkeys(name for run in runs for name in run)
    cell: Cell = {
        f"run_{name}": (("replica",), [run.get(name, ((), np.nan))[1] for run in runs]) for name in names
    }
    leads = (replica.values[replica.run.leading] for replica in replicas)
    outlines = [[part.mean() for part in np.array_split(lead, min(OUTLINE, len(lead)))] for lead in leads]
    padded = np.transpose(list(zip_longest(*outlines, fillvalue=np.nan)))
    return cell | {"run_outline": (("replica", "stretch"), padded)}


def _of_one_run(series: Series) -> Cell:
    means, columns = {name: found for name, (found, _) in _means([series]).items()}, series.columns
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
    means["exp_delta_H"] = estimate([np.exp(-np.nan_to_num(columns["delta_H"], nan=np.inf).clip(-50))])
    cell: Cell = {
        name: ((), Measurement.independent(mean.value, mean.error, name)) for name, mean in means.items()
    }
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
