"""The folder of one run, and what its small files say about the state of the chain."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from chmc_core.campaign.run import CONFIGURATIONS, Goal, Probe, Run
from chmc_core.campaign.tasks import Task
from chmc_core.errors import NewerFormatError, StorageError
from chmc_core.storage.files import Fingerprint, fingerprint
from chmc_core.storage.seals import is_complete, read_record, write_record

PENDING_PREFIX = ".pending-configurations-"
ERROR_PREFIX = "error: "
STOPPING_RULE = 3  # raised when the rule changes, so that stored chains are judged again


def label(goals: Iterable[Goal]) -> str:
    """Return a name for a set of goals to use in file names, such as `2000` or `2000+50000e0.004`."""
    names = (
        f"{goal.trajectories}" + (f"e{goal.target_error!r}" if goal.target_error else "") for goal in goals
    )
    return "+".join(sorted(name.replace("+", "") for name in names))


def stop_label(goal: Goal) -> str:
    """Return the goal's key in `Progress.stops`, which includes the version of the stopping rule."""
    return f"{label([goal])} by rule {STOPPING_RULE}"


def parse_label(text: str) -> list[Goal]:
    """Return the goals that `label` turned into this text."""
    parts = (part.partition("e") for part in text.split("+"))
    return [Goal(int(count), float(error) if error else None) for count, _, error in parts]


@dataclass
class Progress:
    """A summary of a run's history and checkpoint that is quick to read, and can be rebuilt from them."""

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
        """Return how many stored trajectories meet the goal, or None if they are not known to meet it."""
        length = self.stops.get(stop_label(goal)) if goal.target_error else goal.trajectories
        return length if length is not None and length <= self.stored else None


class RunFolder:
    """The folder `runs/<id>` of one run: the paths of its files, and how far its chain has come.

    A probe is something done to the configuration at regular intervals: measuring a user-defined observable,
    or saving the configuration.
    """

    def __init__(self, out_dir: str | Path, run: Run) -> None:
        self.run = run
        self.path = Path(out_dir, "runs", run.id)

    @property
    def history(self) -> Path:
        """The path of the file with all measurements of the chain."""
        return self.path / "history.nc"

    @property
    def checkpoint(self) -> Path:
        """The path of the checkpoint from which the chain can be continued."""
        return self.path / "checkpoint.npz"

    @property
    def replay(self) -> Path:
        """The path of the checkpoint of a rerun from the start, until it catches up with `checkpoint`."""
        return self.path / "replay.npz"

    @property
    def lock(self) -> Path:
        """The path of the file that a job locks while it works on this run."""
        return self.path / ".lock"

    @property
    def configurations(self) -> Path:
        """The path of the folder of saved configurations."""
        return self.path / "configurations"

    def configuration(self, trajectory: int) -> Path:
        """Return the path of the saved configuration of that trajectory."""
        return self.configurations / f"{trajectory:08d}.nc"

    def log(self, goals: Iterable[Goal]) -> Path:
        """Return the path of the log of the jobs that work towards these goals."""
        return self.path / f"{label(goals)}.log"

    def progress(self) -> Progress:
        """Return the contents of `progress.json`, or an empty `Progress` if it is missing or damaged."""
        return Progress(**read_record(self.path / "progress.json") or {})

    def save_progress(self, progress: Progress) -> None:
        """Write `progress` to `progress.json`, replacing the file atomically."""
        write_record(self.path / "progress.json", asdict(progress))

    def _fingerprint(self, progress: Progress) -> Fingerprint:
        return fingerprint(self.history, Fingerprint(progress.digest, progress.stamp))

    def history_digest(self) -> str:
        """Return the SHA-256 digest of the history file, or an empty string if there is none."""
        return self._fingerprint(self.progress()).digest

    def verified_progress(self) -> Progress:
        """Return `progress()`, without its entries about the history if that file has changed or gone."""
        progress = self.progress()
        if not progress.stored:
            return progress
        if (
            self._fingerprint(progress).digest
            == (digest := progress.digest or self._digest_if_whole(progress))
            != ""
        ):
            return replace(progress, digest=digest)
        return replace(progress, stored=0, stops={}, probes={}, digest="")

    def _digest_if_whole(self, progress: Progress) -> str:
        """Return the digest of a history of format 1, which recorded none, if it still has its length."""
        from chmc_core.storage import history

        try:
            stored = history.read(self.history)
        except NewerFormatError:
            raise
        except StorageError:
            return ""
        return stored.digest if len(stored) == progress.stored else ""

    def restamp(self) -> None:
        """Record the history's new stamp after a write or a copy, so that later checks need not read it."""
        progress = self.verified_progress()
        found = self._fingerprint(progress)
        if progress.digest == found.digest and progress.stamp != found.stamp:
            self.save_progress(replace(progress, stamp=found.stamp))

    def meets(self, task: Task) -> bool:
        """Return whether the stored history is known to meet all goals of the task and has all its probes."""
        progress = self.verified_progress()
        lengths = [progress.length_for(goal) or 0 for goal in task.goals]
        return all(lengths) and not self.lacking(task.probes, progress.probes, max(lengths))

    def lacking(self, wanted: Mapping[str, Probe], found: Mapping[str, Any], length: int) -> list[str]:
        """Return the names of the `wanted` probes that do not cover the first `length` trajectories.

        `found` maps the name of each recorded probe to that probe and the number of trajectories it covers.
        Saved configurations must also be complete on disk.
        """

        def has(name: str, probe: Probe) -> bool:
            if name not in found:
                return False
            known, reach = Probe(*found[name][0]), min(length, probe.until)
            rows = range(0, reach, probe.every) if name == CONFIGURATIONS else ()
            followed = known.serves(probe) and min(found[name][1], known.until) >= reach
            return followed and all(is_complete(self.configuration(row)) for row in rows)

        return [name for name, probe in wanted.items() if not has(name, probe)]

    def to_replay(self, task: Task) -> list[str]:
        """Return the task's probes that the checkpoint lacks, for which the chain must start again."""
        progress = self.progress()
        if not (measured := progress.measured or progress.stored):
            return []
        carried = {name: (probe, progress.measured) for name, probe in progress.carried.items()}
        return self.lacking(task.probes, carried, measured)

    def failure(self, goals: Iterable[Goal]) -> str | None:
        """Return the error message that ends the log for these goals, or None if it does not end in one."""
        try:
            entries = re.split(r"(?m)^[-0-9]+ [:0-9]+ ", self.log(goals).read_text("utf-8", "replace"))
        except OSError:
            return None
        return (
            entries[-1].removeprefix(ERROR_PREFIX).strip() if entries[-1].startswith(ERROR_PREFIX) else None
        )
