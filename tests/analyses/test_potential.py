import numpy as np
import pytest
from scipy.optimize import brentq

from chmc_core.analyses.potential.curve import integrate as integrate_smoothed
from chmc_core.analyses.potential.minima import find_minima
from chmc_core.analyses.potential.slope import Slope as DeclaredSlope
from chmc_core.statistics.gamma import estimate
from chmc_core.statistics.smoothing import Smoother
from chmc_core.theories import THEORIES

CONSTRAINTS = {spec.name: spec for model in ("abelian", "torus") for spec in THEORIES[model].constraints}


def Slope(constraint, *data, **more):
    return DeclaredSlope.of(CONSTRAINTS[constraint], *data, **more)


def integrate(slope, origin=None):
    return integrate_smoothed(Smoother(slope.points), origin)


# Each has its constraint's logarithms at the ends, and a term that no polynomial follows exactly.
POTENTIALS = {
    "phi2": lambda x: x - np.log(x) + 0.2 * np.exp(-x),
    "rho": lambda x: x**2 - 2 * np.log(x) + 0.3 * np.sin(2 * x),
    "polyakov": lambda x: -1.5 * np.log(1 - x**2) + np.cos(2.2 * x),
    "polyakov2": lambda x: -0.5 * np.log(x) - 1.5 * np.log(1 - x) + 0.2 * np.sin(3 * x),
}
GRIDS = {
    "phi2": [0.002, 0.1, 0.45, 0.6, 1.0, 1.15, 1.6, 2.3, 3],
    "rho": [0.002, 0.2, 0.3, 0.7, 0.95, 1.2, 1.3, 1.7, 2],
    "polyakov": [-0.998, -0.8, -0.6, -0.45, -0.3, -0.1, 0.15, 0.35, 0.5, 0.7, 0.9, 0.998],
    "polyakov2": [0.002, 0.1, 0.15, 0.35, 0.5, 0.8, 0.85, 0.998],
}


def derivative(potential, x):
    return potential(np.asarray(x) + 1e-30j).imag / 1e-30


def exact(constraint, phi, mirror=False, error=1e-6):
    phi = np.array(phi, dtype=float)
    return Slope(constraint, phi, derivative(POTENTIALS[constraint], phi), np.full(len(phi), error), mirror)


def minimum_of(constraint, low, high):
    potential = POTENTIALS[constraint]
    root = brentq(lambda x: derivative(potential, x), low, high, xtol=1e-14)
    return np.array([root, np.diff(derivative(potential, [root - 1e-5, root + 1e-5]))[0] / 2e-5])


@pytest.mark.parametrize("constraint", POTENTIALS)
def test_integration_on_uneven_grids_next_to_the_poles(constraint):
    curve = integrate(exact(constraint, GRIDS[constraint]), origin=0.4)
    miss = np.abs(curve.U.value - POTENTIALS[constraint](curve.phi) + POTENTIALS[constraint](0.4))
    assert (
        miss.max() < 0.01
    )  # of a potential that spans about 10; the trapezoid rule is off by more than that
    assert miss.max() < curve.U.systematic.max() < 0.06


@pytest.mark.parametrize("seed", range(10))
def test_poles_and_polynomials_are_integrated_within_the_systematic(seed):
    rng = np.random.default_rng(seed)
    phi = np.sort(rng.uniform(0.01, 0.99, rng.integers(4, 12)))
    a, b, c, d = rng.normal(size=4)

    def potential(x):
        return a * np.log(x) + b * np.log(1 - x) + c * x + d * x**2

    curve = integrate(Slope("polyakov2", phi, derivative(potential, phi), np.zeros(len(phi))), origin=phi[1])
    miss = np.abs(curve.U.value - potential(curve.phi) + potential(phi[1]))
    assert (miss < 2 * curve.U.systematic + 1e-4).all()
    c = d = 0  # the poles alone
    curve = integrate(Slope("polyakov2", phi, derivative(potential, phi), np.ones(len(phi))), origin=phi[1])
    assert curve.U.value == pytest.approx(potential(curve.phi) - potential(phi[1]), abs=1e-8)


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.slow
def test_potential_and_minimum_are_unbiased_and_cover(mirror, noise, assert_calibrated):
    rng = np.random.default_rng(6)
    truth = exact("polyakov", [0.1, 0.22, 0.33, 0.42, 0.5, 0.57, 0.66, 0.8], mirror)
    minimum, pulls = minimum_of("polyakov", 0.2, 0.8), []
    for _ in range(100 if mirror else 200):
        runs = [estimate([value + 0.15 * noise(rng, 1500, 2)]) for value in truth.dU]
        slope = Slope("polyakov", truth.phi, *np.array(runs).T[:2], mirror)
        curve, found = integrate(slope, origin=0.5), find_minima(slope)[0][-1]
        U = POTENTIALS["polyakov"](curve.phi[[0, -1]]) - POTENTIALS["polyakov"](0.5)
        errors = np.r_[curve.U.error[[0, -1]], np.hypot(found.error, found.systematic)]
        pulls.append(np.r_[curve.U.value[[0, -1]] - U, found.value - minimum] / errors)
    assert_calibrated(np.array(pulls)[:, :3])
    # The systematic of U″ allows for rougher curves than this one.
    assert abs(np.mean(pulls, axis=0)[3]) < 0.25 and 0.6 < np.std(pulls, axis=0)[3] < 1.05


