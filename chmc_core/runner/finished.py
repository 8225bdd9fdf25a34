"""The datasets of an output folder or of a published one."""

import warnings
from pathlib import Path

import xarray as xr

from chmc_core.errors import ChmcError
from chmc_core.runner.attachments import read_snapshot
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.paths import SNAPSHOT
from chmc_core.runner.refinement import refined
from chmc_core.storage.datasets import read_scan


def datasets(folder: Path) -> dict[str, xr.Dataset]:
    """Return each scan's dataset by name, with a warning if one is missing or out of date."""
    paths = {
        path.name.removesuffix(".gz").removesuffix(".nc"): path
        for pattern in ("datasets/*.nc.gz", "datasets/*.nc")
        for path in folder.glob(pattern)
    }
    names = sorted(paths)
    if (folder / SNAPSHOT).is_file():
        # A removed scan leaves its dataset behind, and an interrupted edit leaves an old one.
        campaign = refined(read_snapshot(folder).campaign, folder)
        names, current = (
            [name for name in campaign.scans if name in names],
            Backlog(campaign, folder).analysed_scans(),
        )
        if names and (behind := [name for name in campaign.scans if name not in current]):
            message = f"{folder}: missing or out of date, until `chmc run` has finished: {', '.join(behind)}"
            warnings.warn(message, stacklevel=3)
    if not names:
        raise ChmcError(f"{folder} holds no datasets; name the output folder of a campaign that has been run")
    return {name: read_scan(paths[name]) for name in names}
