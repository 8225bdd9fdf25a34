"""U′ on a grid of Φ: what the curve, the minima and the one-loop fit start from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chmc_core.theories import Constraint


@dataclass(frozen=True)
class Slope:
    """Independent measurements of U′, in order of Φ."""

    constraint: Constraint
    phi: np.ndarray
    dU: np.ndarray
    error: np.ndarray
    mirror: bool = False
    measure: Callable[[np.ndarray], np.ndarray] = np.zeros_like  # the bare measure's U′

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """The Φ at which U′ is known, and the matrix that gives it there from the measurements."""
        unit = np.eye(len(self.phi))
        if not self.mirror:
            return self.phi, unit
        # An odd function is exactly zero at Φ = 0, whatever was measured there.
        phi, rows = self.phi[self.phi > 0], unit[self.phi > 0]
        return np.r_[-phi[::-1], 0.0, phi], np.vstack([-rows[::-1], np.zeros(len(self.phi)), rows])

    def landmarks(self) -> np.ndarray:
        """The nodes that show how fine the grid is: the ends, and all that are not far noisier than most."""
        nodes, source = self.nodes()
        precise = np.abs(source) @ self.error <= 10 * np.median(self.error)
        return np.union1d(nodes[precise], nodes[[0, -1]])


def responses(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, error: np.ndarray) -> np.ndarray:
    """How far each result (columns) moves when one input (rows) moves by its error, to first order."""
    step = 1e-2
    return np.array([(function(x + dx) - function(x - dx)) / (2 * step) for dx in np.diag(step * error)])
