"""What the analysed scans have found, for the closing summary and for `chmc status`."""

from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from chmc_core.campaign.run import Point
from chmc_core.campaign.schema import Campaign
from chmc_core.cli.text import print_list
from chmc_core.report.advice import Flagged, causes
from chmc_core.runner.paths import PARTS
from chmc_core.storage.folder import RunFolder
from chmc_core.storage.seals import read_record

MOST_POINTS = 3  # that are listed for one cause in one scan, unless all are asked for


class Results:
    """The headline results, notes and flagged points of some scans, whose datasets must be current."""

    def __init__(self, campaign: Campaign, out: Path, scans: Iterable[str]) -> None:
        self.out = out
        self.numbers: list[str] = []
        self.notes: list[str] = []
        self.flagged: dict[str, list[Flagged]] = {}
        for name in scans:
            self._read(campaign, out, name)

    def _read(self, campaign: Campaign, out: Path, name: str) -> None:
        findings = read_record(out / PARTS / name / "findings.json")
        assert findings  # since it is current
        self.numbers += [f"{_heading(name, place)}: {text}" for place, text in findings["results"]]
        for note, places in findings["notes"].items():
            more = [f"{len(places) - 3} more"] if len(places) > 3 else []
            self.notes.append(f"{_heading(name, '; '.join(places[:3] + more))}: {note}")
        self.add_flags(campaign, name, findings["flags"])

    def add_flags(self, campaign: Campaign, name: str, flags: Iterable[str]) -> None:
        """Take note of a scan's flags, which are given as one text for each point."""
        pairs = zip(campaign.points(name), flags, strict=True)
        self.flagged[name] = [
            Flagged(name, campaign.title_of(name, point), text, self._length(point))
            for point, text in pairs
            if text
        ]

    def _length(self, point: Point) -> int:
        """The number of trajectories of each replica, which a target error may have kept below the cap."""
        return RunFolder(self.out, point.runs[0]).progress().length_for(point.goal) or point.goal.trajectories

    def show(self, limit: int | None) -> None:
        """Print them, with at most `limit` lines of each kind."""
        print_list("Results", self.numbers, limit)
        if any(mark in line for line in self.numbers for mark in "†‡*"):
            print("  †: from a flagged run. ‡: from a poor fit. *: at a minimum that is only a local one.")
        print_list("Notes on the analyses", self.notes, limit)
        if not (flagged := [point for points in self.flagged.values() for point in points]):
            return
        print(f"Flagged points, to look at before using their numbers ({len(flagged)}):")
        for name, groups in groupby(causes(flagged), lambda cause: cause.name):
            for number, cause in enumerate(groups):
                if not number:
                    print(f"  {name}. {cause.meaning}")
                print(f"    In scan {cause.scan}: {cause.cure}")
                shown = cause.points[: limit and MOST_POINTS]
                print(*(f"      {line}" for line in shown), sep="\n")
                if more := len(cause.points) - len(shown):
                    print(f"      and {more} more; `chmc status` lists them all")
        print("  `chmc history CAMPAIGN SCAN` draws the runs, and marks what each flag refers to.")


def _heading(scan: str, place: str) -> str:
    return f"{scan} ({place})" if place else scan
