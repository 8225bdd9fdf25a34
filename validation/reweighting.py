"""Reweighted U against a direct scan, and rebuilt averages against free runs, at another coupling."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from validation.in_memory import scan_dataset

ABELIAN = {"model": "abelian", "constraint": "rho", "lattice": [4, 2, 2, 2], "trajectories": 1500}
ABELIAN |= {
    "couplings": {"beta": 1.4, "kappa": 0.16, "lambda": 0.3},
    "phi": {"start": 0.5, "stop": 1.6, "num": 9},
}
SU3 = {"model": "su3", "constraint": "polyakov", "lattice": [2, 4, 4, 4], "trajectories": 1200}
SU3 |= {
    "couplings": {"beta": 5.05},
    "phi": [-0.03, 0.01, 0.04, 0.08, 0.13, 0.19, 0.26, 0.33, 0.4, 0.47, 0.55],
}
TORUS = {"model": "torus", "constraint": "polyakov", "lattice": [2, 2, 2, 2], "n5": 2, "trajectories": 1500}
TORUS |= {"couplings": {"beta4": 1.2, "beta5": 0.8}, "phi": {"start": 0.1, "stop": 0.85, "num": 6}}
# The scan, the coupling with its new value, and the averages to compare.
CASES = {
    "kappa": (ABELIAN, "kappa", 0.175, ("plaquette", "hopping", "phi2", "rho")),
    "lambda": (ABELIAN, "lambda", 0.36, ("hopping", "phi2")),
    "beta5": (TORUS, "beta5", 0.87, ("plaquette5", "abs_polyakov", "susceptibility", "binder")),
    "su3": (SU3, "beta", 5.075, ("plaquette", "abs_polyakov", "susceptibility", "binder")),
}
LARGEST_PULL = 3.5


def pulls(case: str) -> dict[str, tuple[float, float]]:
    """Of each quantity: its pull, and the pull that the scan's own coupling would have."""
    keys, along, value, names = CASES[case]
    analysis = {"mirror": keys["model"] == "torus"}
    reweight = {"along": along, "values": [keys["couplings"][along], value]}
    ours = scan_dataset(keys | {"analysis": analysis | {"reweight": reweight}})
    moved = keys | {"couplings": keys["couplings"] | {along: value}}
    free = scan_dataset(
        moved | {"constraint": "none", "phi": None, "trajectories": 12 * keys["trajectories"]}
    )
    found = {}
    for name in names:
        error = np.sqrt(
            ours[f"nearby_{name}_err"] ** 2 + ours[f"nearby_{name}_sys"] ** 2 + free[f"{name}_err"] ** 2
        )
        found[name] = tuple(((ours[f"nearby_{name}"] - free[name]) / error).values[::-1])
    # U is compared across the grid, since its constant is arbitrary.
    direct, ends = scan_dataset(moved | {"analysis": analysis}), ours["phi"].values[[1, -2]]

    def across(scan, name):
        parts = [np.interp(ends, scan["curve_phi"], scan[name + part]) for part in ("", "_err", "_sys")]
        return np.diff(parts[0])[0], np.sum(np.square(parts[1:]))

    theirs, spread = across(direct, "curve_U")
    both = (across(ours.isel(nearby=i), "nearby_U") for i in (1, 0))
    return found | {"U": tuple((rise - theirs) / np.sqrt(variance + spread) for rise, variance in both)}


def main() -> None:
    with ProcessPoolExecutor() as pool:
        results = dict(zip(CASES, pool.map(pulls, CASES), strict=True))
    for case, found in results.items():
        print(
            f"{case}: "
            + ", ".join(f"{name} {a:+.1f} (not reweighted {b:+.1f})" for name, (a, b) in found.items())
        )
    if not all(abs(pull) < LARGEST_PULL for found in results.values() for pull, _ in found.values()):
        sys.exit(f"failed: every pull must be below {LARGEST_PULL}")


if __name__ == "__main__":
    main()
