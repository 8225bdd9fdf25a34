"""Machines and clusters that are less kind than a laptop. No real Slurm client is started."""

import os
import re
import signal
import subprocess
import sys
import time

import psutil
import pytest

from chmc_core.cli import arguments
from chmc_core.runner import heartbeats
from chmc_core.runner.batches import Batch
from chmc_core.runner.slurm import ABSENCES_FROM_QUEUE, MOST_ABSENCES, States, will_pass
from chmc_core.simd.cache import cache_folder
from tests.workflow import mock_slurm
from tests.workflow.project import PATIENCE, ROOT, Project, scan, wait_for

POLLING = ("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1")
SCANS = {"a": scan(phi=[0.8, 1.0, 1.2]), "b": scan(phi=1.4, threads=2), "c": scan(phi=0.6)}
OWN = "import chmc_core\nsize = chmc_core.observable(lambda configuration: abs(configuration.higgs).max())"


def with_a_plugin(path):
    project = Project(path)
    (path / "mine.py").write_text(OWN)
    project.write(SCANS | {"c": SCANS["c"] | {"observables": "size"}}, plugins=["mine.py"])
    return project


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    project = with_a_plugin(tmp_path_factory.mktemp("local"))
    project.chmc("run", "runs")
    return project.histories()


@pytest.mark.slow
def test_a_full_queue_preemption_and_a_cancellation(tmp_path, local):
    project = with_a_plugin(tmp_path / 'a "$b" `c`')
    environment = mock_slurm.install(tmp_path / "slurm", "refuse", "refuse", "PREEMPTED", "CANCELLED by 1000")
    environment |= {"SNAKEMAKE_PROFILE": "slurm"}
    words = ("--slurm-array-jobs", "all", "--retries", "1", "--config", "max_runtime=12h")
    output = project.chmc("run", "runs", *POLLING, *words, env=environment)
    assert "waiting to submit again" in output and "--slurm-array-jobs is not used" in output
    assert project.histories() == local and any("size" in variables for variables in local.values())
    # Five runs in two packs, and four submissions that came to nothing.
    assert len(mock_slurm.submissions(tmp_path / "slurm")) == 2 + 4
    assert not any((project.out / ".chmc/jobs").iterdir())


@pytest.mark.slow
def test_runs_are_resubmitted_for_as_long_as_they_advance(tmp_path):
    project = Project(tmp_path, a=scan(trajectories=10**6))
    environment = mock_slurm.install(tmp_path / "slurm", *["cut off"] * 3, "FAILED")
    options = ("--profile", "slurm", "--retries", "0", *POLLING)
    project.chmc("run", "runs", *options, env=environment, succeeds=False)
    assert len(mock_slurm.submissions(tmp_path / "slurm")) == 4
    assert project.folders()[0].progress().checkpoints == 3


@pytest.mark.soak
def test_each_step_of_a_refinement_goes_to_the_queue(tmp_path):
    project = Project(tmp_path, a=scan(phi=[0.9, 1.0], refine={"phi0": 0.01}, trajectories=2000))
    environment = mock_slurm.install(tmp_path / "slurm", "PREEMPTED") | {"SNAKEMAKE_PROFILE": "slurm"}
    output = project.chmc("run", "runs", *POLLING, env=environment)
    assert len(mock_slurm.submissions(tmp_path / "slurm")) > output.count("chmc: refining a") > 1
    assert "Being refined" not in project.chmc("status")


@pytest.mark.parametrize(
    ("fate", "words"),
    [
        ("refuse the account", ["Invalid account", "slurm_account="]),
        pytest.param("OUT_OF_MEMORY", ["OUT_OF_MEMORY", "mem_mb="], marks=pytest.mark.slow),
    ],
)
def test_slurms_reason_is_printed_and_kept(tmp_path, fate, words):
    project, environment = Project(tmp_path, a=scan()), mock_slurm.install(tmp_path / "slurm", fate)
    options = ("--profile", "slurm", "--retries", "0", *POLLING)
    output = project.chmc("run", "runs", *options, env=environment, succeeds=False)
    assert all(word in output and word in (project.out / "logs/cluster.log").read_text() for word in words)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faults", "fates", "words"),
    [
        (["sacct.fails"], ["FAILED"], "status is: 'FAILED'"),
        (["sacct.silent"], ["vanish"], "does not list job 1"),
        (["sacct.stuck", "squeue.silent"], [], "does not list job 1"),
        ([], ["NODE_FAIL"], "status is: 'FAILED'"),
        (["sacct.fails", "squeue.fails"], [], "neither sacct nor squeue answers"),
    ],
)
def test_a_site_whose_accounting_is_broken_is_not_waited_for(tmp_path, faults, fates, words):
    project, environment = Project(tmp_path, a=scan()), mock_slurm.install(tmp_path / "slurm", *fates)
    for fault in faults:
        (tmp_path / "slurm" / fault).touch()
    options = ("--profile", "slurm", "--latency-wait", "1", *POLLING)
    assert words in project.chmc("run", "runs", *options, env=environment)
    assert len(project.histories()) == 1 and len(mock_slurm.submissions(tmp_path / "slurm")) == len(fates) + 1


