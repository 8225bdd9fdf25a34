"""One step of a refinement while it is being planned: the runs to add, and those to lengthen."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import ceil, floor, log10

import numpy as np

from chmc_core.analyses.potential.curve import Curve
from chmc_core.analyses.potential.slope import Slope
from chmc_core.campaign.refine import FIRST_LENGTH

GAIN = 2.0  # by which a step lowers a statistical variance
MOST_GROWTH = 4.0  # of a run in one step
OUT_OF_BUDGET = "the budget is spent, so raise `refine.budget`"
AT_THE_CAP = "the runs that matter are at their cap, so raise `trajectories`"


def rounded(value: float, precision: float) -> float:
    """Return the value with no more digits than are needed for this precision."""
    return round(float(value), -floor(log10(abs(precision)))) + 0.0


def rounded_length(length: float, cap: int) -> int:
    """Return a number of trajectories, rounded up and within the cap."""
    return min(cap, 50 * ceil(length / 50))


def cheapest_lengths(
    now: np.ndarray, shifts: np.ndarray, gain: float, cap: int, prices: np.ndarray | float = 1.0
) -> np.ndarray:
    """Return the lengths of runs that reduce a result's variance by the factor `gain` at the least cost.

    `shifts` are the changes of the result when each run moves by its error, and `prices` what one update
    costs.
    """
    shares = shifts**2
    if not shares.sum() > 0:
        return now
    most = np.where(shares > 0.02 * shares.sum(), np.minimum(MOST_GROWTH * now, cap), now)
    for scale in np.geomspace(1e-2, 1e3, 200):
        # At the optimum, a length goes as the root of the share times the length so far, over the price.
        wanted = np.clip(scale * np.sqrt(shares / shares.sum() * now * now.sum() / prices), now, most)
        wanted = np.where(wanted >= np.minimum(1.25 * now, most), wanted, now)
        if shares @ (now / wanted) <= shares.sum() / gain:
            break
    return wanted


@dataclass
class Step:
    """The proposals for one line in Φ, whose runs have these `lengths` and may grow to `cap`."""

    slope: Slope
    lengths: Mapping[float, int]
    cap: int
    most_runs: int
    first_length: int = FIRST_LENGTH
    new: list[float] = field(default_factory=list)  # the most urgent first
    longer: dict[float, int] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)  # the largest total error of each kind
    settled: bool = True  # whether those errors can be trusted

    def add(self, phi: float, scale: float) -> None:
        """Propose a new run at a round number near `phi`. `scale` is the local spacing that is aimed for.

        Nothing is proposed outside the range of Φ, or too close to another run.
        """
        phi = rounded(phi, scale / 10)
        low, high = self.slope.constraint.range
        apart = all(abs(phi - other) > scale / 8 for other in (*self.lengths, *self.new))
        if apart and (0.0 if self.slope.mirror else low) < phi < high:
            self.new.append(phi)

    def lengthen(self, phi: float, length: float) -> None:
        """Propose to extend the run at `phi` to `length` trajectories, rounded up and within the cap."""
        if min(length, self.cap) > max(self.lengths[phi], self.longer.get(phi, 0)):
            self.longer[phi] = rounded_length(length, self.cap)

    def lower(self, shifts: np.ndarray, gain: float = GAIN) -> None:
        """Lengthen the runs that reduce a result's variance by the factor `gain` at the least cost.

        `shifts` are the changes of the result when each point moves by its error.
        """
        now = np.array([self.lengths[phi] for phi in self.slope.phi])
        for phi, length in zip(self.slope.phi, cheapest_lengths(now, shifts, gain, self.cap), strict=True):
            self.lengthen(float(phi), length)

    def note(self, kind: str, error: float, systematic: float) -> None:
        """Record the total error of a result of this `kind`, if it is the largest so far."""
        self.errors[kind] = max(self.errors.get(kind, 0.0), float(np.hypot(error, systematic)))

    def halve_worst_gap(self, curve: Curve, low: float, high: float) -> None:
        """Propose a run in the middle of the gap between `low` and `high` in which U is least well known."""
        nodes = np.union1d(self.slope.nodes()[0], self.new)
        middles, gaps = (nodes[1:] + nodes[:-1]) / 2, np.diff(nodes)
        counts = (nodes[1:] > low) & (nodes[:-1] < high) & ((middles > 0) | (not self.slope.mirror))
        # The systematic hardly knows where a kink is, but the curve bends there.
        ends, middle = (np.interp(x, curve.phi, curve.dU.value) for x in (nodes, middles))
        bend = np.abs(middle - (ends[1:] + ends[:-1]) / 2)
        worst = np.argmax(
            counts * gaps * (np.interp(middles, curve.phi, curve.dU.systematic) + bend + 1e-300)
        )
        self.add(middles[worst], gaps[worst] / 2)

    def following(self, budget: int) -> tuple[dict[float, int], str]:
        """Return every run's length after this step, or no runs and the reason why it cannot be made.

        That reason is empty if nothing was proposed.
        """
        lengths = {**self.lengths, **self.longer}
        for phi in self.new[: max(0, self.most_runs - len(self.lengths))]:
            nearest = min(self.lengths, key=lambda other: abs(other - phi))
            lengths[phi] = min(self.cap, max(self.first_length, self.lengths[nearest] // 2))
        if sum(lengths.values()) > budget:
            return {}, OUT_OF_BUDGET
        if lengths == self.lengths:
            return {}, (f"all {self.most_runs} runs are used, so raise `refine.runs`" if self.new else "")
        return dict(sorted(lengths.items())), ""
