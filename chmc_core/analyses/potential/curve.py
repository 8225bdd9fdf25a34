"""The smooth curve of U′ through the measured points, and its integral U."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from chmc_core.analyses.potential.minima import Minimum, lowest_distinct_phi
from chmc_core.analyses.potential.slope import Slope
from chmc_core.statistics.measurement import Measurement
from chmc_core.statistics.smoothing import Smoother

PIECES = 12  # of the curve in each interval of the grid; fewer on a grid that is fine already
ENOUGH_PIECES = 240


@dataclass(frozen=True)
class Curve:
    """U′ and U at closely spaced Φ, beside those of the bare measure."""

    phi: np.ndarray
    dU: Measurement
    U: Measurement
    dU_measure: np.ndarray
    U_measure: np.ndarray

    def nodes(self, low: float, high: float, count: int) -> np.ndarray:
        """Return so many values of Φ from `low` to `high`, closest together where the runs are."""
        index = np.arange(len(self.phi))
        first, last = np.interp([low, high], self.phi, index)
        return np.interp(np.linspace(first, last, count), index, self.phi)

    def U_at(self, phi: np.ndarray) -> Measurement:
        """Return U at any Φ on the curve, and NaN elsewhere."""
        weights = np.array([np.interp(phi, self.phi, unit, 0, 0) for unit in np.eye(len(self.phi))]).T
        weights = np.nan_to_num(weights)
        assert self.U.systematic is not None
        found = replace(weights @ self.U, systematic=weights @ self.U.systematic)
        return found.where(weights.any(axis=1))


def around_deepest(slope: Slope, minima: list[Minimum]) -> tuple[Curve, Minimum | None]:
    """Return the curve with U = 0 at the deepest of the `minima`, and that minimum, or None if none.

    Of a symmetric pair of minima, the one at positive Φ is taken.
    """
    smoother, lowest = Smoother(slope.points), lowest_distinct_phi(slope)
    candidates = [minimum for minimum in minima if minimum.phi >= lowest] or list(minima)
    if len(candidates) > 1:
        curve = integrate(smoother)
        candidates.sort(key=lambda minimum: np.interp(minimum.phi, curve.phi, curve.U.value))
    deepest = next(iter(candidates), None)
    return integrate(smoother, deepest.phi if deepest else None), deepest


def integrate(smoother: Smoother, origin: float | None = None, ends: Sequence[float] = ()) -> Curve:
    """Integrate the smoothed U′ from the first node to the last, and return the curve with U(origin) = 0.

    The origin defaults to the lowest point of U. With `ends`, the curve is continued beyond the nodes as far
    as these values of Φ.
    """
    nodes, factor = np.union1d(smoother.nodes, ends), smoother.factor
    pieces = np.clip(ENOUGH_PIECES // len(nodes), 1, PIECES)
    phi = np.r_[np.linspace(nodes[:-1], nodes[1:], pieces, endpoint=False).T.ravel(), nodes[-1]]
    # An origin that is a node up to rounding would leave a piece of no width, over which no slope is defined.
    if origin is not None and np.abs(phi - origin).min() > 1e-9 * np.ptp(phi):
        phi = np.union1d(phi, [origin])
    x = np.insert(phi, np.arange(1, len(phi)), (phi[1:] + phi[:-1]) / 2)

    # Simpson's rule for U′ times the regulator, with the poles in the weights.
    t, weight = np.polynomial.legendre.leggauss(24)
    half = np.diff(phi)[:, None] / 2
    parabolas = np.array([t * (t - 1) / 2, 1 - t**2, t * (t + 1) / 2])
    weights = (half * weight / factor(x[1::2, None] + half * t)) @ parabolas.T
    steps, piece = np.zeros((len(phi), len(x))), np.arange(len(phi) - 1)[:, None]
    steps[piece + 1, 2 * piece + np.arange(3)] = weights
    integral = np.cumsum(steps, axis=0) * factor(x)

    zero = np.argmin(integral @ smoother.values(x) if origin is None else np.abs(phi - origin))
    rows = np.vstack([np.eye(len(x))[::2], integral - integral[zero]])
    both, bare, count = smoother.apply(x, rows), rows @ smoother.points.guess(x), len(phi)
    return Curve(phi, both[:count], both[count:], bare[:count], bare[count:])
