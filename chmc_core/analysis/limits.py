"""A result at infinite volume, or at another end of an axis; and where Binder ratios cross."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from chmc_core.analysis.fits import fit_weights


class Limit(NamedTuple):
    value: float = np.nan
    error: float = np.nan
    systematic: float = np.nan
    slope: float = np.nan
    chi2: float = np.nan
    dof: float = np.nan


def extrapolate(x: np.ndarray, value: np.ndarray, error: np.ndarray, systematic: np.ndarray) -> Limit:
    """a + b x at x = 0.

    The form's systematic is the larger change from leaving out the farthest point or adding c x². With two
    points it is the whole way from the nearer one. The points' own systematics are added in quadrature.
    """
    known = np.flatnonzero(np.isfinite(value + error))
    known = known[np.argsort(x[known])]
    if len(np.unique(x[known])) < 2:
        return Limit()
    unit = x[known].max()
    x, value, error, systematic = (
        x[known] / unit,
        value[known],
        error[known],
        np.nan_to_num(systematic[known]),
    )
    total = np.maximum(np.hypot(error, systematic), 1e-12)

    def fit(terms: int, count: int) -> np.ndarray:
        return fit_weights(np.vander(x[:count], terms, increasing=True), total[:count])

    line, n = fit(2, len(x)), len(x)
    limit, slope = line @ value
    rivals = [fit(2, n - 1)[0] @ value[:-1], fit(3, n)[0] @ value] if len(np.unique(x)) > 2 else [value[0]]
    form = np.abs(np.array(rivals) - limit).max()
    chi2 = np.sum(((limit + slope * x - value) / total) ** 2)
    return Limit(
        limit,
        float(np.linalg.norm(line[0] * error)),
        np.hypot(form, np.linalg.norm(line[0] * systematic)),
        slope / unit,
        chi2,
        n - 2,
    )


Ratio = tuple[np.ndarray, np.ndarray, np.ndarray]  # couplings, values and errors on one lattice


def crossing(small: Ratio, large: Ratio) -> tuple[float, ...]:
    """The coupling, its error, how far other crossings or straight lines move it; the ratio, its error."""
    curves = [[part[np.isfinite(sum(ratio))] for part in ratio] for ratio in (small, large)]
    if min(len(curve[0]) for curve in curves) < 2:
        return (np.nan,) * 5
    x = np.linspace(max(curve[0][0] for curve in curves), min(curve[0][-1] for curve in curves), 400)
    smooth = [CubicSpline(*curve[:2])(x) for curve in curves]
    gap, straight = (
        smooth[1] - smooth[0],
        np.diff([np.interp(x, curve[0], curve[1]) for curve in curves], axis=0)[0],
    )
    changes = [np.flatnonzero(np.diff(y > 0)) for y in (gap, straight)]
    if not (x[0] < x[-1] and len(changes[0])):
        return (np.nan,) * 5
    rate = np.diff(gap) / np.diff(x)
    k = changes[0][np.argmax(np.abs(rate[changes[0]]))]
    place = x[k] - gap[k] / rate[k]
    errors = np.array([np.interp(place, curve[0], curve[2]) for curve in curves]) / abs(rate[k])
    slopes = np.array([np.gradient(y, x)[k] for y in smooth])
    moved = np.abs(x[np.concatenate(changes)] - x[k]).max()
    return place, np.hypot(*errors), moved, np.interp(place, x, smooth[0]), np.hypot(*errors * slopes[::-1])
