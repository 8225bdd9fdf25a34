"""Rough costs of a run, for `chmc plan`, the memory limit and cluster requests. Every constant is here."""

import time
from collections.abc import Collection, Iterable
from math import ceil, prod
from typing import NamedTuple

from chmc_core.campaign.run import CONFIGURATIONS, Goal, Run
from chmc_core.campaign.tasks import Task
from chmc_core.simd.layout import Lanes
from chmc_core.theories import THEORIES
from chmc_core.theories.definition import Definition
from chmc_core.theories.own import theory_of

# Times are CPU seconds on a machine that takes this long over the loop in `pace`.
LOOP_SECONDS = 0.02
UPDATE_SECONDS = 0.13e-3
NARROW_LANES_EXPONENT = 0.5
PURE_HMC_FACTOR = 1.5
SWEEP_FACTOR = 0.17  # of an update, for each sweep beyond the usual
TUNED_SWEEPS = 9  # where a slow quantity chooses them
REACH_OF_USUAL_COST = 8  # beyond which an update costs in proportion to its reach
SMEARING_FACTOR = 0.1  # of an update, for each step
SHOTS_FACTOR, GAUGE_SHOTS_FACTOR = 3.0, 15.0  # by which its shots make a run dearer
USUAL_STEPS = 10  # of the trajectories that the link costs were measured on
THERMALISATION = 200
SAVE_SECONDS = 0.05
PROBE_CALL_SECONDS, PROBE_LINK_SECONDS = 1e-3, 100e-9
NOISE = 25.0  # error² × trajectories × Ω of U′, in a typical run
SHORTEST_TO_TARGET = 500
UNCERTAINTY = 2.5  # the factor by which an estimate may be off, either way
MOST_ROUNDS = 25  # of a refinement, each of which is a workflow of its own

WORKFLOW_SECONDS = 4.0
JOB_SECONDS = 1.2
STOPPING_SECONDS = 2.0  # to import what judges a target error
CONSTRAINT_COMPILE_SECONDS = 3.0
IMPORT_SECONDS = 3.0  # once, for all the steps after the simulations
STEP_SECONDS = {"draw_scan": 1.5, "draw_figure": 0.5, "write_report": 0.8}
USUAL_STEP_SECONDS = 0.4
PANEL_SECONDS, SCAN_SECONDS, RUN_SECONDS, ROW_SECONDS = 0.5, 0.05, 0.08, 1e-5

BASE_BYTES = 200e6
LINK_BYTES = 170  # of SU(2), with its momenta, copies and random numbers
HISTORY_COPIES = 3  # held in memory while a file is written
FILE_BYTES = 100e3

SPARE_MINUTES = 10
SPARE_BYTES = 600e6  # the compiler, and the analysis that judges a target error


def seconds(run: Run, trajectories: int, done: int = 0) -> float:
    """Return the core time to go from `done` measured trajectories to `trajectories`."""
    link = run.theory.cost.link_seconds
    narrow = run.most_lanes / prod(run.lanes)
    update = UPDATE_SECONDS + narrow**NARROW_LANES_EXPONENT * link * run.links
    if run.algorithm == "hmc":
        update *= PURE_HMC_FACTOR
    else:
        usual = run.constraint_spec.overrelaxation if run.constraint_spec else 4 if run.theory.compact else 2
        tuned = TUNED_SWEEPS if any(observable.levels for observable in run.theory.observables) else usual
        update *= 1 + SWEEP_FACTOR * max(
            0, (tuned if run.overrelaxation is None else run.overrelaxation) - usual
        )
    update *= max(1, run.reach / REACH_OF_USUAL_COST)
    update *= 1 + SMEARING_FACTOR * max(run.smearing, default=0)
    steps = run.steps or ((run.trajectory_length or 1) / run.step_size if run.step_size else 0)
    update *= max(1, steps / USUAL_STEPS)
    if run.shots:
        update *= GAUGE_SHOTS_FACTOR if run.theory.has_links else SHOTS_FACTOR
    thermalisation = THERMALISATION if run.thermalisation is None else run.thermalisation
    return SAVE_SECONDS + update * (max(0, trajectories - done) + (0 if done else thermalisation))


def likely_length(run: Run, goal: Goal, forecast: int = 0) -> int:
    """Return a guess of the chain's final length. `forecast` is from its own history, if it has one."""
    if not goal.target_error:
        return goal.trajectories
    typical = max(SHORTEST_TO_TARGET, NOISE / run.volume / max(goal.target_error, 1e-100) ** 2)
    return round(min(forecast or typical, goal.trajectories))


class KernelSet(NamedTuple):
    """What decides which compiled code a run needs. Runs that agree in all of it share their kernels."""

    model: str | Definition  # the name of a built-in model, or an own theory
    lanes: Lanes
    dimensions: int
    constraint: str
    algorithm: str
    unitary_gauge: bool


def kernel_set(run: Run) -> KernelSet:
    """Return what decides which compiled code this run needs."""
    return KernelSet(
        run.definition or run.model,
        run.lanes,
        len(run.lattice),
        run.constraint,
        run.algorithm,
        run.unitary_gauge,
    )


