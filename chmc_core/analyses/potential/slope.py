"""U′ on a grid of Φ: what the curve, the minima and the one-loop fit start from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chmc_core.analyses.averages.bare_measure import measure_curve, regulator
from chmc_core.analyses.scan_data import Cut
from chmc_core.campaign.run import Run
from chmc_core.statistics.measurement import Measurement
from chmc_core.statistics.smoothing import Points, Smoother
from chmc_core.theories import Constraint


class Maxwell(NamedTuple):
    """The result of Maxwell's construction, known beforehand from a plateau.

    Under the potential U − `slope` Φ, the phases below and above `divide` are equally likely.
    """

    slope: Measurement
    divide: float


@dataclass(frozen=True)
class Slope:
    """Independent measurements of U′, in order of Φ. With `mirror`, U′ is odd and they are at Φ ≥ 0."""

    constraint: Constraint
    phi: np.ndarray
    measured: Measurement
    mirror: bool = False
    measure: Callable[[np.ndarray], np.ndarray] = np.zeros_like  # the bare measure's U′
    volume: int = 1
    # How U′ at each point may move if a run is on the wrong branch. Its values are zero.
    doubt: Measurement | None = None
    maxwell: Maxwell | None = None

    @classmethod
    def of(
        cls, constraint: Constraint, phi: np.ndarray, dU: np.ndarray, error: np.ndarray, mirror: bool = False
    ) -> "Slope":
        """Return the slope for plain values and errors."""
        return cls(constraint, phi, Measurement.independent(dU, error, "dU"), mirror)

    @property
    def dU(self) -> np.ndarray:
        """The measured values of U′."""
        return self.measured.value

    @property
    def error(self) -> np.ndarray:
        """The statistical errors of U′."""
        return self.measured.error

    @cached_property
    def points(self) -> Points:
        """The same data in the form that `Smoother` takes."""
        return Points(self.phi, self.measured, self.mirror, regulator(self.constraint), self.measure)

    @cached_property
    def smoother(self) -> Smoother:
        """The curve through all points."""
        return Smoother(self.points)

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the Φ at which U′ is known, mirror images included, and the matrix that gives it there."""
        return self.points.nodes()


def is_usable(dU: Measurement) -> np.ndarray:
    """Return a mask of the points with a value and an error. The others were not run, or did not move."""
    return np.isfinite(dU.value + dU.error)


def slope_of(run: Run, mirror: bool, phi: np.ndarray, dU: Measurement) -> Slope:
    """Return the slope through the usable points of a line. `run` is any one of its runs."""
    assert run.constraint_spec
    usable = is_usable(dU)
    slope = Slope(
        run.constraint_spec, phi[usable], dU[usable].without_systematic(), mirror, volume=run.volume
    )
    if np.any(dU[usable].systematic > 0):
        slope = replace(slope, doubt=dU[usable] - slope.measured)
    nodes = slope.nodes()[0]
    return replace(slope, measure=measure_curve(run, nodes[0], nodes[-1])) if len(nodes) > 1 else slope


def equilibrium_slope(line: Cut) -> Slope:
    """Return the slope of a line with all that `check_branches` has found out about it."""
    slope = slope_of(line.run, line.data.options.mirror, line.values("phi"), line["dU_equilibrium"])
    if "maxwell_slope" in line.data and np.isfinite(divide := float(line.values("maxwell_phi"))):
        return replace(slope, maxwell=Maxwell(line["maxwell_slope"], divide))
    return slope
