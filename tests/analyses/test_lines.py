"""Analyses along an axis other than Φ."""

import numpy as np

from chmc_core.analyses.limits.extrapolate import extrapolate as extrapolate_linearly
from chmc_core.analyses.transitions.locate import find_transition
from chmc_core.statistics.measurement import Measurement
from tests import synthetic

X = np.linspace(1, 2, 11)


def extrapolate(h, values, error):
    return extrapolate_linearly(
        h**2, Measurement.independent(values, error, "h"), leave_one_out=False
    ).result[0]


def test_the_limit_of_small_steps_is_unbiased_and_covers(assert_calibrated):
    rng, h, error = (
        np.random.default_rng(21),
        np.array([0.01, 0.03, 0.06, 0.1]),
        np.array([1, 2, 1, 3]) * 1e-3,
    )
    fits = [extrapolate(h, rng.normal(0.3 - 2 * h**2, error), error) for _ in range(500)]
    assert_calibrated([(fit.value - 0.3) / fit.error for fit in fits])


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


def test_hysteresis_spans_both_jumps():
    value = np.array([0.1 * X + (X > 1.35), 0.1 * X + (X > 1.65)])
    assert np.allclose(find_transition(X, value, np.full(value.shape, 0.01)), (1.3, 1.7, True))


def test_a_crossover_is_found_at_its_steepest_step():
    value = np.tanh(5 * (X - 1.55)) * np.ones((2, 1))
    assert np.allclose(find_transition(X, value, np.full(value.shape, 0.005)), (1.5, 1.6, False))


def test_a_smooth_or_flat_line_has_no_transition():
    rng = np.random.default_rng(22)
    lines = [rng.normal(curve, 0.01, (2, len(X))) for curve in (X**3, 0 * X) for _ in range(50)]
    assert sum(find_transition(X, value, np.full(value.shape, 0.01)) is not None for value in lines) <= 2


def test_the_limit_of_small_steps_counts_the_next_order():
    h, error = np.array([0.1, 0.2, 0.3]), np.full(3, 1e-4)
    fit = extrapolate(h, 0.3 - 2 * h**2 + 5 * h**4, error)
    assert 10 * fit.error < abs(fit.value - 0.3) < 1.01 * fit.systematic
