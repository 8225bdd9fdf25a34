"""From lattices of a fixed size to the continuum and to a temperature, and the critical bubble."""

import numpy as np
import pytest
import yaml
from scipy.optimize import brentq

from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.analyses.scan_data import ScanData
from chmc_core.campaign import registry
from chmc_core.campaign.loader import load
from chmc_core.campaign.outputs import Column
from chmc_core.errors import CampaignError
from chmc_core.report.tables import heading
from chmc_core.statistics.measurement import Measurement
from tests.synthetic import history_of
from validation import in_memory

NAMES = "coexistence_by_weight", "continuum_jump", "continuum_tension"
SCAN = {"model": "electroweak", "constraint": "h2", "phi": [1], "fixed_size": True}
SCAN |= {"lattice": [[8, 8, 32], [12, 12, 32], [16, 16, 32]]}
SCAN["couplings"] = {"beta": [4, 8, 12], "x": [0.02, 0.03, 0.04, 0.05], "y": 0}
LIMITS = [{"quantity": name, "against": "1/volume", "continuum": "1/beta"} for name in NAMES]
SCAN["analysis"] = {"reweight": "y", "extrapolate": LIMITS, "temperature": "table.csv"}


def reduction(T):
    """g², x and y."""
    return 0.4 * T, 0.03 + 2e-4 * (T - 100), 0.6 - 5800 / T**2


def continuum(x):
    return np.array([0.07 - x, 3 - 40 * x, 0.3 - 4 * x])


@pytest.fixture
def campaign(tmp_path):
    def campaign(table=None, **changes):
        rows = [",".join(map(str, (T, *reduction(T)))) for T in range(130, 79, -2)]
        (tmp_path / "table.csv").write_text(table or "\n".join(["T,g3^2,x,y", *rows]))
        (tmp_path / "c.yaml").write_text(yaml.safe_dump({"scans": {"a": SCAN | changes}}))
        return load(tmp_path / "c.yaml")

    return campaign


def analysed(campaign, rng, error):
    """The dataset, if each line had found the continuum's results with errors in 1/volume and in 1/β."""
    data = ScanData(campaign, "a", [], read=None)
    for line in data.lines():
        beta, x, size = (
            line.coords["beta"],
            line.coords["x"],
            np.array(line.run.lattice) * 4 / line.coords["beta"],
        )
        for name, value in zip(NAMES, continuum(x) * (1 + 300 / size.prod()) + 0.1 / beta, strict=True):
            line.add(
                name, Measurement.independent(value + error * rng.normal(), error, f"{name} {line.index}")
            )
    nothing = ScanData(campaign, "a", [], read=None).dataset()
    done = dict.fromkeys(registry.ANALYSES.keys() - {"extrapolate", "find_temperature"}, nothing)
    return analyse_scan(campaign, "a", None, done | {"find_coexistence": data.dataset()}).squeeze()


def exact():
    def distance(T):
        return reduction(T)[2] - continuum(reduction(T)[1])[0]

    T = brentq(distance, 80, 130)
    g2, (_, jump, tension) = reduction(T)[0], continuum(reduction(T)[1])
    slope = (distance(T + 1e-4) - distance(T - 1e-4)) / 2e-4
    physical = {"T_c": T, "latent_heat_over_T4": g2**3 / T**2 * slope * jump}
    return physical | {"tension_over_T3": tension * (g2 / T) ** 2, "v_over_T": np.sqrt(2 * jump * g2 / T)}


def test_two_limits_and_a_table_give_the_physical_results(campaign):
    found = analysed(campaign(), np.random.default_rng(1), 1e-9)
    for name, values in zip(NAMES, continuum(found["x"].values), strict=True):
        np.testing.assert_allclose(found[f"{name}_continuum"], values, atol=1e-7)
    assert {name: found[name].item() for name in exact()} == pytest.approx(exact(), rel=1e-4)


