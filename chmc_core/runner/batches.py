"""Short runs share a job: a queue prefers few jobs, and each job has to start Python."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from chmc_core.campaign import cost
from chmc_core.campaign.run import Probe, Run
from chmc_core.campaign.tasks import Task
from chmc_core.errors import StorageError
from chmc_core.runner.digests import unused_path
from chmc_core.runner.paths import BATCHES
from chmc_core.storage.folder import RunFolder, label, parse_label
from chmc_core.storage.seals import read_record, write_record

LONGEST_LOCAL_BATCH = 60.0  # seconds
SHORTEST_LOCAL_BATCH = 3.0  # below this, starting another job costs more than it saves
LONGEST_BRIEF_BATCH = 10.0  # below this, starting Python is a good part of a job
BATCHES_PER_CORE = 6  # so that the cores end at about the same time
_PLAIN = ("threads", "checkpoint_seconds", "probes", "plugins", "start_file")


@dataclass
class Batch:
    """Runs that one job takes in turn. Each is saved by itself, so a job that is cut off loses none."""

    tasks: list[Task] = field(default_factory=list)
    seconds: float = 0.0  # estimated
    is_of_a_round: bool = False  # of a refinement on this machine

    @property
    def scans(self) -> set[str]:
        """The scans that ask for one of these runs."""
        return {scan for task in self.tasks for scan in task.scans}

    @property
    def threads(self) -> int:
        """The number of threads, which is the same for all runs of a batch."""
        return max((task.threads for task in self.tasks), default=1)

    @property
    def suffix(self) -> str:
        """The end of its marker's name, which decides between the rules in simulate.smk."""
        if any(task.run.shots for task in self.tasks):
            return ".shot"
        is_plain = self.threads == 1 and not any(task.probes for task in self.tasks)
        return ".brief" if self.is_of_a_round and is_plain and self.seconds < LONGEST_BRIEF_BATCH else ".done"

    @property
    def priority(self) -> int:
        """The job's priority. Long runs start first, or the last one would leave the other cores idle."""
        return int(self.seconds // LONGEST_LOCAL_BATCH)

    def megabytes(self, attempt: int) -> int:
        """Return the memory to ask for. It grows with each attempt."""
        return max(
            (cost.requested_megabytes(t.run, t.trajectories, attempt) for t in self.tasks), default=1000
        )

    def checkpoints(self, out: Path) -> int:
        """Return how often those of its runs have been saved that have not failed."""
        folders = ((RunFolder(out, task.run), task.goals) for task in self.tasks)
        return sum(folder.progress().checkpoints for folder, goals in folders if not folder.failure(goals))

    def _description(self) -> list[dict[str, object]]:
        return [
            {"run": task.run.parameters(), "goals": label(task.goals)}
            | {name: getattr(task, name) for name in _PLAIN}
            for task in self.tasks
        ]

    def name(self, out: Path) -> str:
        """Return the job's name: its first scan, and a digest of its work. No marker has that name yet."""
        return Path(unused_path(out, str(BATCHES / min(self.scans)), self.suffix, self._description())).stem

    def write(self, path: Path) -> None:
        """Write the file from which the job learns its runs."""
        write_record(path, {"seconds": self.seconds, "tasks": self._description()})

    @classmethod
    def read(cls, path: Path) -> "Batch":
        """Return the batch that `write` has stored."""
        if not (content := read_record(path)):
            raise StorageError(f"{path} is missing or damaged; give the same command again")
        tasks = [Task(**task | {"run": Run.from_parameters(task["run"])}) for task in content["tasks"]]
        for task, given in zip(tasks, content["tasks"], strict=True):
            task.goals = set(parse_label(given["goals"]))
            task.probes = {name: Probe(*probe) for name, probe in given["probes"].items()}
        return cls(tasks, content["seconds"])


def local_limit(seconds: float, cores: int) -> float:
    """Return the length of a local job, given the seconds of all runs."""
    return min(LONGEST_LOCAL_BATCH, max(SHORTEST_LOCAL_BATCH, seconds / (BATCHES_PER_CORE * cores)))


def batch(
    tasks: Iterable[tuple[Task, float]], limit: float, kind: Callable[[Task], Hashable] = lambda task: None
) -> list[Batch]:
    """Put each task, given with its seconds, into the first batch of its `kind` with room below `limit`."""
    batches: list[Batch] = []
    open_batches: dict[Hashable, list[Batch]] = defaultdict(list)
    for task, seconds in tasks:
        candidates = open_batches[task.threads, bool(task.run.shots), kind(task)]
        chosen = next((each for each in candidates[-10:] if each.seconds + seconds <= limit), None)
        if chosen is None:
            batches.append(chosen := Batch())
            if seconds < limit:
                candidates.append(chosen)
        chosen.tasks.append(task)
        chosen.seconds += seconds
    return batches
