"""`chmc status`: what is done, running and flagged. It writes nothing, so it is safe beside `chmc run`."""

from collections import Counter
from pathlib import Path

from chmc_core.campaign.loader import load
from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import Task, tasks
from chmc_core.cli.results import Results
from chmc_core.cli.text import print_list, print_refining, print_table, size
from chmc_core.errors import ChmcError, StorageError
from chmc_core.runner import heartbeats
from chmc_core.runner.attachments import read_snapshot
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.claims import present_source, source_of
from chmc_core.runner.paths import RESULTS, SNAPSHOT, output_folder
from chmc_core.runner.refinement import refined
from chmc_core.runner.unused import unused
from chmc_core.storage.folder import RunFolder

STATES = ("done", "running", "paused", "waiting", "failed")


def status(source: Path | None, out: Path | None) -> None:
    """Show the campaign of this file or folder, or every campaign under results/."""
    if source and not source.is_dir():
        campaign = load(source)
        out = output_folder(campaign.name, out)
        _show(campaign, source_of(source, out), out)
        return
    given = source or out
    candidates = [given] if given else [Path(), *sorted(RESULTS.glob("*"))]
    folders = [folder for folder in candidates if (folder / SNAPSHOT).exists()]
    if not folders:
        raise ChmcError(f"no campaign has been run in {given or RESULTS}; name its file or its output folder")
    for folder in folders:
        _show(read_snapshot(folder).campaign, present_source(folder), folder)


def _show(campaign: Campaign, source: str, out: Path) -> None:
    leftovers, campaign = unused(campaign, source, out), refined(campaign, out)
    backlog, live = Backlog(campaign, out), {heartbeat.run: heartbeat for heartbeat in heartbeats.listen(out)}
    states = dict.fromkeys(tasks(campaign), ("done", ""))
    states |= {name: _state(task, out, live.get(name)) for name, task in backlog.tasks.items()}
    results = Results(campaign, out, backlog.analysed_scans())
    rows: list[list[object]] = [["scan", *STATES, "flagged"]]
    for name in campaign.scans:
        ids = {run.id for point in campaign.simulated_points(name) for run in point.runs}
        counts = Counter(states[run][0] for run in ids)
        # While jobs are running, the histories are left alone: the analysis will read them soon.
        if name not in results.flagged and not live:
            results.add_flags(campaign, name, _flags(campaign, name, backlog))
        flagged = len(results.flagged[name]) if name in results.flagged else "?"
        rows.append([name, *(counts[state] for state in STATES), flagged])
    print(f"{campaign.name}, in {out}")
    print_table(rows)
    for shown in ("running", "paused", "failed"):
        lines = [f"{name}: {detail}" for name, (state, detail) in states.items() if state == shown]
        print_list(shown.capitalize(), lines, limit=None)
    results.show(limit=None)
    print_refining(backlog.refining)
    if waiting := [name for name in campaign.scans if name not in backlog.analysed_scans()]:
        print(f"Not analysed yet, or out of date: {', '.join(waiting)}")
    if leftovers:
        runs = sum(bool(item.run_folder) for item in leftovers)
        print(
            f"Not asked for by any scan: {size(sum(item.size for item in leftovers))} of disk (runs: {runs}, "
            f"outputs: {len(leftovers) - runs}). `chmc clean` lists these files, and offers to delete them."
        )


def _state(task: Task, out: Path, heartbeat: heartbeats.Heartbeat | None) -> tuple[str, str]:
    folder = RunFolder(out, task.run)
    if heartbeat:
        return "running", str(heartbeat)
    if failure := folder.failure(task.goals):
        return "failed", failure
    progress = folder.progress()
    return (
        "paused" if progress.checkpoints else "waiting",
        f"{progress.measured} of {task.trajectories} trajectories saved",
    )


def _flags(campaign: Campaign, name: str, backlog: Backlog) -> list[str]:
    """Of each point of a scan that has no current dataset, from the histories of those that are done."""
    points, scan = campaign.points(name), campaign.scans[name]
    done = [i for i, point in enumerate(points) if not any(run.id in backlog.tasks for run in point.runs)]
    flags = [""] * len(points)
    if not done:
        return flags
    from chmc_core.analyses.averages.point import Summary, compare_starts
    from chmc_core.runner.goals import read_history

    summaries = {}
    for i in done:
        try:
            histories = [read_history(backlog.out, run, points[i].goal) for run in points[i].runs]
            summaries[i] = Summary(points[i], histories, scan.observables, scan.measure_every)
        except StorageError as error:
            flags[i] = str(error)
    compare_starts([points[i] for i in summaries], list(summaries.values()))
    return [summaries[i].flags if i in summaries else text for i, text in enumerate(flags)]
