"""The closing words of `chmc run`."""

import csv
from pathlib import Path

from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import Task
from chmc_core.cli.text import print_list
from chmc_core.storage.folder import RunFolder


def summarise(
    campaign: Campaign,
    out: Path,
    work: list[Task],
    *,
    began: float,
    success: bool,
    stopped: bool,
    partial: bool,
) -> None:
    """`partial`: only some targets were asked for, so the tables may be those of an earlier campaign."""
    folders = [(RunFolder(out, task.run), task.goals) for task in work]
    unfinished = [(folder, goals) for folder, goals in folders if not folder.meets(goals)]
    print(f"\n{campaign.name}: {len(work) - len(unfinished)} of {len(work)} runs are finished.")
    if not success:
        failures = [f"{f.run.id}: {reason}" for f, goals in unfinished if (reason := f.failure(goals))]
        print_list("Failed runs", failures)
        print_list("Messages of the other steps", _messages(out, began))
        cause = "Stopped" if stopped else "Not every step succeeded; see above"
        print(f"{cause}. The same command continues from what is saved in {out}.")
    elif partial:
        print(f"The results are in {out}.")
    elif (points := out / "tables/points.csv").exists():
        flagged = _flagged(campaign, points)
        print_list("Flagged runs, to look at before using their numbers", flagged)
        if not flagged:
            print("No run is flagged.")
        print(f"Report:   {out / 'report.html'}\nTable:    {points}\nDatasets: {out / 'datasets'}")


def _messages(out: Path, began: float) -> list[str]:
    """The last line of each log written since `began`: a step that succeeds says nothing."""
    logs = (path for path in sorted(out.glob("logs/**/*.log")) if path.stat().st_mtime >= began)
    texts = ((path, path.read_text("utf-8", "replace").strip()) for path in logs)
    return [f"{path}: {text.splitlines()[-1]}" for path, text in texts if text]


def _flagged(campaign: Campaign, points: Path) -> list[str]:
    lines = []
    with points.open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if row["flags"] and (scan := campaign.scans.get(row["scan"])):
                axes = scan.varying_axes()
                axes += ["replica"] * (scan.replicas > 1)
                place = [f"{name}={row[name]}" for name in axes if row.get(name)]
                lines.append(f"{' '.join([row['scan'], *place])}: {row['flags']}")
    return lines
