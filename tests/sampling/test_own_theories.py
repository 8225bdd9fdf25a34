"""Chains of own theories, and of block updates, against exact values and against other algorithms."""

from dataclasses import replace

import numpy as np
import pytest

from chmc_core.analyses.averages.variates import improved
from chmc_core.sampling.chain import Chain
from chmc_core.simd import layout
from chmc_core.statistics.gamma import estimate
from tests.plain import conditions
from tests.sampling.test_chain import assert_identical
from tests.sampling.test_exactness import EXACT, LIMIT, decoupled, pull
from tests.suites import cases
from tests.systems import CONSTRAINED, OWN, OWN_FREE, advanced, make_run, over, own_run, sample
from validation import theories
from validation.in_memory import scan_dataset

REAL = {"gauge": "none", "scalars": {"s": "real"}, "couplings": ["m2"], "potential": "m2*s^2/2"}
ONE_LANE = (1, 1, 1, 1)  # with which even 16 sites are enough for blocks
IN_BLOCKS = {name: run for name, run in OWN.items() if name != "own-s-and-s2"}
IN_BLOCKS["doublet-phi2"] = CONSTRAINED["doublet-phi2"]


@pytest.fixture(autouse=True)
def blocks_at_any_acceptance(monkeypatch):
    """A chain would give them up for trajectories where they are most likely to go wrong."""
    monkeypatch.setattr("chmc_core.sampling.thermalisation.LOWEST_LOCAL_ACCEPTANCE", 0.0)


def large(run):
    """The run on a lattice on which the lanes of a vector are no neighbours, as block updates need."""
    return replace(run, lattice=(4,) * len(run.lattice))


def test_a_quadratic_potential_has_the_slope_m2_phi():
    keys = {"model": "real", "lattice": [4, 4, 4], "constraint": "s", "phi": [-0.5, 0.2, 1.3]}
    scan = scan_dataset(keys | {"couplings": {"m2": [0.3, 2]}, "trajectories": 30}, theories={"real": REAL})
    np.testing.assert_allclose(scan["dU"], scan["m2"] * scan["phi"], atol=1e-10)


@pytest.mark.parametrize("held", [{}, {"s": 0.4}], ids=["free", "held"])
@pytest.mark.parametrize("algorithm", ["auto", "hmc"])
def test_a_free_field_has_the_exact_propagator(held, algorithm):
    history = sample(own_run(REAL, held, (4, 4, 4), {"m2": 0.5}, algorithm=algorithm), 3000)
    modes = 1 / (0.5 + (4 * np.sin(np.pi * np.indices((4, 4, 4)) / 4) ** 2).sum(axis=0)).ravel() / 64
    exact = modes[1:].sum() + (0.4**2 if held else modes[0])
    assert abs(pull(history["s2"], exact)) < LIMIT < abs(pull(history["s2"], 1.04 * exact))


RELEASED = {
    "abelian": ("abelian", "U(1)", "complex"),
    "su2-higgs": ("su2-higgs", "SU(2)", "doublet"),
    "adjoint-higgs": ("adjoint-higgs", "SU(2)", "triplet"),
}


@pytest.mark.parametrize(("model", "gauge", "kind"), cases(RELEASED, quick=["abelian"]))
def test_a_released_model_is_an_own_theory_in_another_normalisation(model, gauge, kind):
    kappa, quartic, phi, weight = 0.17, 0.15, 1.4, 0.5 if kind == "triplet" else 1.0
    scale = kappa / weight  # h2 over φ²
    theory = {"gauge": gauge, "scalars": {"h": kind}}
    theory["potential"] = f"(h2 + {quartic}*(h2 - {scale})^2/{scale})/{scale} - {8 * weight}*h2"
    own = own_run(theory, {"h2": scale * phi}, (4, 2, 2, 2), {"beta": 1.4})
    ours, theirs = sample(own, 3000), sample(make_run(model, "phi2", phi, own.lattice), 3000)
    slope = scale * (ours["dU"] + own.slope_offsets["dU"])
    for values, name in (
        (slope, "dU"),
        (ours["plaquette"], "plaquette"),
        (ours["hopping_h"] / scale, "hopping"),
    ):
        assert abs(pull(values, *estimate([theirs[name]])[:2])) < LIMIT


