"""What each step was made from. This tells by content whether its result is current, in any copy of a folder.

Snakemake goes by the times of files and by `.snakemake`, and a copy may keep neither. So the times are set to
agree with these records, and Snakemake does the rest.
"""

import os
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from chmc_core.campaign.schema import Campaign
from chmc_core.runner import steps
from chmc_core.runner.paths import RECORDS, RUN_LISTS, SETTINGS
from chmc_core.runner.steps import Key
from chmc_core.storage.files import fingerprint
from chmc_core.storage.folder import RunFolder, label
from chmc_core.storage.seals import read_record


def record_file(rule: str, name: str) -> Path:
    """Return the path of a step's record, within the output folder."""
    return RECORDS / rule / f"{name}.json"


def settings_file(rule: str, name: str) -> Path:
    """Return the path of the input file that stands for a step's settings."""
    return SETTINGS / rule / f"{name}.json"


def digests(paths: Iterable[str], out: Path) -> dict[str, str]:
    """Return the digest of each of these files in the output folder."""
    return {str(path): fingerprint(out / path).digest for path in paths}


def run_list(campaign: Campaign, scan: str, out: Path) -> dict[str, Any]:
    """Return all that a scan's analysis takes from its runs: their lengths, histories and stages."""
    runs = ((run, point.goal) for point in campaign.simulated_points(scan) for run in point.runs)
    found = [[run.id, label([goal]), RunFolder(out, run).history_digest()] for run, goal in runs]
    return {"runs": found, "stages": repr(campaign.scans[scan].stages)}


class Records:
    """The records of one output folder, as they are at one moment."""

    def __init__(self, campaign: Campaign, out: Path) -> None:
        self.campaign, self.out = campaign, out
        self.of = {key: read_record(out / record_file(*key)) for key in steps.steps(campaign)}
        self._digest = cache(lambda path: fingerprint(out / path).digest)

    def is_as_made(self, key: Key) -> bool:
        """Return whether a step still has the settings, the inputs and the outputs that it was made with."""
        (rule, name), record = key, self.of[key]
        if not record or record["settings"] != steps.settings(self.campaign, rule, name):
            return False
        if any(self._digest(path) != digest for path, digest in (record["inputs"] | record["files"]).items()):
            return False
        if rule != "collect_runs":
            return True
        return read_record(self.out / RUN_LISTS / f"{name}.json") == run_list(self.campaign, name, self.out)

    @cached_property
    def as_made(self) -> set[Key]:
        """The steps for which `is_as_made` holds."""
        return set(filter(self.is_as_made, self.of))

    def stale(self, unfinished_scans: Iterable[str]) -> list[Key]:
        """Return the steps that are not as they were made, or that read the result of such a step."""
        as_made = self.as_made - {("collect_runs", scan) for scan in unfinished_scans}
        found, current_files = [], set[str]()
        for key, record in self.of.items():
            if record and key in as_made and current_files >= record["inputs"].keys():
                current_files.update(record["files"])
            else:
                found.append(key)
        return found

    def mend_times(self) -> None:
        """Give all files one time, if any is from the future or a sound result is older than its input."""
        now, everything, is_in_order = time.time(), set[str](), True
        for key, record in self.of.items():
            inputs = [*record["inputs"], str(settings_file(*key))] if record else []
            outputs = list(record["files"]) if record else []
            everything.update(inputs, outputs)
            read, written = self._times(inputs), self._times(outputs)
            is_reversed = key in self.as_made and max(read, default=0) > min(written, default=now)
            is_in_order &= not is_reversed and max(read + written, default=0) <= now
        for path in () if is_in_order else everything:
            with suppress(OSError):
                os.utime(self.out / path, (now - 1, now - 1))

    def _times(self, paths: Iterable[str]) -> list[float]:
        return [(self.out / path).stat().st_mtime for path in paths if (self.out / path).exists()]
