"""The closing words of `chmc run`."""

from pathlib import Path

from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import tasks
from chmc_core.cli.results import Results
from chmc_core.cli.text import MAX_LISTED, print_list
from chmc_core.runner.backlog import Backlog
from chmc_core.storage.folder import RunFolder


def summarise(campaign: Campaign, out: Path, outcome: str, messages: list[str], began: float) -> None:
    """Print the results, or what went wrong since the time `began`."""
    backlog, count = Backlog(campaign, out), len(tasks(campaign))
    print(f"\n{campaign.name}: {count - len(backlog.tasks)} of {count} runs are finished.")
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
        old = [path for step in backlog.stale for path in step.public_files[:1] if (out / path).exists()]
        print_list("Out of date until the whole campaign is run", old, 5)
        print(f"The results are in {out}.")
        return
    if not any(results.flagged.values()):
        print("No run is flagged" + (", but read the notes above." if results.notes else "."))
    for title, name in (
        ("Report:", "report.html"),
        ("Table:", "tables/points.csv"),
        *[("Results:", "tables/minima.csv")] * any(scan.constraint_spec for scan in campaign.scans.values()),
        ("Datasets:", "datasets"),
    ):
        print(f"{title:<10}{out / name}")


def _messages(out: Path, began: float) -> list[str]:
    """The last line of each log written since `began`: a step that succeeds says nothing."""
    logs = (path for path in sorted(out.glob("logs/**/*.log")) if path.stat().st_mtime >= began)
    texts = ((path, path.read_text("utf-8", "replace").strip()) for path in logs)
    return [f"{path}: {text.splitlines()[-1]}" for path, text in texts if text]
