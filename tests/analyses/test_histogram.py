import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from chmc_core.analyses.histogram.method import histogram

VOLUME, SHAPE = 50, 40


@pytest.mark.slow
def test_potential_and_slope_are_unbiased_and_cover(noise, assert_calibrated):
    # A skewed P with autocorrelation: Φ is Gamma distributed, so Ω U = 40 Φ − 39 ln Φ.
    rng, pulls = np.random.default_rng(9), []
    normal = np.linspace(-6, 6, 6001)
    quantiles = stats.gamma.ppf(ndtr(normal), SHAPE) / SHAPE
    for _ in range(250):
        found = histogram([np.interp(noise(rng, 10_000, 4), normal, quantiles) for _ in range(2)], VOLUME, 10)
        dU = (SHAPE - (SHAPE - 1) / found.edge) / VOLUME
        U = (SHAPE * found.centre - (SHAPE - 1) * np.log(found.centre)) / VOLUME
        U, k = U - U[np.nanargmin(found.U.value)], [1, 3, 6]
        middle = (found.dU.value - dU)[4:6].sum() / np.sqrt(
            np.sum(found.dU.error[4:6] ** 2) + 2 * found.dU_correlation[4] * found.dU.error[4:6].prod()
        )
        pulls.append(
            [*((found.dU.value - dU) / found.dU.error)[k], (found.U.value - U)[6] / found.U.error[6], middle]
        )
    assert_calibrated(pulls)


def test_wide_bins_do_not_flatten_the_slope():
    # Noise-free quantiles. Plain bin counts would be off by width²/12 = 3%.
    x = np.random.default_rng(10).permutation(stats.norm.ppf((np.arange(400_000) + 0.5) / 400_000))
    found = histogram([x], 1, 14)
    assert found.dU.value[2:-2] == pytest.approx(found.edge[2:-2], rel=0.005, abs=1e-3)


@pytest.mark.parametrize("centre", [1, 8])
def test_an_even_distribution_is_folded(centre):
    rng = np.random.default_rng(11)
    x = rng.normal(centre, 1, 200_000) * rng.choice([-1, 1], 200_000, p=[0.3, 0.7])
    found = histogram([x], 1, 12, even=True)
    pulls = (found.dU.value - found.edge + centre * np.tanh(centre * found.edge)) / found.dU.error
    assert np.isfinite(pulls).sum() >= 10
    assert np.nanmax(np.abs(pulls)) < 3.5


def test_too_few_samples_give_no_histogram():
    assert histogram([np.random.default_rng(12).normal(size=20)], 16, 14) is None
    assert histogram([np.ones(1000)], 16, 14) is None
