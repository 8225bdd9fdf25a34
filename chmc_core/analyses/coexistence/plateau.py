"""The plateau of U′ on a long lattice, where a slab of one phase lies in the other.

A change of Φ then only moves the two flat interfaces, so U′ is constant, and it vanishes at coexistence. That
holds up to terms that fall exponentially with the distance between the interfaces. Those terms can be large,
so a plateau is used only where the data show it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from chmc_core.analyses.potential.slope import Slope
from chmc_core.campaign.run import Run
from chmc_core.statistics.fits import polynomial_fit

FEWEST_POINTS = 4
LEAST_PROBABILITY = 0.05  # of the χ² of a constant
NARROWEST = 0.2  # share of the distance between the wells
# A slab that fills the share f of the lattice gives the lowest mode the amplitude ΔΦ sin(πf)/π.
WEAKEST_MODE = 0.15  # times ΔΦ
# Across the whole jump, the slope that the data allow must change U′ by less than this share of its range.
# That tells a plateau from the place where a smooth U′ merely passes through zero.
STEEPEST = 0.25


class Plateau(NamedTuple):
    """The points of a plateau, their weights in its level, and the systematic error of that level."""

    points: np.ndarray  # indices, ascending
    weights: np.ndarray
    systematic: float


def find_plateau(run: Run, slope: Slope, propagator: np.ndarray, wells: np.ndarray | None) -> Plateau | None:
    """Return the widest plateau that the points show, or None if there is none.

    `propagator` has G(p) at the lowest momentum for each point. `wells` are the two values of Φ between which
    to look, if the grid encloses them.
    """
    if not run.is_long:
        return None
    phi, amplitude = slope.phi, np.sqrt(np.nan_to_num(propagator) / run.volume)
    low, high = (phi[0], phi[-1]) if wells is None else wells
    is_slab = (amplitude > WEAKEST_MODE * (high - low)) & (phi >= low) & (phi <= high) & (slope.error > 0)
    windows = [
        np.arange(first, last + 1)
        for first in range(len(phi))
        for last in range(first + FEWEST_POINTS - 1, len(phi))
        if is_slab[first : last + 1].all() and phi[last] - phi[first] >= NARROWEST * (high - low)
    ]
    for window in sorted(windows, key=lambda each: phi[each[0]] - phi[each[-1]]):
        constant, line = (polynomial_fit(phi[window], slope.measured[window], degree) for degree in (0, 1))
        tilt = line.result[1]
        if chdtrc(constant.dof, constant.chi2) < LEAST_PROBABILITY or abs(tilt.value) > 2 * tilt.error:
            continue
        steepest = float(abs(tilt.value) + tilt.error)
        if wells is not None and steepest * (high - low) > STEEPEST * np.ptp(
            slope.dU[(phi >= low) & (phi <= high)]
        ):
            continue
        # The two ends were taken in because they looked flat, and are the likeliest to feel the other wall.
        inner = window[1:-1]
        weights = slope.error[inner] ** -2 / np.sum(slope.error[inner] ** -2)
        # If U′ did slope, it would vanish halfway between the wells. Without them, that may be anywhere.
        distance = (high - low) / 2 if wells is None else abs(weights @ phi[inner] - (low + high) / 2)
        return Plateau(inner, weights, steepest * float(distance))
    return None
