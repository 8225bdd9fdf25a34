"""The runs of one line in Φ at any value of a coupling, and the search for two wells of equal depth."""

from collections.abc import Sequence

import numpy as np

from chmc_core.analyses.branches.plateau import Plateau
from chmc_core.analyses.coexistence.phases import Linearised
from chmc_core.analyses.potential.curve import Curve, potential_of
from chmc_core.analyses.potential.slope import Slope
from chmc_core.analyses.potential.tangent import Tangent, most_pronounced
from chmc_core.analyses.reweighting.ensemble import Ensemble, Means
from chmc_core.analyses.reweighting.path import Path
from chmc_core.analyses.reweighting.samples import (
    Samples,
    chains_of,
    is_half_line,
    is_whole,
    observables_along,
    reach_of,
)
from chmc_core.campaign.run import Run
from chmc_core.statistics.measurement import Measurement

NODES = 1501  # in Φ, among which the wells and the top of the barrier are looked for
SEARCHES = 4  # each about the shift that the one before has found


class ShiftedLine:
    """The runs of one line in Φ, and the ensembles that they give at any shift along the `path`."""

    def __init__(self, path: Path, samples: Sequence[Samples], slope: Slope) -> None:
        self.path, self.slope, self.run = path, slope, path.run
        self.names = observables_along(path, samples)
        self.points = [chains_of(path, self.names, *pair) for pair in zip(samples, slope.phi, strict=True)]
        self.reach = reach_of(path, self.points)
        # A shift of this size tilts ΩU by a tenth across the grid, so the action is linear over it.
        spread = np.ptp([point.terms.mean(axis=0) @ path.derivative() for point in self.points])
        self.step = 0.1 / spread if spread > 0 else np.inf
        self.curve = potential_of(slope)
        self.phi = self.nodes_of(self.curve)

    @classmethod
    def of(cls, run: Run, along: str, samples: Sequence[Samples], slope: Slope) -> "ShiftedLine | None":
        """Return the line for the coupling `along`, or None if its runs cannot be reweighted."""
        path = Path(run, along, may_rescale=True)
        if not all(is_whole(run, samples, name) for name in path.terms):
            path = Path(run, along)
        if len(samples) < 3 or not all(is_whole(run, samples, name) for name in path.terms):
            return None
        line = cls(path, samples, slope)
        return line if max(line.reach) > 0 and line.step < np.inf else None

    def nodes_of(self, curve: Curve) -> np.ndarray:
        """Return closely spaced values of Φ on the curve, without any that a symmetry makes redundant."""
        low = max(curve.phi[0], 0.0) if is_half_line(self.run, self.slope) else curve.phi[0]
        return curve.nodes(low, curve.phi[-1], NODES)

    def near(self, shift: float, curve: Curve) -> Ensemble:
        """Return the ensemble at two shifts close on either side of this one, as `Linearised` needs it."""
        return Ensemble(self.points, self.path, shift + self.step * np.array([-1, 1]), self.slope, curve)

    def within_reach(self, shift: float) -> float:
        """Return the nearest shift to this one that the runs reach."""
        return float(np.clip(shift, -self.reach.down, self.reach.up))

    def search(self) -> tuple[Tangent | None, str]:
        """Return the most pronounced coexistence, with its whole shift, and what keeps it from being used."""
        shift, tangent, here, along = 0.0, None, self.path.value, self.path.along
        for _ in range(SEARCHES):
            ensemble = self.near(shift, self.curve)
            linear = Linearised(ensemble, ensemble.means, self.phi)
            reach = -self.reach.down, self.reach.up
            if not (tangent := most_pronounced(linear.action[0], linear.response[0], shift, reach)):
                advice = "widen the grid or " + (
                    "lengthen the runs" if self.path.is_exact else f"move {along}"
                )
                return None, f"no coexistence: U has no barrier on this grid. If you expect one, {advice}"
            shift = self.within_reach(tangent.shift)
        assert tangent
        first, last = self.slope.nodes()[0][[0, -1]]
        if shift != tangent.shift:
            side = "above" if tangent.shift > 0 else "below"
            advice = f"If you expect one, move {along} {side} {here + shift:.5g}"
            return tangent, f"no coexistence: U has no barrier within reach. {advice}"
        # At Φ = 0, symmetry makes an end a well.
        if (at_lower_end := tangent.lower == 0 and self.phi[0] != 0) or tangent.upper == NODES - 1:
            where = f"below Φ = {first:g}" if at_lower_end else f"above Φ = {last:g}"
            return tangent, f"no coexistence: a well lies at the end of the grid, so extend it {where}"
        return tangent, ""

    def shift_of_plateau(self, plateau: Plateau, wells: np.ndarray) -> Measurement:
        """Return the shift at which a plateau between these wells is level, or NaN if beyond reach."""
        rise, shift = self.run.volume * np.ptp(wells) * plateau.level, 0.0

        def tilts(means: Means) -> np.ndarray:
            """Return what each shift adds to ΩU from one well to the other, as [sample, shift]."""
            return np.diff(ensemble.change_of_action(means, wells), axis=2)[..., 0]

        for _ in range(SEARCHES):
            ensemble = self.near(self.within_reach(shift), self.curve)
            below, above = tilts(ensemble.means)[0]
            rate = (above - below) / (2 * self.step)
            shift = ensemble.shifts[0] - (rise.value + below) / rate
        found = ensemble.shifts[0] - (rise + ensemble.measure(lambda means: tilts(means)[:, 0])) / rate
        return found.where(self.within_reach(shift) == shift)
