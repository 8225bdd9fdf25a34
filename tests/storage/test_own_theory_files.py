"""The runs of own theories, and the dataset of a transition, that chmc 0.3.0 stored."""

import tarfile
from pathlib import Path

import numpy as np
import pytest

import chmc_core
from chmc_core.campaign.loader import load
from chmc_core.campaign.run import Goal
from chmc_core.campaign.tasks import tasks
from chmc_core.runner.deadline import Deadline
from chmc_core.runner.simulate import work
from chmc_core.storage import history
from chmc_core.storage.datasets import read_scan
from chmc_core.storage.folder import RunFolder

RELEASE = Path(__file__).parents[1] / "data/format2/0.3.0"


@pytest.fixture
def out(tmp_path):
    with tarfile.open(RELEASE / "finished.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "finished"


@pytest.mark.slow
@pytest.mark.parametrize("scan", ["blocks", "plane", "free"])
def test_a_stored_run_opens_whole_and_continues(scan, out):
    (task,) = (task for task in tasks(load(RELEASE / "campaign.yaml")).values() if scan in task.scans)
    folder = RunFolder(out, task.run)
    old = history.read(folder.history)
    task.goals = {Goal(50)}
    assert work([task], out, Deadline()) == 0

    assert "resumed at trajectory 30\n" in folder.log(task.goals).read_text()
    new = history.read(folder.history)
    assert (len(old), len(new)) == (30, 50)
    for name, (_, values) in old.variables.items():
        assert np.array_equal(new.variables[name][1][: len(values)], values, equal_nan=True), name


def test_a_stored_dataset_keeps_its_correlations(out):
    scan = read_scan(out / "datasets/search.nc")
    by_depth, by_weight = (chmc_core.as_obs(scan, name) for name in ("coexistence", "coexistence_by_weight"))
    (difference := by_weight - by_depth).gamma_method()
    assert by_depth.dvalue == pytest.approx(scan["coexistence_err"].item(), rel=1e-3)
    assert 0 < difference.dvalue < by_depth.dvalue / 2
