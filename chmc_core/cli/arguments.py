"""From the options of `chmc run` to Snakemake's."""

import os
import re
import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path

from chmc_core import machine
from chmc_core.errors import CampaignError
from chmc_core.machine import BUNDLE
from chmc_core.runner import snakemake_adapter
from chmc_core.runner.options import Options, read_as_typed

PROFILES = BUNDLE / "workflow/profiles"
OWN_PROFILES = ("local", "slurm")
OWN_FILES = ("report.html", "runs", "datasets", "figures", "tables", ".chmc")
# Options with which Snakemake only looks at the workflow.
_INSPECTING = ("dryrun", "dag", "rulegraph", "filegraph", "d3dag", "lint", "summary", "detailed_summary")
_LISTING = ("list_rules", "list_target_rules", "list_changes", "print_compilation", "unlock")


def are_plain(options: list[str]) -> bool:
    """Whether the options say no more than how many cores to use."""
    only_cores = re.fullmatch(r"((--cores[ =]|--jobs[ =]|-[cj] ?)([1-9][0-9]*|all))?", " ".join(options))
    return bool(only_cores) and not os.environ.get("SNAKEMAKE_PROFILE")


def parse(out: Path, options: list[str]) -> tuple[ArgumentParser, Namespace]:
    """Parse the options as Snakemake will. In the result, `directory` is the output folder."""
    said = StringIO()
    try:
        with redirect_stderr(said):
            parser, args = snakemake_adapter.parse_command_line(_command_line(out, options))
    except ValueError as error:
        raise CampaignError(f"the options for Snakemake: {error}") from None
    except SystemExit as stop:
        if not stop.code:
            raise
        raise CampaignError("".join(said.getvalue().strip().splitlines()[-1:]) or "see above") from None
    # Warnings about options that were accepted are passed on, but not the name of the profile.
    sys.stderr.writelines(line for line in said.getvalue().splitlines(True) if not line.startswith("Using "))
    args.directory = Path(args.directory).resolve()
    Options.of(
        read_as_typed(args.configfile or ()) | dict(word.partition("=")[::2] for word in args.config or ())
    )
    if args.touch:
        raise CampaignError("--touch would pass stale results off as current; run without it")
    if args.report:
        args.report = _beside_ours(args.directory, args.report)
    elif args.reporter == "html":
        given = args.report_html_path if isinstance(args.report_html_path, str | Path) else "report.html"
        args.report_html_path = _beside_ours(args.directory, Path(given))
    # Snakemake's default limit leaves a timer thread behind for every job that ends.
    if not any(
        word.startswith("--max-jobs-per") for word in parser.format_values().partition("Defaults:")[0].split()
    ):
        args.max_jobs_per_timespan = None
    if is_local(args) and args.cores is None and args.jobs is None:
        args.cores = machine.cores()
    return parser, args


def is_local(args: Namespace) -> bool:
    """Whether the runs stay on this machine."""
    return args.executor in (None, "local")


def only_looks(args: Namespace) -> bool:
    """Whether Snakemake will only inspect the workflow, and run no job."""
    reports = (args.report or args.reporter) and not args.report_after_run
    return bool(reports) or any(getattr(args, name, None) for name in _INSPECTING + _LISTING)


def _command_line(out: Path, options: list[str]) -> list[str]:
    # Our own lock replaces Snakemake's, which a kill leaves behind.
    words = [f"--snakefile={BUNDLE / 'Snakefile'}", f"--directory={out.resolve()}"]
    words += ["--nolock", "--rerun-incomplete", "--keep-going"]
    options = [
        part for word in options for part in (word.split("=", 1) if word.startswith("--profile=") else [word])
    ]
    # Taken out of the environment, where Snakemake would read a bare name as one of its own.
    profile = os.environ.pop("SNAKEMAKE_PROFILE", "").strip() or "local"
    if "--profile" not in options:
        words.append(f"--profile={PROFILES / profile if profile in OWN_PROFILES else profile}")
    for previous, word in zip(["", *options], options, strict=False):
        words.append(str(PROFILES / word) if previous == "--profile" and word in OWN_PROFILES else word)
    return words


def _beside_ours(out: Path, path: Path) -> Path:
    """Where Snakemake's own report goes. It would take the place of ours."""
    target = (out / path).resolve()
    if target.is_relative_to(out) and target.relative_to(out).parts[:1] in [(name,) for name in OWN_FILES]:
        return out / f"snakemake-report{target.suffix}"
    return path
