"""Kills at random moments, of jobs and of the main process, change no bit: `make test-soak`."""

import os
import random
import signal
import time
from contextlib import suppress

import psutil
import pytest

from tests.workflow.project import PATIENCE, Project, scan

KILLS = 100


def scans(length, **keys):
    orbifold = {
        "model": "orbifold",
        "constraint": "polyakov",
        "n5": 2,
        "couplings": {"beta": 1.66},
        "phi": 0.3,
    }
    return {
        "fixed": scan(phi=[0.9, 1.1], trajectories=length, **keys),
        "target": scan(trajectories=10**6, target_error=0.9 / length**0.5, **keys),
        "orbifold": scan(trajectories=length, **orbifold, **keys),
    }


@pytest.mark.soak
def test_a_hundred_kills(tmp_path):
    rng, length, kills = random.Random(1), 500, 0
    project = Project(tmp_path / "killed")
    while kills < KILLS:
        project.write(scans(length, checkpoint_seconds=0.01))
        with project.running("runs") as process, suppress(psutil.NoSuchProcess):
            main = psutil.Process(process.pid)
            # Mostly once the jobs are at work, but sometimes during the start.
            time.sleep(rng.uniform(0, 2))
            while rng.random() < 0.999 and process.poll() is None and not main.children():
                time.sleep(0.01)
            while process.poll() is None and kills < KILLS:
                time.sleep(rng.uniform(0, 2.5))
                jobs = [child for child in main.children() if "--parent" in child.cmdline()]
                number = rng.choice([signal.SIGKILL] * 3 + [signal.SIGTERM, signal.SIGHUP])
                if process.poll() is not None:
                    break
                kills += 1
                if jobs and rng.random() < 0.6:
                    rng.choice(jobs).send_signal(number)
                    continue
                rng.choice([os.kill, os.killpg])(process.pid, number)
                process.wait(PATIENCE)
        # A finished campaign leaves nothing to kill, even if its target error was met early.
        if process.returncode == 0 or all(
            each.progress().measured >= length / 2 for each in project.folders()
        ):
            length = length * 3 // 2

    project.write(scans(length))
    project.chmc("run", "runs")
    unbroken = Project(tmp_path / "unbroken", **scans(length))
    unbroken.chmc("run", "runs")
    assert project.histories() == unbroken.histories()
    assert not any(project.out.glob("runs/*/history.old*"))
    resumed = sum(project.log(folder).count("resumed") for folder in project.folders())
    print(f"\n{kills} kills, chains of {length} trajectories")
    assert resumed > 0
