"""Whether the automatic start and tuning hold up near the ends of the range, on 8⁴×4."""

import sys
from concurrent.futures import ProcessPoolExecutor

from chmc_core.campaign.run import Run
from chmc_core.sampling.chain import Chain

POINTS = (
    ("polyakov", -0.95),
    ("polyakov", 0.0),
    ("polyakov", 0.95),
    ("polyakov2", 0.02),
    ("polyakov2", 0.95),
)
LOWEST_ACCEPTANCE = 0.6


def health(run: Run) -> tuple[float, int]:
    chain = Chain(run)
    while chain.measured < 200:
        chain.advance()
    history = chain.history()
    return history["accepted"][1].mean(), history["failed"][1].sum()


def main() -> None:
    couplings = ("beta4", 1.66), ("beta5", 1.66)
    runs = [
        Run(model, constraint, (8, 8, 8, 8), couplings, 1, n5=4, phi=phi)
        for model in ("torus", "orbifold")
        for constraint, phi in POINTS
    ]
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(health, runs))
    for run, (acceptance, failures) in zip(runs, results, strict=True):
        print(f"{run.model} {run.constraint} {run.phi}: acceptance {acceptance:.2f}, {failures} failures")
    if min(acceptance for acceptance, _ in results) < LOWEST_ACCEPTANCE:
        sys.exit(f"failed: every acceptance must be above {LOWEST_ACCEPTANCE}")


if __name__ == "__main__":
    main()
