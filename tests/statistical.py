"""Fixtures of the statistical tests."""

import numpy as np
import pytest
from scipy.signal import lfilter


@pytest.fixture
def noise():
    """Stationary AR(1) noise of unit variance along the first axis, with a known τ_int."""

    def draw(rng, shape, tau):
        a, shape = (2 * tau - 1) / (2 * tau + 1), np.atleast_1d(shape)
        white = rng.standard_normal(shape)
        white[1:] *= np.sqrt(1 - a**2)
        return lfilter([1], [1, -a], white, axis=0)

    return draw


@pytest.fixture
def assert_calibrated():
    """Pulls of independent trials (the rows) have mean 0 and cover 68%, each within 3.5 of its own σ."""

    def check(pulls):
        pulls = np.asarray(pulls, dtype=float).reshape(len(pulls), -1)
        n = len(pulls)
        assert np.isfinite(pulls).all()
        assert np.abs(pulls.mean(axis=0)).max() < 3.5 / np.sqrt(n)
        assert np.abs((np.abs(pulls) < 1).mean(axis=0) - 0.683).max() < 3.5 * np.sqrt(0.683 * 0.317 / n)
        assert np.abs(pulls.std(axis=0) - 1).max() < 3.5 / np.sqrt(2 * n) + 0.03  # the errors' own noise
        print(f"\nmean {pulls.mean(axis=0).round(2)}, coverage {(np.abs(pulls) < 1).mean(axis=0).round(2)}")

    return check
