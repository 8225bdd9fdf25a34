"""Error² × CPU time of chmc 0.1.0 over today's. That release is taken from the git history."""

from dataclasses import replace

import numpy as np

from benchmarks.releases import ROOT, Samplers, unpacked
from benchmarks.timing import abelian, five_dimensional
from chmc_core.analyses.averages.variates import improved
from chmc_core.analyses.masses.correlators import correlator
from chmc_core.statistics.gamma import blocked, estimate

RELEASE = "b309441"
BLOCKS = 500  # so that a slow mode cannot hide under quick noise
STRONG = ("beta", 2.5), ("kappa", 0.184), ("lambda", 3.0)
# The CPU seconds of each contender make a ratio good to about 20%.
POINTS = {
    "rho": (replace(abelian("rho"), phi=1.15), 10),
    "phi2": (replace(abelian("phi2"), phi=1.35), 10),
    "C_H(2) on 16×4³": (replace(abelian("rho"), constraint="none", phi=None, lattice=(16, 4, 4, 4)), 10),
    "rho at β = 2.5": (replace(abelian("rho"), couplings=STRONG, phi=0.9), 60),
    "torus": (five_dimensional("torus"), 60),
    "orbifold at Φ = 0.3": (five_dimensional("orbifold"), 30),
    "orbifold at Φ = 0.02": (replace(five_dimensional("orbifold"), phi=0.02), 400),
}


def series(history: dict[str, np.ndarray]) -> np.ndarray:
    if "O_H" in history:
        return correlator([history["O_H"]], connected=True)[0][:, 2]
    return improved(history["dU"], history["variates"]) if "variates" in history else history["dU"]


def main() -> None:
    with unpacked(RELEASE) as release:
        for title, (run, seconds) in POINTS.items():
            found = Samplers([run, run], [release, ROOT]).histories(seconds)
            means = [estimate(blocked([series(history)], BLOCKS)) for history in found]
            old, new = (
                mean.error**2 * history["seconds"] for mean, history in zip(means, found, strict=True)
            )
            values = ", then ".join(f"{mean.value:.5f} ± {mean.error:.5f}" for mean in means)
            print(f"  {title}: {values}; gain {old / new:.2f}", flush=True)
