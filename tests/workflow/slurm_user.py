"""Run by test_slurm.py inside the cluster's namespace: a campaign, with one job made to hit its wall time."""

import os
import subprocess
import sys
from pathlib import Path

import psutil

from chmc_core.campaign import load
from tests.workflow.project import PATIENCE, Project, wait_for


def main(path):
    assert os.environ["CHMC_SLURM_NAMESPACE"], "a Slurm client must not run outside slurm_cluster.sh"
    project = Project(path)
    victim = project.folders()[0]
    trajectories = str(load(project.file).scans["long"].trajectories)
    options = ["--profile", "slurm", "--slurm-status-command", "squeue"]
    options += ["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"]
    with project.running(*options) as process:
        wait_for(lambda: "started" in project.log(victim), process)
        (job,) = (
            each
            for each in psutil.process_iter(["cmdline"])
            if "--parent" in each.info["cmdline"] and trajectories in each.info["cmdline"]
        )
        # Held still, so that it cannot finish however fast the machine. Slurm wakes it to send SIGTERM.
        job.suspend()
        subprocess.run(
            ["scontrol", "update", f"JobId={job.environ()['SLURM_JOB_ID']}", "TimeLimit=1"], check=True
        )
        code = process.wait(PATIENCE)
    queue = subprocess.check_output(["squeue", "--noheader", "--states=all", "--format=%T %k"], text=True)
    (path / "queue.txt").write_text(queue)
    return code


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
