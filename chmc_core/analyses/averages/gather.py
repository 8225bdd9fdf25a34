"""The rule `gather`: one summary of each point's histories."""

from chmc_core.analyses.averages.point import Summary, compare_starts
from chmc_core.analyses.scan_data import ScanData
from chmc_core.campaign.checks import left_out_note


def gather(data: ScanData) -> None:
    """Add the averages and the flags of every point. Only one point's histories are in memory at a time."""
    scan, points = data.scan, list(data.points())
    data.coordinates["replica"] = range(scan.replicas)
    summaries = [Summary(cut.point, cut.histories(), scan.observables, scan.measure_every) for cut in points]
    compare_starts([cut.point for cut in points], summaries)
    for cut, summary in zip(points, summaries, strict=True):
        cut.add_all(summary.averages)
        cut.add_all(summary.diagnostics(), correlations=False)
    if note := left_out_note(scan):
        data.remark("notes", {}, note)
