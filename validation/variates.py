"""Whether the errors of the improved U′ cover the exact value, over 100 seeds at Ω = 16."""

import csv
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from chmc_core.analyses.averages.variates import improved
from chmc_core.campaign.run import Run
from chmc_core.sampling.chain import Chain
from chmc_core.statistics.gamma import estimate
from validation.rows import TABLE

SEEDS, LENGTH = 100, 1000


def pull(row: dict[str, str], seed: int) -> float:
    couplings = ("beta", 1.4), ("kappa", 0.0), ("lambda", float(row["lambda"]))
    chain = Chain(Run(row["model"], row["constraint"], (2, 2, 2, 2), couplings, seed, phi=float(row["phi"])))
    while chain.measured < LENGTH:
        chain.advance()
    history = chain.history()
    found = estimate([improved(history["dU"][1], history["variates"][1])])
    return (found.value - float(row["dU"])) / found.error


def main() -> None:
    with open(TABLE.with_name("exact.csv"), newline="") as table:
        rows = [
            r
            for r in csv.DictReader(table)
            if (r["model"], r["volume"]) == ("abelian", "16") and float(r["lambda"])
        ]
    failed = False
    with ProcessPoolExecutor() as pool:
        for row in {row["constraint"]: row for row in rows}.values():
            pulls = np.array(list(pool.map(partial(pull, row), range(SEEDS))))
            covered = np.mean(np.abs(pulls) < 1)
            print(
                f"{row['constraint']} = {row['phi']}: mean pull {pulls.mean():+.2f}, "
                f"rms {pulls.std():.2f}, coverage {covered:.0%}"
            )
            failed |= abs(pulls.mean()) > 0.35 or abs(covered - 0.683) > 0.14
    if failed:
        sys.exit("failed: the mean pull must be zero, and the coverage 68%, each within 3σ or so")


if __name__ == "__main__":
    main()
