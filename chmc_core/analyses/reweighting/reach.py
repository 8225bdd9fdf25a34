"""How far a chain can be reweighted in a coupling g, with the weights w ≈ exp(−δ ∂S/∂g).

The error of a reweighted average rests on ⟨w²⟩, which rare configurations dominate. A chain that has missed
them looks precise, so its own weights are not enough to judge by.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chmc_core.statistics.gamma import estimate

FEWEST_EFFECTIVE = 20  # independent samples that the weights must leave
FARTHEST = 2.0  # shift of the action, in units of its spread
TRIALS = 80  # shifts that are tried in each direction


class Reach(NamedTuple):
    """The largest decrease and the largest increase of the coupling, both as positive numbers."""

    down: float
    up: float

    def contains(self, shifts: np.ndarray) -> np.ndarray:
        """Return a mask of the shifts of the coupling that lie within this reach."""
        return (-self.down <= shifts) & (shifts <= self.up)


def reach_of_chain(conjugate: np.ndarray) -> Reach:
    """Return how far the coupling g can be lowered and raised, given a chain's history of ∂S/∂g."""
    spread = conjugate.std()
    independent = len(conjugate) / (2 * estimate([conjugate]).tau_int)
    if not (spread > 0 and independent > FEWEST_EFFECTIVE):
        return Reach(0.0, 0.0)
    standardised, affordable = (conjugate - conjugate.mean()) / spread, np.log(independent / FEWEST_EFFECTIVE)
    # A smaller coupling favours a large ∂S/∂g.
    return Reach(*(_farthest(sign * standardised, affordable) / spread for sign in (1, -1)))


def _farthest(x: np.ndarray, affordable: float) -> float:
    """Return the largest t for which weights exp(t x) cost at most `affordable`. `x` has unit variance.

    The cost is ln (⟨w²⟩/⟨w⟩²), the logarithm of the factor by which the number of samples falls (Kish).
    """
    tilts = np.linspace(0, FARTHEST, TRIALS + 1)
    seen = [np.log(np.mean(w**2) / np.mean(w) ** 2) for w in (np.exp(t * (x - x.max())) for t in tilts)]
    # A Gamma distribution of the same skewness stands in for the tail that the chain has not seen.
    # Skewness that its own noise explains does not count.
    skewness = np.mean((x - x.mean()) ** 3) / x.std() ** 3
    scale = max(skewness - np.sqrt(6 / FEWEST_EFFECTIVE / np.exp(affordable)), 1e-3) / 2
    with np.errstate(invalid="ignore", divide="ignore"):
        expected = (2 * np.log1p(-scale * tilts) - np.log1p(-2 * scale * tilts)) / scale**2
    return float(tilts[np.logical_and.accumulate(np.maximum(seen, expected) <= affordable)][-1])


def within_stability(reach: Reach, is_bounded: Callable[[float], bool]) -> Reach:
    """Return the part of a reach in which the weights have a finite variance.

    ⟨w²⟩ is Z(g + 2δ)/Z(g), so the action must be bounded below at twice the shift.
    """

    def limit(largest: float, sign: int) -> float:
        if is_bounded(2 * sign * largest):
            return largest
        stable, unstable = 0.0, largest
        for _ in range(40):
            middle = (stable + unstable) / 2
            stable, unstable = (middle, unstable) if is_bounded(2 * sign * middle) else (stable, middle)
        return stable

    return Reach(limit(reach.down, -1), limit(reach.up, 1))
