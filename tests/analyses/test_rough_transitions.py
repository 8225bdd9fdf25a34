"""The rough place of a transition, from free runs along a coupling."""

import numpy as np

from chmc_core.analyses.transitions.locate import find_transition

X = np.linspace(1, 2, 11)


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
