"""The ensemble at nearby values of a coupling g, from the runs of one line in Φ or from one free run.

The action is linear in g, so U(Φ; g + δ) = U(Φ; g) − ln ⟨exp(−δ ∂S/∂g)⟩_Φ / Ω holds exactly. An
unconstrained average is ∫ dΦ exp(−ΩU) ⟨O⟩_Φ over ∫ dΦ exp(−ΩU).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from chmc_core.analysis.gamma import estimate
from chmc_core.analysis.potential import Curve
from chmc_core.analysis.slope import Slope

Samples = Sequence[Mapping[str, np.ndarray]]  # the series of each replica of a point
POWERS = 5  # of the order parameter, from 0
FEWEST_BLOCKS, MOST_BLOCKS = 12, 40
FEWEST_EFFECTIVE = 20  # independent samples that the weights must leave
FARTHEST = 2.0  # shift of the action, in units of its spread
NODES = 201  # of an integral over Φ
NEGLIGIBLE = 25.0  # in ΩU


class Means(NamedTuple):
    """Of every point, in some variants of the data."""

    dU: np.ndarray  # [variant, point]
    log_weight: np.ndarray  # [variant, shift, point]: ln ⟨exp(−δ ∂S/∂g)⟩
    columns: np.ndarray  # [variant, shift, point, column], reweighted

    def at(self, shifts: slice) -> "Means":
        return Means(self.dU, self.log_weight[:, shifts], self.columns[:, shifts])


class Chains(NamedTuple):
    """One point's series, with the replicas joined."""

    dU: np.ndarray
    conjugate: np.ndarray  # ∂S/∂g
    columns: np.ndarray  # [trajectory, column]: the powers of m − |Φ|, then the observables
    tau_int: float  # the longest

    @classmethod
    def of(
        cls,
        dU: np.ndarray,
        conjugate: np.ndarray,
        excess: np.ndarray,
        observables: Sequence[np.ndarray],
        weight: np.ndarray,
    ) -> "Chains":
        columns = weight[:, None] * np.column_stack([excess[:, None] ** np.arange(POWERS), *observables])
        taus = [estimate([x]).tau_int for x in (dU, conjugate, excess, weight) if np.ptp(x) > 1e-11]
        return cls(dU, conjugate, columns, max([0.5, *taus]))

    @property
    def reach(self) -> float:
        """The largest |δ|. Weights with a spread σ in the exponent leave a share exp(−σ²) of the samples."""
        spare = np.log(len(self.dU) / (2 * estimate([self.conjugate]).tau_int) / FEWEST_EFFECTIVE)
        return float(min(FARTHEST, np.sqrt(max(spare, 0.0))) / self.conjugate.std())

    def means(self, shifts: np.ndarray) -> Means:
        """From all the data, and then without each block of it in turn."""
        count, centre = len(self.dU), self.conjugate.mean()
        blocks = int(np.clip(count / (4 * self.tau_int), min(FEWEST_BLOCKS, count), MOST_BLOCKS))
        sums = []
        for block in np.array_split(np.arange(count), blocks):
            weights = np.exp(-np.outer(shifts, self.conjugate[block] - centre))
            sums.append(
                (len(block), self.dU[block].sum(), weights.sum(axis=1), weights @ self.columns[block])
            )
        size, dU, weight, columns = (
            np.sum(x, axis=0) - np.array([0 * x[0], *x]) for x in zip(*sums, strict=True)
        )
        log_weight = np.log(weight / size[:, None]) - shifts * centre
        return Means((dU / size)[:, None], log_weight[..., None], (columns / weight[..., None])[:, :, None])


