"""T_c and the latent heat from a table, against exact values and against each other."""

from math import log, pi

import numpy as np
import pytest
from scipy.optimize import brentq

from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.analyses.scan_data import ScanData
from chmc_core.campaign import registry
from chmc_core.campaign.checks import check_campaign, doubts
from chmc_core.campaign.schema import Campaign
from chmc_core.report import findings
from chmc_core.report.headlines import headline_tables
from chmc_core.statistics.measurement import Measurement
from validation import cubic, in_memory

ROWS = np.arange(80.0, 131, 2)


def electroweak(T, x=0.02):
    return {"T": T, "g3sq": 0.44 * T, "x": x + 0 * T, "y": 0.56 * (1 - (100 / T) ** 2)}


def listed(table):
    return {name: np.round(column, 10).tolist() for name, column in table.items()}


def problems(scan, **campaign):
    found = check_campaign(Campaign.model_validate({"scans": {"a": scan}} | campaign))
    return " ".join(message for _, message in found)


def error(scan, name):
    return np.hypot(scan[f"{name}_err"], scan[f"{name}_sys"]).item()


def agree(first, second, name):
    return abs(first[name] - second[name]) < 3.5 * np.hypot(error(first, name), error(second, name))


# Known results in place of runs: a line of transitions, with errors in 1/volume and in 1/β.
LIMITS = [
    {"quantity": name, "against": "1/volume", "continuum": "1/beta"}
    for name in ("coexistence_by_weight", "continuum_jump")
]
GRID = {"model": "electroweak", "constraint": "h2", "phi": [1], "fixed_size": True, "improved": False}
GRID |= {"lattice": [[8, 8, 32], [12, 12, 32], [16, 16, 32]]}
GRID["couplings"] = {"beta": [4, 8, 12], "x": [0.02, 0.03, 0.04, 0.05], "y": 0}


def running_x(T):
    return electroweak(T, 0.03 + 2e-4 * (T - 100))


def continuum(x):
    """y_c, the jump of h†h, and the tension."""
    return np.array([0.07 - x, 3 - 40 * x, 0.3 - 4 * x])


def exact():
    def distance(T):
        return running_x(T)["y"] - continuum(running_x(T)["x"])[0]

    T = brentq(distance, 80, 130)
    g2, (_, jump, tension) = 0.44 * T, continuum(running_x(T)["x"])
    slope = (distance(T + 1e-4) - distance(T - 1e-4)) / 2e-4
    physical = {"T_c": T, "latent_heat_over_T4": g2**3 / T**2 * slope * jump}
    return physical | {"tension_over_T3": tension * (g2 / T) ** 2, "v_over_T": np.sqrt(2 * jump * g2 / T)}


def analysed(table, error=1e-9, seed=1, lacking=(), **analysis):
    analysis = {"reweight": "y", "extrapolate": LIMITS, "temperature": listed(table)} | analysis
    campaign, rng = (
        Campaign.model_validate({"scans": {"a": GRID | {"analysis": analysis}}}),
        np.random.default_rng(seed),
    )
    assert not check_campaign(campaign)
    data = ScanData(campaign, "a", [], read=None)
    for line in data.lines():
        x, a, run = line.coords["x"], 4 / line.coords["beta"], line.run
        values = continuum(x) * (1 + 3 / (run.volume * a**3)) + 1e-3 * a + error * rng.normal(size=3)
        y, jump, tension = Measurement.independent(values, error, str(line.index))
        # Along the line of transitions J·dc = 0, which fixes the jump of the quartic term.
        ends = [
            run.with_coupling("x", x + dx).with_coupling("y", y.value.item() - dx) for dx in (-1e-4, 1e-4)
        ]
        mass, quartic = np.diff(
            [list(r.definition.coefficients(r.couplings).values()) for r in ends], axis=0
        )[0]
        found = dict.fromkeys(["coexistence", "coexistence_by_weight", "coexistence_by_plateau"], y)
        found |= {"jump": a * jump, "jump_h2": a * jump, "jump_h2_h2": -mass / quartic * a * jump}
        found |= {"continuum_jump": jump, "interface_tension": a**2 * tension, "latent_heat": a**3 * jump}
        for name, value in found.items():
            line.add(name, value.where(name not in lacking))
        line.add("trajectories", 1)
        line.add("coexistence_response", np.zeros((2, 2)), ("term", "other_term"))
    nothing = ScanData(campaign, "a", [], read=None).dataset()
    done = dict.fromkeys(registry.ANALYSES.keys() - {"extrapolate", "find_temperature", "derive"}, nothing)
    return analyse_scan(campaign, "a", None, done | {"find_coexistence": data.dataset()}).squeeze()


