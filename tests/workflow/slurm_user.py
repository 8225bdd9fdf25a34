"""Run by test_slurm.py inside the cluster's namespace: a campaign, and what a real site does to its jobs."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from chmc_core.runner import heartbeats
from tests.workflow.project import PATIENCE, Project, wait_for

OPTIONS = ["--profile", "slurm", "--slurm-status-command", "squeue"]
OPTIONS += ["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"]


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
    return job, job.environ()["SLURM_JOB_ID"], job.environ()["SLURMD_NODENAME"]


def switch_off(node):
    """Cut a node off, and end all that runs on it, without a word to the controller."""
    subprocess.run(["ip", "link", "set", node.replace("node", "port"), "down"], check=True)
    for pid in subprocess.check_output(["ip", "netns", "pids", node], text=True).split():
        with suppress(ProcessLookupError):
            os.kill(int(pid), signal.SIGKILL)


def hardships(project):
    """Refuse the submissions, and then stop the jobs of one run in four ways."""
    victim, full = project.folders()[1], Path(os.environ["CHMC_SLURM_FULL"])
    full.touch()
    with project.running(*OPTIONS, "--retries", "1") as process:
        wait_for(lambda: "waiting to submit again" in (project.path / "output.txt").read_text(), process)
        full.unlink()

        # Slurm wakes a stopped job to send it SIGTERM.
        job, number, _ = held_job(project, victim, process)
        (project.path / "status.txt").write_text(project.chmc("status"))
        subprocess.run(["scancel", number], check=True)

        job, number, _ = held_job(project, victim, process, other_than=job)
        subprocess.run(["scontrol", "update", f"JobId={number}", "TimeLimit=1"], check=True)

        job, _, node = held_job(project, victim, process, other_than=job)
        urgent = ["--partition=urgent", f"--nodelist={node}", "--exclusive", "--output=/dev/null"]
        subprocess.run(["sbatch", *urgent, "--wrap=true"], check=True)

        _, _, node = held_job(project, victim, process, other_than=job)
        switch_off(node)
        return process.wait(PATIENCE)


def search(project):
    """Send every round of a search to the queue, and the analyses that read its runs too."""
    with project.running(*OPTIONS, "--config", "local_runtime=0", "pack_runtime=1") as process:
        return process.wait(PATIENCE)


if __name__ == "__main__":
    assert os.environ["CHMC_SLURM_NAMESPACE"], "a Slurm client must not run outside slurm_cluster.sh"
    path = Path(sys.argv[2])
    status = {"hardships": hardships, "search": search}[sys.argv[1]](Project(path))
    listing = ["squeue", "--noheader", "--partition=test", "--states=all", "--format=%T %k"]
    (path / "queue.txt").write_text(subprocess.check_output(listing, text=True))
    sys.exit(status)
