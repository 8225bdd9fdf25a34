from dataclasses import replace

import numpy as np
import pytest

from chmc_core.lattice import geometry
from chmc_core.simd import layout
from tests.plain import UNITS, components, matrices, rotated
from tests.systems import CONSTRAINED, FURTHER, SPECIAL, System, over, over_layouts

ALL = CONSTRAINED | SPECIAL | FURTHER
# (lattice, lanes): from time alone, as neighbours or not; from every other direction; and odd extents.
LAYOUTS = [((8, 2, 3, 2), (width, 1, 1, 1)) for width in (2, 4, 8)] + [
    ((16, 3, 2, 2), None),
    ((3, 5, 2, 3), None),
]
LAYOUTS += [((6, 4, 4, 6), None), ((2, 2, 6, 4), None), ((4, 3, 4, 4), (2, 1, 2, 1))]


def close(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-12, atol=1e-12)


def assert_equal_to_numpy(system):
    model, plain, fields = system.model, system.plain, system.fields()
    measured, expected = model.measure() | model.measure_operators(), plain.observables(*fields)
    # The operators have a test of their own.
    assert {name for name in measured if not name.startswith(("O_", "basis_"))} <= expected.keys()
    for name, value in expected.items():
        np.testing.assert_allclose(measured[name], value, atol=1e-6 if np.ndim(value) else 1e-13)

    action, gradients = system.action_and_gradient()
    close(action, plain.action(*fields))
    for ours, theirs in zip(gradients, plain.gradient(*fields), strict=True):
        close(ours, theirs)

    model.kick_constrained(1.0)
    close(system.momenta()[1], 0.0)
    model.kick_all(0.3, 0.7)
    close(system.momenta()[0], 0.7 * model.links.speed * gradients[0])
    close(system.fields()[0], rotated(fields[0], 0.7 * model.links.speed * system.momenta()[0]))


@over(ALL)
@pytest.mark.parametrize("drift", [0.02, 0.08, 0.7])  # short series, both, and long ones
def test_a_kick_midway_is_the_same_kick_and_drift(run, drift):
    system = System(run)
    fields, before = system.fields(), system.momenta()
    system.model.kick_midway(0.1, drift)
    after, gradients = system.momenta(), system.plain.gradient(*fields)
    for dynamical, old, new, gradient in zip(system.dynamical_fields, before, after, gradients, strict=True):
        close(new, old - 0.1 * dynamical.speed * gradient)
    expected = rotated(fields[0], drift * system.model.links.speed * after[0])
    np.testing.assert_allclose(system.fields()[0], expected, rtol=0, atol=2e-14)


@over_layouts(ALL, LAYOUTS, quick=["phi2"])
def test_simd_equals_numpy(run, lattice, lanes):
    assert_equal_to_numpy(System(run, lattice, lanes))


@over(CONSTRAINED, quick=["rho", "torus-polyakov"])
@pytest.mark.parametrize("lattice", [(4, 4, 5, 3), (2, 7, 5, 3)])
def test_simd_equals_numpy_in_slabs_and_pencils(run, lattice, monkeypatch):
    monkeypatch.setattr(layout, "SMALLEST_SPLIT", 0)
    monkeypatch.setattr(geometry, "PENCIL_POINTS", 4)
    system = System(run, lattice)
    assert len(np.unique(system.geometry.pencil)) >= 4 or run.theory.thermal
    assert_equal_to_numpy(system)


@over(ALL)
def test_force_equals_finite_difference(run):
    system, epsilon = System(run, (4, 3, 2, 2)), 1e-5
    (links, higgs), (turn, shift) = system.fields(), system.momenta()
    _, gradients = system.action_and_gradient()
    moves = (
        lambda e: (rotated(links, e * turn), higgs),
        lambda e: (links, system.plain.moved(higgs, e * shift)),
    )
    for move, direction, gradient in zip(moves, (turn, shift), gradients, strict=True):
        system.set(move(epsilon))
        above = system.model.kick_all(0.0, 0.0)
        system.set(move(-epsilon))
        below = system.model.kick_all(0.0, 0.0)
        assert (above - below) / (2 * epsilon) == pytest.approx((direction * gradient).sum(), rel=1e-6)


@over(ALL)
def test_the_higgs_action_holds_every_term_with_the_higgs_field(run):
    system = System(run)
    (links, higgs), model = system.fields(), system.model
    rest = model.kick_all(0.0, 0.0) - model.kick_constrained(0.0)
    system.set((links, system.plain.moved(higgs, 0.1 * system.momenta()[1])))
    close(model.kick_all(0.0, 0.0) - model.kick_constrained(0.0), rest)


def measured(system):
    """With each component by itself. Those are stored in single precision."""
    found = system.model.measure()
    parts = {
        (name, k): round(float(x), 4)
        for name in found
        if np.ndim(found[name])
        for k, x in enumerate(found[name])
    }
    return {name: value for name, value in found.items() if not np.ndim(value)} | parts


def invariants(system):
    action, _ = system.action_and_gradient()
    estimates = system.constraint.estimates(system.model.constrained_field.momenta)
    return {"action": action, "fixman": system.constraint.fixman()} | estimates | measured(system)


@over({name: run for name, run in ALL.items() if not run.unitary_gauge})
def test_gauge_invariance(run):
    system = System(run, (4, 3, 2, 2))
    before, fields = invariants(system), system.fields()
    system.set(system.plain.gauge_transformed(*fields, system.rng))
    assert np.abs(system.fields()[0] - fields[0]).max() > 1
    assert invariants(system) == pytest.approx(before, abs=1e-11)
    assert np.abs(system.conditions()).max() < 1e-11


