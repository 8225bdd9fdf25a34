"""The `chmc` command. Each subcommand is imported only when it is used."""

import argparse
import io
import os
import sys
from contextlib import suppress
from pathlib import Path

from chmc_core import machine
from chmc_core.errors import CampaignError, ChmcError
from chmc_core.theories import THEORIES
from chmc_core.version import __version__

# The theories that come with chmc, and then one that is written out in the campaign file.
OTHER_EXAMPLES = (
    "electroweak",
    "electroweak-singlet",
    "electroweak-triplet",
    "abelian-higgs",
    "cubic",
    "phi4",
    "own",
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="chmc", description="Constraint effective potentials of lattice gauge-Higgs models."
    )
    parser.add_argument("--version", action="version", version=f"chmc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    init = commands.add_parser("init", help="write a commented campaign to start from")
    init.add_argument(
        "file", nargs="?", type=Path, default=Path("campaign.yaml"), help="default: %(default)s"
    )
    init.add_argument("--model", choices=[*THEORIES, *OTHER_EXAMPLES], default=next(iter(THEORIES)))

    plan = commands.add_parser("plan", help="show what would run, with its core time, memory and disk")
    plan.add_argument(
        "--action", action="store_true", help="show the lattice action of each own theory instead"
    )
    run = commands.add_parser(
        "run",
        help="run a campaign, or continue it",
        usage="chmc run CAMPAIGN [--out DIR] [targets] [snakemake options]",
        epilog="Everything else goes to Snakemake: for instance --cores 4, --dry-run or --profile slurm.",
        allow_abbrev=False,
    )
    status = commands.add_parser("status", help="show what is done, running and flagged")
    history = commands.add_parser("history", help="draw the Monte Carlo histories of a scan")
    clean = commands.add_parser(
        "clean", help="list the runs and outputs that no scan asks for, and delete them"
    )
    clean.add_argument("--yes", action="store_true", help="delete them without asking")
    for command in (plan, run, history, clean):
        command.add_argument("campaign", type=Path, metavar="CAMPAIGN", help="the campaign file")
    history.add_argument("scan", metavar="SCAN", help="the name of one of its scans")
    status.add_argument(
        "campaign",
        nargs="?",
        type=Path,
        metavar="CAMPAIGN",
        help="a campaign file or an output folder (default: the campaigns under results/)",
    )
    for command in (plan, run, status, history, clean):
        command.add_argument("--out", type=Path, metavar="DIR", help="default: results/<campaign name>")
    return parser


def _dispatch(args: argparse.Namespace, extra: list[str]) -> int:
    if args.command == "run":
        machine.collect_garbage_seldom()
        from chmc_core.cli.run import run

        return run(args.campaign, args.out, extra)
    if args.command == "init":
        from chmc_core.cli.init import init

        init(args.file, args.model)
    elif args.command == "plan":
        from chmc_core.cli.plan import plan, show_actions

        if args.action:
            show_actions(args.campaign)
        else:
            plan(args.campaign, args.out)
    elif args.command == "history":
        from chmc_core.cli.history import history

        history(args.campaign, args.out, args.scan)
    elif args.command == "clean":
        from chmc_core.cli.clean import clean

        clean(args.campaign, args.out, args.yes)
    else:
        from chmc_core.cli.status import status

        status(args.campaign, args.out)
    sys.stdout.flush()  # so that `main` sees a closed pipe
    return 0


def main(argv: list[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = _parser()
    args, extra = parser.parse_known_args(argv)
    if extra and args.command != "run":
        parser.error(f"unrecognised arguments: {' '.join(extra)}")
    machine.prepare_environment()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal has Φ
    try:
        return _dispatch(args, extra)
    except BrokenPipeError:  # a reader such as `head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it ends
        return 1
    except (ChmcError, OSError) as error:
        with suppress(OSError):  # the terminal may be gone
            print(f"chmc: {error}", file=sys.stderr)
        return 2 if isinstance(error, CampaignError) else 1
    except KeyboardInterrupt:
        return 130
