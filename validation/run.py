"""Sample every row of the table of independent values, and print the pulls."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from chmc_core.campaign.run import Run
from chmc_core.sampling.chain import Chain
from chmc_core.statistics.measurement import Measurement
from validation.rows import Row, groups, result

LARGEST_PULL = 4.0
SPREAD = (0.7, 1.3)


def trajectories(run: Run, rows: list[Row]) -> int:
    """Enough for errors like those of the table, or smaller."""
    if any(row["observable"].startswith("m_") for row in rows):
        return 12_000 if run.volume > 1024 else 30_000
    if run.theory.thermal:
        return 8_000
    if not run.n5:
        return 5_000 if run.volume > 1024 else 20_000
    if run.volume <= 256:
        return 15_000
    return 4_000 if run.phi is None else 1_000


def measure(run: Run, rows: list[Row]) -> list[Measurement]:
    chain = Chain(run)
    while chain.measured < trajectories(run, rows):
        chain.advance()
    history = {name: values for name, (_, values) in chain.history().items()}
    return [result(run, history, row["observable"]) for row in rows]


def main() -> None:
    runs, pulls = groups(), []
    print(f"{'run':<62}{'observable':<15}{'chmc':>20}{'independent':>20}{'pull':>7}")
    with ProcessPoolExecutor() as pool:
        for run, estimates in zip(runs, pool.map(measure, runs, runs.values()), strict=True):
            for row, ours in zip(runs[run], estimates, strict=True):
                value, error = float(row["value"]), float(row["error"])
                pulls.append((ours.value - value) / np.hypot(ours.error, error))
                print(
                    f"{run.id.rpartition('_')[0]:<62}{row['observable']:<15}"
                    f"{ours.value:>10.5f} ± {ours.error:.5f}{value:>10.5f} ± {error:.5f}{pulls[-1]:>7.2f}",
                    flush=True,
                )
    judge(pulls)


def judge(pulls: list[float], spread: tuple[float, float] = SPREAD) -> None:
    """Print a summary of the pulls, and exit if they do not look like Gaussian noise of unit variance."""
    largest, rms = np.abs(pulls).max(), np.sqrt(np.mean(np.square(pulls)))
    print(f"{len(pulls)} pulls: mean {np.mean(pulls):.2f}, rms {rms:.2f}, largest {largest:.2f}")
    if not (largest < LARGEST_PULL and spread[0] < rms < spread[1]):
        sys.exit(f"failed: every pull must be below {LARGEST_PULL}, and their rms within {spread}")


if __name__ == "__main__":
    main()
