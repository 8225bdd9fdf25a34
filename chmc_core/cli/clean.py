"""`chmc clean`: list the runs and outputs that no scan asks for, and delete them if confirmed."""

import json
import sys
from collections import Counter
from pathlib import Path

from chmc_core.campaign.keys import comma_separated
from chmc_core.campaign.loader import load
from chmc_core.campaign.schema import Campaign
from chmc_core.cli.text import print_list, size
from chmc_core.errors import ChmcError, StorageError
from chmc_core.runner import claims
from chmc_core.runner.paths import LOCK, output_folder
from chmc_core.runner.unused import Unused, runs_not_wanted, unused
from chmc_core.storage import history
from chmc_core.storage.files import lock


def clean(campaign_file: Path, out: Path | None, is_confirmed: bool) -> None:
    """List what is unused in the campaign's output folder. Delete it if confirmed, or if the user agrees."""
    campaign = load(campaign_file)
    out = output_folder(campaign.name, out)
    source = claims.source_of(campaign_file, out)
    _tell_of_others(campaign, source, out)
    if not (found := unused(campaign, source, out)):
        if is_confirmed:
            _withdraw_claims(campaign, source, out)
        print(f"Nothing to delete: everything that chmc has made in {out} is asked for.")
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
        campaign = load(campaign_file)
        still_unused = [item for item in unused(campaign, source, out) if item in found]
        sizes = {item: item.size for item in still_unused}
        deleted = [item for item in still_unused if item.delete()]
        _withdraw_claims(campaign, source, out)
    print_list("In use, and so kept", [item.name for item in found if item not in deleted], limit=None)
    print(f"Deleted {size(sum(sizes[item] for item in deleted))}.")


def _tell_of_others(campaign: Campaign, source: str, out: Path) -> None:
    others = (claims.other_claimants(folder, out, source) for folder in runs_not_wanted(campaign, out))
    counts = Counter(file for files in others for file in files)
    print_list("Runs that are kept for other campaigns", [f"{file}: {n}" for file, n in counts.items()], None)


def _withdraw_claims(campaign: Campaign, source: str, out: Path) -> None:
    """Leave the runs that only other campaigns need to those, which may then delete them."""
    for folder in runs_not_wanted(campaign, out):
        if claims.other_claimants(folder, out, source):
            claims.claim_file(folder, out, source).unlink(missing_ok=True)


def _parameters(item: Unused) -> str:
    """Return a second line with what a run was, or nothing if it has no history that says so."""
    if not item.run_folder:
        return ""
    try:
        given = json.loads(history.read(item.run_folder / "history.nc").attributes["parameters"])
    except (StorageError, KeyError, ValueError):
        return ""
    others = {key: value for key, value in given.items() if isinstance(value, int | float | str)}
    shown = [(key, others.pop(key)) for key in ("model", "constraint")]
    if "seed" in given["couplings"]:
        others["the campaign's seed"] = others.pop("seed")
    shown += [*given["couplings"].items(), *others.items()]
    return "\n      " + ", ".join(f"{key} = {comma_separated([value])}" for key, value in shown)


def _agrees(question: str) -> bool:
    try:
        return sys.stdin.isatty() and input(question).strip().lower() in ("y", "yes")
    except EOFError:
        return False
