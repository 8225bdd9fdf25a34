"""The datasets of a campaign, with no files and no workflow."""

from functools import cache

import xarray as xr

from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.campaign.refine import Line, Stage
from chmc_core.campaign.run import Goal, Run
from chmc_core.campaign.scan import Scan, line_of
from chmc_core.campaign.schema import Campaign
from chmc_core.runner.goals import advance, rules_for
from chmc_core.runner.refinement import Summary, finding_of, following, points_of, summary_for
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
    if (scan := checked.scans["scan"]).has_rounds:
        lines = map(line_of, scan.lines())
        checked = checked.with_scans(
            {"scan": scan.at_stages({line: refined(scan, checked.seed, line) for line in lines})}
        )
    return analyse_scan(checked, "scan", simulated).squeeze()


def refined(scan: Scan, seed: int, line: Line) -> Stage:
    """The last stage of one line's refinement."""
    stage = scan.stage(dict(zip(scan.axes(), line, strict=False)))

    @cache
    def finding(runs: tuple[Run, ...], goal: Goal, summary: Summary) -> object:
        return finding_of(runs, [simulated(run, goal) for run in runs], summary)

    while not stage.finished:
        points = points_of(scan, seed, line, stage)
        findings = [finding(point.runs, point.goal, summary_for(scan, stage)) for point in points]
        stage = following(scan, points[0].runs[0], stage, findings)
    return stage
