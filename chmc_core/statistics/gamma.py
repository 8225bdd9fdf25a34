"""Means and errors of autocorrelated histories, by the Γ method (Wolff, hep-lat/0306017)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from chmc_core.statistics.measurement import BLOCKS, Measurement

SHORTEST = 5  # values of a history that gets an error
WINDOW_PARAMETER = 2.0  # Wolff's S: how much slower than τ_int the autocorrelations may decay
FEW_TAUS = 20  # a chain whose own estimate makes it so many τ_int long may really be far shorter


class Estimate(NamedTuple):
    """The mean of a series, with its error and its integrated autocorrelation time from the Γ method."""

    value: float
    error: float
    tau_int: float  # ½ for independent samples


def estimate(replicas: Sequence[np.ndarray]) -> Estimate:
    """Return the mean of one quantity over independent chains, with its error and τ_int.

    The error and τ_int are NaN if a chain is too short, and all three are if a value is not finite.
    """
    chains = [np.asarray(chain, dtype=float) for chain in replicas if len(chain)]
    if not chains or not all(np.isfinite(chain).all() for chain in chains):
        return Estimate(np.nan, np.nan, np.nan)
    joined = np.concatenate(chains)
    mean, spread = float(joined.mean()), float(joined.std())
    if min(map(len, chains)) < SHORTEST:
        return Estimate(mean, np.nan, np.nan)
    if joined.min() == joined.max():
        return Estimate(float(joined[0]), 0.0, 0.5)
    # All replicas are centred on the common mean, or their scatter would be hidden (Wolff's eq. 31).
    gamma = _autocovariance([(chain - mean) / spread for chain in chains])
    tau_int = _tau_int(gamma / gamma[0], len(joined))
    error = spread * np.sqrt(2 * tau_int * (1 + 1 / len(joined)) / len(joined))
    return Estimate(mean, max(float(error), _scatter(chains)), tau_int)


def _autocovariance(chains: Sequence[np.ndarray]) -> np.ndarray:
    """Return Γ(t) of centred chains, for each t below half the length of the longest."""
    sums, pairs = np.zeros((2, max(map(len, chains)) // 2))
    for chain in chains:
        lags = min(len(chain), len(sums))
        padded = next_fast_len(len(chain) + lags, real=True)
        sums[:lags] += irfft(np.abs(rfft(chain, padded)) ** 2, padded)[:lags]
        pairs[:lags] += len(chain) - np.arange(lags)
    return sums / pairs


def _tau_int(rho: np.ndarray, count: int) -> float:
    """Return τ_int from the autocorrelation function of so many values, with Wolff's automatic window."""
    windows = np.arange(1, len(rho))
    sums = np.maximum(0.5 + np.cumsum(rho[1:]), 0.5 + np.finfo(float).eps)
    decay_times = WINDOW_PARAMETER / np.log((2 * sums + 1) / (2 * sums - 1))
    # From here on, a wider window would add more noise than it removes bias (eq. 52).
    is_wide_enough = np.exp(-windows / decay_times) < decay_times / np.sqrt(windows * count)
    k = np.argmax(is_wide_enough) if is_wide_enough.any() else -1
    # Subtracting the measured mean has lowered every Γ(t) a little (eq. 49).
    return float(sums[k] * (1 + (2 * windows[k] + 1) / count) / (1 + 1 / count))


def _scatter(chains: Sequence[np.ndarray]) -> float:
    """Return the error from the scatter of the replicas' means, most of which the Γ method's window hides."""
    if len(chains) < 2:
        return 0.0
    means, lengths = np.array([(chain.mean(), len(chain)) for chain in chains]).T
    variance = np.average((means - np.average(means, weights=lengths)) ** 2, weights=lengths)
    return float(np.sqrt(variance / (len(chains) - 1)))


