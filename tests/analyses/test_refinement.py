from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from chmc_core.analyses.potential.curve import around_deepest
from chmc_core.analyses.potential.minima import find_minima
from chmc_core.campaign.refine import Refine
from validation.refinement import LINE, RHO, TARGET, WELLS, refine_synthetic, trial


@pytest.mark.parametrize("well", WELLS)
@pytest.mark.soak
def test_the_minimum_is_found_with_an_honest_error(well):
    """`make validate` takes 200 seeds."""
    miss, error, runs, met = np.transpose([trial(well, seed) for seed in range(12)])
    assert met.all() and error.max() <= TARGET and runs.max() <= 20
    assert np.abs(miss / error).max() < 3.5 and 0.4 < np.sqrt(np.mean((miss / error) ** 2)) < 1.6


def test_a_tighter_target_goes_the_same_way_further():
    loose, tight = (
        refine_synthetic(*WELLS["single"][:4], Refine(phi0=error), 1)[1] for error in (3e-3, 5e-4)
    )
    assert len(tight) > len(loose) and tight[: len(loose) - 1] == loose[:-1]
    for before, after in pairwise(tight):
        assert all(after.lengths[phi] >= length for phi, length in before.lengths.items())


def test_the_curvature_reaches_its_error():
    slope, stages = refine_synthetic(*WELLS["double"][:4], Refine(curvature=0.02), 2)
    found = find_minima(slope)[0][-1]
    assert not stages[-1].notes and np.hypot(found.error, found.systematic)[1] <= 0.02
    assert found.value[1] == pytest.approx(24 * 0.08 / 0.92, abs=0.06)


def test_a_barrier_reaches_its_error():
    constraint, derivative = WELLS["asymmetric"][:2]
    slope, stages = refine_synthetic(
        constraint, derivative, (0.7, 2.0), False, Refine(U=1e-3, range=(0.7, 2)), 3
    )
    curve, deepest = around_deepest(slope, find_minima(slope)[0])
    assert not stages[-1].notes and np.hypot(curve.U.error, curve.U.systematic).max() <= 1e-3
    assert curve.U.value == pytest.approx([quad(derivative, deepest.phi, x)[0] for x in curve.phi], abs=3e-3)


def test_points_gather_at_a_kink():
    def derivative(x):
        return 0.1 * (x - 4) - 1.5 * np.logaddexp(0, 20 * (2.6 - x)) / 20

    slope, stages = refine_synthetic(RHO, derivative, (2.2, 6.5), False, Refine(U=0.003, range=(2.2, 6.5)), 6)
    assert not stages[-1].notes and np.sum(slope.phi < 3.3) > len(slope.phi) / 3


@pytest.mark.parametrize(
    ("grid", "mirror"), [((0.15, 0.4, 0.7), True), ((0.15, 0.4, 0.7), False), ((0.9,), False)]
)
def test_a_well_at_zero_is_found(grid, mirror):
    slope, stages = refine_synthetic(LINE, lambda x: 2 * x / (1 - x**2), grid, mirror, Refine(phi0=0.002), 4)
    (found,) = find_minima(slope)[0]
    assert not stages[-1].notes and abs(found.phi) < 0.006


@pytest.mark.parametrize(
    ("derivative", "refine", "limits", "words"),
    [
        (lambda x: -0.5 - 1 / x, Refine(phi0=0.01), {}, "no minimum from Φ = 1.8 to"),
        (WELLS["single"][1], Refine(phi0=1e-5), {"budget": 20_000}, "not 1e-05 (the budget is spent"),
        (WELLS["single"][1], Refine(phi0=1e-5), {"cap": 1000}, "raise `"),
        (WELLS["single"][1], Refine(phi0=1e-3, runs=3), {}, "all 3 runs are used"),
    ],
)
def test_it_says_why_it_stopped_short(derivative, refine, limits, words):
    _, stages = refine_synthetic(RHO, derivative, (1.8, 2.6), False, refine, 5, **limits)
    lengths, (note,) = stages[-1].lengths, stages[-1].notes
    assert words in note and len(lengths) <= refine.most_runs
    assert sum(lengths.values()) <= limits.get("budget", 10**6)
    assert max(lengths.values()) <= limits.get("cap", 10**5)
