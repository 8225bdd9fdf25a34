"""Lattices of a fixed size, and the critical bubble."""

import numpy as np
import pytest
import yaml

from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.campaign.loader import load
from chmc_core.campaign.outputs import Column
from chmc_core.campaign.schema import Campaign
from chmc_core.errors import CampaignError
from chmc_core.report.listings import run_rows
from chmc_core.report.tables import heading
from tests.synthetic import history_of
from validation import in_memory

SCAN = {"model": "electroweak", "constraint": "h2", "phi": [1], "fixed_size": True, "lattice": [8, 8, 32]}
SCAN["couplings"] = {"beta": [4, 8, 12], "x": 0.03, "y": 0}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lattice": [9, 9, 9], "couplings": {"beta": 6, "x": 0.03, "y": 0}}, "the length 9 is 13.5 sites"),
        (
            {"model": "su2-higgs", "constraint": "phi2", "couplings": {"beta": 8, "kappa": 0.1, "lambda": 1}},
            "no `spacing`",
        ),
        ({"analysis": {"reweight": "y", "temperature": "lost.csv"}}, r"c.yaml:\d+: .*there is no file"),
        ({"analysis": {"reweight": "y", "bubble": 0.01}}, "use a cubic lattice"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, changes, message):
    (tmp_path / "c.yaml").write_text(yaml.safe_dump({"scans": {"a": SCAN | changes}}))
    with pytest.raises(CampaignError, match=message):
        load(tmp_path / "c.yaml")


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


def test_the_list_of_runs_has_the_size_and_the_sites_of_each():
    keys = {"lattice": [[2, 2, 2], [4, 4, 4]], "couplings": {"beta": [4, 8], "x": 0.036, "y": 0}}
    short = SCAN | keys | {"trajectories": 20, "thermalisation": 20}
    scan = analyse_scan(Campaign.model_validate({"scans": {"scan": short}}), "scan", in_memory.simulated)
    found = {(row["size"], row["beta"], row["lattice"]) for row in run_rows(scan)}
    assert found == {
        ("2x2x2", 4, "2x2x2"),
        ("2x2x2", 8, "4x4x4"),
        ("4x4x4", 4, "4x4x4"),
        ("4x4x4", 8, "8x8x8"),
    }
