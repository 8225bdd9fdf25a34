"""A curve through measurements: Gaussian-process regression, averaged over priors by their evidence.

The curve, times a factor that cancels its poles, is a straight line plus a Matérn process (Rasmussen and
Williams, Gaussian Processes for Machine Learning, §2.7 and §4.2). Each point counts by its error, so a
close or noisy one cannot bend the curve. The errors of the points give the statistical error. The rest
of the posterior's width, which is what the grid cannot see, is the systematic. So is the unknown place of a
step within its gap.

A Matérn process is equally rough everywhere. Beside it stands a prior whose roughness varies, for a steep
wall next to a nearly flat stretch.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.ndimage import maximum_filter1d

from chmc_core.statistics.measurement import Measurement
from chmc_core.statistics.roughness import FEWEST_POINTS, VaryingRoughness
from chmc_core.statistics.steps import shifts_from_steps, step_heights

MATERN = ((1, 1, 1 / 3), (1, 1, 3 / 7, 2 / 21, 1 / 105))  # ν = 5/2 and 9/2: exp(−r) times these polynomials
LENGTHS = 2.0 ** np.arange(-6, 3)  # in units of the grid's span
# A user puts points where there is structure, so distance may also be counted partly in points.
WARPS = (0.0, 0.6, 1.0)
AMPLITUDES = 30  # of the process about its straight line: from the noise to twice the largest value
PRECISION = 1e-6  # no point counts as more precise than this, over the largest value
# The fit allows this much more roughness than the evidence asks for: less bias, for a little more noise.
CAUTION = 2.0
FAINTEST = 1e-6  # an odd kernel that strays less from a straight line would be lost in rounding
RARE = 1e-3  # a kernel with less of the evidence is left out
NEGLIGIBLE_SHARE = 1e-2  # of a result's systematic variance, whose correlations are not kept
VARYING_AMPLITUDES = 0.05, 2.0  # the range of the factor on the roughness that is found at each place
VARYING_PENALTY = 4.0  # on the logarithm of its evidence, since that roughness is made to suit the data


@dataclass(frozen=True)
class Points:
    """Independent measurements `y` at ascending `x`, and what is known of the curve beforehand."""

    x: np.ndarray
    y: Measurement
    odd: bool = False  # if y(−x) = −y(x); then the points are at x ≥ 0
    factor: Callable[[np.ndarray], np.ndarray] = np.ones_like  # times this, the curve has no poles
    guess: Callable[[np.ndarray], np.ndarray] = np.zeros_like  # a curve that the data may lie close to

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the x at which y is known, mirror images included, and the matrix that gives it there."""
        unit = np.eye(len(self.x))
        if not self.odd:
            return self.x, unit
        # An odd function is exactly zero at x = 0, whatever was measured there.
        x, rows = self.x[self.x > 0], unit[self.x > 0]
        return np.r_[-x[::-1], 0.0, x], np.vstack([-rows[::-1], np.zeros(len(self.x)), rows])

    def landmarks(self) -> np.ndarray:
        """Return the nodes that show how fine the grid is: the ends, and all that are not unusually noisy."""
        nodes, source = self.nodes()
        precise = np.abs(source) @ self.y.error <= 10 * np.median(self.y.error)
        return np.union1d(nodes[precise], nodes[[0, -1]])


class _Shape(NamedTuple):
    """One Matérn kernel: its polynomial, its length, and how far distance is counted in points (`warp`)."""

    polynomial: tuple[float, ...]
    length: float
    warp: float


class _Fits(NamedTuple):
    """The priors that share one kernel, for each amplitude and with or without the guess subtracted."""

    shape: _Shape | VaryingRoughness
    variances: np.ndarray  # [amplitude]
    modes: np.ndarray  # [point, mode]: independent combinations of the data that no straight line enters
    spread: np.ndarray  # [amplitude, mode]: their variances
    weights: np.ndarray  # [amplitude, measure]: first the logarithm of the evidence, then its share


def _merged(nodes: np.ndarray) -> np.ndarray:
    """Return the nodes with those that nearly coincide merged, since they make the grid no finer.

    A gap is judged by those around it, since a grid may be far finer in one part than in another.
    """
    gaps = np.diff(nodes)
    widest_nearby = maximum_filter1d(gaps, 5, mode="nearest")
    narrow = gaps <= np.minimum(0.05 * np.average(gaps, weights=gaps), 0.1 * widest_nearby)
    return np.array([group.mean() for group in np.split(nodes, 1 + np.flatnonzero(~narrow))])