def test_two_limits_and_a_table_give_the_physical_results():
    found = analysed(running_x(ROWS), derived={"twice": "2 * T_c"})
    assert {name: found[name].item() for name in exact()} == pytest.approx(exact(), rel=2e-4)
    assert found["twice"] == 2 * found["T_c"] and found["twice_err"] == pytest.approx(2 * found["T_c_err"])


def test_the_report_gives_the_temperature_in_the_unit_of_its_column():
    table = {{"T": "T [TeV]"}.get(name, name): column for name, column in running_x(ROWS).items()}
    keys = GRID | {"analysis": {"reweight": "y", "extrapolate": LIMITS, "temperature": listed(table)}}
    campaign = Campaign.model_validate({"scans": {"a": keys}})
    found = analysed(table).expand_dims("y").assign_coords(phi=[1.0]).assign(flags="")
    tables = headline_tables(campaign.scans, {"a": found})
    assert any(("T_c", "TeV") in each.header for each in tables)


@pytest.mark.parametrize("lacking", [["interface_tension"], ["interface_tension", "jump", "continuum_jump"]])
def test_the_temperature_needs_neither_the_tension_nor_the_jump(lacking):
    found = analysed(running_x(ROWS), lacking=lacking)
    assert found["T_c"].item() == pytest.approx(exact()["T_c"], rel=1e-5) and np.isnan(
        found["tension_over_T3"]
    )
    assert np.isnan(found["latent_heat_over_T4"]) == ("jump" in lacking)


def test_a_coarse_table_has_its_interpolation_in_the_error():
    table = running_x(rows := np.array([60.0, 90, 120, 150]))
    table["y"] *= 1 + 0.2 * np.log(rows / exact()["T_c"])
    found = analysed(table)
    assert (
        abs(found["T_c"] - exact()["T_c"]) < 2 * error(found, "T_c") < 0.02 * exact()["T_c"]
        and found["T_c_err"] < 1e-4
    )


def test_a_column_of_the_scale_is_honoured():
    table = running_x(ROWS) | {"RGscale3d": ROWS}
    table["y"] = table["y"] - (51 / 16 + 9 * table["x"] - 12 * table["x"] ** 2) * log(1 / 0.44) / (16 * pi**2)
    assert analysed(table)["T_c"].item() == pytest.approx(exact()["T_c"], rel=1e-5)


@pytest.mark.soak
def test_the_errors_are_carried_through_both_limits(assert_calibrated):
    scans = [analysed(running_x(ROWS), 1e-3, seed) for seed in range(25)]
    assert_calibrated([[(scan[n] - x) / scan[f"{n}_err"] for n, x in exact().items()] for scan in scans])


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (electroweak(ROWS[-5:], 0.03), "lower Φ is stable at every T"),
        (electroweak(ROWS, 0.06), "too far from"),
    ],
)
def test_a_table_that_misses_the_transition_or_the_runs_gives_no_number(table, words):
    found = analysed(table)
    assert np.isnan(found["T_c"]) and words in found["notes"].values.flat[0]


SEARCH = {"model": "electroweak", "constraint": "h2", "lattice": [6, 6, 6], "couplings": {"beta": 4}}
SEARCH |= {"refine": {"T_c": 0.1}, "analysis": {"temperature": listed(electroweak(ROWS))}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"analysis": {}}, "add `analysis: {temperature: FILE}`"),
        ({"couplings": {"beta": 4, "x": 0.02}}, "follows the table"),
        ({"couplings": {"beta": 4, "T": 60}}, "give a guess from 80 to 130"),
        ({"model": "electroweak-singlet"}, "also needs ys and b1"),
        ({"model": "su2-higgs"}, "needs a theory with `continuum: true`"),
        ({"analysis": SEARCH["analysis"] | {"reweight": "y"}}, "varies the temperature"),
        ({"analysis": {"temperature": {"T": [1, 2], "x": [2, 3], "y": [3, 4]}}}, "add g3sq"),
        (
            {"analysis": {"temperature": listed(electroweak(np.array([90.0, 90, 95]), np.arange(3)))}},
            "listed twice",
        ),
        ({"analysis": {"temperature": listed(electroweak(ROWS) | {"T": 1e200 * ROWS})}}, "use a larger unit"),
    ],
)
def test_a_search_that_cannot_work_is_refused(changes, message):
    assert message in problems(SEARCH | changes)


TWO_STEPS = {
    "gauge": "none",
    "scalars": {"h": "real", "s": "real"},
    "continuum": True,
    "couplings": ["mh", "ms"],
}
TWO_STEPS["potential"] = "mh*h2/2 + ms*s2/2 + 0.1*h2^2 + 0.25*s2^2 + 0.6*h2*s2"


