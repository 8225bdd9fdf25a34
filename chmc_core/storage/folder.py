"""The folder of one run, and what its small files say about the state of the chain."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from chmc_core.campaign.run import CONFIGURATIONS, Goal, Probe, Run
from chmc_core.campaign.tasks import Task
from chmc_core.storage.files import (
    FORMAT_VERSION,
    Fingerprint,
    check_format,
    fingerprint,
    is_whole,
    write_text,
)

ERROR_PREFIX = "error: "
STOPPING_RULE = 3  # raised when the rule changes, so that stored chains are judged again


def label(goals: Iterable[Goal]) -> str:
    """A file name for a set of goals, such as `2000` or `2000+50000e0.004`."""
    names = (
        f"{goal.trajectories}" + (f"e{goal.target_error!r}" if goal.target_error else "") for goal in goals
    )
    return "+".join(sorted(name.replace("+", "") for name in names))


def stop_label(goal: Goal) -> str:
    return f"{label([goal])} by rule {STOPPING_RULE}"


def parse_label(text: str) -> list[Goal]:
    parts = (part.partition("e") for part in text.split("+"))
    return [Goal(int(count), float(error) if error else None) for count, _, error in parts]


@dataclass
class Progress:
    """A summary of the two large files, quick to read. It can always be rebuilt from them."""

    measured: int = 0  # trajectories in the checkpoint
    stored: int = 0  # trajectories in the history
    checkpoints: int = 0  # written so far, which also shows progress during thermalisation
    stops: dict[str, int] = field(default_factory=dict)  # where each target error was met, by label
    forecast: int = 0  # of the length that a target error will take
    digest: str = ""  # of the history that `stored` and `stops` describe; format 1 has none
    probes: dict[str, Any] = field(default_factory=dict)  # in the history, each with its length
    carried: dict[str, Any] = field(default_factory=dict)  # the probes in the checkpoint
    stamp: str = ""  # of its file, to save reading it again

    def length_for(self, goal: Goal) -> int | None:
        """How many stored trajectories meet the goal; None if the history is not known to meet it."""
        length = self.stops.get(stop_label(goal)) if goal.target_error else goal.trajectories
        return length if length is not None and length <= self.stored else None


class RunFolder:
    def __init__(self, out_dir: str | Path, run: Run) -> None:
        self.run = run
        self.path = Path(out_dir, "runs", run.id)

    @property
    def history(self) -> Path:
        return self.path / "history.nc"

    @property
    def checkpoint(self) -> Path:
        return self.path / "checkpoint.npz"

    @property
    def replay(self) -> Path:
        """The checkpoint of a replay that has not caught up with the chain's own."""
        return self.path / "replay.npz"

    @property
    def lock(self) -> Path:
        return self.path / ".lock"

    @property
    def configurations(self) -> Path:
        return self.path / "configurations"

    def configuration(self, trajectory: int) -> Path:
        return self.configurations / f"{trajectory:08d}.nc"

    def log(self, goals: Iterable[Goal]) -> Path:
        return self.path / f"{label(goals)}.log"

    def progress(self) -> Progress:
        path = self.path / "progress.json"
        try:
            values = json.loads(path.read_bytes())
            check_format(values.pop("format_version"), path)
            return Progress(**values)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return Progress()

    def save_progress(self, progress: Progress) -> None:
        values = {"format_version": FORMAT_VERSION} | asdict(progress)
        write_text(self.path / "progress.json", json.dumps(values) + "\n")

    def _fingerprint(self, progress: Progress) -> Fingerprint:
        return fingerprint(self.history, Fingerprint(progress.digest, progress.stamp))

    def history_digest(self) -> str:
        return self._fingerprint(self.progress()).digest

    def verified_progress(self) -> Progress:
        """Without what it says of the history, if that is no longer the file that is there."""
        progress = self.progress()
        if not progress.stored:
            return progress
        same = (
            self._fingerprint(progress).digest == progress.digest
            if progress.digest
            else is_whole(self.history)
        )
        return progress if same else replace(progress, stored=0, stops={}, probes={}, digest="")

    def restamp(self) -> None:
        """After a write or a copy of the history, so that the next look need not read it."""
        progress = self.progress()
        found = self._fingerprint(progress)
        if progress.digest == found.digest and progress.stamp != found.stamp:
            self.save_progress(replace(progress, stamp=found.stamp))

    def meets(self, task: Task) -> bool:
        progress = self.verified_progress()
        lengths = [progress.length_for(goal) or 0 for goal in task.goals]
        return all(lengths) and not self.lacking(task.probes, progress.probes, max(lengths))

    def lacking(self, wanted: Mapping[str, Probe], found: Mapping[str, Any], length: int) -> list[str]:
        """The wanted probes that have not followed this many trajectories, going by those `found`."""

        def has(name: str, probe: Probe) -> bool:
            if name not in found:
                return False
            known, reach = Probe(*found[name][0]), min(length, probe.until)
            rows = range(0, reach, probe.every) if name == CONFIGURATIONS else ()
            followed = known.serves(probe) and min(found[name][1], known.until) >= reach
            return followed and all(is_whole(self.configuration(row)) for row in rows)

        return [name for name, probe in wanted.items() if not has(name, probe)]

    def to_replay(self, task: Task) -> list[str]:
        """The probes for whose sake the chain has to be run again from its start."""
        progress = self.progress()
        if not (measured := progress.measured or progress.stored):
            return []
        carried = {name: (probe, progress.measured) for name, probe in progress.carried.items()}
        return self.lacking(task.probes, carried, measured)

    def failure(self, goals: Iterable[Goal]) -> str | None:
        """Why the last job for these goals failed, if it could say."""
        try:
            entries = re.split(r"(?m)^[-0-9]+ [:0-9]+ ", self.log(goals).read_text("utf-8", "replace"))
        except OSError:
            return None
        return (
            entries[-1].removeprefix(ERROR_PREFIX).strip() if entries[-1].startswith(ERROR_PREFIX) else None
        )
