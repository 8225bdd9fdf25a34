"""The h → 0 limit of the paper's estimator −⟨λ⁽¹⁾⟩/Ω, whose bias is even in h."""

from typing import NamedTuple

import numpy as np


class Extrapolation(NamedTuple):
    limit: float
    error: float
    slope: float  # of the term in h²
    chi2: float
    dof: int


def extrapolate(step_size: np.ndarray, value: np.ndarray, error: np.ndarray) -> Extrapolation | None:
    """Fit a + b h² to the points that have an error; None if fewer than two do."""
    good = error > 0
    if good.sum() < 2:
        return None
    x, y, weight = step_size[good] ** 2, value[good], 1 / error[good]
    (slope, limit), covariance = np.polyfit(x, y, 1, w=weight, cov="unscaled")
    chi2 = np.sum(((limit + slope * x - y) * weight) ** 2)
    return Extrapolation(limit, np.sqrt(covariance[1, 1]), slope, chi2, len(x) - 2)
