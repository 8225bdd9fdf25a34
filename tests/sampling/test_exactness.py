"""Whole chains against exact and independently sampled values."""

from dataclasses import replace

import numpy as np
import pytest

from chmc_core.constraints.polyakov import Polyakov2
from chmc_core.sampling import hmc
from chmc_core.sampling.chain import Chain
from chmc_core.statistics.gamma import estimate
from tests.plain import UNITS, components, matrices, plain_model
from tests.suites import cases
from tests.systems import CONSTRAINED, FREE, advanced, make_run, over, reference, sample
from validation.rows import groups, result

EXACT = {
    "-".join(row[key] for key in ("model", "constraint", "phi")): row
    for row in reference("exact.csv")
    if row["volume"] in ("8", "16", "27")
}
LIMIT = 3.5  # σ
# Where the Fixman term matters most, with the trajectories that resolve it.
FIXMAN = {"torus-polyakov2-0.1": 40_000, "orbifold-polyakov2-0.1": 25_000}
FIXMAN["su2-polyakov--0.3"] = 25_000  # in SU(3) it takes ten times as long, and `make validate` shows it
# The torus's point is one that shows the Fixman term.
ONE_FOR_EACH_MODEL = ["abelian-rho-0.8", "su2-higgs-phi2-1.2", "adjoint-higgs-rho-1.1", "torus-polyakov2-0.1"]
ONE_FOR_EACH_MODEL += ["orbifold-polyakov-0.4", "su2-polyakov-0.4", "su3-polyakov-0.2"]


def pull(values, expected, error=0.0):
    ours = estimate([values])
    return (ours.value - expected) / np.hypot(ours.error, error)


def decoupled(row, **settings):
    if row["lambda"]:
        couplings = {"kappa": 0.0, "lambda": float(row["lambda"])}
    elif row["model"] in ("su2", "su3"):
        couplings, settings["lattice"] = {"beta": 0.0}, (2, *[round(int(row["volume"]) ** (1 / 3))] * 3)
        settings["phi_im"] = float(row["phi_im"]) if row["phi_im"] else None
    else:
        couplings, settings["n5"] = {"beta5": 0.0}, 2
    return make_run(row["model"], row["constraint"], float(row["phi"]), couplings=couplings, **settings)


@pytest.mark.parametrize("name", cases({name: name for name in EXACT}, quick=ONE_FOR_EACH_MODEL))
def test_exact_slope_of_decoupled_sites(name):
    run, exact = decoupled(EXACT[name], overrelaxation=0), float(EXACT[name]["dU"])
    history = sample(run, FIXMAN.get(name, 3_000 if run.theory.compact else 12_000))
    assert abs(pull(slope := history["dU"], exact)) < LIMIT
    if run.phi_im is not None:
        assert abs(pull(history["dU_im"], float(EXACT[name]["dU_im"]))) < LIMIT
    if not run.theory.compact:
        # One degree of freedom more, as in the paper's 2Ω − 1 for `phi2`, must show.
        power = 2 if run.constraint == "phi2" else 1
        assert abs(pull(slope - 1 / (power * run.volume * run.phi), exact)) > LIMIT


@pytest.mark.parametrize("name", FIXMAN)
@pytest.mark.slow
def test_the_exact_slope_is_missed_without_the_fixman_term(name, monkeypatch):
    monkeypatch.setattr(hmc.Hmc, "_fixman", lambda self: 0.0)
    slope = sample(decoupled(EXACT[name], overrelaxation=0), FIXMAN[name])["dU"]
    assert abs(pull(slope, float(EXACT[name]["dU"]))) > LIMIT


@pytest.mark.parametrize("name", ["abelian-rho-0.8", "abelian-rho-1.3"])
def test_the_papers_unitary_gauge_gives_the_exact_slope(name):
    history = sample(decoupled(EXACT[name], unitary_gauge=True, step_size=0.04, steps=14), 4_000)
    assert abs(pull(history["dU"], float(EXACT[name]["dU"]))) < LIMIT


@pytest.mark.slow
def test_the_papers_unitary_gauge_agrees_with_the_complex_field():
    run = replace(CONSTRAINED["rho"], phi=1.4)
    ours = sample(run, 6_000)
    papers = sample(replace(run, unitary_gauge=True, algorithm="hmc", step_size=0.05, steps=16), 4_000)
    for name in "dU", "plaquette", "hopping":
        assert abs(pull(papers[name], *estimate([ours[name]])[:2])) < LIMIT


def test_the_lambda_estimator_is_off_by_one_degree_of_freedom():
    run = make_run("abelian", "phi2", 0.3, couplings={"kappa": 0.0, "lambda": 0.0})
    history, exact = sample(run, 5_000), 1 - 15 / (16 * 0.3)
    assert history["dU"] == pytest.approx(exact, abs=1e-12)
    assert abs(pull(history["dU_lambda0"], exact - 1 / (2 * 16 * 0.3))) < LIMIT
    assert abs(pull(history["dU_lambda0"], exact)) > LIMIT


