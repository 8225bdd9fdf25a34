"""The nucleation rate: its static factor, its keys, and whole measurements."""

import csv
import json
from dataclasses import replace
from math import hypot, log, pi, sqrt
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import chmc_core
from chmc_core.analyses.branches.observed import Observed
from chmc_core.analyses.nucleation.barrier import Barrier
from chmc_core.analyses.nucleation.cosmology import Epoch, ThermalRate
from chmc_core.analyses.nucleation.find import pass_on_flags
from chmc_core.analyses.nucleation.runs import ShotRecords
from chmc_core.campaign.loader import load, scan_from
from chmc_core.campaign.run import Shots
from chmc_core.errors import CampaignError
from chmc_core.statistics.measurement import Measurement
from tests.workflow.project import Project
from validation import cubic, decays, in_memory

SMALL = decays.double_well(1.0, at=-0.08, error=0.3, width=8)
BY_HAND = SMALL | {"refine": None, "phi": {"start": -0.95, "stop": 0.45, "num": 15}, "trajectories": 500}


def checked(keys):
    return scan_from(keys | {"theories": decays.THEORIES}, "a.yaml")


def barrier_of(slope, phi, rises=None):
    run, waves = checked(BY_HAND).first_run(), np.ones(3)
    points = [
        Observed(
            replace(run, phi=x), Measurement.independent(slope(x), 1e-5, f"{x}"), 1, 1000, {}, {}, {},
            waves, 1e3 * waves, waves, 1, "uniform",
        )
        for x in phi.tolist()
    ]  # fmt: skip
    return Barrier(points, [], rises)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("last", [0.4, 1.4])
def test_the_static_factor_is_the_density_at_the_top_over_the_metastable_weight(sign, last):
    """The grid may end on the way down, or hold the stable well too, on either side."""

    def action(x):
        return 512 * 0.3 * (x**4 / 4 - x**2 / 2 - 0.1 * x)

    barrier = barrier_of(
        lambda x: sign * 0.3 * ((sign * x) ** 3 - sign * x - 0.1), np.sort(sign * np.linspace(-1.3, last, 25))
    )
    top = brentq(lambda x: x**3 - x - 0.1, -0.5, 0.5)
    assert barrier.rises == (sign > 0) and barrier.place(1) == pytest.approx(sign * top, abs=0.01)
    exact = -action(top) - log(quad(lambda x: np.exp(-action(x)), -2, top)[0])
    assert barrier.log_density(sign * top).value == pytest.approx(exact, abs=0.03)
    assert action(top) - action(sign * np.array(barrier.ends(sign * top))) == pytest.approx(12, abs=1)
    assert not barrier.fault(1.0)


@pytest.mark.parametrize(
    ("tilt", "first", "last", "words"),
    [
        (0.1, -1.3, -0.3, "no top"),
        (0.1, -1.0, 0.5, "reaches beyond"),
        (0.1, -1.3, 0.1, "hardly fallen"),
        (0.36, -1.3, 0.5, "no phase is metastable"),
        (0.5, -1.3, 0.5, "no phase is metastable"),
        (0.5, -1.3, 1.6, "no phase is metastable"),
    ],
)
def test_a_grid_that_gives_no_rate_says_why(tilt, first, last, words):
    assert words in barrier_of(lambda x: 0.3 * (x**3 - x - tilt), np.linspace(first, last, 20)).fault(1.0)


def records(crossings, ends, steps, profile=None):
    run = replace(checked(BY_HAND).first_run(), shots=Shots(0, 1, 0, 0, 0.1))
    table = {"crossings": np.array(crossings), "end": np.array(ends), "step": np.array(steps)}
    return ShotRecords([table | {"profile": profile}], "shots", run)


def test_a_path_counts_once_however_often_it_crosses_and_the_time_step_enters_the_error():
    rng = np.random.default_rng(1)
    steps, is_through = np.tile([0.1, 0.1, 0.1, 0.2], 1000), rng.random(4000) < 0.5
    ends = np.where(is_through[:, None], [-1, 1], [1, 1])
    kappa = records(np.where(steps == 0.1, 5, 1), ends, steps).transmission()
    assert abs(kappa.value - 0.1) < 4 * kappa.error < 0.01
    assert kappa.systematic == pytest.approx((0.5 - 0.1) / 3, rel=0.15)
    assert np.isnan(records(np.ones(40), [[1, 1]] * 37 + [[-1, 1]] * 3, steps[:40]).log_transmission().value)
    assert np.isnan(records(np.ones(40), [[-1, 1]] * 37 + [[-1, 0]] * 3, steps[:40]).log_transmission().value)


