"""A coupling as a smooth function of the temperature, from a column of a table.

A curve is a smoothing spline, which follows the column only as closely as it is rounded. Its abscissa is a
power of T, or ln T for the power 0. scipy is imported on first use, since most campaigns have no table.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Any

# The ends of the table, the power, and FITPACK's knots, coefficients and degree. JSON can hold it.
Curve = tuple[tuple[float, float], int, tuple[float, ...], tuple[float, ...], int]
Column = tuple[float, ...]
HIGHEST_DEGREE = 5
PRECISION = 1e-9  # of a column's largest value, beyond which its digits are not followed
POWERS = 0, 1, -1, 2, -2  # a squared mass is linear in T², and its ratio to g⁴ is linear in 1/T²
SPARE_ROWS = 3  # beyond those that fix a curve, from which on its fit is hardly chance
ROUNDINGS = 24  # random ones, from whose spread the error of the rounding is taken


def ends(curve: Curve) -> tuple[float, float]:
    """Return the lowest and the highest temperature of the table."""
    return curve[0]


def evenly_between(low: float, high: float, count: int) -> list[float]:
    """Return so many temperatures from `low` to `high`."""
    return [min(low + (high - low) * k / (count - 1), high) for k in range(count)]


def value_at(curve: Curve, temperature: float) -> float:
    """Return the coupling at this temperature."""
    from scipy.interpolate import splev

    _, power, knots, coefficients, degree = curve
    if not degree:
        return coefficients[0]
    return float(splev(_abscissa(temperature, power), (knots, coefficients, degree)))


@lru_cache(256)
def curve_of(temperatures: Column, values: Column) -> Curve:
    """Return the simplest curve that the column allows, in any of the `POWERS`. T must ascend."""
    if len(set(values)) == 1:
        return (temperatures[0], temperatures[-1]), 1, (), values[:1], 0
    fits = (_simplest(temperatures, values, power) for power in (POWERS if len(values) > 2 else POWERS[:1]))
    return min(fits, key=lambda fit: (_parameters(fit[0]), fit[1]))[0]


def other_curves(temperatures: Column, values: Column) -> list[tuple[float, Curve]]:
    """Return curves that the column would allow as well, each with a weight.

    The error of a result is the sum in quadrature of its changes, each times that weight.
    """
    import numpy as np

    _, power, knots, _, degree = curve = curve_of(temperatures, values)
    fitted = np.array([value_at(curve, each) for each in temperatures])
    spare, inner = len(values) - _parameters(curve), knots[degree + 1 : -degree - 1]
    is_exact = np.abs(fitted - values).max() <= PRECISION * np.abs(values).max()
    if not degree or (is_exact and spare >= SPARE_ROWS and all(y == float(f"{y:.3g}") for y in values)):
        return []  # such numbers were chosen, and not rounded
    noise = np.random.default_rng(0).normal(size=(ROUNDINGS, len(values))) * _errors(temperatures, values)
    rounded = (
        _fit(temperatures, values, power, degree, fitted + shifts, task=-1, t=inner) for shifts in noise
    )
    found = [(math.sqrt(1 / ROUNDINGS), other) for other, _ in rounded]
    if spare:  # the best fit that is a little freer
        freer = degree if inner else min(degree + 1, HIGHEST_DEGREE)
        found.append((1.0, _fit(temperatures, values, power, freer, values, task=-1, t=inner)[0]))
    if spare < 2:
        found += [(math.sqrt(1 / 2), _simplest(temperatures, values, power + step)[0]) for step in (-2, 2)]
    return found


def _abscissa(temperature: float, power: int) -> float:
    return math.pow(temperature, power) / power if power else math.log(temperature)


def _parameters(curve: Curve) -> int:
    _, _, knots, _, degree = curve
    return len(knots) - degree - 1


def _simplest(temperatures: Column, values: Column, power: int) -> tuple[Curve, float]:
    """Return the polynomial of the lowest degree that the rounding allows, or else a spline, and its χ².

    A polynomial through every row has no χ² of its own, and gets that of the degree below.
    """
    count, chi2 = len(values), math.inf
    allowed = count + 3 * math.sqrt(count)  # which rounding errors hardly ever exceed
    for degree in range(1, HIGHEST_DEGREE + 1):
        below, (curve, chi2) = chi2, _fit(temperatures, values, power, degree, values, task=-1, t=[])
        if degree == count - 1:
            return curve, below
        if chi2 <= allowed:
            return curve, chi2
    return _fit(temperatures, values, power, HIGHEST_DEGREE, values, s=allowed)


def _fit(
    temperatures: Column, values: Column, power: int, degree: int, target: Any, **keys: Any
) -> tuple[Curve, float]:
    """Fit a spline to the `target`, with the errors of the `values`. The `keys` are those of `splrep`."""
    from scipy.interpolate import splrep

    x = [_abscissa(each, power) for each in temperatures]
    weights = [1 / error for error in _errors(temperatures, values)]
    (knots, coefficients, _), chi2, *_ = splrep(x, target, weights, k=degree, full_output=True, **keys)
    table_ends = temperatures[0], temperatures[-1]
    return (table_ends, power, tuple(knots.tolist()), tuple(coefficients.tolist()), degree), float(chi2)


@lru_cache(64)
def _errors(temperatures: Column, values: Column) -> list[float]:
    """Return the error of each value, from its own rounding and from that of its temperature."""
    floor, errors = PRECISION * max(map(abs, values)), _rounding(values)
    steps = [high - low for low, high in pairwise(temperatures)]
    is_chosen = max(steps) < (1 + 1e-6) * min(steps) or all(float(f"{T:.3g}") == T for T in temperatures)
    slope = 0.0 if is_chosen else (max(values) - min(values)) / sum(steps)
    return [
        math.hypot(own, slope * of_T, floor)
        for own, of_T in zip(errors, _rounding(temperatures), strict=True)
    ]


def _rounding(values: Sequence[float]) -> list[float]:
    """Return each value's error, if the column has a fixed number of decimals or of significant digits."""
    numbers = [Decimal(repr(value)).normalize() for value in values]
    last_place = min(min(int(number.as_tuple().exponent) for number in numbers), 0)
    digits = max(len(number.as_tuple().digits) for number in numbers)
    places = (
        max(last_place, min(number.adjusted() - digits + 1, 0) if number else last_place)
        for number in numbers
    )
    return [10.0**place / math.sqrt(12) for place in places]