@over({name: run for name, run in ALL.items() if run.n5})
def test_centre_or_stick_symmetry_reverses_the_polyakov_line(run):
    system = System(run, (4, 3, 2, 2))
    (links, higgs), before = system.fields(), measured(system)
    action = system.model.kick_all(0.0, 0.0)
    if run.model == "torus":
        higgs[..., 1, :] *= -1
    else:
        # The stick transformation turns one boundary by −iσ₂, which takes σ₃ to −σ₃.
        g = np.array([UNITS[2]] + [UNITS[0]] * run.n5)
        links, higgs = system.plain.transformed(links, higgs, np.broadcast_to(g, (4, 3, 2, 2, *g.shape)))
    system.set((links, higgs))
    close(system.model.kick_all(0.0, 0.0), action)
    assert measured(system) == pytest.approx(before | {"polyakov": -before["polyakov"]}, abs=1e-12)


@over({name: run for name, run in ALL.items() if run.theory.thermal})
def test_the_centre_turns_the_line_and_the_gradient_of_the_potential(run):
    system = System(run, (4, 3, 2, 2))
    (links, higgs), before = system.fields(), invariants(system)
    centre = np.exp(2j * np.pi / matrices(higgs).shape[-1])
    higgs[..., 1, :] = components(centre * matrices(higgs[..., 1, :]))
    system.set((links, higgs))
    after = invariants(system)
    turned = [("polyakov", "polyakov_im")] + [("dU", "dU_im")] * (
        run.phi_im is not None or run == ALL["su2-polyakov"]
    )
    for names in turned:
        now, then = (complex(*(found.get(name, 0) for name in names)) for found in (after, before))
        assert now == pytest.approx(centre * then, abs=1e-11)
    for name in "action", "plaquette_spatial", "plaquette_temporal":
        assert after[name] == pytest.approx(before[name], abs=1e-11)


SWEPT = "phi2 doublet-rho torus-polyakov orbifold-polyakov thinnest-orbifold su2-polyakov su3-polyakov"


@over_layouts({name: ALL[name] for name in SWEPT.split()}, LAYOUTS, quick=["phi2"])
def test_overrelaxation_moves_every_link_and_keeps_the_action(run, lattice, lanes):
    system = System(run, lattice, lanes)
    before = system.fields()
    system.model.sweep(system.noise, False, bool(run.theory.compact))
    after = system.fields()
    assert system.plain.action(*after) == pytest.approx(system.plain.action(*before), abs=1e-10)
    for k in range(2 if run.theory.compact else 1):
        assert np.linalg.norm(after[k] - before[k], axis=-1).min() > 1e-9


@over({name: ALL[name] for name in ("rho", "doublet-rho", "adjoint-rho")})
@pytest.mark.parametrize("lattice", [(2, 2, 2, 2), pytest.param((6, 4, 4, 6), marks=pytest.mark.slow)])
def test_overrelaxation_of_a_free_scalar_keeps_a_gaussian_action(run, lattice):
    system = System(
        replace(
            run,
            couplings=(("beta", 0.0), ("kappa", 0.1), ("lambda", 0.0), ("q", 1.0))[
                : 3 + (run.model == "abelian")
            ],
        ),
        lattice,
    )
    before, system.model.sweep_links = system.fields(), lambda noise, is_heatbath: None
    system.model.sweep(system.noise, False, True)
    assert system.plain.action(*system.fields()) == pytest.approx(system.plain.action(*before), abs=1e-9)
    assert np.linalg.norm(system.fields()[1] - before[1], axis=-1).min() > 1e-9


@over(
    {name: run for name, run in ALL.items() if run.constraint in ("polyakov", "polyakov2")},
    quick=["torus-polyakov", "orbifold-polyakov2", "su2-polyakov"],
)
@pytest.mark.parametrize("lattice", [pytest.param((16, 3, 2, 2), marks=pytest.mark.slow), (6, 4, 4, 6)])
def test_lines_that_change_in_pairs_keep_the_constraint(run, lattice):
    system = System(run, lattice)
    before = system.plain.half_traces(system.fields()[1])
    system.constraint.sweep(system.noise)
    assert np.abs(system.conditions()).max() < 1e-11
    assert (np.abs(system.plain.half_traces(system.fields()[1]) - before) > 1e-6).mean() > 0.3


def test_the_orbifold_higgs_field_is_eight_times_one_minus_polyakov2():
    system = System(replace(CONSTRAINED["orbifold-polyakov2"], n5=1))
    link, sigma3 = np.einsum("...a,aij->...ij", system.fields()[1][..., 0, :], UNITS), np.diag([1, -1])
    line = link @ sigma3 @ link.conj().swapaxes(-1, -2) @ sigma3
    odd = line - line.conj().swapaxes(-1, -2)
    commutator = odd @ sigma3 - sigma3 @ odd
    higgs = np.trace(commutator @ commutator, axis1=-2, axis2=-1).real.mean() / 4
    assert higgs == pytest.approx(8 * (1 - system.constraint.phi))


@over_layouts({name: run for name, run in ALL.items() if run.constraint == "polyakov2"}, LAYOUTS, quick=[])
def test_a_twist_changes_only_the_sign_of_a_line(run, lattice, lanes):
    system = System(run, lattice, lanes)
    before = system.plain.half_traces(system.fields()[1])
    system.model.twist_lines(system.noise)
    after = system.plain.half_traces(system.fields()[1])
    close(np.abs(after), np.abs(before))
    assert 0.15 < (after * before < 0).mean() < 0.85
