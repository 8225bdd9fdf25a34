"""Searches for a transition: 100 seeds against long free runs, and two starts under a high barrier."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.interpolate import make_lsq_spline
from scipy.optimize import brentq

import chmc_core
from validation import in_memory

SEEDS, FREE_RUNS, FREE_LENGTH = 100, 20, 60_000
BETA, NEAR_THE_TRANSITION = 4, 0.001
SMALL = {"model": "electroweak", "lattice": [8, 8, 8], "couplings": {"beta": BETA, "x": 0.055, "y": 0.05}}
SEARCH = {"constraint": "h2", "refine": {"coexistence": 0.001}, "analysis": {"reweight": "y"}}
LONG = {
    "lattice": [8, 8, 64],
    "couplings": {"beta": 4, "x": 0.004, "y": 0},
    "start": ["ordered", "disordered"],
}
NAMES = "coexistence", "coexistence_by_weight", "jump", "barrier"
LOWEST_PHI, KNOTS = 0.4, 9  # of the spline through the histogram, which is in ln(Φ − LOWEST_PHI)


def free_run(seed: int) -> np.ndarray:
    keys = SMALL | {"couplings": SMALL["couplings"] | {"y": NEAR_THE_TRANSITION}}
    return chmc_core.simulate(**keys, constraint="none", trajectories=FREE_LENGTH, seed=seed)["h2"].values


def from_histogram(phi: np.ndarray) -> list[float]:
    """The results of `NAMES` from the values that Φ took in free runs, with none of chmc's analysis."""
    place = np.log(phi - LOWEST_PHI)
    counts, edges = np.histogram(place, 150, np.quantile(place, [1e-3, 1 - 1e-3]))
    centres = (edges[1:] + edges[:-1]) / 2
    knots = np.r_[[centres[0]] * 3, np.linspace(centres[0], centres[-1], KNOTS), [centres[-1]] * 3]
    spline = make_lsq_spline(centres, centres - np.log(counts), knots, w=np.sqrt(counts))
    fine = np.linspace(centres[0], centres[-1], 4000)
    grid, rate = LOWEST_PHI + np.exp(fine), 8**3 * (4 / BETA) ** 2  # ∂S/∂y is rate × Φ

    def action(y: float) -> np.ndarray:
        return spline(fine) + rate * (y - NEAR_THE_TRANSITION) * grid

    def root(function) -> float:
        return brentq(function, NEAR_THE_TRANSITION - 0.008, NEAR_THE_TRANSITION + 0.008)

    middle = np.searchsorted(grid, 0.8)
    by_depth = root(lambda y: action(y)[:middle].min() - action(y)[middle:].min())
    level = action(by_depth)
    lower, upper = level[:middle].argmin(), middle + level[middle:].argmin()
    top = lower + level[lower:upper].argmax()
    phases = phi[phi < grid[top]], phi[phi >= grid[top]]

    def weights(y: float) -> list[np.ndarray]:
        return [np.exp(-rate * (y - NEAR_THE_TRANSITION) * phase) for phase in phases]

    by_weight = root(lambda y: np.log(weights(y)[0].sum() / weights(y)[1].sum()))
    means = [np.average(phase, weights=w) for phase, w in zip(phases, weights(by_weight), strict=True)]
    return [by_depth, by_weight, means[1] - means[0], level[top] - level[lower]]


def searched(keys: dict, seed: int = 1) -> np.ndarray:
    """The values of `NAMES`, and their total errors."""
    in_memory.CHAINS.clear()
    scan = in_memory.scan_dataset(SMALL | SEARCH | keys, seed=seed)
    return np.array([[scan[n], np.hypot(scan[f"{n}_err"], scan[f"{n}_sys"])] for n in NAMES]).swapaxes(0, 1)


def main() -> None:
    with ProcessPoolExecutor() as pool:
        long = pool.submit(searched, LONG | {"refine": {"coexistence": 2e-4}})
        runs = np.array(list(pool.map(free_run, range(FREE_RUNS))))
        values, errors = np.array(list(pool.map(searched, [{}] * SEEDS, range(SEEDS)))).swapaxes(0, 1)
    exact = np.array(from_histogram(runs.ravel()))
    jackknife = [from_histogram(np.delete(runs, k, axis=0).ravel()) for k in range(FREE_RUNS)]
    uncertainty, failed = np.std(jackknife, axis=0) * np.sqrt(FREE_RUNS - 1), False
    for name, value, error, truth, of_truth in zip(
        NAMES, values.T, errors.T, exact, uncertainty, strict=True
    ):
        of_mean = value.std(ddof=1) / np.sqrt(SEEDS)
        bias = (value.mean() - truth) / np.hypot(of_mean, of_truth)
        covered = np.mean(np.abs(value - truth) < np.hypot(error, of_truth))
        print(
            f"{name}: free runs {truth:.5f} ± {of_truth:.5f}, searches {value.mean():.5f} ± {of_mean:.5f} "
            f"({bias:+.1f}σ); errors of {error.mean():.2g} cover {covered:.0%}"
        )
        failed |= not (abs(bias) < 3 and abs(covered - 0.68) < 0.14)
    for name, (a, b), error in zip(NAMES, *long.result(), strict=True):
        print(
            f"8×8×64, {name}: {a:.5f} ± {error[0]:.2g} from an ordered start, {b:.5f} ± {error[1]:.2g} else"
        )
        failed |= not (abs(a - b) < 3 * np.hypot(*error) and (name != "barrier" or min(a, b) > 100))
    if failed:
        sys.exit(
            "failed: there must be no bias of 3σ, errors must cover 68% ± 14%, and the starts must agree"
        )


if __name__ == "__main__":
    main()
