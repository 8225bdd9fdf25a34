"""Own theories against a built-in model, a singlet's cost, a 3D update, memory, and compiling."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.releases import ROOT, Samplers
from benchmarks.timing import race, repeated, thermalised
from benchmarks.trajectories import bare_step
from chmc_core.campaign.loader import scan_from
from chmc_core.campaign.run import Run
from chmc_core.statistics.gamma import estimate

KAPPA, QUARTIC, PHI = 0.14, 0.02, 2.5
DOUBLET = {
    "gauge": "SU(2)",
    "scalars": {"h": "doublet"},
    "couplings": ["m2", "lam"],
    "potential": "m2*h2 + lam*h2^2",
}
SINGLET = DOUBLET | {
    "scalars": {"h": "doublet", "s": "real"},
    "potential": DOUBLET["potential"] + " + s^2/2 + s^4/4 + h2*s^2/100",
}
CASES = {"constrained": (True, "auto"), "free": (False, "auto"), "constrained, algorithm: hmc": (True, "hmc")}
ONE_UPDATE = """
import json, sys
from chmc_core.campaign.run import Run
from chmc_core.sampling.chain import Chain
Chain(Run.from_parameters(json.loads(sys.argv[1]))).advance()
print(1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
"""


def built_in(is_held: bool, algorithm: str) -> Run:
    couplings = ("beta", 8.0), ("kappa", KAPPA), ("lambda", QUARTIC)
    constraint, phi = ("phi2", PHI) if is_held else ("none", None)
    return Run("su2-higgs", constraint, (8,) * 4, couplings, 1, phi=phi, algorithm=algorithm)


def own(theory: dict, is_held: bool, lattice: tuple[int, ...] = (8,) * 4, **settings: object) -> Run:
    """The same point as `built_in`, with h = √κ φ."""
    couplings = {"beta": 8, "m2": (1 - 2 * QUARTIC) / KAPPA - 8, "lam": QUARTIC / KAPPA**2}
    keys = {"constraint": "h2", "phi": KAPPA * PHI} if is_held else {"constraint": "none"}
    keys |= {"model": "own", "theories": {"own": theory}, "lattice": lattice, "couplings": couplings}
    return scan_from(keys | settings, "benchmark").first_run()


def against_the_built_in_model() -> None:
    for title, (is_held, algorithm) in CASES.items():
        runs = [
            built_in(is_held, algorithm),
            *(own(t, is_held, algorithm=algorithm) for t in (DOUBLET, SINGLET)),
        ]
        found = Samplers(runs, [ROOT] * 3).histories(16, turn=0.25)
        cost = [each["seconds"] / len(each["plaquette"]) for each in found]
        a, b = (estimate([each["plaquette"]]) for each in found[:2])
        print(
            f"  {title}: an update costs {cost[1] / cost[0]:.2f} of the built-in model's, and a singlet adds "
            f"{cost[2] / cost[1] - 1:.0%}; "
            f"the plaquettes differ by {(a.value - b.value) / np.hypot(a.error, b.error):.1f}σ"
        )


def in_three_dimensions() -> None:
    """A heatbath of the links, and a heatbath and five overrelaxations of the doublet."""
    keys = {"model": "electroweak", "constraint": "none", "lattice": [16] * 3}
    chain = thermalised(
        scan_from(keys | {"couplings": {"beta": 8, "x": 0.036, "y": 0.024}}, "benchmark").first_run()
    )

    def update() -> None:
        chain.model.sweep_links(chain.state.rng, True)
        for sweep in range(6):
            chain.model.scalars[0].sweep(chain.state.rng, sweep == 0)

    times = race({"step": bare_step(), "update": repeated(update, 16**3, 100)}, 15)
    print(
        f"  16³, free: {times['update']:.0f} ns a site, "
        f"which is {times['update'] / times['step']:.1f} bare steps of a link"
    )


def one_update(run: Run, **environment: str) -> float:
    """The peak memory of a process that makes one update."""
    command = [sys.executable, "-c", ONE_UPDATE, json.dumps(run.parameters())]
    return float(subprocess.check_output(command, env=os.environ | environment))


def main() -> None:
    against_the_built_in_model()
    in_three_dimensions()
    with tempfile.TemporaryDirectory() as cache:
        began = perf_counter()
        one_update(own(SINGLET, True, (32,) * 3, thermalisation=0), CHMC_CACHE_DIR=str(Path(cache)))
        print(f"  a doublet with a singlet compiles in {perf_counter() - began:.0f} s")
        peaks = {
            n: one_update(own(SINGLET, True, (n,) * 3, thermalisation=0), CHMC_CACHE_DIR=cache)
            for n in (32, 64, 96, 128)
        }
    growth = ", ".join(f"{(peaks[n] - peaks[32]) / (n**3 - 32**3):.0f} up to {n}³" for n in (64, 96, 128))
    print(f"  its memory is {peaks[32] / 1e6:.0f} MB on 32³, and grows by so many bytes a site: {growth}")
