"""The histogram method: U = −ln P(Φ) / Ω from an unconstrained history (§3.2 of the paper)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chmc_core.analysis.gamma import blocked, estimate, linear_error

WORST_BIN = 0.3  # relative error beyond which the logarithm of a count is neither Gaussian nor unbiased


@dataclass(frozen=True)
class Histogram:
    """U at the bins' centres, zero in the fullest bin, and U′ on the edges between them."""

    centre: np.ndarray
    U: np.ndarray
    U_error: np.ndarray
    edge: np.ndarray
    dU: np.ndarray
    dU_error: np.ndarray
    dU_correlation: np.ndarray  # with the next edge, for reading U′ between two


def histogram(replicas: Sequence[np.ndarray], volume: int, bins: int, even: bool = False) -> Histogram | None:
    """None if no two neighbouring bins are well enough filled. An `even` P is measured at |Φ|."""
    chains = [np.abs(chain) if even else chain for chain in replicas]
    joined = np.concatenate(chains)
    tail = min(0.02, 10 / len(joined))
    low, high = np.quantile(joined, [tail, 1 - tail])
    if not high > low:
        return None
    folded = even and low < (high - low) / bins
    low = 0.0 if folded else low
    width = (high - low) / bins
    edges = low + width * np.arange(-1, bins + 2)  # with a spare bin at each end
    hits = [np.digitize(chain, edges)[:, None] == np.arange(1, bins + 3) for chain in chains]
    counts = blocked(hits)
    if folded:
        for count in counts:
            count[:, 0] = count[:, 1]
    # A bin holds the average of P over its width. Taking off P″ width²/24 leaves P at its centre.
    density = [count[:, 1:-1] - np.diff(count, 2, axis=1) / 24 for count in counts]
    p, error, _ = np.array([estimate([chain[:, k] for chain in density]) for k in range(bins)]).T
    good = (error > 0) & (error < WORST_BIN * p)
    if not np.any(good[1:] & good[:-1]):
        return None
    p = np.where(good, p, np.nan)
    # d ln p_k, as a row of coefficients of the bins
    log_gradient = np.diag(np.where(good, 1 / p, 0))

    def errors(gradients: np.ndarray, values: np.ndarray) -> np.ndarray:
        found = [linear_error(density, gradient) for gradient in gradients]
        return np.where(np.isnan(values), np.nan, found)

    top = np.nanargmax(p)
    U = -np.log(p / p[top]) / volume
    dU, gradient = np.diff(U) / width, -np.diff(log_gradient, axis=0) / (volume * width)
    dU_error = errors(gradient, dU)
    # From the variance of the sum of two neighbours.
    pair = errors(gradient[1:] + gradient[:-1], dU[1:] + dU[:-1]) ** 2
    correlation = (pair - dU_error[1:] ** 2 - dU_error[:-1] ** 2) / (2 * dU_error[1:] * dU_error[:-1])
    return Histogram(
        centre=edges[1:-2] + width / 2,
        U=U,
        U_error=errors((log_gradient - log_gradient[top]) / volume, U),
        edge=edges[2:-2],
        dU=dU,
        dU_error=dU_error,
        dU_correlation=np.r_[np.clip(correlation, -1, 1), np.nan],
    )
