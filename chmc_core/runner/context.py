"""What the Snakefile needs from Python: the campaign, the work that is left, and a clean stop."""

import os
import signal
import sys
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import psutil

from chmc_core import machine
from chmc_core.campaign import cost
from chmc_core.campaign.loader import load_with_snapshot
from chmc_core.campaign.tasks import tasks
from chmc_core.runner import heartbeats
from chmc_core.runner.attachments import try_out, write_snapshot
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.batches import Batch
from chmc_core.runner.options import Options
from chmc_core.runner.paths import BATCHES, BUNDLE, SNAPSHOT, output_folder
from chmc_core.runner.products import products
from chmc_core.runner.refinement import refined
from chmc_core.runner.signals import on_stop
from chmc_core.storage.folder import RunFolder

# Paths travel in the environment, which unlike `--config` hands any text on unchanged.
CAMPAIGN_VARIABLE = "CHMC_CAMPAIGN"
OUT_VARIABLE = "CHMC_OUT"
OLDEST_BATCH = 30 * 86400  # seconds; no job stays in a queue for longer


class Context:
    """One evaluation of the Snakefile, by the main process or by a cluster job."""

    listeners: ClassVar[list[Callable[["Context"], None]]] = []  # told when jobs are about to start
    # In a step of a refinement, which only simulates: the targets that it is for.
    later_targets: ClassVar[list[str] | None] = None
    backlog: Backlog

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        machine.prepare_environment()
        self.workflow, self.main = workflow, workflow.is_main_process
        self.options = Options.of(config, ("campaign", "out"))
        if self.main:
            source = os.environ.get(CAMPAIGN_VARIABLE) or config.get("campaign")
            self.loaded = load_with_snapshot(Path(source or BUNDLE / "config/quick.yaml"))
            given = Path.cwd() if workflow.overwrite_workdir else config.get("out")
            self.out = output_folder(self.loaded.campaign.name, given).resolve()
            if CAMPAIGN_VARIABLE not in os.environ:  # `chmc run` has done it
                for remark in try_out(self.loaded):
                    print(f"chmc: {remark}", file=sys.stderr)
            os.environ[OUT_VARIABLE] = str(self.out)
        else:
            self.out = Path(os.environ.get(OUT_VARIABLE, ".")).resolve()
            self.loaded = load_with_snapshot(self.out / SNAPSHOT)
        self.campaign = refined(self.loaded.campaign, self.out) if self.main else self.loaded.campaign
        self.products = products(self.campaign)
        self.batches: dict[str, Batch] = {}
        self.messages: list[str] = []
        self._markers: dict[str, list[str]] = {scan: [] for scan in self.campaign.scans}
        self._stale: set[str] = set()
        self._steered, self._remote = False, not self.main

    def markers(self, scans: Iterable[str]) -> list[str]:
        """The outputs of `simulate` that these scans wait for."""
        self._steer()
        return list(dict.fromkeys(marker for scan in scans for marker in self._markers[scan]))

    def is_stale(self, path: str) -> bool:
        self._steer()
        return path in self._stale

    def _steer(self) -> None:
        """Make Snakemake do exactly the backlog. Its graph and its targets exist only after parsing."""
        if self._steered or not self.main:
            return
        workflow, later, self._steered = self.workflow, self.later_targets, True
        self.backlog = backlog = Backlog(
            self.campaign, self.out, workflow.dag_settings.targets if later is None else later
        )
        if later is not None:
            backlog.products = []
        plugin = workflow.executor_plugin
        self._remote = bool(plugin and plugin.common_settings.non_local_exec)
        if self._remote:
            minutes = min(self.options.pack_runtime, self.options.max_runtime / 4)
            batches = backlog.cluster_batches(60 * minutes)
        else:
            batches = backlog.local_batches(workflow.resource_settings.cores or 1)
        # New names each time, so that no file of an earlier or a rival round can be taken for ours.
        token = uuid.uuid4().hex[:8]
        self.batches = {f"{token}-{n}": batch for n, batch in enumerate(batches)}
        for name, batch in self.batches.items():
            for scan in set().union(*(task.scans for task in batch.tasks)):
                self._markers[scan].append(f"{BATCHES / name}.done")
        self._stale = {path for product in backlog.stale for path in product.files}

        async def any_time_will_do(*_: object) -> None:
            pass

        workflow.dag.forcefiles.update(self._stale)
        workflow.dag.check_output_mtime = any_time_will_do
        triggers = workflow.dag_settings.rerun_triggers
        workflow.dag_settings.rerun_triggers = {trigger for trigger in triggers if trigger.name == "MTIME"}
        if plugin and plugin.name == "slurm":
            from chmc_core.runner.slurm import Executor

            plugin.executor = Executor

    def batch(self, name: str) -> Batch:
        return self.batches[name] if self.main else Batch.read(self.out / BATCHES / f"{name}.json")

    def minutes(self, name: str, attempt: int) -> int:
        return min(cost.requested_minutes(self.batch(name).seconds, attempt), self.options.max_runtime)

    def time_limit(self, minutes: int) -> str:
        return f"--minutes {minutes}" if self._remote else ""

    def start(self) -> None:
        self._steer()
        write_snapshot(self.loaded, self.out)
        heartbeats.listen(self.out, tidy=True)
        for path in (self.out / BATCHES).glob("*"):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > OLDEST_BATCH:
                    path.unlink()
        for name, task in tasks(self.campaign).items():
            if name not in self.backlog.tasks:
                RunFolder(self.out, task.run).restamp()
        for product in self.backlog.products:
            (self.out / product.record).unlink(missing_ok=True)
        for name, batch in self.batches.items():
            batch.write(self.out / BATCHES / f"{name}.json")
        on_stop(stop)
        for listener in self.listeners:
            listener(self)

    def finish(self) -> None:
        """Keep what the jobs printed, and remove their files."""
        if not self.listeners and any(
            scan.refining for scan in refined(self.loaded.campaign, self.out).scans.values()
        ):
            print("chmc: Snakemake alone makes one step of a refinement; use `chmc run`", file=sys.stderr)
        for name in self.batches:
            with suppress(OSError):
                self.messages += (
                    (self.out / BATCHES / f"{name}.log").read_text("utf-8", "replace").splitlines()
                )
            for suffix in ("json", "done", "log"):
                with suppress(OSError):
                    (self.out / BATCHES / f"{name}.{suffix}").unlink()


class Stopped(KeyboardInterrupt):
    received = False


def stop(number: int, _: object) -> None:
    """Make the local jobs save and leave. Snakemake alone would wait for them, which can take days."""
    if Stopped.received and number != signal.SIGINT:  # a lost terminal sends SIGHUP twice
        return
    Stopped.received = True
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            child.terminate()
    raise Stopped
