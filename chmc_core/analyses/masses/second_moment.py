"""The mass and the residue of G(p) = Z / (p̂² + m²), from G(0) = 1/U″ and the lowest momentum."""

import numpy as np

from chmc_core.analyses.results import Cell
from chmc_core.campaign.run import Run
from chmc_core.statistics.fits import polynomial_fit
from chmc_core.statistics.measurement import Measurement

NEAREST = 4  # points from which G is carried to Φ₀


def second_moment(
    run: Run, phi: np.ndarray, propagator: Measurement, minimum: Measurement, notes: list[str]
) -> Cell:
    """Return `m_second_moment` and `residue`, from G(p) at each `phi` and the pair (Φ₀, U″(Φ₀))."""
    phi0, curvature = minimum
    if np.isnan(phi0.value):
        notes.append("no second-moment mass without a minimum")
        return {}
    near = [i for i in np.argsort(np.abs(phi - phi0.value)) if propagator.error[i] > 0][:NEAREST]
    if len(near) < 3:
        notes.append("no second-moment mass: it needs three runs that have recorded the propagator")
        return {}
    # 1/G is the smoother of the two, since it is linear in U″(Φ).
    line, parabola = (
        polynomial_fit(phi[near] - phi0.value, 1 / propagator[near], degree).result for degree in (1, 2)
    )
    inverse = (line[0] + line.value[1] * (phi0 - phi0.value)).with_systematic(
        parabola.value[0] - line.value[0]
    )
    gap = inverse - curvature
    if not (gap.value > 2 * gap.total_error and curvature.value > 0):
        notes.append("no second-moment mass: G(p) is not below 1/U″ by 2σ, so lengthen the runs")
        return {}
    momentum2 = 4 * np.sin(np.pi / max(run.base)) ** 2
    mass = (momentum2 / (inverse / curvature - 1)) ** 0.5
    return {"m_second_moment": ((), mass), "residue": ((), momentum2 / gap)}
