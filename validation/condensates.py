"""The renormalised condensates of the shipped theories converge as a → 0, and only with the two-loop terms.

In a small box a free run measures a condensate poorly. So the relation is turned round: each run holds the
renormalised condensates fixed, and U′ gives the MS-bar coupling at which they are the most likely values. At
a fixed physical size, that is fitted by c₀ + c₁ a + c₂ ln a. A missing or wrong two-loop counterterm leaves a
logarithm, so c₂ must vanish with those terms and must not without them.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import yaml

from chmc_core.campaign.loader import scan_from
from chmc_core.campaign.own_theories import SHIPPED
from chmc_core.statistics.fits import linear_fit
from chmc_core.statistics.measurement import Measurement
from validation import in_memory

SIZE, SITES = 8, (12, 16, 24, 32)
TRAJECTORIES = 4000  # on the finest lattice. The coarser ones, and the cheap theory phi4, get more
SINGLET = {"x": 0.2, "y": 0, "ys": 0, "b1": 0, "b3": 0.5, "b4": 0.8, "a1": -0.5, "a2": 0.3}
# The couplings, and for each invariant its condensate, the value to hold, and the coupling that goes with it.
CASES = {
    "phi4": ({"y": 0}, {"s2": ("ss", 0.5, "y")}),
    "electroweak": ({"x": 0.1, "y": 0}, {"h2": ("hh", 1.0, "y")}),
    "electroweak-singlet": (SINGLET, {"h2": ("hh", 1.0, "y"), "s": ("singlet", 0.5, "b1")}),
}


def couplings_that_give_them(model: str, has_two_loops: bool, sites: int) -> dict[str, tuple[float, float]]:
    """The value and the error of the coupling that goes with each condensate."""
    theory = yaml.safe_load(SHIPPED[model].read_text(encoding="utf-8"))
    if not has_two_loops:  # each of those terms is divided by 16π²
        theory = yaml.safe_load(yaml.safe_dump(theory, width=1000).replace("16 * pi^2", "1e30"))
    couplings, held = CASES[model]
    couplings = couplings | ({"a": SIZE / sites} if model == "phi4" else {"beta": 4 * sites / SIZE})
    keys = {"model": "tested", "lattice": [sites] * 3, "couplings": couplings, "constraint": list(held)}
    declared = scan_from(keys | {"phi": dict.fromkeys(held, 1), "theories": {"tested": theory}}, "").theory
    linear = declared.condensates(couplings)
    phi = {n: (value - linear[name].get("", 0)) / linear[name][n] for n, (name, value, _) in held.items()}
    length = round(TRAJECTORIES * SITES[-1] / sites) * (1 if declared.has_links else 4)
    scan = in_memory.scan_dataset(keys | {"phi": phi, "trajectories": length}, theories={"tested": theory})
    in_memory.CHAINS.clear()
    found = {}
    for invariant, (name, value, coupling) in held.items():
        assert abs(scan[name] - value) < 1e-8
        factors = [declared.action_per_site(couplings | {coupling: g}, 3)[invariant] for g in (0, 1)]
        slope, rate = "dU" if len(held) == 1 else f"dU_{invariant}", factors[1] - factors[0]
        found[f"{coupling} at {name} = {value}"] = (
            -scan[slope].item() / rate,
            scan[f"{slope}_err"].item() / rate,
        )
    return found


def main() -> None:
    cases, failed = list(product(CASES, (True, False), SITES)), False
    with ProcessPoolExecutor() as pool:
        found = dict(zip(cases, pool.map(couplings_that_give_them, *zip(*cases, strict=True)), strict=True))
    a = SIZE / np.array(SITES)
    for model, has_two_loops in product(CASES, (True, False)):
        for name in found[model, True, SITES[0]]:
            values, errors = np.transpose([found[model, has_two_loops, sites][name] for sites in SITES])
            fit = linear_fit(
                np.column_stack([a**0, a, np.log(a)]), Measurement.independent(values, errors, name)
            )
            logarithm = fit.result[2]
            print(
                f"{model}, {'with' if has_two_loops else 'without'} two loops: {name} is {values.round(4)} "
                f"± {errors.max():.1g}, c₂ = {logarithm.value:.4f} ± {logarithm.error:.4f}"
            )
            pull = abs(logarithm.value) / logarithm.error
            failed |= pull > 3.5 if has_two_loops else pull < 3
    if failed:
        sys.exit("failed: c₂ must be within 3.5σ of zero with the two-loop terms, and beyond 3σ without them")


if __name__ == "__main__":
    main()
