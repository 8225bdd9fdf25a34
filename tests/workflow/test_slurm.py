"""A campaign through the Slurm profile, on a real one-node cluster."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.workflow.project import PATIENCE, ROOT, Project, scan


def table(project):
    with (project.out / "tables/points.csv").open(newline="", encoding="utf-8") as file:
        return [
            {key: value for key, value in row.items() if "seconds" not in key} for row in csv.DictReader(file)
        ]


@pytest.mark.slurm
def test_a_job_that_is_cut_off_resumes_and_gives_the_local_numbers(tmp_path):
    scans = {"long": scan(trajectories=5000), "short": scan(phi=[0.8, 1.2])}
    cluster = Project(tmp_path / "cluster", **scans)
    # A short path, because Slurm puts sockets there.
    with tempfile.TemporaryDirectory() as state:
        script = Path(__file__).with_name("slurm_cluster.sh")
        user = [sys.executable, "-m", "tests.workflow.slurm_user", cluster.path]
        result = subprocess.run(["sh", script, state, *user], cwd=ROOT, timeout=PATIENCE)
    assert result.returncode == 0, (cluster.path / "output.txt").read_text()

    jobs = (cluster.path / "queue.txt").read_text().splitlines()
    assert sorted(job.split()[0] for job in jobs) == ["COMPLETED"] * 3 + ["TIMEOUT"]
    assert "submitting them again" not in (cluster.path / "output.txt").read_text()  # Snakemake retried
    assert all("simulate" in job for job in jobs)
    assert "resumed at trajectory" in cluster.log(cluster.folders()[0])

    local = Project(tmp_path / "local", **scans)
    local.chmc("run")
    assert cluster.histories() == local.histories()
    assert table(cluster) == table(local)
