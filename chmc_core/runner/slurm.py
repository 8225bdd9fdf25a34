"""Snakemake's Slurm executor, adapted to jobs that save themselves and to queues that push back."""

import os
import re
import shlex
import time
from collections import Counter
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from threading import Event, local
from typing import Any

import snakemake_executor_plugin_slurm as plugin
from snakemake_executor_plugin_slurm.job_status_query import (
    query_job_status,
    query_job_status_sacct,
    query_job_status_squeue,
)

from chmc_core.runner.paths import CLUSTER_LOG

FIRST_PAUSE, LONGEST_PAUSE = 5.0, 120.0  # seconds between refused submissions
MOST_ABSENCES, ABSENCES_FROM_QUEUE = 12, 3  # queries in a row, of sacct or of squeue, that do not list a job
_PASSING = re.compile(
    r"Submit\w*Limit|temporarily un|timed out|Unable to contact|queue full|try again|Transport endpoint"
    r"|Zero Bytes|in standby|Connection refused",
    re.IGNORECASE,
)
_ADVICE = {
    "OUT_OF_MEMORY": "Ask for more memory, as in --set-resources simulate:mem_mb=8000.",
    r"\baccount\b": "Name your account, as in --default-resources slurm_account=myproject.",
    "invalid partition": "Name a partition, as in --default-resources slurm_partition=batch.",
    "time limit is invalid|MaxWall": "Give the limit of your queue, as in --config max_runtime=12h.",
}


def will_pass(message: str) -> bool:
    """Whether sbatch failed for a reason that waiting mends: a full quota of jobs, or a busy controller."""
    said = message.partition("sbatch call:")[0]
    # Slurm words every limit alike. Where it also names the limit, the name decides.
    unnamed = "job submit limit" in said and not re.search(r"\b(QOS|Assoc)[A-Z]\w+", said)
    return bool(unnamed or _PASSING.search(said))


def explain(message: str, logs: Iterable[str | None]) -> str:
    """One line on why a job failed: Slurm's reason, the last words in the job's logs, and what to do."""
    parts = [message.partition("sbatch call:")[0]]
    for path in filter(None, logs):
        with suppress(OSError):
            lines = Path(path).read_text("utf-8", "replace").strip().splitlines()
            parts += [f"Its log ends with: {line}" for line in lines[-1:]]
    parts += [advice for cause, advice in _ADVICE.items() if re.search(cause, parts[0], re.IGNORECASE)]
    return " ".join(" ".join(parts).split())


def keep(message: str) -> None:
    """Add a line to the log of the cluster's messages, in the output folder."""
    with suppress(OSError):
        CLUSTER_LOG.parent.mkdir(exist_ok=True)
        with CLUSTER_LOG.open("a", encoding="utf-8") as log:
            log.write(f"{time.strftime('%F %T')} {message}\n")


class States:
    """Translates the states of jobs. The plugin would wait for ever on an unknown state or a missing job."""

    def __init__(self) -> None:
        self.absences: Counter[str] = Counter()
        self.preempted: set[str] = set()

    def expect(self, jobs: Iterable[str]) -> None:
        """Count the absences of these jobs alone, also of those that no query has listed yet."""
        self.absences = Counter({job: self.absences[job] for job in jobs})

    def plain(self, found: Mapping[str, str], from_queue: bool = False) -> dict[str, str]:
        """The states in the plugin's words. `from_queue` says that squeue was among the sources."""
        # sacct writes "CANCELLED by 1234".
        states = {job: state.partition(" ")[0].rstrip("+") for job, state in found.items()}
        preempted = {job for job, state in states.items() if state == "PREEMPTED"}
        # A job that Slurm requeues is pending again by the next query.
        states |= {job: "CANCELLED" if job in self.preempted else "PENDING" for job in preempted}
        self.preempted = preempted
        # The accounting may lag behind, but the queue knows of every job that has not ended.
        weight = MOST_ABSENCES // ABSENCES_FROM_QUEUE if from_queue else 1
        counted = {job: n + weight for job, n in self.absences.items()}
        self.absences = Counter(counted | dict.fromkeys(found, 0))
        # For this state the plugin lets the job's output decide.
        return states | {job: "UNKNOWN" for job, n in self.absences.items() if n >= MOST_ABSENCES}


