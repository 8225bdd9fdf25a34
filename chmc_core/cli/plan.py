"""`chmc plan`: what a campaign would run, and at roughly what cost. It writes nothing."""

from collections.abc import Collection
from pathlib import Path

from chmc_core.campaign import cost, load
from chmc_core.campaign.tasks import Task, tasks
from chmc_core.cli.paths import output_folder
from chmc_core.cli.text import duration, print_table, size
from chmc_core.storage.folder import RunFolder


def plan(campaign_file: Path, out: Path | None) -> None:
    campaign = load(campaign_file)
    out = output_folder(campaign.name, out)
    work = tasks(campaign)
    seconds = {name: _remaining_seconds(task, out) for name, task in work.items()}

    def row(title: str, names: Collection[str]) -> list[object]:
        sizes = [(work[name].run, work[name].trajectories) for name in names]
        return [
            title,
            len(names),
            sum(seconds[name] > 0 for name in names),
            duration(sum(seconds[name] for name in names)),
            duration(max(seconds[name] for name in names)),
            size(max(cost.memory_bytes(*item) for item in sizes)),
            size(sum(cost.disk_bytes(*item) for item in sizes)),
        ]

    scans = {
        name: [run.id for point in campaign.points(name) for run in point.runs] for name in campaign.scans
    }
    print(f"{campaign.name}, into {out}")
    header = ["scan", "runs", "to run", "core time", "longest run", "memory per run", "disk"]
    print_table([header, *(row(name, runs) for name, runs in scans.items()), row("total", work)])
    print("Times are rough estimates for what is still to run, without compilation and analysis.")
    if sum(map(len, scans.values())) > len(work):
        print("Runs that several scans share count once in the total.")
    if any(scan.target_error for scan in campaign.scans.values()):
        print("Runs with a target_error are counted at their cap.")


def _remaining_seconds(task: Task, out: Path) -> float:
    folder = RunFolder(out, task.run)
    if folder.meets(task.goals):
        return 0
    return cost.seconds(task.run, task.trajectories, done=folder.progress().measured)
