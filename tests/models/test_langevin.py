"""Real-time evolution, against free fields and plain numpy."""

from dataclasses import replace

import numpy as np
import pytest

from chmc_core.campaign.loader import scan_from
from chmc_core.campaign.run import SHOT_INTERVAL, Shots
from chmc_core.errors import ChmcError
from chmc_core.models.langevin import Langevin
from chmc_core.sampling.chain import Chain
from chmc_core.statistics.gamma import estimate

WELL = {"gauge": "none", "scalars": {"s": "real"}, "couplings": ["b1", "m2", "b3"]}
WELL |= {"potential": "b1*s + m2*s^2/2 + b3*s^3/3 + s^4/4"}
COUPLINGS = {"b1": -0.1, "m2": -1.1, "b3": 0.2}


def run_of(**keys):
    usual = {"model": "well", "lattice": [4, 4, 4], "couplings": COUPLINGS, "constraint": "none"}
    return scan_from(usual | keys | {"theories": {"well": WELL}}, "test").first_run()


def evolving(run, watched, damping, conductivity=0.0, step=0.1):
    chain = Chain(run)
    while chain.measured < 5:
        chain.advance()
    dynamics = Langevin(chain.model, chain.state.rng, watched, damping, conductivity)
    dynamics.begin(step)
    return chain, dynamics


def test_without_damping_it_is_the_leapfrog_of_numpy():
    chain, dynamics = evolving(run_of(), "s2", 0.0)
    read, field = chain.model.team.geometry.read, chain.model.constrained_field
    s, p = (read(each).reshape(4, 4, 4) for each in (field.field, field.momenta))
    for k in range(30):
        laplacian = sum(np.roll(s, shift, axis) - s for shift in (1, -1) for axis in range(3))
        p = p + (0.1 if k else 0.05) * (laplacian + 0.1 + 1.1 * s - 0.2 * s**2 - s**3)
        s = s + 0.1 * p
        assert dynamics.advance(is_first=k == 0) == pytest.approx(np.mean(s**2), rel=1e-10)


@pytest.mark.parametrize("kind", ["real", pytest.param("complex", marks=pytest.mark.slow)])
def test_a_free_scalar_is_a_damped_oscillator_whatever_its_normalisation(kind):
    """The mass term is the same as the kinetic term's weight, so ω = 1 for the constant mode."""
    weight = 0.5 if kind == "real" else 1.0
    theory = {"gauge": "none", "scalars": {"f": kind}, "potential": f"{weight}*f2"}
    keys = {"model": "free", "theories": {"free": theory}, "lattice": [4] * 3, "constraint": "none"}
    chain, dynamics = evolving(scan_from(keys | {"couplings": {}}, "test").first_run(), "f2", 0.5)
    squares, means = np.transpose(
        [
            (dynamics.advance(k == 0), chain.model.constrained_field.field.array[:, 0].mean())
            for k in range(60_000)
        ]
    )
    lattice = 4 * np.sin(np.pi * np.arange(4) / 4) ** 2
    exact = np.mean(1 / (1 + lattice[:, None, None] + lattice[:, None] + lattice))  # for f² or for f†f
    found = estimate([squares])
    assert abs(found.value - exact) < 4 * found.error < 0.02 * exact
    frequency = np.sqrt(1 - 0.25**2)
    for time in 1.0, 3.0:
        correlation = estimate([means[: -int(10 * time)] * means[int(10 * time) :] * 64 * 2 * weight])
        expected = np.exp(-time / 4) * (np.cos(frequency * time) + np.sin(frequency * time) / (4 * frequency))
        assert abs(correlation.value - expected) < 4 * correlation.error < 0.2


