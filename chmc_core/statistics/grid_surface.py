"""A function of two variables from its gradient on a rectangular grid, for data that no polynomial fits.

A spline through the gradient along each row and column gives the rise of the function along every edge of the
grid. The function's values at the nodes are fitted to these rises. They must add up to zero round each cell,
so the χ² of that fit is also a test of the curl. Between the nodes the function is bicubic.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import CubicHermiteSpline, make_interp_spline
from scipy.linalg import block_diag

from chmc_core.statistics.surface import Gradients, Surface

FEWEST_NODES = 3  # along each side


@dataclass(frozen=True)
class Bicubics:
    """The basis whose coefficients are f, ∂f/∂x, ∂f/∂y and ∂²f/∂x∂y at each node, with x varying fastest."""

    x: np.ndarray
    y: np.ndarray
    degree: int = 3

    def _derivative(self, at: np.ndarray, by_x: int, by_y: int) -> np.ndarray:
        along_x, along_y = _hermite(self.x, at[:, 0], by_x), _hermite(self.y, at[:, 1], by_y)
        return np.einsum("pbj,pai->pbaji", along_y, along_x).reshape(len(at), -1)

    def values(self, at: np.ndarray) -> np.ndarray:
        """Return the basis functions at the points `at`, as [point, term]."""
        return self._derivative(at, 0, 0)

    def gradients(self, at: np.ndarray) -> np.ndarray:
        """Return the gradients of the basis as [point, part, term]."""
        return np.stack([self._derivative(at, 1, 0), self._derivative(at, 0, 1)], axis=1)


def _hermite(nodes: np.ndarray, at: np.ndarray, order: int) -> np.ndarray:
    """Return a derivative of the cubic Hermite basis, as [point, for a value or for a slope, node]."""
    of_values, of_slopes = np.split(np.eye(2 * len(nodes)), 2)
    return CubicHermiteSpline(nodes, of_values, of_slopes)(at, order).reshape(len(at), 2, -1)


def _integrals(nodes: np.ndarray, is_cruder: bool) -> np.ndarray:
    """Return the matrix that takes values at the nodes to the integral of their spline over each gap."""
    degree = min(3, len(nodes) - 1) - is_cruder
    return np.diff(make_interp_spline(nodes, np.eye(len(nodes)), degree).antiderivative()(nodes), axis=0)


def _along_edges(of_x: np.ndarray, of_y: np.ndarray) -> list[np.ndarray]:
    """Return the matrices that apply these two to each row and to each column of the grid."""
    return [np.kron(np.eye(of_y.shape[1]), of_x), np.kron(of_y, np.eye(of_x.shape[1]))]


class GridSurface(Surface):
    """The bicubic function of the data. With `is_cruder` its splines have one degree less."""

    def __init__(self, data: Gradients, basis: Bicubics, is_cruder: bool) -> None:
        x, y = basis.x, basis.y
        by_x, by_y = (np.eye(data.value.size)[part::2] for part in (0, 1))  # pick one part from the data
        rises = [
            block_diag(*_along_edges(_integrals(x, crude), _integrals(y, crude))) @ np.vstack([by_x, by_y])
            for crude in (is_cruder, not is_cruder)
        ]
        # An edge on which the two splines differ is too long for the gradient, and gets little weight.
        of_spline = (rises[0] - rises[1]) @ data.value.ravel()
        covariance = rises[0] @ block_diag(*data.covariance) @ rises[0].T + np.diag(of_spline**2)
        whitening = np.linalg.inv(np.linalg.cholesky(covariance))
        design = whitening @ np.vstack(_along_edges(*(np.diff(np.eye(len(n)), axis=0) for n in (x, y))))
        # The value at the first node is set to zero.
        values = np.vstack([0 * by_x[0], np.linalg.pinv(design[:, 1:]) @ whitening @ rises[0]])
        misfit = (design @ values - whitening @ rises[0]) @ data.value.ravel()

        derivatives: list[Any] = [np.gradient(np.eye(len(nodes)), nodes, axis=0) for nodes in (x, y)]
        slope_along_x, slope_along_y = _along_edges(*derivatives)
        mixed = (slope_along_x @ by_y + slope_along_y @ by_x) / 2
        self.basis, self._weights = basis, np.vstack([values, by_x, by_y, mixed])
        self.coefficients = self._weights @ data.value.ravel()
        self.chi2, self.dof = float(misfit @ misfit), (len(x) - 1) * (len(y) - 1)


def grid_surfaces(data: Gradients) -> list[Surface]:
    """Return the function, and a cruder one for its systematic error. Without a whole grid, return none."""
    x, y = (np.unique(part) for part in data.at.T)
    whole = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    if min(len(x), len(y)) < FEWEST_NODES or not np.array_equal(whole, data.at):
        return []
    return [GridSurface(data, Bicubics(x, y), is_cruder) for is_cruder in (False, True)]
