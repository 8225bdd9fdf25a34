"""How jobs show that they are alive: one small file each, in one folder, renewed every few seconds."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from threading import Event, Thread

from chmc_core import machine
from chmc_core.runner.paths import HEARTBEATS
from chmc_core.storage import FORMAT_VERSION

INTERVAL = 2.0  # seconds
# A job on another host counts as dead after this silence. Shared file systems show changes late.
SILENCE = 90.0


@dataclass
class Heartbeat:
    """A job's report of which run it is working on and how far it has come."""

    run: str = ""
    stage: str = "starting"  # or waiting, compiling, thermalising, measuring, saving
    count: int = 0  # updates of this stage
    goal: int = 0  # trajectories that the chain will probably need
    acceptance: float | None = None  # of the latest updates
    finished: list[str] = field(default_factory=list)  # the job's earlier runs

    def __str__(self) -> str:
        counts = {"thermalising": f", {self.count} updates", "measuring": f", {self.count} of {self.goal}"}
        acceptance = "" if self.acceptance is None else f", acceptance {self.acceptance:.2f}"
        return self.stage + counts.get(self.stage, "") + acceptance


@contextmanager
def sending_heartbeats(out: Path, now: Callable[[], Heartbeat]) -> Iterator[None]:
    """Write the result of `now()` to this job's heartbeat file every few seconds, within a `with` block.

    A thread does this, since a single update can take minutes. A lost heartbeat harms nothing, so none is
    synced to disk. The file is removed at the end.
    """
    path, ended = out / HEARTBEATS / f"{machine.process_name()}.json", Event()

    def heartbeat() -> None:
        pause = 0.2
        while not ended.wait(pause):
            pause = INTERVAL
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                content = {"format_version": FORMAT_VERSION, "time": time.time(), "beat": asdict(now())}
                path.with_suffix(".new").write_text(json.dumps(content))
                path.with_suffix(".new").replace(path)

    thread = Thread(target=heartbeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
        with suppress(OSError):
            path.unlink()


def listen(out: Path, tidy: bool = False) -> list[Heartbeat]:
    """Return the heartbeats of the jobs that are alive. With `tidy`, remove the files of the others."""
    heartbeats = []
    for path in sorted((out / HEARTBEATS).glob("*.json")):
        with suppress(OSError, ValueError, KeyError, TypeError):
            content, ended = json.loads(path.read_bytes()), machine.has_ended(path.stem)
            if ended is None:
                # The job's clock or the file server's may be off, but seldom both.
                ended = all(
                    abs(time.time() - then) > SILENCE for then in (content["time"], path.stat().st_mtime)
                )
            if not ended:
                heartbeats.append(Heartbeat(**content["beat"]))
            elif tidy:
                path.unlink()
    return heartbeats
