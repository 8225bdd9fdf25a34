"""A rate far below any that can be counted depends on neither the box, the constraint nor the surface.

The theory is a double well, shifted so that the metastable phase lies near s = 0.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations
from math import hypot
from time import process_time

from validation.decays import from_the_formula

ERROR, HIGHEST = 0.3, -40.0
PATIENT = {"log_rate": ERROR, "budget": 3_000_000}


def scan(width: int = 14, constraint: str = "s2", **keys: object) -> dict:
    found = {"model": "well", "lattice": [width] * 3, "couplings": {"b1": 0.6, "m2": 1.83, "b3": -3.3}}
    analysis = {"reweight": "b1", "nucleation": {"at": [0.4], "damping": 1} | keys}
    return found | {"constraint": constraint, "refine": {"log_rate": ERROR}, "analysis": analysis}


CASES = {
    "s2 on 14³": scan(),
    "s2 on 20³": scan(20),
    "s2 on 14³, the surface at 0.85 of the way to the top": scan(surface=0.85),
    "s on 14³, centred": scan(constraint="s"),
    # Here the bubble appears abruptly. The runs beside that place mix slowly, and spend the default budget.
    "s on 14³, as it is": scan(constraint="s", centred=False) | {"refine": PATIENT},
}


def measured(name: str) -> tuple[float, float]:
    began, seed = process_time(), 1 + list(CASES).index(name)  # so that no two cases share a run
    value, error = from_the_formula(CASES[name], seed)
    print(f"{name}: ln Γ = {value:.2f} ± {error:.2f}, in {process_time() - began:.0f} s", flush=True)
    return value, error


def main() -> None:
    with ProcessPoolExecutor() as pool:
        found = dict(zip(CASES, pool.map(measured, CASES), strict=True))
    failed = [name for name, (value, error) in found.items() if not (value < HIGHEST and error <= ERROR)]
    for (first, (a, error_a)), (second, (b, error_b)) in combinations(found.items(), 2):
        if not abs(a - b) < 3 * hypot(error_a, error_b):
            failed.append(f"{first} against {second}")
    if failed:
        sys.exit(f"failed: {'; '.join(failed)}")


if __name__ == "__main__":
    main()
