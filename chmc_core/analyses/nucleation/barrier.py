"""The way from the metastable well of U over its top, and the density of Φ there."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.signal import find_peaks

from chmc_core.analyses.branches.hysteresis import hysteresis
from chmc_core.analyses.branches.observed import Observed
from chmc_core.analyses.potential.curve import potential_of
from chmc_core.analyses.potential.slope import is_usable, slope_of
from chmc_core.campaign.run import BUBBLE, CYLINDER, SLAB
from chmc_core.statistics.measurement import Measurement

# All of these are differences of ΩU.
SMALLEST_PEAK = 1.0
LOWEST_BARRIER = 3.0  # under which the phase does not last long enough to have a rate
LOWEST_WALL = 4.0  # up to which the grid must cover the far side of the well
COMMITTED, SMALLEST_FALL = 12.0, 7.0  # from the surface to the end of a shot, if possible and at least


class Barrier:
    """ΩU along a grid of Φ, with the doubts about its branches.

    `phi` and `action` run from the metastable side to the stable one, and `well` and `top` are indices into
    them. `top` is None if the grid shows none.
    """

    def __init__(self, points: Sequence[Observed], checks: Sequence[Observed], rises: bool | None) -> None:
        """`rises` says whether the stable phase has the larger Φ. If that is None, U itself must show it."""
        self.grid = [each for each in points if is_usable(each.dU)]
        self.run, self.rises = points[0].run, rises
        phi, dU = (
            np.array([each.phi for each in self.grid]),
            Measurement.stack([each.dU for each in self.grid]),
        )
        self._integrate(phi, dU)
        rivals = defaultdict(list)
        for check in checks:
            if is_usable(check.dU):
                rivals[check.phi].append(check)
        # Beyond the grid the bubble only grows, so the other phase counts as far away.
        wells = np.sort([self.phi[self.well], self.phi[self.well] + 10 * (self.phi[-1] - self.phi[0])])
        found = hysteresis(self.grid, rivals, wells, (BUBBLE, CYLINDER, SLAB))
        self.contested, self.suspects = phi[found.is_contested].tolist(), phi[found.is_suspect].tolist()
        self._integrate(phi, (dU + found.correction).with_systematic(found.doubt), self.phi[self.well])

    def _integrate(self, phi: np.ndarray, dU: Measurement, origin: float | None = None) -> None:
        self.slope = slope_of(self.run, False, phi, dU)
        self.curve = potential_of(self.slope, origin)
        action = self.run.volume * self.curve.U
        peaks, found = find_peaks(action.value, prominence=SMALLEST_PEAK)
        top = int(peaks[np.argmax(found["prominences"])]) if len(peaks) else None
        if self.rises is None:
            self.rises = top is None or _is_lower_side_metastable(action.value, top)
        order = np.arange(len(action))[:: 1 if self.rises else -1]
        self.phi, self.action = self.curve.phi[order], action[order]
        self.top = None if top is None else int(order[top])
        self.well = int(np.argmin(self.action.value[: self.top]))

    def height_at(self, phi: float | np.ndarray) -> np.ndarray:
        """Return ΩU above the well, without its errors."""
        order = np.argsort(self.phi)
        return np.interp(phi, self.phi[order], self.action.value[order]) - self.action.value[self.well]

    @property
    def height(self) -> float:
        """ΩU at the top above the well, or at the end of the grid if it has no top."""
        return float(self.height_at(self.phi[-1 if self.top is None else self.top]))

    @property
    def is_past_the_spinodal(self) -> bool:
        """Whether U has no top, and falls most of the way. Its only well is then that of the stable phase."""
        share = (self.phi[self.well] - self.phi[0]) / (self.phi[-1] - self.phi[0])
        return self.top is None and bool(share > 0.5)

    def place(self, share: float) -> float:
        """Return the Φ at this share of the way from the well to the top."""
        assert self.top is not None
        return float(self.phi[self.well] + share * (self.phi[self.top] - self.phi[self.well]))

    def metastable_weights(self) -> tuple[np.ndarray, float]:
        """Return the probability of each of `phi` within the metastable phase, and ln of its whole weight."""
        action = self.action.value
        weights = np.abs(np.gradient(self.phi)) * np.exp(np.minimum(action[self.well] - action, 0.0))
        weights[self.top :] = 0.0
        return weights / weights.sum(), float(np.log(weights.sum()) - action[self.well])

    def log_density(self, phi: float) -> Measurement:
        """Return ln of the density of Φ at this value, over the weight of the metastable phase."""
        weights, log_weight = self.metastable_weights()
        of_the_phase = log_weight - weights @ (self.action - self.action.value)
        return -self.run.volume * self.curve.U_at(np.array([phi]))[0] - of_the_phase

    def ends(self, surface: float) -> tuple[float, float]:
        """Return the Φ on both sides of the barrier from which the field hardly returns to this surface."""
        heights, level = self.height_at(self.phi), self.height_at(surface) - COMMITTED
        before, beyond = heights[self.well : self.top], heights[self.top :]
        # Within the well itself, a bubble could still be hidden by the fluctuations of the bulk.
        metastable = self.well + np.flatnonzero(before <= max(level, 0.5))[-1]
        assert self.top is not None
        stable = self.top + np.flatnonzero(beyond <= max(level, beyond.min()))[0]
        return float(self.phi[metastable]), float(self.phi[stable])

    def fall_beyond(self, surface: float) -> float:
        """Return how far ΩU falls from this surface, on the stable side of the top."""
        return float(self.height_at(surface) - self.height_at(self.phi[self.top :]).min())

    def fault(self, share: float) -> str:
        """Return why the grid gives no rate with the surface at this `share`, or else an empty text."""
        first, last = self.phi[[0, -1]]
        if self.top is None and not self.is_past_the_spinodal and self.height > SMALLEST_PEAK:
            cures = "extend the grid, supercool more or use a larger lattice"
            return f"U has no top up to Φ = {last:.4g}, so {cures}"
        if self.top is None or self.height < LOWEST_BARRIER:
            return "no phase is metastable for long enough, so move closer to the transition"
        if self.height_at(first) < LOWEST_WALL:
            return f"the metastable phase reaches beyond Φ = {first:.4g}, so extend the grid"
        if self.fall_beyond(self.place(share)) < SMALLEST_FALL:
            return f"U has hardly fallen from its top at Φ = {last:.4g}, so extend the grid"
        return ""


def _is_lower_side_metastable(action: np.ndarray, top: int) -> bool:
    """A side on which U falls to the end of the grid has no well. Of two wells, the higher is metastable."""
    lower, upper = int(np.argmin(action[:top])), top + int(np.argmin(action[top:]))
    if (lower > 0) != (upper < len(action) - 1):
        return lower > 0
    return bool(action[lower] > action[upper])
