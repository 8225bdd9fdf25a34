"""U over a plane as a smooth function, and its stationary points: the minima and the saddles between them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import root

from chmc_core.analyses.potential.minima import SIGMAS
from chmc_core.statistics.fits import Fit
from chmc_core.statistics.measurement import Measurement
from chmc_core.statistics.surface import Surface

Bare = Callable[[float, float], tuple[float, np.ndarray]]  # the bare measure's U and its gradient at a point
STEP = 1e-4  # of a numerical derivative


class Stationary(NamedTuple):
    """A point at which the gradient of U vanishes."""

    place: Measurement
    is_minimum: bool  # or else a saddle
    is_clear: bool  # whether both of its curvatures differ from zero by more than their errors allow


def completed(at: np.ndarray, rotations: int) -> np.ndarray:
    """Return the points [point, part] with their images under the centre's rotations and conjugation."""
    if not rotations:
        return at
    z = np.outer(at @ [1, 1j], np.exp(2j * np.pi * np.arange(rotations) / rotations))
    z = np.unique(np.r_[z, z.conj()].round(10))
    return np.column_stack([z.real, z.imag])


@dataclass(frozen=True)
class Landscape:
    """U as the sum of the `bare` measure's potential and a surface that was fitted to the `data`.

    The first of the `fits` is the result, and a second gives its systematic error.
    """

    fits: Sequence[Surface]
    data: Measurement
    bare: Bare
    rotations: int

    def values(self, at: np.ndarray) -> np.ndarray:
        """Return U at the points [point, part], up to a constant and without errors."""
        return self._bare_values(at) + self.fits[0].basis.values(at) @ self.fits[0].coefficients

    def _bare_values(self, at: np.ndarray) -> np.ndarray:
        return np.array([self.bare(*point)[0] for point in at])

    def gradient(self, point: np.ndarray, fit: int = 0) -> np.ndarray:
        """Return the gradient of U at one point, according to the fit of this index."""
        return (
            self.bare(*point)[1]
            + self.fits[fit].basis.gradients(point[None])[0] @ self.fits[fit].coefficients
        )

    def _hessian(self, point: np.ndarray, fit: int = 0) -> np.ndarray:
        steps = STEP * np.eye(2)
        return np.array([self.gradient(point + d, fit) - self.gradient(point - d, fit) for d in steps]) / (
            2 * STEP
        )

    def rise_from(self, origin: np.ndarray, at: np.ndarray) -> Measurement:
        """Return U at the points `at`, relative to its value at `origin`."""
        best, *others = self.fits
        terms = [fit.basis.values(at) - fit.basis.values(origin[None]) for fit in self.fits]
        found = best.apply(terms[0], self.data)
        of_degree = terms[1] @ others[0].coefficients - found.value if others else np.nan
        departure = Fit(found.with_systematic(of_degree), best.chi2, best.dof).judged()
        return departure + (self._bare_values(at) - self.bare(*origin)[0])

    def _representative(self, point: np.ndarray) -> np.ndarray:
        """Return, of the points that symmetry relates to this one, the nearest to the positive real axis."""
        return min(completed(point[None], self.rotations), key=lambda z: (round(-z[0], 8), -z[1]))

    def stationary_near(self, start: np.ndarray) -> Stationary | None:
        """Return the minimum or the saddle that a search from `start` leads to, or None for neither."""
        best = self.fits[0]
        try:
            with np.errstate(all="ignore"):
                options = {"factor": 0.1, "xtol": 1e-7}
                found = root(self.gradient, self._representative(start), jac=self._hessian, options=options)
                hessian = self._hessian(found.x)
                curvatures, directions = np.linalg.eigh(hessian)
        except (np.linalg.LinAlgError, ValueError):  # it has left the range
            return None
        if not (np.abs(found.fun).max() < 1e-6 and curvatures[1] > 0 and curvatures[0] != 0):
            return None
        shift = -best.apply(np.linalg.solve(hessian, best.basis.gradients(found.x[None])[0]), self.data)
        of_degree = (
            np.linalg.solve(hessian, self.gradient(found.x, -1)) if self.fits[1:] else np.full(2, np.nan)
        )
        # What symmetry makes zero is left with the solver's rounding.
        place = Measurement(found.x.round(7) + 0.0, shift.without_systematic().noise).with_error(
            shift.error.round(7)
        )
        place = Fit(place.with_systematic(of_degree.round(7)), best.chi2, best.dof).judged()
        errors = [self._error_of_curvature(found.x, direction) for direction in directions.T]
        return Stationary(
            place, bool(curvatures[0] > 0), bool(np.all(np.abs(curvatures) > SIGMAS * np.array(errors)))
        )

    def _error_of_curvature(self, point: np.ndarray, direction: np.ndarray) -> float:
        ahead, behind = self.fits[0].basis.gradients(point + STEP * np.array([direction, -direction]))
        return float(self.fits[0].apply(direction @ (ahead - behind) / (2 * STEP), self.data).error)

    def other_stationary_points(
        self, nodes: np.ndarray, shown: np.ndarray, known: Sequence[Stationary]
    ) -> Iterator[Stationary]:
        """Yield the clear minima and saddles on a map, beyond those `known` and their images.

        `nodes[row, column, part]` are the points of the map, of which only those `shown` count.
        """
        gradients = np.full(nodes.shape, np.nan)
        gradients[shown] = [self.gradient(point) for point in nodes[shown]]
        corners = sliding_window_view(gradients, (2, 2), axis=(0, 1))  # [row, column, part, 2, 2]
        # A zero may lie in a cell at whose corners both parts of the gradient change their sign.
        may_hold_one = ((corners.min(axis=(3, 4)) <= 0) & (corners.max(axis=(3, 4)) >= 0)).all(axis=2)
        centres = (nodes[:-1, :-1] + nodes[1:, 1:]) / 2
        seen, cell = [point.place.value for point in known], nodes[1, 1] - nodes[0, 0]
        for centre in centres[may_hold_one]:
            if not (point := self.stationary_near(centre)):
                continue
            images = completed(point.place.value[None], self.rotations)
            if not any((np.abs(images - other) < cell / 4).all(axis=1).any() for other in seen):
                seen.append(point.place.value)
                if point.is_clear:
                    yield point
