"""Run folders and the files in them. Importing this loads neither numpy nor netCDF4."""

from pathlib import Path
from typing import TYPE_CHECKING

from chmc_core.campaign.run import Goal, Run
from chmc_core.storage.files import FORMAT_VERSION, atomic, check_format
from chmc_core.storage.origin import provenance

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["FORMAT_VERSION", "atomic", "check_format", "provenance", "read_history"]


def read_history(out_dir: str | Path, run: Run, goal: Goal) -> "xr.Dataset":
    """Exactly the trajectories that `goal` asks for, even if the stored chain is longer."""
    from chmc_core.storage import history
    from chmc_core.storage.folder import RunFolder

    folder = RunFolder(out_dir, run)
    return history.read(folder.history).cut(folder.length_for(goal), folder.history).dataset()
