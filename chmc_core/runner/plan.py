"""What the rules need from Python: the campaign, its batches of unfinished runs, and its settings files."""

import os
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar
from urllib.parse import unquote

from chmc_core import machine
from chmc_core.campaign import cost
from chmc_core.campaign.loader import load_with_snapshot
from chmc_core.campaign.tasks import tasks
from chmc_core.errors import StorageError
from chmc_core.machine import BUNDLE
from chmc_core.runner import claims, heartbeats, records, refinement, steps, workers
from chmc_core.runner.attachments import read_snapshot, try_out, write_snapshot
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.batches import Batch, local_limit
from chmc_core.runner.digests import DIGITS, digest
from chmc_core.runner.options import Options
from chmc_core.runner.paths import BATCHES, MESSAGES, RUN_LISTS, SNAPSHOT, output_folder, target_path
from chmc_core.runner.signals import on_stop
from chmc_core.runner.snakemake_adapter import Invocation
from chmc_core.storage.folder import RunFolder
from chmc_core.storage.seals import write_record


class Plan:
    """One evaluation of the Snakefile. It writes nothing unless Snakemake is going to run jobs."""

    current: ClassVar["Plan | None"] = None  # for the progress display

    def __init__(self, invocation: Invocation, config: dict[str, Any]) -> None:
        machine.prepare_environment()
        self.has_started = False
        self.invocation, Plan.current = invocation, self
        self.options = Options.of(invocation.as_typed(config), ("campaign", "out", "from_chmc_run"))
        from_chmc_run = unquote(config.get("from_chmc_run", ""), errors="surrogateescape")
        given = Path.cwd() if invocation.has_directory else config.get("out")
        if from_chmc_run and not invocation.is_main:  # a cluster job is not told the directory
            given = Path(from_chmc_run).parents[len(SNAPSHOT.parts) - 1]
        if given and not invocation.is_main:  # the user's file may have changed since the start
            self.loaded = read_snapshot(Path(given))
        else:
            source = Path(from_chmc_run or config.get("campaign") or BUNDLE / "config/quick.yaml")
            self.loaded = load_with_snapshot(source.absolute())
        self.out = output_folder(self.loaded.campaign.name, given).resolve()
        self._called_from, self._began = Path.cwd(), time.time()
        if invocation.is_main and not from_chmc_run:  # which has done that already
            for remark in try_out(self.loaded):
                print(f"chmc: {remark}", file=sys.stderr)
        self.campaign = (refinement.refined if invocation.is_main else refinement.as_decided)(
            self.loaded.campaign, self.out
        )
        self.batches: dict[str, Batch] = {}  # those that a rule has asked for, by the name of their job
        self.asked: set[steps.Key] = set()  # the steps that Snakemake has asked about
        self._markers: dict[str, list[str]] = {}  # of each scan's last batches
        self._rounds: dict[tuple[str, str], list[str]] = {}

    @cached_property
    def backlog(self) -> Backlog:
        """The work that was left when Snakemake started."""
        backlog = Backlog(self.campaign, self.out)
        backlog.records.mend_times()
        return backlog

    def aliases(self, words: Iterable[str]) -> dict[str, str]:
        """Return the file that each word of a command line stands for, unless it is that file's path."""
        paths = {word: target_path(self.campaign, self.out, word, self._called_from) for word in words}
        return {
            word: path for word, path in paths.items() if path != word and not self.invocation.has_rule(word)
        }

    def settings_file(self, rule: str, name: str) -> str:
        """Return the input that stands for a step's settings. It is rewritten if the step must run."""
        self.asked.add((rule, name))
        rewritten = self._settings_files if self.invocation.is_main else {}
        return str(rewritten.get((rule, name), records.settings_file(rule, name)))

    @cached_property
    def _settings_files(self) -> dict[steps.Key, Path]:
        """The files that were rewritten. All are at once, since Snakemake lists each folder only once."""
        paths = {key: records.settings_file(*key) for key in steps.steps(self.campaign)}
        due = [
            key for key, path in paths.items() if not (self._is_as_made(key) and (self.out / path).exists())
        ]
        if not self.invocation.runs_jobs:  # a new file outside the output folder has the same effect
            write_record(
                elsewhere := machine.private_folder() / "changed-settings.json", {"time": time.time()}
            )
            return dict.fromkeys(due, elsewhere)
        for key in due:
            record = {"settings": steps.settings(self.campaign, *key), "time": time.time()}
            write_record(self.out / paths[key], record)
        return {key: paths[key] for key in due}

    def _is_as_made(self, key: steps.Key) -> bool:
        is_waiting = key[0] == "collect_runs" and key[1] in self.backlog.unfinished_scans
        return key in self.backlog.records.as_made and not is_waiting

    @property
    def due(self) -> list[steps.Key]:
        """The steps that the targets need and that are out of date."""
        return [key for key in self.backlog.stale if key in self.asked]

    def _share(self, backlog: Backlog, mixes_scans: bool = False) -> dict[str, Batch]:
        if cores := self.invocation.local_cores:
            found = backlog.batches(local_limit(sum(backlog.seconds.values()), cores))
            for batch in found:
                batch.is_of_a_round = bool(backlog.refining)
        else:
            found = backlog.batches(
                60 * min(self.options.pack_runtime, self.options.max_runtime / 4), mixes_scans
            )
        return {batch.name(self.out): batch for batch in found}

    @cached_property
    def _batches_of_grids(self) -> dict[str, Batch]:
        """The unfinished runs of all scans that have no rounds to go through."""
        scans = [name for name in self.campaign.scans if name not in self.backlog.refining]
        backlog = Backlog(self.campaign, self.out, scans) if self.backlog.refining else self.backlog
        return self._share(backlog, self.invocation.wants_every_scan) if scans else {}

    def _ask_for(self, batches: dict[str, Batch]) -> list[str]:
        for name in batches.keys() - self.batches.keys() if self.invocation.runs_jobs else ():
            batches[name].write(self.out / BATCHES / f"{name}.json")
        self.batches = self.batches | batches  # a new dictionary, since the display's thread reads it
        return [f"{BATCHES / name}{batch.suffix}" for name, batch in batches.items()]

    def markers(self, scan: str) -> list[str]:
        """Return the outputs of `simulate` that a scan waits for, once it has no more rounds."""
        if scan not in self._markers:
            if self._is_as_made(key := ("collect_runs", scan)):
                # Snakemake would take other inputs than the last time for a reason to run the step again.
                self._markers[scan] = (self.backlog.records.of[key] or {})["batches"]
            else:
                self._markers[scan] = self._ask_for(
                    {n: b for n, b in self._batches_of_grids.items() if scan in b.scans}
                )
            self._store_decisions(scan)
        return self._markers[scan]

    def next_round(self, scan: str) -> str | None:
        """Return a name for the round that a scan's refinement has come to, or None if it is finished."""
        if not self.campaign.scans[scan].refining:
            return None
        return digest(repr(self.campaign.scans[scan].stages), self._began)[:DIGITS]

    def markers_of_round(self, scan: str, name: str) -> list[str]:
        """Return the outputs of `simulate` that one round waits for."""
        if (scan, name) not in self._rounds:
            self.invocation.force(f"{RUN_LISTS / scan}.json")
            backlog = Backlog(self.campaign, self.out, [scan])
            self._rounds[scan, name] = self._markers[scan] = self._ask_for(self._share(backlog))
            self._store_decisions(scan)
            if self.invocation.runs_jobs:
                claims.claim(backlog.tasks, self.out)
                print(
                    f"chmc: refining {scan}: runs to add or lengthen: {len(backlog.tasks)}", file=sys.stderr
                )
        return self._rounds[scan, name]

    def decide(self, scan: str) -> None:
        """Take a scan's refinement on from a round whose runs are finished."""
        before = self.campaign.scans[scan].stages
        self.campaign = refinement.advanced(self.campaign, scan, self.out)
        if self.campaign.scans[scan].stages == before:
            raise StorageError(f"a history of the scan {scan} cannot be read; give the same command again")
        self._store_decisions(scan)

    def _store_decisions(self, scan: str) -> None:
        if self.invocation.runs_jobs and self.campaign.scans[scan].has_rounds:
            refinement.store(self.campaign, scan, self.out)

    def batch(self, name: str) -> Batch:
        """Return the runs of one job of `simulate`. A job of an earlier call has none left."""
        return self.batches.get(name, Batch())

    def options_of_batch(self, name: str, minutes: int) -> str:
        """Return the options that tell a job of any wall time, or that it has nothing to do."""
        if name not in self.batches:
            return "--finished"
        return "" if self.invocation.local_cores else f"--minutes {minutes}"

    def minutes(self, seconds: float, attempt: int) -> int:
        """Return the wall time to ask a cluster for, for a job that is estimated to take so long."""
        return min(cost.requested_minutes(seconds, attempt), self.options.max_runtime)

    def _seconds_to_analyse(self, scan: str) -> float:
        runs = ((run, point.goal) for point in self.campaign.points(scan) for run in point.runs)
        return cost.step_seconds("gather", runs, 1, 0)

    @cached_property
    def is_light(self) -> bool:
        """Whether the analyses that read the runs are quick enough to stay off the cluster."""
        return max(map(self._seconds_to_analyse, self.campaign.scans)) < 60 * self.options.local_runtime

    def minutes_to_analyse(self, scan: str, attempt: int) -> int:
        """Return the wall time for an analysis that reads a scan's runs. Reweighting takes many passes."""
        return self.minutes(10 * self._seconds_to_analyse(scan), attempt)

    def megabytes_to_analyse(self, scan: str) -> int:
        """Return the memory for such an analysis."""
        return cost.megabytes_to_analyse(
            (run, point.goal) for point in self.campaign.points(scan) for run in point.runs
        )

    def start(self) -> None:
        """Write the copy of the campaign that the jobs read, and prepare for a signal to stop."""
        write_snapshot(self.loaded, self.out)
        everything = tasks(self.campaign)
        heartbeats.listen(self.out, tidy=True)
        for name in everything.keys() - self.backlog.tasks.keys():
            RunFolder(self.out, everything[name].run).restamp()
        (self.out / MESSAGES).unlink(missing_ok=True)
        workers.start([rule for rule, _ in self.due], self.invocation.cores_for_scripts)
        on_stop(workers.stop)
        self.has_started = True

    def finish(self) -> None:
        """Keep what the simulation jobs printed, and remove their files."""
        workers.close()
        for name in self.batches:
            with suppress(OSError), (self.out / MESSAGES).open("ab") as messages:
                messages.write((self.out / BATCHES / f"{name}.log").read_bytes())
        names = [
            f"{name}.{suffix}" for name in self.batches for suffix in ("json", "done", "shot", "brief", "log")
        ]
        for name in [*names, *(f"{scan}.{name}.round" for scan, name in self._rounds)]:
            with suppress(OSError):
                os.remove(self.out / BATCHES / name)