def compile_seconds(sets: Collection[KernelSet]) -> float:
    """Return the time to compile these kernels. Theories share a module's code for the same kind of field."""
    modules: dict[tuple, float] = {}
    for kernels in sets:
        theory = THEORIES[kernels.model] if isinstance(kernels.model, str) else theory_of(kernels.model)
        types = theory.definition or theory.fields[-1].kind, kernels.lanes, kernels.dimensions
        modules[theory.kernels.partition(":")[0], *types] = theory.cost.compile_seconds
        if spec := theory.constraint(kernels.constraint):
            modules[spec.kernels.partition(":")[0], *types] = CONSTRAINT_COMPILE_SECONDS
    return sum(modules.values())


def start_seconds(batches: Collection[Collection[Task]], steps: int) -> float:
    """Return the time to start the workflow, its simulation jobs, and so many steps after them."""
    judged = sum(any(goal.target_error for task in batch for goal in task.goals) for batch in batches)
    once = (WORKFLOW_SECONDS if batches or steps else 0) + (IMPORT_SECONDS if steps else 0)
    return once + JOB_SECONDS * len(batches) + STOPPING_SECONDS * judged


def refinement_seconds(lines: Collection[Run], budget: int, runs: int) -> float:
    """Return the time of a refinement that spends `budget` trajectories in so many runs on each line."""
    sampling = sum(seconds(run, budget) + runs * (seconds(run, 0) + RUN_SECONDS) for run in lines)
    return sampling + MOST_ROUNDS * (STOPPING_SECONDS + 2 * JOB_SECONDS)


def step_seconds(rule: str, runs: Iterable[tuple[Run, Goal]], scans: int, panels: int) -> float:
    """Return the time of one step that reads these runs and so many scans, and draws so many panels."""
    reading = sum(RUN_SECONDS + ROW_SECONDS * likely_length(run, goal) for run, goal in runs)
    return (
        STEP_SECONDS.get(rule, USUAL_STEP_SECONDS) + PANEL_SECONDS * panels + SCAN_SECONDS * scans + reading
    )


def pace() -> float:
    """Return how much longer this machine takes than the one behind these constants."""
    times = []
    for _ in range(5):
        began = time.process_time()
        sorted(str(n * n) for n in range(100_000))
        times.append(time.process_time() - began)
    return min(times) / LOOP_SECONDS


def history_bytes(run: Run, trajectories: int) -> float:
    """Return the size of the measurements of so many trajectories."""
    correlators = (
        0 if run.constraint_spec else sum(o.components for o in run.theory.operators) * run.lattice[0]
    )
    correlators *= 1 + len(run.smearing)
    traced = run.trace * (run.steps or USUAL_STEPS) * run.volume
    return 8 * (
        (16 + correlators + (run.constraint_spec.variates if run.constraint_spec else 0)) * trajectories
        + traced
    )


def memory_bytes(run: Run, trajectories: int) -> float:
    """Return the peak memory of a job that simulates this run."""
    link = LINK_BYTES * max(1, run.theory.cost.link_bytes / 32)
    return BASE_BYTES + link * run.links + HISTORY_COPIES * history_bytes(run, trajectories)


def disk_bytes(run: Run, trajectories: int) -> float:
    """Return the size of the history, and of the checkpoint with the fields and a second copy of it."""
    return FILE_BYTES + run.theory.cost.link_bytes * run.links + 2 * history_bytes(run, trajectories)


def probe_seconds(task: Task, trajectories: int) -> float:
    """Return a guess of the time for own observables and saved files. A user's function may take any time."""
    each = PROBE_CALL_SECONDS + PROBE_LINK_SECONDS * task.run.links
    return sum(each * max(0, min(trajectories, probe.until)) / probe.every for probe in task.probes.values())


def task_disk_bytes(task: Task) -> float:
    """Return the disk space of a run, with its saved configurations."""
    saved = probe.until / probe.every if (probe := task.probes.get(CONFIGURATIONS)) else 0
    # A file holds whole matrices, where a checkpoint has the independent half.
    return disk_bytes(task.run, task.trajectories) + saved * (
        FILE_BYTES / 5 + 2 * task.run.theory.cost.link_bytes * task.run.links
    )


def requested_minutes(estimate: float, attempt: int = 1) -> int:
    """Return a job's wall time: twice the estimate, doubled for each failed attempt, and time to compile."""
    return ceil(2 ** min(attempt, 20) * estimate / 60) + SPARE_MINUTES


def requested_megabytes(run: Run, trajectories: int, attempt: int = 1) -> int:
    """Return a job's memory, with a quarter more for each failed attempt in case that was the cause."""
    return ceil((1 + min(attempt - 1, 3) / 4) * (memory_bytes(run, trajectories) + SPARE_BYTES) / 1e6)


def megabytes_to_analyse(runs: Iterable[tuple[Run, Goal]]) -> int:
    """Return the memory of an analysis that holds a few copies of the histories of these runs."""
    histories = sum(history_bytes(run, likely_length(run, goal)) for run, goal in runs)
    return ceil((BASE_BYTES + SPARE_BYTES + HISTORY_COPIES * histories) / 1e6)
