"""First-order transitions: from made-up runs whose potential is known, and from real ones."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

from chmc_core.analyses.coexistence.phases import Phases
from chmc_core.analyses.potential.tangent import common_tangents
from chmc_core.report.listings import minimum_rows
from tests.synthetic import history_of
from validation import in_memory

THEORY = {"gauge": "none", "scalars": {"h": "complex"}, "couplings": ["m2"], "potential": "m2*h2 + h2^2"}
KEYS = {"model": "own", "constraint": "h2", "couplings": {"m2": 0.7}, "analysis": {"reweight": "m2"}}
SEARCH = {"lattice": [8, 8, 8], "refine": {"coexistence": 1e-4}}
FINE = np.linspace(0.05, 4, 8001)


def two_wells(phi):
    """U′ at m2 = 0. The wells at Φ = 0.6 and 2 are equally deep at m2 = −0.3."""
    return 0.3 + 0.2 * (phi - 0.6) * (phi - 1.3) * (phi - 2)


def with_a_slab(phi):
    """The same wells, but U is flat from Φ = 1 to 1.6."""
    phi = np.asarray(phi)
    return 0.3 + np.where(
        phi < 1.3, (phi - 0.6) * (1 - phi).clip(0) ** 2, (phi - 2) * (phi - 1.6).clip(0) ** 2
    )


@pytest.fixture
def made_up(monkeypatch):
    """The dataset of a scan whose chains are white noise about this U′."""

    def dataset(slope, keys, seed=1, spread=0.02, propagator=0.0):
        def history(run, goal):
            noise = np.random.default_rng(run.entropy).normal(size=(goal.trajectories, 2)).T
            columns = {"dU": slope(run.phi) + spread * noise[0], "h2": run.phi + 0 * noise[0]}
            columns |= {
                "h2_h2": run.phi**2 + spread * noise[1],
                "hopping_h": 0.5 * run.phi + spread * noise[1],
            }
            wiggle = 1 + 0.01 * noise[[0, 1, 1]].T
            columns["propagator"] = propagator * run.volume * wiggle
            return history_of(columns).with_offsets(run.slope_offsets)

        monkeypatch.setattr(in_memory, "simulated", history)
        return in_memory.scan_dataset(KEYS | keys, theories={"own": THEORY}, seed=seed)

    return dataset


def exact(slope, volume):
    action = volume * cumulative_trapezoid(slope(FINE) - 0.3, FINE, initial=0)
    upper, weight = FINE > 1.3, lambda shift: np.exp(action.min() - action - volume * shift * (FINE - 1.3))
    shift = brentq(
        lambda shift: np.log(weight(shift)[upper].sum() / weight(shift)[~upper].sum()), -0.01, 0.01
    )
    means = [np.average(FINE[side], weights=weight(shift)[side]) for side in (~upper, upper)]
    barrier = np.interp(1.3, FINE, action) - action.min()
    return {
        "coexistence": -0.3,
        "coexistence_by_weight": shift - 0.3,
        "jump": np.ptp(means),
        "barrier": barrier,
    }


def pulls(scan, truth):
    return [(scan[n] - x) / np.hypot(scan[f"{n}_err"], scan[f"{n}_sys"]) for n, x in truth.items()]


def test_the_common_tangent_of_a_tilted_double_well():
    phi = np.linspace(-2, 2, 401)
    (found,) = common_tangents(3 * (phi**2 - 1) ** 2 + 0.7 * phi, phi)
    assert found.shift == pytest.approx(-0.7) and found.barrier == pytest.approx(3)
    assert phi[[found.lower, found.top, found.upper]] == pytest.approx([-1, 0, 1])
    assert not common_tangents(phi**4 + phi, phi)


def test_a_well_that_has_merged_with_the_barrier_is_at_its_spinodal():
    """Noise can make a barrier that a finer integration, or another spline, no longer has."""
    phi, shifts = np.linspace(-2, 2, 41), np.array([-0.01, 0.01])
    action = (phi**2 - 1) ** 2 + shifts[:, None] * phi
    ensemble = SimpleNamespace(shifts=shifts, action=lambda means, phi: action[None])
    upper_well = np.searchsorted(phi, 0.999)
    ((lower, upper),) = Phases(ensemble, None, phi, top=upper_well, mirrored=False).spinodals()
    assert np.isfinite(lower) and upper == pytest.approx(0, abs=1e-9)


def test_the_search_finds_both_wells_from_a_poor_guess(made_up):
    scan = made_up(two_wells, SEARCH)
    assert np.abs(pulls(scan, exact(two_wells, 512))).max() < 3.5
    assert np.hypot(scan["coexistence_err"], scan["coexistence_sys"]) < 1e-4
    assert not scan["notes"].item()
    assert any("jump_hopping_h_err" in row for row in minimum_rows(scan))
    assert np.isnan(scan["interface_tension"])
    assert scan["jump_hopping_h"] == pytest.approx(scan["jump"].item() / 2, abs=0.003)
    steepest = 0.2 * 2 * 0.7**3 / 3**1.5  # of U′ between the wells
    assert abs(scan["spinodal_lower"] + 0.3 + steepest) < 1e-3 > abs(scan["spinodal_upper"] + 0.3 - steepest)


@pytest.mark.soak
def test_the_errors_of_a_grid_cover(made_up, assert_calibrated):
    keys = {"lattice": [8, 8, 8], "phi": {"start": 0.2, "stop": 2.4, "num": 12}, "trajectories": 400}
    truth = exact(two_wells, 512)
    scans = [made_up(two_wells, keys, seed) for seed in range(30)]
    assert_calibrated([[(scan[n] - x) / scan[f"{n}_err"] for n, x in truth.items()] for scan in scans])


def test_a_single_well_is_no_transition(made_up):
    scan = made_up(lambda phi: 0.3 + 0.2 * (phi - 1.3) ** 3 + 0.03 * phi, SEARCH)
    assert "no first-order transition on this lattice" in scan["notes"].item()
    assert np.isnan(scan["coexistence"])


def test_a_search_that_has_not_resolved_the_wells_puts_no_limit_on_the_barrier(made_up):
    """The budget ends with a single run between the wells, where the curve has too low a barrier."""
    scan = made_up(two_wells, SEARCH | {"refine": {"coexistence": 1e-4, "budget": 6000}}, spread=0.1)
    assert "no first-order transition was established: the wells are not resolved" in scan["notes"].item()
    assert "any barrier" not in scan["notes"].item()


@pytest.mark.slow
def test_noisy_runs_on_a_fine_grid_give_an_upper_limit_on_the_barrier(made_up):
    """Noise may also fake a well that the grid does not resolve. No limit is quoted then."""
    keys = {"phi": {"start": 0.1, "stop": 2.6, "num": 26}, "trajectories": 200}
    keys["refine"] = {"coexistence": 1e-4, "budget": 6000}
    notes = [made_up(two_wells, SEARCH | keys, seed, spread=0.8)["notes"].item() for seed in range(4)]
    limits = re.findall(r"at 2σ, any barrier in ΩU is under ([\d.]+) ", " ".join(notes))
    assert len(limits) >= 2 and min(map(float, limits)) > exact(two_wells, 512)["barrier"]


@pytest.mark.slow
def test_a_plateau_is_used_only_if_it_is_flat_and_has_a_slab(made_up):
    keys = {"lattice": [12, 12, 48], "phi": {"start": 0.45, "stop": 2.15, "num": 18}, "trajectories": 400}
    scan = made_up(with_a_slab, keys, spread=0.002, propagator=0.2)
    assert abs(pulls(scan, {"coexistence_by_plateau": -0.3})[0]) < 3.5
    assert 0.95 < scan["coexistence_plateau"].min() < scan["coexistence_plateau"].max() < 1.65
    assert np.isnan(made_up(with_a_slab, keys, spread=0.002)["coexistence_by_plateau"])
    assert np.isnan(made_up(two_wells, keys, spread=0.002, propagator=0.2)["coexistence_by_plateau"])


@pytest.mark.slow
def test_the_electroweak_transition_agrees_with_multicanonical_sampling():
    """su2higgs gives y_c = 0.0240(7) at equal weights, a barrier of 5.8(4) and a jump of 1.58(4)."""
    keys = {"model": "electroweak", "lattice": [16] * 3, "couplings": {"beta": 8, "x": 0.036, "y": 0.1}}
    keys |= {"constraint": "h2", "refine": {"coexistence": 0.0007}, "analysis": {"reweight": "y"}}
    scan = in_memory.scan_dataset(keys)
    theirs = {"coexistence_by_weight": (0.024, 0.0007), "barrier": (5.8, 0.4), "jump_hh": (1.58, 0.04)}
    for name, (value, error) in theirs.items():
        assert abs(scan[name] - value) < 3.5 * np.hypot(scan[f"{name}_err"], error)
