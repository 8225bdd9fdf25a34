from dataclasses import replace

import numpy as np
import pytest

from chmc_core.errors import ChmcError
from chmc_core.sampling.chain import Chain
from chmc_core.sampling.tuning import more_sweeps, settled
from chmc_core.simd import layout
from tests.suites import cases
from tests.systems import CONSTRAINED, FREE, FURTHER, MEANS, OWN_FREE, advanced, over, sample

algorithms = pytest.mark.parametrize("algorithm", ["auto", "hmc"])


def assert_identical(ours, theirs):
    assert ours.keys() == theirs.keys()
    for name in ours.keys() - {"seconds"}:
        assert ours[name].dtype == theirs[name].dtype and ours[name].tobytes() == theirs[name].tobytes(), name


@over(CONSTRAINED | FREE | FURTHER | OWN_FREE)
@algorithms
def test_a_chain_resumed_at_every_update_is_the_unbroken_one(run, algorithm):
    run = replace(run, algorithm=algorithm, thermalisation=12, trace=2 if run in MEANS.values() else 0)
    whole, broken = Chain(run), Chain(run)
    for _ in range(20):
        broken = Chain(run, checkpoint=broken.state.to_arrays())
        whole.advance()
        broken.advance()
    assert whole.measured == 8
    assert_identical(broken.state.to_arrays(), whole.state.to_arrays())


@pytest.mark.slow
def test_a_chain_moves_between_processors_with_other_lanes(monkeypatch):
    run = replace(CONSTRAINED["torus-polyakov"], lattice=(4,) * 4, thermalisation=4)
    state = None
    for width in 8, 4:
        monkeypatch.setenv("CHMC_LANES", str(width))
        chain = Chain(run, checkpoint=state)
        assert chain.model.team.geometry.width == width
        assert_identical(chain.state.to_arrays(), state or chain.state.to_arrays())
        advanced(chain, chain.measured + 5)
        state = chain.state.to_arrays()
    assert abs(state["history.residual"]).max() < 1e-12 and state["history.accepted"][5:].any()


def test_the_processor_chooses_the_lanes_unless_the_user_does(monkeypatch):
    def widths():
        return [
            np.prod(replace(FREE[name], lattice=(8,) * 4).lanes) for name in ("abelian-none", "torus-none")
        ]

    monkeypatch.delenv("CHMC_LANES")
    monkeypatch.setattr("chmc_core.machine.has_avx512", lambda: True)
    assert widths() == [8, 8]
    monkeypatch.setattr("chmc_core.machine.has_avx512", lambda: False)
    assert widths() == [8, 4]
    monkeypatch.setenv("CHMC_LANES", "16")
    with pytest.raises(ChmcError, match="CHMC_LANES=16; set it to 4 or 8"):
        widths()


# Between them these call every kernel. More would be slow, since the threads outnumber the cores.
THREADED = {
    "auto": "rho doublet-rho adjoint-phi2 orbifold-polyakov2 su2-polyakov2 torus-none su3-none abelian-none",
    "hmc": "phi2 adjoint-rho torus-polyakov su2-lines su3-complex",
}


THREADED_CASES = {f"{key}-{name}": (key, name) for key, names in THREADED.items() for name in names.split()}


@pytest.mark.parametrize(
    ("algorithm", "name"),
    cases(THREADED_CASES, ["hmc-phi2"], ["auto-doublet-rho", "auto-orbifold-polyakov2", "auto-su3-none"]),
)
def test_threads_change_no_bit(algorithm, name, monkeypatch):
    run = (CONSTRAINED | FREE)[name]
    monkeypatch.setattr(layout, "SMALLEST_SPLIT", 0)
    monkeypatch.setattr("chmc_core.machine.cores", lambda: 3)
    monkeypatch.setattr("chmc_core.simd.team.SOLO", 0)
    run = replace(
        run,
        algorithm=algorithm,
        lattice=(2, 2, 5, 3) if run.theory.thermal else (4, 5, 4, 4),
        thermalisation=4,
    )
    chains = [Chain(run, threads) for threads in (1, 2, 3)]
    for chain in chains:
        advanced(chain, 4)
        assert len(chain.model.team.slabs) == 4
        assert_identical(chain.state.to_arrays(), chains[0].state.to_arrays())