@pytest.mark.slow
def test_rows_of_the_independent_table():
    """`make validate` takes every row, with longer chains."""
    pulls = [pull for rows in theories.groups()[::3] for pull in theories.pulls(rows, 3000)]
    assert np.abs(pulls).max() < LIMIT


def test_another_value_of_a_coupling_compiles_nothing(monkeypatch):
    run = own_run(REAL, {"s": 0.4}, (4, 4, 4), {"m2": 0.5}, thermalisation=12)
    sample(run, 2)
    monkeypatch.setattr("numba.core.dispatcher.Dispatcher.compile", None)
    for value in 0.0, 3.0:
        assert len(sample(run.with_coupling("m2", value), 2)["dU"]) == 2


@pytest.mark.parametrize(
    "name", cases({n: n for n, row in EXACT.items() if "-phi2-" in n and float(row["lambda"])}, quick=[])
)
def test_block_updates_give_the_exact_slope(name):
    chain = Chain(decoupled(EXACT[name]), lanes=ONE_LANE)
    chain.hmc.rattle.integrate = lambda *steps: np.inf  # so that the blocks alone move the field
    slope = advanced(chain, 6000)["dU"]
    assert chain.algorithm.sweeps_blocks
    assert abs(pull(slope, float(EXACT[name]["dU"]))) < LIMIT
    assert abs(pull(slope - 1 / (2 * chain.run.volume * chain.run.phi), float(EXACT[name]["dU"]))) > LIMIT


@over(IN_BLOCKS, quick=["own-no-gauge-field"], full=["own-singlet-plane", "own-three-kinds", "doublet-phi2"])
def test_block_updates_agree_with_trajectories_and_their_variates_vanish(run):
    chain = Chain(large(run))
    blocks, moved = advanced(chain, 2500), sample(replace(large(run), target_acceptance=0.85), 2500)
    assert chain.algorithm.sweeps_blocks and moved["force_evaluations"].min() > 2
    assert np.abs(conditions(chain.run, chain.state.read_fields()[-1])).max() < 1e-9
    compared = [o.name for o in run.theory.observables if o.name in blocks and blocks[o.name].std() > 1e-9]
    for name in *compared, *run.constraint_spec.estimators:
        assert abs(pull(blocks[name], *estimate([moved[name]])[:2])) < 4, name
    assert max(abs(pull(column, 0.0)) for column in blocks["variates"].T if column.std() > 1e-9) < 4
    slope = blocks[run.constraint_spec.estimators[0]]
    assert improved(slope, blocks["variates"]).std() < slope.std()


@over(OWN_FREE)
def test_local_updates_of_free_scalars_agree_with_trajectories(run):
    local, moved = sample(run, 6000), sample(replace(run, algorithm="hmc"), 6000)
    assert not local["force_evaluations"].any()
    for name in run.definition.invariants:
        assert abs(pull(local[name], *estimate([moved[name]])[:2])) < LIMIT


@over(IN_BLOCKS, quick=[], full=["own-no-gauge-field", "own-singlet-plane"])
def test_block_updates_resume_and_do_not_depend_on_the_threads(run, monkeypatch):
    monkeypatch.setattr(layout, "SMALLEST_SPLIT", 0)
    monkeypatch.setattr("chmc_core.machine.cores", lambda: 2)
    monkeypatch.setattr("chmc_core.simd.team.SOLO", 0)
    run = replace(run, lattice=(8, 4, 4, 4)[: len(run.lattice)], thermalisation=24)
    whole, broken = Chain(run), Chain(run)
    for update in range(28):
        broken = Chain(run, 1 + update % 2, broken.state.to_arrays())
        whole.advance()
        broken.advance()
    assert whole.algorithm.sweeps_blocks
    assert_identical(broken.state.to_arrays(), whole.state.to_arrays())


def test_a_chain_from_before_block_updates_goes_on_with_them():
    run = replace(large(CONSTRAINED["phi2"]), thermalisation=12)
    stored = Chain(run).state.to_arrays()
    del stored["local_scalars"]
    assert Chain(run, checkpoint=stored).algorithm.sweeps_blocks
