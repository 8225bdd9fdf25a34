"""A prior for curves whose roughness varies along the grid, as beside the wall of a first-order transition.

The curve's third derivative is white noise whose strength follows the data, as in a spatially adaptive
smoothing spline. So what is measured on a steep wall has no bearing on a flat stretch some points away.
"""

import numpy as np

ORDER = 3  # of the derivative that is white noise
FEWEST_POINTS = 8  # fewer cannot show that the roughness varies
KNOTS_IN_A_GAP = 3


class VaryingRoughness:
    """The covariance of that prior, for values `y` with errors `noise` at the ascending places `x`.

    The curve is a sum of independent truncated powers, each of which begins at a knot and leads away from
    the smoothest part of the grid. An `odd` curve is given at x > 0, and they lead away from zero.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray, noise: np.ndarray, odd: bool) -> None:
        self.odd = odd
        edges = np.r_[0.0, x] if odd else x
        shares = (np.arange(KNOTS_IN_A_GAP) + 0.5) / KNOTS_IN_A_GAP
        self.knots = (edges[:-1, None] + np.diff(edges)[:, None] * shares).ravel()
        widths = np.repeat(np.diff(edges) / KNOTS_IN_A_GAP, KNOTS_IN_A_GAP)
        strength = self._strength(x, y, noise, widths)
        self.amplitudes = strength * np.sqrt(widths)
        self.origin = 0.0 if odd else self.knots[np.argmin(strength)]
        # Polynomials of a lower order cost the noise nothing, so they get a broad prior of their own.
        self.polynomial_sizes = 0.0 if odd else np.abs(y).max() / np.ptp(x) ** np.arange(2, ORDER)

    def _strength(self, x: np.ndarray, y: np.ndarray, noise: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """Return the strength of the white noise at each knot, from divided differences of nearby points."""
        powers = np.maximum(x[:, None] - self.knots, 0.0) ** (ORDER - 1)  # [point, knot]
        middles, logarithms = [], []
        for first in range(len(x) - ORDER):
            window = slice(first, first + ORDER + 1)
            separations = x[window, None] - x[window] + np.eye(ORDER + 1)
            difference = 1 / separations.prod(axis=1)
            # The errors are the least roughness that the data can rule out.
            found = (difference @ y[window]) ** 2 + np.sum((difference * noise[window]) ** 2)
            inside = (self.knots > x[first]) & (self.knots < x[first + ORDER])
            for_unit_strength = (difference @ powers[window])[inside] ** 2 @ widths[inside]
            middles.append(np.median(x[window]))
            logarithms.append(np.log(found / for_unit_strength) / 2)
        # A difference may vanish by chance, so none counts as smoother than both of its neighbours.
        beside = np.minimum(np.r_[np.inf, logarithms[:-1]], np.r_[logarithms[1:], np.inf])
        return np.exp(np.interp(self.knots, middles, np.maximum(logarithms, beside)))

    def _terms(self, x: np.ndarray) -> np.ndarray:
        """Return the basis functions at `x` as [place, term]. Their coefficients have unit variance."""
        if self.odd:
            beyond = np.maximum(np.abs(x)[:, None] - self.knots, 0.0)
            return np.sign(x)[:, None] * self.amplitudes * beyond ** (ORDER - 1)
        beyond = np.maximum((x[:, None] - self.knots) * np.where(self.knots < self.origin, -1, 1), 0.0)
        polynomials = self.polynomial_sizes * (x[:, None] - self.origin) ** np.arange(2, ORDER)
        return np.hstack([self.amplitudes * beyond ** (ORDER - 1), polynomials])

    def covariance(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the prior covariance of the curve between the places `a` and `b`, as a matrix [a, b]."""
        return self._terms(a) @ self._terms(b).T
