"""The nucleation rate from the formula, against decays that are counted one by one.

The first two cases have been counted by an independent program too. The last has a gauge field.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from math import hypot, log
from time import process_time
from typing import NamedTuple

import numpy as np

from chmc_core.campaign.loader import scan_from
from chmc_core.models.langevin import Langevin
from chmc_core.sampling.chain import Chain
from chmc_core.sampling.system import build_model
from validation import in_memory

WELL = {"gauge": "none", "scalars": {"s": "real"}, "couplings": ["b1", "m2", "b3"]}
THEORIES = {"well": WELL | {"potential": "b1*s + m2*s^2/2 + b3*s^3/3 + s^4/4"}}


class Case(NamedTuple):
    scan: dict
    metastable: float  # a Φ in the metastable phase
    decayed: float  # a Φ from which it does not return
    decays: int
    independent: tuple[float, float] | None = None  # ln Γ and its error
    # Of the counted evolutions. Its error shifts the masses, to which a count is exponentially sensitive.
    time_step: float = 0.1


def double_well(damping: float, at: float = -0.102, error: float = 0.1, width: int = 16) -> dict:
    keys = {"model": "well", "lattice": [width] * 3, "couplings": {"b1": 0, "m2": -1.1, "b3": 0}}
    analysis = {"reweight": "b1", "nucleation": {"at": [at], "damping": damping}}
    return keys | {"constraint": "s", "refine": {"log_rate": error}, "analysis": analysis}


ELECTROWEAK = {"model": "electroweak", "lattice": [10] * 3, "couplings": {"beta": 4, "x": 0.036, "y": 0.03}}
ELECTROWEAK |= {"constraint": "h2", "refine": {"log_rate": 0.1}}
ELECTROWEAK |= {"analysis": {"reweight": "y", "nucleation": {"at": [0.0], "damping": 0.5}}}
CASES = {
    "damping 1": Case(double_well(1.0), -0.62, 0.3, 100, (-16.69, 0.05)),
    "damping 0.2": Case(double_well(0.2), -0.62, 0.3, 100, (-15.94, 0.05)),
    "SU(2)": Case(ELECTROWEAK, 0.6, 2.0, 60, time_step=0.04),
}


def from_the_formula(scan: dict, seed: int = 1) -> tuple[float, float]:
    in_memory.CHAINS.clear()
    found = in_memory.scan_dataset(scan, theories=THEORIES, seed=seed)
    return found["log_rate"].item(), hypot(found["log_rate_err"].item(), found["log_rate_sys"].item())


def counted(case: Case) -> tuple[float, float]:
    """ln Γ from the mean time until a decay. Each evolution begins from a run in the metastable phase."""
    scan = scan_from(case.scan | {"theories": THEORIES}, "case")
    run = scan.first_run().with_coupling(scan.analysis.reweight.along, scan.nucleation.at[0])
    chain, shots = Chain(replace(run, phi=case.metastable)), scan.nucleation.shots_of(run, (0, 0))
    model = build_model(replace(run, constraint="none", phi=None))
    dynamics = Langevin(model, chain.state.rng, run.constraint, shots.damping, shots.conductivity)
    lifetimes = []
    while len(lifetimes) < case.decays:
        for _ in range(20):
            chain.advance()
        if not chain.measured:
            continue
        replace(chain.state, model=model).write_fields(chain.state.read_fields())
        dynamics.begin(case.time_step)
        path = [dynamics.advance(is_first=True)]
        while path[-1] < case.decayed:
            path.append(dynamics.advance())
        # The phase has lasted until it was last in its well. The rest is the growth of the bubble.
        lifetimes.append(case.time_step * max(np.flatnonzero(np.array(path) < case.metastable), default=0))
    mean = np.mean(lifetimes)
    return -log(mean * run.volume), np.std(lifetimes) / mean / np.sqrt(case.decays)


def faults(name: str) -> list[str]:
    case, began = CASES[name], process_time()
    value, error = from_the_formula(case.scan)
    words = [f"{name}: ln Γ = {value:.2f} ± {error:.2f}, in {process_time() - began:.0f} s"]
    found = [] if error <= case.scan["refine"]["log_rate"] else [f"the error of {name}"]
    for source, other in ("counted", counted(case)), ("counted independently", case.independent):
        if other:
            words.append(f"{source} {other[0]:.2f} ± {other[1]:.2f}")
            if not abs(value - other[0]) < 3 * hypot(error, other[1]):
                found.append(f"{name}, {source}")
    print("; ".join(words), flush=True)
    return found


def main() -> None:
    with ProcessPoolExecutor() as pool:
        if failed := [fault for found in pool.map(faults, sys.argv[1:] or CASES) for fault in found]:
            sys.exit(f"failed: {'; '.join(failed)}")


if __name__ == "__main__":
    main()