@pytest.mark.parametrize(
    ("extra", "error"),
    [([1.2333], 0.01), ([1.24, 1.26], 0.01), ([1.0667, 1.0668, 1.3999], 0.01), ([1.1, 1.37], 1.0)],
)
@pytest.mark.parametrize("points", [4, 7])
@pytest.mark.soak
def test_close_and_noisy_points_do_no_harm(extra, error, points):
    rng, phi = np.random.default_rng(8), np.r_[np.linspace(0.9, 1.4, points), extra]
    order, errors = np.argsort(phi), np.r_[np.full(points, 0.01), np.full(len(extra), error)]
    truth = np.r_[np.diff(POTENTIALS["rho"](phi[[0, points - 1]])), minimum_of("rho", 0.9, 1.4)]
    misses, quoted = [], []
    for _ in range(12):
        dU = derivative(POTENTIALS["rho"], phi) + errors * rng.normal(size=len(phi))
        for kept in (np.arange(points), order):
            slope = Slope("rho", phi[kept], dU[kept], errors[kept])
            U, (found,) = integrate(slope, 0.9).U, find_minima(slope)[0]
            misses.append(np.r_[U.value[-1], found.value] - truth)
            quoted.append(
                np.hypot(np.r_[U.error[-1], found.error], np.r_[U.systematic[-1], found.systematic])
            )
    # The misses of a dozen trials are known only to a fifth.
    for sizes, limit in ((np.square(misses), 1.5), (np.square(quoted), 1.1)):
        fewer, more = np.sqrt(sizes.reshape(-1, 2, 3).mean(axis=0))
        assert (more < limit * fewer).all()


def test_mirror_gives_an_even_potential_and_both_minima():
    slope = exact("polyakov", [0, 0.15, 0.3, 0.45, 0.6, 0.75], mirror=True, error=0.01)
    slope.dU[0] = 0.02  # noise at the symmetric point
    curve, (left, right) = integrate(slope), find_minima(slope)[0]
    assert curve.U.value == pytest.approx(curve.U.value[::-1], abs=1e-12)
    assert left.value == pytest.approx(right.value * [-1, 1])
    assert left.error == pytest.approx(right.error)


def test_an_even_potential_near_its_symmetric_point():
    def minima(*dU):
        return find_minima(
            Slope("polyakov", np.linspace(0.02, 0.1, 5), np.array(dU), np.ones(5), mirror=True)
        )

    (flat,), notes = minima(1.0, 2, 4, 6, 8)
    assert (flat.phi, flat.systematic[0]) == (0, pytest.approx(0.06))
    assert "may hide" in notes[-1]
    (single,), _ = minima(3.0, 6, 9, 12, 15)
    assert (single.phi, single.error[0], single.systematic[0]) == (0, 0, 0)
    (left, right), notes = minima(-1.0, 0.5, 4, 8, 14)
    assert -left.phi == pytest.approx(right.phi)
    assert right.systematic[0] >= right.phi > 0.02
    assert "double well is under" in notes[-1]
    # No point is 2.5σ below zero, but together they are.
    (_, right), notes = minima(-2.0, -2, -2, 4, 12)
    assert 0.06 < right.phi < 0.08
    assert right.systematic[0] < 0.01
    assert not notes


@pytest.mark.parametrize("points", [2, 3, 4, 6])
@pytest.mark.slow
def test_the_systematic_covers_the_miss_on_coarse_grids(points):
    rng = np.random.default_rng(points)
    truth, covered = minimum_of("rho", 0.5, 1.5), []
    for _ in range(60):
        steps = np.cumsum(rng.uniform(0.1, 0.25, points))
        phi = truth[0] + steps - rng.uniform(steps[0], min(steps[-1], steps[0] + 0.7))
        (found,), _ = find_minima(exact("rho", phi, error=1e-9))
        covered.append(np.abs(found.value - truth) <= found.systematic)
    assert np.mean(covered, axis=0).min() >= 0.9


def test_noise_around_zero_is_one_minimum_not_several():
    dU = np.array([-9, -3, 0.5, -0.5, 0.4, -0.6, 0.2, 3, 9])
    minima, notes = find_minima(Slope("rho", np.linspace(1, 1.08, 9), dU, np.ones(9)))
    assert len(minima) == 1
    assert "changes sign several times" in notes[-1]


@pytest.mark.parametrize(
    ("dU", "count", "words"),
    [
        ([0.3], 0, "single point"),
        ([1, 2, 3], 0, "does not rise through zero"),
        ([1, 0.5, -1], 0, "does not rise through zero"),
        ([-0.05, 0.5, 1], 1, "not established"),
        ([-1, 1], 1, "straight line"),
    ],
)
def test_grids_that_say_little_say_so(dU, count, words):
    n = len(dU)
    minima, notes = find_minima(Slope("rho", 1 + 0.1 * np.arange(n), np.array(dU, float), np.full(n, 0.1)))
    assert len(minima) == count
    assert words in notes[0]


def test_any_data_give_finite_minima_inside_the_grid():
    rng, total = np.random.default_rng(7), 0
    for _ in range(150):
        n, mirror = rng.integers(1, 10), bool(rng.integers(2))
        phi, error = np.sort(rng.uniform(0, 0.99, n)), rng.choice([0, 0.1, 1]) * rng.uniform(0.5, 2, n)
        slope = Slope("polyakov", phi, rng.normal(size=n), error, mirror)
        for minimum in find_minima(slope)[0]:
            total += 1
            assert slope.nodes()[0][0] <= minimum.phi <= phi[-1]
            assert minimum.value[1] > 0
            assert np.isfinite([minimum.error, minimum.systematic]).all()
    assert total > 100
