"""Real searches in theories whose transition a symmetry fixes, where runs can stay on the wrong branch."""

from dataclasses import make_dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from chmc_core.analyses.coexistence.narrow import noisy_slabs
from chmc_core.analyses.coexistence.tension import log_determinant
from chmc_core.statistics.measurement import Measurement
from tests.suites import cases
from validation import in_memory, symmetric

THEORIES = {
    "two": {
        "gauge": "none",
        "scalars": {"h": "real", "s": "real"},
        "couplings": ["mh", "ms"],
        "potential": "mh*h2/2 + ms*s2/2 + 0.05*(h2^2 + s2^2) + 0.3*h2*s2",
    },
    "shifted": {
        "gauge": "none",
        "scalars": {"s": "real"},
        "couplings": ["m2"],
        "potential": "0.368*s + m2*s^2/2 - 0.8*s^3 + s^4/4",
    },
    "sextic": {
        "gauge": "none",
        "scalars": {"z": "complex"},
        "couplings": ["m2"],
        "potential": "m2*z2 - 0.4*z2^2 + 0.1*z2^3",
    },
    # `shifted` with two spectators, of which only one can be large.
    "rivals": {
        "gauge": "none",
        "scalars": {"s": "real", "t": "real", "u": "real"},
        "couplings": ["m2", "mu"],
        "potential": "0.368*s + m2*s^2/2 - 0.8*s^3 + s^4/4 - 0.55*t2 + mu*u2/2 "
        "+ 0.05*t2^2 + 0.03*u2^2 + 0.4*t2*u2 + 0.003*u2*s2",
    },
}
TWO = {"model": "two", "couplings": {"mh": 0, "ms": -0.6}, "constraint": "h2", "analysis": {"reweight": "mh"}}
SHIFTED = {"model": "shifted", "couplings": {"m2": 0.7}, "constraint": "s2", "analysis": {"reweight": "m2"}}
SEXTIC = {"model": "sextic", "couplings": {"m2": 0}, "constraint": "z2", "analysis": {"reweight": "m2"}}
CRITICAL, TENSION = (
    0.82,
    0.357,
)  # of `shifted`. The tension is from antiperiodic boundaries, with an error of 0.001


def dataset(keys, lattice, **refine):
    in_memory.CHAINS.clear()
    keys = keys | {"lattice": lattice} | ({"refine": refine} if refine else {})
    return in_memory.scan_dataset(keys, theories=THEORIES)


def error(scan, name):
    return np.hypot(scan[f"{name}_err"], scan[f"{name}_sys"])


def pull(scan, name, exact, its_error=0.0):
    return abs(scan[name] - exact) / np.hypot(error(scan, name), its_error)


def assert_consistent(scan):
    """The peak, the averages and U all put the transition at the coupling that is quoted."""
    assert abs(scan["peak_coupling"] - scan["coexistence_by_weight"]) < error(scan, "coexistence") / 2
    rebuilt, known = scan["nearby_susceptibility"], scan["nearby_susceptibility"].notnull()
    step = np.diff(scan["nearby_coupling"])[0]
    assert (
        abs(scan["nearby_coupling"][known][rebuilt[known].argmax("nearby")] - scan["peak_coupling"]) <= step
    )
    name = scan.attrs["analysis"].split('"along":"')[1].split('"')[0]
    tilted = scan["curve_U"] + (scan["coexistence"] - scan[name]) * scan["curve_phi"] / 2
    depths = np.interp(scan["coexistence_wells"], scan["curve_phi"], tilted)
    assert np.ptp(depths) < error(scan, "coexistence") * scan["jump"] / 4


@pytest.mark.soak
def test_a_barrier_of_600_on_a_cube():
    scan = dataset(TWO, [24] * 3, coexistence=5e-4)
    assert pull(scan, "coexistence_by_weight", -0.6) < 3.5 and error(scan, "coexistence") < 5e-4
    assert pull(scan, "jump", 1.920, 0.001) < 3.5
    assert_consistent(scan)


@pytest.mark.parametrize(
    "lattice", cases({"12": [[12] * 3], "20": [[20] * 3], "long": [[10, 10, 40]]}, [], ["12", "long"])
)
def test_every_result_agrees_with_the_exact_coupling(lattice):
    (lattice,) = lattice
    scan = dataset(SHIFTED, lattice, coexistence=6e-4)
    assert pull(scan, "coexistence_by_weight", CRITICAL) < 3.5 and error(scan, "coexistence") < 6e-4
    assert_consistent(scan)
    assert not pull(scan, "interface_tension", TENSION, 0.001) > 3
    assert np.isnan(scan["interface_tension"]) == (len(set(lattice)) == 1)
    assert not scan["notes"].item()


@pytest.mark.slow
def test_the_tension_comes_from_a_narrow_lattice_of_the_searchs_own():
    scan = dataset(SHIFTED, [8] * 3, tension=0.005)
    assert (
        pull(scan, "interface_tension", TENSION, 0.001) < 3
        and error(scan, "interface_tension") < 0.015 * TENSION
    )
    assert scan["tension_lattice"].item() != "8x8x8"


Point = make_dataclass("Point", ["phi", "dU", "waves", "run", "length", "tau_int"])


