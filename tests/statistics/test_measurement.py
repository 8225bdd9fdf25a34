"""The result type, against explicit covariance matrices and against sampling."""

from functools import partial

import numpy as np
import pytest
import xarray as xr

from chmc_core.statistics.correlations import Correlations
from chmc_core.statistics.fits import linear_fit, nonlinear_fit
from chmc_core.statistics.gamma import estimate, mean_of
from chmc_core.statistics.measurement import Measurement, propagate


def correlated(rng, count):
    """Positive values that share two sources of noise, and their covariance."""
    noise = {source: 0.01 * rng.normal(size=(count, 3)) for source in "ab"}
    return Measurement(rng.uniform(1, 2, count), noise), sum(x @ x.T for x in noise.values())


@pytest.mark.parametrize("seed", range(5))
def test_arithmetic_and_numerical_derivatives_have_the_scatter_of_samples(seed):
    def function(x):
        return (2 - x[0]) * x[1] ** 1.5 / x[2] + 3 / (x[0] + x[1]) - x[2]

    rng = np.random.default_rng(seed)
    x, covariance = correlated(rng, 3)
    samples = function(rng.multivariate_normal(x.value, covariance, 40_000).T)
    assert function(x).value == pytest.approx(function(x.value))
    assert function(x).error == pytest.approx(samples.std(), rel=0.02)
    assert propagate(function, x).error == pytest.approx(function(x).error, rel=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_linear_combinations_and_fits_follow_the_covariance(seed):
    rng = np.random.default_rng(seed)
    (x, covariance), matrix = correlated(rng, 5), rng.normal(size=(2, 5))
    assert (matrix @ x).error ** 2 == pytest.approx(np.diag(matrix @ covariance @ matrix.T))
    assert (Measurement.stack(list(x)) - x).error == pytest.approx(0)

    design, data = matrix.T, Measurement.independent(x.value, x.error, "data")
    expected = np.linalg.inv(design.T @ (design / x.error[:, None] ** 2))
    assert linear_fit(design, data).result.error ** 2 == pytest.approx(np.diag(expected))


def test_systematics_add_in_quadrature_and_an_unknown_one_stays_unknown():
    a, b = Measurement.independent([1.0, 2.0], 0.1, "pair")
    assert not (a + b).has_systematic
    assert (a.with_systematic(0.3) - 2 * b.with_systematic(0.2)).systematic == pytest.approx(0.5)
    assert np.isnan((2 * a.with_systematic(np.nan)).systematic)
    assert np.isnan((a + Measurement.missing()).error)


def test_a_systematic_cancels_in_a_ratio_and_adds_up_in_a_sum():
    pair = Measurement.independent([2.0, 4.0], 0.1, "pair").with_systematic([0.1, 0.2])
    assert (pair[1] / pair[0]).systematic == pytest.approx(0, abs=1e-12)
    assert (pair[0] + pair[1]).systematic == pytest.approx(0.3)
    assert propagate(np.sum, pair).systematic == pytest.approx(0.3)


def test_means_of_one_chain_are_correlated_and_those_of_two_are_not(noise):
    x, y = noise(np.random.default_rng(1), (20_000, 2), 4).T
    first, second = mean_of([x], "one"), mean_of([x + 0.1 * y], "one")
    assert first.error == pytest.approx(estimate([x]).error)
    assert (second - first).error == pytest.approx(0.1 * estimate([y]).error, rel=0.4)
    assert (mean_of([x], "another") - first).error == pytest.approx(np.sqrt(2) * first.error)


def test_correlations_survive_in_a_dataset():
    rng, written, read = np.random.default_rng(2), Correlations(), Correlations()
    (x, covariance), matrix = correlated(rng, 4), rng.normal(size=(3, 4))
    written.add("x", (), x)
    written.add("x", (), Measurement.independent(np.ones(4), 1e-9, "a source of another width"))
    read.load_from(written.store_in(xr.Dataset({"x": ("phi", x.value)})))
    again = Measurement(x.value, read.noise("x", [(i,) for i in range(4)], 4))
    assert (matrix @ again).error ** 2 == pytest.approx(np.diag(matrix @ covariance @ matrix.T), rel=1e-3)


def test_a_nonlinear_fit_carries_the_correlations_of_its_data_and_of_what_is_given():
    x, (scale, offset) = np.linspace(0, 2, 8), Measurement.independent([1.0, 0.0], [0.05, 0.02], "shared")
    data = scale * Measurement.independent(3 * np.exp(-0.7 * x), 1e-6, "own") + offset

    def model(size, rate, offset):
        return size * np.exp(-rate * x) + offset

    size, rate = nonlinear_fit(model, data, {"size": 1, "rate": 1}, given={"offset": offset}).result
    assert (size.value, rate.value, size.error) == pytest.approx((3, 0.7, 0.15), rel=1e-4)
    assert rate.error < 1e-5 > (size / scale).error
    bounded = nonlinear_fit(
        partial(model, offset=0), data, {"size": 1, "rate": 0.3}, bounds={"rate": (0, 0.5)}
    )
    assert np.isnan(bounded.result.value).all()
