"""Run by test_slurm.py inside the cluster's namespace: a campaign, and what a real site does to its jobs."""

import os
import subprocess
import sys
from pathlib import Path

import psutil

from chmc_core.runner import heartbeats
from tests.workflow.project import PATIENCE, Project, wait_for


def held_job(project, folder, process, other_than=None):
    """The job that is measuring this run, held still so that it cannot finish however fast the machine."""

    def find():
        if any(
            (heartbeat.run, heartbeat.stage) == (folder.run.id, "measuring")
            for heartbeat in heartbeats.listen(project.out)
        ):
            for each in psutil.process_iter(["cmdline", "open_files"]):
                holds = str(folder.lock) in [file.path for file in each.info["open_files"] or ()]
                if holds and each != other_than:
                    return each

    job = wait_for(find, process)
    job.suspend()
    return job, job.environ()["SLURM_JOB_ID"]


def main(path):
    assert os.environ["CHMC_SLURM_NAMESPACE"], "a Slurm client must not run outside slurm_cluster.sh"
    project = Project(path)
    victim = project.folders()[1]
    options = ["--profile", "slurm", "--slurm-status-command", "squeue"]
    options += ["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"]
    full = Path(os.environ["CHMC_SLURM_FULL"])
    full.touch()
    with project.running(*options) as process:
        wait_for(lambda: "waiting to submit again" in (path / "output.txt").read_text(), process)
        full.unlink()

        # Slurm wakes a stopped job to send it SIGTERM.
        first, number = held_job(project, victim, process)
        (path / "status.txt").write_text(project.chmc("status"))
        subprocess.run(["scancel", number], check=True)
        _, number = held_job(project, victim, process, other_than=first)
        subprocess.run(["scontrol", "update", f"JobId={number}", "TimeLimit=1"], check=True)
        code = process.wait(PATIENCE)
    queue = subprocess.check_output(["squeue", "--noheader", "--states=all", "--format=%T %k"], text=True)
    (path / "queue.txt").write_text(queue)
    return code


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
