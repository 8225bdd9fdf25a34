"""The renormalised condensates of the shipped theories converge as a → 0, and only with the two-loop terms.

In a small box a free run measures a condensate poorly. So the relation is turned round: each run holds the
renormalised condensates fixed, and U′ gives the MS-bar coupling at which they are the most likely values. At
a fixed physical size, that is fitted by c₀ + c₁ a + c₂ ln a. A missing or wrong two-loop counterterm leaves a
logarithm, so c₂ must vanish with those terms and must not without them.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from chmc_core.campaign.loader import scan_from
from chmc_core.campaign.own_theories import shipped
from chmc_core.statistics.fits import linear_fit
from chmc_core.statistics.measurement import Measurement
from chmc_core.theories import counterterms, definition
from chmc_core.theories.counterterms import BETA_TIMES_G2
from validation import in_memory


class Lattices(NamedTuple):
    size: float
    sites: tuple[int, ...]
    trajectories: tuple[int, ...]


USUAL = Lattices(8, (12, 16, 24, 32), (10_667, 8000, 5333, 4000))
LATTICES = {
    "phi4": Lattices(8, (12, 16, 24, 32), (42_668, 32_000, 21_332, 16_000)),
    # An error of order a² would pass for a logarithm. It is larger in these two, so they have finer lattices.
    "electroweak-triplet": Lattices(6, (18, 24, 32, 48), (3000, 3000, 4000, 5000)),
    "abelian-higgs": Lattices(6, (18, 24, 32, 48), (8000, 8000, 12_000, 16_000)),
}
SINGLET = {"x": 0.2, "y": 0, "ys": 0, "b1": 0, "b3": 0.5, "b4": 0.8, "a1": -0.5, "a2": 0.3}
TRIPLET = {"x": 0.1, "y": 0, "yd": 0, "b4": 0.5, "a2": 0.6}
# The couplings, and for each invariant its condensate, the value to hold, and the coupling that goes with it.
CASES = {
    "phi4": ({"y": 0}, {"s2": ("ss", 0.5, "y")}),
    "electroweak": ({"x": 0.1, "y": 0}, {"h2": ("hh", 1.0, "y")}),
    "electroweak-singlet": (SINGLET, {"h2": ("hh", 1.0, "y"), "s": ("singlet", 0.5, "b1")}),
    "electroweak-triplet": (TRIPLET, {"h2": ("hh", 1.0, "y"), "d2": ("dd", 2.0, "yd")}),
    "abelian-higgs": ({"x": 0.1, "y": 0}, {"h2": ("hh", 1.0, "y")}),
}


def couplings_that_give_them(model: str, sites: int) -> dict[bool, dict[str, tuple[float, float]]]:
    """The value and the error of the coupling that goes with each condensate, with two loops and without."""
    couplings, held = CASES[model]
    lattices = LATTICES.get(model, USUAL)
    gauge, a = shipped(model).gauge, lattices.size / sites
    couplings = couplings | ({"beta": BETA_TIMES_G2[gauge] / a} if gauge in BETA_TIMES_G2 else {"a": a})
    keys = {"model": model, "lattice": [sites] * 3, "couplings": couplings, "constraint": list(held)}
    theory = scan_from(keys | {"phi": dict.fromkeys(held, 1)}, "").theory
    linear = theory.condensates(couplings)
    phi = {n: (value - linear[name].get("", 0)) / linear[name][n] for n, (name, value, _) in held.items()}
    length = lattices.trajectories[lattices.sites.index(sites)]
    found = {True: {}, False: {}}
    for has_two_loops in found:  # where the squares of all fields are held, both share their chain
        with patch.object(counterterms, "TWO_LOOPS", counterterms.TWO_LOOPS * has_two_loops):
            definition._coefficients.cache_clear()
            scan = in_memory.scan_dataset(keys | {"phi": phi, "trajectories": length})
            for invariant, (name, value, coupling) in held.items():
                factors = [theory.action_per_site(couplings | {coupling: g}, 3)[invariant] for g in (0, 1)]
                slope, rate = "dU" if len(held) == 1 else f"dU_{invariant}", factors[1] - factors[0]
                result = -scan[slope].item() / rate, scan[f"{slope}_err"].item() / rate
                found[has_two_loops][f"{coupling} at {name} = {value}"] = result
    definition._coefficients.cache_clear()
    in_memory.CHAINS.clear()
    return found


def main() -> None:
    models = sys.argv[1:] or CASES
    cases = [(model, sites) for model in models for sites in LATTICES.get(model, USUAL).sites]
    cases, failed = sorted(cases, key=lambda case: -case[1]), False
    with ProcessPoolExecutor() as pool:
        found = dict(zip(cases, pool.map(couplings_that_give_them, *zip(*cases, strict=True)), strict=True))
    for model, has_two_loops in product(models, (True, False)):
        size, extents, _ = LATTICES.get(model, USUAL)
        a = size / np.array(extents)
        pulls = []
        for name in found[model, extents[0]][True]:
            values, errors = np.transpose([found[model, sites][has_two_loops][name] for sites in extents])
            fit = linear_fit(
                np.column_stack([a**0, a, np.log(a)]), Measurement.independent(values, errors, name)
            )
            logarithm = fit.result[2]
            print(
                f"{model}, {'with' if has_two_loops else 'without'} two loops: {name} is {values.round(4)} "
                f"± {errors.max():.1g}, c₂ = {logarithm.value:.4f} ± {logarithm.error:.4f}"
            )
            pulls.append(abs(logarithm.value) / logarithm.error)
        failed |= max(pulls) > 3.5 if has_two_loops else max(pulls) < 3
    if failed:
        sys.exit("failed: each c₂ must be within 3.5σ of zero with two loops, and one beyond 3σ without")


if __name__ == "__main__":
    main()
