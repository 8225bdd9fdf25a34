"""Each script runs in a process of its own, which is forked from a server that has done the imports.

Importing xarray, pyerrors and matplotlib takes far longer than most steps, so it is done once for all.
"""

import logging
import multiprocessing
import os
import runpy
import signal
import sys
from collections.abc import Iterable
from contextlib import suppress
from multiprocessing import forkserver
from multiprocessing.connection import wait
from threading import Lock
from typing import Any

import psutil

from chmc_core import machine
from chmc_core.campaign import registry

_MODULES = {rule: analysis.compute.partition(":")[0] for rule, analysis in registry.ANALYSES.items()}
_MODULES |= dict.fromkeys(["draw_scan", "draw_figure"], "chmc_core.report.figure")
_MODULES["write_dataset"] = "scipy.io"
# Starting a process also collects the exit status of others, which only one thread may read.
_BOOKKEEPING = Lock()
logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)  # which would announce its cache


class Stopped(KeyboardInterrupt):
    """Raised in the main process by a signal to stop. Snakemake catches it, so `received` remembers it."""

    received = False


def prepare(rules: Iterable[str]) -> None:
    """Tell the server, which starts with the first script, to import what these rules need."""
    modules = sorted({_MODULES[rule] for rule in rules if rule in _MODULES})
    if any("one_loop" in module or "masses" in module for module in modules):
        modules.append("lmfit")
    multiprocessing.set_forkserver_preload([__name__, "snakemake.script", "chmc_core.runner.job", *modules])


def run(script: str) -> int | None:
    """Run a Python script, and return its exit status. Return None if no process can be forked here."""
    if sys.platform == "darwin":  # whose libraries start threads, after which a fork is not safe
        return None
    process: Any = multiprocessing.get_context("forkserver").Process(target=_work, args=[script])
    with _BOOKKEEPING:
        # Python starts in the output folder, where a user's file must not pass for a library.
        os.environ["PYTHONSAFEPATH"] = "1"
        try:
            process.start()
        except OSError:  # as when the path of the temporary folder is too long for a socket
            return None
        finally:
            del os.environ["PYTHONSAFEPATH"]
    wait([process.sentinel])
    with _BOOKKEEPING:
        process.join()
    return int(process.exitcode)


def _work(script: str) -> None:
    machine.collect_garbage_seldom()
    runpy.run_path(script, run_name="__main__")


def stop(number: int, _: object) -> None:
    """Make the local jobs save and leave. Snakemake alone would wait for them, which can take days."""
    if Stopped.received and number != signal.SIGINT:  # a lost terminal sends SIGHUP twice
        return
    Stopped.received = True
    for child in *multiprocessing.active_children(), *psutil.Process().children():
        with suppress(psutil.Error):
            child.terminate()
    raise Stopped


def close() -> None:
    """End the server and wait for it, so that its time counts as this command's. It has no public way."""
    with suppress(AttributeError, OSError):
        forkserver._forkserver._stop()  # type: ignore[attr-defined]
