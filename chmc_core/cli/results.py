"""What the analysed scans have found, for the closing summary and for `chmc status`."""

import json
from collections.abc import Iterable
from pathlib import Path

from chmc_core.campaign.schema import Campaign
from chmc_core.cli.text import print_list
from chmc_core.runner.steps import findings_file


class Results:
    """The headline results, notes and flagged points of some scans, whose datasets must be current."""

    def __init__(self, campaign: Campaign, out: Path, scans: Iterable[str]) -> None:
        self.numbers: list[str] = []
        self.notes: list[str] = []
        self.flagged: dict[str, list[str]] = {}
        for name in scans:
            self._read(campaign, out, name)

    def _read(self, campaign: Campaign, out: Path, name: str) -> None:
        findings = json.loads((out / findings_file(name)).read_bytes())
        self.numbers += [
            f"{name}{f' ({place})' * bool(place)}: {text}" for place, text in findings["results"]
        ]
        for note, places in findings["notes"].items():
            where = "; ".join(places[:3]) + f"; {len(places) - 3} more" * (len(places) > 3)
            self.notes.append(f"{name}{f' ({where})' * bool(where)}: {note}")
        self.add_flags(campaign, name, findings["flags"])

    def add_flags(self, campaign: Campaign, name: str, flags: Iterable[str]) -> None:
        """Take note of a scan's flags, which are given as one text for each point."""
        pairs = zip(campaign.points(name), flags, strict=True)
        self.flagged[name] = [f"{campaign.title_of(name, point)}: {text}" for point, text in pairs if text]

    def show(self, limit: int | None) -> None:
        """Print them, with at most `limit` lines of each kind."""
        print_list("Results", self.numbers, limit)
        if any(mark in line for line in self.numbers for mark in "†‡*"):
            print("  †: from a flagged run. ‡: from a poor fit. *: at a minimum that is only a local one.")
        print_list("Notes on the analyses", self.notes, limit)
        flagged = [line for lines in self.flagged.values() for line in lines]
        print_list("Flagged points, to look at before using their numbers", flagged, limit)
