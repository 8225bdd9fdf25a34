"""The datasets of a campaign, with no files and no workflow."""

import xarray as xr

from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.campaign.refine import Line, Stage
from chmc_core.campaign.run import Goal, Run
from chmc_core.campaign.scan import Scan
from chmc_core.campaign.schema import Campaign
from chmc_core.runner.goals import advance, rules_for
from chmc_core.runner.refinement import finding_of, following, points_of
from chmc_core.sampling.chain import Chain
from chmc_core.storage.history import History

CHAINS: dict[str, Chain] = {}  # by run id, so that a longer goal continues a chain


def simulated(run: Run, goal: Goal) -> History:
    chain = CHAINS.get(run.id) or CHAINS.setdefault(run.id, Chain(run))
    (rule,) = rules = rules_for(run, [goal])
    return advance(chain, rules).cut(rule.length)


def sampling_seconds() -> float:
    """The CPU time of all chains so far, with their thermalisation."""
    return sum(sum(chain.state.seconds) for chain in CHAINS.values())


def scan_dataset(keys: dict, **campaign: object) -> xr.Dataset:
    """The dataset of one scan, without its axes of length one."""
    checked = Campaign.model_validate({"scans": {"scan": keys}} | campaign)
    if (scan := checked.scans["scan"]).refine:
        lines = dict.fromkeys(tuple(coords.values())[:-1] for coords in scan.grid())
        checked = checked.with_scans(
            {"scan": scan.at_stages({line: refined(scan, checked.seed, line) for line in lines})}
        )
    return analyse_scan(checked, "scan", simulated).squeeze()


def refined(scan: Scan, seed: int, line: Line) -> Stage:
    """The last stage of one line's refinement."""
    stage = scan.first_stage()
    while not stage.finished:
        points = points_of(scan, seed, line, stage)
        findings = (
            finding_of(point.runs, [simulated(run, point.goal) for run in point.runs], scan.searched_coupling)
            for point in points
        )
        stage = following(scan, points[0].runs[0], stage, tuple(findings))
    return stage
