"""The average of a result over several models or ranges of a fit (Jay and Neil, arXiv:2008.01069)."""

from collections.abc import Sequence

import numpy as np

from chmc_core.statistics.measurement import Measurement


def model_average(results: Sequence[Measurement], log_weights: np.ndarray) -> Measurement:
    """Return the weighted mean of the results that several models give from the same data.

    Its total variance is the mean of theirs, plus that of their values. What exceeds the noise of the mean
    itself is the systematic error of the choice.
    """
    weights = np.exp(log_weights - np.max(log_weights))
    weights, stacked = weights / weights.sum(), Measurement.stack(results)
    mean = weights @ stacked
    variance = weights @ (stacked.total_error**2 + (stacked.value - mean.value) ** 2)
    return mean.with_systematic_of_at_least(np.sqrt(np.maximum(variance - mean.error**2, 0.0)))
