"""The mass and the residue of G(p) = Z / (p̂² + m²), from G(0) = 1/U″ and the lowest momentum."""

import numpy as np

from chmc_core.analysis.cells import Cell, measured
from chmc_core.analysis.fits import fit_weights
from chmc_core.analysis.minima import Minimum
from chmc_core.analysis.slope import Slope
from chmc_core.campaign.run import Run

NEAREST = 4  # points from which G is carried to Φ₀


def second_moment(
    run: Run, slope: Slope, minimum: Minimum, propagator: np.ndarray, error: np.ndarray, notes: list[str]
) -> Cell:
    near = [i for i in np.argsort(np.abs(slope.phi - minimum.phi)) if error[i] > 0][:NEAREST]
    if len(near) < 3:
        notes.append("no second-moment mass: it needs three runs that have recorded the propagator")
        return {}
    # 1/G is the smoother of the two: it is linear in U″(Φ).
    offset, inverse, spread = (
        slope.phi[near] - minimum.phi,
        1 / propagator[near],
        error[near] / propagator[near] ** 2,
    )
    line, parabola = (fit_weights(np.vander(offset, n, increasing=True), spread) for n in (2, 3))
    stiffness, rate = line @ inverse
    # [statistical or systematic, source], of 1/G and of U″.
    shifts = np.array([
        [np.hypot(np.linalg.norm(line[0] * spread), rate * minimum.error[0]), minimum.error[1]],
        [np.hypot(parabola[0] @ inverse - stiffness, rate * minimum.systematic[0]), minimum.systematic[1]],
    ])  # fmt: skip
    momentum2, curvature = 4 * np.sin(np.pi / max(run.base)) ** 2, minimum.value[1]
    gap = stiffness - curvature
    if not (gap > 2 * np.linalg.norm(shifts) and curvature > 0):
        notes.append("no second-moment mass: G(p) is not below 1/U″ by 2σ, so lengthen the runs")
        return {}
    residue = momentum2 / gap
    mass = np.sqrt(residue * curvature)
    of_mass = mass / (2 * gap) * np.linalg.norm(shifts * [1, stiffness / curvature], axis=1)
    of_residue = residue / gap * np.linalg.norm(shifts, axis=1)
    return measured("m_second_moment", (), mass, *of_mass) | measured("residue", (), residue, *of_residue)
