"""A column of a table as a curve, whose errors cover its interpolation and its rounding."""

import numpy as np
import pytest

from chmc_core.theories.running import curve_of, other_curves, value_at


def mass(T):
    return 0.56 * (1 - (100 / T) ** 2)


def errors_and_misses(function, temperatures, decimals, T):
    """Of the value and of the slope at T."""
    temperatures = tuple(float(f"{each:.10g}") for each in sorted(temperatures))
    column = tuple(round(float(function(each)), decimals) for each in temperatures)

    def both(f):
        return np.array([f(T), (f(T + 0.01) - f(T - 0.01)) / 0.02])

    found = both(lambda x: value_at(curve_of(temperatures, column), x))
    others = other_curves(temperatures, column)
    shifts = [weight * (both(lambda x, curve=curve: value_at(curve, x)) - found) for weight, curve in others]
    return np.linalg.norm(np.reshape(shifts, (-1, 2)), axis=0), np.abs(found - both(function))


@pytest.mark.parametrize(
    ("temperatures", "decimals", "largest_error_of_slope"),
    [
        ([60, 90, 120, 150], 6, 0.1),
        ([90, 120], 6, 0.1),
        (np.arange(100, 115, 0.05), 3, 0.01),
        ([*range(90, 121, 3), 106.94, 106.941], 4, 0.01),
        (np.geomspace(20, 2000, 60), 12, 1e-4),
    ],
)
def test_coarse_and_rounded_tables_are_right_within_their_errors(
    temperatures, decimals, largest_error_of_slope
):
    errors, misses = errors_and_misses(mass, temperatures, decimals, 106.9)
    assert (misses < 2.5 * errors + 1e-9).all() and errors[1] < largest_error_of_slope * 0.0092


def test_the_errors_of_random_tables_are_honest():
    rng, pulls = np.random.default_rng(1), []
    for _ in range(150):
        square, logarithm, constant = rng.normal(size=3)
        power, rows, width = rng.choice([-2, -1, 1.5, 2]), rng.choice([3, 4, 6, 12, 50]), rng.uniform(5, 50)

        def column(T, c=(square, logarithm, constant), power=power):
            return (T / 100) ** power * (c[0] + 0.1 * c[1] * np.log(T / 100)) + c[2]

        temperatures, T = np.linspace(100 - width, 100 + width, rows), 100 + width * rng.uniform(-0.9, 0.9)
        errors, misses = errors_and_misses(column, temperatures, rng.integers(4, 9), T)
        pulls.append(misses / (errors + 1e-9))
    assert (np.sqrt(np.mean(np.square(pulls), axis=0)) < 1.25).all() and np.max(pulls) < 4


def test_a_column_that_is_exactly_linear_has_no_error():
    errors, misses = errors_and_misses(lambda T: T / 10, [80, 90, 100, 110, 120], 3, 104)
    assert not errors.any() and misses.max() < 1e-9
