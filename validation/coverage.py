"""Whether error bars cover the exact value in four hard cases, over 300 seeds each."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from chmc_core.analyses.averages.bare_measure import dU_measure
from chmc_core.campaign.scan import Scan
from validation.decoupled import Decoupled
from validation.in_memory import scan_dataset

SEEDS = 300
SITES = {"model": "abelian", "lattice": [2, 2, 2, 2]}
# Nearly a thousandth of the distribution of Φ lies beyond this grid.
SHORT_GRID = SITES | {
    "constraint": "phi2",
    "couplings": {"beta": 1, "kappa": 0, "lambda": 0.15},
    "phi": {"start": 0.45, "stop": 1.5, "num": 8},
    "trajectories": 1000,
    "analysis": {"reweight": "kappa"},
}
# ∂S/∂λ has a long tail, which a smaller λ gives more weight.
LONG_TAIL = SITES | {
    "constraint": "none",
    "couplings": {"beta": 1, "kappa": 0, "lambda": 0.25},
    "trajectories": 2000,
    "analysis": {"reweight": {"along": "lambda", "values": [0, 0.02, 0.15]}},
}
NEARLY_UNBOUNDED = LONG_TAIL | {
    "couplings": {"beta": 1, "kappa": 0.02, "lambda": 0.002},
    "analysis": {"reweight": "lambda"},
}
SKEWED_VARIATES = SHORT_GRID | {"constraint": "rho", "phi": [0.1], "trajectories": 400, "analysis": {}}


def _susceptibility(quartic: float) -> float:
    return Decoupled("abelian", "phi2", quartic).variance


def cases() -> dict[str, tuple[dict, str, np.ndarray]]:
    """The scan, the result and its exact values. Where one is NaN, there must be no number."""
    # The convolution cannot reach so small a probability.
    slope = dU_measure(Scan.model_validate(SKEWED_VARIATES).first_run(), 0.1)
    return {
        "short grid": (SHORT_GRID, "rebuilt_susceptibility", np.array([_susceptibility(0.15)])),
        "long tail": (LONG_TAIL, "nearby_susceptibility", np.array([*map(_susceptibility, (0, 0.02, 0.15))])),
        "nearly unbounded": (NEARLY_UNBOUNDED, "peak_coupling", np.array([np.nan])),
        "skewed variates": (SKEWED_VARIATES, "dU", np.array([slope])),
    }


def result(keys: dict, name: str, seed: int) -> np.ndarray:
    """The values and their total errors."""
    scan = scan_dataset(keys, seed=seed)
    error = np.hypot(scan[f"{name}_err"], np.nan_to_num(scan.get(f"{name}_sys", 0.0)))
    return np.atleast_1d(scan[name], error)


def main() -> None:
    failed = False
    with ProcessPoolExecutor() as pool:
        for title, (keys, name, exact) in cases().items():
            values, errors = np.array(list(pool.map(partial(result, keys, name), range(SEEDS)))).swapaxes(
                0, 1
            )
            for value, error, truth in zip(values.T, errors.T, exact, strict=True):
                pulls = ((value - truth) / error)[np.isfinite(value)]
                if not len(pulls):
                    print(f"{title}: no number")
                    continue
                covered = np.mean(np.abs(pulls) < 1)
                print(
                    f"{title}: mean pull {pulls.mean():+.2f}, rms {pulls.std():.2f}, coverage {covered:.0%}"
                )
                failed |= abs(covered - 0.68) > 0.1 or pulls.std() > 1.25
    if failed:
        sys.exit("failed: errors must cover 68% ± 10% with an r.m.s. pull under 1.25, or there be no number")


if __name__ == "__main__":
    main()
