"""The ensemble at nearby values of a coupling g, from the runs of one line in Φ or from one free run.

If the shift δ of g changes the action by ΔS, then U(Φ; g + δ) = U(Φ; g) − ln ⟨exp(−ΔS)⟩_Φ / Ω holds exactly.
An unconstrained average is ∫ dΦ exp(−ΩU) ⟨O⟩_Φ over ∫ dΦ exp(−ΩU).

Arrays name their axes in brackets. A *sample* is the whole data or one jackknife sample of it, a *shift* is
one δ, a *point* is one Φ of the grid, and a *column* is one quantity to be averaged.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from chmc_core.analyses.potential.curve import Curve
from chmc_core.analyses.potential.slope import Slope
from chmc_core.analyses.reweighting import has_signed_order_parameter
from chmc_core.analyses.reweighting.path import Path
from chmc_core.statistics.gamma import estimate
from chmc_core.statistics.measurement import BLOCKS, Measurement

POWERS = 5  # of the order parameter, from 0
FEWEST_GROUPS = 12  # of blocks, from which an error is taken
SMALL_CHANGE = 0.01  # of ΩU, over which a result is linear
NODES = 201  # of an integral over Φ
NEGLIGIBLE = 25.0  # in ΩU


@dataclass(frozen=True)
class Means:
    """The reweighted means at every point, and the choices with which they are carried between the points."""

    dU: np.ndarray  # [sample, point]
    log_weight: np.ndarray  # [sample, shift, point]: ln ⟨exp(−ΔS)⟩
    columns: np.ndarray  # [sample, shift, point, column]
    degree: int = 3  # of the spline through the points
    change: np.ndarray | float = (
        0.0  # [sample, Φ of the curve]: of U, for errors that the points do not cause
    )

    def at(self, shifts: slice | Sequence[int]) -> "Means":
        """Return the means at the shifts with these indices."""
        return replace(self, log_weight=self.log_weight[:, shifts], columns=self.columns[:, shifts])


class Chains(NamedTuple):
    """One point's series, with the replicas joined."""

    dU: np.ndarray
    terms: np.ndarray  # [trajectory, term]: the observables of `Path.terms`
    conjugate: np.ndarray  # the part of ∂S/∂g that fluctuates
    columns: np.ndarray  # [trajectory, column]: the powers of m − |Φ|, then the observables
    tau_int: float  # the longest
    source: str  # the name of these chains' noise

    @classmethod
    def of(
        cls,
        path: Path,
        dU: np.ndarray,
        terms: np.ndarray,
        excess: np.ndarray,
        observables: Sequence[np.ndarray],
        weight: np.ndarray,
        source: str,
    ) -> "Chains":
        """Build the chains of one point from its series.

        `excess` is the order parameter m less |Φ|, and `weight` says which trajectories count.
        """
        conjugate = terms @ (path.derivative() * path.fluctuating)
        columns = weight[:, None] * np.column_stack([excess[:, None] ** np.arange(POWERS), *observables])
        taus = [estimate([x]).tau_int for x in (dU, conjugate, excess, weight) if np.ptp(x) > 1e-11]
        return cls(dU, terms, conjugate, columns, max([0.5, *taus]), source)

    def variances(self, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the variance of a result from its `shifts[block, …]` in the jackknife, in two ways.

        Blocks are put in groups of at least 4 τ_int. The second way adds neighbouring groups' covariance.
        """
        n = int(np.clip(len(self.dU) / (4 * self.tau_int), FEWEST_GROUPS, BLOCKS))
        groups = np.array([part.sum(axis=0) for part in np.array_split(shifts, n)]) * (BLOCKS - 1) / BLOCKS
        squares, products = (groups**2).sum(axis=0), (groups[1:] * groups[:-1]).sum(axis=0)
        return squares * n / (n - 1), (squares + 2 * products) * n / (n - 3)

    def means(self, factors: np.ndarray) -> Means:
        """Return this point's reweighted means at each shift of the coupling, for every jackknife sample.

        `factors` is from `Path.factors`. The first sample is all the data, and each of the others leaves out
        one block.
        """
        count, centre = len(self.dU), self.terms.mean(axis=0)
        block_sums = []
        for block in np.array_split(np.arange(count), BLOCKS):
            weights = np.exp(-factors @ (self.terms[block] - centre).T)  # [shift, trajectory]
            block_sums.append(
                (len(block), self.dU[block].sum(), weights.sum(axis=1), weights @ self.columns[block])
            )
        size, dU, weight, columns = (_leave_one_out(np.array(sums)) for sums in zip(*block_sums, strict=True))
        log_weight = np.log(weight / size[:, None]) - factors @ centre
        return Means((dU / size)[:, None], log_weight[..., None], (columns / weight[..., None])[:, :, None])


def _leave_one_out(blocks: np.ndarray) -> np.ndarray:
    """Return the sum over the first axis, followed by the sums that leave out each block in turn."""
    total = blocks.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - blocks])


def trapezoid_weights(nodes: np.ndarray) -> np.ndarray:
    """Return the weights of the trapezoid rule on these ascending nodes."""
    return np.convolve(np.diff(nodes), [0.5, 0.5])


class Quadrature(NamedTuple):
    """The nodes and weights of an integral over Φ, and how much of the distribution lies beyond the grid."""

    phi: np.ndarray
    weights: np.ndarray  # [shift, node]
    beyond: np.ndarray  # [end, shift]: the shares below the first point and above the last


class Ensemble:
    """The runs of a line in Φ, or one free run, reweighted to several shifts of the coupling.

    A free run has no `slope` and no `curve`. The curve may reach beyond the grid. With `by_sector`, averages
    count only the configurations in the centre sector around the positive real axis.
    """

    def __init__(
        self,
        points: Sequence[Chains],
        path: Path,
        shifts: np.ndarray,
        slope: Slope | None = None,
        curve: Curve | None = None,
        by_sector: bool = False,
    ) -> None:
        self.shifts, self.volume, self.slope, self.curve = shifts, path.run.volume, slope, curve
        self.points, self.by_sector = points, by_sector
        # Each jackknife sample asks for the same ones again.
        self._interpolations: dict[tuple[bytes, int, bool], np.ndarray] = {}
        self._is_signed = has_signed_order_parameter(path.run)
        if curve and slope:
            self._response = curve.U.response_to(slope.measured)  # ∂U/∂U′ as [Φ of the curve, point]
        factors = path.factors(shifts)
        self._of_points = [point.means(factors) for point in points]
        self.means = Means(
            np.concatenate([point.dU[:1] for point in self._of_points], axis=1),
            np.concatenate([point.log_weight[:1] for point in self._of_points], axis=2),
            np.concatenate([point.columns[:1] for point in self._of_points], axis=2),
        )

    @property
    def grid_ends(self) -> np.ndarray:
        """The lowest and the highest Φ at which there are data, mirror images included."""
        assert self.slope
        return self.slope.nodes()[0][[0, -1]]

    def interpolation(self, phi: np.ndarray, degree: int, odd: bool = False) -> np.ndarray:
        """Return the matrix [Φ, point] of a spline through the points, continued linearly beyond them.

        With `odd`, the spline is for a quantity that vanishes linearly at Φ = 0 and is needed only at Φ > 0.
        """
        if (key := (phi.tobytes(), degree, odd)) not in self._interpolations:
            self._interpolations[key] = self._interpolation(phi, degree, odd)
        return self._interpolations[key]

    def _interpolation(self, phi: np.ndarray, degree: int, odd: bool) -> np.ndarray:
        assert self.slope
        nodes, source = self.slope.phi, np.eye(len(self.slope.phi))
        positive = nodes > 0
        if odd:
            source = np.vstack([-source[positive][::-1], 0 * source[0], source[positive]])
            nodes = np.r_[-nodes[positive][::-1], 0.0, nodes[positive]]
        elif self.slope.mirror:
            source, nodes = np.vstack([source[positive][::-1], source]), np.r_[-nodes[positive][::-1], nodes]
        spline = make_interp_spline(nodes, source, max(1, min(3, len(nodes) - 1) - 3 + degree))
        inside = phi.clip(nodes[0], nodes[-1])
        return spline(inside) + (phi - inside)[:, None] * spline(inside, nu=1)

    def action(self, means: Means, phi: np.ndarray) -> np.ndarray:
        """Return the effective action ΩU as [sample, shift, Φ], up to a constant for each shift."""
        curve = self.curve
        assert curve
        U = curve.U.value + means.change + (means.dU - self.means.dU) @ self._response.T
        action = self.change_of_action(means, phi)
        action += self.volume * CubicSpline(curve.phi, U, axis=1)(phi)[:, None]
        return action

    def change_of_action(self, means: Means, phi: np.ndarray) -> np.ndarray:
        """Return what each shift adds to ΩU, as [sample, shift, Φ]."""
        log_weight = means.log_weight - means.log_weight.mean(axis=2, keepdims=True)
        flat = -log_weight.reshape(-1, log_weight.shape[2]) @ self.interpolation(phi, means.degree).T
        return flat.reshape(*log_weight.shape[:2], -1)

    def quadrature(self, closed: bool) -> Quadrature:
        """Return the nodes and weights for integrating over Φ at every shift.

        If `closed`, symmetry confines the integral to Φ ≥ 0.
        """
        assert self.curve
        low = max(self.curve.phi[0], 0.0) if closed else self.curve.phi[0]
        phi = self.curve.nodes(low, self.curve.phi[-1], 10 * NODES)
        height = self._height_above_minimum(phi)
        first, last = np.flatnonzero((height < NEGLIGIBLE).any(axis=0))[[0, -1]]
        low, high = phi[max(first - 1, 0)], phi[min(last + 1, len(phi) - 1)]
        # Even steps are the most accurate, unless they could miss a narrow well that the runs resolve.
        is_even = self.slope and (high - low) / NODES < np.diff(self.slope.phi).min() / 4
        phi = np.linspace(low, high, NODES) if is_even else self.curve.nodes(low, high, 2 * NODES)
        height = self._height_above_minimum(phi)

        # What lies beyond even these nodes is counted at the last, with U′ as it is there.
        weights = np.tile(trapezoid_weights(phi), (len(self.shifts), 1))
        for end, beside in ((0, 1), (-1, -2))[int(closed and phi[0] == 0) :]:
            weights[:, end] += abs(phi[end] - phi[beside]) / np.maximum(
                height[:, end] - height[:, beside], 2 / NODES
            )
        share = weights * np.exp(-height)
        share /= share.sum(axis=1, keepdims=True)
        lowest, highest = self.grid_ends
        return Quadrature(phi, weights, np.array([share @ (phi < lowest), share @ (phi > highest)]))

    def _height_above_minimum(self, phi: np.ndarray) -> np.ndarray:
        """Return ΩU less its lowest value as [shift, Φ], from the whole data."""
        (action,) = self.action(self.means, phi)
        return action - action.min(axis=1, keepdims=True)

    def averages(
        self, means: Means, phi: np.ndarray | None = None, weights: np.ndarray | float = 1.0
    ) -> np.ndarray:
        """Return the unconstrained averages as [sample, shift, column]. The first columns are powers of m.

        `phi` and `weights` come from `quadrature`. A free run needs no integral over Φ, and gives neither.
        """
        if phi is None:
            return means.columns[:, :, 0]
        density = self.action(means, phi)  # [sample, shift, Φ], and large, so it is changed in place
        np.exp(np.subtract(density.min(axis=2, keepdims=True), density, out=density), out=density)
        density *= weights
        # The powers of Φ need no interpolation: m = |Φ| + (m − |Φ|), and the binomial theorem.
        powers = np.vander(phi if self._is_signed else np.abs(phi), POWERS, increasing=True)
        kernel = powers[:, :, None] * self.interpolation(phi, means.degree, odd=self.by_sector)[:, None]
        of_points = density.reshape(-1, len(phi)) @ kernel.reshape(len(phi), -1)
        integrals = of_points.reshape(*density.shape[:2], POWERS, -1) @ means.columns  # […, power, column]
        found = integrals[:, :, 0].copy()
        for k in range(POWERS):
            found[..., k] = sum(comb(k, j) * integrals[:, :, k - j, j] for j in range(k + 1))
        return found / found[..., :1]

    def _jackknife_samples(self) -> Iterator[Means]:
        """Yield for each point the samples that leave out one block of its chain and keep all other data."""
        whole = self.means
        for i, own in enumerate(self._of_points):
            dU, log_weight, columns = (
                np.repeat(x, len(own.dU) - 1, axis=0) for x in (whole.dU, whole.log_weight, whole.columns)
            )
            dU[:, i], log_weight[:, :, i] = own.dU[1:, 0], own.log_weight[1:, :, 0]
            columns[:, :, i] = own.columns[1:, :, 0]
            yield Means(dU, log_weight, columns)

    def measure(
        self, function: Callable[[Means], np.ndarray], is_steep: bool = False, is_large: bool = False
    ) -> Measurement:
        """Return the value and the errors of a function that returns [sample, …].

        The statistical error is a jackknife over every point's blocks. All other errors of U are propagated
        linearly, and a spline of lower degree adds a systematic. A function `is_steep` if the error of U can
        carry it from one phase to the other. Its total error is then at least half its change at 2σ. One
        that `is_large` gets its errors alone, since its correlations would fill the memory.
        """
        (value,) = function(self.means)
        noise = {"all runs": np.ones((*value.shape, 1))} if is_large else {}
        variances = np.zeros((2, *value.shape))
        for point, samples in zip(self.points, self._jackknife_samples(), strict=True):
            found = function(samples)
            shifts = found.mean(axis=0) - found  # leaving a block out moves a result against that block
            if not is_large:
                noise[point.source] = np.moveaxis(shifts, 0, -1)
            variances += point.variances(shifts)
        # The covariance of neighbours is noisy, so it may lower the variance only a little.
        result = Measurement(value, noise).with_error(np.sqrt(np.maximum(variances[1], 0.8 * variances[0])))
        if not self.curve:
            return result.with_systematic(np.nan)
        patterns, sizes = self._other_errors
        step = SMALL_CHANGE / self.volume / np.abs(patterns).max(axis=1)
        changes = function(self._with_changes(step[:, None] * patterns)) - value
        result = result + np.moveaxis(changes, 0, -1) / step @ (sizes.merged() if is_large else sizes)
        result = result.with_systematic(function(replace(self.means, degree=2))[0] - value)
        if not is_steep:
            return result
        extremes = function(self._with_changes(np.outer([-2, 2], self._largest_error))) - value
        variance = (np.abs(extremes).max(axis=0) / 2) ** 2 - result.error**2
        return result.with_systematic_of_at_least(np.sqrt(np.maximum(variance, 0.0)))

    def _with_changes(self, changes: np.ndarray) -> Means:
        """Return the means of the whole data once for each of these changes of U."""
        whole = self.means.dU, self.means.log_weight, self.means.columns
        dU, log_weight, columns = (np.repeat(each, len(changes), axis=0) for each in whole)
        return Means(dU, log_weight, columns, change=changes)

    @cached_property
    def _other_errors(self) -> tuple[np.ndarray, Measurement]:
        """The errors of U that the jackknife does not see, as a few patterns [pattern, Φ] and their sizes."""
        assert self.curve and self.slope
        rest = self.curve.U - self._response @ self.slope.measured
        patterns = _principal_patterns(rest)
        return patterns, patterns @ (rest - rest.value)

    @cached_property
    def _largest_error(self) -> np.ndarray:
        """The change of U, by 1σ, that most affects the places that any shift makes likely."""
        assert self.curve
        likely = (self._height_above_minimum(self.curve.phi) < NEGLIGIBLE).any(axis=0)
        U = self.curve.U - (likely / likely.sum()) @ self.curve.U
        size = _principal_patterns(U[likely])[0] @ U[likely]
        return U.covariance_with(size) / max(float(size.total_error), 1e-300)


def _principal_patterns(vector: Measurement) -> np.ndarray:
    """Return the unit vectors along which a measurement fluctuates, as rows, the most important first."""
    shifts = np.hstack([np.zeros((len(vector), 1)), *vector.noise.values()])
    variances, patterns = np.linalg.eigh(shifts @ shifts.T)
    return patterns.T[variances >= 1e-10 * variances[-1]][::-1]
