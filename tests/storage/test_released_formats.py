"""What a release has stored must open, whole, in every later one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from chmc_core import read_configuration
from chmc_core.campaign.loader import load
from chmc_core.campaign.run import Goal
from chmc_core.campaign.tasks import Task, tasks
from chmc_core.errors import StorageError
from chmc_core.lattice.geometry import Geometry
from chmc_core.runner.chain_job import ChainJob
from chmc_core.runner.deadline import Deadline
from chmc_core.runner.goals import read_history
from chmc_core.storage import history
from chmc_core.storage.datasets import read_scan
from chmc_core.storage.folder import RunFolder

STORED = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("name", ["abelian", "orbifold"])
@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_stored_format_opens_and_continues(version, name, tmp_path):
    out = shutil.copytree(STORED / f"format{version}", tmp_path / "out")
    (point,) = load(out / "campaign.yaml").points(name)
    folder = RunFolder(out, point.runs[0])
    assert folder.meets(Task(folder.run, {point.goal}))
    old = read_history(out, folder.run, point.goal).dataset()
    assert old.attrs["format_version"] == version
    assert read_scan(out / f"datasets/{name}.nc")["dU"].item() == pytest.approx(old["dU"].mean().item())

    for length in (40, 60):
        ChainJob(Task(folder.run, {Goal(length)}), out, Deadline()).run()
    new = read_history(out, folder.run, Goal(60)).dataset()
    assert "resumed at trajectory 20" in folder.log([Goal(40)]).read_text()
    for variable in old:
        assert np.array_equal(new[variable][:20], old[variable], equal_nan=True)
    assert np.abs(new["residual"]).max() < 1e-12 and new["accepted"][20:].mean() > 0.6
    assert not any(folder.path.glob("history.old*"))
    if (version, name) == (1, "orbifold"):  # observables that the code has gained since
        assert json.loads(new.attrs["recorded_from"]) == {"holonomy": 20, "propagator": 20}
        assert new["holonomy"][:20].isnull().all() and new["holonomy"][20:].notnull().all()


@pytest.mark.parametrize("version", [2, 3])
def test_own_observables_and_configurations_are_kept(version, tmp_path):
    out = shutil.copytree(STORED / f"format{version}", tmp_path / "out")
    campaign = load(out / "campaign.yaml")
    (task,) = (task for task in tasks(campaign).values() if task.probes)
    folder = RunFolder(out, task.run)
    assert folder.meets(task)
    old = history.read(folder.history).dataset()
    saved = read_configuration(folder.configuration(10))
    assert np.trace(saved.links.values, axis1=-2, axis2=-1).real.mean() == pytest.approx(old.link_trace[5])
    assert read_scan(out / "datasets/su3.nc")["dU_im"].item() == pytest.approx(old["dU_im"].mean().item())

    task.goals, task.probes = (
        {Goal(30)},
        {name: probe._replace(until=30) for name, probe in task.probes.items()},
    )
    task.plugins = [str(out / "mine.py")]
    ChainJob(task, out, Deadline()).run()
    assert "resumed at trajectory 20" in folder.log(task.goals).read_text()
    assert np.array_equal(history.read(folder.history).dataset().link_trace[:10], old.link_trace)


def test_a_history_of_format_1_that_was_cut_is_written_again(tmp_path):
    out = shutil.copytree(STORED / "format1", tmp_path / "out")
    (point,) = load(out / "campaign.yaml").points("abelian")
    folder, task = RunFolder(out, point.runs[0]), Task(point.runs[0], {point.goal})
    whole = history.read(folder.history)
    folder.history.write_bytes(folder.history.read_bytes()[:3000])
    assert not folder.meets(task)
    history.write(folder.history, whole.cut(10))
    assert not folder.meets(task)
    with pytest.raises(StorageError, match="continues it"):
        read_history(out, folder.run, point.goal)
    ChainJob(task, out, Deadline()).run()
    assert read_history(out, folder.run, point.goal).is_same_chain(whole)


@pytest.mark.parametrize(
    ("extents", "depth", "slabs"),
    [((8, 8, 8, 8), 4, 1), ((16, 8, 8, 8), 4, 4), ((24, 12, 12, 12), 4, 4), ((8, 24, 16, 16), 1, 8)],
)
def test_checkpoints_keep_their_number_of_generators(extents, depth, slabs):
    assert len(Geometry(extents, depth).slabs) == slabs
