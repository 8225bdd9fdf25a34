"""The smooth curve of U′ through the measured points, and its integral U."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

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
        return (weights @ self.U).where(weights.any(axis=1))


def around_deepest(slope: Slope, minima: list[Minimum]) -> tuple[Curve, Minimum | None]:
    """Return the curve with U = 0 at the deepest of the `minima`, and that minimum, or None if none.

    Of a symmetric pair of minima, the one at positive Φ is taken.
    """
    lowest = lowest_distinct_phi(slope)
    candidates = [minimum for minimum in minima if minimum.phi >= lowest] or list(minima)
    if len(candidates) > 1:
        curve = potential_of(slope)
        candidates.sort(key=lambda minimum: np.interp(minimum.phi, curve.phi, curve.U.value))
    deepest = next(iter(candidates), None)
    return potential_of(slope, deepest.phi if deepest else None), deepest


def potential_of(slope: Slope, origin: float | None = None, ends: Sequence[float] = ()) -> Curve:
    """Return the curve that `integrate` gives, with the slope's doubts and its Maxwell construction.

    Without the latter, a wrong branch would shift one well against the other. With it, U is corrected where
    it is least certain, as the conditional mean of a Gaussian is.
    """
    curve = integrate(slope.smoother, origin, ends)
    zero = int(np.argmin(np.abs(curve.U.value) + curve.U.error))
    if slope.doubt is not None:
        nodes, source = slope.nodes()
        between_points = np.array([np.interp(curve.phi, nodes, row, 0, 0) for row in source.T]).T
        integral = cumulative_trapezoid(between_points, curve.phi, axis=0, initial=0)
        dU, U = between_points @ slope.doubt, (integral - integral[zero]) @ slope.doubt
        curve = replace(curve, dU=curve.dU + dU, U=curve.U + U)
    if slope.maxwell:
        miss = imbalance(slope, curve)
        dU, U = (
            each - each.covariance_with(miss) / miss.total_error**2 * miss for each in (curve.dU, curve.U)
        )
        curve = replace(curve, dU=dU, U=U - U[int(np.argmin(U.value))] if origin is None else U)
    return curve


def imbalance(slope: Slope, curve: Curve) -> Measurement:
    """Return ln of the upper phase's weight over the lower one's, at the slope's Maxwell construction."""
    assert slope.maxwell
    tilt, divide = slope.maxwell
    phi, unit = curve.phi, np.eye(len(curve.phi))
    if lowest_distinct_phi(slope) > -np.inf:  # a symmetry relates the wells below Φ = 0 to the others
        phi, unit = phi[phi >= 0], unit[phi >= 0]
        action = slope.volume * unit[phi < divide] @ curve.U.value
        if action[0] < action.min() + 1:  # the lower phase is the symmetric one, so it has both halves
            images = np.flatnonzero((phi > 0) & (phi < divide))[::-1]
            phi, unit = np.r_[-phi[images], phi], np.vstack([unit[images], unit])
    action = slope.volume * (unit @ curve.U - phi * tilt)
    logarithms = []
    for phase in phi < divide, phi >= divide:
        lowest = action.value[phase].min()
        weights = np.gradient(phi)[phase] * np.exp(lowest - action.value[phase])
        change = (weights / weights.sum()) @ (action - action.value)[phase]
        logarithms.append(np.log(weights.sum()) - lowest - change)
    return logarithms[1] - logarithms[0]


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
