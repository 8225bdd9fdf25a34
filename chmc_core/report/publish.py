"""A small, shareable copy of a campaign's results, with how they were made."""

import hashlib
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from chmc_core.campaign.schema import Campaign
from chmc_core.errors import StorageError
from chmc_core.report.archive import CAMPAIGN_FILE
from chmc_core.report.listings import Scans, origin
from chmc_core.statistics import correlations
from chmc_core.storage.datasets import encode_scan
from chmc_core.storage.files import atomic, fingerprint, lock
from chmc_core.storage.seals import read_record, record_text
from chmc_core.storage.swap import swap

MANIFEST = "provenance.json"
Contents = Mapping[str, str | bytes | Path]  # of each file: its text, its bytes, or the path to copy
BULKY = ("nearby_U", "nearby_U_err", "nearby_U_sys", "run_outline", *correlations.VARIABLES)


def abridged(scan: xr.Dataset) -> bytes:
    """Return the netCDF file of a dataset without its `BULKY` variables. All others keep every digit."""
    return encode_scan(scan.drop_vars(BULKY, errors="ignore"))


def publish(campaign: Campaign, scans: Scans, out_dir: Path, files: Contents, source: str) -> Path:
    """Put `files` into `published` beside `out_dir`, and return their folder.

    An archive is replaced whole or not at all, and only by the campaign that made it. `source` tells that
    campaign from others with the same name and output folder. Files that chmc did not put there are kept.
    """
    out_dir = out_dir.resolve()
    root = (out_dir.parent / "published").resolve()
    if root.is_relative_to(out_dir):
        raise StorageError(f"{out_dir} is the output folder itself; run the campaign with another --out")
    work = root.with_name(f".{root.name}.work")  # on the same file system
    digests = {name: _digest(content) for name, content in sorted(files.items())}
    owner = {"campaign": campaign.name, "output_folder": out_dir.name, "source": _digest(source)[:12]}
    record = owner | {"seed": campaign.seed} | origin(scans) | {"files": digests}
    with lock(work / "lock") as ours:
        if not ours:
            raise StorageError(f"another campaign is being published in {root}; give the command again")
        try:
            _tidy(work, root)
            folder, earlier = _destination(root / campaign.publish_in, owner, digests)
            replaced = _replaceable(folder, earlier, digests)
            _keep_copies(folder, {name for name in replaced if not earlier[name]}, digests, out_dir)
            contents = {**files, MANIFEST: record_text(record, indent=1)}
            _replace(folder.resolve(), contents, {*replaced, MANIFEST}, work, root)
        except (OSError, StorageError) as error:
            raise StorageError(f"nothing was published, and {root} is as it was: {error}") from None
        finally:
            _tidy(work, root)
    return folder


def _digest(content: str | bytes | Path) -> str:
    if isinstance(content, Path):
        return fingerprint(content).digest
    return hashlib.sha256(os.fsencode(content)).hexdigest()


def _destination(
    usual: Path, owner: dict[str, str], digests: Mapping[str, str]
) -> tuple[Path, dict[str, str]]:
    """Return the folder to publish in, and the digests of the files that this `owner` has there.

    It is the `usual` folder or, if another campaign has that, one within it.
    """
    fallback = usual / owner["output_folder"]
    for folder in (usual, fallback):
        manifest = _manifest(folder)
        if manifest is None:
            return folder, {}
        # Manifests of earlier formats have fewer keys, and list the files without their digests.
        earlier = (
            manifest["files"] if isinstance(manifest["files"], dict) else dict.fromkeys(manifest["files"], "")
        )
        differing = {key for key, value in owner.items() if manifest.get(key, value) != value}
        has_only_moved = differing == {"source"} and earlier.get(CAMPAIGN_FILE) == digests.get(
            CAMPAIGN_FILE, ""
        )
        if not differing or has_only_moved:
            return folder, earlier
    raise StorageError(
        f"other campaigns are published in {usual} and {fallback}; "
        "give this one a folder of its own with the key `publish_in`"
    )


def _manifest(folder: Path) -> dict[str, Any] | None:
    """Return the record of what was published in a folder.

    Return None if the folder holds nothing, or nothing but other campaigns' folders.
    """
    if all((path / MANIFEST).is_file() for path in folder.glob("*")):
        return None
    if not ((manifest := read_record(folder / MANIFEST)) and "files" in manifest):
        raise StorageError(
            f"{folder} holds files that chmc did not publish, or an edited {MANIFEST}; move it away"
        )
    return manifest


def _replaceable(folder: Path, earlier: Mapping[str, str], digests: Mapping[str, str]) -> set[str]:
    """Return the files that are still as chmc has published them. Refuse to overwrite any other."""
    present = {name: fingerprint(folder / name).digest for name in {*earlier, *digests}}
    unchanged = {name for name, digest in earlier.items() if present[name] and digest in ("", present[name])}
    for name in sorted(digests.keys() - unchanged):
        if os.path.lexists(folder / name) and present[name] != digests[name]:
            what = (
                "has changed since it was published"
                if name in earlier
                else "is a file that chmc did not publish"
            )
            raise StorageError(f"{folder / name} {what}; move it away, or delete it")
    return unchanged


def _keep_copies(folder: Path, names: set[str], digests: Mapping[str, str], out_dir: Path) -> None:
    """Copy the files of an archive without digests into the output folder, in case they were edited."""
    found = {name: fingerprint(folder / name).digest for name in sorted(names)}
    if changing := [name for name, digest in found.items() if digest != digests.get(name)]:
        place = out_dir / f"replaced-archive-{_digest(str(found))[:8]}"
        for name in changing:
            with atomic(place / name) as temporary:
                shutil.copyfile(folder / name, temporary)
        print(f"The earlier archive does not show whether it was edited, so a copy is kept in {place}")


def _replace(folder: Path, contents: Contents, replaced: set[str], work: Path, root: Path) -> None:
    """Build the new folder in `work`, with links to all that stays, and exchange the two."""

    def left_out(parent: str, names: list[str]) -> list[str]:
        paths = {name: Path(parent, name).relative_to(folder).as_posix() for name in names}
        return [name for name, path in paths.items() if path in replaced or path in contents]

    new = work / "new"
    if folder.exists():
        shutil.copytree(folder, new, symlinks=True, ignore=left_out, copy_function=_link)
    for name, content in contents.items():
        if not (new / name).resolve().is_relative_to(new):
            raise StorageError(f"{(folder / name).parent} is a link; make it a folder")
        with atomic(new / name) as temporary:
            if isinstance(content, Path):
                shutil.copyfile(content, temporary)
            else:
                temporary.write_bytes(content.encode() if isinstance(content, str) else content)
    with atomic(work / "place") as temporary:
        temporary.write_bytes(os.fsencode(os.path.relpath(folder, root)))
    swap(new, folder, work / "old")


def _link(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:  # not every file system has hard links
        shutil.copy2(source, target)


def _tidy(work: Path, root: Path) -> None:
    """Remove what a publication has left, after putting back an archive that it had only moved aside."""
    if (work / "old").exists() and not (
        folder := (root / os.fsdecode((work / "place").read_bytes()))
    ).exists():
        (work / "old").rename(os.path.normpath(folder))
    for name in "new", "old":
        shutil.rmtree(work / name, ignore_errors=True)
