"""The folder of one run, and what its small files say about the state of the chain."""

import json
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from chmc_core.campaign.run import Goal, Run
from chmc_core.errors import StorageError
from chmc_core.storage.files import FORMAT_VERSION, check_format, write_text

ERROR_PREFIX = "error: "


def label(goals: Iterable[Goal]) -> str:
    """A file name for a set of goals, such as `2000` or `2000+50000e0.004`."""
    names = (
        f"{goal.trajectories}" + (f"e{goal.target_error!r}" if goal.target_error else "") for goal in goals
    )
    return "+".join(sorted(name.replace("+", "") for name in names))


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

    def length_for(self, goal: Goal) -> int | None:
        """How many stored trajectories meet the goal; None if the history is not known to meet it."""
        length = self.stops.get(label([goal])) if goal.target_error else goal.trajectories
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
    def lock(self) -> Path:
        return self.path / ".lock"

    def marker(self, goals: Iterable[Goal]) -> Path:
        """The only output that Snakemake knows of, since it deletes outputs before and after a failure."""
        return self.path / f"{label(goals)}.done"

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

    def meets(self, goals: Iterable[Goal]) -> bool:
        progress = self.progress()
        return all(progress.length_for(goal) for goal in goals) and self.history.exists()

    def reconcile(self, goals: Collection[Goal]) -> None:
        """Make the marker tell the truth, so that Snakemake starts a job exactly when there is work."""
        marker = self.marker(goals)
        if not self.meets(goals):
            marker.unlink(missing_ok=True)
        elif not marker.exists():
            write_text(marker, "")

    def length_for(self, goal: Goal) -> int:
        length = self.progress().length_for(goal) if goal.target_error else goal.trajectories
        if length is None:
            raise StorageError(f"{self.path} has not reached its target error; `chmc run` continues it")
        return length

    def failure(self, goals: Iterable[Goal]) -> str | None:
        """Why the last job for these goals failed, if it could say."""
        try:
            _, found, message = self.log(goals).read_text("utf-8", "replace").rpartition(ERROR_PREFIX)
        except OSError:
            return None
        return message.strip() if found else None
