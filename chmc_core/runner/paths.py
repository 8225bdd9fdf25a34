"""Where a campaign's output goes."""

from pathlib import Path

# Within an output folder. Jobs read the snapshot, so the campaign file can be edited while they run.
SNAPSHOT = Path(".chmc/campaign.yaml")
LOCK = Path(".chmc/lock")
BATCHES = Path(".chmc/jobs")
HEARTBEATS = Path(".chmc/live")
RECORDS = Path(".chmc/made")
PARTS = Path(".chmc/parts")  # what each analysis has found, before it is joined into a dataset
MESSAGES = Path(".chmc/messages.txt")  # of the simulation jobs
CLUSTER_LOG = Path("logs/cluster.log")
RESULTS = Path("results")


def output_folder(campaign_name: str, out: str | Path | None) -> Path:
    """Return the folder that was given, or else results/<campaign name>."""
    return Path(out).expanduser() if out else RESULTS / campaign_name
