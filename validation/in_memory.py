"""The datasets of a campaign, with no files and no workflow."""

from functools import cache

import xarray as xr

from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.campaign.run import Goal, Run
from chmc_core.campaign.schema import Campaign
from chmc_core.runner.goals import advance, rules_for
from chmc_core.sampling.chain import Chain
from chmc_core.storage.history import History


@cache
def simulated(run: Run, goal: Goal) -> History:
    return advance(Chain(run), rules_for(run, [goal]))


def scan_dataset(keys: dict, **campaign: int) -> xr.Dataset:
    """The dataset of one scan, without its axes of length one."""
    return analyse_scan(
        Campaign.model_validate({"scans": {"scan": keys}} | campaign), "scan", simulated
    ).squeeze()