@pytest.mark.parametrize(("radius", "fits"), [(1.2, True), (3.0, False)])
def test_only_a_bubble_that_ends_within_the_box_fits(radius, fits):
    noise = np.random.default_rng(1).normal(0, 1e-3, (40, 6))
    profile = np.tanh(radius - np.arange(6) - 0.5) + noise
    assert records([], [], [], profile).bubble_fits() == fits


@pytest.mark.parametrize("aim", ["T_n", "T_p"])
@pytest.mark.parametrize("unit", [1.0, 1000.0])
def test_the_temperatures_meet_their_criteria_for_a_thin_wall(aim, unit):
    def log_rate(T):
        return -5 - 3500 / (100 - T) ** 2

    def excess(T):
        hubble, beta_over_H = 1.66 * sqrt(100) * T / 1.22e19, 7000 * T / (100 - T) ** 3
        if aim == "T_n":
            return log_rate(T) - 4 * log(hubble)
        return log(8 * pi * 0.5**3) + log_rate(T) - 4 * log(beta_over_H * hubble)

    rate = object.__new__(ThermalRate)
    rate.keys, rate.planck_mass = SimpleNamespace(g_star=100, wall_speed=0.5), 1.22089e19 / unit
    rate.measured, rate.T, rate.height = SimpleNamespace(rate=SimpleNamespace(aim=aim)), 95 / unit, 140
    T, beta_over_H, _ = rate.solve(log_rate(95), -7000 / 5**3 * unit)
    exact = brentq(excess, 90, 99)
    assert T * unit == pytest.approx(exact, abs=1e-3)
    assert beta_over_H == pytest.approx(7000 * exact / (100 - exact) ** 3, rel=1e-3)


@pytest.mark.parametrize(
    ("numbers", "words"),
    [
        ((95, 0.01, 1e3), ""),
        ((40, 0.01, 1e3), "too strong"),
        ((95, 0.5, 1e3), "radiation"),
        ((95, 0.01, 3), "β/H"),
    ],
)
def test_no_number_is_given_where_the_assumptions_fail(numbers, words):
    fault = Epoch(*(Measurement(np.array(x)) for x in numbers)).fault(100)
    assert words in fault and bool(fault) == bool(words)


def test_a_flagged_run_of_a_rate_flags_only_the_nearest_point():
    def sampled(phi, *flags):
        return SimpleNamespace(run=SimpleNamespace(phi=phi), flags=flags)

    flags = {0.5: [], 1.0: [], 2.0: []}
    points = [
        SimpleNamespace(coords={"phi": phi}, flag=lambda *new, old=old: old.extend(new))
        for phi, old in flags.items()
    ]
    measured = SimpleNamespace(grid=[sampled(0.5), sampled(1.1, "short chain")], on_surface=None, stable=None)
    pass_on_flags(SimpleNamespace(points=lambda: points), measured, "T_n")
    assert flags == {0.5: [], 1.0: ["short chain in a run at Φ = 1.1 for the T_n"], 2.0: []}


def with_keys(scan, **keys):
    return scan | {"analysis": scan["analysis"] | {"nucleation": scan["analysis"]["nucleation"] | keys}}


TABLE = cubic.SCAN | {"couplings": {"a": 0.1}, "refine": {"log_rate": 1}}
TABLE |= {"analysis": {"temperature": cubic.table(), "nucleation": {}}}
EVEN = {"model": "phi4", "lattice": [8] * 3, "couplings": {"a": 1, "y": 0}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (SMALL | {"lattice": [4] * 4}, "three dimensions"),
        (SMALL | {"analysis": {"reweight": "b1"}}, "nucleation: {at: [0]}"),
        (SMALL | {"refine": {"phi0": 0.1}}, "chooses its own runs"),
        (BY_HAND | {"phi": [0, 1]}, "at least five"),
        (BY_HAND | {"analysis": {"nucleation": {"at": 0.1}}}, "`reweight`"),
        (BY_HAND | EVEN | {"analysis": {"reweight": "y", "nucleation": {"at": 0.1}}}, "constrain its square"),
        (BY_HAND | {"analysis": {"reweight": "b2", "nucleation": {}}}, "a coupling of the potential"),
        (with_keys(SMALL, damping=-1), "greater than or equal to 0"),
        (with_keys(SMALL, dampng=1), "did you mean `damping`"),
        (with_keys(SMALL, at={"start": 0, "stop": 1, "num": 30}), "at most 20"),
        (with_keys(SMALL, shots=10**6), "raise `trajectories`"),
        (with_keys(TABLE, at=[20]), "outside the table"),
        (with_keys(TABLE, wall_speed=2), "less than or equal to 1"),
    ],
)
def test_bad_keys_are_refused_with_the_fix(keys, words, tmp_path):
    project = Project(tmp_path)
    project.write({"a": json.loads(json.dumps(keys))}, theories=decays.THEORIES)
    with pytest.raises(CampaignError, match=r"campaign\.yaml:\d+: scans\.a") as error:
        load(project.file)
    assert words in str(error.value)


