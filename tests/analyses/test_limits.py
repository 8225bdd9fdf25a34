"""Extrapolations: their errors allow for the curvature that the points cannot exclude."""

import numpy as np
import pytest

from chmc_core.analyses.limits import Limit
from chmc_core.analyses.limits.extrapolate import extrapolate
from chmc_core.statistics.measurement import Measurement
from tests import synthetic

WIDTHS = np.array([6.0, 8, 10, 12])
INVERSE_VOLUME = (6 / WIDTHS) ** 2


def limit(x, values, error, widths=None):
    return extrapolate(x, Measurement.independent(values, error, "points"), np.zeros(1), widths).fit.judged()[
        0
    ]


def test_the_statistical_error_of_a_straight_line_covers(assert_calibrated):
    rng, x = np.random.default_rng(21), np.array([0.01, 0.03, 0.06, 0.1]) ** 2
    error = np.array([1, 2, 1, 3]) * 1e-3
    limits = [limit(x, rng.normal(0.3 - 2 * x, error), error) for _ in range(300)]
    assert_calibrated([(each.value - 0.3) / each.error for each in limits])


@pytest.mark.parametrize(
    ("coarse", "errors", "fine"),
    [
        ([0.0291, 0.0255, 0.0235], [7e-4, 4e-4, 3e-4], [0.0231, 0.0218]),
        ([1.88, 1.76, 1.69], [0.02, 0.03, 0.07], [1.45, 1.44]),
    ],
    ids=["y_c", "jump"],
)
def test_three_coarse_spacings_allow_for_the_finer_ones(coarse, errors, fine):
    """The electroweak theory at x = 0.036 lies on a line at β = 4, 6 and 8, and leaves it at 12 and 16."""
    data = Measurement.independent(coarse, errors, "spacings")
    band = extrapolate(1 / np.array([4, 6, 8]), data, 1 / np.array([12, 16])).fit.result
    assert np.all(np.abs(band.value - fine) < 2 * band.total_error)
    parabola = (
        np.vander(1 / np.array([12, 16]), 3) @ np.linalg.inv(np.vander(1 / np.array([4, 6, 8]), 3)) @ data
    )
    assert np.all(band.total_error < parabola.error)


def test_precise_points_show_their_curvature():
    x = np.array([0.1, 0.2, 0.3]) ** 2
    found = limit(x, 0.3 - 2 * x + 5 * x**2, 1e-4)
    assert abs(found.value - 0.3) < found.total_error < 0.003


def test_two_points_give_an_error_as_large_as_the_way_left_and_one_gives_nothing():
    found = limit(INVERSE_VOLUME[:2], 1 + 5 * INVERSE_VOLUME[:2], 1e-3)
    assert found.value == pytest.approx(1) and 1 < found.systematic / (5 * INVERSE_VOLUME[1]) < 5
    assert np.isnan(limit(INVERSE_VOLUME[:1], [1.0], 1e-3).value)


@pytest.mark.parametrize(
    ("departure", "widths"),
    [
        (0 * WIDTHS, None),
        (0.15 * INVERSE_VOLUME, None),
        (-0.13 * np.exp(-0.8 * (WIDTHS - 6)), None),
        (-0.13 * np.exp(-0.8 * (WIDTHS - 6)), WIDTHS),
        (0.15 * INVERSE_VOLUME, WIDTHS),
    ],
    ids=["none", "linear", "exponential as a series", "exponential", "linear as an exponential"],
)
def test_the_error_covers_and_is_steady_from_seed_to_seed(departure, widths):
    rng = np.random.default_rng(5)
    limits = [limit(INVERSE_VOLUME, rng.normal(1 + departure, 0.01), 0.01, widths) for _ in range(30)]
    pulls = [(each.value - 1) / each.total_error for each in limits]
    systematics = np.array([each.systematic for each in limits])
    assert 0.4 < np.sqrt(np.mean(np.square(pulls))) < 1.3
    assert systematics.std() < 0.3 * systematics.mean()


def test_a_jump_converges_exponentially_unless_another_form_is_asked_for():
    names = "jump", "continuum_jump", "jump_h2", "phi0", {"quantity": "jump", "against": "1/L^2"}
    forms = [Limit.model_validate(name).form for name in names]
    assert forms == ["exponential"] * 3 + ["power"] * 2
    values = 1 - 0.13 * np.exp(-0.8 * (WIDTHS - 6))
    series, exponential = (limit(INVERSE_VOLUME, values, 1e-3, widths) for widths in (None, WIDTHS))
    assert abs(exponential.value - 1) < exponential.total_error < series.total_error / 3


def test_stuck_chains_are_left_out_of_the_limit():
    keys = {
        "model": "abelian",
        "constraint": "rho",
        "lattice": [2, 2, 2, 2],
        "phi": 1,
        "step_size": [0.1, 0.5],
    }
    keys |= {"couplings": {"beta": 1, "kappa": 0.1, "lambda": 0.3}}
    columns = {"dU": 1.0, "dU_err": 0.1, "dU_lambda": [1.0, 7.0]}
    assert np.isnan(synthetic.analysed(keys, columns | {"dU_lambda_err": [0.1, 0.0]})["dU_lambda_limit"])
    assert np.isfinite(synthetic.analysed(keys, columns | {"dU_lambda_err": 0.1})["dU_lambda_limit"])