@pytest.mark.slow
def test_the_errors_are_carried_through_both_limits(campaign, assert_calibrated):
    rng, loaded = np.random.default_rng(2), campaign()
    scans = [analysed(loaded, rng, 1e-3) for _ in range(25)]
    assert_calibrated([[(scan[n] - x) / scan[f"{n}_err"] for n, x in exact().items()] for scan in scans])


def test_a_table_that_misses_the_transition_or_the_runs_gives_a_note(campaign):
    rng = np.random.default_rng(3)
    for rows, words in (
        ("120,48,0.03,0.2\n130,52,0.03,0.3", "y is above"),
        ("90,36,0.07,-1\n130,52,0.07,1", "x = 0.07"),
    ):
        found = analysed(campaign(f"T,g3sq,x,y\n{rows}"), rng, 1e-6)
        assert np.isnan(found["T_c"]) and words in found["notes"].values.flat[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lattice": [9, 9, 9], "couplings": {"beta": 6, "x": 0.03, "y": 0}}, "the length 9 is 13.5 sites"),
        (
            {"model": "su2-higgs", "constraint": "phi2", "couplings": {"beta": 8, "kappa": 0.1, "lambda": 1}},
            "no `spacing`",
        ),
        ({"table": "T,x,y\n1,2,3\n2,3,4"}, "add g3sq"),
        ({"table": "T,g3sq,x,y\n1,2,3,4\n1,3,4,5"}, "listed twice"),
        (
            {"analysis": SCAN["analysis"] | {"extrapolate": LIMITS[:2]}},
            "take continuum_tension to the same limits",
        ),
        ({"analysis": SCAN["analysis"] | {"temperature": "lost.csv"}}, r"c.yaml:\d+: .*there is no file"),
        ({"analysis": {"reweight": "y", "bubble": 0.01}}, "use a cubic lattice"),
    ],
)
def test_what_cannot_work_is_refused(campaign, changes, message):
    with pytest.raises(CampaignError, match=message):
        campaign(**changes)


@pytest.mark.parametrize(
    ("shape", "is_a_bubble"), [([1, 1, 1], True), ([1, 1, 0], False), ([0, 0, 0], False)]
)
def test_the_top_of_the_potential_counts_only_if_it_is_a_bubble(shape, is_a_bubble, monkeypatch):
    """At y = 0, U has a well at Φ = 1.2 and a top at 1.8."""

    def history(run, goal):
        noise = np.random.default_rng(run.entropy).normal(size=goal.trajectories)
        columns = {"dU": (run.phi - 1.2) * (1.8 - run.phi) / 10 + 1e-4 * noise, "h2": run.phi + 0 * noise}
        power = run.volume * (0.7 * max(0, run.phi - 1.2)) ** 2
        columns["propagator"] = power * np.outer(1 + 0.01 * noise, shape)
        return history_of(columns).with_offsets(run.slope_offsets)

    monkeypatch.setattr(in_memory, "simulated", history)
    theory = {"gauge": "none", "scalars": {"h": "complex"}, "couplings": ["y"], "potential": "y*h2 + h2^2"}
    keys = {
        "model": "own",
        "constraint": "h2",
        "lattice": [16] * 3,
        "couplings": {"y": 0},
        "trajectories": 200,
    }
    keys |= {
        "phi": {"start": 1, "stop": 2, "num": 11},
        "analysis": {"reweight": "y", "bubble": [-0.005, 0, 0.1]},
    }
    scan = in_memory.scan_dataset(keys, theories={"own": theory})
    # A parabola with two zeros w apart encloses w³/6 times its curvature.
    exact = 16**3 * np.array([0.4**3, 0.6**3, np.nan]) / 60 * (1 if is_a_bubble else np.nan)
    exact[0] = np.nan  # too low to be told from a fluctuation
    np.testing.assert_allclose(scan["bubble_free_energy"], exact, rtol=0.01)
    assert ("no critical bubble" in scan["notes"].item()) != is_a_bubble
    column = Column(quantity="bubble_free_energy", at={"supercooled": 0.1})
    assert heading(column, scan) == "F/T of the critical bubble, y = 0.1"