@pytest.mark.slow
def test_a_job_that_cannot_start_says_why_and_is_cancelled_even_during_a_query(tmp_path):
    project, site = Project(tmp_path, a=scan()), tmp_path / "slurm"
    environment = mock_slurm.install(site, "PENDING PartitionTimeLimit")
    (tmp_path / "limits.yaml").write_text("max_runtime: 0:07:00\n")
    options = (
        "--profile",
        "slurm",
        "--configfile",
        "limits.yaml",
        "--default-resources",
        "slurm_account=mine",
    )
    with project.running("runs", *POLLING, *options, env=environment) as process:
        wait_for(lambda: "--config max_runtime=12h" in (tmp_path / "output.txt").read_text(), process)
        (site / "queries.hang").touch()
        wait_for((site / "queries.began").exists, process)
        process.send_signal(signal.SIGINT)
        assert (
            "1"
            in wait_for(lambda: (site / "cancelled").exists() and (site / "cancelled").read_text()).split()
        )
        (site / "queries.hang").unlink()
        assert process.wait(PATIENCE) == 130
    (submitted,) = map(" ".join, mock_slurm.submissions(site))
    assert "-A mine" in submitted and "-t 7 " in submitted


@pytest.mark.slow
def test_a_heavy_analysis_goes_to_the_cluster(tmp_path):
    project, environment = Project(tmp_path, a=scan()), mock_slurm.install(tmp_path / "slurm")
    options = ("--profile", "slurm", "--config", "local_runtime=0")
    project.chmc("run", ".chmc/parts/a/gather.nc", *POLLING, *options, env=environment)
    assert "rule_gather" in " ".join(mock_slurm.submissions(tmp_path / "slurm")[-1])
    assert "rule gather" not in project.chmc("run", "-n", "-p")


def test_a_job_that_no_query_has_listed_is_missed_from_its_submission():
    states = States()
    states.expect(["1", "2"])
    seen = [states.plain({"2": "PENDING"}, from_queue=True) for _ in range(ABSENCES_FROM_QUEUE)]
    assert seen[-2:] == [{"2": "PENDING"}, {"1": "UNKNOWN", "2": "PENDING"}]


@pytest.mark.slow
def test_a_job_that_is_killed_is_named_as_the_cause(tmp_path):
    project = Project(tmp_path, a=scan(trajectories=10**7))
    with project.running("runs") as process:
        wait_for(lambda: heartbeats.listen(project.out), process)
        (job,) = (child for child in psutil.Process(process.pid).children() if "--parent" in child.cmdline())
        job.kill()
        assert process.wait(PATIENCE) == 1
    output = (tmp_path / "output.txt").read_text()
    assert "a job of `simulate` failed" in output and "may have been killed" in output


@pytest.mark.slow
def test_numbas_switch_for_debugging_stops_no_campaign_and_is_named_in_a_script(tmp_path):
    project, environment = Project(tmp_path, a=scan()), os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert len(project.simulated("runs", env=environment)) == len(project.histories()) == 1
    script = f"import chmc_core; chmc_core.simulate(**{scan()})"
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert re.search("ChmcError: .*NUMBA_DISABLE_JIT", done.stderr.splitlines()[-1])


@pytest.mark.parametrize(
    ("message", "passes"),
    [
        (mock_slurm.FULL, True),
        (mock_slurm.FULL.replace("QOSMaxSubmitJobPerUserLimit", "AssocGrpSubmitJobsLimit"), True),
        (mock_slurm.FULL.partition("\n")[2], True),
        ("Batch job submission failed: Socket timed out on send/recv operation", True),
        ("Batch job submission failed: Unexpected message received", True),
        ("Batch job submission failed: MaxJobCount limit reached", True),
        ("Batch job submission failed: Rate limit exceeded", True),
        (mock_slurm.FULL.replace("MaxSubmitJobPerUser", "MaxWallDurationPerJob"), False),
        ("invalid partition specified: x\n    sbatch call: --comment 'timed out'", False),
    ],
)
def test_only_refusals_that_pass_are_waited_out(message, passes):
    assert will_pass(message) == passes


