"""How long a job may work."""

import os
import time
from math import inf

SPARE_SECONDS = 30.0  # of the time limit, for the last checkpoint and for clocks that differ


class Deadline:
    def __init__(self, seconds: float = inf, parent: int | None = None) -> None:
        if (end := os.environ.get("SLURM_JOB_END_TIME", "")).isdigit() and int(end) > time.time():
            seconds = min(seconds, int(end) - time.time())
        self.end = time.monotonic() + seconds - min(SPARE_SECONDS, seconds / 4)
        self.parent, self.signalled = parent, False

    def signal(self, *_: object) -> None:
        self.signalled = True

    def is_over(self, needed: float = 0.0) -> bool:
        """After a signal, once nobody waits for the result, or if `needed` more seconds would not fit."""
        orphaned = self.parent not in (None, os.getppid())
        return self.signalled or orphaned or time.monotonic() + needed > self.end
