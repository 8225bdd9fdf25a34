"""The two phases near their coexistence, for the whole data or for each jackknife sample of it."""

from functools import cached_property

import numpy as np

from chmc_core.analyses.reweighting.ensemble import POWERS, Ensemble, Means, trapezoid_weights

NEWTON_STEPS = 3
DEEPEST_TAIL = 4.0  # of ΩU above its well, by which the distribution of Φ must have fallen at the grid's end


class Linearised:
    """The effective action near one shift of the coupling: ΩU = `action` + (δ − `centre`) · `response`.

    The ensemble must have two shifts, close on either side of the centre. Both arrays are [sample, Φ].
    """

    def __init__(self, ensemble: Ensemble, means: Means, phi: np.ndarray) -> None:
        self.ensemble, self.means, self.phi = ensemble, means, phi
        below, above = np.moveaxis(ensemble.action(means, phi), 1, 0)
        self.centre = float(ensemble.shifts.mean())
        self.action, self.response = (below + above) / 2, (above - below) / np.ptp(ensemble.shifts)

    def at(self, shift: np.ndarray) -> np.ndarray:
        """Return ΩU as [sample, Φ], at one shift for each sample."""
        return self.action + (shift - self.centre)[:, None] * self.response


def _value_at(values: np.ndarray, index: np.ndarray) -> np.ndarray:
    return np.take_along_axis(values, index[:, None], axis=1)[:, 0]


