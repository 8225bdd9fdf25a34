"""Each step runs in a process of its own, which is forked from a server that has done the imports.

Importing xarray, pyerrors and matplotlib takes far longer than most steps, so it is done once for all.
"""

import multiprocessing
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from multiprocessing import forkserver
from multiprocessing.connection import wait
from pathlib import Path
from threading import Lock
from typing import Any

from chmc_core.campaign import registry
from chmc_core.campaign.loader import load
from chmc_core.errors import ChmcError
from chmc_core.runner.paths import SNAPSHOT
from chmc_core.runner.refinement import refined
from chmc_core.runner.steps import steps

_MODULES = {rule: analysis.compute.partition(":")[0] for rule, analysis in registry.ANALYSES.items()}
_MODULES |= dict.fromkeys(["draw_scan", "draw_figure"], "chmc_core.report.figure")
# Starting a process also collects the exit status of others, which only one thread may read.
_BOOKKEEPING = Lock()


def prepare(rules: Iterable[str]) -> None:
    """Tell the server, which starts with the first step, to import what these rules need."""
    modules = sorted({_MODULES[rule] for rule in rules if rule in _MODULES})
    multiprocessing.set_forkserver_preload(
        ["chmc_core.runner.server_start", __name__, "chmc_core.runner.produce", "scipy.io", *modules]
    )


def run(rule: str, name: str, receipt: str | None, log: str) -> int:
    """Carry out one step in the current folder, with its messages in `log`. Return its exit status."""

    with _BOOKKEEPING:
        try:
            process = _start("forkserver", rule, name, receipt, log)
        except OSError:  # as when the path of the temporary folder is too long for a socket
            process = _start("spawn", rule, name, receipt, log)
    wait([process.sentinel])
    with _BOOKKEEPING:
        process.join()
    return process.exitcode


def _start(method: str, *arguments: str | None) -> Any:
    context: Any = multiprocessing.get_context(method)
    process = context.Process(target=_work, args=arguments)
    # Python starts in the output folder, where a user's file must not pass for a library.
    was_safe = "PYTHONSAFEPATH" in os.environ
    os.environ.setdefault("PYTHONSAFEPATH", "1")
    try:
        process.start()
    finally:
        if not was_safe:
            del os.environ["PYTHONSAFEPATH"]
    return process


def _work(rule: str, name: str, receipt: str | None, log: str) -> None:
    with open(log, "w") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    from chmc_core.runner import produce

    try:
        campaign = load(SNAPSHOT)
        step = steps(campaign).get((rule, name))
        campaign = refined(campaign, Path(), ahead=False, only=step.scans if step else None)
        if rule == "publish":
            produce.publish(campaign, produce.published_files(campaign), Path())
        else:
            produce.produce(campaign, rule, name, Path(), receipt)
    except ChmcError as error:
        sys.exit(f"error: {error}")


def terminate() -> None:
    """End the steps that are running. They write atomically, so nothing is left half done."""
    for process in multiprocessing.active_children():
        process.terminate()


def close() -> None:
    """End the server and wait for it, so that its time counts as this command's. It has no public way."""
    with suppress(AttributeError, OSError):
        forkserver._forkserver._stop()  # type: ignore[attr-defined]
