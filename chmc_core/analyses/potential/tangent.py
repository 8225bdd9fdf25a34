"""Maxwell's common tangent: the shift of a coupling at which two wells of U are equally deep.

Near a coupling, ΩU(Φ) + δ R(Φ) is the effective action at the shift δ, where R = ⟨∂S/∂g⟩ at fixed Φ. Draw ΩU
against R. A line that touches this curve twice from below has the slope −δ of coexistence.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chmc_core.analyses.potential.slope import Slope
from chmc_core.statistics.measurement import Measurement

ROUNDING = 1e-3  # of ΩU. A lower barrier is put down to that
LOWEST_BARRIER = 0.1  # of ΩU. A transition that is known to be weaker counts as none


class Tangent(NamedTuple):
    """A coexistence of two wells. The indices refer to the values of Φ that ΩU was given at."""

    shift: float
    lower: int  # the well at the lower Φ
    top: int  # of the barrier
    upper: int
    barrier: float


def _lower_hull(x: np.ndarray, y: np.ndarray) -> list[int]:
    """Return the indices of the points on the lower convex hull, in the order of x (Andrew's algorithm)."""
    hull: list[int] = []
    for k in np.lexsort((y, x)).tolist():
        while len(hull) > 1:
            i, j = hull[-2:]
            if (x[j] - x[i]) * (y[k] - y[i]) > (y[j] - y[i]) * (x[k] - x[i]):
                break
            hull.pop()
        hull.append(k)
    return hull


def common_tangents(action: np.ndarray, response: np.ndarray) -> list[Tangent]:
    """Return every coexistence, the highest barrier first. `action` is ΩU and `response` is R, along Φ."""
    found = []
    for lower, upper in map(sorted, pairwise(_lower_hull(response, action))):
        if upper > lower + 1 and response[upper] != response[lower]:
            shift = -(action[upper] - action[lower]) / (response[upper] - response[lower])
            height = (action + shift * response)[lower : upper + 1]
            top = int(np.argmax(height))
            found.append(Tangent(float(shift), lower, lower + top, upper, float(height[top] - height[0])))
    return sorted((each for each in found if each.barrier > ROUNDING), key=lambda each: -each.barrier)


def most_pronounced(
    action: np.ndarray, response: np.ndarray, shift: float, reach: tuple[float, float]
) -> Tangent | None:
    """Return the coexistence with the highest barrier, and prefer one whose shift lies within `reach`.

    The arrays are those at this `shift`, and the result has the whole shift from the runs' own coupling.
    """
    tangents = [each._replace(shift=shift + each.shift) for each in common_tangents(action, response)]
    return min(tangents, key=lambda each: not reach[0] <= each.shift <= reach[1], default=None)


def error_of_barrier(barrier: Measurement, slope: Slope) -> float:
    """Return the error against which a barrier must be significant.

    A run that may be on the wrong branch leaves the height in doubt, but only a real barrier can hold it.
    """
    return float(barrier.error if slope.doubt else barrier.total_error)
