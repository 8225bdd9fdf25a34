"""Progress while a campaign runs: a live display on a terminal, and a plain line now and then elsewhere."""

import os
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from threading import Event, Thread

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from chmc_core.campaign import cost
from chmc_core.cli.text import duration
from chmc_core.runner import heartbeats
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.batches import Batch
from chmc_core.runner.paths import BATCHES

FIRST_LINE, LONGEST_PAUSE = 5.0, 300.0  # seconds between plain lines; the pause grows by half each time


@dataclass(frozen=True)
class State:
    """How far a round of jobs has come."""

    share: float  # of the estimated work
    seconds_left: float | None
    runs: tuple[int, int]  # finished, and in all
    steps: tuple[int, int]
    chains: list[tuple[str, heartbeats.Heartbeat]]

    def __str__(self) -> str:
        left = "" if self.seconds_left is None else f", about {duration(self.seconds_left)} left"
        parts = {"runs": self.runs, "analysis steps": self.steps}
        counts = ", ".join(f"{done} of {total} {name}" for name, (done, total) in parts.items() if total)
        return f"{self.share:.0%} done{left}: {counts}"


class Meter:
    """Follows one round of jobs. It reads only the jobs' heartbeats, markers and receipts."""

    def __init__(self, backlog: Backlog, batches: dict[str, Batch]) -> None:
        self.backlog, self.batches = backlog, batches
        self.steps = {backlog.receipts[step.key]: backlog.step_seconds(step) for step in backlog.steps}
        self.left = dict(backlog.seconds)
        self.spent = dict.fromkeys(self.left, 0.0)
        self.began: float | None = None

    def _names(self, folder: os.PathLike[str]) -> set[str]:
        with suppress(OSError):
            return set(os.listdir(self.backlog.out / folder))
        return set()

    def look(self) -> State:
        """Return the progress as it is now."""
        tasks, live, markers = self.backlog.tasks, heartbeats.listen(self.backlog.out), self._names(BATCHES)
        ended = (
            task.run.id for n, batch in self.batches.items() if f"{n}.done" in markers for task in batch.tasks
        )
        for name in {*ended, *(name for heartbeat in live for name in heartbeat.finished)} & self.left.keys():
            self.spent[name] += self.left.pop(name)
        running = [heartbeat for heartbeat in live if heartbeat.run in self.left]
        for heartbeat in (heartbeat for heartbeat in running if heartbeat.stage == "measuring"):
            run, first = tasks[heartbeat.run].run, self.backlog.measured[heartbeat.run]
            self.spent[heartbeat.run] = cost.seconds(run, heartbeat.count, done=first)
            self.left[heartbeat.run] = cost.seconds(run, heartbeat.goal, done=max(1, heartbeat.count))
        made = [receipt for receipt in self.steps if (self.backlog.out / receipt).exists()]
        done = sum(self.spent.values()) + sum(self.steps[name] for name in made)
        total = sum(self.spent.values()) + sum(self.left.values()) + sum(self.steps.values())

        # The pace is measured from the first work, so that neither the queue nor the compiler counts.
        if self.began is None and done > 0:
            self.began, self.head_start = time.monotonic(), done
        elapsed = time.monotonic() - self.began if self.began else 0.0
        telling = elapsed > 3 and done - self.head_start > min(0.05 * total, 5.0)
        pace = (done - self.head_start) / elapsed if telling else 0.0
        return State(
            done / total if total else 1.0,
            (total - done) / pace if pace > 0 else None,
            (len(tasks) - len(self.left), len(tasks)),
            (len(made), len(self.steps)),
            [(tasks[heartbeat.run].title, heartbeat) for heartbeat in running],
        )


def render(state: State, height: int) -> RenderableType:
    """Return a progress bar and a table of the running chains, for a terminal of this height."""
    top = Table.grid(padding=(0, 1))
    top.add_row(ProgressBar(total=1.0, completed=state.share, width=16), Text(str(state)))
    rows = Table("chain", "stage", "count", "acceptance", box=None, pad_edge=False)
    for column in rows.columns:
        column.no_wrap = True
    rows.columns[0].max_width = 44
    shown = state.chains[: max(1, height - 5)]
    for title, heartbeat in shown:
        count = (
            f"{heartbeat.count} of {heartbeat.goal}"
            if heartbeat.stage == "measuring"
            else str(heartbeat.count or "")
        )
        rows.add_row(
            Text(title),
            heartbeat.stage,
            count,
            "" if heartbeat.acceptance is None else f"{heartbeat.acceptance:.2f}",
        )
    hidden = len(state.chains) - len(shown)
    return Group(top, *[rows] * bool(shown), *[Text(f"and {hidden} more")] * bool(hidden))


class Display:
    """Shows the progress from a thread of its own, on the standard error."""

    def __init__(self) -> None:
        self.console = Console(file=sys.stderr)
        self._ended, self._thread = Event(), Thread()

    def say(self, text: str) -> None:
        """Print a message, above the live display, if there is one."""
        with suppress(OSError):
            self.console.print(Text(text), soft_wrap=True)

    def start(self, backlog: Backlog, batches: dict[str, Batch]) -> None:
        """Begin to show the progress of this work."""
        self._ended.clear()
        self._thread = Thread(target=self._show, args=[Meter(backlog, batches)], daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Take the display away."""
        self._ended.set()
        if self._thread.is_alive():
            self._thread.join()

    def _show(self, meter: Meter) -> None:
        with suppress(OSError):  # the terminal may be gone
            if self.console.is_interactive:
                with Live(console=self.console, auto_refresh=False, transient=True) as live:
                    while not self._ended.is_set():
                        live.update(render(meter.look(), self.console.height), refresh=True)
                        self._ended.wait(heartbeats.INTERVAL / 2)
                return
            pause = FIRST_LINE
            while not self._ended.wait(pause):
                state, pause = meter.look(), min(1.5 * pause, LONGEST_PAUSE)
                chains = "".join(f"; {title}: {heartbeat}" for title, heartbeat in state.chains[:2])
                more = f"; {len(state.chains) - 2} more running" * (len(state.chains) > 2)
                self.say(f"chmc: {state}{chains}{more}")
