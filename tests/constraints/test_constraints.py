from dataclasses import replace

import numpy as np
import pytest

from chmc_core.constraints import base
from chmc_core.constraints.base import SolveFailed
from chmc_core.sampling.chain import Chain
from tests.systems import CONSTRAINED, SPECIAL, System, over

ALL = CONSTRAINED | SPECIAL


@over(ALL)
@pytest.mark.parametrize("width", [1, 2, 4, 8])
def test_simd_equals_numpy(run, width):
    system = System(run, (8, 2, 3, 2), width)
    constraint, plain, higgs = system.constraint, system.plain, system.fields()[1]
    np.testing.assert_allclose(constraint.site_values(), plain.site_values(higgs).ravel(), atol=1e-13)
    normal = system.geometry.read(constraint.normal)
    assert constraint.norm == pytest.approx((normal**2).sum(), rel=1e-12)

    excess = constraint.attempt(0.1, 0.3)
    moved = plain.moved(higgs, 0.1 * (system.momenta()[1] - 0.3 * normal))
    constraint.move(0.1, 0.3)
    np.testing.assert_allclose(system.fields()[1], moved, atol=1e-13)
    assert constraint.excess == pytest.approx(excess, abs=1e-12)
    assert excess == pytest.approx((plain.site_values(moved) - run.phi).sum(), abs=1e-11)


@over(ALL)
def test_normal_and_curvature_equal_finite_differences(run):
    system, epsilon = System(run, (4, 3, 2, 2)), 1e-4
    system.model.higgs.draw_momenta(system.noise)
    higgs, direction = system.fields()[1], system.momenta()[1]
    below, here, above = (
        system.plain.site_values(system.plain.moved(higgs, e * direction)).sum()
        for e in (-epsilon, 0, epsilon)
    )
    slope = (system.geometry.read(system.constraint.normal) * direction).sum()
    assert slope == pytest.approx((above - below) / (2 * epsilon), abs=1e-4)
    assert system.constraint.curvature() == pytest.approx((above - 2 * here + below) / epsilon**2, abs=1e-4)


@over({name: run for name, run in ALL.items() if run.n5})
def test_estimator_subtracts_the_divergence_of_its_flow(run):
    system, epsilon = System(run), 1e-5
    constraint, (links, higgs) = system.constraint, system.fields()
    estimate = constraint.estimate(constraint.normal.blank())
    divergence = 0.0
    for index in np.ndindex(*higgs.shape[:-1], 3):
        for sign in 1, -1:
            change = np.zeros((*higgs.shape[:-1], 3))
            change[index] = sign * epsilon
            system.set((links, system.plain.moved(higgs, change)))
            divergence += (
                sign * system.geometry.read(constraint.normal)[index] / constraint.norm / (2 * epsilon)
            )
    assert estimate == pytest.approx(-divergence, abs=1e-7)


EDGES = {
    "phi2": (1e-4, 50),
    "rho": (1e-3, 20),
    "polyakov": (-0.9999, -0.5, 0.0, 0.5, 0.9999),
    "polyakov2": (1e-4, 0.25, 0.9999),
}


@over(ALL)
@pytest.mark.parametrize("start", ["ordered", "disordered"])
def test_every_start_lies_on_the_surface(run, start):
    for phi in EDGES[run.constraint]:
        chain = Chain(replace(run, phi=phi, start=start, lattice=(4, 3, 2, 2)))
        assert chain.constraint.site_values().mean() == pytest.approx(phi, abs=1e-12)
        assert chain.constraint.norm > 0


@over(CONSTRAINED)
def test_momenta_that_are_not_finite_fail_the_solve(run):
    system = System(run)
    system.model.higgs.momenta.array[0, 0, 0] = np.nan
    with pytest.raises(SolveFailed):
        system.rattle.integrate(0.1, 1)


@over({name: run for name, run in CONSTRAINED.items() if run.constraint != "phi2"})
def test_a_move_that_misses_the_surface_is_undone(run, monkeypatch):
    honest, misled = System(run), System(run)
    honest.rattle.integrate(0.25, 4)
    move, steps = misled.constraint.move, []
    monkeypatch.setattr(
        misled.constraint, "move", lambda step, impulse: (steps.append(step), move(step, impulse))
    )
    monkeypatch.setattr(base, "PARABOLA_GAIN", 0.0)
    misled.rattle.integrate(0.25, 4)
    assert min(steps) < 0
    for ours, theirs in zip(
        misled.fields() + misled.momenta(), honest.fields() + honest.momenta(), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-10)
