"""`chmc run`: check the campaign, hand it to Snakemake, and say how it went."""

import sys
import time
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from urllib.parse import quote

from chmc_core import machine
from chmc_core.campaign import cost
from chmc_core.campaign.loader import load_with_snapshot
from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import Task
from chmc_core.cli import arguments
from chmc_core.cli.summary import summarise
from chmc_core.cli.text import print_list, print_refining, size, tell, warn
from chmc_core.errors import CampaignError, ChmcError
from chmc_core.runner import snakemake_adapter
from chmc_core.runner.attachments import try_out, write_snapshot
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.paths import LOCK, SNAPSHOT, output_folder, target_path
from chmc_core.runner.plan import Plan
from chmc_core.runner.refinement import refined
from chmc_core.runner.workers import Stopped
from chmc_core.simd import layout
from chmc_core.storage.files import lock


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
        summarise(refined(loaded.campaign, out), out, "success", time.time())
        return 0

    parser, args = arguments.parse(out, options)
    if args.directory != out.resolve():
        out = args.directory
    args.targets = [
        target_path(loaded.campaign, args.directory, word, Path.cwd()) for word in args.targets or ()
    ]

    def snakemake(source: Path) -> bool:
        # Percent-encoded, since Snakemake would strip quotes from the path or read it as YAML.
        args.config = [*(args.config or ()), f"from_chmc_run={quote(str(source), errors='surrogateescape')}"]
        return snakemake_adapter.execute(parser, args)

    is_followed = args.quiet is None and not (args.printshellcmds or args.verbose)
    if arguments.only_looks(args):
        retold = snakemake_adapter.messages_sent_to(partial(print, file=sys.stderr))
        with retold if args.dryrun and is_followed else nullcontext():
            success = snakemake(campaign_file.absolute())
        if success and args.dryrun and Plan.current:
            _list_what_is_due(Plan.current)
        return 0 if success else 1

    from chmc_core.cli.display import showing_progress  # loads rich

    began, pending = time.time(), list(Backlog(refined(loaded.campaign, out), out).tasks.values())
    if arguments.is_local(args):
        _check_memory(campaign_file, pending, args)
    with _sole_use_of(out):
        if not arguments.is_local(args):
            _compile(pending)
        # The jobs run the campaign as it is now, whatever becomes of the user's file.
        write_snapshot(loaded, out)
        with showing_progress() if is_followed else nullcontext():
            success = snakemake(out.absolute() / SNAPSHOT)
    outcome = "stopped" if Stopped.received else "success" if success else "failure"
    summarise(refined(loaded.campaign, out), out, outcome, began)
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


def _list_what_is_due(plan: Plan) -> None:
    backlog = plan.backlog
    runs = {task.run.id: task for batch in plan.batches.values() for task in batch.tasks}
    lines = [
        f"{t.title}: {backlog.measured[name]} of {t.trajectories} trajectories are saved"
        for name, t in runs.items()
    ]
    print_list("Runs that would be simulated", lines, limit=None)
    due = defaultdict(list)
    for rule, name in plan.due:
        due[rule].append(name)
    lines = [f"{rule}: {', '.join(names)}" for rule, names in due.items()]
    print_list("Rules that would run after them" if runs else "Rules that would run", lines, limit=None)
    print_refining([name for name in backlog.refining if ("collect_runs", name) in plan.asked])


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
