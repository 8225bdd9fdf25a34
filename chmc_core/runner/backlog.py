"""The work that a campaign still needs in an output folder. Finding it writes nothing."""

import os
from collections.abc import Collection
from pathlib import Path

from chmc_core.campaign import cost
from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import Task, tasks
from chmc_core.runner import batches
from chmc_core.runner.options import Options
from chmc_core.runner.receipts import Receipts
from chmc_core.runner.steps import Key, Step, steps
from chmc_core.storage.folder import Progress, RunFolder


class Backlog:
    """The unfinished runs (`tasks`) and the stale `steps` that these targets need, or that anything needs.

    `stale` has all stale steps whatever the targets, and `receipts` the file that stands for each step.
    """

    def __init__(self, campaign: Campaign, out: Path, targets: Collection[str] = ()) -> None:
        self.campaign, self.out = campaign, out
        everything = tasks(campaign)
        unfinished = {name for name, t in everything.items() if not RunFolder(out, t.run).meets(t)}
        waiting = {scan for name in unfinished for scan in everything[name].scans}
        self.receipts, self.stale = Receipts(campaign, out).wanted(waiting)

        scans, wanted = _needed(campaign, out, targets)
        self.scans = [name for name in campaign.scans if name in scans]
        self.refining = [name for name in self.scans if campaign.scans[name].refining]
        self.steps = [step for step in self.stale if step.key in wanted]
        self.tasks = {n: task for n, task in everything.items() if n in unfinished and task.scans & scans}
        progress = {name: RunFolder(out, task.run).progress() for name, task in self.tasks.items()}
        replays = {name: RunFolder(out, task.run).to_replay(task) for name, task in self.tasks.items()}
        self.replays = {name: probes for name, probes in replays.items() if probes}
        self.measured = {name: 0 if replays[name] else saved.measured for name, saved in progress.items()}
        self.seconds = {n: _seconds(task, progress[n], self.measured[n]) for n, task in self.tasks.items()}

    def analysed_scans(self) -> list[str]:
        """Return the scans whose datasets are current."""
        stale = {step.name for step in self.stale if step.rule == "write_dataset"}
        return [name for name in self.campaign.scans if name not in stale]

    def local_batches(self, cores: int) -> list[batches.Batch]:
        """Share the runs among jobs. Scans are kept apart, so a failing run holds up no other's analysis."""
        limit = batches.local_limit(sum(self.seconds.values()), cores)
        timed = zip(self.tasks.values(), self.seconds.values(), strict=True)
        return batches.batch(timed, limit, lambda task: frozenset(task.scans))

    def cluster_batches(self, limit: float) -> list[batches.Batch]:
        """Share the runs among jobs of up to `limit` seconds. A longer run has a job to itself."""
        return batches.batch(zip(self.tasks.values(), self.seconds.values(), strict=True), limit)

    def jobs(self, local_cores: int | None, options: Options) -> dict[str, batches.Batch]:
        """Return the batches by the name of their job: for so many cores here, or for a cluster if None."""
        if local_cores:
            found = self.local_batches(local_cores)
        else:
            found = self.cluster_batches(60 * min(options.pack_runtime, options.max_runtime / 4))
        return {batch.name(self.out): batch for batch in found}

    def step_seconds(self, step: Step) -> float:
        """Return an estimate of a step's CPU time."""
        points = self.campaign.points(step.name) if step.reads_runs else []
        runs = [(run, point.goal) for point in points for run in point.runs]
        panels = len(self.campaign.figures[step.name].panels) if step.rule == "draw_figure" else 0
        return cost.step_seconds(step.rule, runs, len(step.scans), panels)


def runs_target(scan: str) -> str:
    """Return the target that stands for the simulations of one scan."""
    return f"runs/{scan}"


def named_targets(campaign: Campaign) -> dict[str, Step]:
    """Return the step behind each target: every public file, and each figure and table by its name."""
    every = steps(campaign).values()
    by_file = {path: step for step in every for path in step.public_files}
    return by_file | {step.name: step for step in every if step.rule in ("draw_figure", "write_table")}


def _seconds(task: Task, progress: Progress, done: int) -> float:
    lengths = (
        progress.length_for(g) or cost.likely_length(task.run, g, progress.forecast) for g in task.goals
    )
    length = max(lengths)
    return cost.seconds(task.run, length, done) + cost.probe_seconds(task, length - done)


def _needed(campaign: Campaign, out: Path, targets: Collection[str]) -> tuple[set[str], set[Key]]:
    """The scans and the steps behind the targets. An unknown target may need them all."""
    every, by_name = steps(campaign), named_targets(campaign)
    only_runs = {runs_target(scan): [scan] for scan in campaign.scans} | {"runs": list(campaign.scans)}
    names = {os.path.relpath(out / target, out) for target in targets}
    if not names or names - by_name.keys() - only_runs.keys():
        return set(campaign.scans), set(every)
    wanted = {by_name[name].key for name in names & by_name.keys()}
    for key in reversed(every):
        if key in wanted:
            wanted.update(every[key].needs)
    scans = {scan for name in names & only_runs.keys() for scan in only_runs[name]}
    return scans | {scan for key in wanted for scan in every[key].scans}, wanted
