"""What the Snakefile needs from Python: the campaign, its output folder, and a clean stop."""

import os
import signal
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from chmc_core.campaign.loader import load_with_snapshot
from chmc_core.campaign.tasks import tasks
from chmc_core.cli.paths import BUNDLE, SNAPSHOT, output_folder
from chmc_core.storage.files import write_text
from chmc_core.storage.folder import RunFolder

# Paths travel in the environment, which unlike `--config` hands any text on unchanged.
CAMPAIGN_VARIABLE = "CHMC_CAMPAIGN"
OUT_VARIABLE = "CHMC_OUT"


class Context:
    """One evaluation of the Snakefile, by the main process or by a cluster job."""

    def __init__(self, config: dict[str, Any], main_process: bool, directory: Path | None) -> None:
        if main_process:
            source = os.environ.get(CAMPAIGN_VARIABLE) or config.get("campaign")
            self.campaign, self.snapshot = load_with_snapshot(Path(source or BUNDLE / "config/quick.yaml"))
            self.out = (
                Path.cwd() if directory else output_folder(self.campaign.name, config.get("out")).resolve()
            )
            os.environ[OUT_VARIABLE] = str(self.out)
        else:
            self.out = Path(os.environ.get(OUT_VARIABLE, ".")).resolve()
            self.campaign, self.snapshot = load_with_snapshot(self.out / SNAPSHOT)
        self.tasks = tasks(self.campaign)
        self.markers = {
            name: str(RunFolder(".", task.run).marker(task.goals)) for name, task in self.tasks.items()
        }
        if main_process:
            for task in self.tasks.values():
                RunFolder(self.out, task.run).reconcile(task.goals)

    def finished(self, scan_name: str) -> list[str]:
        """The outputs of `simulate` that a scan needs."""
        return [self.markers[run.id] for point in self.campaign.points(scan_name) for run in point.runs]

    def start(self) -> None:
        write_text(self.out / SNAPSHOT, self.snapshot)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, stop)


class Stopped(KeyboardInterrupt):
    received = False


def stop(*_: object) -> None:
    """Make the local jobs save and leave. Snakemake alone would wait for them, which can take days."""
    Stopped.received = True
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            child.terminate()
    raise Stopped
