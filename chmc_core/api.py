"""One chain in a notebook."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from chmc_core.campaign.loader import scan_from
from chmc_core.errors import CampaignError, ChmcError
from chmc_core.jobs.goals import advance, rules_for

if TYPE_CHECKING:
    from chmc_core.analysis.gamma import Estimate


def simulate(*, seed: int = 1, **keys: Any) -> xr.Dataset:
    """Run one chain in memory and return its history.

    The keywords are the keys of a scan in a campaign file, each with a single value. The history is
    the one that `chmc run` stores for the same keys and seed.

    >>> history = simulate(model="abelian", constraint="rho", lattice=[4, 4, 4, 4], phi=1.15,
    ...                    couplings={"beta": 8, "kappa": 0.166, "lambda": 0.15})
    """
    from chmc_core.sampling.chain import Chain

    scan = scan_from(_plain(keys), "simulate()")
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**63:
        raise CampaignError("simulate(): seed: must be a whole number from 0 to 2**63 - 1")
    if scan.count() > 1:
        raise CampaignError("simulate(): runs one chain; give each key one value, or write a campaign")
    (point,) = scan.points(int(seed))
    (run,) = point.runs
    return advance(Chain(run, scan.threads), rules_for(run, [point.goal])).dataset()


def estimate(*replicas: ArrayLike) -> "Estimate":
    """The mean of one or more independent histories of a quantity, with its Γ-method error and τ_int."""
    from chmc_core.analysis import gamma

    series = [np.asarray(replica, dtype=float) for replica in replicas]
    if not series or any(values.ndim != 1 for values in series):
        raise ChmcError("estimate(): give one or more series with one value per trajectory")
    return gamma.estimate(series)


def _plain(value: Any) -> Any:
    """numpy values as the Python ones that a campaign file gives."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
