"""The updates and the control variates of large lattices in three dimensions, which have a `reach`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from chmc_core.analyses.averages.series import Series
from chmc_core.analyses.averages.variates import improved
from chmc_core.campaign.refine import FIRST_LENGTH, first_length
from chmc_core.campaign.run import Run
from chmc_core.sampling.chain import Chain
from chmc_core.statistics.gamma import estimate
from chmc_core.storage.history import History
from tests.sampling.test_chain import assert_identical
from tests.sampling.test_exactness import EXACT, LIMIT, decoupled, pull
from tests.suites import cases
from tests.systems import OWN, advanced, own_run, sample

FREE = {"gauge": "none", "scalars": {"z": "complex"}, "potential": "0.01*z2"}
DOUBLET = {"gauge": "SU(2)", "scalars": {"h": "doublet"}, "potential": "0.01*h2^2"}
ABELIAN = {"gauge": "U(1)", "scalars": {"h": "complex"}, "potential": "0.01*h2^2"}
CHARGED = {
    "doublet": own_run(DOUBLET, {"h2": 0.9}, (14, 14, 14), {"beta": 8}),
    "abelian-odd": own_run(ABELIAN, {"h2": 0.6}, (15, 15, 16), {"beta": 4}),
    "triplet": replace(OWN["own-lone-triplet"], lattice=(14, 14, 14)).with_coupling("beta", 6),
    "with-a-singlet": replace(OWN["own-singlet-h2"], lattice=(14, 14, 14)).with_coupling("beta", 6),
}


@pytest.fixture(autouse=True)
def blocks_at_any_acceptance(monkeypatch):
    monkeypatch.setattr("chmc_core.sampling.thermalisation.LOWEST_LOCAL_ACCEPTANCE", 0.0)


def free_slope(extent, phi):
    """U′ of a free massless complex field: Z(Φ) is the inverse Laplace transform of Π 1/(p² + s)."""
    squares = (4 * np.sin(np.pi * np.indices((extent,) * 3) / extent) ** 2).sum(axis=0).ravel()
    squares, counts = np.unique(squares.round(12), return_counts=True)
    real = np.geomspace(1e-5, 1, 400)
    saddle = real[np.abs((1 / (squares + real[:, None])) @ counts / extent**3 - phi).argmin()]
    # A contour that bends to the left, where the integrand dies out quickly.
    t = np.linspace(-30, 30, 3001)
    s, ds = saddle * (1 + 1j * t - 0.3 * t**2), saddle * (1j - 0.6 * t)
    logarithm = s * extent**3 * phi - np.log(squares + s[:, None]) @ counts
    weights = ds * np.exp(logarithm - logarithm.real.max())
    return -(weights @ s / weights.sum()).real


def test_a_free_field_has_its_exact_slope_with_far_less_noise():
    run = own_run(FREE, {"z2": 0.3}, (22, 22, 22))
    ours, usual = (sample(each, 1000) for each in (run, replace(run, overrelaxation=3)))
    found, before = (estimate([improved(each["dU"], each["variates"])]) for each in (ours, usual))
    assert run.reach == 11 and abs(found.value - free_slope(22, 0.3)) < LIMIT * found.error
    assert found.error < before.error / 1.5


@pytest.mark.parametrize("name", cases({name: name for name in CHARGED}, quick=[]))
def test_the_variates_vanish_and_the_averages_are_those_of_the_usual_updates(name):
    run = CHARGED[name]
    ours, usual = sample(run, 2000), sample(replace(run, overrelaxation=3), 2000)
    assert run.reach == 7 and ours["variates"].shape[1] == 7 < usual["variates"].shape[1]
    assert max(abs(pull(column, 0.0)) for column in ours["variates"].T if column.any()) < 4
    for each in ours, usual:
        each["dU"] = improved(each["dU"], each["variates"])
    for quantity in "dU", "plaquette":
        assert abs(pull(ours[quantity], *estimate([usual[quantity]])[:2])) < 4, quantity


@pytest.mark.parametrize(
    "name", cases({n: n for n, row in EXACT.items() if "-phi2-" in n and float(row["lambda"])}, quick=[])
)
def test_the_improved_slope_is_exact_on_sixteen_sites(name, monkeypatch):
    monkeypatch.setattr(Run, "reach", 5)
    history = advanced(Chain(decoupled(EXACT[name]), lanes=(1, 1, 1, 1)), 4000)
    assert history["variates"].shape[1] == 6
    found = estimate([improved(history["dU"], history["variates"])])
    assert abs(found.value - float(EXACT[name]["dU"])) < LIMIT * found.error + 1e-5  # the table's last digit


def test_a_chain_is_resumed_exactly_and_one_from_an_earlier_chmc_keeps_its_variates():
    run = own_run(FREE, {"z2": 0.3}, (14, 14, 14), thermalisation=20)
    advanced(chain := Chain(run), 3)
    resumed = Chain(run, checkpoint=chain.state.to_arrays())
    assert_identical(advanced(chain, 6), advanced(resumed, 6))
    advanced(earlier := Chain(replace(run, overrelaxation=3)), 3)
    del (checkpoint := earlier.state.to_arrays())["reach"]
    assert_identical(advanced(earlier, 6), advanced(Chain(run, checkpoint=checkpoint), 6))


@pytest.mark.parametrize(
    ("lattice", "beta", "reach"),
    [((12, 12, 64), 12, 0), ((30, 30, 30), 12, 15), ((30, 30, 30), 4, 7), ((64, 64, 64), 32, 17)],
)
def test_a_new_run_can_fit_its_variates_and_sweeps_the_links_as_often_as_any(lattice, beta, reach):
    run = own_run(DOUBLET, {"h2": 0.9}, lattice, {"beta": beta})
    assert run.reach == reach and replace(run, overrelaxation=3).reach == 0
    length, variates = first_length(run, 10**6), 6 + (reach - 5) // 2
    assert length >= 8 * variates and length * max(2, (reach + 1) // 2) >= 2 * FIRST_LENGTH


def test_the_error_of_the_slope_includes_the_slow_noise_of_the_polyakov_loops():
    rng, pulls = np.random.default_rng(3), {True: [], False: []}
    for _ in range(200):
        slow = lfilter([1], [1, -0.95], rng.normal(size=600))[200:] * np.sqrt(1 - 0.95**2)
        columns = {"dU": (("trajectory",), rng.normal(size=400) + 0.2 * slow)}
        columns["accepted"] = ("trajectory",), np.ones(400, np.int8)
        loops = {"polyakov_each": (("trajectory", "loop_direction"), np.outer(slow, np.ones(3)))}
        for has_loops, found in pulls.items():
            mean = Series(CHARGED["doublet"], History(columns | (loops if has_loops else {}), {})).mean("dU")
            found.append((mean.value - CHARGED["doublet"].slope_offsets["dU"]) / mean.error)
    assert np.std(pulls[True]) < 1.1 < 1.25 < np.std(pulls[False])


def test_a_slow_wave_makes_a_chain_of_trajectories_short_mostly_if_the_slope_follows_it():
    rng = np.random.default_rng(4)

    def is_short(coupling, block_updates):
        wave = 10 + lfilter([1], [1, -0.97], rng.normal(size=800))[200:] * np.sqrt(1 - 0.97**2)
        columns = {"dU": (("trajectory",), rng.normal(size=600) + coupling * wave)}
        columns["propagator"] = ("trajectory", "direction"), np.column_stack([wave**2, *rng.random((2, 600))])
        return bool(
            Series(CHARGED["doublet"], History(columns, {"block_updates": block_updates})).unresolved()
        )

    free, following, in_blocks = (
        np.mean([is_short(*case) for _ in range(50)]) for case in ((0.0, 0), (0.2, 0), (0.0, 1))
    )
    assert min(following, in_blocks) > 0.8 and free < following - 0.25
