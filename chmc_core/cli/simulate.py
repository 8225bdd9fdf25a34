"""The job of the `simulate` rule: take one chain to its goals, from wherever it was left."""

import argparse
import json
import os
import signal
import sys
import time
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from chmc_core.campaign.run import Goal, Run
from chmc_core.campaign.stopping import StoppingRule
from chmc_core.errors import ChmcError, NewerFormatError, StorageError
from chmc_core.storage import checkpoint, history, provenance
from chmc_core.storage.files import TEMPORARY_PREFIX, lock, write_text
from chmc_core.storage.folder import ERROR_PREFIX, RunFolder, label, parse_label

INTERRUPTED = os.EX_TEMPFAIL


class Interrupted(Exception):
    """Told to stop. The chain is saved."""


class Job:
    def __init__(self, folder: RunFolder, goals: list[Goal], parent: int | None = None) -> None:
        self.folder = folder
        self.goals = goals
        self.parent = parent
        self.signalled = False

    def say(self, message: str) -> None:
        # The disk may be full, and the log is not worth a failure.
        with suppress(OSError), self.folder.log(self.goals).open("a", encoding="utf-8") as log:
            log.write(f"{time.strftime('%F %T')} {message}\n")

    def must_stop(self) -> bool:
        """On a signal, or once Snakemake has been killed and nobody waits for the result."""
        return self.signalled or self.parent not in (None, os.getppid())

    def run(self, threads: int, checkpoint_seconds: float) -> None:
        for attempt in count():
            with lock(self.folder.lock) as ours:
                if ours:
                    return self._run(threads, checkpoint_seconds)
            if attempt == 0:
                self.say("waiting for an earlier job of this run to end")
            if self.must_stop():
                raise Interrupted
            time.sleep(0.2)

    def _run(self, threads: int, checkpoint_seconds: float) -> None:
        for leftover in self.folder.path.glob(f"{TEMPORARY_PREFIX}*"):
            leftover.unlink(missing_ok=True)
        self.progress = self.folder.progress()
        stored = self._stored_history()
        rules = self._rules()
        if stored:
            for rule in rules:
                rule.update(stored.variables)
        if not (stored and all(rule.met for rule in rules)):
            rules = self._rules()
            longer = self._simulate(rules, threads, checkpoint_seconds)
            if stored and not longer.continues(stored):
                self._set_history_aside("does not match the new chain")
            history.write(self.folder.history, longer)
            stored = longer
        self.progress.stored = len(stored)
        self.progress.stops |= {label([rule.goal]): rule.length for rule in rules if rule.goal.target_error}
        self.folder.save_progress(self.progress)
        write_text(self.folder.marker(self.goals), "")
        self.say(f"finished with {len(stored)} trajectories")

    def _rules(self) -> list[StoppingRule]:
        return [StoppingRule(self.folder.run, goal) for goal in self.goals]

    def _stored_history(self) -> history.History | None:
        if not self.folder.history.exists():
            self.progress = replace(self.progress, stored=0, stops={})
            return None
        try:
            return history.read(self.folder.history)
        except NewerFormatError:
            raise
        except StorageError:
            self._set_history_aside("cannot be read")
            return None

    def _set_history_aside(self, reason: str) -> None:
        path = next(p for n in count(1) if not (p := self.folder.path / f"history.old{n}.nc").exists())
        self.progress = replace(self.progress, stored=0, stops={})
        self.folder.save_progress(self.progress)
        self.folder.history.rename(path)
        self.say(message := f"{self.folder.history} {reason}; it is kept as {path.name}")
        print(f"chmc: {message}", file=sys.stderr)

    def _simulate(self, rules: list[StoppingRule], threads: int, interval: float) -> history.History:
        from chmc_core.sampling.chain import Chain, SamplingError

        run = self.folder.run
        saved = checkpoint.read(self.folder.checkpoint, run)
        origins = saved.origins if saved else []
        if origins[-1:] != [provenance()]:
            origins.append(provenance())

        def save() -> None:
            checkpoint.write(self.folder.checkpoint, run, checkpoint.Checkpoint(chain.state(), origins))
            self.progress.measured = chain.measured
            self.progress.checkpoints += 1
            self.folder.save_progress(self.progress)

        try:
            chain = Chain(run, threads, saved.state if saved else None)
            self.say(f"resumed at trajectory {chain.measured}" if saved else "started")
            del saved
            for number in (signal.SIGTERM, signal.SIGINT):
                signal.signal(number, lambda *_: setattr(self, "signalled", True))
            due = time.monotonic() + interval
            while waiting := [rule for rule in rules if not rule.met]:
                length = min(rule.length for rule in waiting)
                while chain.measured < length:
                    chain.advance()
                    if self.must_stop():
                        save()
                        raise Interrupted
                    if time.monotonic() >= due:
                        save()
                        due = time.monotonic() + interval
                variables = chain.history()
                for rule in waiting:
                    rule.update(variables)
        except SamplingError as error:
            raise ChmcError(str(error)) from error
        save()
        earlier = {"earlier_provenance": json.dumps(origins[:-1])} if origins[1:] else {}
        return history.History.of(run, chain.history(), {**chain.attributes(), **earlier})


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parameters", help="of the run, as JSON")
    parser.add_argument("goals", type=parse_label)
    parser.add_argument("--out", type=Path, default=Path())
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--checkpoint-seconds", type=float, default=300)
    parser.add_argument("--parent", type=int, help="stop when this process is no longer the parent")
    args = parser.parse_args(argv)
    run = Run.from_parameters(json.loads(args.parameters))
    job = Job(RunFolder(args.out, run), args.goals, args.parent)
    try:
        job.run(args.threads, args.checkpoint_seconds)
    except (Interrupted, KeyboardInterrupt):
        job.say(f"interrupted at trajectory {job.folder.progress().measured}")
        return INTERRUPTED
    except (ChmcError, MemoryError) as error:
        message = str(error) if isinstance(error, ChmcError) else "out of memory; give the job more"
        job.say(ERROR_PREFIX + message)
        print(f"chmc: {run.id}: {message}", file=sys.stderr)
        return 1
    except Exception as error:
        job.say(f"{ERROR_PREFIX}{error!r}")
        raise
    return 0


if __name__ == "__main__":
    sys.exit(main())