class Executor(plugin.Executor):
    """The plugin's executor, which also waits out a full queue and notices a job that has vanished."""

    def __init__(self, workflow: Any, logger: Any) -> None:
        self._leaving, self._submission, self._has_waited = Event(), local(), False
        self._states, self._is_unanswered = States(), False
        plugin.query_job_status = self._query
        # The plugin refuses a site that allows no job arrays, though chmc submits none.
        plugin.get_max_array_size = lambda: 1000
        # Inside an allocation the plugin clears every SLURM_ variable, and its clients need this one.
        kept = {
            name: value for name, value in os.environ.items() if name in ("SLURM_CONF", "SLURM_CONF_SERVER")
        }
        if "SLURM_JOB_ID" in os.environ:
            plugin.delete_slurm_environment()
            os.environ.update(kept)
        super().__init__(workflow, logger)
        if self.array_jobs:  # type: ignore[has-type]
            logger.warning("chmc: --slurm-array-jobs is not used, since short runs share a job already")
            self.array_jobs: set[str] = set()

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        self._states.expect(job.external_jobid for job in active_jobs)
        async for job in super().check_active_jobs(active_jobs):
            # The output is written last, so the job has done its work, whatever Slurm can tell of it.
            if self._is_unanswered and all(map(os.path.exists, job.job.output)):
                self.report_job_success(job)
            else:
                yield job

    async def _query(self, command: str, logger: Any) -> tuple[dict[str, str], float]:
        """Ask with the plugin's command, and then with the other of sacct and squeue if a job is missing."""
        found: dict[str, str] = {}
        began, answered = time.monotonic(), set()
        other = query_job_status_squeue if command.startswith("sacct") else query_job_status_sacct
        for each in (command, other(self.run_uuid)):
            states, _ = await query_job_status(each, logger)
            if states is not None:
                found = states | found
                answered.add(each.split()[0])
                if self._states.absences.keys() <= found.keys():
                    break
        if not answered and not self._is_unanswered:
            self._report("neither sacct nor squeue answers, so only jobs that finish can be noticed")
        self._is_unanswered = not answered
        if answered:
            found = self._states.plain(found, "squeue" in answered)
        for job in (job for job, state in found.items() if state == "UNKNOWN"):
            self._report(f"Slurm does not list job {job}; it counts as failed unless its output appears")
        return found, time.monotonic() - began

    def _report(self, message: str) -> None:
        self.logger.warning(f"chmc: {message}")
        keep(message)

    def print_job_error(self, job_info: Any, msg: str | None = None, **kwargs: Any) -> None:
        """Report a failed job with Slurm's reason and advice, and keep that in the cluster's log."""
        reason = explain(msg or "", [*kwargs.get("aux_logs", ()), *job_info.job.log])
        keep(reason)
        super().print_job_error(job_info, reason + "\n", **kwargs)

    def format_job_exec(self, job: Any) -> str:
        """The job itself, in place of a Snakemake that starts srun, which starts another Snakemake.

        That srun is given no SLURM_CONF, and answers SIGTERM by killing the job before it has saved.
        """
        if job.is_group():
            return super().format_job_exec(job)
        precommand = self.workflow.remote_execution_settings.precommand
        command = " && ".join(filter(None, [precommand, f"cd {shlex.quote(os.getcwd())}", job.shellcmd]))
        # Unless it goes in a script, the plugin puts it in double quotes.
        in_script = self.workflow.executor_settings.pass_command_as_script
        return command if in_script else re.sub(r"[$`\\]", r"\\\g<0>", command)

    def run_job(self, job: Any) -> None:
        """Submit a job, again and again for as long as the queue is full."""
        pause = FIRST_PAUSE
        while not self._leaving.is_set():
            self._submission.refused = False
            super().run_job(job)
            if not self._submission.refused:
                return
            self._leaving.wait(pause)
            pause = min(2 * pause, LONGEST_PAUSE)

    def _report_job_error_threadsafe(self, job_info: Any, msg: str) -> None:
        self._submission.refused = will_pass(msg)
        if not self._submission.refused:
            super()._report_job_error_threadsafe(job_info, msg)
        elif not self._has_waited:
            self._has_waited = True
            reason = " ".join(msg.partition("sbatch call:")[0].split())
            self.logger.warning(
                f"chmc: the queue takes no more jobs for now; waiting to submit again. {reason}"
            )

    def cancel(self) -> None:
        """Cancel every job of this workflow."""
        # First let the submissions in flight arrive, or they would not be cancelled.
        self._leaving.set()
        self._job_submission_executor.shutdown(wait=True)
        super().cancel()

    def shutdown(self) -> None:
        """Stop waiting for the queue, and shut the plugin down."""
        self._leaving.set()
        super().shutdown()
