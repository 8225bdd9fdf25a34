from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from chmc_core.constraints import base, scalar
from chmc_core.constraints.base import SolveFailed
from chmc_core.sampling.chain import Chain
from chmc_core.simd import layout
from tests.plain import conditions
from tests.systems import CONSTRAINED, SPECIAL, System, has_one_multiplier, over, over_layouts

ALL = CONSTRAINED | SPECIAL


LAYOUTS = [((8, 2, 3, 2), (n, 1, 1, 1)) for n in (1, 2, 4, 8)] + [((4,) * 4, None)]


@over_layouts(ALL, LAYOUTS, quick=["phi2"])
def test_simd_equals_numpy(run, lattice, lanes):
    system = System(run, lattice, lanes)
    constraint, plain, higgs = system.constraint, system.plain, system.fields()[1]
    np.testing.assert_allclose(constraint.site_values(), plain.site_values(higgs).ravel(), atol=1e-13)
    normals = system.normals()
    flat = normals.reshape(*normals.shape[:2], -1)
    half_log_det = np.linalg.slogdet(flat @ flat.swapaxes(1, 2))[1].sum() / 2
    assert constraint.fixman() == pytest.approx(0 if run.wave else half_log_det, abs=1e-12)

    impulse = 0.3 if has_one_multiplier(run) else np.full(normals.shape[:2], 0.3)
    excess = constraint.attempt(0.1, impulse)
    moved = plain.moved(higgs, 0.1 * (system.momenta()[1] - 0.3 * normals.sum(axis=(0, 1))))
    constraint.move(0.1, impulse)
    np.testing.assert_allclose(system.fields()[1], moved, atol=1e-13)
    np.testing.assert_allclose(constraint.excess, excess, atol=1e-12)
    # The kernels have their own order of the lines.
    np.testing.assert_allclose(
        np.sort(excess, axis=None), np.sort(system.conditions(), axis=None), atol=1e-11
    )


@over({name: run for name, run in ALL.items() if run.wave})
def test_with_every_line_fixed_the_gram_matrix_is_constant(run):
    system = System(run)
    before = (system.normals() ** 2).reshape(run.volume, -1).sum(axis=1)
    system.rattle.integrate(0.1, 5)
    np.testing.assert_allclose(
        (system.normals() ** 2).reshape(run.volume, -1).sum(axis=1), before, atol=1e-11
    )


@over(ALL)
def test_normal_and_curvature_equal_finite_differences(run):
    system, epsilon = System(run, (4, 3, 2, 2)), 1e-4
    system.model.constrained_field.draw_momenta(system.noise)
    higgs, direction = system.fields()[1], system.momenta()[1]
    below, here, above = (
        system.conditions(system.plain.moved(higgs, e * direction)) for e in (-epsilon, 0, epsilon)
    )
    slope = np.tensordot(system.normals(), direction, direction.ndim)
    np.testing.assert_allclose(slope, (above - below) / (2 * epsilon), atol=1e-4)
    if not run.wave:
        np.testing.assert_allclose(
            system.constraint.curvature(), (above - 2 * here + below) / epsilon**2, atol=1e-4
        )


@over({name: replace(run, n5=run.n5 and 2) for name, run in ALL.items() if run.theory.compact})
def test_estimator_subtracts_the_divergence_of_its_flow(run):
    system, epsilon = System(run), 1e-5
    constraint, (links, higgs), shape = system.constraint, system.fields(), system.momenta()[1].shape
    found = constraint.estimates(system.model.constrained_field.momenta.blank())
    # How fast each condition's value grows with Φ, and with Im Φ.
    rates = [system.conditions() - conditions(replace(run, phi=run.phi + 1), higgs)]
    rates += [rates[0][:, ::-1]] * (run.phi_im is not None)
    divergence = 0.0
    for k, sign in product(range(np.prod(shape)), (1, -1)):
        change = np.zeros(shape)
        change.flat[k] = sign * epsilon
        system.set((links, system.plain.moved(higgs, change)))
        flows = np.linalg.pinv(system.normals().reshape(rates[0].size, -1))[k]
        divergence += sign * np.reshape(rates, (len(rates), -1)) @ flows / (2 * epsilon)
    assert list(found.values()) == pytest.approx(-divergence / run.volume, abs=1e-7)


EDGES = {
    "phi2": (1e-4, 50),
    "rho": (1e-3, 20),
    "polyakov": (-0.9999, -0.5, 0.0, 0.5, 0.9999),
    "polyakov_complex": (-0.45, -0.3, 0.0, 0.5, 0.7),
    "lines": (-0.45, 0.0, 0.45),
    "polyakov2": (1e-4, 0.25, 0.9999),
}


