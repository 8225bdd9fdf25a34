"""How the main process answers a signal to stop."""

import signal
from contextlib import suppress

import psutil

from chmc_core.runner import workers


class Stopped(KeyboardInterrupt):
    """Raised in the main process by such a signal. Snakemake catches it, so `received` remembers it."""

    received = False


def stop(number: int, _: object) -> None:
    """Make the local jobs save and leave. Snakemake alone would wait for them, which can take days."""
    if Stopped.received and number != signal.SIGINT:  # a lost terminal sends SIGHUP twice
        return
    Stopped.received = True
    workers.terminate()
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            child.terminate()
    raise Stopped
