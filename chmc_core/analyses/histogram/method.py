"""The histogram method: U = −ln P(Φ) / Ω from an unconstrained history (§3.2 of the paper)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chmc_core.analyses.scan_data import ScanData
from chmc_core.statistics.gamma import blocked, linearised, means_of_columns
from chmc_core.statistics.measurement import Measurement, propagate

WORST_BIN = 0.3  # relative error beyond which the logarithm of a count is neither Gaussian nor unbiased


@dataclass(frozen=True)
class Histogram:
    """U at the bins' centres, zero in the fullest bin, and U′ on the edges between them."""

    centre: np.ndarray
    U: Measurement
    edge: np.ndarray
    dU: Measurement
    dU_correlation: np.ndarray  # with the next edge, for reading U′ between two


def add_histograms(data: ScanData) -> None:
    """Add U and U′ from the histogram of each field that a free run records (rule `make_histograms`)."""
    options = data.options
    for point in data.points():
        records = [history.recorded() for history in point.histories()]
        for field in point.run.theory.histogrammed:
            name = field.name
            found = histogram(
                [columns[name] for columns in records], point.run.volume, options.bins, field.even
            )
            if found:
                point.add(f"bin_{name}", found.centre, ("bin",))
                point.add(f"U_hist_{name}", found.U, ("bin",), correlations=False)
                point.add(f"edge_{name}", found.edge, ("edge",))
                point.add(f"dU_hist_{name}", found.dU, ("edge",), correlations=False)
                point.add(f"dU_hist_{name}_correlation", found.dU_correlation, ("edge",))
            elif not (options.transitions or options.reweight):  # whose short runs are not meant for it
                point.note(f"too few independent samples for a histogram of {name}")


def histogram(replicas: Sequence[np.ndarray], volume: int, bins: int, even: bool = False) -> Histogram | None:
    """Return U and U′ from the histogram of a field, given its series in each replica.

    With `even`, P(Φ) is symmetric and |Φ| is binned. Return None if no two neighbouring bins are well enough
    filled.
    """
    chains = [np.abs(chain) if even else chain for chain in replicas]
    joined = np.concatenate(chains)
    tail = min(0.02, 10 / len(joined))
    low, high = np.quantile(joined, [tail, 1 - tail])
    if not high > low:
        return None
    folded = even and low < (high - low) / bins
    low = 0.0 if folded else low
    width = (high - low) / bins
    edges = low + width * np.arange(bins + 1)
    counts = blocked([np.digitize(chain, edges)[:, None] == np.arange(1, bins + 1) for chain in chains])
    shares = means_of_columns(counts)
    p, error = shares.value, shares.error
    good = (error > 0) & (error < WORST_BIN * p)
    if not np.any(good[1:] & good[:-1]):
        return None
    p, error = np.where(good, p, np.nan), np.where(good, error, 1.0)
    top = np.nanargmin(_action(p, folded))

    def results(p: np.ndarray) -> np.ndarray:
        U = _action(p, folded) / volume
        dU = np.diff(U) / width
        # A difference quotient exceeds U′ by U‴ width²/24, which shows when P is skewed.
        dU[1:-1] -= np.nan_to_num(np.diff(dU, 2)) / 24
        return np.r_[U - U[top], dU, dU[1:] + dU[:-1]]

    shares = Measurement.independent(p, error, "bin")
    roughly = propagate(results, shares)
    gradients = np.nan_to_num(roughly.response_to(shares))
    found = Measurement.stack(
        [linearised(*each, counts) for each in zip(roughly.value, gradients, strict=True)]
    )
    U, dU, sum_of_two = found[:bins], found[bins : 2 * bins - 1], found[2 * bins - 1 :]
    first, second = dU.error[:-1], dU.error[1:]
    correlation = (sum_of_two.error**2 - first**2 - second**2) / (2 * first * second)
    return Histogram(edges[:-1] + width / 2, U, edges[1:-1], dU, np.r_[correlation.clip(-1, 1), np.nan])


def _action(p: np.ndarray, folded: bool) -> np.ndarray:
    """Return −ln P at the centres of the bins, from the averages `p` of P over the bins.

    A bin with no usable neighbour gets NaN. `folded` means that P is even and the bins start at Φ = 0.
    """
    rise = np.r_[0.0 if folded else np.nan, np.diff(np.log(p)), np.nan]
    bend = np.diff(rise)
    known = np.flatnonzero(np.isfinite(bend))
    bend = np.interp(np.arange(len(p)), known, bend[known]) if len(known) else np.zeros(len(p))
    slope = np.where(np.isnan(rise[:-1]), rise[1:] - bend / 2, rise[:-1] + bend / 2)
    # Over one bin, exp(slope x + bend x²/2) averages to sinh(slope/2) / (slope/2) × exp(bend/24).
    half = np.abs(slope) / 2 + 1e-12
    return np.log(np.sinh(half) / half) + bend / 24 - np.log(p)
