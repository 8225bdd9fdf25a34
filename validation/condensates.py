"""The renormalised condensates of the shipped theories converge as a → 0, and only with the two-loop terms.

At a fixed physical size, each is fitted by c₀ + c₁ a + c₂ ln a. A missing or wrong two-loop counterterm
leaves a logarithm, so c₂ must vanish with those terms and must not without them.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import yaml

from chmc_core.campaign.own_theories import SHIPPED
from chmc_core.statistics.fits import linear_fit
from chmc_core.statistics.measurement import Measurement
from validation import in_memory

SIZE, SITES = 2, (8, 12, 16, 24)
COUPLINGS = {
    "phi4": {"y": -1},
    "electroweak": {"x": 0.05, "y": -0.15},
    "electroweak-singlet": {
        "x": 0.3,
        "y": -0.3,
        "ys": 0.3,
        "b1": 0.1,
        "b3": 0.5,
        "b4": 1,
        "a1": -0.3,
        "a2": 0.6,
    },
}
TRAJECTORIES = 20_000


def condensates(model: str, has_two_loops: bool, sites: int) -> dict[str, tuple[float, float]]:
    theory = yaml.safe_load(SHIPPED[model].read_text(encoding="utf-8"))
    if not has_two_loops:  # each of those terms is divided by 16π²
        theory = yaml.safe_load(yaml.safe_dump(theory, width=1000).replace("16 * pi^2", "1e30"))
    spacing = {"a": SIZE / sites} if model == "phi4" else {"beta": 4 * sites / SIZE}
    keys = {"model": "tested", "constraint": "none", "lattice": [sites] * 3, "trajectories": TRAJECTORIES}
    scan = in_memory.scan_dataset(
        keys | {"couplings": COUPLINGS[model] | spacing}, theories={"tested": theory}
    )
    in_memory.CHAINS.clear()
    return {name: (scan[name].item(), scan[f"{name}_err"].item()) for name in theory["condensates"]}


def main() -> None:
    cases, failed = list(product(COUPLINGS, (True, False), SITES)), False
    with ProcessPoolExecutor() as pool:
        found = dict(zip(cases, pool.map(condensates, *zip(*cases, strict=True)), strict=True))
    a = SIZE / np.array(SITES)
    for model, has_two_loops in product(COUPLINGS, (True, False)):
        pulls = []
        for name in found[model, True, SITES[0]]:
            values, errors = np.transpose([found[model, has_two_loops, sites][name] for sites in SITES])
            fit = linear_fit(
                np.column_stack([a**0, a, np.log(a)]), Measurement.independent(values, errors, name)
            )
            logarithm = fit.result[2]
            pulls.append(abs(logarithm.value) / logarithm.error)
            print(
                f"{model}, {'with' if has_two_loops else 'without'} two loops: {name} = {values.round(4)} "
                f"± {errors.max():.1g}, c₂ = {logarithm.value:.4f} ± {logarithm.error:.4f}"
            )
        failed |= max(pulls) > 3 if has_two_loops else max(pulls) < 4
    if failed:
        sys.exit("failed: c₂ must be within 3σ of zero with the two-loop terms, and beyond 4σ without them")


if __name__ == "__main__":
    main()
