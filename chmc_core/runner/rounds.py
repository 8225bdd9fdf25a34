"""Run Snakemake as often as a campaign needs: for each step of a refinement, and after each wall time."""

from argparse import ArgumentParser, Namespace
from contextlib import nullcontext, suppress
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol
from urllib.parse import quote

from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import Task
from chmc_core.runner import snakemake_adapter
from chmc_core.runner.backlog import Backlog, runs_target
from chmc_core.runner.batches import Batch
from chmc_core.runner.options import Options
from chmc_core.runner.paths import MESSAGES, SNAPSHOT
from chmc_core.runner.refinement import refined
from chmc_core.runner.stopping import Stopped
from chmc_core.storage.folder import RunFolder


@dataclass
class Request:
    """The parsed options of `chmc run`. `local_cores` is None if the runs go to a cluster."""

    parser: ArgumentParser
    args: Namespace
    options: Options
    local_cores: int | None

    @property
    def targets(self) -> list[str]:
        """What the user asked for. None stands for everything."""
        return list(self.args.targets or ())

    def execute(self, campaign_file: Path, targets: list[str]) -> bool:
        """Run Snakemake once, and return its success."""
        args = copy(self.args)
        # Percent-encoded, since Snakemake would strip quotes from the path or read it as YAML.
        ours = f"from_chmc_run={quote(str(campaign_file), errors='surrogateescape')}"
        args.targets, args.config = targets, [*(args.config or ()), ours]
        return snakemake_adapter.execute(self.parser, args)


class Watcher(Protocol):
    """What shows the progress to the user."""

    def say(self, text: str) -> None:
        """Show one message."""

    def start(self, backlog: Backlog, batches: dict[str, Batch]) -> None:
        """Begin to follow this work."""

    def stop(self) -> None:
        """End following it."""


def run_campaign(campaign: Campaign, out: Path, request: Request, watcher: Watcher) -> tuple[bool, list[str]]:
    """Make the targets. Return whether that succeeded, and what the simulation jobs printed."""
    (out / MESSAGES).unlink(missing_ok=True)
    _refine(campaign, out, request, watcher)
    # Also after a failure, which should hold up the analysis of no other scan.
    success = not Stopped.received and _while_advancing(campaign, out, request, request.targets, watcher)
    messages = []
    with suppress(OSError):
        messages = (out / MESSAGES).read_text("utf-8", "replace").splitlines()
    return success, list(dict.fromkeys(messages))


def _refine(campaign: Campaign, out: Path, request: Request, watcher: Watcher) -> None:
    """Simulate until no refinement wants more. Snakemake's graph is static, so each step is a workflow."""
    work: list[Task] = []
    while any(scan.refine for scan in campaign.scans.values()) and not Stopped.received:
        backlog = Backlog(refined(campaign, out, save=True), out, request.targets)
        earlier, work = work, [task for task in backlog.tasks.values() if task.scans & set(backlog.refining)]
        if not work or work == earlier:  # finished, or held up by a run that fails
            return
        watcher.say(f"chmc: refining {', '.join(backlog.refining)}: runs to add or lengthen: {len(work)}")
        _while_advancing(campaign, out, request, [runs_target(scan) for scan in backlog.scans], watcher)


def _while_advancing(
    campaign: Campaign, out: Path, request: Request, targets: list[str], watcher: Watcher
) -> bool:
    """Run the workflow, and on a cluster again for as long as the runs advance. Return its success.

    Snakemake's retries are a fixed number, but a chain may need any number of wall times.
    """
    args = request.args
    is_followed = args.quiet is None and not (args.printshellcmds or args.verbose)
    while True:
        backlog = Backlog(refined(campaign, out), out, targets)
        pending = list(backlog.tasks.values())
        before = _checkpoints(out, pending)
        if is_followed:
            watcher.start(backlog, backlog.jobs(request.local_cores, request.options))
        try:
            with snakemake_adapter.messages_sent_to(watcher.say) if is_followed else nullcontext():
                success = request.execute(out / SNAPSHOT, targets)
        finally:
            watcher.stop()
        if success or request.local_cores or Stopped.received:
            return success
        some_finished = any(RunFolder(out, task.run).meets(task) for task in pending)
        if not (some_finished or any(n > before[run] for run, n in _checkpoints(out, pending).items())):
            return False
        watcher.say("chmc: some jobs ended early, but the runs are advancing; submitting them again")


def _checkpoints(out: Path, pending: list[Task]) -> dict[str, int]:
    """How often each run has been saved, or 0 if it has failed."""
    folders = ((RunFolder(out, task.run), task.goals) for task in pending)
    return {f.run.id: 0 if f.failure(goals) else f.progress().checkpoints for f, goals in folders}
