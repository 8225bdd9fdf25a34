"""A campaign through the Slurm profile, on a real one-node cluster."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.workflow.project import PATIENCE, ROOT, Project, scan


def table(project):
    return [{key: value for key, value in row.items() if "seconds" not in key} for row in project.rows()]


@pytest.mark.slurm
def test_refused_cancelled_and_cut_off_packs_give_the_local_numbers(tmp_path):
    scans = {"before": scan(phi=0.7), "long": scan(trajectories=40_000), "after": scan(phi=[0.8, 1.2])}
    scans["apart"] = scan(phi=[0.9, 1.1], threads=2)
    cluster = Project(tmp_path / "cluster", **scans)
    # A short path, because Slurm puts sockets there.
    with tempfile.TemporaryDirectory() as state:
        script = Path(__file__).with_name("slurm_cluster.sh")
        user = [sys.executable, "-m", "tests.workflow.slurm_user", cluster.path]
        result = subprocess.run(["sh", script, state, *user], cwd=ROOT, timeout=PATIENCE)
    assert result.returncode == 0, (cluster.path / "output.txt").read_text()

    jobs = (cluster.path / "queue.txt").read_text().splitlines()
    # Six runs in two packs.
    assert sorted(job.split()[0] for job in jobs) == ["CANCELLED", "COMPLETED", "COMPLETED", "TIMEOUT"]
    assert "submitting them again" not in (cluster.path / "output.txt").read_text()  # Snakemake retried
    assert all("simulate" in job for job in jobs)
    assert "of 40000, acceptance" in (cluster.path / "status.txt").read_text()
    before, long, *_ = cluster.folders()
    assert cluster.log(before).count("started") == 1
    # Saved at each of the two signals, and at the end.
    assert cluster.log(long).count("resumed at trajectory") == 2 and long.progress().checkpoints == 3

    local = Project(tmp_path / "local", **scans)
    local.chmc("run")
    assert cluster.histories() == local.histories()
    assert table(cluster) == table(local)