def test_every_classical_step_gets_a_search():
    """s sets in at T = 120. The two minima are equally deep where mh²/0.1 = ms²/0.25."""
    table = listed({"T": ROWS, "mh": 0.1 * (ROWS - 105), "ms": 0.05 * (ROWS - 120)})
    scan = SEARCH | {"model": "own", "couplings": {"a": 0.5}, "analysis": {"temperature": table}}
    campaign = Campaign.model_validate({"theories": {"own": TWO_STEPS}, "scans": {"a": scan}})
    assert not check_campaign(campaign) and not doubts(campaign)
    found = {name: (each.constraint, *each.couplings["temperature"]) for name, each in campaign.scans.items()}
    second = brentq(lambda T: 0.1 * (T - 105) / 0.1**0.5 - 0.05 * (T - 120) / 0.25**0.5, 80, 105)
    assert found == {"a": ("h2", pytest.approx(second, abs=1)), "a-step1": ("s2", pytest.approx(120, abs=1))}
    scan["couplings"] = {"a": 0.5, "T": 95}
    campaign = Campaign.model_validate({"theories": {"own": TWO_STEPS}, "scans": {"a": scan}})
    assert list(campaign.scans) == ["a"] and "another step near T = 1" in doubts(campaign)[0][1]


@pytest.mark.slow
def test_a_cubic_scalar_whose_couplings_all_run():
    assert not cubic.faults(cubic.searched(guess=70), cubic.exact())


@pytest.mark.soak
@pytest.mark.parametrize("keys", [{"guess": 130}, {"scale": 0.1}, {"unit": 1000}])
def test_neither_the_guess_nor_the_scale_nor_the_unit_matters(keys):
    assert not cubic.faults(cubic.searched(**keys), cubic.exact(), keys.get("unit", 1))


@pytest.mark.soak
@pytest.mark.parametrize(("at", "gives_a_number"), [(99.5, True), (80, False)])
def test_runs_beside_the_table_give_the_right_answer_or_none(at, gives_a_number):
    couplings = {name: float(f"{value:.6g}") for name, value in cubic.couplings(at).items()}
    keys = cubic.SCAN | {"couplings": couplings | {"a": cubic.SPACING}, "refine": {"coexistence": 0.03}}
    found = in_memory.scan_dataset(keys | {"analysis": {"reweight": "b1", "temperature": cubic.table()}})
    assert np.isfinite(found["T_c"]) == gives_a_number
    for name, (value, its_error) in cubic.exact().items() if gives_a_number else ():
        assert abs(found[name] - value) < 3.5 * np.hypot(error(found, name), its_error)


@pytest.mark.slow
def test_a_search_in_the_temperature_agrees_with_one_in_the_mass():
    in_mass = SEARCH | {"couplings": {"beta": 4, "x": 0.02, "y": 0}, "refine": {"coexistence": 0.001}}
    in_mass["analysis"] = SEARCH["analysis"] | {"reweight": "y"}
    first, second = map(in_memory.scan_dataset, (SEARCH, in_mass))
    assert all(agree(first, second, name) for name in ("T_c", "latent_heat_over_T4", "v_over_T"))
    assert abs(first["T_c"] - 106.94) < 3.5 * np.hypot(error(first, "T_c"), 0.04)
    assert abs(first["latent_heat_over_T4"] - 0.311) < 3.5 * np.hypot(
        error(first, "latent_heat_over_T4"), 0.002
    )
    printed = " ".join(text for _, text in findings.results(second.expand_dims(["beta", "x"])))
    assert "latent" not in printed and "columns used: T, g3sq, x, y" in printed


@pytest.mark.soak
def test_the_latent_heat_counts_the_jump_of_a_singlet():
    table = {
        "T": ROWS,
        "g3sq": 0.42 * ROWS,
        "y": -0.1606 + 0.009 * (ROWS - 100),
        "ys": -0.35 + 0.006 * (ROWS - 100),
    }
    table |= {name: value + 0 * ROWS for name, value in {"x": 0.1, "b4": 0.25, "a2": 0.7}.items()}
    keys = {"model": "electroweak-singlet", "constraint": "h2", "lattice": [10, 10, 10]}
    fixed = {"beta": 6, "b1": 0, "b3": 0, "a1": 0}
    in_mass = keys | {"couplings": fixed | {"x": 0.1, "b4": 0.25, "a2": 0.7, "ys": -0.35, "y": 0}}
    in_mass |= {"refine": {"coexistence": 0.002}, "analysis": {"reweight": "y", "temperature": listed(table)}}
    in_T = keys | {
        "couplings": fixed | {"T": 95},
        "refine": {"T_c": 0.3},
        "analysis": {"temperature": listed(table)},
    }
    first, second = map(in_memory.scan_dataset, (in_mass, in_T))
    assert agree(first, second, "T_c") and agree(first, second, "latent_heat_over_T4")
    assert (
        abs(first["latent_heat_over_T4"] - 0.080) < 3.5 * error(first, "latent_heat_over_T4") + 0.001 < 0.02
    )
