import numpy as np
import pyerrors
import pytest

from chmc_core.statistics.gamma import blocked, correlation, estimate, linearised


def test_errors_cover_with_autocorrelation_and_replicas(noise, assert_calibrated):
    rng = np.random.default_rng(1)
    found = [estimate([3 + noise(rng, n, 5) for n in (1500, 2500)]) for _ in range(500)]
    assert_calibrated([(e.value - 3) / e.error for e in found])
    assert np.mean([e.tau_int for e in found]) == pytest.approx(5, rel=0.05)


@pytest.mark.parametrize("lengths", [(5,), (6,), (37,), (4000,), (300, 20, 1001)])
@pytest.mark.parametrize("tau", [0.5, 3, 200])
def test_the_gamma_method_is_that_of_pyerrors(lengths, tau, noise):
    rng = np.random.default_rng(8)
    # With equal means, since pyerrors centres each replica on its own.
    chains = [(x := noise(rng, n, tau)) - x.mean() for n in lengths]
    other = pyerrors.Obs(chains, [f"chain|{i}" for i in range(len(chains))])
    other.gamma_method(S=2.0)
    assert estimate(chains)[1:] == pytest.approx((other.dvalue, other.e_tauint["chain"]), rel=1e-9)


def test_replicas_that_disagree_widen_the_error(noise):
    a, b = noise(np.random.default_rng(2), (1000, 2), 0.5).T
    assert estimate([a, b + 1]).error > 5 * estimate([a, b]).error


@pytest.mark.parametrize("sigmas", [3, 4, 4.6])
@pytest.mark.parametrize("tau", [0.5, 4])
def test_the_scatter_of_replicas_enters_the_error(sigmas, tau, noise):
    a, b = (x - x.mean() for x in noise(np.random.default_rng(6), (10_000, 2), tau).T)
    offset = sigmas * np.sqrt(2 * 2 * tau / 10_000)
    assert estimate([a, b + offset]).error == pytest.approx(offset / 2)
    assert estimate([a, b]).error == pytest.approx(offset / 2 / sigmas, rel=0.1)


def test_errors_follow_a_scatter_between_many_replicas(assert_calibrated):
    rng = np.random.default_rng(7)
    found = [estimate(list(rng.normal(rng.normal(0, 0.15, (20, 1)), 1, (20, 400)))) for _ in range(150)]
    assert_calibrated([e.value / e.error for e in found])


def test_scale_and_offset_do_not_matter(noise):
    x = noise(np.random.default_rng(3), 500, 2)
    assert estimate([1 + 1e-9 * x]).error == pytest.approx(1e-9 * estimate([x]).error, rel=1e-5)


def test_histories_without_an_error():
    assert estimate([np.full(50, 0.1)]) == (0.1, 0, 0.5)
    assert estimate([np.arange(3.0)]).value == 1
    assert np.isnan(estimate([np.arange(3.0)]).error)
    assert np.isnan(estimate([np.r_[np.ones(20), np.inf]]).value)


def test_blocking_keeps_the_error(noise):
    x = noise(np.random.default_rng(4), (100_000, 2), 8)
    exact = np.sqrt(2 * 8 * (1 + 4) / len(x))
    assert len(blocked([x])[0]) == 1000
    assert linearised(0, np.array([1, -2]), blocked([x])).error == pytest.approx(exact, rel=0.15)


def test_correlation(noise):
    a, b = noise(np.random.default_rng(5), (50_000, 2), 2).T
    assert correlation([a], [5 * (0.6 * a + 0.8 * b)]) == pytest.approx(0.6, abs=0.05)
