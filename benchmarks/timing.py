"""Runs to time, and a clock that treats all contenders alike."""

from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from chmc_core.campaign.run import Run
from chmc_core.sampling.chain import Chain

SMALL, LARGE = (8, 8, 8, 8), (24, 12, 12, 12)
Job = Callable[[], float]  # does some work and returns how much


def five_dimensional(model: str, lattice: tuple[int, ...] = SMALL, **settings: Any) -> Run:
    return Run(model, "polyakov", lattice, (("beta4", 1.66), ("beta5", 1.66)), 1, n5=4, phi=0.3, **settings)


def abelian(constraint: str, **settings: Any) -> Run:
    """The paper's point for each constraint."""
    beta, kappa, phi = (1.4, 0.17, 1.2) if constraint == "phi2" else (8.0, 0.166, 1.11)
    couplings = ("beta", beta), ("kappa", kappa), ("lambda", 0.15)
    return Run("abelian", constraint, SMALL, couplings, 1, phi=phi, **settings)


def su2_higgs(constraint: str, **settings: Any) -> Run:
    couplings = ("beta", 2.3), ("kappa", 0.22), ("lambda", 0.5)
    return Run(
        "su2-higgs", constraint, SMALL, couplings, 1, phi=1.2 if constraint == "rho" else 1.6, **settings
    )


def thermalised(run: Run, threads: int = 1) -> Chain:
    chain = Chain(run, threads)
    while not chain.measured:
        chain.advance()
    return chain


def per_link_and_force(chain: Chain, updates: int) -> Job:
    """Whole updates: momenta, solves, measurements and the accept/reject step included."""

    def job() -> float:
        before = chain.hmc.rattle.force_evaluations
        for _ in range(updates):
            chain.advance()
        return (chain.hmc.rattle.force_evaluations - before) * chain.run.links

    return job


def repeated(call: Callable[[], Any], work: float, times: int) -> Job:
    def job() -> float:
        for _ in range(times):
            call()
        return work * times

    return job


def race(jobs: Mapping[str, Job], rounds: int) -> dict[str, float]:
    """Median nanoseconds per unit of work. The jobs take turns, so a busy machine slows them alike."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            began = perf_counter()
            work = job()
            times[name].append((perf_counter() - began) / work * 1e9)
    return {name: float(np.median(values[1:])) for name, values in times.items()}