def slabs_to_lengthen(slopes, errors):
    """Of five slabs at Φ = 2 to 6, between two uniform fields whose noise does not matter."""
    phi, dU = np.arange(1.0, 8.0), np.array([1.0, *slopes, -1.0])
    measured = Measurement.independent(dU, [0.5, *errors, 0.5], "slopes")
    run, waves = SimpleNamespace(is_long=True), [0, 4, 4, 4, 4, 4, 0]
    grid = [
        Point(phi=where, dU=slope, waves=[wave], run=run, length=400, tau_int=1)
        for where, slope, wave in zip(phi, measured, waves, strict=True)
    ]
    slope, branches = SimpleNamespace(phi=phi, dU=dU), SimpleNamespace(grid=grid)
    return noisy_slabs(SimpleNamespace(slope=slope, wells=np.array([0.0, 8.0]), branches=branches))


def test_slabs_are_lengthened_if_only_their_noise_hides_a_plateau():
    assert slabs_to_lengthen([0.5, 0.1, 0, -0.1, -0.2], [0.1, 0.2, 0.01, 0.2, 0.2]) == [3, 5, 6]


def test_slabs_are_not_lengthened_if_their_walls_attract_each_other():
    assert slabs_to_lengthen([0.7, 0.4, 0, -0.4, -0.7], [0.05] * 5) == []


@pytest.mark.slow
def test_a_cube_gives_no_tension():
    scan = dataset(SEXTIC, [8] * 3, coexistence=1e-3)
    assert np.isfinite(scan["barrier"]) and np.isnan(scan["interface_tension"])


@pytest.mark.soak
def test_a_massless_mode_is_counted_when_the_plateau_replaces_the_integral():
    """The plateau gives the limit of infinite volume, and the rotor shifts the equal weights of the cube."""
    scan = dataset(SEXTIC, [14] * 3, coexistence=1e-4)
    assert pull(scan, "coexistence_by_plateau", 0.3754, 3e-4) < 3.5
    assert scan["coexistence_by_weight"] - scan["coexistence_by_plateau"] > 3 * error(scan, "coexistence")


@pytest.mark.slow
@pytest.mark.parametrize("start", ["ordered", "slab"])
def test_a_hand_made_grid_has_errors_that_cover_the_wrong_branch(start):
    grid = [
        0.17,
        0.18,
        0.19,
        0.2,
        0.22,
        0.26,
        0.35,
        0.5,
        0.7,
        0.9,
        1.05,
        1.2,
        1.35,
        1.6,
        1.9,
        2.05,
        2.12,
        2.2,
    ]
    keys = TWO | {"couplings": {"mh": -0.6, "ms": -0.6}, "phi": grid, "trajectories": 100, "start": start}
    scan = dataset(keys, [24] * 3)
    assert pull(scan, "coexistence", -0.6) < 3
    assert "runs may be on the wrong branch" in scan["notes"].item()


@pytest.mark.soak
def test_the_sign_of_an_odd_coupling_changes_nothing():
    couplings = {"beta": 6, "x": 0.1, "y": 0, "ys": -0.35, "b3": 0, "b4": 0.25, "a1": 0, "a2": 0.7}
    keys = {"model": "electroweak-singlet", "constraint": "h2", "analysis": {"reweight": "y"}}
    scan = dataset(
        keys | {"couplings": couplings | {"b1": [-0.02, 0.02]}}, [10] * 3, coexistence=0.004, budget=30000
    )
    assert abs(scan["coexistence"].diff("b1")) < 3.5 * np.hypot(*error(scan, "coexistence"))
    assert np.sign(scan["jump_s"]).values.tolist() == [-1, 1]


@pytest.mark.slow
def test_the_deeper_well_of_other_fields_is_found():
    """The usual start falls into the well of t. That of u is deeper, and shifts the transition."""
    scan = dataset(
        SHIFTED | {"model": "rivals", "couplings": {"m2": 0.7, "mu": -0.95}}, [6] * 3, coexistence=0.003
    )
    assert scan["t2"].max() < 0.5 < 3 < scan["u2"].min()
    assert pull(scan, "coexistence_by_weight", CRITICAL - 0.006 * scan["u2"].mean(), 0.001) < 3.5


@pytest.mark.slow
@pytest.mark.parametrize("number", [0, 4, 22])
def test_some_of_the_random_theories(number):
    assert abs(symmetric.search(number)[0]) < 4


@pytest.mark.parametrize("ratio", [1, 1.5, 3])
def test_the_determinant_of_a_torus_is_dedekinds(ratio):
    q = np.exp(-2 * np.pi * ratio)
    eta = q ** (1 / 24) * np.prod(1 - q ** np.arange(1, 9))
    assert log_determinant([6, round(6 * ratio)]) == pytest.approx(np.log(36 * ratio**2 * eta**4), abs=0.005)


@pytest.mark.soak
def test_su3_has_no_tension_without_a_plateau():
    phi = [-0.02, 0.01, 0.035, 0.06, 0.09, 0.13, 0.18, 0.23, 0.28, 0.32, 0.36, 0.4, 0.44]
    keys = {"model": "su3", "constraint": "polyakov", "couplings": {"beta": 5.094}, "phi": phi}
    keys |= {
        "overrelaxation": 3,
        "thermalisation": 200,
        "trajectories": 800,
        "analysis": {"reweight": "beta"},
    }
    scan = dataset(keys, [2, 24, 12, 12])
    assert np.isfinite(scan["barrier"])
    assert np.isnan(scan["interface_tension"]) or "coexistence_plateau" in scan
