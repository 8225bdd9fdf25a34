"""Error² × CPU time of the electroweak y_c at a fixed physical size, by spacing, against the last release."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np

from benchmarks.releases import RELEASE, ROOT, unpacked
from benchmarks.transitions import ELECTROWEAK, searched

SEEDS = 1, 2, 3  # a search's path depends on its noise, so one seed says little
SIZE = 10  # in units of 1/g²
# Each β with the error to reach. At β = 4 the shortest runs already beat 4e-4, and only 1e-4 lengthens any.
SEARCHES = (4, 4e-4), (4, 1e-4), (8, 4e-4), (12, 4e-4), (16, 4e-4)
COMPARED, NEAR_THE_CONTINUUM = (4, 12), (8, 12, 16)


def main() -> None:
    costs = {}
    with unpacked() as release, ThreadPoolExecutor(2) as pool:
        for beta, target in SEARCHES:
            keys = ELECTROWEAK | {"lattice": [SIZE * beta // 4] * 3, "refine": {"coexistence": target}}
            keys["couplings"] = ELECTROWEAK["couplings"] | {"beta": beta}
            trees = [ROOT, release] if beta in COMPARED else [ROOT]
            jobs = product(trees, SEEDS)
            found = list(pool.map(lambda job, keys=keys: searched(job[0], keys, job[1]), jobs))
            each = np.reshape([run["error"] ** 2 * run["in_all"] for run in found], (len(trees), -1))
            costs[beta], ours = each[0].mean(), found[: len(SEEDS)]
            ratio = f", which is {costs[beta] / each[1].mean():.2f} of {RELEASE}'s" if len(trees) > 1 else ""
            print(
                f"  β = {beta}, asked for {target:g}: "
                f"y_c = {np.mean([run['coupling'] for run in ours]):.5f}, "
                f"with an error of {np.mean([run['error'] for run in ours]):.1e} "
                f"in {np.mean([run['in_all'] for run in ours]):.0f} s. "
                f"Error² × time is {costs[beta]:.2e} s{ratio}",
                flush=True,
            )
    power = np.polyfit(np.log(NEAR_THE_CONTINUUM), np.log([costs[beta] for beta in NEAR_THE_CONTINUUM]), 1)[0]
    print(f"  from β = {NEAR_THE_CONTINUUM[0]} on, the cost grows as β to the power {power:.1f}")