@over(CONSTRAINED, quick=["phi2"])
def test_hmc_of_all_fields_is_exact_and_agrees_with_local_updates(run):
    run, length = replace(run, lattice=(4, 2, 2, 2)), 1_500 if run.model == "su3" else 3_000
    ours = sample(run, length)
    papers = sample(replace(run, algorithm="hmc", integrator="leapfrog", target_acceptance=0.8), length)
    for history in [papers] if run.wave else [ours, papers]:
        assert abs(pull(np.exp(-history["delta_H"]), 1.0)) < LIMIT
    assert (
        pull(papers["delta_H"][papers["failed"] == 0], 0.0) > LIMIT
    )  # the steps were coarse enough to matter
    for name in {
        "dU",
        "dU_im",
        "plaquette",
        "hopping",
        "plaquette4",
        "plaquette5",
        "plaquette_boundary",
    } & ours.keys():
        assert abs(pull(papers[name], *estimate([ours[name]])[:2])) < LIMIT


@over({name: run for name, run in FREE.items() if not run.theory.compact}, quick=["abelian-none"])
def test_local_updates_of_a_scalar_agree_with_its_trajectories(run):
    run = replace(run, lattice=(4, 2, 2, 2))
    local, moved = sample(run, 10_000), sample(replace(run, trajectory_length=1.5), 6_000)
    assert not local["force_evaluations"].any() and moved["force_evaluations"].all()
    for name in "phi2", "hopping", "quartic_term":
        assert abs(pull(local[name], *estimate([moved[name]])[:2])) < LIMIT


@over({name: run for name, run in CONSTRAINED.items() if run.constraint in ("polyakov", "polyakov2")})
@pytest.mark.slow
def test_lines_that_change_in_pairs_keep_the_ensemble(run, monkeypatch):
    run = replace(run, lattice=(2, 4, 2, 2) if run.theory.thermal else (4, 2, 2, 2))
    chain = Chain(replace(run, overrelaxation=4, trajectory_length=0.2))
    assert chain.algorithm.sweeps_pairs
    ours = advanced(chain, 1_500)
    monkeypatch.setattr(type(chain.constraint), "sweep", lambda self, noise: None)
    plain = sample(run, 1_500)
    for name in {"dU", "plaquette5", "plaquette_temporal"} & ours.keys():
        assert abs(pull(ours[name], *estimate([plain[name]])[:2])) < LIMIT


SMALL = {run.id: (run, rows) for run, rows in groups().items() if run.volume == 256}


@pytest.mark.parametrize(("run", "rows"), SMALL.values(), ids=SMALL.keys())
@pytest.mark.slow
def test_independently_sampled_values(run, rows):
    history = sample(run, 3_000 if run.n5 else 6_000)
    for row in rows:
        ours = result(run, history, row["observable"])
        assert abs(ours.value - float(row["value"])) < LIMIT * np.hypot(ours.error, float(row["error"]))


# Couplings at which the signs matter, and yet a single link can still be flipped.
@pytest.mark.parametrize(("model", "beta4", "beta5"), [("torus", 1.0, 0.6), ("orbifold", 3.0, 0.8)])
@pytest.mark.soak
def test_the_signs_of_the_lines_do_not_freeze_under_polyakov2(model, beta4, beta5, monkeypatch):
    run = make_run(model, "polyakov2", 0.97, (4, 2, 2, 2), {"beta4": beta4, "beta5": beta5}, n5=2)
    monkeypatch.setattr(Polyakov2, "sweep", lambda self, noise: None)  # which changes signs too
    twisted = estimate([sample(run, 3_000)["dU"]])

    def flip_single_links(self, noise):
        """The slow, plain way across: −1, or a turn of σ₃ into −σ₃, on one link of one line at a time."""
        geometry, plain = self.team.geometry, plain_model(run)
        links, higgs = geometry.read(self.model.links.field), geometry.read(self.constrained_field.field)
        site = (*(noise.scalar.integers(extent) for extent in run.lattice), 0)
        factor = -np.eye(2) if model == "torus" else noise.scalar.choice([-1, 1]) * UNITS[1]
        flipped = higgs.copy()
        flipped[site] = components(factor @ matrices(higgs[site]))
        if plain.action(links, flipped) - plain.action(links, higgs) < noise.scalar.exponential():
            geometry.write(self.constrained_field.field, flipped)

    monkeypatch.setattr(Polyakov2, "jump", flip_single_links)
    assert abs(pull(sample(replace(run, thermalisation=1_000), 5_000)["dU"], *twisted[:2])) < LIMIT
    monkeypatch.setattr(Polyakov2, "jump", lambda self, noise: None)
    assert abs(pull(sample(run, 3_000)["dU"], *twisted[:2])) > LIMIT
