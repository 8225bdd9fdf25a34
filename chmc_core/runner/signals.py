"""The signals that ask chmc to save its work and leave."""

import signal
from collections.abc import Callable

# Ctrl-C, `kill`, a lost terminal, and the warnings that batch systems send before a limit.
STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)


def on_stop(handler: Callable[..., None] | signal.Handlers) -> None:
    """Install `handler` for every signal in `STOPS`, except for a SIGHUP that is being ignored."""
    for number in STOPS:
        # Under nohup the user wants the work to go on.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handler)
