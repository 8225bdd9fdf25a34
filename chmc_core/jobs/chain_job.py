"""One chain within a job, with its checkpoints and its history.

A lock keeps two jobs from doing the same work, where locks hold. Nothing else rests on it: each file is
complete by itself and is replaced whole, and `progress.json` names the history that it describes.
"""

import json
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from chmc_core.campaign import cost
from chmc_core.campaign.tasks import Task
from chmc_core.errors import NewerFormatError, StorageError
from chmc_core.jobs.beats import Beat
from chmc_core.jobs.goals import StoppingRule, advance, rules_for
from chmc_core.jobs.shift import Shift
from chmc_core.storage import checkpoint, history, provenance
from chmc_core.storage.files import atomic, lock, remove_leftovers
from chmc_core.storage.folder import Progress, RunFolder, stop_label
from chmc_core.storage.history import History

if TYPE_CHECKING:
    from chmc_core.sampling.chain import Chain


class Interrupted(Exception):
    """Told to stop. The chain is saved."""


class ChainJob:
    def __init__(self, task: Task, out: Path, shift: Shift, threads: int = 1) -> None:
        self.task, self.shift, self.threads = task, shift, threads
        self.folder = RunFolder(out, task.run)
        self._stage = "starting"
        self._chain: Chain | None = None
        self._rules: list[StoppingRule] = []

    def say(self, message: str) -> None:
        # The disk may be full, and the log is not worth a failure.
        with suppress(OSError), self.folder.log(self.task.goals).open("a", encoding="utf-8") as log:
            log.write(f"{time.strftime('%F %T')} {message}\n")

    def beat(self, finished: list[str]) -> Beat:
        """Called from another thread."""
        beat, chain = Beat(self.task.run.id, self._stage, finished=list(finished)), self._chain
        if chain and self._stage == "sampling":
            beat.stage = "thermalising" if chain.thermalising else "measuring"
            beat.count, beat.acceptance = (
                chain.updates if chain.thermalising else chain.measured,
                chain.acceptance,
            )
            beat.goal = max(self._likely_length(), chain.measured)
        return beat

    def _likely_length(self) -> int:
        return max(max(r.length, cost.likely_length(r.run, r.goal, r.forecast)) for r in self._rules)

    def run(self) -> None:
        while not self.shift.is_over():
            with lock(self.folder.lock) as ours:
                if ours:
                    return self._run()
            if self._stage != "waiting":
                self._stage = "waiting"
                self.say("waiting for an earlier job of this run to end")
            time.sleep(0.2)
        raise Interrupted

    def _run(self) -> None:
        folder, run, goals = self.folder, self.task.run, self.task.goals
        remove_leftovers(folder.path)
        if folder.meets(goals):  # an earlier attempt of this pack, or a rival, got here
            return
        stored = self._stored_history()
        rules = rules_for(run, goals, stored)
        if not (stored and all(rule.met for rule in rules)):
            ours = self._simulate()
            # Looked at again, since a rival may have stored a chain that is as good, and already in use.
            stored = self._stored_history()
            rules = rules_for(run, goals, stored) if stored and len(stored) >= len(ours) else []
            if not (stored and rules and all(rule.met for rule in rules)):
                if stored and not ours.continues(stored):
                    self._keep_aside("does not match the new chain")
                stored, rules = history.write(folder.history, ours), self._rules
        known = folder.verified_progress()
        stops = known.stops if known.digest == stored.digest else {}
        stops |= {stop_label(rule.goal): rule.length for rule in rules if rule.goal.target_error}
        progress = replace(folder.progress(), stored=len(stored), stops=stops, digest=stored.digest, stamp="")
        folder.save_progress(progress)
        folder.restamp()
        self.say(f"finished with {len(stored)} trajectories")

    def _stored_history(self) -> History | None:
        try:
            return history.read(self.folder.history) if self.folder.history.exists() else None
        except NewerFormatError:
            raise
        except StorageError:
            self._keep_aside("cannot be read")
            return None

    def _keep_aside(self, reason: str) -> None:
        """A copy, so that a reader never finds the history missing."""
        try:
            content = self.folder.history.read_bytes()
        except OSError as error:
            raise StorageError(f"cannot read {self.folder.history}: {error.strerror}") from None
        n = 1
        while (path := self.folder.path / f"history.old{n}.nc").exists():
            if path.read_bytes() == content:
                return
            n += 1
        with atomic(path) as temporary:
            temporary.write_bytes(content)
        self.say(message := f"{self.folder.history} {reason}; it is kept as {path.name}")
        with suppress(OSError):
            print(message, file=sys.stderr)

    def _simulate(self) -> History:
        from chmc_core.sampling.chain import Chain

        folder, run = self.folder, self.task.run
        saved = checkpoint.read(folder.checkpoint, run)
        origins = saved.origins if saved else []
        if origins[-1:] != [provenance()]:
            origins.append(provenance())
        self._stage, self._rules = "compiling", rules_for(run, self.task.goals)
        self._chain = chain = Chain(run, self.threads, saved.state if saved else None)
        self.say(f"resumed at trajectory {chain.measured}" if saved else "started")
        del saved
        last, saving = time.monotonic(), 0.0
        due = last + self.task.checkpoint_seconds

        def save() -> None:
            checkpoint.write(folder.checkpoint, run, checkpoint.Checkpoint(chain.state(), origins))
            before: Progress = folder.progress()
            forecast = max(rule.forecast for rule in self._rules)
            counts = {"measured": chain.measured, "checkpoints": before.checkpoints + 1, "forecast": forecast}
            folder.save_progress(replace(before, **counts))  # type: ignore[arg-type]

        def after_update() -> None:
            nonlocal due, last, saving
            now, first = time.monotonic(), self._stage != "sampling"
            # The first update may have compiled kernels, and says nothing about the next.
            self._stage, update, last = "sampling", 0.0 if first else now - last, now
            if first:
                chain.note_compiled()
            if self.shift.is_over(needed=2 * (update + saving)):
                save()
                raise Interrupted
            if now >= due:
                save()
                last = time.monotonic()
                saving, due = last - now, last + self.task.checkpoint_seconds

        found = advance(chain, self._rules, after_update)
        self._stage = "saving"
        save()
        earlier = {"earlier_provenance": json.dumps(origins[:-1])} if origins[1:] else {}
        return replace(found, attributes=found.attributes | earlier)
