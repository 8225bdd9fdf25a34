"""Progress while a campaign runs: a live display on a terminal, and a plain line now and then elsewhere."""

import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Event, Thread

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from chmc_core.campaign import cost
from chmc_core.campaign.tasks import Task
from chmc_core.cli.text import duration
from chmc_core.runner import heartbeats, snakemake_adapter
from chmc_core.runner.paths import BATCHES
from chmc_core.runner.plan import Plan
from chmc_core.runner.records import record_file

FIRST_LINE, LONGEST_PAUSE = 5.0, 300.0  # seconds between plain lines; the pause grows by half each time


@dataclass(frozen=True)
class State:
    """How far the jobs have come."""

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
    """Follows the jobs of a plan. It reads only their heartbeats, markers and records."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.started = plan, time.time()
        self.steps = {record_file(*key): plan.backlog.step_seconds(*key) for key in plan.due}
        self.tasks: dict[tuple[str, str], Task] = {}  # by their batch and their run
        self.left: dict[tuple[str, str], float] = {}
        self.spent: dict[tuple[str, str], float] = defaultdict(float)
        self.began: float | None = None

    def look(self) -> State:
        """Return the progress as it is now."""
        out, tasks, live = self.plan.out, self.tasks, heartbeats.listen(self.plan.out)
        for name, batch in self.plan.batches.items():  # to which each round of a refinement adds
            for task in (task for task in batch.tasks if (name, task.run.id) not in tasks):
                tasks[name, task.run.id], self.left[name, task.run.id] = (
                    task,
                    batch.seconds / len(batch.tasks),
                )
        markers = {name: f"{name}{self.plan.batches[name].suffix}" for name, _ in self.left}
        ended = {name for name, marker in markers.items() if (out / BATCHES / marker).exists()}
        finished = {run for heartbeat in live for run in heartbeat.finished}
        for key in [(name, run) for name, run in self.left if name in ended or run in finished]:
            self.spent[key] += self.left.pop(key)
        by_run = {heartbeat.run: heartbeat for heartbeat in live}
        running = {key: by_run[key[1]] for key in self.left if key[1] in by_run}
        for key, heartbeat in running.items():
            if heartbeat.stage == "measuring":
                run, first = tasks[key].run, self.plan.backlog.measured.get(heartbeat.run, 0)
                self.spent[key] = cost.seconds(run, heartbeat.count, done=first)
                self.left[key] = cost.seconds(run, heartbeat.goal, done=max(1, heartbeat.count))
        made = [
            path
            for path in self.steps
            if (out / path).exists() and (out / path).stat().st_mtime > self.started
        ]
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
            [(tasks[key].title, heartbeat) for key, heartbeat in running.items()],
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
    return Group(top, *([rows] if shown else []), *([Text(f"and {hidden} more")] if hidden else []))


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the progress of the workflow that is run meanwhile, in place of Snakemake's own messages."""
    console, ended = Console(file=sys.stderr), Event()

    def say(text: str) -> None:
        with suppress(OSError):  # the terminal may be gone
            console.print(Text(text), soft_wrap=True)

    def show() -> None:
        while not (Plan.current and Plan.current.has_started):
            if ended.wait(0.1):
                return
        meter, pause = Meter(Plan.current), FIRST_LINE
        if console.is_interactive:
            with suppress(OSError), Live(console=console, auto_refresh=False, transient=True) as live:
                while not ended.is_set():
                    live.update(render(meter.look(), console.height), refresh=True)
                    ended.wait(heartbeats.INTERVAL / 2)
        while not ended.wait(pause):
            state, pause = meter.look(), min(1.5 * pause, LONGEST_PAUSE)
            chains = [f"{title}: {heartbeat}" for title, heartbeat in state.chains]
            if len(chains) > 2:
                chains[2:] = [f"{len(chains) - 2} more running"]
            say("; ".join([f"chmc: {state}", *chains]))

    (thread := Thread(target=show, daemon=True)).start()
    try:
        with snakemake_adapter.messages_sent_to(say):
            yield
    finally:
        ended.set()
        thread.join()
