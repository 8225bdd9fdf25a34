"""U from U′. Each step is linear in the measurements, so their errors are propagated exactly."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from chmc_core.analysis.slope import Slope

PIECES = 12  # points of the curve for each interval of the grid


@dataclass(frozen=True)
class Band:
    value: np.ndarray
    error: np.ndarray
    systematic: np.ndarray


@dataclass(frozen=True)
class Curve:
    phi: np.ndarray
    dU: Band
    U: Band


def integrate(slope: Slope, origin: float | None = None) -> Curve:
    """U′ and U between the first and the last of two or more nodes, with U(origin) = 0.

    The origin defaults to the lowest point. The systematic is the largest change when the cubic
    spline gives way to local polynomials of lower degree, leaning left or right.
    """
    nodes, source = slope.nodes()
    phi = np.r_[np.linspace(nodes[:-1], nodes[1:], PIECES, endpoint=False).T.ravel(), nodes[-1]]
    if origin is not None:
        phi = np.union1d(phi, [origin])
    abscissa, weight = np.polynomial.legendre.leggauss(16)
    half = np.diff(phi)[:, None] / 2
    inner = phi[:-1, None] + half * (1 + abscissa)
    x = np.r_[phi, inner.ravel()]
    regular = slope.regulator(nodes)[:, None] * source
    degree = min(len(nodes) - 2, 2)
    schemes = [CubicSpline(nodes, regular)(x), *(_local(nodes, x, degree, lean) @ regular for lean in (0, 1))]

    derivatives, integrals = [], []
    for scheme in schemes:
        matrix = scheme / slope.regulator(x)[:, None]
        pieces = half * np.einsum("k,ikj->ij", weight, matrix[len(phi) :].reshape(*inner.shape, -1))
        derivatives.append(matrix[: len(phi)])
        integrals.append(np.vstack([np.zeros(len(slope.phi)), np.cumsum(pieces, axis=0)]))
    zero = np.argmin(integrals[0] @ slope.dU if origin is None else np.abs(phi - origin))
    return Curve(phi, _band(derivatives, slope), _band([m - m[zero] for m in integrals], slope))


def _band(matrices: list[np.ndarray], slope: Slope) -> Band:
    value, *others = (matrix @ slope.dU for matrix in matrices)
    error = np.sqrt(matrices[0] ** 2 @ slope.error**2)
    return Band(value, error, np.abs(np.array(others) - value).max(axis=0))


def _local(nodes: np.ndarray, x: np.ndarray, degree: int, lean: int) -> np.ndarray:
    """Lagrange weights of the polynomial through degree + 1 nodes around each x."""
    interval = np.clip(np.searchsorted(nodes, x, side="right") - 1, 0, len(nodes) - 2)
    first = np.clip(interval + lean - degree // 2 - lean * (degree == 1), 0, len(nodes) - degree - 1)
    matrix = np.zeros((len(x), len(nodes)))
    for j in range(degree + 1):
        factors = [
            (x - nodes[first + k]) / (nodes[first + j] - nodes[first + k])
            for k in range(degree + 1)
            if k != j
        ]
        matrix[np.arange(len(x)), first + j] = np.prod(factors, axis=0)
    return matrix
