"""A polynomial of two variables, fitted by least squares to measurements of its gradient."""

from dataclasses import dataclass
from itertools import product
from math import comb
from typing import Protocol

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import block_diag

from chmc_core.statistics.measurement import Measurement

HIGHEST_DEGREE = 14
RANK = 1e-9  # singular values below this share of the largest count as zero


@dataclass(frozen=True)
class Gradients:
    """Measurements of a gradient. Different points are independent, and the two parts at a point are not."""

    at: np.ndarray  # [point, part]
    value: np.ndarray  # [point, part]
    covariance: np.ndarray  # [point, part, part]

    def solve(self, design: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        """Fit `design[point, part, term] @ coefficients` to the values.

        Returns the matrix that takes the flattened values to the coefficients, χ², and a basis of those
        combinations of coefficients that the data determine.
        """
        whitening = np.linalg.inv(np.linalg.cholesky(self.covariance))
        matrix, data = ((whitening @ x).reshape(self.value.size, -1) for x in (design, self.value[..., None]))
        left, singular, right = np.linalg.svd(matrix, full_matrices=False)
        kept = singular > RANK * singular[0]
        left, singular, right = left[:, kept], singular[kept], right[kept]
        misfit = data[:, 0] - left @ (left.T @ data[:, 0])
        return (right.T / singular) @ left.T @ block_diag(*whitening), float(misfit @ misfit), right


class Basis(Protocol):
    """Functions of two variables, of which a `Surface` is a linear combination."""

    @property
    def degree(self) -> int:
        """The highest power in them."""

    def values(self, at: np.ndarray) -> np.ndarray:
        """Return the functions at the points `at`, as [point, term]."""

    def gradients(self, at: np.ndarray) -> np.ndarray:
        """Return their gradients as [point, part, term]."""


@dataclass(frozen=True)
class Polynomials:
    """A basis of the polynomials of two variables up to `degree`.

    With `rotations` = n, it spans only those that are invariant under Z_n rotations and complex conjugation.
    """

    degree: int
    around: np.ndarray  # the points on which they are of order one
    rotations: int = 0

    def values(self, at: np.ndarray) -> np.ndarray:
        """Return the basis polynomials at the points `at`, as [point, term]."""
        powers = list(product(range(self.degree + 1), repeat=2))
        if n := self.rotations:
            x, y = at.T / (np.hypot(*self.around.T).max() or 1.0)
            # |Φ|² and Re Φⁿ, without complex arithmetic, which would spoil the step of `gradients`.
            square = x * x + y * y
            turned = sum((-1) ** (k // 2) * comb(n, k) * x ** (n - k) * y**k for k in range(0, n + 1, 2))
            return np.stack(
                [square**i * turned**j for i, j in powers if 2 * i + n * j <= self.degree], axis=-1
            )
        half = np.ptp(self.around, axis=0) / 2
        x, y = legvander(((at - self.around.min(axis=0) - half) / np.where(half > 0, half, 1)).T, self.degree)
        return np.stack([x[:, i] * y[:, j] for i, j in powers if i + j <= self.degree], axis=-1)

    def gradients(self, at: np.ndarray) -> np.ndarray:
        """Return the gradients of the basis as [point, part, term], exact to rounding by a complex step."""
        return np.stack([self.values(at + 1e-30j * unit).imag / 1e-30 for unit in np.eye(2)], axis=1)


class Surface:
    """A polynomial whose gradient has been fitted to the data by least squares."""

    def __init__(self, data: Gradients, polynomials: Polynomials) -> None:
        self.basis: Basis = polynomials
        self._weights, self.chi2, self._rows = data.solve(polynomials.gradients(data.at))
        self.coefficients = self._weights @ data.value.ravel()
        self.parameters = len(self._rows)
        self.dof = data.value.size - self.parameters

    def determines(self, at: np.ndarray) -> bool:
        """Return whether the data fix the differences of the polynomial between these points."""
        terms = self.basis.values(at) - self.basis.values(at[:1])
        return bool(np.abs(terms - terms @ self._rows.T @ self._rows).max() < 1e-6)

    def apply(self, terms: np.ndarray, data: Measurement) -> Measurement:
        """Return `terms @ coefficients` with its errors. `data` are the fitted values, with theirs."""
        return terms @ (self._weights @ data.reshape(-1))


def fit_surface(data: Gradients, wanted: np.ndarray, rotations: int = 0) -> list[Surface]:
    """Return the fit of the degree with the least χ² + 2 × parameters (Akaike), then a neighbouring one.

    The second gives the systematic error. Only degrees for which the data fix the differences between the
    points `wanted` are tried, so the list may be shorter.
    """
    fits: list[Surface] = []
    for degree in range(2 if rotations else 1, HIGHEST_DEGREE + 1):
        fit = Surface(data, Polynomials(degree, data.at, rotations))
        if not fit.determines(wanted):
            break
        fits.append(fit)
    best = min(range(len(fits)), key=lambda i: fits[i].chi2 + 2 * fits[i].parameters, default=0)
    return fits[best : best + 2] if best + 1 < len(fits) else fits[:-3:-1]


def curl_test(data: Gradients) -> tuple[float, int]:
    """Test whether the data are a gradient, and return χ² and the degrees of freedom of that test.

    They are how much χ² falls if the fitted field need not be a gradient, and how much it should fall by
    chance. Terms that a fit misses would pass for a curl, so the degree is one more than the unrestricted fit
    needs. The result is (NaN, 0) if there are too few points.
    """
    scores, tests = [], []
    for degree in range(1, HIGHEST_DEGREE + 1):
        gradient = Surface(data, Polynomials(degree, data.at))
        terms = Polynomials(degree - 1, data.at).values(data.at)
        each_component = np.einsum("nk,ij->nijk", terms, np.eye(2)).reshape(len(terms), 2, -1)
        _, chi2, rows = data.solve(each_component)
        scores.append(chi2 + 2 * len(rows))
        tests.append((max(0.0, gradient.chi2 - chi2), len(rows) - gradient.parameters))
    best = int(np.argmin(scores))
    return next((test for test in tests[best : best + 2][::-1] if test[1] > 0), (np.nan, 0))
