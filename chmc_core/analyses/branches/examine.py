"""From the runs of a line in Φ, and any runs that test them, to its slope in equilibrium."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from chmc_core.analyses.branches.degeneracy import log_ratio_of_states
from chmc_core.analyses.branches.hysteresis import hysteresis
from chmc_core.analyses.branches.observed import Observed, nearest
from chmc_core.analyses.branches.plateau import Plateau, find_plateau
from chmc_core.analyses.potential.curve import imbalance, potential_of
from chmc_core.analyses.potential.minima import lowest_distinct_phi
from chmc_core.analyses.potential.slope import Maxwell, Slope, is_usable, slope_of
from chmc_core.analyses.potential.tangent import common_tangents
from chmc_core.statistics.measurement import Measurement

LOWEST_BARRIER = 5.0  # of ΩU, under which the runs pass freely between all shapes
LOWEST_FOR_A_PLATEAU = 8.0  # under which further interfaces come and go
NODES = 801
MISMATCH_SIGMAS = 3.0  # between the integral of U′ and the plateau
LARGEST_FAULT_OF_A_PLATEAU = 1.0  # in ΩU. A greater mismatch is put down to the integral alone


class Wells(NamedTuple):
    """Two phases that can coexist if U is tilted."""

    phi: np.ndarray  # of both
    top: float
    barrier: float


@dataclass
class Branches:
    """The slope of a line, and what its runs have shown on the way there."""

    grid: Sequence[Observed]  # the usable points
    slope: Slope
    wells: Wells | None = None  # the most pronounced pair, if its barrier can hide anything
    contested: list[float] = field(default_factory=list)  # the Φ at which the starts disagree
    suspects: list[float] = field(default_factory=list)  # the Φ at which other starts should be tried
    plateau: Plateau | None = None  # the one that the Maxwell construction comes from
    own_plateau: Plateau | None = None  # on the line's own lattice

    @property
    def phases(self) -> tuple[Observed, Observed]:
        """The runs that are nearest to the two wells."""
        assert self.wells
        return nearest(self.grid, self.wells.phi[0]), nearest(self.grid, self.wells.phi[1])


def high_barriers(slope: Slope) -> list[Wells]:
    """Return the pairs of wells whose barrier is high enough to hide others, the highest first."""
    nodes = slope.nodes()[0]
    if len(slope.phi) < 3:
        return []
    phi = np.interp(np.linspace(0, len(nodes) - 1, NODES), np.arange(len(nodes)), nodes)
    action = slope.volume * CubicSpline(phi, slope.smoother.values(phi)).antiderivative()(phi)
    tangents = common_tangents(action, slope.volume * phi)
    found = [Wells(phi[[each.lower, each.upper]], phi[each.top], each.barrier) for each in tangents]
    return [each for each in found if each.barrier > LOWEST_BARRIER and each.phi[1] > slope.phi[0]]


def examine(mirror: bool, points: Sequence[Observed], checks: Sequence[Observed] = ()) -> Branches:
    """Return the branches of a line. The `checks` are other starts, and slabs on a longer lattice."""
    run, grid = points[0].run, [each for each in points if is_usable(each.dU)]
    dU = Measurement.stack([each.dU for each in points])
    found = Branches(grid, slope_of(run, mirror, np.array([each.phi for each in points]), dU))
    if not (pairs := high_barriers(found.slope)):
        return found
    rivals: dict[float, list[Observed]] = defaultdict(list)
    elsewhere: list[Observed] = []
    for check in (each for each in checks if is_usable(each.dU)):
        (rivals[check.phi] if check.run.lattice == run.lattice else elsewhere).append(check)

    phi, dU = found.slope.phi, found.slope.measured
    for wells in pairs:
        each = hysteresis(grid, rivals, wells.phi)
        # On one side of the barrier, all runs tend to stay too long in the same direction.
        sides = [each.doubt * side for side in (phi < wells.top, phi >= wells.top)]
        dU = (dU + each.correction).with_systematic(*sides)
        found.contested += phi[each.is_contested].tolist()
        found.suspects += phi[each.is_suspect].tolist()
    found.wells = pairs[0]
    if found.contested or np.any(dU.systematic > 0):
        found.slope = slope_of(run, mirror, phi, dU)
    _use_plateaus(found, sorted(elsewhere, key=lambda each: each.phi))
    return found


def _use_plateaus(found: Branches, elsewhere: Sequence[Observed]) -> None:
    """Look for a plateau on the line's own lattice and on the other, and let the better one fix the wells."""
    slope, wells = found.slope, found.wells
    assert wells
    between = (slope.phi >= wells.phi[0]) & (slope.phi <= wells.phi[1])
    if wells.barrier < LOWEST_FOR_A_PLATEAU or not between.any():
        return
    extremes = np.array([slope.dU[between].max(), slope.dU[between].min()])
    found.own_plateau = find_plateau(found.grid, wells.phi, extremes)
    plateaus = [each for each in (found.own_plateau, find_plateau(elsewhere, wells.phi, extremes)) if each]
    if not plateaus:
        return
    found.plateau = min(plateaus, key=lambda plateau: float(plateau.level.total_error))
    level, curve = found.plateau.level, potential_of(slope)
    # The wells move a little, since the level replaces the slope of the first tangent.
    tilted, near = curve.U.value - level.value * curve.phi, np.ptp(wells.phi) / 3
    lowest = [np.where(np.abs(curve.phi - well) < near, tilted, np.inf).argmin() for well in wells.phi]
    if lowest[1] == len(curve.phi) - 1 or (lowest[0] == 0 and not _is_symmetric(slope, curve.phi[0])):
        return  # the grid does not hold both wells
    found.wells = wells = wells._replace(phi=curve.phi[lowest])
    rate = slope.volume * np.ptp(wells.phi)
    maxwell = Maxwell(level - log_ratio_of_states(*found.phases) / rate, float(wells.phi.mean()))
    found.slope = replace(slope, maxwell=maxwell)

    miss = imbalance(found.slope, curve)
    if abs(miss.value) > MISMATCH_SIGMAS * miss.total_error:
        # A branch has gone unnoticed on one side or the other, where the runs are not uniform.
        weights = (
            between * np.abs(slope.dU - level.value) * np.abs(slope.phi - wells.phi[:, None]).min(axis=0)
        )
        sides = [
            weights * side for side in (slope.phi < wells.top, slope.phi >= wells.top) if weights[side].any()
        ]
        shifts = [miss.value / slope.volume * side / (side @ np.gradient(slope.phi)) for side in sides]
        doubt = (slope.doubt or Measurement(0 * slope.phi)).with_systematic(*shifts)
        fault = min(abs(miss.value) / 2, LARGEST_FAULT_OF_A_PLATEAU) / rate
        found.slope = replace(
            slope, doubt=doubt, maxwell=maxwell._replace(slope=maxwell.slope.with_systematic(fault))
        )


def _is_symmetric(slope: Slope, phi: float) -> bool:
    """Return whether a symmetry makes this end of the grid a well."""
    return phi == 0 and lowest_distinct_phi(slope) > -np.inf
