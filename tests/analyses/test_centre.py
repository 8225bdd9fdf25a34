"""Chains that keep or change a sign of the Polyakov loop."""

from dataclasses import replace

import numpy as np
import pytest

from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.campaign.schema import Campaign
from chmc_core.sampling.chain import Chain
from chmc_core.storage.history import History
from tests.synthetic import history_of
from tests.systems import make_run
from validation.in_memory import scan_dataset

HOT = {"model": "su2-higgs", "constraint": "none", "lattice": [2, 4, 4, 16], "trajectories": 500}
HOT |= {"couplings": {"beta": 8, "kappa": {"start": 0.127, "stop": 0.131, "num": 9}, "lambda": 0.0003}}
HOT |= {
    "start": ["ordered", "disordered"],
    "analysis": {"transitions": {"along": "kappa", "observable": "phi2"}},
}


def dataset(keys, read):
    return analyse_scan(Campaign.model_validate({"scans": {"scan": keys}}), "scan", read).squeeze()


@pytest.mark.slow
def test_disordered_starts_find_the_transition():
    scan = scan_dataset(HOT)
    assert scan["polyakov_each"].isel(loop_direction=0).min() > 0.8
    assert abs(scan["transition"] - 0.1287) <= scan["transition_sys"] < 0.0008


@pytest.mark.slow
def test_a_disordered_start_leaves_the_wrong_sector_even_if_it_is_resumed():
    run = make_run(
        "su2-higgs", "none", lattice=(2, 4, 4, 4), couplings={"beta": 8, "kappa": 0.1, "lambda": 0.1}
    )
    run = replace(run, start="disordered", thermalisation=80)
    chain = Chain(run)
    while chain.state.updates < 15:
        chain.advance()
    if chain.model.measure()["polyakov_each"][0] > 0:
        chain.model.flip_centre(0)
    chain = Chain(run, checkpoint=chain.state.to_arrays())
    while chain.measured < 20:
        chain.advance()
    assert chain.history()["polyakov_each"][1][:, 0].min() > 0.7


def test_a_chain_in_the_wrong_sector_is_flagged_and_makes_no_hysteresis():
    def read(run, goal):
        kappa, noise = (
            dict(run.couplings)["kappa"],
            np.random.default_rng(run.entropy).normal(0, 0.01, (500, 5)),
        )
        stuck = run.start == "disordered" and 0.1287 < kappa < 0.1307
        loops = noise[:, :4] + np.array([-0.9 if stuck else 0.9, 0, 0, 0])
        phi2 = 3 + 10 * (kappa > 0.1287 and not stuck) + noise[:, 4]
        return history_of({"phi2": phi2, "rho": np.sqrt(phi2), "polyakov_each": loops})

    scan = dataset(HOT, read)
    assert scan["flags"].str.contains("wrong centre sector .Polyakov loop -0.90 along t").sum() == 4
    assert scan["transition"] == pytest.approx(0.12875) and not scan["hysteresis"]
    adjoint = dataset(HOT | {"model": "adjoint-higgs"}, read)  # whose sectors are equivalent
    assert not adjoint["flags"].str.contains("centre").any()


@pytest.mark.parametrize("flips", [0, 4])
def test_tunnelling_between_the_signs_of_the_line_is_no_higgs(flips):
    """The line is ±(0.5 + a field of mass 0.6), and changes its sign `flips` times through kinks in time."""
    rng, count, extent = np.random.default_rng(1), 2000, 12
    power = 1 / (4 * np.sinh(0.3) ** 2 + 4 * np.sin(np.pi * np.arange(extent // 2 + 1) / extent) ** 2)
    field = 0.02 * np.fft.irfft(np.fft.rfft(rng.normal(size=(count, extent))) * np.sqrt(power), extent)
    sign = (-1.0) ** (np.arange(count) * (flips + 1) // count)
    line = -sign[:, None] * (0.5 + field)
    basis = np.stack([line, line**2 + 1e-3 * rng.normal(size=line.shape)], axis=1)

    def read(run, goal):
        history = history_of({"polyakov": line.mean(axis=1), "polyakov2": (line**2).mean(axis=1)})
        slices = {"O_H": (("trajectory", "t"), line), "basis_H": (("trajectory", "operator_H", "t"), basis)}
        return History(history.variables | slices, history.attributes)

    keys = {"model": "torus", "constraint": "none", "lattice": [extent, 2, 2, 2], "n5": 2}
    scan = dataset(keys | {"couplings": {"beta": 2}, "analysis": {"correlators": True}}, read).sel(
        fit_start=2
    )
    assert abs(scan["m_HR"] - 0.6) < 3 * scan["m_HR_err"] < 0.15
    assert ("4 passages between the signs of polyakov" in scan["flags"].item()) == bool(flips)
    assert ("operators that are even" in scan["notes"].item()) == bool(flips)


@pytest.mark.soak
def test_an_orbifold_that_tunnels_is_flagged_or_has_no_light_state():
    keys = {"model": "orbifold", "constraint": "none", "lattice": [12, 6, 6, 6], "n5": 2, "smearing": [3, 8]}
    keys |= {
        "couplings": {"beta4": 2.1, "beta5": 1.4},
        "trajectories": 2000,
        "analysis": {"correlators": True},
    }
    scan = scan_dataset(keys).sel(fit_start=2)
    assert "short chain" in scan["flags"].item() and not scan["m_HR"] < 0.06
