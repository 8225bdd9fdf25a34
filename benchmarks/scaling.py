"""The torus on 24×12³×4: cost per link against 8⁴×4, two threads against one, and memory."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.timing import LARGE, SMALL, five_dimensional, links, per_link_and_force, race, thermalised
from chmc_core.sampling.chain import Chain


def peak_megabytes(lattice: tuple[int, ...]) -> float:
    """Of a new process that makes a few updates and copies its state out, as a checkpoint does."""
    thermalised(five_dimensional("torus", lattice, thermalisation=2)).state()
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6


def main() -> None:
    for algorithm in "hmc", "auto":
        small = thermalised(five_dimensional("torus", SMALL, algorithm=algorithm, thermalisation=100))
        large = thermalised(
            five_dimensional("torus", LARGE, algorithm=algorithm, thermalisation=50), threads=2
        )
        one, two = (Chain(large.run, threads, large.state()) for threads in (1, 2))
        jobs = {"one": per_link_and_force(one, 2), "two": per_link_and_force(two, 2)}
        times = race(jobs | {"small": per_link_and_force(small, 20)}, 15)
        same = all(
            (one.state()[name] == two.state()[name]).all() for name in ("links", "higgs", "history.dU")
        )
        print(
            f"  {algorithm}: {times['one']:.1f} against {times['small']:.1f} ns per link and force, "
            f"ratio {times['one'] / times['small']:.2f}; two threads {times['one'] / times['two']:.2f} times "
            f"as fast, {'bit-identical' if same else 'DIFFERENT'}",
            flush=True,
        )
    for lattice in SMALL, LARGE, (48, 12, 12, 12), (48, 24, 12, 12):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            megabytes = process.submit(peak_megabytes, lattice).result()
        print(f"  {links(five_dimensional('torus', lattice)):>9} links: peak memory {megabytes:.0f} MB")
