"""Snakemake's Slurm executor, adapted to jobs that save themselves and to queues that push back."""

import asyncio
import os
import re
import shlex
import time
from collections import Counter
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import suppress
from math import inf
from pathlib import Path
from threading import Event, local
from typing import Any

import snakemake_executor_plugin_slurm as plugin
from snakemake_executor_plugin_slurm.job_status_query import (
    query_job_status,
    query_job_status_sacct,
    query_job_status_squeue,
)

from chmc_core.runner.batches import Batch
from chmc_core.runner.paths import BATCHES, CLUSTER_LOG

FIRST_PAUSE, LONGEST_PAUSE = 5.0, 120.0  # seconds between refused submissions
MOST_ABSENCES, ABSENCES_FROM_QUEUE = 12, 3  # queries in a row, of sacct or of squeue, that do not list a job
_PASSING = re.compile(
    r"Submit\w*Limit|temporarily un|timed out|Unable to contact|queue full|try again|Transport endpoint"
    r"|Zero Bytes|in standby|Connection refused|Unexpected message|MaxJobCount|Rate limit",
    re.IGNORECASE,
)
_INTERRUPTED = {"PREEMPTED": "CANCELLED", "NODE_FAIL": "FAILED"}  # with what each means if Slurm leaves it so
_NOT_ENDED = ("PENDING", "CONFIGURING", "RUNNING", "COMPLETING", "SUSPENDED", "REQUEUED")
# The reasons for which a job waits that no time will mend.
_HOPELESS = re.compile(r"Partition\w*Limit|PartitionConfig|BadConstraints|Max\w*PerJob|Invalid|Held")
_ADVICE = {
    "OUT_OF_MEMORY": "Ask for more memory, as in --set-resources simulate:mem_mb=8000.",
    r"\baccount\b": "Name your account, as in --default-resources slurm_account=myproject.",
    "invalid partition": "Name a partition, as in --default-resources slurm_partition=batch.",
    "time limit is invalid|MaxWall|PartitionTimeLimit": (
        "Give the limit of your queue, as in --config max_runtime=12h."
    ),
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
        self.interrupted: set[str] = set()

    def expect(self, jobs: Iterable[str]) -> None:
        """Count the absences of these jobs alone, also of those that no query has listed yet."""
        self.absences = Counter({job: self.absences[job] for job in jobs})

    def plain(self, found: Mapping[str, str], from_queue: bool = False) -> dict[str, str]:
        """The states in the plugin's words. `from_queue` says that squeue was among the sources."""
        # sacct writes "CANCELLED by 1234".
        states = {job: state.partition(" ")[0].rstrip("+") for job, state in found.items()}
        interrupted = {job: _INTERRUPTED[state] for job, state in states.items() if state in _INTERRUPTED}
        # A job that Slurm requeues is pending again by the next query.
        states |= {job: end if job in self.interrupted else "PENDING" for job, end in interrupted.items()}
        self.interrupted = set(interrupted)
        # The accounting may lag behind, but the queue knows of every job that has not ended.
        weight = MOST_ABSENCES // ABSENCES_FROM_QUEUE if from_queue else 1
        counted = {job: n + weight for job, n in self.absences.items()}
        self.absences = Counter(counted | dict.fromkeys(found, 0))
        # For this state the plugin lets the job's output decide.
        return states | {job: "UNKNOWN" for job, n in self.absences.items() if n >= MOST_ABSENCES}


def _saves(job: Any) -> int:
    """How often the runs of a job have been saved."""
    if job.is_group() or job.rule.name not in ("simulate", "shoot"):
        return 0
    batch = BATCHES / f"{job.wildcards.batch}.json"
    return Batch.read(batch).checkpoints(Path()) if batch.exists() else 0


class Executor(plugin.Executor):
    """The plugin's executor, which also waits out a full queue and notices a job that has vanished."""

    def __init__(self, workflow: Any, logger: Any) -> None:
        self._leaving, self._submission, self._has_waited = Event(), local(), False
        self._states, self._is_unanswered = States(), False
        self._submitted: dict[str, Any] = {}  # every job that has not ended, by Slurm's number for it
        self._saves: dict[int, int] = {}  # how often each batch had been saved when it was submitted
        self._fruitless: Counter[int] = Counter()  # attempts of each job
        self._explained: set[str] = set()
        plugin.query_job_status = self._query
        # sbatch decides on an account. The plugin would ask the accounting, which not every site has.
        plugin.validate_account = lambda account, logger: account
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
        """Ask both squeue and sacct, whichever of them the plugin would have chosen."""
        began = time.monotonic()
        queue, _ = await query_job_status(
            query_job_status_squeue(self.run_uuid).replace("%i|%T", "%i|%T %r"), logger
        )
        found, answered = dict(queue or {}), {"squeue"} if queue is not None else set()
        if not self._states.absences.keys() <= found.keys():
            accounts, _ = await query_job_status(query_job_status_sacct(self.run_uuid), logger)
            # The accounting can miss the end of a job. The queue has every job of its cluster that has not
            # ended.
            knows_better = queue is not None and not self._submitted_job_clusters
            found = {
                job: s for job, s in (accounts or {}).items() if not (knows_better and s in _NOT_ENDED)
            } | found
            answered |= {"sacct"} if accounts is not None else set()
        for job, reason in ((job, state.partition(" ")[2]) for job, state in (queue or {}).items()):
            if _HOPELESS.search(reason) and reason not in self._explained:
                self._explained.add(reason)
                self._report(explain(f"job {job} will not start as it is: {reason}.", []))
        if not answered and not self._is_unanswered:
            self._report("neither sacct nor squeue answers, so only jobs that finish can be noticed")
        self._is_unanswered = not answered
        if answered:
            found = self._states.plain(found, "squeue" in answered)
        for job in (job for job, state in found.items() if state == "UNKNOWN"):
            self._report(f"Slurm does not list job {job}; it counts as failed unless its output appears")
        return found, time.monotonic() - began

    async def sleep(self) -> None:
        """Pause until the next query, or until the end. The plugin's pauses grow to three minutes."""
        usual = self.workflow.remote_execution_settings.seconds_between_status_checks
        await asyncio.to_thread(self._leaving.wait, self.next_seconds_between_status_checks or usual)

    def _report(self, message: str) -> None:
        self.logger.warning(f"chmc: {message}")
        keep(message)

    def report_job_submission(self, job_info: Any, register_job: bool = True) -> None:
        """Remember the job. The plugin forgets all of them while it asks for their states."""
        self._submitted[job_info.external_jobid] = job_info
        super().report_job_submission(job_info, register_job)

    def report_job_success(self, job_info: Any) -> None:
        """Forget the job."""
        self._submitted.pop(job_info.external_jobid, None)
        super().report_job_success(job_info)

    def report_job_error(self, job_info: Any, msg: str | None = None, **keys: Any) -> None:
        """Count only the attempts that have not advanced their runs: a chain may need many wall times."""
        self._submitted.pop(job_info.external_jobid, None)
        job = job_info.job
        has_advanced = _saves(job) > self._saves.get(job.jobid, inf)
        if not has_advanced:
            self._fruitless[job.jobid] += 1
        if has_advanced or self._fruitless[job.jobid] <= (self.workflow.execution_settings.retries or 0):
            job.rule.restart_times = max(job.restart_times, job.attempt)
        super().report_job_error(job_info, msg, **keys)

    def cancel_jobs(self, active_jobs: list[Any]) -> None:
        """Cancel every job that has not ended."""
        super().cancel_jobs(list(self._submitted.values()))

    def additional_general_args(self) -> str:
        """An analysis is started by a Snakemake on its node, and not through srun."""
        return ""

    def print_job_error(self, job_info: Any, msg: str | None = None, **kwargs: Any) -> None:
        """Report a failed job with Slurm's reason and advice, and keep that in the cluster's log."""
        reason = explain(msg or "", [*kwargs.get("aux_logs", ()), *job_info.job.log])
        keep(reason)
        super().print_job_error(job_info, reason + "\n", **kwargs)

    def format_job_exec(self, job: Any) -> str:
        """The job itself, in place of a Snakemake that starts srun, which starts another Snakemake.

        That srun is given no SLURM_CONF, and answers SIGTERM by killing the job before it has saved.
        """
        if job.is_group() or not job.is_shell:
            return super().format_job_exec(job)
        precommand = self.workflow.remote_execution_settings.precommand
        command = " && ".join(filter(None, [precommand, f"cd {shlex.quote(os.getcwd())}", job.shellcmd]))
        # Unless it goes in a script, the plugin puts it in double quotes.
        in_script = self.workflow.executor_settings.pass_command_as_script
        return command if in_script else re.sub(r"[$`\\]", r"\\\g<0>", command)

    def run_job(self, job: Any) -> None:
        """Submit a job, again and again for as long as the queue is full."""
        pause, self._saves[job.jobid] = FIRST_PAUSE, _saves(job)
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
