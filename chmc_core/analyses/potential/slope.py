"""U′ on a grid of Φ: what the curve, the minima and the one-loop fit start from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chmc_core.analyses.averages.bare_measure import measure_curve, regulator
from chmc_core.campaign.run import Run
from chmc_core.statistics.measurement import Measurement
from chmc_core.statistics.smoothing import Points
from chmc_core.theories import Constraint


@dataclass(frozen=True)
class Slope:
    """Independent measurements of U′, in order of Φ. With `mirror`, U′ is odd and they are at Φ ≥ 0."""

    constraint: Constraint
    phi: np.ndarray
    measured: Measurement
    mirror: bool = False
    measure: Callable[[np.ndarray], np.ndarray] = np.zeros_like  # the bare measure's U′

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

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the Φ at which U′ is known, mirror images included, and the matrix that gives it there."""
        return self.points.nodes()


def is_usable(dU: Measurement) -> np.ndarray:
    """Return a mask of the points with a value and an error. The others were not run, or did not move."""
    return np.isfinite(dU.value + dU.error)


def slope_of(run: Run, mirror: bool, phi: np.ndarray, dU: Measurement) -> Slope:
    """Return the slope through the usable points of a line. `run` is any one of its runs."""
    assert run.constraint_spec
    slope = Slope(run.constraint_spec, phi[is_usable(dU)], dU[is_usable(dU)], mirror)
    nodes = slope.nodes()[0]
    return replace(slope, measure=measure_curve(run, nodes[0], nodes[-1])) if len(nodes) > 1 else slope
