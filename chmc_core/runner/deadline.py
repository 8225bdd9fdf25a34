"""The time limit of a job, and the other reasons for which it must stop."""

import os
import time
from math import inf

SPARE_SECONDS = 30.0  # of the time limit, for the last checkpoint and for clocks that differ


class Deadline:
    """Tells a job when to stop: shortly before `seconds` have passed or its Slurm allocation ends.

    The job must also stop after a signal, or once the process with the id `parent` is no longer its parent.
    """

    def __init__(self, seconds: float = inf, parent: int | None = None) -> None:
        if (end := os.environ.get("SLURM_JOB_END_TIME", "")).isdigit() and int(end) > time.time():
            seconds = min(seconds, int(end) - time.time())
        self.end = time.monotonic() + seconds - min(SPARE_SECONDS, seconds / 4)
        self.parent, self.signalled = parent, False

    def signal(self, *_: object) -> None:
        """Note that the job has been asked to stop. This serves as a signal handler."""
        self.signalled = True

    def is_over(self, needed: float = 0.0) -> bool:
        """Return whether the job must stop now.

        It must after a signal, once its parent is gone, or if `needed` more seconds would exceed the limit.
        """
        orphaned = self.parent not in (None, os.getppid())
        return self.signalled or orphaned or time.monotonic() + needed > self.end
