"""Where a campaign's output goes."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # which a simulation job is quicker without
    from chmc_core.campaign.schema import Campaign

# Within an output folder. Jobs read the snapshot, so the campaign file can be edited while they run.
SNAPSHOT = Path(".chmc/campaign.yaml")
SOURCE = Path(".chmc/source.json")  # where the snapshot comes from
CAMPAIGNS = Path(".chmc/campaigns")  # what each campaign that has worked here asks for
LOCK = Path(".chmc/lock")
BATCHES = Path(".chmc/jobs")
HEARTBEATS = Path(".chmc/live")
RECORDS = Path(".chmc/records")  # of what each step was made from
SETTINGS = Path(".chmc/settings")
DECISIONS = Path(".chmc/decisions")  # of each refinement
RUN_LISTS = Path(".chmc/runs")
PARTS = Path(".chmc/parts")  # what each analysis has found, before it is joined into a dataset
MESSAGES = Path(".chmc/messages.txt")  # of the simulation jobs
CLUSTER_LOG = Path("logs/cluster.log")
RESULTS = Path("results")


def output_folder(campaign_name: str, out: str | Path | None) -> Path:
    """Return the folder that was given, or else results/<campaign name>."""
    return Path(out).expanduser() if out else RESULTS / campaign_name


def target_path(campaign: "Campaign", out: Path, word: str, called_from: Path) -> str:
    """Return the file within the output folder that a target stands for, or else the target itself."""
    by_name = {f"runs/{name}": f"{RUN_LISTS / name}.json" for name in campaign.scans}
    by_name |= {name: f"figures/{name}.png" for name in campaign.figures}
    by_name |= {name: f"tables/{name}.csv" for name in campaign.tables}
    if word in by_name or "/" not in word:
        return by_name.get(word, word)
    path = (called_from / word).resolve()
    return os.path.relpath(path, out) if out in path.parents else os.path.normpath(word)
