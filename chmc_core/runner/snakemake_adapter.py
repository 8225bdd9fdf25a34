"""All that chmc needs of Snakemake beyond the language of a Snakefile, each with its reason.

`slurm.py` does the same for Snakemake's Slurm plugin.
"""

import logging
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from chmc_core.runner.stopping import Stopped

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
    def targets(self) -> list[str]:
        """The targets, so that a job holds only runs that they need. Known once the Snakefile is parsed."""
        return list(self._workflow.dag_settings.targets)

    @property
    def local_cores(self) -> int | None:
        """The number of cores, or None on a cluster, where jobs are made longer. Known after parsing too."""
        plugin = self._workflow.executor_plugin
        if plugin and plugin.common_settings.non_local_exec:
            return None
        return self._workflow.resource_settings.cores or 1

    def describe_rule(self, rule: str, text: str) -> None:
        """Set what `--list-rules` says of a rule. One that is made in a loop has no docstring of its own."""
        self._workflow.get_rule(rule).docstring = text


def use_own_slurm_executor() -> None:
    """Make `--executor slurm` mean our subclass, whose jobs save themselves and wait out a full queue."""
    from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

    registry = ExecutorPluginRegistry()
    if registry.is_installed("slurm"):
        from chmc_core.runner.slurm import Executor

        registry.get_plugin("slurm").executor = Executor


def parse_command_line(words: list[str]) -> tuple[Any, Namespace]:
    """Parse options as `snakemake` does, profiles included. Raises ValueError or SystemExit for bad ones."""
    from snakemake.cli import parse_args
    from snakemake_interface_common.exceptions import ApiError, WorkflowError

    try:
        return parse_args(words)
    except (ApiError, WorkflowError) as error:
        raise ValueError(error) from None


def execute(parser: ArgumentParser, args: Namespace) -> bool:
    """Run Snakemake in this process, so that it is imported once for all rounds. Return its success."""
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
    return f"chmc: a job of `{getattr(record, 'rule_name', 'a group')}` failed" + f": {said}" * bool(said)
