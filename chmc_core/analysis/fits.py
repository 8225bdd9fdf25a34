"""When a fit is too poor for its errors to hold, and when for its result to mean anything."""

from scipy.special import chdtrc

POOR = 1e-3  # χ² probability
HOPELESS = 1000  # χ²/dof


def is_poor(chi2: float, dof: float) -> bool:
    return bool(dof > 0 and chdtrc(dof, chi2) < POOR)