class Ensemble:
    """The data of a line. With no `slope` and `curve`, of a free run."""

    def __init__(
        self,
        points: Sequence[Chains],
        shifts: np.ndarray,
        volume: int,
        slope: Slope | None = None,
        curve: Curve | None = None,
    ) -> None:
        self.shifts, self.volume, self.slope, self.curve = shifts, volume, slope, curve
        self._each = [point.means(shifts) for point in points]
        self.means = Means(
            *(
                np.concatenate([x[:1] for x in part], axis=axis)
                for part, axis in zip(zip(*self._each, strict=True), (1, 2, 2), strict=True)
            )
        )
        self.degree, self.tilt = 3, 0.0  # of the interpolation in Φ, and of U by its systematic error

    def _between(self, phi: np.ndarray) -> np.ndarray:
        """[Φ, point]: the spline through the points."""
        assert self.slope
        nodes, source = self.slope.phi, np.eye(len(self.slope.phi))
        if self.slope.mirror:
            nodes, source = (
                np.r_[-nodes[nodes > 0][::-1], nodes],
                np.vstack([source[nodes > 0][::-1], source]),
            )
        return make_interp_spline(nodes, source, max(1, min(3, len(nodes) - 1) - 3 + self.degree))(phi)

    def action(self, means: Means, phi: np.ndarray) -> np.ndarray:
        """ΩU as [variant, shift, Φ], up to a constant for each shift."""
        curve = self.curve
        assert curve
        side = np.sign(curve.phi - curve.phi[np.argmin(curve.U.error)]) if self.tilt < 0 else 1.0
        U = (
            curve.U.value
            + abs(self.tilt) * side * curve.U.systematic
            + (means.dU - self.means.dU) @ curve.U.response.T
        )
        shifted = means.log_weight - means.log_weight.mean(axis=2, keepdims=True)
        return self.volume * CubicSpline(curve.phi, U, axis=1)(phi)[:, None] - shifted @ self._between(phi).T

    def quadrature(self, low: float, closed: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Nodes from `low` up, their weights [shift, node], and the share of each shift beyond the grid.

        That is estimated with U′ as at the last node, and counted there. If `closed`, nothing lies below.
        """
        assert self.curve
        phi = np.linspace(low, self.curve.phi[-1], 10 * NODES)
        action = self.action(self.means, phi)[0]
        first, last = np.flatnonzero((action - action.min(axis=1, keepdims=True) < NEGLIGIBLE).any(axis=0))[
            [0, -1]
        ]
        phi = np.linspace(phi[max(first - 1, 0)], phi[min(last + 1, len(phi) - 1)], NODES)
        action = self.action(self.means, phi)[0]
        inner, tails = np.r_[0.5, np.ones(NODES - 2), 0.5], np.zeros(action.shape)
        for end, beside in ((0, 1), (-1, -2))[int(closed and phi[0] == low) :]:
            tails[:, end] = 1 / np.maximum(action[:, end] - action[:, beside], 2 / NODES)
        density = np.exp(action.min(axis=1, keepdims=True) - action)
        return phi, inner + tails, (density * tails).sum(axis=1) / (density * (inner + tails)).sum(axis=1)

    def averages(
        self, means: Means, phi: np.ndarray | None = None, weights: np.ndarray | float = 1.0
    ) -> np.ndarray:
        """Unconstrained, as [variant, shift, column]. The first columns are the powers of m itself."""
        if phi is None:
            return means.columns[:, :, 0]
        action = self.action(means, phi)
        density, between = weights * np.exp(action.min(axis=2, keepdims=True) - action), self._between(phi)
        # The powers of Φ need no interpolation: m = |Φ| + (m − |Φ|).
        sums = [
            ((density @ (np.abs(phi)[:, None] ** k * between))[:, :, None] @ means.columns)[:, :, 0]
            for k in range(POWERS)
        ]
        found = sums[0].copy()
        for k in range(POWERS):
            found[..., k] = sum(comb(k, j) * sums[k - j][..., j] for j in range(k + 1))
        return found / found[..., :1]

    def _jackknives(self) -> Iterator[Means]:
        for i, own in enumerate(self._each):
            variants = Means(*(np.repeat(x, len(own.dU) - 1, axis=0) for x in self.means))
            variants.dU[:, i], variants.log_weight[:, :, i] = own.dU[1:, 0], own.log_weight[1:, :, 0]
            variants.columns[:, :, i] = own.columns[1:, :, 0]
            yield variants

    def measure(self, function: Callable[[Means], np.ndarray]) -> np.ndarray:
        """Value, error and systematic of a function that gives [variant, …].

        The jackknife counts the covariance of neighbouring blocks too. The systematic adds up a spline of
        lower degree and the systematic of U.
        """
        value, alone, neighbours = function(self.means)[0], 0.0, 0.0
        for variants in self._jackknives():
            found = function(variants)
            found, n = found - found.mean(axis=0), len(found)
            alone += (found**2).sum(axis=0) * (n - 1) / n
            neighbours += (
                ((found**2).sum(axis=0) + 2 * (found[1:] * found[:-1]).sum(axis=0))
                * (n - 1) ** 2
                / n
                / max(n - 3, 1)
            )
        changes = []
        for degree, tilt in ((2, 0.0), (3, 1.0), (3, -1.0)) if self.curve else ():
            self.degree, self.tilt = degree, tilt
            changes.append(np.abs(function(self.means)[0] - value))
        self.degree, self.tilt = 3, 0.0
        systematic = np.hypot(changes[0], np.maximum(*changes[1:])) if changes else np.nan * value
        return np.array([value, np.sqrt(np.maximum(neighbours, 0.8 * alone)), systematic])
