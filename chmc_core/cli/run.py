"""`chmc run`: check the campaign, hand it to Snakemake, and say how it went."""

import sys
import time
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from chmc_core import machine
from chmc_core.campaign import cost
from chmc_core.campaign.loader import load_with_snapshot
from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import Task, tasks
from chmc_core.cli import arguments
from chmc_core.cli.summary import summarise
from chmc_core.cli.text import print_list, print_refining, size, tell, warn
from chmc_core.errors import CampaignError, ChmcError
from chmc_core.runner.attachments import try_out, write_snapshot
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.paths import LOCK, output_folder
from chmc_core.runner.refinement import refined
from chmc_core.runner.rounds import run_campaign
from chmc_core.runner.stopping import Stopped
from chmc_core.simd import layout
from chmc_core.storage.files import lock
from chmc_core.storage.folder import RunFolder


def run(campaign_file: Path, out: Path | None, options: list[str]) -> int:
    """Run a campaign with these targets and options for Snakemake, and return the exit status."""
    loaded = load_with_snapshot(campaign_file)
    layout.lanes_of_machine()  # a bad setting is refused here, not by a job
    out = output_folder(loaded.campaign.name, out)
    if out.exists() and not out.is_dir():
        raise ChmcError(f"{out} is a file; give --out a folder")
    machine.find_writable_caches()
    tell(try_out(loaded))
    warn(loaded.warnings)

    # Importing Snakemake would be most of the time of a run that has nothing to do.
    if arguments.are_plain(options) and _is_done(loaded.campaign, out):
        with _sole_use_of(out):
            write_snapshot(loaded, out)
        print("Nothing to be done: every run and result is up to date.", file=sys.stderr)
        summarise(refined(loaded.campaign, out), out, "success", [], time.time())
        return 0

    request = arguments.request(out, options)
    if request.args.directory != out.resolve():
        out = request.args.directory
    campaign = refined(loaded.campaign, out)
    if arguments.only_looks(request.args):
        success = request.execute(campaign_file.absolute(), request.targets)
        if success and request.args.dryrun:
            _list_what_is_due(Backlog(campaign, out, request.targets))
        return 0 if success else 1

    from chmc_core.cli.display import Display  # loads rich

    began = time.time()
    pending = [task for task in tasks(campaign).values() if not RunFolder(out, task.run).meets(task)]
    if request.local_cores:
        _check_memory(campaign_file, pending, request.args)
    with _sole_use_of(out):
        if not request.local_cores:
            _compile(pending)
        # Every round runs the campaign as it is now, whatever becomes of the user's file.
        write_snapshot(loaded, out)
        success, messages = run_campaign(loaded.campaign, out.absolute(), request, Display())
    outcome = "stopped" if Stopped.received else "success" if success else "failure"
    summarise(refined(loaded.campaign, out), out, outcome, messages, began)
    return {"stopped": 130, "success": 0, "failure": 1}[outcome]


@contextmanager
def _sole_use_of(out: Path) -> Iterator[None]:
    with lock(out / LOCK) as ours:
        if not ours:
            raise ChmcError(f"another `chmc run` is working in {out}; wait for it, or choose another --out")
        yield


def _is_done(campaign: Campaign, out: Path) -> bool:
    backlog = Backlog(refined(campaign, out), out)
    return not (backlog.tasks or backlog.stale or backlog.refining)


def _list_what_is_due(backlog: Backlog) -> None:
    lines = [
        f"{task.title}: {backlog.measured[name]} of {task.trajectories} trajectories are saved"
        for name, task in backlog.tasks.items()
    ]
    print_list("Runs that would be simulated", lines, limit=None)
    due = defaultdict(list)
    for step in backlog.steps:
        due[step.rule].append(step.name)
    lines = [f"{rule}: {', '.join(names)}" for rule, names in due.items()]
    print_list(
        "Rules that would run after them" if backlog.tasks else "Rules that would run", lines, limit=None
    )
    print_refining(backlog.refining)


def _check_memory(campaign_file: Path, pending: list[Task], args: Namespace) -> None:
    """Refuse a run that is too large for this machine, and make large runs take turns."""
    total = machine.memory_bytes()
    for task in pending:
        if (needed := cost.memory_bytes(task.run, task.trajectories)) > total:
            raise CampaignError(
                f"{campaign_file}: {task.run.id} needs {size(needed)} of memory and the limit here is "
                f"{size(total)}; choose a smaller `lattice`, or use --profile slurm"
            )
    if "mem_mb" not in args.resources:
        args.resources["mem_mb"] = total // 10**6 + 1


def _compile(pending: list[Task]) -> None:
    """Compile the kernels once here, and not in every job that waits in the queue."""
    if examples := {cost.kernel_set(task.run): task.run for task in pending}:
        from chmc_core.sampling.chain import warm_up

        print("chmc: preparing the kernels", file=sys.stderr)
        for example in examples.values():
            warm_up(example)
