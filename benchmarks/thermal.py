"""The kernels of SU(2) and SU(3) on 4×16³, as multiples of the bare 5D step, and their memory."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from benchmarks.timing import race, repeated, thermalised
from benchmarks.trajectories import bare_step
from chmc_core.campaign.run import Run


def thermal(model: str, length: int = 16) -> Run:
    beta = {"su2": 2.3, "su3": 5.7}[model]
    return Run(model, "none", (4, length, length, length), (("beta", beta),), 1, thermalisation=3)


def peak_megabytes(run: Run) -> float:
    thermalised(run).state.to_arrays()
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6


def jobs_of(name: str) -> dict:
    chain = thermalised(thermal(name))
    model = chain.model
    for dynamical in model.links, model.constrained_field:
        dynamical.draw_momenta(chain.state.rng)
    calls = {
        "force and drift": lambda: (model.kick_all(0.0, 0.01), model.constrained_field.drift(0.01)),
        "overrelaxation": partial(model.sweep, chain.state.rng, False, True),
        "heatbath": partial(model.sweep, chain.state.rng, True, True),
    }
    return {f"{name} {title}": repeated(call, chain.run.links, 4) for title, call in calls.items()}


def main() -> None:
    times = race({"bare step": bare_step()} | jobs_of("su2") | jobs_of("su3"), 20)
    for name, time in times.items():
        print(f"  {name:<22}{time:7.1f} ns per link, ratio {time / times['bare step']:.2f}", flush=True)
    for run in (thermal("su3", length) for length in (16, 32, 40)):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            peak = process.submit(peak_megabytes, run).result()
        print(f"  {run.links:>8} links of SU(3): peak memory {peak:.0f} MB")
