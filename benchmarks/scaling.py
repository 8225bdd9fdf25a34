"""The torus on 24×12³×4: cost per link against 8⁴×4, two threads against one, and memory."""

import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

from benchmarks.timing import (
    LARGE,
    SMALL,
    Job,
    five_dimensional,
    per_link_and_force,
    race,
    thermalised,
)
from chmc_core import machine
from chmc_core.sampling.chain import Chain


def peak_megabytes(lattice: tuple[int, ...]) -> float:
    """Of a new process that makes a few updates and copies its state out, as a checkpoint does."""
    thermalised(five_dimensional("torus", lattice, thermalisation=2)).state.to_arrays()
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6


def side_by_side(jobs: list[Job]) -> Job:
    """Jobs that never wait for each other: what this machine's cores can give at best."""
    pool = ThreadPoolExecutor(len(jobs))
    return lambda: sum(pool.map(lambda job: job(), jobs))


def one_free_core() -> None:
    """Two threads against one, while other processes keep all cores but one busy, and then all."""
    chain = thermalised(five_dimensional("torus", (16, 8, 8, 8), thermalisation=30))
    jobs = {str(n): per_link_and_force(Chain(chain.run, n, chain.state.to_arrays()), 60) for n in (1, 2)}
    for busy in (machine.cores() - 1, machine.cores()):
        hogs = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(busy)]
        try:
            times = race(jobs, 5)
        finally:
            for hog in hogs:
                hog.kill()
        print(f"  beside {busy} busy processes, two threads take {times['2'] / times['1']:.2f} of the time")


def main() -> None:
    one_free_core()
    for algorithm in "hmc", "auto":
        small = thermalised(five_dimensional("torus", SMALL, algorithm=algorithm, thermalisation=100))
        large = thermalised(
            five_dimensional("torus", LARGE, algorithm=algorithm, thermalisation=50), threads=2
        )
        one, two = (Chain(large.run, threads, large.state.to_arrays()) for threads in (1, 2))
        apart = [per_link_and_force(Chain(large.run, 1, large.state.to_arrays()), 2) for _ in range(2)]
        jobs = {"one": per_link_and_force(one, 2), "two": per_link_and_force(two, 2)}
        times = race(jobs | {"apart": side_by_side(apart), "small": per_link_and_force(small, 20)}, 20)
        ours, theirs = one.state.to_arrays(), two.state.to_arrays()
        same = all((ours[name] == theirs[name]).all() for name in ("links", "higgs", "history.dU"))
        print(
            f"  {algorithm}: {times['one']:.1f} against {times['small']:.1f} ns per link and force, "
            f"ratio {times['one'] / times['small']:.2f}\n"
            f"    two threads: {times['one'] / times['two']:.2f} times as fast, "
            f"{'bit-identical' if same else 'DIFFERENT'}; "
            f"two separate chains: {times['one'] / times['apart']:.2f}",
            flush=True,
        )
    for lattice in SMALL, LARGE, (48, 12, 12, 12), (48, 24, 12, 12):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            megabytes = process.submit(peak_megabytes, lattice).result()
        print(f"  {five_dimensional('torus', lattice).links:>9} links: peak memory {megabytes:.0f} MB")
