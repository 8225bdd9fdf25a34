"""Expressions give what arithmetic gives, and can do nothing else."""

import math
import random

import pytest

from chmc_core.expressions import Expression


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-a^2", -4),
        ("a^3^2", 512),
        ("1 + a**-1 * 3", 2.5),
        ("lambda / 1e-1 - (a - 1)", 4),
        ("sqrt(8 * a) + log(exp(pi))", 4 + math.pi),
    ],
)
def test_the_usual_rules_hold(text, value):
    assert Expression(text).evaluate({"a": 2.0, "lambda": 0.5}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        *("", "a +", "(a", "2a", "2 a", "a // 2", "a % 2", "a.real", "a[0]", "a if a else 1", "1j", "1e999"),
        *("__import__('os')", "open(a)", "sqrt", "sqrt(a, a)", "sqrt(*a)", "a(2)", "()", "..."),
        pytest.param("(" * 900 + "a" + ")" * 900, id="deep"),
        pytest.param("+".join("a" * 900), id="long"),
    ],
)
def test_anything_else_is_refused_with_advice(text):
    with pytest.raises(ValueError, match="; "):
        Expression(text)


def test_a_tower_of_powers_is_not_computed():
    with pytest.raises(OverflowError):
        Expression("9^9^9^9").evaluate({})


def test_random_text_is_refused_or_evaluates():
    rng, accepted = random.Random(1), 0
    pieces = ["a", "2", "0", ".5", "e", "+", "-", "*", "/", "^", "(", ")", " ", "log(", "pi", "_", "é"]
    for _ in range(5000):
        try:
            expression = Expression("".join(rng.choices(pieces, k=rng.randint(1, 7))))
            value = expression.evaluate(dict.fromkeys(expression.names, 1.5))
        except (ValueError, ArithmeticError):
            continue
        accepted += 1
        assert isinstance(value, float)
    assert accepted > 300
