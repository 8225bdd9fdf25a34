"""Run a reader in a child process, since a damaged file can make the HDF5 library crash or loop for ever."""

import faulthandler
import os
import pickle
import resource
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn, TypeVar

Result = TypeVar("Result")
Allow = Callable[[float], object]  # sets the CPU seconds that the reader may still take


def isolated(reader: Callable[[Allow], Result]) -> Result:
    """Call `reader` in a child process, and return its result or raise its exception.

    `reader` is given a function with which to limit its own CPU time. Raises RuntimeError if it crashes or
    exceeds that limit. If no child can be started, it runs in this process, without a limit.
    """
    receiving, sending = os.pipe()
    try:
        with warnings.catch_warnings():
            # Python warns if there are other threads, but the child needs none of their locks.
            warnings.simplefilter("ignore", DeprecationWarning)
            child = os.fork()
    except OSError:  # no room for another process, which says nothing about the file
        os.close(receiving)
        os.close(sending)
        return reader(lambda seconds: None)
    if child == 0:
        os.close(receiving)
        _answer(reader, sending)
    os.close(sending)
    try:
        with open(receiving, "rb") as pipe:
            result, error = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        raise RuntimeError("the HDF5 library crashed or hung on it") from None
    finally:
        with suppress(ChildProcessError):  # a program that ignores SIGCHLD has no children to wait for
            os.waitpid(child, 0)
    if error:
        raise error
    return result


def _answer(reader: Callable[[Allow], object], sending: int) -> NoReturn:
    try:
        faulthandler.disable()
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.signal(signal.SIGPROF, signal.SIG_DFL)  # which ends the process when its time is up
        answer: tuple[object, Exception | None]
        try:
            answer = reader(lambda seconds: signal.setitimer(signal.ITIMER_PROF, seconds)), None
        except Exception as error:
            answer = None, error
        with open(sending, "wb") as pipe:
            pickle.dump(answer, pipe, protocol=5)
    finally:
        os._exit(0)