def with_slow_mode(found: Estimate, chains: Sequence[np.ndarray], slow: Sequence[np.ndarray]) -> Estimate:
    """Return `found`, the estimate from `chains`, with its error and τ_int raised to include a slow mode.

    `slow` has each replica's series of a slow quantity, which ends where its chain does. A weak slow mode
    under quick noise lies beyond the Γ method's window, so its size is found by regression on `slow`.
    """
    _, slow_error, slow_tau = estimate(slow)
    if not (slow_error > 0 and found.error > 0 and slow_tau > 2 * found.tau_int):
        return found
    pairs = [np.column_stack([x[-len(s) :], s[-len(x) :]]) for x, s in zip(chains, slow, strict=True)]
    # Over blocks, or the slow quantity's own quick noise would dilute the slope.
    blocks = np.concatenate(blocked(pairs, round(4 * sum(map(len, slow)) / slow_tau)))
    (_, covariance), (_, variance) = np.cov(blocks.T)
    slope = covariance / variance if variance > 0 else 0.0
    rest = estimate([pair @ [1, -slope] for pair in pairs]).error
    # A chain of few such times shows only a part of the mode's range, and of its τ_int.
    slow_error *= np.hypot(1, FEW_TAUS * slow_tau / sum(map(len, slow)))
    error = np.hypot(rest, slope * slow_error) * np.sqrt(sum(map(len, slow)) / sum(map(len, chains)))
    gain = max(1.0, float(error) / found.error)
    return Estimate(found.value, gain * found.error, gain**2 * found.tau_int)


def correlation(a: Sequence[np.ndarray], b: Sequence[np.ndarray]) -> float:
    """Return the correlation coefficient of the means of two quantities measured on the same chains."""
    error_a, error_b = estimate(a).error, estimate(b).error
    if not (error_a > 0 and error_b > 0):
        return 0.0
    plus, minus = (
        estimate([x / error_a + sign * y / error_b for x, y in zip(a, b, strict=True)]).error ** 2
        for sign in (1, -1)
    )
    return (plus - minus) / (plus + minus)


def blocked(replicas: Sequence[np.ndarray], blocks: int = 1000) -> list[np.ndarray]:
    """Return each replica averaged over bins of equal length, with at least `blocks` bins in all.

    Binned data give equally good errors, far more quickly. Series too short to bin keep all their values.
    """
    size = max(1, min(sum(map(len, replicas)) // blocks, min(map(len, replicas)) // 20))
    return [
        chain[len(chain) % size :].reshape(-1, size, *chain.shape[1:]).mean(axis=1, dtype=float)
        for chain in replicas
    ]


def mean_of(
    replicas: Sequence[np.ndarray], source: str = "chain", found: Estimate | None = None
) -> Measurement:
    """Return the mean of a series as a Measurement. `found` is its estimate, if that is known already.

    The error is that of the Γ method. The correlations with other results of this `source` follow from the
    means over the same few blocks of the joined replicas, so they include the scatter between replicas.
    """
    value, error, _ = found or estimate(replicas)
    if not error > 0:
        return Measurement(np.array(value), {source: np.full(BLOCKS, error)} if np.isnan(error) else {})
    joined = np.concatenate(replicas)
    shifts = np.array([np.sum(block - value) for block in np.array_split(joined, BLOCKS)], dtype=float)
    if not np.linalg.norm(shifts) > 0:  # a series whose period divides the blocks
        shifts[0] = 1.0
    return Measurement(np.array(value), {source: error * shifts / np.linalg.norm(shifts)})


def means_of_columns(replicas: Sequence[np.ndarray], source: str = "chain") -> Measurement:
    """Return the mean of each column of series that are given as [trajectory, column]."""
    columns = range(replicas[0].shape[1])
    return Measurement.stack([mean_of([chain[:, k] for chain in replicas], source) for k in columns])


def linearised(
    value: float, gradient: np.ndarray, replicas: Sequence[np.ndarray], source: str = "chain"
) -> Measurement:
    """Return a function of the columns' means, from its value and its gradient (Wolff's eq. 37).

    The Γ method is applied to the function's own fluctuations, so it finds that function's τ_int.
    """
    return replace(mean_of([chain @ gradient for chain in replicas], source), value=np.array(value))
