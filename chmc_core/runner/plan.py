"""What the Snakefile needs from Python: the campaign, and the names of the files that its rules ask for."""

import os
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from chmc_core import machine
from chmc_core.campaign import cost
from chmc_core.campaign.loader import load_with_snapshot
from chmc_core.campaign.tasks import tasks
from chmc_core.errors import ChmcError
from chmc_core.machine import BUNDLE
from chmc_core.runner import heartbeats, workers
from chmc_core.runner.attachments import try_out, write_snapshot
from chmc_core.runner.backlog import Backlog, named_targets
from chmc_core.runner.batches import Batch
from chmc_core.runner.options import Options
from chmc_core.runner.paths import BATCHES, MESSAGES, SNAPSHOT, output_folder
from chmc_core.runner.refinement import refined
from chmc_core.runner.signals import on_stop
from chmc_core.runner.snakemake_adapter import Invocation
from chmc_core.runner.steps import Key, steps
from chmc_core.runner.stopping import stop
from chmc_core.storage.folder import RunFolder

OLDEST_BATCH = 30 * 86400  # seconds; no job stays in a queue for longer


class Plan:
    """One evaluation of the Snakefile. Nothing is written until `start`."""

    def __init__(self, invocation: Invocation, config: dict[str, Any]) -> None:
        machine.prepare_environment()
        self.invocation, self.options = invocation, Options.of(config, ("campaign", "out", "from_chmc_run"))
        from_chmc_run = unquote(config.get("from_chmc_run", ""), errors="surrogateescape")
        # `chmc run` has tried the plugins out already, and it takes a refinement through all its steps.
        self.is_alone = invocation.is_main and not from_chmc_run
        source = Path(from_chmc_run or config.get("campaign") or BUNDLE / "config/quick.yaml")
        given = Path.cwd() if invocation.has_directory else config.get("out")
        if given and not invocation.is_main:  # the user's file may have changed since the start
            source = output_folder("", given) / SNAPSHOT
        self.loaded = load_with_snapshot(source)
        self.out = output_folder(self.loaded.campaign.name, given).resolve()
        for remark in try_out(self.loaded) if self.is_alone else ():
            print(f"chmc: {remark}", file=sys.stderr)
        self.campaign = (
            refined(self.loaded.campaign, self.out) if invocation.is_main else self.loaded.campaign
        )
        self.steps, self.targets = steps(self.campaign), named_targets(self.campaign)

    @cached_property
    def backlog(self) -> Backlog:
        """The work that the targets need."""
        return Backlog(self.campaign, self.out, self.invocation.targets)

    @cached_property
    def batches(self) -> dict[str, Batch]:
        """The unfinished runs, by the name of the job that simulates them."""
        return self.backlog.jobs(self.invocation.local_cores, self.options)

    def rule_name(self, rule: str) -> str:
        """Return the name of a rule. It gives way to a figure or a table of the same name."""
        while rule in self.targets:
            rule += "_"
        return rule

    def markers(self, scans: Iterable[str]) -> list[str]:
        """Return the outputs of `simulate` that these scans wait for."""
        wanted = set(scans)
        needed = (name for name, batch in self.batches.items() if batch.scans & wanted)
        return [f"{BATCHES / name}.done" for name in needed]

    def receipts(self, keys: Iterable[Key]) -> list[str]:
        """Return the files that stand for these steps. Each exists exactly if its step is up to date."""
        return [self.backlog.receipts[key] for key in keys]

    def inputs(self, rule: str, name: str) -> list[str]:
        """Return the receipts and markers that a step waits for directly."""
        if not self.invocation.is_main:  # the main process has waited for them
            return []
        needs = self.steps[rule, name].needs
        indirect = {key for needed in needs for key in self.steps[needed].needs}
        return self.receipts(key for key in needs if key not in indirect) if needs else self.markers([name])

    def batch(self, name: str) -> Batch:
        """Return the runs of one job of `simulate`."""
        if self.invocation.is_main:
            return self.batches[name]
        return Batch.read(self.out / BATCHES / f"{name}.json")

    def minutes(self, name: str, attempt: int) -> int:
        """Return the wall time that a job of `simulate` asks a cluster for."""
        return min(cost.requested_minutes(self.batch(name).seconds, attempt), self.options.max_runtime)

    def time_limit(self, minutes: int) -> str:
        """Return the option that tells a job of its wall time. A local job has none."""
        return "" if self.invocation.is_main and self.invocation.local_cores else f"--minutes {minutes}"

    def carry_out(self, rule: str, name: str, receipt: str | None = None) -> str:
        """Run one step in a process of its own. Return what it printed, or raise an error if it fails."""
        log = self.out / "logs" / rule / f"{name}.log"
        log.parent.mkdir(parents=True, exist_ok=True)
        if status := workers.run(rule, name, receipt, str(log)):
            raise ChmcError(f"the job was killed by signal {-status}" if status < 0 else f"see {log}")
        return log.read_text("utf-8", "replace")

    def start(self) -> None:
        """Write the files that the jobs read, and prepare for a signal to stop."""
        write_snapshot(self.loaded, self.out)
        heartbeats.listen(self.out, tidy=True)
        for path in (self.out / BATCHES).glob("*"):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > OLDEST_BATCH:
                    path.unlink()
        for name, task in tasks(self.campaign).items():
            if name not in self.backlog.tasks:
                RunFolder(self.out, task.run).restamp()
        # Snakemake fails a job whose output is older than an input, as after a copy from a fast clock.
        for receipt in self.backlog.receipts.values():
            with suppress(OSError):
                if (self.out / receipt).stat().st_mtime > time.time():
                    os.utime(self.out / receipt)
        for name, batch in self.batches.items():
            batch.write(self.out / BATCHES / f"{name}.json")
        workers.prepare(step.rule for step in self.backlog.steps)
        on_stop(stop)

    def finish(self) -> None:
        """Keep what the simulation jobs printed, and remove their files."""
        workers.close()
        if self.is_alone and Backlog(refined(self.loaded.campaign, self.out), self.out).refining:
            print("chmc: Snakemake alone makes one step of a refinement; use `chmc run`", file=sys.stderr)
        for name in self.batches:
            with suppress(OSError), (self.out / MESSAGES).open("ab") as messages:
                messages.write((self.out / BATCHES / f"{name}.log").read_bytes())
            for suffix in ("json", "done", "log"):
                with suppress(OSError):
                    (self.out / BATCHES / f"{name}.{suffix}").unlink()