def _directions(left: np.ndarray, right: np.ndarray, count: int) -> np.ndarray:
    """Return unit vectors, as rows, whose products are the correlations of the covariance `left @ right.T`.

    This is Cholesky's method with pivots, which stops after `count` columns.
    """
    variance = np.maximum((left * right).sum(axis=1), 0.0)
    columns, unexplained = np.zeros((len(left), count)), variance.copy()
    for k in range(count):
        share = np.divide(unexplained, variance, out=np.zeros(len(left)), where=variance > 0)
        if share[pivot := share.argmax()] < NEGLIGIBLE_SHARE:
            break
        columns[:, k] = (left @ right[pivot] - columns @ columns[pivot]) / np.sqrt(unexplained[pivot])
        unexplained -= columns[:, k] ** 2
    columns[~columns.any(axis=1), 0] = 1.0
    return columns / np.linalg.norm(columns, axis=1, keepdims=True)


class Smoother:
    """The curve through the points from `low` to `high`, which must hold two nodes or more.

    The constructor weighs the priors. After that the curve is linear in the data.
    """

    def __init__(self, points: Points, low: float = -np.inf, high: float = np.inf) -> None:
        self.points, self.factor = points, points.factor
        self.odd = points.odd and low <= 0
        self.used = (points.x >= low) & (points.x <= high) & ((points.x > 0) | (not self.odd))
        nodes = points.nodes()[0]
        self.nodes = nodes[(nodes >= (-high if self.odd else low)) & (nodes <= high)]
        self._marks = _merged(np.union1d(np.intersect1d(points.landmarks(), self.nodes), self.nodes[[0, -1]]))
        distances = np.sort(np.abs(self._marks[:, None] - self._marks), axis=1)
        self._reaches = distances[:, min(4, len(distances) - 1)]  # how far the nearest few marks lie
        self.x = x = points.x[self.used]
        # Two forms of the data: as they are, and as their departure from the guess.
        self.y = self.factor(x)[:, None] * (
            points.y.value[self.used, None] - np.outer(points.guess(x), [0, 1])
        )
        error = self.factor(x) * points.y.error[self.used]
        self.scale = max(np.abs(self.y).max(), np.median(error)) or 1.0
        self.noise = np.maximum(error, PRECISION * self.scale)
        self._steps = step_heights(x, self.y[:, 0], self.noise)

        # The straight line is fitted freely, so only the combinations that it does not enter judge a prior.
        trend = self._trend(x)
        self._line = np.linalg.pinv(trend / self.noise[:, None]) / self.noise  # its weighted fit
        basis = np.linalg.qr(trend / self.noise[:, None], mode="complete")[0]
        self._contrasts = basis[:, trend.shape[1] :] / self.noise[:, None]

        # The data say nothing about lengths below the gaps between the points.
        gaps = {warp: np.diff(self._position(self._marks, warp)) for warp in WARPS}
        shapes = map(_Shape._make, product(MATERN, LENGTHS, WARPS))
        fits = [self._fit(shape) for shape in shapes if shape.length >= (gaps[shape.warp] ** 2).sum()]
        if len(x) >= FEWEST_POINTS:
            fits += [self._fit(VaryingRoughness(x, form, self.noise, self.odd)) for form in self.y.T]
        evidence = np.array([fit.weights for fit in fits])
        weights = np.exp(evidence - evidence.max())
        weights[weights.sum(axis=(1, 2)) < RARE * weights.sum()] = 0.0
        weights[weights < RARE / 10 * weights.max()] = 0.0
        shares = weights / weights.sum()
        self._fits = [fit._replace(weights=w) for fit, w in zip(fits, shares, strict=True) if w.any()]

    def _trend(self, x: np.ndarray) -> np.ndarray:
        return x[:, None] if self.odd else np.vander((x - self.x.mean()) / np.ptp(self.x), 2)

    def _position(self, x: np.ndarray, warp: float) -> np.ndarray:
        nodes = self._marks
        count = np.arctan((np.concatenate([x, nodes[[0, -1]]])[:, None] - nodes) / self._reaches).sum(axis=1)
        return (1 - warp) * x / np.ptp(nodes) + warp * count[:-2] / (count[-1] - count[-2])

    def _covariance(self, shape: _Shape | VaryingRoughness, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        if isinstance(shape, VaryingRoughness):
            return shape.covariance(a, b)

        def matern(distance: np.ndarray) -> np.ndarray:
            r = np.abs(distance) / shape.length
            return polyval(r, shape.polynomial) * np.exp(-r)

        u, v = self._position(a, shape.warp)[:, None], self._position(b, shape.warp)
        return matern(u - v) - matern(u + v) if self.odd else matern(u - v)

    def _fit(self, shape: _Shape | VaryingRoughness) -> _Fits:
        if isinstance(shape, VaryingRoughness):
            variances, penalty = np.geomspace(*VARYING_AMPLITUDES, AMPLITUDES) ** 2, VARYING_PENALTY
        else:
            # How far the process strays from a chord, so that an amplitude means the same for every shape.
            probe = np.linspace(self.nodes[0], self.nodes[-1], 5)
            bends = np.diff(np.eye(5), 2, axis=0)
            stray = np.trace(bends @ self._covariance(shape, probe, probe) @ bends.T)
            variances = np.geomspace(2 * np.median(self.noise), 2 * self.scale, AMPLITUDES) ** 2 / stray
            penalty = np.inf if self.odd and stray < FAINTEST else 0.0

        own = self._covariance(shape, self.x, self.x)
        sizes, rotation = np.linalg.eigh(self._contrasts.T @ own @ self._contrasts)
        modes, signal = self._contrasts @ rotation, np.outer(variances, sizes.clip(0))
        misfit = (1 / (1 + signal)) @ (modes.T @ self.y) ** 2
        evidence = -(misfit + np.log1p(signal).sum(axis=1)[:, None]) / 2 - penalty
        return _Fits(shape, CAUTION**2 * variances, modes, 1 + CAUTION**2 * signal, evidence)

    def apply(self, x: np.ndarray, combinations: np.ndarray) -> Measurement:
        """Return `combinations @ curve(x)`, such as values, derivatives or integrals, with their errors.

        The arrays below are indexed by the combination, and then by the point or the mode.
        """
        on_smooth = combinations / self.factor(x)
        from_line = on_smooth @ self._trend(x) @ self._line  # the weights of the points in the straight line
        of_guess = np.outer(combinations @ self.points.guess(x), [0, 1])
        # What the straight line misses is a combination of the process at `x` and at the points.
        missed, everywhere = np.hstack([on_smooth, -from_line]), np.r_[x, self.x]
        response, unseen, values, shares = np.zeros(from_line.shape), np.zeros(len(from_line)), [], []
        likeliest = max(self._fits, key=lambda fit: fit.weights.sum())
        for fit in self._fits:
            with_process = missed @ self._covariance(fit.shape, everywhere, everywhere)
            prior_variance, with_points = (with_process * missed).sum(axis=1), with_process[:, len(x) :]
            between_points = self._covariance(fit.shape, self.x, self.x)
            signal_in_modes, noise_in_modes = with_points @ fit.modes, (from_line * self.noise**2) @ fit.modes
            for k in np.flatnonzero(fit.weights.any(axis=1)):
                # The regression of what is missed on the modes, and the variance that it leaves.
                gain = (fit.variances[k] * signal_in_modes - noise_in_modes) / fit.spread[k]
                correction = gain @ fit.modes.T
                left = prior_variance + ((correction @ between_points - 2 * with_points) * correction).sum(
                    axis=1
                )
                if fit is likeliest and k == fit.weights.sum(axis=1).argmax():
                    residual = missed - np.pad(correction, [(0, 0), (len(x), 0)])
                    factors = residual @ self._covariance(fit.shape, everywhere, everywhere), residual
                response += fit.weights[k].sum() * (from_line + correction)
                unseen += fit.weights[k].sum() * np.sqrt(fit.variances[k] * left.clip(0))
                values += list(((from_line + correction) @ self.y + of_guess).T)
                shares += list(fit.weights[k])
        value = np.average(values, axis=0, weights=shares)
        between_priors = np.average((values - value) ** 2, axis=0, weights=shares)
        fluctuation = (response * self.factor(self.x)) @ self.points.y[self.used]
        # All priors together give the size of the systematic, and the likeliest how it is correlated.
        directions = _directions(*factors, count=min(len(value), 2 * len(self.nodes) + 4))
        size = np.sqrt(unseen**2 + between_priors)
        found = replace(fluctuation, value=value).with_systematics(size[:, None] * directions)
        return found.with_systematics(on_smooth @ self._shifts_from_steps(x))

    def _shifts_from_steps(self, x: np.ndarray) -> np.ndarray:
        """Return how the curve, times its factor, moves at `x` with the place of each unresolved step."""
        shifts = shifts_from_steps(self.x, self._steps, np.abs(x) if self.odd else x)
        return np.sign(x)[:, None] * shifts if self.odd else shifts

    def values(self, x: np.ndarray) -> np.ndarray:
        """Return the curve without its errors, which is much quicker."""
        from_line = self._trend(x) @ self._line
        smooth, share_of_guess = np.zeros(len(x)), 0.0
        for fit in self._fits:
            # [amplitude, point]: the weighted residuals, summed over the two forms of the data.
            residuals = (fit.weights @ self.y.T @ fit.modes / fit.spread) @ fit.modes.T
            with_points, between_points = (self._covariance(fit.shape, at, self.x) for at in (x, self.x))
            smooth += from_line @ (self.y @ fit.weights.sum(axis=0) - self.noise**2 * residuals.sum(axis=0))
            smooth += (with_points - from_line @ between_points) @ (fit.variances @ residuals)
            share_of_guess += fit.weights[:, 1].sum()
        return smooth / self.factor(x) + share_of_guess * self.points.guess(x)
