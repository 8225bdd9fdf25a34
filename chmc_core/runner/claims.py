"""Which campaigns ask for a run or an output, so that `chmc clean` deletes nothing that another one needs.

Campaigns can share an output folder, or runs through a link. Each leaves a small file in the folder of every
run that it asks for, so the claim is seen by whichever way that folder is reached. Paths are relative, and
survive a move of the whole project.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from chmc_core.campaign.schema import Campaign
from chmc_core.errors import StorageError
from chmc_core.runner.digests import DIGITS, digest
from chmc_core.runner.paths import CAMPAIGNS, SOURCE
from chmc_core.storage.seals import read_record, write_record

CLAIM_PREFIX = ".wanted-by-"


def source_of(campaign_file: Path, out: Path) -> str:
    """Return what tells a campaign from the others in its output folder: the path from there to its file."""
    return os.path.relpath(campaign_file.parent.resolve() / campaign_file.name, out.resolve())


def present_source(out: Path) -> str:
    """Return the `source_of` the campaign that was last run in this folder."""
    return str((read_record(out / SOURCE) or {}).get("source", ""))


def register(campaign: Campaign, source: str, out: Path, outputs: Iterable[tuple[str, str]]) -> None:
    """Record that this campaign now works in the folder, with the steps and the start files that it needs."""
    write_record(out / SOURCE, {"source": source})
    write_record(
        out / CAMPAIGNS / f"{digest(source)[:DIGITS]}.json", {"source": source, "steps": list(outputs)}
    )
    for attachment in campaign.attachments():
        for folder in attachment.path.resolve().parents[:2]:
            if (folder / "progress.json").exists():
                _claim(folder, out, source)


def steps_of_others(source: str, out: Path) -> set[tuple[str, str]]:
    """Return the steps whose outputs the folder's other campaigns asked for when they last ran."""
    records = filter(None, map(read_record, (out / CAMPAIGNS).glob("*.json")))
    return {tuple(step) for record in records if record["source"] != source for step in record["steps"]}


def claim_file(run_folder: Path, out: Path, source: str) -> Path:
    """Return the file by which one campaign claims a run."""
    return (
        run_folder
        / f"{CLAIM_PREFIX}{digest(os.path.relpath(out.resolve(), run_folder.resolve()), source)[:DIGITS]}"
    )


def claim(runs: Iterable[str], out: Path) -> None:
    """Record that the campaign which is working in the folder asks for the runs with these ids."""
    source = present_source(out)
    for run in runs:
        _claim(out / "runs" / run, out, source)


def _claim(folder: Path, out: Path, source: str) -> None:
    # Nobody can delete a run from a folder that cannot be written.
    with suppress(OSError, StorageError):
        if not (path := claim_file(folder, out, source)).exists():
            folder.mkdir(parents=True, exist_ok=True)
            path.write_bytes(os.fsencode(os.path.relpath(out.resolve() / source, folder.resolve())))


def other_claimants(run_folder: Path, out: Path, source: str) -> list[Path]:
    """Return the files of the other campaigns that claim a run."""
    others = set(run_folder.glob(f"{CLAIM_PREFIX}*")) - {claim_file(run_folder, out, source)}
    return sorted((run_folder.resolve() / os.fsdecode(path.read_bytes())).resolve() for path in others)


def shares_its_runs(out: Path) -> bool:
    """Return whether the folder `runs` is a link, or is the target of one in an output folder beside it."""
    runs = out / "runs"
    return runs.is_symlink() or any(
        other.is_symlink() and other.resolve() == runs.resolve()
        for other in out.resolve().parent.glob("*/runs")
    )
