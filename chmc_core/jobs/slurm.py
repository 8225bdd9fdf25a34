"""Snakemake's Slurm executor, adapted to jobs that save themselves and to queues that push back."""

import os
import re
import shlex
from collections import Counter
from collections.abc import Mapping
from threading import Event, local
from typing import Any

import snakemake_executor_plugin_slurm as plugin
from snakemake_executor_plugin_slurm.job_status_query import query_job_status

FIRST_PAUSE, LONGEST_PAUSE = 5.0, 120.0  # seconds between refused submissions
MOST_ABSENCES = 12  # status queries in a row that no longer list a job
_PASSING = re.compile(
    r"Submit\w*Limit|temporarily un|timed out|Unable to contact|queue full|try again|Transport endpoint"
    r"|Zero Bytes|in standby|Connection refused",
    re.IGNORECASE,
)


def will_pass(message: str) -> bool:
    """Whether sbatch failed for a reason that waiting mends: a full quota of jobs, or a busy controller."""
    said = message.partition("sbatch call:")[0]
    # Slurm words every limit alike. Where it also names the limit, the name decides.
    unnamed = "job submit limit" in said and not re.search(r"\b(QOS|Assoc)[A-Z]\w+", said)
    return bool(unnamed or _PASSING.search(said))


class States:
    """The plugin waits for ever for a job in a state that it does not know, or that has left the list."""

    def __init__(self) -> None:
        self.absences: Counter[str] = Counter()
        self.preempted: set[str] = set()

    def plain(self, found: Mapping[str, str]) -> dict[str, str]:
        # sacct writes "CANCELLED by 1234".
        states = {job: state.partition(" ")[0].rstrip("+") for job, state in found.items()}
        preempted = {job for job, state in states.items() if state == "PREEMPTED"}
        # A job that Slurm requeues is pending again by the next query.
        states |= {job: "CANCELLED" if job in self.preempted else "PENDING" for job in preempted}
        self.preempted = preempted
        self.absences = Counter({job: n + 1 for job, n in self.absences.items()} | dict.fromkeys(found, 0))
        # For this state the plugin lets the job's output decide.
        return states | {job: "UNKNOWN" for job, n in self.absences.items() if n >= MOST_ABSENCES}


class Executor(plugin.Executor):
    def __init__(self, workflow: Any, logger: Any) -> None:
        self._leaving, self._submission, self._has_waited = Event(), local(), False
        states = States()

        async def query(command: str, logger: Any) -> tuple[dict[str, str] | None, float | None]:
            found, seconds = await query_job_status(command, logger)
            return None if found is None else states.plain(found), seconds

        plugin.query_job_status = query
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
        # First let the submissions in flight arrive, or they would not be cancelled.
        self._leaving.set()
        self._job_submission_executor.shutdown(wait=True)
        super().cancel()

    def shutdown(self) -> None:
        self._leaving.set()
        super().shutdown()
