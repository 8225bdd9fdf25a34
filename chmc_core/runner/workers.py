"""The workflow's own scripts run in a few processes, which are forked once the imports are done.

Importing xarray, scipy and matplotlib, and loading fonts and kernels, take far longer than most steps. A
worker keeps all that from one script to the next.
"""

import ctypes
import gc
import logging
import os
import runpy
import signal
import sys
import traceback
from collections.abc import Collection
from contextlib import suppress
from importlib import import_module
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import NoReturn

import psutil

from chmc_core.campaign import registry
from chmc_core.runner.signals import on_stop

# A user's script gets a Python of its own, since it might change what the next one finds.
SCRIPTS = {"simulate", "collect_runs", "analyse", "draw", "publish"}
SCRIPTS |= {f"write_{what}" for what in ("dataset", "table", "listings", "report")}
SPARE_MEGABYTES = 60  # that a worker may keep from its last scripts
_MODULES = {rule: analysis.compute.partition(":")[0] for rule, analysis in registry.ANALYSES.items()}
_MODULES |= dict.fromkeys(["draw_scan", "draw_figure"], "chmc_core.report.figure")
_MODULES["write_dataset"] = "scipy.io"
_ALL: dict[int, Connection] = {}  # by process id
_IDLE: list[Connection] = []  # the last has worked most lately, and so has the most loaded
logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)  # which would announce its cache


class Stopped(KeyboardInterrupt):
    """Raised in the main process by a signal to stop. Snakemake catches it, so `received` remembers it."""

    received = False


def start(rules: Collection[str], cores: int) -> None:
    """Import what the jobs of these rules need, and fork the workers. No other job may be running yet."""
    if sys.platform == "darwin" or not rules:  # macOS's libraries start threads, after which a fork is unsafe
        return
    for module in "chmc_core.runner.job", *sorted({_MODULES[rule] for rule in rules if rule in _MODULES}):
        import_module(module)
    sys.stdout.flush()
    gc.freeze()  # a search for cycles would copy all the memory that is shared
    for _ in range(min(cores, len(rules))):
        ours, theirs = Pipe()
        if not (pid := os.fork()):
            _serve(theirs)
        theirs.close()
        _ALL[pid] = ours
        _IDLE.append(ours)


def run(script: str) -> int | None:
    """Run a Python script, and return its exit status. Return None if no worker is free."""
    try:
        worker = _IDLE.pop()
        worker.send(script)
    except (IndexError, OSError):
        return None
    try:
        status = int(worker.recv())
    except (EOFError, OSError):  # it was killed
        return 1
    _IDLE.append(worker)
    return status


def _serve(main: Connection) -> NoReturn:
    """Run the scripts that the main process names, until that has ended."""
    try:
        _let_go_of_files(but=main.fileno())
        lean = _megabytes()
        while True:
            on_stop(signal.SIG_DFL)
            main.send(_status_of(main.recv()))
            if _megabytes() > lean + SPARE_MEGABYTES:
                _give_back_memory()
                lean = _megabytes()
    finally:
        os._exit(0)


def _megabytes() -> float:
    return psutil.Process().memory_info().rss / 1e6


def _give_back_memory() -> None:
    gc.collect()  # a figure is full of cycles
    with suppress(AttributeError):  # only glibc has this function, and only it keeps so much
        ctypes.CDLL(None).malloc_trim(0)


def _let_go_of_files(but: int) -> None:
    """Give up the main process's locks and pipes, which must end with it. Their numbers stay taken."""
    signal.set_wakeup_fd(-1)
    nothing = os.open(os.devnull, os.O_RDWR)
    for number in {*map(int, os.listdir("/dev/fd"))} - {0, 1, 2, but, nothing}:
        os.dup2(nothing, number)


def _status_of(script: str) -> int:
    try:
        runpy.run_path(script, run_name="__main__")
    except SystemExit as leaving:
        return leaving.code if isinstance(leaving.code, int) else int(leaving.code is not None)
    except Exception:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
    return 0


def stop(number: int, _: object) -> None:
    """Make the local jobs save and leave. Snakemake alone would wait for them, which can take days."""
    if Stopped.received and number != signal.SIGINT:  # a lost terminal sends SIGHUP twice
        return
    Stopped.received = True
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            child.terminate()
    raise Stopped


def close() -> None:
    """End the workers and wait for them, so that their time counts as this command's."""
    _IDLE.clear()
    while _ALL:
        pid, worker = _ALL.popitem()
        worker.close()
        with suppress(ChildProcessError):
            os.waitpid(pid, 0)
