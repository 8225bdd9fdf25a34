"""All that chmc needs of Snakemake beyond the language of a Snakefile, each with its reason.

`slurm.py` does the same for Snakemake's Slurm plugin.
"""

import logging
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

import yaml

from chmc_core.runner import workers
from chmc_core.runner.options import read_as_typed
from chmc_core.runner.workers import Stopped

# Of what Snakemake says about a workflow that goes well, only this is passed on.
_NEWS = ("Nothing to be done", "Trying to restart")


class Invocation:
    """What Snakemake was asked to do, read from its `workflow` object. A Snakefile has no way to ask."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow

    @property
    def is_main(self) -> bool:
        """False in a copy of Snakemake that was started for a single job."""
        return bool(self._workflow.is_main_process)

    @property
    def has_directory(self) -> bool:
        """Whether `--directory` was given, which is then the output folder."""
        return bool(self._workflow.overwrite_workdir)

    @property
    def wants_every_scan(self) -> bool:
        """Whether the targets need all runs, so that any may share a job. Known only after parsing."""
        targets = set(self._workflow.dag_settings.targets)
        return not targets or bool(targets & {"all", "runs", "publish", "report.html"})

    @property
    def runs_jobs(self) -> bool:
        """False for a dry run, and where Snakemake only looks at the workflow. Known after parsing too."""
        return bool(self._workflow.executor_plugin and not self._workflow.dryrun)

    @property
    def local_cores(self) -> int | None:
        """The number of cores, or None on a cluster, where jobs are made longer. Known after parsing too."""
        plugin = self._workflow.executor_plugin
        if plugin and plugin.common_settings.non_local_exec:
            return None
        return self._workflow.resource_settings.cores or 1

    @property
    def cores_for_scripts(self) -> int:
        """The number of cores that the local rules may use."""
        return self.local_cores or int(self._workflow.resource_settings.local_cores or 1)

    def force(self, output: str) -> None:
        """Make the job of this output run. Snakemake overlooks new inputs of one that awaits a checkpoint."""
        self._workflow.dag.forcefiles.add(output)

    def has_rule(self, name: str) -> bool:
        """Return whether a rule of this name has been defined."""
        return bool(self._workflow.is_rule(name))

    def as_typed(self, config: dict[str, Any]) -> dict[str, Any]:
        """Return the config with the values that come from its files as they were typed there."""
        typed = read_as_typed(self._workflow.configfiles).items()
        return config | {key: text for key, text in typed if yaml.safe_load(str(text)) == config.get(key)}


def adapt(workflow: Any) -> Invocation:
    """Make Snakemake use our `workers` and our Slurm executor, and return what it was asked to do."""
    from snakemake.script import PythonScript
    from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

    usual = PythonScript.execute_script

    def execute_script(script: Any, path: str, edit: bool = False) -> None:
        has_own_software = script.conda_env or script.container_img or script.env_modules
        source = Path(str(script.path.get_path_or_uri(True)))
        if has_own_software or source.stem not in workers.SCRIPTS or (status := workers.run(path)) is None:
            usual(script, path, edit)
        elif status:
            raise CalledProcessError(status, source.name)

    if workflow.is_main_process:
        PythonScript.execute_script = execute_script
    if (registry := ExecutorPluginRegistry()).is_installed("slurm"):
        from chmc_core.runner.slurm import Executor

        registry.get_plugin("slurm").executor = Executor
    return Invocation(workflow)


def parse_command_line(words: list[str]) -> tuple[Any, Namespace]:
    """Parse options as `snakemake` does, profiles included. Raises ValueError or SystemExit for bad ones."""
    from snakemake.cli import parse_args
    from snakemake_interface_common.exceptions import ApiError, WorkflowError

    try:
        return parse_args(words)
    except (ApiError, WorkflowError) as error:
        raise ValueError(error) from None


def execute(parser: ArgumentParser, args: Namespace) -> bool:
    """Run Snakemake in this process, and return its success."""
    from snakemake.cli import args_to_api

    return bool(args_to_api(args, parser))


@contextmanager
def messages_sent_to(say: Callable[[str], None]) -> Iterator[None]:
    """Pass Snakemake's warnings and errors to `say`, and drop its tables of jobs.

    Its option `--quiet` would also drop the reasons why a job failed.
    """

    def retell(record: logging.LogRecord) -> bool:
        event = str(getattr(record, "event", ""))
        if Stopped.received and record.levelno >= logging.ERROR:
            return False  # Snakemake takes the steps that a stop has ended for failures
        if record.exc_info:
            return True
        if event in ("job_error", "group_error"):
            say(_job_error(record))
        elif event not in ("job_info", "shellcmd") and (
            record.levelno >= logging.WARNING or str(record.msg).startswith(_NEWS)
        ):
            say(record.getMessage())
        return False

    logger = logging.getLogger("snakemake.logging")
    logger.addFilter(retell)
    try:
        yield
    finally:
        logger.removeFilter(retell)


def _job_error(record: logging.LogRecord) -> str:
    """One line from Snakemake's record of a failed job, with every reason that it holds."""
    reasons = (getattr(record, "rule_msg", ""), (getattr(record, "aux", None) or {}).get("message"))
    said = " ".join(
        str(reason).partition("For further error details")[0].strip() for reason in reasons if reason
    )
    failure = f"chmc: a job of `{getattr(record, 'rule_name', 'a group')}` failed"
    return f"{failure}: {said}" if said else failure
