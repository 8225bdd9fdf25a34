"""A campaign through the Slurm profile, on a real cluster with two compute nodes."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import chmc_core
from tests.workflow.project import PATIENCE, ROOT, Project, scan
from tests.workflow.test_rules import SEARCH, SEXTIC


def table(project):
    return [{key: value for key, value in row.items() if "seconds" not in key} for row in project.rows()]


def jobs_on_the_cluster(project, story):
    """Play one story of slurm_user.py, and return the state and the comment of each job."""
    # A short path, because Slurm puts sockets there.
    with tempfile.TemporaryDirectory() as state:
        script = Path(__file__).with_name("slurm_cluster.sh")
        user = [sys.executable, "-m", "tests.workflow.slurm_user", story, project.path]
        result = subprocess.run(["sh", script, state, *user], cwd=ROOT, timeout=2 * PATIENCE)
    assert result.returncode == 0, (project.path / "output.txt").read_text()
    return [line.split(maxsplit=1) for line in (project.path / "queue.txt").read_text().splitlines()]


@pytest.mark.slurm
def test_a_search_and_its_analyses_give_the_local_numbers(tmp_path):
    cluster, local = Project(tmp_path / "cluster"), Project(tmp_path / "local")
    for project in cluster, local:
        project.write({"search": SEARCH}, theories={"sextic": SEXTIC})
    jobs = jobs_on_the_cluster(cluster, "search")
    assert {state for state, _ in jobs} == {"COMPLETED"}
    assert sum("simulate" in comment for _, comment in jobs) > 2
    assert any("find_coexistence" in comment for _, comment in jobs)
    local.chmc("run")
    here, there = (
        chmc_core.load(project.out)["search"]["coexistence"].item() for project in (local, cluster)
    )
    assert here == pytest.approx(there, rel=1e-9)


@pytest.mark.slurm
def test_jobs_that_are_refused_cancelled_cut_off_preempted_or_lost_give_the_local_numbers(tmp_path):
    # Each of four jobs may work for two seconds before a heartbeat shows it. The long run must outlast them.
    scans = {"before": scan(phi=0.7), "long": scan(trajectories=300_000), "after": scan(phi=[0.8, 1.2])}
    scans["apart"] = scan(phi=[0.9, 1.1], threads=2)
    cluster = Project(tmp_path / "cluster", **scans)
    jobs = jobs_on_the_cluster(cluster, "hardships")

    # Six runs in two packs.
    ends = ["CANCELLED", "COMPLETED", "COMPLETED", "NODE_FAIL", "PREEMPTED", "TIMEOUT"]
    assert sorted(state for state, _ in jobs) == ends
    assert all("simulate" in comment for _, comment in jobs)
    assert "of 300000, acceptance" in (cluster.path / "status.txt").read_text()
    before, long, *_ = cluster.folders()
    assert cluster.log(before).count("started") == 1
    # Saved at each of the three signals, and at the end.
    assert cluster.log(long).count("resumed at trajectory") == 4 and long.progress().checkpoints == 4

    local = Project(tmp_path / "local", **scans)
    local.chmc("run")
    assert cluster.histories() == local.histories()
    assert table(cluster) == table(local)
