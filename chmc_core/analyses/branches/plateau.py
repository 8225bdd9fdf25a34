"""The plateau of U′ on a long lattice, where a slab of one phase lies in the other.

A change of Φ then only moves the two flat interfaces, so U′ is constant. Its level is the slope of Maxwell's
common tangent, however high the barrier is. That holds up to the attraction between the interfaces, which
falls exponentially with the thickness of either phase. So the outer points bound it at the inner ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from chmc_core.analyses.branches.observed import Observed
from chmc_core.statistics.measurement import Measurement

FEWEST_POINTS = 3  # of a slab, since the outer two only test the others
# A slab that fills the share f of the lattice gives the longest wave the amplitude ΔΦ sin(πf)/π.
WEAKEST_WAVE = 0.12  # times ΔΦ
LARGEST_ATTRACTION = 0.03  # on a plateau, over that of walls that touch
LEAST_RATIO = 1.15  # of the thicknesses of two slabs, for one to say anything about the other
TAUS_PER_DEGREE_OF_FREEDOM = 12  # of an error from the Γ method, whose window is about 6 τ_int
LEAST_PROBABILITY = 0.01  # of the χ² of a constant. Interfaces that cling to the lattice's planes fail this


class Plateau(NamedTuple):
    """The flat points of a long lattice, with their weights in the `level` of U′."""

    points: Sequence[Observed]
    weights: np.ndarray
    level: Measurement
    attraction: float  # the part of the level's systematic error that a longer lattice would remove
    lowering: float  # by how much the attraction may have lowered U on the plateau

    @property
    def phi(self) -> np.ndarray:
        """The values of Φ at its points."""
        return np.array([point.phi for point in self.points])


def find_plateau(points: Sequence[Observed], wells: np.ndarray, extremes: np.ndarray) -> Plateau | None:
    """Return the plateau among the ascending points of one lattice, or None if they show none.

    `wells` are the two phases' Φ, and `extremes` the highest and the lowest U′ between them.
    """
    points = [each for each in points if is_a_slab(each, wells)]
    if len(points) < FEWEST_POINTS:
        return None
    phi, dU = np.array([each.phi for each in points]), Measurement.stack([each.dU for each in points])
    thicknesses = np.abs(phi - wells[:, None])  # [phase, point], in units of Φ
    # The attraction of walls that touch. The larger extreme may be a uniform field's, and would flatter the
    # bound.
    contact = max(float(np.abs(extremes - np.median(dU.value)).min()), 1e-300)

    def attractions(level: float) -> np.ndarray:
        """Return a bound on what the two walls add to U′ across each phase, as [phase, point]."""
        return np.array([_bound(thickness, contact, dU - level) for thickness in thicknesses])

    level = min(dU.value, key=lambda level: attractions(level).sum(axis=0)[dU.value == level][0])
    for _ in range(2):
        bounds = attractions(level)
        if not (is_flat := bounds.sum(axis=0) < LARGEST_ATTRACTION * contact).any():
            return None
        bounds, flat = bounds[:, is_flat], dU[is_flat]
        weights = 1 / (flat.error**2 + 4 * bounds.sum(axis=0) ** 2)
        weights /= weights.sum()
        level = weights @ flat.value
    kept = [each for each, keep in zip(points, is_flat, strict=True) if keep]
    # The attraction lies between zero and its bound.
    found = _weighted_mean(kept, weights).with_systematic(
        *bounds @ weights / 2, _scatter(flat, bounds, weights)
    )
    ranges = thicknesses[:, is_flat] / np.log(contact / bounds).clip(1)
    return Plateau(
        kept,
        weights,
        found,
        float(np.hypot(*bounds @ weights) / 2),
        float((bounds * ranges).sum(axis=0) @ weights),
    )


def _weighted_mean(points: Sequence[Observed], weights: np.ndarray) -> Measurement:
    """Return the mean of U′, with an error that allows for the noise in the points' own errors.

    The weights favour whichever errors came out too small. This is the correction to first order in 1/ν, for
    errors with ν degrees of freedom.
    """
    mean = weights @ Measurement.stack([each.dU for each in points])
    freedom = np.array([each.length / (TAUS_PER_DEGREE_OF_FREEDOM * each.tau_int) for each in points])
    return mean.with_error(mean.error * np.sqrt(1 + np.sum(weights * (4 - 2 * weights) / freedom)))


def is_a_slab(point: Observed, wells: np.ndarray) -> bool:
    """Return whether the run holds a slab of one phase in the other."""
    is_strong = point.waves[0] > WEAKEST_WAVE * np.ptp(wells)
    return bool(point.run.is_long and is_strong and wells[0] < point.phi < wells[1] and point.dU.error > 0)


def _bound(thickness: np.ndarray, contact: float, from_level: Measurement) -> np.ndarray:
    """Return the lowest exponential that falls from `contact` through what a thinner slab shows."""
    ratios = thickness[:, None] / thickness  # [point, thinner point]
    departures, bounds = np.abs(from_level.value) + from_level.error, np.zeros(ratios.shape)
    # The attraction only grows as a slab thins. Where U′ falls again, the slab is about to dissolve.
    is_between = (ratios[:, :, None] >= ratios[:, None, :]) & (
        ratios[:, None, :] >= 1
    )  # [point, thinner, other]
    departures = np.maximum(departures, (is_between * (departures - 3 * from_level.error)).max(axis=2))
    for _ in range(20):  # a departure is from a level that feels the attraction too
        bounds = contact * np.minimum((departures + bounds) / contact, 1.0) ** ratios
    return np.where(ratios > LEAST_RATIO, bounds, np.inf).min(axis=1) + 1e-300


def _scatter(flat: Measurement, bounds: np.ndarray, weights: np.ndarray) -> float:
    """Return the spread of the points about their level if their errors cannot explain it, or else 0."""
    residuals = flat.value - weights @ flat.value
    chi2 = np.sum(residuals**2 / (flat.error**2 + bounds.sum(axis=0) ** 2))
    is_poor = len(flat) > 1 and chdtrc(len(flat) - 1, chi2) < LEAST_PROBABILITY
    # U′ then oscillates, and a precise point is no nearer to the mean than any other.
    return float(np.sqrt(np.sum(residuals**2) / (len(flat) - 1))) if is_poor else 0.0
