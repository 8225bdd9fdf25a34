"""Linear fits, and when a fit is too poor for its errors to hold or for its result to mean anything."""

import numpy as np
from scipy.special import chdtrc

POOR = 1e-3  # χ² probability
HOPELESS = 1000  # χ²/dof


def fit_weights(design: np.ndarray, error: np.ndarray) -> np.ndarray:
    """[coefficient, point]: times the values, it gives the weighted least-squares fit."""
    return np.linalg.pinv(design / error[:, None]) / error


def is_poor(chi2: float, dof: float) -> bool:
    return bool(dof > 0 and chdtrc(dof, chi2) < POOR)
