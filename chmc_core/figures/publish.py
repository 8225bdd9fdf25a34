"""A small, shareable copy of a campaign's results, with how they were made."""

import json
import shutil
from collections.abc import Sequence
from pathlib import Path

from chmc_core.campaign.schema import Campaign
from chmc_core.errors import StorageError
from chmc_core.figures.listings import Scans, origin
from chmc_core.storage import FORMAT_VERSION, atomic
from chmc_core.storage.files import write_text

MANIFEST = "provenance.json"


def _is_own(path: Path) -> bool:
    """Not the folder of another campaign."""
    return not (path / MANIFEST).is_file()


def publish(campaign: Campaign, scans: Scans, out_dir: Path, files: Sequence[str]) -> Path:
    """Copy `files` to the folder `published` beside `out_dir`. Only what was published before is removed."""
    folder = out_dir.resolve().parent / "published" / campaign.publish_in
    manifest = folder / MANIFEST
    if folder == out_dir.resolve():
        raise StorageError(f"{folder} is the output folder itself; run the campaign with another --out")
    try:
        earlier = json.loads(manifest.read_bytes())["files"] if any(map(_is_own, folder.glob("*"))) else []
    except (OSError, ValueError, KeyError, TypeError):
        raise StorageError(f"{folder} holds files that chmc did not publish; move it away") from None
    for path in folder.rglob("*"):
        if path.relative_to(folder).as_posix() in set(earlier) - set(files):
            path.unlink()
    record = {"format_version": FORMAT_VERSION, "campaign": campaign.name, "seed": campaign.seed}
    write_text(manifest, json.dumps(record | origin(scans) | {"files": sorted(files)}, indent=1) + "\n")
    for name in files:
        with atomic(folder / name) as temporary:
            shutil.copyfile(out_dir / name, temporary)
    return folder
