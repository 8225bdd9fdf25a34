"""The simulation job and the notebook API, run in this process."""

import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import chmc_core
from chmc_core.analyses.averages.variates import improved
from chmc_core.campaign.loader import scan_from
from chmc_core.campaign.run import Goal
from chmc_core.campaign.tasks import Task
from chmc_core.runner.deadline import Deadline
from chmc_core.runner.goals import read_history
from chmc_core.runner.simulate import work
from chmc_core.storage import history
from chmc_core.storage.folder import RunFolder, parse_label
from tests.workflow.project import SCAN

RUN = scan_from(SCAN, "test").points(1)[0].runs[0]


@pytest.fixture
def folder(tmp_path):
    return RunFolder(tmp_path, RUN)


@pytest.fixture
def job(tmp_path):
    def job(goals):
        assert work([Task(RUN, set(parse_label(goals)))], tmp_path, Deadline()) == 0

    return job


def test_a_target_error_gives_one_history_by_every_route(job, tmp_path):
    direct = chmc_core.simulate(**SCAN | {"trajectories": 20_000, "target_error": 0.02, "phi": np.float64(1)})
    assert 250 < direct.sizes["trajectory"] < 20_000
    assert chmc_core.estimate(improved(direct.dU.values, direct.variates.values)).error <= 0.02
    job("100")
    job("20000e0.02+300")
    xr.testing.assert_equal(read_history(tmp_path, RUN, Goal(20_000, 0.02)).dataset(), direct)
    job("30000e0.02")  # found in the stored history
    xr.testing.assert_equal(read_history(tmp_path, RUN, Goal(30_000, 0.02)).dataset(), direct)


def test_a_lost_or_damaged_history_comes_back_from_the_checkpoint(job, folder):
    job("50")
    expected = history.read(folder.history).dataset()
    folder.history.unlink()
    assert not folder.meets(Task(RUN, {Goal(50)}))
    job("20")
    xr.testing.assert_equal(history.read(folder.history).dataset(), expected)
    folder.history.write_bytes(b"damaged")
    job("50")
    xr.testing.assert_equal(history.read(folder.history).dataset(), expected)
    assert (folder.path / "history.old1.nc").read_bytes() == b"damaged"


def test_a_history_outlives_its_checkpoint(job, folder):
    job("50")
    stored = history.read(folder.history)
    stored.variables["dU"][1][0] += 1  # as if another machine had made it
    history.write(folder.history, stored)
    before = folder.history.read_bytes()
    folder.checkpoint.unlink()
    (folder.path / "progress.json").unlink()
    job("40")
    assert not folder.checkpoint.exists()
    job("60")
    assert (folder.path / "history.old1.nc").read_bytes() == before


def test_a_change_of_code_within_a_chain_is_recorded(job, folder, monkeypatch):
    job("20")
    monkeypatch.setattr("chmc_core.storage.origin.__version__", "99")
    job("40")
    attributes = history.read(folder.history).attributes
    assert attributes["code_version"] == "99"
    assert [origin["code_version"] for origin in json.loads(attributes["earlier_provenance"])] == [
        chmc_core.__version__
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"phi": [1, 2]}, "one chain"), ({"sed": 1}, "unknown key"), ({"seed": -1}, "seed")],
)
def test_the_api_checks_its_arguments(change, message):
    with pytest.raises(chmc_core.CampaignError, match=message):
        chmc_core.simulate(**SCAN | change)


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        (
            "chmc_core.runner.simulate, chmc_core.runner.chain_job, chmc_core.sampling.chain",
            {"xarray", "pydantic", "pyerrors", "matplotlib"},
        ),
        ("chmc_core.analyses.coexistence.find, chmc_core.report.figure", {"pyerrors", "scipy.stats"}),
        ("chmc_core.runner.plan", {"xarray", "numba", "numpy", "netCDF4"}),
    ],
)
def test_jobs_import_only_what_they_need(modules, unwanted):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"import sys, {modules}; print(*sys.modules)"], text=True
    )
    assert not unwanted & set(loaded.split())
