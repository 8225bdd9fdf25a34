"""One simulation task for each distinct run, however many scans ask for it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from math import gcd, inf
from typing import TYPE_CHECKING

from chmc_core.campaign.run import Goal, Probe, Run

if TYPE_CHECKING:
    from chmc_core.campaign.schema import Campaign


@dataclass
class Task:
    """The simulation of one run, with the combined demands of all scans that ask for it."""

    run: Run
    goals: set[Goal] = field(default_factory=set)
    threads: int = 1
    checkpoint_seconds: float = inf
    probes: dict[str, Probe] = field(default_factory=dict)
    # Beside the copy of the campaign.
    plugins: list[str] = field(default_factory=list)
    start_file: str | None = None
    scans: set[str] = field(default_factory=set)
    title: str = ""  # for people: its place in the first of them

    @property
    def trajectories(self) -> int:
        """The largest number of measured trajectories that any of the task's goals may need."""
        return max(goal.trajectories for goal in self.goals)


def tasks(campaign: "Campaign", scans: Collection[str] | None = None) -> dict[str, Task]:
    """Return one task for each distinct run of these `scans`, or of the whole campaign, by run id."""
    found: dict[str, Task] = {}
    for name, scan in campaign.scans.items():
        if scans is not None and name not in scans:
            continue
        probes, on_the_grid = campaign.probes(name), len(campaign.points(name))
        for place, point in enumerate(campaign.simulated_points(name)):
            is_a_check = place >= on_the_grid
            for run in point.runs:
                title = campaign.title_of(name, point)
                if scan.replicas > 1:
                    title += f" replica={run.replica}"
                if is_a_check:
                    title += (
                        " (shots)"
                        if run.shots
                        else f" (beside the grid, on {'x'.join(map(str, run.lattice))})"
                    )
                task = found.setdefault(run.id, Task(run, title=title))
                task.scans.add(name)
                for key, probe in () if is_a_check else probes.items():
                    _, every, until = task.probes.get(key, probe)
                    task.probes[key] = Probe(probe.code, gcd(probe.every, every), max(probe.until, until))
                if scan.observables:
                    task.plugins = [plugin.copy_name for plugin in campaign.plugins]
                task.start_file = scan.start_file.copy_name if scan.start_file and run.start_file else None
                task.goals.add(point.goal)
                task.threads = max(task.threads, scan.threads)
                task.checkpoint_seconds = min(task.checkpoint_seconds, scan.checkpoint_seconds)
    return found