class Phases(Linearised):
    """The phases below and above the index `top` of `phi`.

    `mirrored` says that `phi` starts at 0, in the middle of a symmetric well whose other half is left out.
    """

    def __init__(self, ensemble: Ensemble, means: Means, phi: np.ndarray, top: int, mirrored: bool) -> None:
        super().__init__(ensemble, means, phi)
        self.top = top
        # Each row has the weights of one phase's integral over Φ.
        lower = np.arange(len(phi)) < top
        self.measure = np.array([lower * (1.0 + mirrored), ~lower]) * trapezoid_weights(phi)

    def _wells(self, action: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return action[:, : self.top].argmin(axis=1), self.top + action[:, self.top :].argmin(axis=1)

    def _across(self, values: np.ndarray, action: np.ndarray) -> np.ndarray:
        """Return `values` at the upper well of `action` less those at its lower well."""
        lower, upper = self._wells(action)
        return _value_at(values, upper) - _value_at(values, lower)

    @cached_property
    def by_depth(self) -> np.ndarray:
        """The shift at which both wells are equally deep."""
        shift = np.full(len(self.action), self.centre)
        for _ in range(NEWTON_STEPS):
            action = self.at(shift)
            shift = shift - self._across(action, action) / self._across(self.response, action)
        return shift

    def _densities(self, shift: np.ndarray) -> np.ndarray:
        """Return the probability of each Φ, up to a common factor, as [sample, phase, Φ]."""
        action = self.at(shift)
        return np.exp(action.min(axis=1, keepdims=True) - action)[:, None] * self.measure

    @cached_property
    def by_weight(self) -> np.ndarray:
        """The shift at which both phases are equally likely."""
        shift = self.by_depth
        for _ in range(NEWTON_STEPS):
            weights = (densities := self._densities(shift)).sum(axis=2)
            responses = (densities * self.response[:, None]).sum(axis=2) / weights
            shift = shift + np.diff(np.log(weights))[:, 0] / np.diff(responses)[:, 0]
        return shift

    @cached_property
    def _change_of_distribution(self) -> np.ndarray:
        """The upper phase's distribution of Φ less the lower one's, at equal weights, as [sample, Φ]."""
        densities = self._densities(self.by_weight)
        return np.diff(densities / densities.sum(axis=2, keepdims=True), axis=1)[:, 0]

    def jump(self) -> np.ndarray:
        """Return the mean of Φ in the upper phase less that in the lower one."""
        return self._change_of_distribution @ self.phi

    def jumps_of_observables(self) -> np.ndarray:
        """Return the same difference for each observable of the chains, as [sample, observable]."""
        weight_of_point = self._change_of_distribution @ self.ensemble.interpolation(
            self.phi, self.means.degree
        )
        return np.einsum("sp,spc->sc", weight_of_point, self.means.columns.mean(axis=1)[..., POWERS:])

    def jump_of_covariance(self) -> np.ndarray:
        """Return the same difference for the covariance matrix of those observables, from the whole data."""
        ensemble = self.ensemble
        at_phi = (
            ensemble.interpolation(self.phi, self.means.degree)
            @ self.means.columns[0].mean(axis=0)[:, POWERS:]
        )
        at_points = np.array([np.cov(point.columns[:, POWERS:].T, bias=True) for point in ensemble.points])
        lower, upper = (
            np.cov(at_phi.T, aweights=density, bias=True)
            + np.tensordot(density @ ensemble.interpolation(self.phi, 1) / density.sum(), at_points, 1)
            for density in self._densities(self.by_weight)[0]
        )
        return upper - lower

    def rate(self) -> np.ndarray:
        """Return the size of the jump of ⟨∂S/∂g⟩ between the wells at equal depths."""
        action = self.at(self.by_depth)
        return np.abs(self._across(self.response, action) + self._beside_the_nodes(action))

    def _beside_the_nodes(self, action: np.ndarray) -> np.ndarray:
        """Return what the difference of `response` gains if a parabola places each well between nodes."""
        gains = []
        for well in self._wells(action):
            inner = well.clip(1, len(self.phi) - 2)
            left, middle, right = (_value_at(action, inner + step) for step in (-1, 0, 1))
            offset = np.where(well == inner, (left - right) / (2 * (left - 2 * middle + right) + 1e-300), 0.0)
            gains.append(
                offset * (_value_at(self.response, inner + 1) - _value_at(self.response, inner - 1)) / 2
            )
        return gains[1] - gains[0]

    def barrier(self, on_plateau: np.ndarray | None) -> np.ndarray:
        """Return the height of ΩU above the wells at equal depths.

        It is the highest point between them. On a plateau that would only be the highest of its noise, so
        there it is the mean with the weights `on_plateau`.
        """
        action = self.at(self.by_depth)
        lower, upper = self._wells(action)
        between = (np.arange(len(self.phi)) >= lower[:, None]) & (np.arange(len(self.phi)) <= upper[:, None])
        top = np.where(between, action, -np.inf).max(axis=1) if on_plateau is None else action @ on_plateau
        return top - _value_at(action, lower)

    def log_density(self, on_plateau: np.ndarray) -> np.ndarray:
        """Return ln (P ΔΦ/Z) at equal weights, for the density P on a plateau and either phase's weight Z."""
        action = self.at(self.by_weight)
        action -= action.min(axis=1, keepdims=True)
        weights = self._densities(self.by_weight).sum(axis=2)
        return np.log(self.jump() / np.sqrt(weights.prod(axis=1))) - action @ on_plateau

    def spinodals(self) -> np.ndarray:
        """Return the shifts at which the lower and the upper well disappear, as [sample, well].

        A well lasts for as long as ΩU rises from it towards the barrier at some Φ.
        """
        action = self.at(self.by_depth)
        (lower,), (upper,) = self._wells(action.mean(axis=0, keepdims=True))
        rise = np.diff(action, axis=1) / np.diff(self.phi)
        ends = []
        for side, sign in (slice(lower, self.top), 1), (slice(self.top, upper), -1):
            if side.start == side.stop:  # a barrier made of noise can leave a well with no rise at all
                ends.append(self.by_depth)
                continue
            # ∂S/∂g is noisy from node to node, so it is taken along its chord on this side of the barrier.
            tilt = (self.response[:, side.stop] - self.response[:, side.start]) / (
                self.phi[side.stop] - self.phi[side.start]
            )
            ends.append(self.by_depth - sign * (sign * rise[:, side]).max(axis=1) / tilt)
        return np.column_stack(ends)

    def open_ends(self, ends: np.ndarray) -> list[bool]:
        """Return for both `ends` of the grid whether much of a phase's distribution lies beyond it."""
        (action,) = self.at(self.by_depth)
        heights = np.interp(ends, self.phi, action) - action.min()
        return [bool(heights[0] < DEEPEST_TAIL and self.phi[0] != 0), bool(heights[1] < DEEPEST_TAIL)]
