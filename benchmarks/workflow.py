"""The workflow's own overhead: dry runs of large campaigns, and the start of a simulation job."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

from chmc_core.campaign.loader import load
from chmc_core.campaign.run import Goal
from chmc_core.campaign.tasks import Task
from chmc_core.runner.batches import Batch

SIZES = (1250, 2500, 5000)
PHI_PER_SCAN = 25
KAPPAS = [0.1, 0.11, 0.12, 0.13, 0.14]


def write_campaign(path: Path, runs: int) -> None:
    scans = {
        f"scan{index}": {
            "model": "abelian",
            "constraint": "rho",
            "lattice": [2, 2, 2, 2],
            "couplings": {"beta": 1 + index / 100, "kappa": KAPPAS, "lambda": 0.15},
            "phi": {"start": 0.8, "stop": 1.4, "num": PHI_PER_SCAN},
            "thermalisation": 0,
        }
        for index in range(runs // (PHI_PER_SCAN * len(KAPPAS)))
    }
    path.write_text(json.dumps({"scans": scans}))


def seconds(folder: Path, *words: str) -> tuple[float, float]:
    """Wall time and processor time, which differ on a busy machine."""
    began, before = perf_counter(), os.times()
    subprocess.run([sys.executable, "-m", *words], cwd=folder, check=True, capture_output=True)
    after = os.times()
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return perf_counter() - began, used


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        file = folder / "campaign.yaml"
        for runs in SIZES:
            write_campaign(file, runs)
            wall, used = seconds(folder, "chmc_core.cli", "run", file.name, "--dry-run")
            print(f"dry run of {runs} runs: {wall:.1f} s ({used:.1f} s of processor time)")

        # Whole jobs of ten tiny trajectories, so an upper bound. The first fills the kernel cache.
        chains = [point.runs[0] for point in load(file).points("scan0")[:6]]
        times = []
        for run in chains:
            Batch([Task(run, {Goal(10)})]).write(folder / "pack.json")
            times.append(seconds(folder, "chmc_core.runner.simulate", "pack.done"))
        wall, used = sorted(times[1:])[2]
        print(f"simulation job, warm cache: {wall:.2f} s ({used:.2f} s of processor time), median of 5")


if __name__ == "__main__":
    main()
