"""`chmc run`: check the campaign, hand it to Snakemake, and say how it went."""

import logging
import os
import sys
import time
from argparse import Namespace
from math import gcd
from pathlib import Path

import psutil

from chmc_core.campaign import cost
from chmc_core.campaign.loader import load_with_snapshot
from chmc_core.campaign.tasks import Task, tasks
from chmc_core.cli.context import CAMPAIGN_VARIABLE, Stopped
from chmc_core.cli.paths import BUNDLE, LOCK, SNAPSHOT, output_folder
from chmc_core.cli.summary import summarise
from chmc_core.cli.text import size
from chmc_core.errors import CampaignError, ChmcError
from chmc_core.storage.files import lock, write_text
from chmc_core.storage.folder import RunFolder

PROFILES = BUNDLE / "workflow/profiles"
# Options with which Snakemake only looks at the workflow.
_INSPECTING = ("dryrun", "dag", "rulegraph", "filegraph", "d3dag", "lint", "summary", "detailed_summary")
_LISTING = ("list_rules", "list_target_rules", "list_changes", "print_compilation", "unlock")
_CHATTER = (
    "Select jobs",
    "Execute ",
    "Finished jobid",
    "Using ",
    "Assuming ",
    "Rules claiming",
    "Provided res",
)


def run(campaign_file: Path, out: Path | None, options: list[str]) -> int:
    campaign, snapshot = load_with_snapshot(campaign_file)
    out = output_folder(campaign.name, out)
    if out.exists() and not out.is_dir():
        raise ChmcError(f"{out} is a file; give --out a folder")
    os.environ[CAMPAIGN_VARIABLE] = str(campaign_file.absolute())

    from snakemake.cli import args_to_api, parse_args

    parser, args = parse_args(_command_line(out, options))
    if any(getattr(args, name, None) for name in _INSPECTING + _LISTING):
        return 0 if args_to_api(args, parser) else 1

    local = args.executor in (None, "local")
    if local and args.cores is None and args.jobs is None:
        args.cores = parser.parse_args(["--cores", "all"]).cores
    if local and args.quiet is None and not (args.printshellcmds or args.verbose):
        args.quiet = parser.parse_args(["--quiet", "rules", "host"]).quiet
        logging.getLogger("snakemake.logging").addFilter(_is_news)
    began = time.time()
    with lock(out / LOCK) as ours:
        if not ours:
            raise ChmcError(f"another `chmc run` is working in {out}; wait for it, or choose another --out")
        work = list(tasks(campaign).values())
        pending = [task for task in work if not RunFolder(out, task.run).meets(task.goals)]
        if local:
            _check_memory(campaign_file, pending, args)
        else:
            _compile(pending)
        # Every round runs the campaign as it is now, whatever becomes of the user's file.
        write_text(out / SNAPSHOT, snapshot)
        os.environ[CAMPAIGN_VARIABLE] = str((out / SNAPSHOT).absolute())
        while True:
            before = _checkpoints(out, pending)
            success = args_to_api(args, parser)
            pending = [task for task in pending if not RunFolder(out, task.run).meets(task.goals)]
            advanced = any(count > before[name] for name, count in _checkpoints(out, pending).items())
            # Snakemake's retries are a fixed number, but a chain may need any number of wall times.
            if success or local or Stopped.received or not advanced:
                break
            print("chmc: runs were cut off but are advancing; submitting them again", file=sys.stderr)
    summarise(
        campaign,
        out,
        work,
        began=began,
        success=success,
        stopped=Stopped.received,
        partial=bool(args.targets),
    )
    return 130 if Stopped.received else 0 if success else 1


def _is_news(record: logging.LogRecord) -> bool:
    """Leaves one line of progress for each job, in place of five."""
    return not str(record.msg).startswith(_CHATTER)


def _command_line(out: Path, options: list[str]) -> list[str]:
    # Our own lock replaces Snakemake's, which a kill leaves behind.
    words = [f"--snakefile={BUNDLE / 'Snakefile'}", f"--directory={out.resolve()}"]
    words += ["--nolock", "--rerun-incomplete", "--keep-going"]
    options = [
        part for word in options for part in (word.split("=", 1) if word.startswith("--profile=") else [word])
    ]
    if "--profile" not in options and "SNAKEMAKE_PROFILE" not in os.environ:
        words.append(f"--profile={PROFILES / 'local'}")
    for previous, word in zip(["", *options], options, strict=False):
        words.append(str(PROFILES / word) if previous == "--profile" and word in ("local", "slurm") else word)
    return words


def _check_memory(campaign_file: Path, pending: list[Task], args: Namespace) -> None:
    total = psutil.virtual_memory().total
    for task in pending:
        if (needed := cost.memory_bytes(task.run, task.trajectories)) > total:
            raise CampaignError(
                f"{campaign_file}: {task.run.id} needs {size(needed)} of memory and this machine has "
                f"{size(total)}; choose a smaller `lattice`, or use --profile slurm"
            )
    # So that large runs take turns.
    if "mem_mb" not in args.resources:
        args.resources["mem_mb"] = total // 10**6 + 1


def _compile(pending: list[Task]) -> None:
    """Once here, not in every job that waits in the queue."""
    kernels = {
        (
            run.model == "abelian",
            run.constraint,
            run.algorithm,
            run.unitary_gauge,
            gcd(run.lattice[0], 8),
        ): run
        for run in (task.run for task in pending)
    }
    if kernels:
        from chmc_core.sampling.chain import warm_up

        print("chmc: preparing the kernels", file=sys.stderr)
        for example in kernels.values():
            warm_up(example)


def _checkpoints(out: Path, pending: list[Task]) -> dict[str, int]:
    """How often each run that has not failed has been saved."""
    folders = ((RunFolder(out, task.run), task.goals) for task in pending)
    return {f.run.id: 0 if f.failure(goals) else f.progress().checkpoints for f, goals in folders}
