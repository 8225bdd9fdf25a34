"""Masses from the two-point functions of O_H and O_Z (eq. corr of the paper)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from chmc_core.analysis.fits import HOPELESS, is_poor
from chmc_core.analysis.gamma import blocked, estimate, linear_error


class Mass(NamedTuple):
    """All NaN when there is no signal."""

    value: float = np.nan
    error: float = np.nan
    chi2: float = np.nan
    dof: float = np.nan

    @property
    def poor(self) -> bool:
        return is_poor(self.chi2, self.dof)


def correlator(replicas: Sequence[np.ndarray], connected: bool) -> list[np.ndarray]:
    """C(Δt) for Δt = 0 … Lt/2, in blocks of trajectories, from an operator (trajectory, …, t).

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


def averages(blocks: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    value, error, _ = np.array([estimate([c[:, k] for c in blocks]) for k in range(blocks[0].shape[1])]).T
    return value, error


def cosh(mass: float, time: np.ndarray, extent: int) -> np.ndarray:
    return np.exp(-mass * time) + np.exp(-mass * (extent - time))


def _two_point_mass(ratio: float, time: int, extent: int) -> float:
    """The mass for which C(time + 1) / C(time) is `ratio`."""

    def excess(mass: float) -> float:
        here, there = cosh(mass, np.array([time, time + 1]), extent)
        return np.log(there / here / ratio)

    heaviest = min(20.0, 600 / (time + 1))
    return brentq(excess, 0, heaviest, xtol=1e-14) if 0 < ratio < 1 and excess(heaviest) < 0 else np.nan


def _signal(value: np.ndarray, error: np.ndarray, time: int) -> bool:
    return bool(value[time] > 3 * error[time] > 0 and value[time + 1] > 2 * error[time + 1])


def effective_mass(blocks: Sequence[np.ndarray], extent: int) -> tuple[np.ndarray, np.ndarray]:
    """The cosh mass between each Δt and the next, and its error; NaN where there is no signal."""
    value, error = averages(blocks)
    found = np.full((2, len(value)), np.nan)
    for time in filter(lambda t: _signal(value, error, t), range(len(value) - 1)):
        if np.isfinite(mass := _two_point_mass(value[time + 1] / value[time], time, extent)):
            pair = np.array([time, time + 1])
            # d ln cosh / dm at both times turns the error of ln(ratio) into that of the mass.
            rate = (extent / 2 - pair) * np.tanh(mass * (extent / 2 - pair))
            gradient = np.array([1, -1]) / value[pair] / (rate[0] - rate[1])
            found[:, time] = mass, linear_error([c[:, pair] for c in blocks], gradient)
    return found[0], found[1]


def fit_cosh(blocks: Sequence[np.ndarray], extent: int, start: int, correlated: bool = True) -> Mass:
    """A fit from Δt = start to Lt/2. Its error holds either way, but χ² only if it is `correlated`."""
    import lmfit  # half a second that most scans do not need

    value, error = averages(blocks)
    if not _signal(value, error, start):
        return Mass()
    if not np.isfinite(guess := _two_point_mass(value[start + 1] / value[start], start, extent)):
        return Mass()
    time, data = np.arange(start, len(value)), value[start:]
    chains = [chain[:, start:] for chain in blocks]
    if sum(map(len, chains)) < 10 * len(time):
        return Mass()  # too few to estimate a covariance matrix
    # Whiten along the principal axes, each with its own Γ-method error.
    axes = np.linalg.eigh(np.corrcoef(np.concatenate(chains).T))[1].T / error[start:]
    whiten = axes / np.array([linear_error(chains, axis) for axis in axes])[:, None]
    if not correlated:
        whiten = np.diag(1 / error[start:])

    def model(mass: float, size: float) -> np.ndarray:
        shape = cosh(abs(mass), time, extent)
        return size * data[0] * shape / shape[0]

    fit = lmfit.minimize(
        lambda p: whiten @ (model(p["mass"].value, p["size"].value) - data),
        lmfit.create_params(mass=guess, size=1.0),
        scale_covar=False,
    )
    mass, size, step = abs(fit.params["mass"].value), fit.params["size"].value, 1e-6
    tangent = [(model(mass + step, size) - model(mass - step, size)) / (2 * step), model(mass, 1)]
    # The fit's own response to the data, so the error holds even if the weights are not ideal.
    mass_error = linear_error(chains, (np.linalg.pinv(whiten @ np.transpose(tangent)) @ whiten)[0])
    if not (fit.success and size > 0 and mass > 2 * mass_error > 0):
        return Mass()
    return Mass(mass, mass_error, fit.chisqr, len(time) - 2)


def range_systematic(fits: Sequence[Mass]) -> float:
    """For the first of fits that start ever later: if it is poor, the way to the first that is not."""
    if not fits[0].poor:
        return np.nan
    later = [fit for fit in fits[1:] if np.isfinite(fit.value)]
    sound = next((fit for fit in later if not fit.poor), None)
    if sound is None:  # with no plateau in sight, the mass is only an upper bound
        return fits[0].value
    return abs(fits[0].value - sound.value)


def is_meaningless(fit: Mass, effective: np.ndarray, error: np.ndarray) -> bool:
    """Given the effective masses in its range. Correlations can push a poor fit outside all of them."""
    if not fit.poor:
        return False
    inside = (effective - error <= fit.value).any() and (fit.value <= effective + error).any()
    return fit.chi2 > HOPELESS * fit.dof or not inside
