"""The closing words of `chmc run`."""

from pathlib import Path

from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import tasks
from chmc_core.cli.results import Results
from chmc_core.cli.text import MAX_LISTED, print_list
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.paths import MESSAGES
from chmc_core.storage.folder import RunFolder


def summarise(campaign: Campaign, out: Path, outcome: str, began: float) -> None:
    """Print the results, or what went wrong since the time `began`."""
    backlog, count = Backlog(campaign, out), len(tasks(campaign))
    print(f"\n{campaign.name}: {count - len(backlog.tasks)} of {count} runs are finished.")
    messages = list(dict.fromkeys(_lines_since(out / MESSAGES, began)))
    print_list("Messages of the jobs", messages, limit=None)
    if outcome != "success":
        reasons = {name: RunFolder(out, task.run).failure(task.goals) for name, task in backlog.tasks.items()}
        print_list("Failed runs", [f"{name}: {reason}" for name, reason in reasons.items() if reason])
        print_list("Messages of the other steps", others := _messages(out, began))
        if outcome == "failure" and not (messages or others or any(reasons.values())):
            print(
                "No job left a message. If no reason stands above, one may have been killed (out of memory?)."
            )
        cause = "Stopped" if outcome == "stopped" else "Not every step succeeded; see above"
        print(f"{cause}. The same command continues from what is saved in {out}.")
        return
    results = Results(campaign, out, backlog.analysed_scans())
    results.show(MAX_LISTED)
    if backlog.stale:
        firsts = (next(iter(record["files"])) for key in backlog.stale if (record := backlog.records.of[key]))
        old = [path for path in firsts if not path.startswith(".") and (out / path).exists()]
        print_list("Out of date until the whole campaign is run", old, 5)
        print(f"The results are in {out}.")
        return
    if not any(results.flagged.values()):
        print("No run is flagged" + (", but read the notes above." if results.notes else "."))
    files = {"Report:": "report.html", "Table:": "tables/points.csv"}
    if campaign.lists_transitions and any(scan.searched_coupling for scan in campaign.scans.values()):
        files["Results:"] = "tables/transitions.csv"
    elif any(scan.constraint_spec for scan in campaign.scans.values()):
        files["Results:"] = "tables/minima.csv"
    for title, name in (files | {"Datasets:": "datasets"}).items():
        print(f"{title:<10}{out / name}")


def _messages(out: Path, began: float) -> list[str]:
    """The last line of each log written since `began`: a step that succeeds says nothing."""
    logs = sorted(out.glob("logs/**/*.log"))
    return [f"{path}: {line}" for path in logs for line in _lines_since(path, began)[-1:]]


def _lines_since(path: Path, began: float) -> list[str]:
    is_new = path.exists() and path.stat().st_mtime >= began
    return path.read_text("utf-8", "replace").strip().splitlines() if is_new else []
