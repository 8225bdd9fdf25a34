"""The outcome of a fit, when it is too poor to trust, and the linear and the nonlinear fit."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from chmc_core.statistics.measurement import Measurement, chain_rule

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
        at_least = self.result.error * np.sqrt(self.chi2_dof - 1) if self.poor else 0.0
        return self.result.with_systematic_of_at_least(at_least).where(not self.hopeless)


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


def nonlinear_fit(
    model: Callable[..., np.ndarray],
    data: Measurement,
    start: Mapping[str, float],
    bounds: Mapping[str, tuple[float, float]] | None = None,
    given: Mapping[str, Measurement] | None = None,
    whitening: np.ndarray | None = None,
) -> Fit:
    """Fit `model(**parameters)` to the data with lmfit. The result has them in the order of `start`.

    The errors are those of the fit's own response to the data, and to any further measured arguments of the
    model that are `given`. So they keep every correlation, whatever the weights are. The residuals are
    multiplied by the matrix `whitening`, or else divided by the data's statistical errors. The result is NaN
    if the fit fails or ends on one of its `bounds`.
    """
    import lmfit  # only now, since most analyses do without it

    bounds, given = bounds or {}, given or {}
    weights = np.diag(1 / np.maximum(data.error, 1e-12)) if whitening is None else whitening
    fixed = {name: float(each.value) for name, each in given.items()}
    parameters = lmfit.Parameters()
    for name, value in start.items():
        parameters.add(name, float(value), True, *bounds.get(name, (-np.inf, np.inf)))

    def residuals(values: Mapping[str, float]) -> np.ndarray:
        return weights @ (model(**{**fixed, **values}) - data.value)

    fit = lmfit.minimize(
        lambda trial: residuals(trial.valuesdict()),
        parameters,
        nan_policy="propagate",
        xtol=1e-12,
        ftol=1e-12,
    )
    best = fit.params.valuesdict()

    def slope(name: str) -> np.ndarray:
        value = {**fixed, **best}[name]
        step = 1e-6 * (abs(value) or 1.0)
        return (residuals(best | {name: value + step}) - residuals(best | {name: value - step})) / (2 * step)

    jacobian, chi2 = np.column_stack([slope(name) for name in start]), float(fit.residual @ fit.residual)
    is_inside = all(
        min(best[name] - low, high - best[name]) > 1e-4 * (high - low) for name, (low, high) in bounds.items()
    )
    if not (fit.success and is_inside and np.isfinite(jacobian).all()):
        return Fit(Measurement.missing(len(start)), chi2, len(data) - len(start))
    misfit = chain_rule(
        data.value, (1.0, weights @ data), *((-slope(name), each) for name, each in given.items())
    )
    result = replace(np.linalg.pinv(jacobian) @ misfit, value=np.array([best[name] for name in start]))
    return Fit(result, chi2, len(data) - len(start))
