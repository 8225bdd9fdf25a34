"""The curve through U′ where steep walls stand beside a nearly flat stretch."""

import numpy as np
import pytest
from scipy.integrate import quad

from chmc_core.analyses.potential.curve import integrate
from chmc_core.analyses.potential.slope import Slope
from chmc_core.statistics.smoothing import Smoother
from chmc_core.statistics.steps import step_heights
from chmc_core.theories import THEORIES

BETWEEN_THE_WELLS = [3, 3.3, 3.6, 4, 4.6, 5.5, 7, 9, 12, 15, 18, 22, 27, 33]


def slope(phi):
    """Like that of a strong electroweak transition."""
    inner_wall, outer_wall = 0.15 * np.logaddexp(0, (3.05 - phi) / 0.15), 4 * np.logaddexp(0, (phi - 20) / 4)
    return -0.09 * inner_wall**2 + 0.0026 * np.exp(-phi / 6) - 0.00035 + 2.5e-5 * outer_wall**1.25


def rise_across_the_stretch(phi, rng):
    """How far U(22) − U(3.6) is from the truth, its error and its systematic."""
    phi = np.sort(phi)
    error = 0.006 * phi**-1.7
    measured = Slope.of(THEORIES["abelian"].constraint("phi2"), phi, rng.normal(slope(phi), error), error)
    curve = integrate(Smoother(measured.points), 3.6)
    value, *errors = (
        np.interp(22, curve.phi, part) for part in (curve.U.value, curve.U.error, curve.U.systematic)
    )
    return value - quad(slope, 3.6, 22)[0], *errors


@pytest.mark.parametrize("walls", [[], [2.6, 2.8, 40, 48], [1.5, 2, 2.3, 2.6, 2.8, 40, 48, 60]], ids=len)
def test_points_on_the_walls_do_not_blur_the_stretch(walls):
    rng = np.random.default_rng(1)
    trials = [rise_across_the_stretch(BETWEEN_THE_WELLS + walls, rng) for _ in range(12)]
    miss, error, systematic = np.sqrt(np.mean(np.square(trials), axis=0))
    assert systematic < error / 2 and miss < 1.5 * error


def test_an_origin_that_misses_a_node_by_rounding_leaves_no_empty_piece():
    phi = np.array(BETWEEN_THE_WELLS, dtype=float)
    measured = Slope.of(THEORIES["abelian"].constraint("phi2"), phi, slope(phi), 0.006 * phi**-1.7)
    curve = integrate(Smoother(measured.points), np.nextafter(3.6, 4))
    assert np.diff(curve.phi).min() > 1e-3 and np.interp(3.6, curve.phi, curve.U.value) == 0


@pytest.mark.parametrize(
    "feature",
    [lambda x: -0.3 * np.tanh(x / 0.004), lambda x: 0.3 * np.tanh(x / 0.02), lambda x: np.abs(x)],
    ids=["drop", "rise", "kink"],
)
def test_a_feature_as_narrow_as_the_grid_is_in_the_error(feature):
    rng, phi, pulls = np.random.default_rng(2), np.linspace(1, 2, 13), []
    for place in np.linspace(1.3, 1.7, 14):
        dU = rng.normal(np.sin(2 * phi) + feature(phi - place), 1e-4)
        measured = Slope.of(THEORIES["abelian"].constraint("phi2"), phi, dU, np.full(13, 1e-4))
        rise = integrate(Smoother(measured.points), 1.0).U[-1]
        exact = quad(lambda x, place: np.sin(2 * x) + feature(x - place), 1, 2, (place,), points=[place])[0]
        pulls.append((rise.value - exact) / rise.total_error)
    assert 0.3 < np.sqrt(np.mean(np.square(pulls))) < 1.3


def test_noise_between_two_close_points_is_no_step_beside_them():
    x = np.r_[np.linspace(1, 2, 7), 1.5001]
    x.sort()
    y, noise = np.sin(x), np.full(len(x), 0.01)
    assert not step_heights(x, y + 0.04 * (x == 1.5001), noise)[[2, 4]].any()
    assert step_heights(x, y + (x > 1.5), noise)[3] == pytest.approx(1, abs=0.01)
