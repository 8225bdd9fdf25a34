"""Whole constrained trajectories on 8⁴ (× 4), against a bare unconstrained SIMD step in 5D."""

import numpy as np
from numba import njit

from benchmarks.timing import (
    Job,
    five_dimensional,
    per_link_and_force,
    race,
    repeated,
    su2_higgs,
    thermalised,
)
from chmc_core.lattice.groups import force
from chmc_core.lattice.staples import add_temporal_staples, spatial_staples
from chmc_core.models.su2_sweeps import fifth_staples, staples_of_u5
from chmc_core.simd.field import Field
from chmc_core.simd.lanes import madd


@njit(_nrt=False)
def _kick(u4: Field, u5: Field, p4: Field, p5: Field, hops: np.ndarray, n5: int, step: float) -> None:
    for x in range(len(hops)):
        for s in range(n5):
            i = x * n5 + s
            p5[i] = madd(step, force(u5[i], staples_of_u5(u4, u5, hops, x, s, n5, n5)), p5[i])
            for mu in range(4):
                staples = spatial_staples(u4, hops, x, 4 * n5, 4 * s, mu)
                staples = add_temporal_staples(staples, u4, hops, x, 4 * n5, 4 * s, mu)
                staples += fifth_staples(u4, u5, hops, x, s, mu, n5, n5)
                p4[4 * i + mu] = madd(step, force(u4[4 * i + mu], staples), p4[4 * i + mu])


def bare_step() -> Job:
    """The textbook force, eight staples a link, and a drift: no constraint, momenta or energies."""
    chain = thermalised(five_dimensional("torus", algorithm="hmc", thermalisation=4))
    u4, u5, hops = chain.model.links, chain.model.constrained_field, chain.model.team.geometry.neighbours

    def step() -> None:
        _kick(u4.field, u5.field, u4.momenta, u5.momenta, hops, 4, 0.0)
        u4.drift(0.02)
        u5.drift(0.02)

    return repeated(step, chain.run.links, 90)


def trajectories() -> dict[str, Job]:
    """With `algorithm: hmc`, so that every force evaluation covers every link."""
    runs = [five_dimensional(model, algorithm="hmc", thermalisation=100) for model in ("torus", "orbifold")]
    runs += [su2_higgs(constraint, algorithm="hmc", thermalisation=100) for constraint in ("phi2", "rho")]
    return {
        f"{run.model} {run.constraint}": per_link_and_force(thermalised(run), 5 if run.n5 else 20)
        for run in runs
    }


def main() -> None:
    jobs = {"bare step": bare_step()} | trajectories()
    repeats = [race(jobs, 8) for _ in range(5)]
    for name in jobs:
        time, ratios = np.median([t[name] for t in repeats]), [t[name] / t["bare step"] for t in repeats]
        spread = f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"  {name:<18}{time:6.1f} ns per link and force evaluation, ratio {spread}")
