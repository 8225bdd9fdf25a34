"""Whether a chain has met its target error. This depends on its history alone."""

from collections.abc import Sequence

import numpy as np

from chmc_core.analyses.averages.series import Series, averages
from chmc_core.campaign.run import Run
from chmc_core.storage.history import History

# A shorter chain underestimates its error, and would stop for that very reason.
LEADING_TAUS = 100
# Beyond what the flags ask, since a chain that is looked at often passes any threshold early by chance.
MARGIN = 1.5


def shortfall(run: Run, history: History, target_error: float) -> float:
    """Return the estimated factor by which a chain must grow. At 1 or less it has met `target_error`."""
    series = Series(run, history)
    _, error, tau_int = series.mean(run.leading)
    if not error > 0:  # a stuck chain has no error at all
        return np.inf
    factor = max(min(error / target_error, 1e9) ** 2, LEADING_TAUS * tau_int / len(series))
    return max(factor, 2.0) if factor < 2 and series.unresolved(MARGIN) else factor


def judge(replicas: Sequence[Series]) -> tuple[float, float, bool]:
    """Return U′, its error, and whether the chains are too short to trust that error, for a refinement."""
    dU, error, tau_int = averages(replicas, ["dU"])["dU"]
    short = not LEADING_TAUS * tau_int <= len(replicas[0]) or any(
        series.unresolved(MARGIN) for series in replicas
    )
    return dU, error, short
