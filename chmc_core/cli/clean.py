"""`chmc clean`: list the runs and outputs that no scan asks for, and delete them if confirmed."""

import json
import sys
from pathlib import Path

from chmc_core.campaign.keys import comma_separated
from chmc_core.campaign.loader import load
from chmc_core.cli.text import print_list, size
from chmc_core.errors import ChmcError, StorageError
from chmc_core.runner.paths import LOCK, output_folder
from chmc_core.runner.unused import Unused, unused
from chmc_core.storage import history
from chmc_core.storage.files import lock


def clean(campaign_file: Path, out: Path | None, is_confirmed: bool) -> None:
    """List what is unused in the campaign's output folder. Delete it if confirmed, or if the user agrees."""
    campaign = load(campaign_file)
    out = output_folder(campaign.name, out)
    if not (found := unused(campaign, out)):
        print(f"Nothing to delete: {campaign_file} asks for everything that chmc has made in {out}.")
        return
    lines = [f"{item.name} ({size(item.size)}){_parameters(item)}" for item in found]
    print_list(f"In {out}, but not asked for by {campaign_file}", lines, limit=None)
    if not (is_confirmed or _agrees(f"Delete these {size(sum(item.size for item in found))}? [y/N] ")):
        print("Nothing was deleted. To delete them, give the same command with --yes.")
        return
    with lock(out / LOCK) as ours:
        if not ours:
            raise ChmcError(f"`chmc run` is working in {out}, so nothing was deleted; wait for it to end")
        # A job may have started while the question was open.
        still_unused = [item for item in unused(load(campaign_file), out) if item in found]
        sizes = {item: item.size for item in still_unused}
        deleted = [item for item in still_unused if item.delete()]
    print_list("In use, and so kept", [item.name for item in found if item not in deleted], limit=None)
    print(f"Deleted {size(sum(sizes[item] for item in deleted))}.")


def _parameters(item: Unused) -> str:
    """Return a second line with what a run was, or nothing if it has no history that says so."""
    if not item.run_folder:
        return ""
    try:
        given = json.loads(history.read(item.run_folder / "history.nc").attributes["parameters"])
    except (StorageError, KeyError, ValueError):
        return ""
    others = {key: value for key, value in given.items() if isinstance(value, int | float | str)}
    shown = (
        {"model": others.pop("model"), "constraint": others.pop("constraint")} | given["couplings"] | others
    )
    return "\n      " + ", ".join(f"{key} = {comma_separated([value])}" for key, value in shown.items())


def _agrees(question: str) -> bool:
    try:
        return sys.stdin.isatty() and input(question).strip().lower() in ("y", "yes")
    except EOFError:
        return False
