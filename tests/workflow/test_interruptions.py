"""Kills, damage and full disks cost time, never data."""

import logging
import os
import re
import resource
import signal

import psutil
import pytest

from chmc_core.runner import heartbeats, snakemake_adapter
from chmc_core.runner.workers import Stopped
from tests.suites import cases
from tests.workflow.project import PATIENCE, Project, scan, wait_for

# Saving after every update keeps the job inside a checkpoint write for most of its life.
SLOW = scan(trajectories=3000, checkpoint_seconds=1e-6)
FAST = scan(trajectories=3000)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("unbroken"), a=FAST)
    project.chmc("run", "runs")
    return project.histories()


def freeze_while_writing(process, folder):
    """Stop the job at a moment when a checkpoint is half written."""
    (job,) = (child for child in psutil.Process(process.pid).children() if "--parent" in child.cmdline())

    def caught():
        job.suspend()
        wait_for(lambda: job.status() == psutil.STATUS_STOPPED)
        if any(folder.path.glob(".tmp-*checkpoint.npz")):
            return True
        job.resume()

    wait_for(caught, process)


@pytest.mark.slow
def test_sigkill_at_any_moment(tmp_path, unbroken):
    project = Project(tmp_path, a=SLOW)
    (folder,) = project.folders()
    moments = [
        (folder.lock.exists, False),  # before the first update
        (lambda: folder.progress().checkpoints >= 20, True),  # thermalising
        (lambda: folder.progress().measured >= 10, False),
        (lambda: folder.progress().measured >= 60, True),
    ]
    for moment, mid_write in moments:
        with project.running("runs") as process:
            wait_for(moment, process)
            if mid_write:
                freeze_while_writing(process, folder)
            os.killpg(process.pid, signal.SIGKILL)
    assert "paused" in project.chmc("status")
    saved = folder.progress().measured

    project.write({"a": FAST})
    project.chmc("run", "runs")
    assert f"resumed at trajectory {saved}" in project.log(folder)
    assert project.histories() == unbroken
    assert not any(folder.path.glob(".tmp-*"))


SIGNALS = {number.name: number for number in (signal.SIGTERM, signal.SIGINT, signal.SIGKILL)}


@pytest.mark.parametrize("number", cases(SIGNALS, quick=["SIGINT"]))
def test_a_signal_to_chmc_alone_makes_its_jobs_save_and_leave(tmp_path, number):
    project = Project(tmp_path, a=scan(trajectories=10**7))
    (folder,) = project.folders()
    with project.running("runs") as process:
        wait_for(lambda: "started" in project.log(folder), process)
        wait_for(
            lambda: [
                heartbeat for heartbeat in heartbeats.listen(project.out) if heartbeat.stage == "measuring"
            ],
            process,
        )
        if number == signal.SIGTERM:
            assert re.search(
                r"Running \(1\):\n.*: measuring, [1-9]\d* of 10000000, acceptance 0\.", project.chmc("status")
            )
            assert folder.progress().checkpoints == 0
            assert "another `chmc run`" in project.chmc("run", succeeds=False)
        process.send_signal(number)
        assert process.wait(PATIENCE) != 0
        wait_for(lambda: not heartbeats.listen(project.out))
    assert folder.progress().checkpoints == 1
    assert "Traceback" not in (tmp_path / "output.txt").read_text()


@pytest.mark.parametrize("nohup", [False, True])
@pytest.mark.slow
def test_a_lost_terminal_saves_the_chains_unless_under_nohup(tmp_path, nohup):
    project = Project(tmp_path, a=scan(trajectories=10**7))
    (folder,) = project.folders()
    handling = signal.SIG_IGN if nohup else signal.SIG_DFL
    with project.running("runs", preexec_fn=lambda: signal.signal(signal.SIGHUP, handling)) as process:

        def count():
            return sum(
                heartbeat.count
                for heartbeat in heartbeats.listen(project.out)
                if heartbeat.stage == "measuring"
            )

        wait_for(count, process)
        os.killpg(process.pid, signal.SIGHUP)
        if nohup:
            before = count()
            wait_for(lambda: count() > before, process)
        else:
            assert process.wait(PATIENCE) == 130
            wait_for(lambda: not heartbeats.listen(project.out))
    assert folder.progress().checkpoints == (0 if nohup else 1)


@pytest.mark.slow
def test_a_longer_run_continues_the_chain(tmp_path, unbroken):
    project = Project(tmp_path, a=scan(trajectories=1500))
    project.chmc("run", "runs")
    project.write({"a": FAST})
    project.chmc("run", "runs")
    assert "resumed at trajectory 1500" in project.log(project.folders()[0])
    assert project.histories() == unbroken


@pytest.mark.slow
def test_a_damaged_checkpoint_costs_no_other_run(tmp_path):
    project = Project(tmp_path, a=scan(phi=[1.0, 1.1]))
    project.chmc("run", "runs")
    damaged, sound = project.folders()
    before = damaged.history.read_bytes()
    damaged.checkpoint.write_bytes(damaged.checkpoint.read_bytes()[:5000])

    project.write({"a": scan(phi=[1.0, 1.1], trajectories=200)})
    output = project.chmc("run", "runs", "--cores", "1", succeeds=False)
    assert f"{damaged.checkpoint} is damaged" in output
    assert "1 of 2 runs are finished" in output
    assert sound.progress().stored == 200
    assert damaged.history.read_bytes() == before

    damaged.checkpoint.unlink()  # as the message advises
    assert project.simulated("runs") == {damaged.run.id}


@pytest.mark.slow
def test_a_full_disk_costs_no_other_run(tmp_path, unbroken):
    project = Project(tmp_path, a=scan())
    project.chmc("run", "runs")
    project.write({"a": FAST, "b": scan(phi=1.1)})
    large, small = project.folders()
    before = large.checkpoint.read_bytes()

    def limit():
        # Writes past this size fail as they do on a full disk, and it needs no privileges.
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    output = project.chmc("run", "runs", succeeds=False, preexec_fn=limit)
    assert "cannot write" in output
    assert "free some space" in output
    assert small.progress().stored == 100
    assert large.checkpoint.read_bytes() == before

    assert project.simulated("runs") == {large.run.id}
    assert unbroken.items() <= project.histories().items()


@pytest.mark.parametrize("is_stopping", [False, True])
def test_a_step_that_a_stop_ends_is_not_reported_as_a_failure(is_stopping, monkeypatch):
    monkeypatch.setattr(Stopped, "received", is_stopping)
    said = []
    with snakemake_adapter.messages_sent_to(said.append):
        logging.getLogger("snakemake.logging").error("", extra={"event": "job_error", "rule_name": "gather"})
    assert said == ([] if is_stopping else ["chmc: a job of `gather` failed"])
