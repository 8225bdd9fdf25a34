"""Masses from the two-point functions of O_H and O_Z (eq. corr of the paper)."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq, least_squares

from chmc_core.statistics.fits import Fit
from chmc_core.statistics.gamma import blocked, estimate, linearised, means_of_columns
from chmc_core.statistics.measurement import Measurement


def correlator(replicas: Sequence[np.ndarray], connected: bool) -> list[np.ndarray]:
    """Return C(Δt) for Δt = 0 … Lt/2 as [block, Δt] for each replica, from operators [trajectory, …, t].

    Polarisations are averaged after correlating. Centring on the overall mean is the subtraction
    of ⟨O⟩², and carries its fluctuations to first order.
    """
    means = [x.mean(axis=(0, -1), dtype=float, keepdims=True) for x in replicas]
    mean = np.average(means, axis=0, weights=[len(x) for x in replicas])
    extent = replicas[0].shape[-1]
    powers = []
    for operator in replicas:
        modes = np.fft.rfft((operator - connected * mean).reshape(len(operator), -1, extent))
        powers.append((modes.real**2 + modes.imag**2).mean(axis=1))
    return [np.fft.irfft(power, extent)[:, : extent // 2 + 1] / extent for power in blocked(powers)]


def cosh(mass: float, time: np.ndarray, extent: int) -> np.ndarray:
    """Return the correlator of one state on a periodic lattice, up to a factor."""
    return np.exp(-mass * time) + np.exp(-mass * (extent - time))


def _two_point_mass(ratio: float, time: int, extent: int) -> float:
    """Return the cosh mass for which C(time + 1) / C(time) is `ratio`, or NaN if there is none."""

    def excess(mass: float) -> float:
        here, there = cosh(mass, np.array([time, time + 1]), extent)
        return np.log(there / here / ratio)

    heaviest = min(20.0, 600 / (time + 1))
    return brentq(excess, 0, heaviest, xtol=1e-14) if 0 < ratio < 1 and excess(heaviest) < 0 else np.nan


def _has_signal(C: Measurement, time: int) -> bool:
    return bool(C.value[time] > 3 * C.error[time] > 0 and C.value[time + 1] > 2 * C.error[time + 1])


def effective_mass(blocks: Sequence[np.ndarray], extent: int, source: str = "chain") -> Measurement:
    """Return the cosh mass between each Δt and the next. It is NaN where there is no signal."""
    C = means_of_columns(blocks)
    masses = [Measurement(np.array(np.nan))] * len(C)
    for time in (t for t in range(len(C) - 1) if _has_signal(C, t)):
        if np.isfinite(mass := _two_point_mass(C.value[time + 1] / C.value[time], time, extent)):
            pair = np.array([time, time + 1])
            # d ln cosh / dm at both times turns the error of ln(ratio) into that of the mass.
            rate = (extent / 2 - pair) * np.tanh(mass * (extent / 2 - pair))
            gradient = np.array([1, -1]) / C.value[pair] / (rate[0] - rate[1])
            masses[time] = linearised(mass, gradient, [chain[:, pair] for chain in blocks], source)
    return Measurement.stack(masses)


def fit_cosh(
    blocks: Sequence[np.ndarray], extent: int, start: int, correlated: bool = True, source: str = "chain"
) -> Fit:
    """Fit a cosh to the correlator from Δt = `start` to Lt/2, and return the fit of the mass.

    `blocks` comes from `correlator`, and `extent` is Lt. The error is valid either way, but χ² only if the
    fit is `correlated`. The result is NaN if there is no signal.
    """
    C = means_of_columns(blocks)
    guess = (
        _two_point_mass(C.value[start + 1] / C.value[start], start, extent)
        if _has_signal(C, start)
        else np.nan
    )
    time, data, error = np.arange(start, len(C)), C.value[start:], C.error[start:]
    chains = [chain[:, start:] for chain in blocks]
    has_covariance = sum(map(len, chains)) >= 10 * len(time)
    if np.isnan(guess) or not has_covariance:
        return Fit()
    whiten = _whitening(chains, error) if correlated else np.diag(1 / error)

    def model(mass: float, size: float) -> np.ndarray:
        shape = cosh(abs(mass), time, extent)
        return size * data[0] * shape / shape[0]

    fit = least_squares(lambda parameters: whiten @ (model(*parameters) - data), [guess, 1.0], method="lm")
    mass, size, step = abs(fit.x[0]), fit.x[1], 1e-6
    tangent = [(model(mass + step, size) - model(mass - step, size)) / (2 * step), model(mass, 1)]
    # The fit's own response to the data, so the error holds even if the weights are not ideal.
    found = linearised(mass, (np.linalg.pinv(whiten @ np.transpose(tangent)) @ whiten)[0], chains, source)
    if not (fit.success and size > 0 and mass > 2 * found.error > 0):
        return Fit()
    return Fit(found, float(fit.fun @ fit.fun), len(time) - 2)


def _whitening(chains: Sequence[np.ndarray], error: np.ndarray) -> np.ndarray:
    """Return the matrix that decorrelates the data: the principal axes, each over its Γ-method error."""
    axes = np.linalg.eigh(np.corrcoef(np.concatenate(chains).T))[1].T / error
    return axes / np.array([estimate([chain @ axis for chain in chains]).error for axis in axes])[:, None]


def range_systematic(fits: Sequence[Fit]) -> float:
    """Return the systematic error from the fit range for `fits[0]`, given fits that start ever later.

    If that fit is poor, this is the distance to the first good one, or the whole mass if there is none.
    Otherwise it is NaN.
    """
    if not fits[0].poor:
        return np.nan
    sound = [fit.result.value for fit in fits[1:] if np.isfinite(fit.result.value) and not fit.poor]
    # With no plateau in sight, the mass is only an upper bound.
    return float(abs(fits[0].result.value - (sound[0] if sound else 0.0)))


def is_meaningless(fit: Fit, effective: Measurement) -> bool:
    """Return whether a fit's mass should be discarded, given the effective masses in its range.

    Correlations can push a poor fit outside all of them.
    """
    distance = effective.value - fit.result.value
    inside = (distance <= effective.error).any() and (-distance <= effective.error).any()
    return fit.hopeless or (fit.poor and not inside)
