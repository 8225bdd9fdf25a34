"""With improved couplings, the electroweak jump at x = 0.036 hardly depends on the lattice spacing."""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

from validation import in_memory

SPACINGS, SIZE, LARGEST_CHANGE = (12, 6), 10, 0.03
SEEDS = 1, 2, 3, 4  # one search at each spacing gives the change only to 2%
SCAN = {
    "model": "electroweak",
    "constraint": "h2",
    "improved": True,
    "fixed_size": True,
    "lattice": [SIZE] * 3,
}
SCAN |= {"refine": {"coexistence": 0.0003}, "analysis": {"reweight": "y"}}


def jump(beta: int, seed: int) -> tuple[float, float]:
    """The jump from one search, with its total error."""
    scan = in_memory.scan_dataset(SCAN | {"couplings": {"beta": beta, "x": 0.036, "y": 0}}, seed=seed)
    value, error = scan["continuum_jump"], np.hypot(scan["continuum_jump_err"], scan["continuum_jump_sys"])
    print(f"β = {beta}, seed {seed}: the jump is {value:.4f} ± {error:.4f}", flush=True)
    return value.item(), error.item()


def main() -> None:
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(jump, *zip(*product(SPACINGS, SEEDS), strict=True)))
    values, errors = np.reshape(found, (len(SPACINGS), len(SEEDS), 2)).transpose(2, 0, 1)
    means, errors_of_means = values.mean(axis=1), np.linalg.norm(errors, axis=1) / len(SEEDS)
    for beta, mean, error in zip(SPACINGS, means, errors_of_means, strict=True):
        print(f"β = {beta}: the mean is {mean:.4f} ± {error:.4f}")
    fine, coarse = means
    if not abs(coarse / fine - 1) < LARGEST_CHANGE:
        sys.exit(f"failed: the jump changes by {coarse / fine - 1:.1%}")


if __name__ == "__main__":
    main()
