"""`chmc run`: check the campaign, hand it to Snakemake, and say how it went."""

import logging
import os
import sys
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

from chmc_core import machine
from chmc_core.campaign import cost
from chmc_core.campaign.loader import load_with_snapshot
from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import Task, tasks
from chmc_core.cli import arguments
from chmc_core.cli.display import Display, Meter
from chmc_core.cli.summary import summarise
from chmc_core.cli.text import size, tell, warn
from chmc_core.errors import CampaignError, ChmcError
from chmc_core.runner.attachments import try_out, write_snapshot
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.context import CAMPAIGN_VARIABLE, Context, Stopped
from chmc_core.runner.paths import LOCK, SNAPSHOT, output_folder
from chmc_core.runner.refinement import refined
from chmc_core.simd import layout
from chmc_core.storage.files import lock
from chmc_core.storage.folder import RunFolder

# Of what Snakemake says about a round that goes well, only this is shown.
_NEWS = ("Nothing to be done", "Trying to restart")


def run(campaign_file: Path, out: Path | None, options: list[str]) -> int:
    loaded = load_with_snapshot(campaign_file)
    layout.lanes_of_machine()  # a bad setting is refused here, not by a job
    out = output_folder(loaded.campaign.name, out)
    if out.exists() and not out.is_dir():
        raise ChmcError(f"{out} is a file; give --out a folder")
    os.environ[CAMPAIGN_VARIABLE] = str(campaign_file.absolute())
    machine.find_writable_caches()

    from snakemake.cli import args_to_api

    parser, args = arguments.parse(out, options)
    out = out if args.directory == out.resolve() else args.directory
    tell(try_out(loaded))
    warn(loaded.warnings)
    if arguments.only_looks(args):
        return 0 if args_to_api(args, parser) else 1

    began = time.time()
    pending = _unfinished(out, list(tasks(refined(loaded.campaign, out)).values()))
    if arguments.is_local(args):
        _check_memory(campaign_file, pending, args)
    with lock(out / LOCK) as ours:
        if not ours:
            raise ChmcError(f"another `chmc run` is working in {out}; wait for it, or choose another --out")
        if not arguments.is_local(args):
            _compile(pending)
        # Every round runs the campaign as it is now, whatever becomes of the user's file.
        write_snapshot(loaded, out)
        os.environ[CAMPAIGN_VARIABLE] = str((out / SNAPSHOT).absolute())
        success, messages = _steps(loaded.campaign, out.absolute(), parser, args)
    outcome = "stopped" if Stopped.received else "success" if success else "failure"
    summarise(refined(loaded.campaign, out), out, outcome, messages, began)
    return {"stopped": 130, "success": 0, "failure": 1}[outcome]


def _steps(campaign: Campaign, out: Path, parser: ArgumentParser, args: Namespace) -> tuple[bool, list[str]]:
    """Snakemake's graph is static, so each step of a refinement is a workflow of its own, before the last."""
    targets, messages = list(args.targets or ()), []
    work: list[Task] = []
    while any(scan.refine for scan in campaign.scans.values()):
        backlog = Backlog(refined(campaign, out, save=True), out, targets)
        earlier, work = work, [task for task in backlog.tasks.values() if task.scans & set(backlog.refining)]
        if not work or work == earlier:  # finished, or held up by a run that fails
            break
        print(
            f"chmc: refining {', '.join(backlog.refining)}: runs to add or lengthen: {len(work)}",
            file=sys.stderr,
        )
        args.targets, Context.later_targets = ["runs"], targets
        try:
            _, said = _rounds(out, list(backlog.tasks.values()), parser, args)
        finally:
            args.targets, Context.later_targets = targets, None
        messages += said
        if Stopped.received:
            return False, messages
    # Also after a failure, which should hold up the analysis of no other scan.
    success, said = _rounds(out, _unfinished(out, list(tasks(refined(campaign, out)).values())), parser, args)
    return success, list(dict.fromkeys(messages + said))


def _rounds(
    out: Path, pending: list[Task], parser: ArgumentParser, args: Namespace
) -> tuple[bool, list[str]]:
    """Whether the last round succeeded, and what the simulation jobs had to say."""
    from snakemake.cli import args_to_api

    display, contexts = Display(), []
    own_words = args.quiet is None and not (args.printshellcmds or args.verbose)

    def follow(context: Context) -> None:
        contexts.append(context)
        if own_words:
            display.start(Meter(context.backlog, context.batches))

    def retell(record: logging.LogRecord) -> bool:
        """Snakemake's warnings and errors go to the display. Its tables of jobs give way to our own."""
        event = str(getattr(record, "event", ""))
        if record.exc_info or not own_words:
            return True
        if event in ("job_error", "group_error"):
            display.say(_job_error(record))
        elif event not in ("job_info", "shellcmd") and (
            record.levelno >= logging.WARNING or str(record.msg).startswith(_NEWS)
        ):
            display.say(record.getMessage())
        return False

    logger = logging.getLogger("snakemake.logging")
    logger.addFilter(retell)
    Context.listeners.append(follow)
    try:
        while True:
            before = _checkpoints(out, pending)
            try:
                success = args_to_api(args, parser)
            finally:
                display.stop()
            pending, earlier = _unfinished(out, pending), pending
            advanced = any(count > before[name] for name, count in _checkpoints(out, pending).items())
            # Snakemake's retries are a fixed number, but a chain may need any number of wall times.
            if (
                success
                or arguments.is_local(args)
                or Stopped.received
                or not (advanced or len(pending) < len(earlier))
            ):
                return success, [message for context in contexts for message in context.messages]
            display.say("chmc: some jobs ended early, but the runs are advancing; submitting them again")
    finally:
        Context.listeners.remove(follow)
        logger.removeFilter(retell)


def _job_error(record: logging.LogRecord) -> str:
    """Snakemake's record of a failed job, with every reason that it holds."""
    reasons = (getattr(record, "rule_msg", ""), (getattr(record, "aux", None) or {}).get("message"))
    said = " ".join(
        str(reason).partition("For further error details")[0].strip() for reason in reasons if reason
    )
    return f"chmc: a job of `{getattr(record, 'rule_name', 'a group')}` failed" + f": {said}" * bool(said)


def _unfinished(out: Path, work: list[Task]) -> list[Task]:
    return [task for task in work if not RunFolder(out, task.run).meets(task)]


def _check_memory(campaign_file: Path, pending: list[Task], args: Namespace) -> None:
    total = machine.memory_bytes()
    for task in pending:
        if (needed := cost.memory_bytes(task.run, task.trajectories)) > total:
            raise CampaignError(
                f"{campaign_file}: {task.run.id} needs {size(needed)} of memory and the limit here is "
                f"{size(total)}; choose a smaller `lattice`, or use --profile slurm"
            )
    # So that large runs take turns.
    if "mem_mb" not in args.resources:
        args.resources["mem_mb"] = total // 10**6 + 1


def _compile(pending: list[Task]) -> None:
    """Once here, not in every job that waits in the queue."""
    if examples := {cost.kernel_set(task.run): task.run for task in pending}:
        from chmc_core.sampling.chain import warm_up

        print("chmc: preparing the kernels", file=sys.stderr)
        for example in examples.values():
            warm_up(example)


def _checkpoints(out: Path, pending: list[Task]) -> dict[str, int]:
    """How often each run that has not failed has been saved."""
    folders = ((RunFolder(out, task.run), task.goals) for task in pending)
    return {f.run.id: 0 if f.failure(goals) else f.progress().checkpoints for f, goals in folders}
