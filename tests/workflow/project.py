"""A user's folder, with a campaign in it and the real `chmc` command."""

import copy
import csv
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from signal import SIGKILL

import yaml

from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.campaign.loader import load
from chmc_core.campaign.tasks import tasks
from chmc_core.runner.goals import read_history
from chmc_core.storage import history
from chmc_core.storage.datasets import write_scan
from chmc_core.storage.folder import RunFolder

ROOT = Path(__file__).parents[2]
CHMC = [sys.executable, "-m", "chmc_core.cli"]
PATIENCE = 600  # seconds; only a hang gets near it, a cold compile on a busy machine does not
SCAN = {
    "model": "abelian",
    "constraint": "rho",
    "lattice": [2, 2, 2, 2],
    "couplings": {"beta": 2, "kappa": 0.15, "lambda": 0.5},
    "phi": 1.0,
    "trajectories": 100,
}


def scan(**changes):
    return copy.deepcopy(SCAN) | changes


def wait_for(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert process is None or process.poll() is None, "the command ended first"
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return found


class Project:
    def __init__(self, path, **scans):
        self.path = path
        self.file = path / "my campaign.yaml"
        self.out = path / "results/my campaign"
        path.mkdir(parents=True, exist_ok=True)
        if scans:
            self.write(scans)

    def copied_to(self, path):
        subprocess.run(["cp", "-a", f"{self.path}/.", path], check=True)
        return Project(path)

    def write(self, scans, **keys):
        self.file.write_text(yaml.safe_dump({"scans": scans, **keys}, sort_keys=False))

    def chmc(self, command, *words, succeeds=True, prefix=(), **options):
        """Everything that the command printed."""
        result = subprocess.run(
            [*prefix, *CHMC, command, self.file.name, *words],
            cwd=self.path,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=PATIENCE,
            **options,
        )
        assert (result.returncode == 0) == succeeds, result.stdout
        assert "Traceback" not in result.stdout, result.stdout
        return result.stdout

    def snakemake(self, *words, cores=2, config=(), **options):
        """Everything that plain Snakemake printed."""
        command = [sys.executable, "-m", "snakemake", *words, "-s", ROOT / "Snakefile", f"-c{cores}"]
        command += ["--config", f"campaign={self.file.name}", *config]
        result = subprocess.run(
            command, cwd=self.path, capture_output=True, text=True, timeout=PATIENCE, **options
        )
        assert result.returncode == 0, result.stderr
        return result.stdout + result.stderr

    def simulated(self, *words, **options):
        """Run the campaign, and return the ids of the runs for which a job was started."""
        before = self._logs()
        self.output = self.chmc("run", *words, **options)
        return {path.parent.name for path, stamp in self._logs().items() if before.get(path) != stamp}

    def _logs(self):
        return {path: path.stat().st_mtime_ns for path in self.out.glob("runs/*/*.log")}

    @contextmanager
    def running(self, *words, **options):
        """`chmc run` in the background, in a process group of its own."""
        with (self.path / "output.txt").open("w") as output:
            command = [*CHMC, "run", self.file.name, *words]
            process = subprocess.Popen(
                command, cwd=self.path, stdout=output, stderr=output, process_group=0, **options
            )
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, SIGKILL)
            process.wait()

    def tasks(self):
        return tasks(load(self.file))

    def folders(self):
        campaign = load(self.file)
        points = (point for name in campaign.scans for point in campaign.points(name))
        return [RunFolder(self.out, run) for point in points for run in point.runs]

    def histories(self):
        """The bytes of every variable of every run."""
        stored = {folder.run.id: history.read(folder.history).variables for folder in self.folders()}
        return {run: {name: x.tobytes() for name, (_, x) in found.items()} for run, found in stored.items()}

    def rows(self, table="points"):
        with (self.out / f"tables/{table}.csv").open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def log(self, folder):
        return "".join(path.read_text() for path in folder.path.glob("*.log"))


def make_dataset(campaign, scan, out):
    """Take a scan from its stored runs to its dataset, without the workflow."""
    write_scan(out / f"datasets/{scan}.nc", analyse_scan(campaign, scan, partial(read_history, out)))
