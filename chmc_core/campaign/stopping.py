"""Where a chain meets its goal. This depends on the history alone, not on when jobs were cut off."""

from collections.abc import Mapping

import numpy as np

from chmc_core.campaign.run import Goal, Run

FIRST_CHECK = 250
# A shorter chain underestimates its error, and would stop for that very reason.
MIN_AUTOCORRELATION_TIMES = 100


def target_variable(run: Run) -> str:
    if run.constraint != "none":
        return "dU"
    return "phi2" if run.model == "abelian" else "polyakov2"


class StoppingRule:
    """Follows a growing history. `length` is the next length to look at or, once `met`, the answer."""

    def __init__(self, run: Run, goal: Goal) -> None:
        self.goal = goal
        self.variable = target_variable(run)
        self.length = min(FIRST_CHECK, goal.trajectories) if goal.target_error else goal.trajectories
        self.met = False

    def update(self, history: Mapping[str, tuple[tuple[str, ...], np.ndarray]]) -> None:
        series = history[self.variable][1]
        while not self.met and self.length <= len(series):
            self.met = self.length == self.goal.trajectories or self._precise(series[: self.length])
            if not self.met:
                self.length = min(self.length * 5 // 4, self.goal.trajectories)

    def _precise(self, series: np.ndarray) -> bool:
        from chmc_core.analysis.gamma import estimate

        result = estimate([series])
        long_enough = len(series) >= MIN_AUTOCORRELATION_TIMES * result.tau_int
        # A stuck chain has no error at all.
        moving = np.ptp(series) > 0
        return bool(moving and long_enough and result.error <= (self.goal.target_error or 0))
