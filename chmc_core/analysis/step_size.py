"""The h → 0 limit of the paper's estimator −⟨λ⁽¹⁾⟩/Ω, whose bias is even in h."""

from typing import NamedTuple

import numpy as np

from chmc_core.analysis.fits import fit_weights, misfit_systematic


class Extrapolation(NamedTuple):
    limit: float
    error: float
    systematic: float  # from the term in h⁴
    slope: float  # of the term in h²
    chi2: float
    dof: int


def extrapolate(step_size: np.ndarray, value: np.ndarray, error: np.ndarray) -> Extrapolation | None:
    """Fit a + b h² to the points that have an error; None if fewer than two do.

    The systematic is the change from adding c h⁴. With two points it is the whole way from the smaller step.
    """
    good = error > 0
    if good.sum() < 2:
        return None
    x, y, error = step_size[good] ** 2, value[good], error[good]
    line, parabola = (fit_weights(np.vander(x / x.max(), terms, increasing=True), error) for terms in (2, 3))
    limit, slope = line @ y / [1, x.max()]
    chi2, dof = np.sum(((limit + slope * x - y) / error) ** 2), len(x) - 2
    statistical = float(np.linalg.norm(line[0] * error))
    rival = parabola[0] @ y if dof else y[np.argmin(x)]
    systematic = max(abs(rival - limit), misfit_systematic(statistical, chi2, dof))
    return Extrapolation(limit, statistical, systematic, slope, chi2, dof)
