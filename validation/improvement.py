"""With improved couplings, the electroweak jump at x = 0.036 hardly depends on the lattice spacing."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from validation import in_memory

SPACINGS, SIZE, LARGEST_CHANGE = (12, 6), 10, 0.03
SCAN = {
    "model": "electroweak",
    "constraint": "h2",
    "improved": True,
    "fixed_size": True,
    "lattice": [SIZE] * 3,
}
SCAN |= {"refine": {"coexistence": 0.0003}, "analysis": {"reweight": "y"}}


def jump(beta: int) -> float:
    scan = in_memory.scan_dataset(SCAN | {"couplings": {"beta": beta, "x": 0.036, "y": 0}})
    for name in "coexistence_by_weight", "continuum_jump":
        error = np.hypot(scan[f"{name}_err"], scan[f"{name}_sys"]).item()
        print(f"β = {beta}: {name} = {scan[name].item():.4f} ± {error:.4f}", flush=True)
    return scan["continuum_jump"].item()


def main() -> None:
    with ProcessPoolExecutor() as pool:
        fine, coarse = pool.map(jump, SPACINGS)
    if not abs(coarse / fine - 1) < LARGEST_CHANGE:
        sys.exit(f"failed: the jump changes by {coarse / fine - 1:.1%}")


if __name__ == "__main__":
    main()