def test_a_requeued_job_is_waited_for_and_a_vanished_one_is_not():
    states = States()
    seen = [states.plain({"1": state})["1"] for state in ("PREEMPTED", "PENDING", "PREEMPTED", "PREEMPTED")]
    assert seen == ["PENDING", "PENDING", "PENDING", "CANCELLED"]
    assert [states.plain({}) for _ in range(MOST_ABSENCES)][-2:] == [{}, {"1": "UNKNOWN"}]


def start_job(project, name, *words, code="pass", **options):
    """A simulation job for all of the project's runs, by itself."""
    marker = project.out / f"{name}.done"
    Batch(list(project.tasks().values())).write(marker.with_suffix(".json"))
    script = f"{code}\nimport sys; from chmc_core.runner.simulate import main; sys.exit(main())"
    return subprocess.Popen([sys.executable, "-c", script, marker, *words], cwd=project.out, **options)


@pytest.mark.parametrize("limit", ["asked for", "told by Slurm"])
@pytest.mark.slow
def test_a_job_saves_and_leaves_before_its_time_is_up(tmp_path, limit, local):
    project = Project(tmp_path, a=scan(), long=scan(phi=1.1, trajectories=10**7), never=scan(phi=1.2))
    # The clock jumps to ten seconds before the end, once the long chain is under way.
    code = (
        "import os, time; real = time.monotonic\n"
        "time.monotonic = lambda: real() + 3590 * os.path.exists('late')"
    )
    words = ["--minutes", "60"] if limit == "asked for" else []
    environment = os.environ | ({} if words else {"SLURM_JOB_END_TIME": str(round(time.time()) + 3600)})
    job = start_job(project, "job", *words, code=code, env=environment)
    first, cut_off, never = project.folders()
    try:
        wait_for(lambda: "started" in project.log(cut_off), job)
    finally:
        (project.out / "late").touch()
    assert job.wait(PATIENCE) == os.EX_TEMPFAIL
    assert (first.progress().stored, cut_off.progress().checkpoints, never.path.exists()) == (100, 1, False)


NO_LOCKS = "import fcntl; fcntl.flock = lambda *_: None"


@pytest.mark.slow
def test_rival_jobs_without_a_lock_only_waste_time(tmp_path):
    alone = Project(tmp_path / "alone", a=scan(trajectories=600))
    assert start_job(alone, "job").wait(PATIENCE) == 0

    project, jobs = Project(tmp_path / "rivals"), []
    for n, trajectories in enumerate((600, 300, 600)):
        project.write({"a": scan(trajectories=trajectories, checkpoint_seconds=1e-6)})
        elsewhere = f"from chmc_core import machine; machine._host = lambda: 'node{n}'"
        jobs.append(start_job(project, f"job{n}", code=f"{NO_LOCKS}\n{elsewhere}"))
    assert [job.wait(PATIENCE) for job in jobs] == [0, 0, 0]
    (folder,) = project.folders()
    assert "waiting" not in project.log(folder)
    project.chmc("run", "runs")
    assert project.histories() == alone.histories()
    assert not any(folder.path.glob("history.old*"))


@pytest.mark.slow
def test_a_notebooks_backend_an_unusable_home_and_a_file_system_without_locks(tmp_path):
    project = Project(tmp_path, a=scan())
    (tmp_path / "sitecustomize.py").write_text(
        "import fcntl\ndef flock(*_): raise OSError(524, 'Unknown error 524')\nfcntl.flock = flock\n"
    )
    environment = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")} | {
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "HOME": str(project.file / "home"),  # not even root can write under a file
        "TMPDIR": str(tmp_path),
        "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)]),
        "CHMC_CACHE_DIR": str(cache_folder().parent),
    }
    assert "Matplotlib" not in project.chmc("run", env=environment)
    assert len(project.rows()) == 1


def test_snakemakes_rate_limit_is_off_unless_asked_for(tmp_path):
    assert arguments.parse(tmp_path, [])[1].max_jobs_per_timespan is None
    assert arguments.parse(tmp_path, ["--profile", "slurm"])[1].max_jobs_per_timespan is None
    assert arguments.parse(tmp_path, ["--max-jobs-per-timespan=5/1m"])[1].max_jobs_per_timespan.max_jobs == 5


def test_a_silent_job_on_another_host_counts_as_dead(tmp_path, monkeypatch):
    monkeypatch.setattr("chmc_core.machine.process_name", lambda: "elsewhere.1")
    with heartbeats.sending_heartbeats(
        tmp_path, lambda: heartbeats.Heartbeat("run", "measuring", 7, 10, 0.8)
    ):
        (heartbeat,) = wait_for(lambda: heartbeats.listen(tmp_path))
        assert str(heartbeat) == "measuring, 7 of 10, acceptance 0.80"
        monkeypatch.setattr(heartbeats, "SILENCE", -1)
        assert heartbeats.listen(tmp_path) == []
