"""The runs and outputs in an output folder that its campaign no longer asks for.

Only files that chmc is known to have made count: in a run's folder those with chmc's own names, and elsewhere
those that a record lists with the content that they still have.
"""

import json
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import tasks
from chmc_core.runner import claims, heartbeats
from chmc_core.runner.claims import CLAIM_PREFIX
from chmc_core.runner.paths import RECORDS
from chmc_core.runner.refinement import refined, runs_on_the_way
from chmc_core.runner.steps import HISTORIES, steps
from chmc_core.storage.files import FORMAT_VERSION, TEMPORARY_PREFIX, fingerprint, lock
from chmc_core.storage.folder import PENDING_PREFIX
from chmc_core.storage.seals import read_record

_RUN_ID = re.compile(r".+_[0-9a-f]{12}")
_LOCK = ".lock"
_FILE_OF_A_RUN = re.compile(
    r"history(\.old\d+)?\.nc|(checkpoint|replay)\.npz|progress\.json|\d[\d.e+-]*\.log"
    rf"|{re.escape(CLAIM_PREFIX)}\w+|{re.escape(_LOCK)}|{re.escape(TEMPORARY_PREFIX)}[^/]*"
    rf"|(configurations(\.old\d+)?|{re.escape(PENDING_PREFIX)}\w+)/\d{{8,}}\.nc"
)


@dataclass(frozen=True)
class Unused:
    """One run, or the files of one step. `name` is its path within the output folder."""

    name: str
    files: tuple[Path, ...]
    run_folder: Path | None = None

    @property
    def size(self) -> int:
        """The number of bytes in its files."""
        total = 0
        for path in self.files:
            with suppress(OSError):  # a job may just have renamed it
                total += path.stat().st_size
        return total

    def delete(self) -> bool:
        """Delete the files, and the run's folder if that leaves it empty. Return False if it is in use."""
        with ExitStack() as held:
            if self.run_folder and not held.enter_context(lock(self.run_folder / _LOCK)):
                return False
            for path in *self.files, *([self.run_folder / _LOCK] if self.run_folder else []):
                path.unlink(missing_ok=True)
        if self.run_folder:
            for folder in *{path.parent for path in self.files} - {self.run_folder}, self.run_folder:
                with suppress(OSError):  # it holds a file of the user's
                    folder.rmdir()
        return True


def unused(campaign: Campaign, source: str, out: Path) -> list[Unused]:
    """Return the runs, and then the outputs, that neither this campaign nor another known one asks for."""
    is_shared, runs = claims.shares_its_runs(out), []
    for folder in runs_not_wanted(campaign, out):
        # Among shared runs, one that nobody claims may be that of a campaign which an earlier chmc ran.
        may_be_ours = not is_shared or claims.claim_file(folder, out, source).exists()
        if may_be_ours and not claims.other_claimants(folder, out, source):
            runs.append(Unused(f"runs/{folder.name}", tuple(_files_of_run(folder)), folder))
    return [*runs, *_outputs(campaign, claims.steps_of_others(source, out), out)]


def runs_not_wanted(campaign: Campaign, out: Path) -> Iterator[Path]:
    """Yield the folders of the runs that chmc has made, and that this campaign does not ask for."""
    present = refined(campaign, out)
    wanted = {*tasks(present), *(heartbeat.run for heartbeat in heartbeats.listen(out))}
    folders = [path for path in sorted((out / "runs").glob("*")) if path.name not in wanted]
    if not folders:
        return
    # After an edit a refinement begins again, and then needs the runs that it has left behind.
    wanted |= runs_on_the_way(present)
    # Nobody knows yet which runs on its lattices an unfinished one will come back to.
    open_runs = (
        point.runs[0]
        for name, scan in present.scans.items()
        if scan.refining
        for point in present.simulated_points(name)
    )
    undecided = tuple({run.id_prefix for run in open_runs})
    sources = [attachment.path.resolve() for attachment in campaign.attachments()]
    for folder in folders:
        is_needed = folder.name in wanted or folder.name.startswith(undecided)
        if is_needed or folder.is_symlink() or not _RUN_ID.fullmatch(folder.name):
            continue
        if any(source.is_relative_to(folder.resolve()) for source in sources):
            continue
        if _is_ours(folder):
            yield folder


def _is_ours(folder: Path) -> bool:
    """Return whether a job of this chmc, or of an earlier one, has worked in the folder."""
    try:
        return int(json.loads((folder / "progress.json").read_bytes())["format_version"]) <= FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        return (folder / _LOCK).is_file() or any(folder.glob(f"{CLAIM_PREFIX}*"))


def _files_of_run(folder: Path) -> Iterator[Path]:
    for parent, _, names in os.walk(folder):  # which follows no link
        for path in (Path(parent, name) for name in sorted(names)):
            if _FILE_OF_A_RUN.fullmatch(path.relative_to(folder).as_posix()) and not path.is_symlink():
                yield path


def _outputs(campaign: Campaign, of_others: set[tuple[str, str]], out: Path) -> Iterator[Unused]:
    keys = {*steps(campaign), *of_others, *((HISTORIES, name) for name in campaign.scans)}
    records = {path: read_record(path) or {"files": {}} for path in sorted((out / RECORDS).glob("*/*.json"))}
    for path, record in records.items():
        names = [name for name, digest in record["files"].items() if _is_as_made(out, name, digest)]
        if names and (path.parent.name, path.stem) not in keys:
            yield Unused(", ".join(names), (*(out / name for name in names), path))


def _is_as_made(out: Path, name: str, digest: str) -> bool:
    path = out / name
    is_inside = path.resolve().is_relative_to(out.resolve()) and not path.is_symlink()
    return bool(is_inside and digest and fingerprint(path).digest == digest)
