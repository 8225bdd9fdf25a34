"""Stopping rules, the loop that runs a chain until it meets its goals, and the reading of its history.

A goal is a number of trajectories, or a target error together with a largest number.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from chmc_core.campaign.run import Goal, Run
from chmc_core.errors import StorageError
from chmc_core.storage import history as histories
from chmc_core.storage.folder import RunFolder
from chmc_core.storage.history import History

if TYPE_CHECKING:
    from chmc_core.sampling.chain import Chain

FIRST_CHECK = 250


class StoppingRule:
    """Finds the length at which a growing history meets a goal.

    That length depends on the history alone, not on when jobs ended.
    """

    def __init__(self, run: Run, goal: Goal) -> None:
        self.run, self.goal = run, goal
        # The next length to look at or, once `met`, the answer.
        self.length = min(FIRST_CHECK, goal.trajectories) if goal.target_error else goal.trajectories
        self.met = False
        self.forecast = 0  # of the answer, once the history has been looked at

    def update(self, history: History) -> None:
        """Test the goal at each due length that the history has reached, and update `met` and `length`.

        A target error is first tested at `FIRST_CHECK` trajectories, and then at lengths that grow by a
        quarter.
        """
        while not self.met and self.length <= len(history):
            self.met = self.length == self.goal.trajectories or self._precise(history.cut(self.length))
            if not self.met:
                self.length = min(self.length * 5 // 4, self.goal.trajectories)

    def _precise(self, history: History) -> bool:
        from chmc_core.analyses.averages.stopping import shortfall  # two seconds that most jobs do not need

        factor = shortfall(self.run, history, self.goal.target_error or 0)
        self.forecast = round(min(factor * self.length, self.goal.trajectories))
        return factor <= 1


def rules_for(run: Run, goals: Iterable[Goal], history: History | None = None) -> list[StoppingRule]:
    """Return a stopping rule for each goal, already updated with `history` if one is given."""
    rules = [StoppingRule(run, goal) for goal in goals]
    for rule in rules if history else ():
        rule.update(history)  # type: ignore[arg-type]
    return rules


def history_of(chain: "Chain") -> History:
    """Return the chain's measurements so far as a `History`."""
    return History.of(chain.run, chain.history(), chain.attributes())


def advance(
    chain: "Chain", rules: list[StoppingRule], after_update: Callable[[], None] = lambda: None
) -> History:
    """Update the chain until all rules are met, and return its history.

    `after_update` is called after every update.
    """
    while True:
        length = min((rule.length for rule in rules if not rule.met), default=0)
        while chain.measured < length:
            chain.advance()
            after_update()
        history = history_of(chain)
        for rule in rules:
            rule.update(history)
        if all(rule.met for rule in rules):
            return history


def read_history(out_dir: Path, run: Run, goal: Goal) -> History:
    """Return the stored history, cut to exactly the trajectories that `goal` asks for.

    Raises `StorageError` if it cannot be read or is too short.
    """
    folder = RunFolder(out_dir, run)
    progress = folder.progress()
    stored = histories.read(folder.history, progress.digest)
    length = progress.length_for(goal) if progress.digest == stored.digest else None
    if length is None:
        (rule,) = rules_for(folder.run, [goal], stored)
        if not rule.met:
            raise StorageError(f"{folder.history} has too few trajectories; `chmc run` continues it")
        length = rule.length
    return stored.cut(length)
