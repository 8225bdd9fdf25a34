"""The CPU time of `make paper` from nothing, against the last release. This takes over an hour.

Both run at the same time, on one core each, so that a busy machine slows them alike. Today's results stay in
results/paper, where `make publish` finds them.
"""

import os
import subprocess
import sys
from pathlib import Path

import xarray as xr

from benchmarks.releases import RELEASE, ROOT, unpacked

CAMPAIGN, OUT = "config/paper.yaml", "results/paper"


def start(tree: Path, cache: Path) -> subprocess.Popen:
    command = [sys.executable, "-m", "chmc_core.cli", "run", CAMPAIGN, "--cores", "1"]
    environment = os.environ | {"PYTHONPATH": str(tree), "CHMC_CACHE_DIR": str(cache)}
    return subprocess.Popen(command, cwd=tree, env=environment, stdout=subprocess.DEVNULL)


def cpu_seconds(process: subprocess.Popen) -> float:
    """Of the command and of every process that it has started."""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"`chmc run` failed with status {process.returncode}")
    return usage.ru_utime + usage.ru_stime


def sampling_seconds(out: Path) -> float:
    total = 0.0
    for path in out.glob("runs/*/history.nc"):
        with xr.open_dataset(path) as history:
            total += history.attrs["seconds"] + history.attrs["thermalisation_seconds"]
    return total


def main() -> None:
    if (ROOT / OUT).exists():
        sys.exit(f"{OUT} exists, and its runs would be reused; move it away")
    with unpacked() as release:
        subprocess.run([sys.executable, "-m", "compileall", "-q", release, ROOT / "chmc_core"], check=True)
        trees = {RELEASE: release, "today": ROOT}
        processes = {name: start(tree, release / f"cache-{name}") for name, tree in trees.items()}
        times = {name: cpu_seconds(process) for name, process in processes.items()}
        for name, tree in trees.items():
            sampling = sampling_seconds(tree / OUT)
            print(f"  {name}: {times[name] / 60:.1f} CPU minutes, of which {sampling / 60:.1f} are sampling")
    print(f"  today's code takes {times['today'] / times[RELEASE]:.2f} of the time of {RELEASE}")
