"""The curve through U′: Gaussian-process regression, averaged over priors by their evidence.

U′ times the polynomial that cancels its poles is a straight line plus a Matérn process (Rasmussen and
Williams, Gaussian Processes for Machine Learning, §2.7 and §4.2). Each point counts by its error, so a
close or noisy one cannot bend the curve. The errors of the points give the statistical error. The rest
of the posterior's width, which is what the grid cannot see, is the systematic.

A Matérn process is equally rough everywhere. Beside it stands a prior whose roughness varies, for a steep
wall next to a nearly flat stretch.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.ndimage import maximum_filter1d

from chmc_core.analysis.measure import regulator
from chmc_core.analysis.roughness import FEWEST_POINTS, VaryingRoughness
from chmc_core.analysis.slope import Slope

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
VARYING_AMPLITUDES = 0.05, 2.0  # the range of the factor on the roughness that is found at each place
VARYING_PENALTY = 4.0  # on the logarithm of its evidence, since that roughness is made to suit the data


class Linear(NamedTuple):
    """Quantities that are linear in U′."""

    value: np.ndarray
    error: np.ndarray
    systematic: np.ndarray
    response: np.ndarray  # [quantity, measurement]


class _Shape(NamedTuple):
    polynomial: tuple[float, ...]
    length: float
    warp: float


class _Fits(NamedTuple):
    """The priors of one shape. Their axes are the amplitude, and whether the bare measure is taken out."""

    shape: _Shape | VaryingRoughness
    variances: np.ndarray  # [amplitude]
    modes: np.ndarray  # [point, mode]: independent combinations of the data that no straight line enters
    spread: np.ndarray  # [amplitude, mode]: their variances
    weights: np.ndarray  # [amplitude, measure]: first the logarithm of the evidence, then its share


def _merged(nodes: np.ndarray) -> np.ndarray:
    """Nodes that nearly coincide make the grid no finer, so they count as one.

    A gap is judged by those around it, since a grid may be far finer in one part than in another.
    """
    gaps = np.diff(nodes)
    widest_nearby = maximum_filter1d(gaps, 5, mode="nearest")
    narrow = gaps <= np.minimum(0.05 * np.average(gaps, weights=gaps), 0.1 * widest_nearby)
    return np.array([group.mean() for group in np.split(nodes, 1 + np.flatnonzero(~narrow))])


class Smoother:
    """Of the points from `low` to `high`, which must hold two nodes or more."""

    def __init__(self, slope: Slope, low: float = -np.inf, high: float = np.inf) -> None:
        self.slope, self.factor = slope, regulator(slope.constraint)
        self.odd = slope.mirror and low <= 0
        self.used = (slope.phi >= low) & (slope.phi <= high) & ((slope.phi > 0) | (not self.odd))
        nodes = slope.nodes()[0]
        self.nodes = nodes[(nodes >= (-high if self.odd else low)) & (nodes <= high)]
        self._marks = _merged(np.union1d(np.intersect1d(slope.landmarks(), self.nodes), self.nodes[[0, -1]]))
        distances = np.sort(np.abs(self._marks[:, None] - self._marks), axis=1)
        self._reaches = distances[:, min(4, len(distances) - 1)]
        self.x = x = slope.phi[self.used]
        # The data as they are, and as the departure from the bare measure.
        self.y = self.factor(x)[:, None] * (slope.dU[self.used, None] - np.outer(slope.measure(x), [0, 1]))
        error = self.factor(x) * slope.error[self.used]
        self.scale = max(np.abs(self.y).max(), np.median(error)) or 1.0
        self.noise = np.maximum(error, PRECISION * self.scale)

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

    def apply(self, phi: np.ndarray, combinations: np.ndarray) -> Linear:
        """`combinations` @ U′(`phi`)."""
        slope, on_smooth = self.slope, combinations / self.factor(phi)
        line = on_smooth @ self._trend(phi) @ self._line
        bare = np.outer(combinations @ slope.measure(phi), [0, 1])
        # What the straight line misses, as a combination of the values at `phi` and at the points.
        missed, everywhere = np.hstack([on_smooth, -line]), np.r_[phi, self.x]
        noisy = line * self.noise**2
        response, unseen, values, weights = np.zeros(line.shape), np.zeros(len(line)), [], []
        for fit in self._fits:
            across = missed @ self._covariance(fit.shape, everywhere, everywhere)
            prior, on_modes = (across * missed).sum(axis=1), across[:, len(phi) :] @ fit.modes
            between = self._covariance(fit.shape, self.x, self.x)
            for k in np.flatnonzero(fit.weights.any(axis=1)):
                gain = (fit.variances[k] * on_modes - noisy @ fit.modes) / fit.spread[k]
                correction = gain @ fit.modes.T
                left = prior + ((correction @ between - 2 * across[:, len(phi) :]) * correction).sum(axis=1)
                response += fit.weights[k].sum() * (line + correction)
                unseen += fit.weights[k].sum() * np.sqrt(fit.variances[k] * left.clip(0))
                values += list(((line + correction) @ self.y + bare).T)
                weights += list(fit.weights[k])
        value = np.average(values, axis=0, weights=weights)
        scatter = np.average((values - value) ** 2, axis=0, weights=weights)
        full = np.zeros((len(value), len(slope.phi)))
        full[:, self.used] = response * self.factor(self.x)
        return Linear(value, np.sqrt(full**2 @ slope.error**2), np.sqrt(unseen**2 + scatter), full)

    def values(self, phi: np.ndarray) -> np.ndarray:
        """U′ alone, which is much quicker than with its errors."""
        line = self._trend(phi) @ self._line
        smooth, bare = np.zeros(len(phi)), 0.0
        for fit in self._fits:
            # [amplitude, point]: the weighted residuals, summed over the two forms of the data.
            residuals = (fit.weights @ self.y.T @ fit.modes / fit.spread) @ fit.modes.T
            across = self._covariance(fit.shape, phi, self.x) - line @ self._covariance(
                fit.shape, self.x, self.x
            )
            smooth += line @ (self.y @ fit.weights.sum(axis=0) - self.noise**2 * residuals.sum(axis=0))
            smooth += across @ (fit.variances @ residuals)
            bare += fit.weights[:, 1].sum()
        return smooth / self.factor(phi) + bare * self.slope.measure(phi)
