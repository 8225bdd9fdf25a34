"""The outcome of a fit, when it is too poor to trust, and the weighted linear fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from chmc_core.statistics.measurement import Measurement

POOR = 1e-3  # χ² probability below which a fit's errors do not hold
HOPELESS = 1000  # χ²/dof above which its result means nothing


def is_poor(chi2: float, dof: float) -> bool:
    """Return whether a model that describes the data would hardly ever give so large a χ²."""
    return bool(dof > 0 and chdtrc(dof, chi2) < POOR)


class Fit(NamedTuple):
    """The fitted parameters, and how well they describe the data. All is NaN if there was no fit."""

    result: Measurement = Measurement.missing()
    chi2: float = np.nan
    dof: float = np.nan

    @property
    def chi2_dof(self) -> float:
        """χ² per degree of freedom, or NaN if the fit has no degree of freedom."""
        return self.chi2 / self.dof if self.dof > 0 else np.nan

    @property
    def poor(self) -> bool:
        """Whether the model misses the data, so that the statistical errors are too small."""
        return is_poor(self.chi2, self.dof)

    @property
    def hopeless(self) -> bool:
        """Whether χ²/dof is so large that no result should be quoted."""
        return bool(self.chi2_dof > HOPELESS)

    def judged(self) -> Measurement:
        """Return the result to quote: NaN if the fit is hopeless, and with a larger systematic if it is poor.

        That systematic is at least the one which scales the error by √(χ²/dof).
        """
        result = self.result
        if self.poor:
            known = 0.0 if result.systematic is None else result.systematic
            result = replace(result, systematic=np.fmax(known, result.error * np.sqrt(self.chi2_dof - 1)))
        elif result.systematic is None:
            result = result.with_systematic()
        return result.where(not self.hopeless)


def linear_fit(design: np.ndarray, data: Measurement, error: np.ndarray | None = None) -> Fit:
    """Fit `design[point, parameter] @ parameters` to the data by least squares.

    The points are weighted by `error`, or else by their statistical errors.
    """
    error = np.maximum(data.error if error is None else error, 1e-12)  # exact data have no noise
    parameters = (np.linalg.pinv(design / error[:, None]) / error) @ data
    chi2 = float(np.sum(((design @ parameters.value - data.value) / error) ** 2))
    return Fit(parameters, chi2, design.shape[0] - design.shape[1])


def polynomial_fit(x: np.ndarray, data: Measurement, degree: int, error: np.ndarray | None = None) -> Fit:
    """Fit a polynomial in x. Its coefficients begin with the constant."""
    unit = np.abs(x).max() or 1.0  # so that no power is lost in rounding
    fit = linear_fit(np.vander(x / unit, degree + 1, increasing=True), data, error)
    return fit._replace(result=fit.result / unit ** np.arange(degree + 1))