def test_alpha_is_still_a_name_for_users(tmp_path):
    theory = {"gauge": "none", "scalars": {"s": "real"}, "couplings": ["alpha"], "potential": "alpha*s^4"}
    keys = {"model": "own", "lattice": [4] * 3, "couplings": {"alpha": 1}, "constraint": "none"}
    project = Project(tmp_path)
    project.write({"a": keys | {"analysis": {"derived": {"T_n": "2*alpha*s2"}}}}, theories={"own": theory})
    assert "T_n" in load(project.file).scans["a"].quantities()


def test_dampings_and_conductivities_are_turned_into_lattice_units():
    scan = checked(with_keys(decays.ELECTROWEAK | {"couplings": {"beta": 8, "x": 0.036, "y": 0}}, damping=3))
    assert scan.nucleation.shots_of(scan.first_run(), (1, 2)) == (1, 2, 1.5, 1.1, 1.1 / 16)


@pytest.mark.slow
def test_a_grid_by_hand_and_a_search_agree_and_shots_are_jobs_of_their_own(tmp_path):
    def write(**keys):
        scans = {"by_hand": with_keys(BY_HAND, **{"shots": 120} | keys), "search": SMALL}
        project.write(scans, theories=decays.THEORIES)

    project = Project(tmp_path)
    write()
    assert "rule shoot" in project.snakemake()
    assert "by_hand (b1 = -0.08): ln Γ = −" in project.chmc("run")
    rates = [
        [scan[f"log_rate{part}"].item() for part in ("", "_err", "_sys")]
        for scan in chmc_core.load(project.out).values()
    ]
    assert abs(rates[0][0] - rates[1][0]) < 3.5 * hypot(*rates[0][1:], *rates[1][1:]) < 1.5
    with (project.out / "tables/nucleation/rates.csv").open(encoding="utf-8") as file:
        assert [float(row["log_rate"]) for row in csv.DictReader(file)] == [rate[0] for rate in rates]

    write(shots=140)
    (longer,) = project.simulated("runs")
    assert (
        "shots" in longer
        and "resumed at trajectory 2400" in (project.out / f"runs/{longer}/2800.log").read_text()
    )
    write(shots=140, g_star=50)
    assert not project.simulated("runs")
    write(shots=32, damping=2)
    (other,) = project.simulated("runs")
    assert "shots" in other and other != longer


@pytest.mark.soak
def test_several_values_and_lattices_reach_limits_derived_results_and_figures(tmp_path):
    """The metastable phase is the upper one, and the second grid stops short of it."""
    keys = with_keys(BY_HAND, at=[0.07, 0.08], shots=100) | {"lattice": [[8] * 3, [10] * 3]}
    keys["analysis"] |= {"derived": {"z": "log_rate / b1"}, "extrapolate": ["log_rate"]}
    short = with_keys(BY_HAND, at=0.08, shots=100) | {"phi": {"start": -1.05, "stop": 0.55, "num": 17}}
    project = Project(tmp_path)
    scans = {"a": keys | {"phi": {"start": -0.45, "stop": 0.95, "num": 15}}, "short": short}
    project.write(scans, theories=decays.THEORIES)
    project.chmc("run")
    found, short = chmc_core.load(project.out).values()
    assert (found["log_rate"].diff("supercooled") > 0).all() and np.isfinite(found["log_rate_limit"]).all()
    assert np.allclose(found["z"] * found["supercooled"], found["log_rate"])
    assert np.isnan(short["log_rate"]).all() and "no rate" in short["notes"].item()


@pytest.mark.soak
@pytest.mark.parametrize("name", ["damping 1", "damping 0.2"])
def test_the_rates_that_an_independent_program_has_counted(name):
    (value, error), (counted, its_error) = (
        decays.from_the_formula(decays.CASES[name].scan),
        decays.CASES[name].independent,
    )
    assert error <= 0.1 and abs(value - counted) < 3 * hypot(error, its_error)


@pytest.mark.soak
def test_a_box_too_small_for_the_bubble_gives_no_temperature():
    found = in_memory.scan_dataset(TABLE | {"lattice": [12] * 3})
    assert np.isfinite(found["T_c"]) and np.isnan(found["T_n"]) and "no T_n" in found["notes"].item()
