"""The work that a campaign still needs in an output folder. Finding it writes nothing."""

from collections.abc import Collection
from functools import cached_property
from pathlib import Path

from chmc_core.campaign import cost, registry
from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import Task, tasks
from chmc_core.runner import batches
from chmc_core.runner.records import Records
from chmc_core.runner.steps import WHOLE, Key
from chmc_core.storage.folder import Progress, RunFolder


class Backlog:
    """The unfinished runs (`tasks`) of these `scans` or of all, and the steps that are `stale`."""

    def __init__(self, campaign: Campaign, out: Path, scans: Collection[str] | None = None) -> None:
        self.campaign, self.out = campaign, out
        self.refining = [name for name in scans or campaign.scans if campaign.scans[name].refining]
        self.tasks = {
            n: task for n, task in tasks(campaign, scans).items() if not RunFolder(out, task.run).meets(task)
        }
        progress = {name: RunFolder(out, task.run).progress() for name, task in self.tasks.items()}
        replays = {name: RunFolder(out, task.run).to_replay(task) for name, task in self.tasks.items()}
        self.replays = {name: probes for name, probes in replays.items() if probes}
        self.measured = {name: 0 if replays[name] else saved.measured for name, saved in progress.items()}
        self.seconds = {n: _seconds(task, progress[n], self.measured[n]) for n, task in self.tasks.items()}
        self.unfinished_scans = {
            *self.refining,
            *(scan for task in self.tasks.values() for scan in task.scans),
        }

    @cached_property
    def records(self) -> Records:
        """What the steps were made from."""
        return Records(self.campaign, self.out)

    @cached_property
    def stale(self) -> list[Key]:
        """The steps whose results are missing or out of date."""
        return self.records.stale(self.unfinished_scans)

    def analysed_scans(self) -> list[str]:
        """Return the scans whose datasets are current."""
        return [name for name in self.campaign.scans if ("write_dataset", name) not in self.stale]

    def batches(self, limit: float, mixes_scans: bool = False) -> list[batches.Batch]:
        """Share the runs among jobs of up to `limit` seconds. A longer run has a job to itself.

        Scans are kept apart unless it `mixes_scans`, so that a run holds up no other scan's analysis.
        """
        timed = zip(self.tasks.values(), self.seconds.values(), strict=True)
        return batches.batch(timed, limit, lambda task: None if mixes_scans else frozenset(task.scans))

    def step_seconds(self, rule: str, name: str) -> float:
        """Return an estimate of a step's CPU time."""
        reads_runs = rule in registry.ANALYSES and registry.ANALYSES[rule].reads_runs
        runs = (
            [(run, point.goal) for point in self.campaign.points(name) for run in point.runs]
            if reads_runs
            else []
        )
        panels = len(self.campaign.figures[name].panels) if rule == "draw_figure" else 0
        return cost.step_seconds(rule, runs, len(self.campaign.scans) if name == WHOLE else 1, panels)


def _seconds(task: Task, progress: Progress, done: int) -> float:
    lengths = (
        progress.length_for(g) or cost.likely_length(task.run, g, progress.forecast) for g in task.goals
    )
    length = max(lengths)
    return cost.seconds(task.run, length, done) + cost.probe_seconds(task, length - done)