@pytest.mark.parametrize("model", ["electroweak", pytest.param("abelian-higgs", marks=pytest.mark.slow)])
def test_a_free_wave_of_the_gauge_field_decays_at_k_squared_over_the_conductivity(model):
    keys = {"model": model, "lattice": [8] * 3, "constraint": "none"}
    run = scan_from(keys | {"couplings": {"beta": 1e7, "x": 0.1, "y": 1e14}}, "test").first_run()
    chain = Chain(run)
    links, scalar = chain.state.read_fields()
    wave = np.cos(2 * np.pi * np.arange(8) / 8)[:, None, None]
    along_y = links.reshape(8, 8, 8, 3, -1)[..., 1, :]
    along_y[..., 0], along_y[..., 1] = np.cos(0.01 * wave), np.sin(0.01 * wave)
    chain.state.write_fields([links, 0 * scalar])
    dynamics = Langevin(chain.model, chain.state.rng, "h2", 0.0, conductivity=2.0)
    dynamics.begin(0.02)
    for k in range(200):
        dynamics.advance(k == 0)
    amplitude = 2 * np.mean(chain.state.read_fields()[0].reshape(8, 8, 8, 3, -1)[..., 1, 1] * wave)
    assert amplitude / 0.01 == pytest.approx(np.exp(-4 * np.sin(np.pi / 8) ** 2 / 2.0 * 4.0), rel=0.02)


def test_the_start_has_no_transient_in_the_mean_square():
    """With plain thermal momenta it would be h²/8 = 0.008 for this long step."""
    chain, dynamics = evolving(run_of(lattice=[8] * 3, couplings=COUPLINGS | {"m2": 2.0}), "s2", 0.0)
    changes = []
    for _ in range(150):
        chain.advance()
        field = chain.model.constrained_field.field.array
        before = field.copy()
        dynamics.begin(0.25)
        changes.append(np.mean([dynamics.advance(k == 0) for k in range(20)]) - np.mean(before**2))
        field[:] = before
    assert abs(np.mean(changes)) < 0.25**2 / 8 / 3


def test_shots_feel_the_term_that_the_constraint_makes_constant():
    """Far from any barrier, the source alone decides where they end."""
    ends = []
    for b1 in -3.0, 3.0:
        run = run_of(constraint="s", phi=0.0, couplings=COUPLINGS | {"b1": b1})
        chain = Chain(replace(run, shots=Shots(-0.5, 0.5, 1.0, 0.0, 0.1)))
        while chain.measured < 4 * SHOT_INTERVAL:
            chain.advance()
        history = chain.history()
        assert history["shot_step"][1].tolist() == [0.1, 0.1, 0.1, 0.2]
        assert np.abs(history["s"][1]).max() < 1e-12  # the chain itself stays on its surface
        ends.append(set(history["shot_end"][1].ravel()))
    assert ends == [{1}, {-1}]


def test_a_run_with_shots_resumes_bit_for_bit():
    run = replace(run_of(constraint="s", phi=0.0, thermalisation=20), shots=Shots(-0.4, 0.4, 0.3, 0.0, 0.1))
    whole, broken = Chain(run), Chain(run)
    for k in range(20 + 3 * SHOT_INTERVAL):
        whole.advance()
        broken.advance()
        if k % 13 == 0:
            broken = Chain(run, checkpoint=broken.state.to_arrays())
    assert len(whole.history()["shot_at"][1]) == 3
    for name, (_, values) in whole.history().items():
        assert values.tobytes() == broken.history()[name][1].tobytes(), name


def test_a_time_step_that_is_too_long_is_named():
    chain = Chain(
        replace(run_of(constraint="s2", phi=1.0, thermalisation=20), shots=Shots(0.01, 1e3, 0, 0, 2.0))
    )
    with pytest.raises(ChmcError, match="smaller `time_step`"):
        for _ in range(20 + SHOT_INTERVAL):
            chain.advance()


def test_a_centred_theory_has_the_same_potential():
    run, rng = run_of(), np.random.default_rng(1)
    plain = run.definition.lattice_potential(run.couplings)
    for centre, s in rng.normal(size=(20, 2)):
        shifted = run.definition.centred("s", centre).lattice_potential(run.couplings)
        values = [
            sum(c * x ** m[0] for m, c in terms.items()) for terms, x in ((plain, s), (shifted, s - centre))
        ]
        assert values[0] == pytest.approx(values[1], abs=1e-12)
