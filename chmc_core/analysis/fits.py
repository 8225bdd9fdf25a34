"""Linear fits, and when a fit is too poor for its errors to hold or for its result to mean anything."""

from typing import TypeVar

import numpy as np
from scipy.special import chdtrc

Errors = TypeVar("Errors", float, np.ndarray)
POOR = 1e-3  # χ² probability
HOPELESS = 1000  # χ²/dof


def fit_weights(design: np.ndarray, error: np.ndarray) -> np.ndarray:
    """[coefficient, point]: times the values, it gives the weighted least-squares fit."""
    return np.linalg.pinv(design / error[:, None]) / error


def is_poor(chi2: float, dof: float) -> bool:
    return bool(dof > 0 and chdtrc(dof, chi2) < POOR)


def is_hopeless(chi2: float, dof: float) -> bool:
    """Whether a fit misses its data so far that it gives no number."""
    return bool(dof > 0 and chi2 > HOPELESS * dof)


def misfit_systematic(error: Errors, chi2: float, dof: float) -> Errors:
    """What a poor fit adds to an error: in all, it is scaled by √(χ²/dof). Nothing for a sound fit."""
    return error * np.sqrt(chi2 / dof - 1) if is_poor(chi2, dof) else 0 * error