@over(ALL)
@pytest.mark.parametrize("start", ["ordered", "disordered"])
def test_every_start_lies_on_the_surface(run, start):
    for phi in (-0.4999, -0.34, 0.0, 0.9999) if run == ALL["su3-polyakov"] else EDGES[run.constraint]:
        chain = Chain(replace(run, phi=phi, start=start, lattice=(4, 3, 2, 2)))
        assert np.abs(conditions(chain.run, chain.state.read_fields()[1])).max() < 1e-12 * chain.run.volume
        assert np.isfinite(chain.constraint.fixman())


@pytest.mark.parametrize("start", ["ordered", "disordered"])
@pytest.mark.parametrize("turns", [0, 1, 2])
@pytest.mark.slow
def test_each_corner_of_the_triangle_is_reached(start, turns):
    phi = (0.92 + 0.002j) * np.exp(2j * np.pi / 3 * turns)
    run = replace(ALL["su3-complex"], phi=phi.real, phi_im=phi.imag, start=start, lattice=(4, 2, 4, 4))
    assert np.abs(conditions(run, Chain(run).state.read_fields()[1])).max() < 1e-11


@over(CONSTRAINED)
def test_momenta_that_are_not_finite_fail_the_solve(run):
    system = System(run)
    system.model.constrained_field.momenta.array[0, 0, 0] = np.nan
    with pytest.raises(SolveFailed):
        system.rattle.integrate(0.1, 1)


@over({name: run for name, run in CONSTRAINED.items() if has_one_multiplier(run)})
def test_a_move_that_misses_the_surface_is_undone(run):
    system = System(run)
    before = system.fields() + system.momenta()
    assert not system.constraint.arrives(0.1, 0.3)
    for ours, theirs in zip(system.fields() + system.momenta(), before, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-12)


def assert_same_state(system, other):
    for ours, theirs in zip(
        system.fields() + system.momenta(), other.fields() + other.momenta(), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-10)


def whole_and_in_slabs(run, monkeypatch):
    """The drift of a scalar is compiled on one slab, and plain Python on several."""
    whole = System(run, (2, 4, 3, 3))
    monkeypatch.setattr(layout, "SMALLEST_SPLIT", 0)
    split = System(run, whole.run.lattice)
    assert len(whole.geometry.slabs) == 1 < len(split.geometry.slabs)
    split.set(whole.fields(), whole.momenta())
    return whole, split


@over({name: run for name, run in CONSTRAINED.items() if run.constraint in ("phi2", "rho")}, quick=["rho"])
def test_a_scalar_drifts_alike_in_one_slab_and_in_several(run, monkeypatch):
    whole, split = whole_and_in_slabs(run, monkeypatch)
    assert whole.rattle.integrate(0.05, 4) == pytest.approx(split.rattle.integrate(0.05, 4), abs=1e-9)
    assert_same_state(whole, split)
    split.model.constrained_field.momenta.array[0, 0, 0] = np.nan
    with pytest.raises(SolveFailed):
        split.rattle.integrate(0.1, 1)


def test_the_series_of_rho_goes_on_after_a_move_that_missed(monkeypatch):
    honest, misled = whole_and_in_slabs(CONSTRAINED["rho"], monkeypatch)
    move, steps = scalar._move, []

    def missing_once(*args):
        steps.append(args[-2])
        return move(*args) + (len(steps) == 1)

    honest.rattle.integrate(0.05, 2)
    monkeypatch.setattr(scalar, "_move", missing_once)
    misled.rattle.integrate(0.05, 2)
    assert min(steps) < 0
    assert misled.rattle.multipliers == pytest.approx(honest.rattle.multipliers)
    assert_same_state(misled, honest)


@over({name: run for name, run in CONSTRAINED.items() if run.theory.compact and has_one_multiplier(run)})
def test_the_secant_method_goes_on_after_a_move_that_missed(run, monkeypatch):
    honest, misled, step = System(run), System(run), 0.25
    honest.rattle.integrate(step, 4)
    move, steps = misled.constraint.move, []
    monkeypatch.setattr(
        misled.constraint, "move", lambda step, impulse: (steps.append(step), move(step, impulse))
    )
    monkeypatch.setattr(base, "PARABOLA_GAIN", 0.0)
    misled.rattle.integrate(step, 4)
    assert min(steps) < 0
    assert_same_state(misled, honest)
