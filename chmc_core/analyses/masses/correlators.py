"""Masses from the two-point functions of O_H and O_Z (eq. corr of the paper)."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from chmc_core.statistics.averaging import model_average
from chmc_core.statistics.fits import Fit, nonlinear_fit
from chmc_core.statistics.gamma import blocked, estimate, linearised, means_of_columns
from chmc_core.statistics.measurement import Measurement

SIGNAL = 3.0  # σ, by which the correlator must exceed zero at two times
LEAST_MASS = 2.0  # in units of its error
# A result that passes a cut once in twenty trials is 2σ beyond the truth, and a logarithm stretches that.
SELECTION_BIAS = 2.5
VALUES_AT_ONCE = 500_000  # since the transform of a whole chain takes seven times the chain's memory


def correlator(replicas: Sequence[np.ndarray], connected: bool) -> list[np.ndarray]:
    """Return C(Δt) for Δt = 0 … Lt/2 as [block, Δt] for each replica, from operators [trajectory, …, t].

    Polarisations are averaged after correlating. Centring on the overall mean is the subtraction
    of ⟨O⟩², and carries its fluctuations to first order.
    """
    means = [x.mean(axis=(0, -1), dtype=float, keepdims=True) for x in replicas]
    mean = np.average(means, axis=0, weights=[len(x) for x in replicas])
    extent = replicas[0].shape[-1]
    powers = [_power_spectra(operator, connected * mean) for operator in replicas]
    return [np.fft.irfft(power, extent)[:, : extent // 2 + 1] / extent for power in blocked(powers)]


def _power_spectra(operator: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Return the squared Fourier modes in time of each trajectory, averaged over the polarisations."""
    powers = []
    for piece in np.array_split(operator, 1 + operator.size // VALUES_AT_ONCE):
        modes = np.fft.rfft((piece - centre).reshape(len(piece), -1, piece.shape[-1]))
        powers.append((modes.real**2 + modes.imag**2).mean(axis=1))
    return np.concatenate(powers)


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
    pair = slice(time, time + 2)
    return bool(np.all((C.value[pair] > SIGNAL * C.error[pair]) & (C.error[pair] > 0)))


def _with_selection_bias(mass: Measurement, margin: float) -> Measurement:
    """Add the error of passing a cut by this `margin` in σ. What barely passes has often fluctuated."""
    return mass.with_systematic(SELECTION_BIAS * mass.error * np.exp(-(margin**2) / 2))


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

    # The data get one source for each point, which shows how the mass depends on them. The Γ method is then
    # applied to that combination, since its autocorrelation time is its own.
    points = Measurement.independent(data, error, "correlator")
    fit = nonlinear_fit(model, points, {"mass": guess, "size": 1.0}, whitening=whiten)
    (mass, size), gradient = fit.result.value, fit.result[0].response_to(points)
    found = linearised(abs(mass), np.sign(mass) * gradient, chains, source)
    if not (size > 0 and found.value > LEAST_MASS * found.error > 0):
        return Fit()
    margin = min(*(data / error)[:2] - SIGNAL, found.value / found.error - LEAST_MASS)
    return fit._replace(result=_with_selection_bias(found, margin))


def _whitening(chains: Sequence[np.ndarray], error: np.ndarray) -> np.ndarray:
    """Return the matrix that decorrelates the data: the principal axes, each over its Γ-method error."""
    axes = np.linalg.eigh(np.corrcoef(np.concatenate(chains).T))[1].T / error
    return axes / np.array([estimate([chain @ axis for chain in chains]).error for axis in axes])[:, None]


def average_over_ranges(fits: Sequence[Fit], effective: Measurement, start: int) -> Fit:
    """Return the mass averaged over the fits from Δt = `start` on, with the χ² of the weightiest.

    `fits` begin at Δt = 1. Each counts by Akaike's criterion, in which a point that is left out costs as much
    as a parameter.
    """
    usable = {
        first: fit
        for first, fit in enumerate(fits, 1)
        if first >= start and np.isfinite(fit.result.value) and not is_meaningless(fit, effective[first:])
    }
    if not usable:
        return Fit()
    # No later fit tests the last. Excited states may leave in it as much as the step before it has lost.
    last = max(usable)
    fall = effective[last - 1] - usable[last].result
    remainder = np.sqrt(np.fmax(np.maximum(fall.value, 0.0) ** 2 - fall.error**2, 0.0))
    # With no plateau in sight, the mass is only an upper bound.
    if all(fit.poor for fit in usable.values()):
        remainder = usable[last].result.value
    usable[last] = usable[last]._replace(result=usable[last].result.with_systematic(remainder))
    log_weights = np.array([fit.dof - fit.chi2 / 2 for fit in usable.values()])
    best = list(usable.values())[log_weights.argmax()]
    return best._replace(result=model_average([fit.result for fit in usable.values()], log_weights))


def is_meaningless(fit: Fit, effective: Measurement) -> bool:
    """Return whether a fit's mass should be discarded, given the effective masses in its range.

    Correlations can push a poor fit outside all of them.
    """
    distance = effective.value - fit.result.value
    inside = (distance <= effective.error).any() and (-distance <= effective.error).any()
    return fit.hopeless or (fit.poor and not inside)
