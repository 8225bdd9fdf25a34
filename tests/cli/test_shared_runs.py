"""`chmc clean` deletes nothing that another campaign asks for."""

import pytest

from chmc_core.campaign.loader import load_with_snapshot
from chmc_core.cli import main
from chmc_core.runner.attachments import write_snapshot
from chmc_core.runner.deadline import Deadline
from chmc_core.runner.records import digests, record_file
from chmc_core.runner.simulate import work
from chmc_core.storage.seals import write_record
from tests.workflow.project import Project, make_dataset, scan


def finished(folder, out, name, phi):
    project = Project(folder, **{name: scan(phi=phi, trajectories=20, save_every=10)})
    project.out = out
    write_snapshot(loaded := load_with_snapshot(project.file), out)
    assert work(list(project.tasks().values()), out, Deadline()) == 0
    make_dataset(loaded.campaign, name, out)
    write_record(out / record_file("write_dataset", name), {"files": digests([f"datasets/{name}.nc"], out)})
    return project


def clean(project):
    assert main(["clean", str(project.file), "--out", str(project.out), "--yes"]) == 0


@pytest.mark.parametrize("is_linked", [True, False])
def test_runs_stay_until_no_campaign_asks_for_them(tmp_path, capsys, is_linked):
    outs = [tmp_path / "one/out", tmp_path / ("two/out" if is_linked else "one/out")]
    for out in outs if is_linked else ():
        (tmp_path / "store").mkdir(exist_ok=True)
        out.mkdir(parents=True)
        (out / "runs").symlink_to(tmp_path / "store")
    first, second = (
        finished(tmp_path / "a", outs[0], "a", [1, 2]),
        finished(tmp_path / "b", outs[1], "b", [2, 3]),
    )
    (only_first, shared), (_, only_second) = first.folders(), second.folders()
    first.write({"a": scan(phi=4, trajectories=20)})
    clean(first)
    assert f"{second.file}: 2" in capsys.readouterr().out and not only_first.path.exists()
    assert all(each.configuration(10).exists() for each in (shared, only_second))
    assert (second.out / "datasets/b.nc").exists()
    second.write({"b": scan(phi=3, trajectories=20)})
    clean(second)
    assert not shared.path.exists() and only_second.history.exists()


def test_a_shared_run_that_nobody_has_claimed_stays(tmp_path):
    project = finished(tmp_path / "a", tmp_path / "results/a", "a", [1, 2])
    (tmp_path / "results/b").mkdir()
    (tmp_path / "results/b/runs").symlink_to(project.out / "runs")
    unclaimed, claimed = project.folders()
    next(unclaimed.path.glob(".wanted-by-*")).unlink()
    project.write({"a": scan(phi=4, trajectories=20)})
    clean(project)
    assert unclaimed.history.exists() and not claimed.path.exists()


def test_history_only_reads(tmp_path):
    project = Project(tmp_path, a=scan())
    assert main(["history", str(project.file), "a", "--out", str(tmp_path / "nowhere")]) == 1
    assert not (tmp_path / "nowhere").exists()
