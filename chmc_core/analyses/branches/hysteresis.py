"""Where the runs between two wells may have stayed on the wrong branch, and how far that could move U′.

Between two phases the field is uniform, a bubble, a cylinder or a slab, and another field may have several
wells. Each of these is a branch of U, and U′ drops where the lowest branch changes. A barrier lies between
the branches, so a run can stay on one beyond that place.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chmc_core.analyses.branches.observed import Observed
from chmc_core.campaign.run import SLAB, UNIFORM
from chmc_core.statistics.steps import step_heights

SIGMAS = 3.5  # by which two starts must differ
# Neighbours whose waves differ by so many of their spreads have no configuration in common.
SEPARATION = 3.5
SHARPEST_DROP = 6.0  # of ΩU, as a step of U′ times its gap. Up to that, the two branches mix within the gap
SLOW = 6.0  # τ_int of U′, from which on a run may be switching between two branches
# How far a run may stay on its branch beyond the drop, over the distance of the drop from the nearer well.
# A slab melts soon after it has become metastable, unless it could still turn into a cylinder.
OVERSHOOT, OVERSHOOT_OF_A_LONG_SLAB = 0.35, 0.15


class Hysteresis(NamedTuple):
    """What is known about the branches at each point of a grid."""

    correction: np.ndarray  # of U′, to the middle between the branches
    doubt: np.ndarray  # of U′, 1σ
    is_contested: np.ndarray  # whether another start has found another branch
    is_suspect: np.ndarray  # whether one might, and none has been tried


def is_tested(point: Observed, rivals: Sequence[Observed], extreme: Collection[str]) -> bool:
    """Return whether runs have begun as a uniform field, and in one of the shapes at the other `extreme`."""
    starts = {each.start for each in (point, *rivals)}
    return UNIFORM in starts and not starts.isdisjoint(extreme)


def branches_at(point: Observed, rivals: Sequence[Observed]) -> np.ndarray:
    """Return the lowest and the highest U′ that the starts at one Φ give, less the point's own."""
    differences = [each.dU - point.dU for each in rivals if each.slabs == 1]
    clear = [0.0, *(float(each.value) for each in differences if abs(each.value) > SIGMAS * each.error)]
    return np.array([min(clear), max(clear)])


def hysteresis(
    grid: Sequence[Observed],
    rivals: Mapping[float, Sequence[Observed]],
    wells: np.ndarray,
    extreme: Collection[str] = (SLAB,),
) -> Hysteresis:
    """Examine the points of a grid that lie between two wells. `rivals` are the other starts at each Φ."""
    phi, dU, error = np.array([(each.phi, each.dU.value, each.dU.error) for each in grid]).T
    others = [rivals.get(each.phi, ()) for each in grid]
    is_inside = (phi > wells[0]) & (phi < wells[1])
    lowest, highest = (is_inside[:, None] * [branches_at(*each) for each in zip(grid, others, strict=True)]).T
    doubt, tested = (
        (highest - lowest) / 2,
        np.array([is_tested(*each, extreme) for each in zip(grid, others, strict=True)]),
    )
    is_contested = doubt > 0
    # A loop of hysteresis may go on at the next point.
    is_suspect = np.convolve(is_contested, [1, 0, 1], "same") > 0

    distance = np.abs(phi - wells[:, None]).min(axis=0)
    steps, widths, volume = -step_heights(phi, dU, error), np.gradient(phi), grid[0].run.volume
    for left, right in pairwise(np.flatnonzero(is_inside).tolist()):
        gap, fall = phi[right] - phi[left], dU[left] - dU[right]
        if fall > 0 and max(grid[left].tau_int, grid[right].tau_int) > SLOW:
            is_suspect[[left, right]] = True
        if _separation(grid[left], grid[right], distance[[left, right]]) > SEPARATION:
            drop = max(fall, steps[left])
        else:
            drop = steps[left] if volume * steps[left] * gap > SHARPEST_DROP else 0.0
        if drop <= 0:
            continue
        is_suspect[[left, right]] = True
        # The smooth curve allows for a step only as far as it has seen one.
        area = np.sqrt((drop**2 - max(steps[left], 0.0) ** 2) / 12) * gap
        if not tested[[left, right]].all():
            is_long_slab = grid[left].run.is_long and grid[left].start == grid[right].start == SLAB
            overshoot = OVERSHOOT_OF_A_LONG_SLAB if is_long_slab else OVERSHOOT
            area = np.hypot(area, drop * overshoot * distance[[left, right]].mean())
        outer = left if distance[left] > distance[right] else right  # so that the well stays as it is
        doubt[outer] += area / widths[outer]
    return Hysteresis((highest + lowest) / 2, doubt, is_contested, is_suspect & is_inside & ~tested)


def _separation(a: Observed, b: Observed, distances: np.ndarray) -> float:
    """Return by how many spreads two runs' shapes differ, given their `distances` from the nearer well."""
    means = np.array([a.waves, b.waves]) / distances[:, None]
    spreads = np.array([a.spread_of_waves, b.spread_of_waves]) / distances[:, None]
    return float(np.max(np.abs(means[1] - means[0]) / (np.hypot(*spreads) + 1e-300)))
