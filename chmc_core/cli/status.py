"""`chmc status`: what is done, running and flagged. It writes nothing, so it is safe beside `chmc run`."""

from collections import Counter
from pathlib import Path

from chmc_core.campaign import load
from chmc_core.campaign.run import Point
from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import Task, tasks
from chmc_core.cli.paths import RESULTS, SNAPSHOT, output_folder
from chmc_core.cli.text import print_list, print_table
from chmc_core.errors import ChmcError, StorageError
from chmc_core.storage import read_history
from chmc_core.storage.files import is_locked
from chmc_core.storage.folder import RunFolder

STATES = ("done", "running", "paused", "waiting", "failed")


def status(source: Path | None, out: Path | None) -> None:
    if source and not source.is_dir():
        campaign = load(source)
        _show(campaign, output_folder(campaign.name, out))
        return
    given = source or out
    candidates = [given] if given else [Path(), *sorted(RESULTS.glob("*"))]
    folders = [folder for folder in candidates if (folder / SNAPSHOT).exists()]
    if not folders:
        raise ChmcError(f"no campaign has been run in {given or RESULTS}; name its file or its output folder")
    for folder in folders:
        _show(load(folder / SNAPSHOT), folder)


def _show(campaign: Campaign, out: Path) -> None:
    states = {name: _state(task, out) for name, task in tasks(campaign).items()}
    rows: list[list[object]] = [["scan", *STATES, "flagged"]]
    flagged = []
    for name in campaign.scans:
        points = campaign.points(name)
        counts = Counter(states[run.id][0] for point in points for run in point.runs)
        done = [point for point in points if all(states[run.id][0] == "done" for run in point.runs)]
        axes = campaign.scans[name].varying_axes()
        found = [
            " ".join([name, *(f"{axis}={point.coords[axis]}" for axis in axes)]) + f": {flags}"
            for point in done
            if (flags := _flags(point, out))
        ]
        rows.append([name, *(counts[state] for state in STATES), len(found)])
        flagged += found
    print(f"{campaign.name}, in {out}")
    print_table(rows)
    for shown in ("running", "paused", "failed"):
        lines = [f"{name}: {detail}" for name, (state, detail) in states.items() if state == shown]
        print_list(shown.capitalize(), lines, limit=None)
    print_list("Flagged points", flagged, limit=None)


def _state(task: Task, out: Path) -> tuple[str, str]:
    folder = RunFolder(out, task.run)
    if folder.meets(task.goals):
        return "done", ""
    progress = folder.progress()
    saved = f"{progress.measured} of {task.trajectories} trajectories saved"
    if is_locked(folder.lock):
        return "running", saved
    if failure := folder.failure(task.goals):
        return "failed", failure
    return "paused" if progress.checkpoints else "waiting", saved


def _flags(point: Point, out: Path) -> str:
    from chmc_core.analysis.flags import flags

    try:
        histories = [read_history(out, run, point.goal) for run in point.runs]
        return "; ".join(flags(histories, point.goal.target_error))
    except StorageError as error:
        return str(error)
