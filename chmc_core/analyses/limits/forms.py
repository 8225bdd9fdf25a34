"""The curves that carry a result to its limit, with errors that allow for what the points cannot exclude."""

from typing import NamedTuple

import numpy as np

from chmc_core.statistics.averaging import model_average
from chmc_core.statistics.fits import Fit, linear_fit
from chmc_core.statistics.measurement import Measurement

HIGHEST_POWER = 4
# The smallest lattice may be from one to ten correlation lengths wide.
DECAY_RATES = np.geomspace(1, 10, 40)
TOLERANCE = 1.5  # on the errors when the forms are weighed, since none of them is exact
SHARE_OF_POWER_LAW = 1 / 3  # of the prior, for a phase that has several states or a massless mode


class Extrapolation(NamedTuple):
    """A fitted curve at the places that were asked for, and its slope at zero if it has one."""

    fit: Fit
    slope: float = np.nan


def power_series(x: np.ndarray, data: Measurement, at: np.ndarray, first_power: int = 1) -> Extrapolation:
    """Fit a + b x + c x² + …, without the powers below `first_power`, and return it `at` these values of x.

    At the farthest point, each term beyond the first is expected to be as large as the one before it has
    turned out, or could be. That is a Gaussian prior, as in constrained curve fitting (Lepage et al.,
    hep-lat/0110175). Whatever the points leave of those priors is the systematic error.
    """
    unit, error = np.abs(x).max(), np.maximum(data.total_error, 1e-12)
    powers, widths = [0, first_power], list[float]()
    fit = linear_fit((x / unit)[:, None] ** powers, data, error)
    for power in range(first_power + 1, first_power + HIGHEST_POWER):
        last = fit.result[-1]
        powers.append(power)
        widths.append(max(float(np.hypot(last.value, last.total_error)), 1e-12))
        priors = Measurement(np.zeros(len(widths))).with_systematics(np.diag(widths))
        design = np.vstack([(x / unit)[:, None] ** powers, np.eye(len(powers))[2:]])
        fit = linear_fit(design, Measurement.stack([*data, *priors]), np.r_[error, widths])
    slope = float(fit.result.value[1] / unit) if first_power == 1 else 0.0
    return Extrapolation(fit._replace(result=(at / unit)[:, None] ** powers @ fit.result), slope)


def exponential(width: np.ndarray, x: np.ndarray, data: Measurement, at: np.ndarray) -> Extrapolation:
    """Fit a + b exp(−m `width`) and a + b x, and return their average over m `at` these values of x.

    Each form counts by its Bayesian evidence. x is a negative power of the size, and 0 stands for infinite
    volume.
    """
    error, order = np.maximum(data.total_error, 1e-12), np.argsort(x)
    # Between the lattices and beyond them, the width goes as a power of x.
    exponent = np.log(width[order[0]] / width[order[-1]]) / np.log(x[order[0]] / x[order[-1]])
    with np.errstate(divide="ignore"):
        width_at = np.where(
            at < x.min(),
            width[order[0]] * (at / x.min()) ** exponent,
            np.exp(np.interp(np.log(at), np.log(x[order]), np.log(width[order]))),
        )
    widths, places = np.r_[width, width_at] / width.min(), np.r_[x, at]
    # Each is 1 on the smallest lattice, so that one flat prior for b serves them all.
    shapes = [places / x.max(), *(np.exp(-rate * (widths - 1)) for rate in DECAY_RATES)]
    priors = [SHARE_OF_POWER_LAW, *[(1 - SHARE_OF_POWER_LAW) / len(DECAY_RATES)] * len(DECAY_RATES)]
    curves, chi2, log_weights = [], [], []
    for shape, prior in zip(shapes, priors, strict=True):
        design, elsewhere = np.split(np.vander(shape, 2, increasing=True), [len(x)])
        fit = linear_fit(design, data, error)
        volume = np.linalg.svd(design / error[:, None], compute_uv=False).prod()
        curves.append(elsewhere @ fit.result)
        chi2.append(fit.chi2)
        log_weights.append(np.log(prior / volume) - fit.chi2 / 2 / TOLERANCE**2)
    return Extrapolation(Fit(model_average(curves, np.array(log_weights)), min(chi2), len(x) - 2))