def test_seed_and_replica_give_other_chains():
    run = replace(CONSTRAINED["phi2"], thermalisation=4)
    assert len({sample(r, 1)["dU"][0] for r in (run, replace(run, seed=2), replace(run, replica=1))}) == 3


@over(
    {
        name: (CONSTRAINED | FREE)[name]
        for name in ("rho", "adjoint-rho", "orbifold-polyakov2", "orbifold-none")
    }
)
@algorithms
def test_links_return_to_the_group(run, algorithm):
    chain = Chain(replace(run, algorithm=algorithm, thermalisation=30))
    advanced(chain, 1)
    chain.model.links.field.array *= 1 + 1e-11
    history = advanced(chain, 500)
    state = chain.state.to_arrays()
    for name in ["links", "higgs"] if run.n5 else ["links"]:
        assert np.abs(np.linalg.norm(state[name], axis=-1) - 1).max() < 2e-14
    if run.model == "orbifold":
        assert not state["links"][..., np.r_[:4, -4:0], 1:3].any()
    assert np.abs(history.get("residual", 0.0)).max() < 1e-13


@over(CONSTRAINED, quick=["rho"])
@pytest.mark.parametrize("target", [0.7, 0.93])
def test_tuning_finds_the_acceptance_and_then_stops(run, target):
    if run.wave and target < 0.9:
        pytest.skip("one of the many solves fails at such steps, which caps them")
    chain = Chain(
        replace(run, lattice=(4, 4, 4, 4), target_acceptance=target, thermalisation=300, algorithm="hmc")
    )
    advanced(chain, 1)
    step_size = chain.attributes()["step_size"]
    delta_h = advanced(chain, 250)["delta_H"]
    assert chain.attributes()["step_size"] == step_size
    assert np.exp(-np.maximum(delta_h, 0)).mean() == pytest.approx(target, abs=0.25 * (1 - target) + 0.02)


def test_tuning_does_not_chase_the_fixman_term():
    # No step size removes that part of ΔH, and here it alone keeps the acceptance below the target.
    chain = Chain(
        replace(CONSTRAINED["torus-polyakov2"], phi=0.05, target_acceptance=0.97, thermalisation=400)
    )
    advanced(chain, 1)
    assert chain.attributes()["steps"] < 40


@pytest.mark.parametrize(("name", "phi"), [("rho", 1e-3), ("phi2", 1e-6), ("orbifold-polyakov", 0.9999)])
def test_stiff_points_run_with_short_trajectories(name, phi):
    history = sample(replace(CONSTRAINED[name], phi=phi), 100)
    assert history["accepted"].mean() > 0.6 and history["force_evaluations"].max() < 120


def test_tuning_keeps_clear_of_solver_failures():
    run = replace(CONSTRAINED["torus-polyakov2"], phi=0.02, target_acceptance=0.6, thermalisation=600)
    assert sample(run, 1000)["failed"].mean() < 0.005


@pytest.mark.parametrize(
    "settings",
    [
        {"step_size": 0.05, "steps": 6},
        {"step_size": 0.05, "trajectory_length": 0.3},
        {"steps": 6, "trajectory_length": 0.3},
    ],
)
def test_steps_set_by_hand_are_kept(settings):
    chain = Chain(replace(CONSTRAINED["phi2"], integrator="leapfrog", thermalisation=30, trace=1, **settings))
    history = advanced(chain, 5)
    assert history["force_evaluations"][1:].tolist() == [7] * 4
    assert history["trace_time"] == pytest.approx(0.05 * np.arange(1, 7))
    assert chain.attributes()["thermalisation"] == 30


@over(MEANS)
def test_the_trace_shows_sites_that_move_about_a_fixed_mean(run):
    history = sample(replace(run, trace=3, steps=5, step_size=0.05, thermalisation=30), 4)
    lines = history["trace_lines"]
    assert lines.shape == (15, run.volume) and lines.std(axis=0).min() > 1e-4
    assert lines.mean(axis=1) == pytest.approx(run.phi, abs=1e-12)
    assert np.array_equal(history["trace_lambda"][::5], history["lambda1"][:3])


