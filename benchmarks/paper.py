"""The CPU time and the memory of `make paper` from nothing, against the last release. This is slow.

Both run at the same time, on one core each, so that a busy machine slows them alike. Today's results stay in
results/paper, where `make publish` finds them.
"""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import xarray as xr

from benchmarks.releases import RELEASE, ROOT, unpacked

CAMPAIGN, OUT = "config/paper.yaml", "results/paper"


def start(tree: Path, cache: Path) -> subprocess.Popen:
    command = [sys.executable, "-m", "chmc_core.cli", "run", CAMPAIGN, "--cores", "1"]
    environment = os.environ | {"PYTHONPATH": str(tree), "CHMC_CACHE_DIR": str(cache)}
    return subprocess.Popen(command, cwd=tree, env=environment, stdout=subprocess.DEVNULL)


def megabytes(process: subprocess.Popen) -> float:
    """Of the command and of all that it has started. A page that several processes share counts once."""
    total = 0.0
    for each in (main := psutil.Process(process.pid)), *main.children(recursive=True):
        with suppress(psutil.Error):
            total += each.memory_full_info().pss / 1e6
    return total


def usage_of(process: subprocess.Popen) -> tuple[float, float]:
    """The CPU seconds of the command and of all that it starts, and the peak of their `megabytes`."""
    peak = 0.0
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        peak = max(peak, megabytes(process))
        time.sleep(1)
    _, status, usage = ended
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"`chmc run` failed with status {process.returncode}")
    return usage.ru_utime + usage.ru_stime, peak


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
        processes = [start(tree, release / f"cache-{name}") for name, tree in trees.items()]
        with ThreadPoolExecutor(len(trees)) as pool:
            usages = dict(zip(trees, pool.map(usage_of, processes), strict=True))
        for name, (seconds, peak) in usages.items():
            sampling = sampling_seconds(trees[name] / OUT)
            print(f"  {name}: {seconds / 60:.1f} CPU minutes, {sampling / 60:.1f} of sampling, {peak:.0f} MB")
    print(f"  today's code takes {usages['today'][0] / usages[RELEASE][0]:.2f} of the time of {RELEASE}")
