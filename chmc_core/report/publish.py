"""A small, shareable copy of a campaign's results, with how they were made."""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from chmc_core.campaign.schema import Campaign
from chmc_core.errors import StorageError
from chmc_core.report.listings import Scans, origin
from chmc_core.statistics import correlations
from chmc_core.storage import FORMAT_VERSION, atomic, check_format
from chmc_core.storage.datasets import encode_scan
from chmc_core.storage.files import write_text

MANIFEST = "provenance.json"
BULKY = ("nearby_U", "nearby_U_err", "nearby_U_sys", "run_outline", *correlations.VARIABLES)


def abridged(scan: xr.Dataset) -> bytes:
    """Return the netCDF file of a dataset without its `BULKY` variables. All others keep every digit."""
    return encode_scan(scan.drop_vars(BULKY, errors="ignore"))


def publish(campaign: Campaign, scans: Scans, out_dir: Path, files: Mapping[str, str | bytes | Path]) -> Path:
    """Put `files` into `published` beside `out_dir`, and return their folder. Each is content or a path.

    Only what the same campaign published from the same output folder is replaced or removed.
    """
    out_dir = out_dir.resolve()
    owner = {"campaign": campaign.name, "output_folder": out_dir.name}
    folder, earlier = _destination(out_dir.parent / "published" / campaign.publish_in, owner)
    if folder.is_relative_to(out_dir):
        raise StorageError(f"{out_dir} is the output folder itself; run the campaign with another --out")
    if foreign := [name for name in files if name not in earlier and (folder / name).exists()]:
        raise StorageError(f"{folder / foreign[0]} is a file that chmc did not publish; move it away")
    for path in folder.rglob("*"):
        if path.relative_to(folder).as_posix() in set(earlier) - set(files):
            path.unlink()
    record = {"format_version": FORMAT_VERSION, **owner, "seed": campaign.seed}
    write_text(
        folder / MANIFEST, json.dumps(record | origin(scans) | {"files": sorted(files)}, indent=1) + "\n"
    )
    for name, content in files.items():
        with atomic(folder / name) as temporary:
            if isinstance(content, Path):
                shutil.copyfile(content, temporary)
            else:
                temporary.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def _destination(usual: Path, owner: dict[str, str]) -> tuple[Path, list[str]]:
    """Return the folder to publish in, and the files that this `owner` has published there before.

    It is the `usual` folder or, if another campaign has that, one within it.
    """
    fallback = usual / owner["output_folder"]
    for folder in (usual, fallback):
        manifest = _manifest(folder)
        if manifest is None:
            return folder, []
        # A manifest of chmc 0.2 names the campaign alone.
        if all(manifest.get(key, value) == value for key, value in owner.items()):
            return folder, manifest["files"]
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
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        check_format(manifest["format_version"], folder / MANIFEST)
        return manifest | {"files": list(manifest["files"])}
    except (OSError, ValueError, KeyError, TypeError):
        raise StorageError(f"{folder} holds files that chmc did not publish; move it away") from None
