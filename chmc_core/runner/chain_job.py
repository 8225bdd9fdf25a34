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
from typing import TYPE_CHECKING, Any

from chmc_core.campaign import cost, plugins
from chmc_core.campaign.run import CONFIGURATIONS
from chmc_core.campaign.tasks import Task
from chmc_core.errors import NewerFormatError, StorageError
from chmc_core.runner.deadline import Deadline
from chmc_core.runner.goals import StoppingRule, advance, history_of, rules_for
from chmc_core.runner.heartbeats import Heartbeat
from chmc_core.runner.observer import Observer
from chmc_core.runner.paths import SNAPSHOT
from chmc_core.storage import checkpoint, history, provenance, saved_configurations
from chmc_core.storage.files import atomic, lock, remove_leftovers
from chmc_core.storage.folder import RunFolder, stop_label
from chmc_core.storage.history import History
from chmc_core.storage.saved_configurations import SavedConfigurations

if TYPE_CHECKING:
    from chmc_core.sampling.chain import Chain


class Interrupted(Exception):
    """Raised when a job must stop before its chain is finished. The work so far is in the checkpoint."""


class ChainJob:
    """The work on one task: take its chain to its goals, write checkpoints, and store the history.

    `out` is the campaign's output folder.
    """

    def __init__(self, task: Task, out: Path, deadline: Deadline, threads: int = 1) -> None:
        self.task, self.deadline, self.threads = task, deadline, threads
        self.folder, self.files = RunFolder(out, task.run), out / SNAPSHOT.parent
        self._stage = "starting"
        self._chain: Chain | None = None
        self._rules: list[StoppingRule] = []
        self._reached = 0  # by the chain that is being replayed

    def say(self, message: str) -> None:
        """Append a message with the date and time to the run's log. A failure to write is ignored."""
        # The disk may be full, and the log is not worth a failure.
        with suppress(OSError), self.folder.log(self.task.goals).open("a", encoding="utf-8") as log:
            log.write(f"{time.strftime('%F %T')} {message}\n")

    def heartbeat(self, finished: list[str]) -> Heartbeat:
        """Return the job's present stage and progress. This is called from another thread.

        `finished` lists the runs that the job has completed before this one.
        """
        heartbeat, chain = Heartbeat(self.task.run.id, self._stage, finished=list(finished)), self._chain
        if chain and self._stage == "sampling":
            heartbeat.stage = "thermalising" if chain.state.thermalising else "measuring"
            heartbeat.count, heartbeat.acceptance = (
                chain.state.updates if chain.state.thermalising else chain.measured,
                chain.acceptance,
            )
            heartbeat.goal = max(self._likely_length(), chain.measured)
        return heartbeat

    def _likely_length(self) -> int:
        return max(max(r.length, cost.likely_length(r.run, r.goal, r.forecast)) for r in self._rules)

    def run(self) -> None:
        """Wait for the run's lock, then complete the task. Raise `Interrupted` at the deadline."""
        while not self.deadline.is_over():
            with lock(self.folder.lock) as ours:
                if ours:
                    return self._run()
            if self._stage != "waiting":
                self._stage = "waiting"
                self.say("waiting for an earlier job of this run to end")
            time.sleep(0.2)
        raise Interrupted

    def _met_by(self, stored: History | None) -> list[StoppingRule]:
        """Return the task's stopping rules if this history meets them all and has every probe, or else []."""
        rules = rules_for(self.task.run, self.task.goals, stored)
        met = stored and all(rule.met for rule in rules)
        length = max(rule.length for rule in rules)
        return (
            rules
            if stored and met and not self.folder.lacking(self.task.probes, stored.probes, length)
            else []
        )

    def _run(self) -> None:
        folder = self.folder
        for each in (folder.path, folder.configurations):
            remove_leftovers(each)
        if folder.meets(self.task):  # an earlier attempt of this batch, or a rival, got here
            return
        stored = self._stored_history()
        if not (rules := self._met_by(stored)):
            ours, configurations = self._simulate(stored)
            # Looked at again, since a rival may have stored a chain that is as good, and already in use.
            stored = self._stored_history()
            same = stored is not None and ours.is_same_chain(stored)
            # A rival's own chain need not be the one whose configurations are now on disk.
            rival = stored and len(stored) >= len(ours) and (same or not self.task.probes)
            if not (rules := self._met_by(stored) if rival else []):
                if stored and not same:
                    self._keep_configurations_aside(self._keep_aside("does not match the new chain"))
                elif not stored and configurations.contradicts_those_in_place():
                    self._keep_configurations_aside()
                stored = history.write(folder.history, ours.merged(stored) if stored and same else ours)
                rules, same = self._rules, True
            if same:
                configurations.put_in_place()
        assert stored
        known = folder.verified_progress()
        stops = known.stops if known.digest == stored.digest else {}
        stops |= {stop_label(rule.goal): rule.length for rule in rules if rule.goal.target_error}
        progress = replace(folder.progress(), stored=len(stored), stops=stops, probes=stored.probes)
        folder.save_progress(replace(progress, digest=stored.digest, stamp=""))
        folder.restamp()
        self.say(f"finished with {len(stored)} trajectories")

    def _stored_history(self) -> History | None:
        try:
            exists, known = self.folder.history.exists(), self.folder.progress().digest
            return history.read(self.folder.history, known) if exists else None
        except NewerFormatError:
            raise
        except StorageError:
            self._keep_aside("cannot be read")
            return None

    def _keep_aside(self, reason: str) -> int:
        """Copy the history, so that a reader never finds it missing, and return the number of the copy."""
        try:
            content = self.folder.history.read_bytes()
        except OSError as error:
            raise StorageError(f"cannot read {self.folder.history}: {error.strerror}") from None
        n = 1
        while (path := self.folder.path / f"history.old{n}.nc").exists():
            if path.read_bytes() == content:
                return n
            n += 1
        with atomic(path) as temporary:
            temporary.write_bytes(content)
        self._tell(f"{self.folder.history} {reason}; it is kept as {path.name}")
        return n

    def _keep_configurations_aside(self, number: int = 1) -> None:
        if aside := saved_configurations.keep_aside(self.folder, number):
            self._tell(
                f"{self.folder.configurations} belongs to an earlier chain; it is kept as {aside.name}"
            )

    def _tell(self, message: str) -> None:
        """Write a message to the run's log, and to standard error for the closing summary."""
        self.say(message)
        with suppress(OSError):
            print(message, file=sys.stderr)

    def _open(
        self, stored: History | None
    ) -> tuple["Chain", Observer, SavedConfigurations, list[dict[str, Any]]]:
        """Resume the chain from a checkpoint if possible, or else set it up at its start.

        Returns the chain, its observer, the place for its configurations, and the provenance of the work on
        it so far.
        """
        from chmc_core.sampling.chain import Chain

        run, folder, probes = self.task.run, self.folder, self.task.probes
        functions = plugins.load([self.files / name for name in self.task.plugins])
        saves = CONFIGURATIONS in probes

        def place(saved: checkpoint.Checkpoint | None = None) -> SavedConfigurations:
            if not saves:
                return SavedConfigurations(folder)
            return (
                SavedConfigurations(folder, saved.pending)
                if saved
                else SavedConfigurations.of_a_new_chain(folder)
            )

        for path in (folder.checkpoint, folder.replay):
            if not (saved := checkpoint.read(path, run)):
                continue
            measured = len(saved.state.get("history.accepted", ()))
            configurations = place(saved if measured else None)
            observer = Observer(probes, functions, configurations.path)
            if observer.resume(saved.state, measured):
                chain = Chain(run, self.threads, saved.state, observer=observer)
                if not saves or configurations.pending or _continues(chain, stored):
                    self.say(f"resumed at trajectory {chain.measured}")
                    return chain, observer, configurations, saved.origins
            self._reached = self._reached or measured
        start = None
        if self.task.start_file:
            from chmc_core.storage.configuration import to_fields
            from chmc_core.storage.configuration_files import read_start

            path = self.files / self.task.start_file
            start = to_fields(run, read_start(path, run)[0], str(path))
        configurations = place()
        observer = Observer(probes, functions, configurations.path)
        chain = Chain(run, self.threads, start=start, observer=observer)
        self.say("started again, to replay the chain" if self._reached else "started")
        return chain, observer, configurations, []

    def _simulate(self, stored: History | None) -> tuple[History, SavedConfigurations]:
        folder, run, task = self.folder, self.task.run, self.task
        self._stage, self._rules = "compiling", rules_for(run, task.goals)
        chain, observer, configurations, origins = self._open(stored)
        self._chain = chain
        if origins[-1:] != [provenance()]:
            origins.append(provenance())
        last, saving = time.monotonic(), 0.0
        due = last + self.task.checkpoint_seconds

        def save() -> None:
            state = chain.state.to_arrays() | observer.state()
            behind, progress = chain.measured < self._reached, folder.progress()
            saved = checkpoint.Checkpoint(state, origins, configurations.pending)
            checkpoint.write(folder.replay if behind else folder.checkpoint, run, saved)
            if not behind:
                progress.measured, progress.carried = chain.measured, task.probes
                folder.replay.unlink(missing_ok=True)
            progress.checkpoints += 1
            progress.forecast = max(rule.forecast for rule in self._rules)
            folder.save_progress(progress)

        def after_update() -> None:
            nonlocal due, last, saving
            now, first = time.monotonic(), self._stage != "sampling"
            # The first update may have compiled kernels, and says nothing about the next.
            self._stage, update, last = "sampling", 0.0 if first else now - last, now
            if first:
                chain.note_compiled()
            if self.deadline.is_over(needed=2 * (update + saving)):
                save()
                raise Interrupted
            if now >= due:
                save()
                last = time.monotonic()
                saving, due = last - now, last + self.task.checkpoint_seconds

        found = observer.add_to(advance(chain, self._rules, after_update))
        self._stage = "saving"
        save()
        earlier = {"earlier_provenance": json.dumps(origins[:-1])} if origins[1:] else {}
        return replace(found, attributes=found.attributes | earlier), configurations


def _continues(chain: "Chain", stored: History | None) -> bool:
    """Return whether the chain's measurements begin with the whole stored history, if there is one."""
    return stored is None or (chain.measured >= len(stored) and history_of(chain).is_same_chain(stored))
