"""The job of the `simulate` rule: take each chain of a batch to its goals, from wherever it was left."""

import argparse
import os
import sys
import traceback
from collections.abc import Iterable
from contextlib import suppress
from math import inf
from pathlib import Path

from chmc_core import machine
from chmc_core.campaign.tasks import Task
from chmc_core.errors import ChmcError
from chmc_core.runner.batches import Batch
from chmc_core.runner.deadline import Deadline
from chmc_core.runner.heartbeats import Heartbeat, sending_heartbeats
from chmc_core.runner.signals import on_stop
from chmc_core.storage.files import write_text
from chmc_core.storage.folder import ERROR_PREFIX

INTERRUPTED = os.EX_TEMPFAIL


def work(tasks: Iterable[Task], out: Path, deadline: Deadline, threads: int = 1) -> int:
    """Simulate each task in turn, and return the exit status. A run that fails does not stop the others."""
    from chmc_core.runner.chain_job import (  # only now, since numpy reads the environment
        ChainJob,
        Interrupted,
    )

    jobs: list[ChainJob] = []
    finished: list[str] = []
    status = 0
    with sending_heartbeats(out, lambda: jobs[-1].heartbeat(finished) if jobs else Heartbeat()):
        for task in tasks:
            jobs[:] = [job := ChainJob(task, out, deadline, threads)]
            try:
                job.run()
                finished.append(task.run.id)
            except Interrupted:
                job.say(f"interrupted at trajectory {job.folder.progress().measured}")
                return INTERRUPTED
            except Exception as error:
                status = 1
                expected = isinstance(error, ChmcError | MemoryError)
                message = "out of memory; give the job more" if isinstance(error, MemoryError) else str(error)
                job.say(ERROR_PREFIX + (message if expected else repr(error)))
                with suppress(OSError):
                    print("" if expected else traceback.format_exc(), end="", file=sys.stderr)
    return status


def main(argv: list[str] | None = None) -> int:
    """Run the job that the command line describes, and return its exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("marker", type=Path, help="to write at the end; the batch is the JSON file beside it")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--minutes", type=float, default=inf, help="save and leave before this time is up")
    parser.add_argument("--parent", type=int, help="stop when this process is no longer the parent")
    parser.add_argument("--finished", action="store_true", help="an earlier call has done the batch")
    args = parser.parse_args(argv)
    machine.prepare_environment()
    deadline = Deadline(60 * args.minutes, args.parent)
    on_stop(deadline.signal)
    batch = Batch() if args.finished else Batch.read(args.marker.with_suffix(".json"))
    status = work(batch.tasks, Path(), deadline, args.threads)
    if status == 0:
        write_text(args.marker, "")
    return status


if __name__ == "__main__":
    machine.collect_garbage_seldom()
    sys.exit(main())