@over(MEANS)
def test_lambda1_approaches_its_limit_as_h_squared(run):
    start = Chain(replace(run, thermalisation=40))
    advanced(start, 1)
    gaps = []
    for step_size in 0.004, 0.002:
        # Opposite steps from one state, with the same momenta, cancel the odd orders.
        ends = [
            advanced(
                Chain(
                    replace(run, integrator="leapfrog", step_size=h, steps=1),
                    checkpoint=start.state.to_arrays(),
                ),
                2,
            )
            for h in (step_size, -step_size)
        ]
        gaps.append(sum(end["dU_lambda"][1] - end["dU_lambda0"][1] for end in ends))
    assert gaps[0] / gaps[1] == pytest.approx(4, rel=0.02)


@over(CONSTRAINED)
def test_a_failed_solve_is_a_counted_rejection(run):
    chain = Chain(replace(run, algorithm="hmc", step_size=4.0, steps=6, thermalisation=0))
    for _ in range(10):
        before = chain.state.to_arrays()
        history = advanced(chain, chain.measured + 1)
        if history["failed"][-1]:
            assert not history["accepted"][-1] and history["delta_H"][-1] == np.inf
            for name in "links", "higgs":
                np.testing.assert_allclose(chain.state.to_arrays()[name], before[name], atol=1e-15)
    assert history["failed"].any() and np.isfinite(history["dU"]).all()


@over(CONSTRAINED)
def test_the_reverse_check_refuses_only_what_does_not_reverse(run, monkeypatch):
    chain = Chain(
        replace(
            run,
            algorithm="hmc" if run.wave else "auto",
            reverse_check=True,
            step_size=0.05,
            steps=4,
            thermalisation=30,
        )
    )
    history = advanced(chain, 20)
    assert not history["failed"].any() and history["accepted"].mean() > 0.7
    assert len(np.unique(history["dU"])) == 20

    drift = chain.constraint.drift
    monkeypatch.setattr(chain.constraint, "drift", lambda step, along: drift(step + 1e-3 * abs(step), along))
    assert advanced(chain, 25)["failed"][20:].all()


def test_thermalisation_goes_on_while_something_drifts():
    rng = np.random.default_rng(3)
    noise, time = rng.normal(size=(200, 160)), np.arange(160)
    assert np.mean([settled([row + 30 * np.exp(-time / 6)]) for row in noise]) > 0.85
    assert np.mean([settled([row + 30 * np.exp(-time / 80)]) for row in noise]) < 0.05
    assert np.mean([settled([row + 5 * (time > 100)]) for row in noise]) < 0.05


def test_the_sweeps_grow_only_while_a_slow_quantity_lags(monkeypatch):
    steps = np.random.default_rng(4).normal(size=(50, 30, 4))
    assert {more_sweeps(1, [white]) for white in steps} == {1}
    assert np.mean([more_sweeps(1, [white.cumsum(axis=0)]) == 3 for white in steps]) > 0.95
    levels = np.concatenate([steps[0] + 50, steps[1] + 4, steps[2], steps[3]])[10:]
    assert more_sweeps(1, [levels]) == 3  # though each level by itself looks quick
    assert more_sweeps(1, [np.concatenate([levels[:20], steps[2], steps[3]])]) == 1  # the start is no level
    quick = steps[4:7].ravel()
    assert more_sweeps(1, [levels], quick) == more_sweeps(3, [levels], quick) == 3
    assert more_sweeps(3, [levels], levels[:, 0]) == 9
    monkeypatch.setattr("chmc_core.sampling.tuning.SLOW", 0.0)
    run = replace(CONSTRAINED["orbifold-polyakov"], thermalisation=60)
    chains = [Chain(replace(run, overrelaxation=given)) for given in (None, 1)]
    for chain in chains:
        advanced(chain, 1)
    assert chains[0].attributes()["overrelaxation"] > chains[1].attributes()["overrelaxation"] == 1
    assert (
        Chain(run, checkpoint=chains[0].state.to_arrays()).state.overrelaxation
        == chains[0].state.overrelaxation
    )
