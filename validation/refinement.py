"""Whether Φ₀ after a refinement is unbiased, and its error covers: synthetic wells, autocorrelated noise."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter

from chmc_core.analyses.averages.stopping import LEADING_TAUS
from chmc_core.analyses.potential.curve import around_deepest
from chmc_core.analyses.potential.minima import find_minima
from chmc_core.analyses.potential.refinement import next_stage
from chmc_core.analyses.potential.slope import Slope
from chmc_core.campaign.refine import FIRST_LENGTH, USUAL_CAP, Refine, Stage
from chmc_core.statistics.gamma import estimate
from chmc_core.theories import THEORIES

RHO, LINE = THEORIES["abelian"].constraint("rho"), THEORIES["torus"].constraint("polyakov")
# The constraint, U′, a first grid, whether it is mirrored, and a bracket of the deepest minimum.
WELLS = {
    "single": (RHO, lambda x: 0.6 * x**3 - 0.3 * x - 0.6 / x, (1.8, 2.6), False, (0.5, 2)),
    "double": (LINE, lambda x: 12 * x * (x**2 - 0.08) / (1 - x**2), (0.15, 0.4, 0.7), True, (0.1, 0.9)),
    "asymmetric": (
        RHO,
        lambda x: 6 * (x - 0.8) * (x - 1.2) * (x - 1.9) / x,
        (0.6, 1.0, 1.4),
        False,
        (1.5, 3),
    ),
}
NOISE, TAU_INT, TARGET, SEEDS = 0.1, 3.0, 0.001, 200


def refine_synthetic(
    constraint, derivative, grid, mirror, refine: Refine, seed: int, cap=USUAL_CAP, budget=10**6
):
    """The slope that the refinement ends with, and its stages."""

    @cache
    def measure(phi: float, length: int):
        # A longer chain begins with the shorter one.
        white = np.random.default_rng([seed, round(1e9 * (phi + 1))]).standard_normal(length)
        memory = (2 * TAU_INT - 1) / (2 * TAU_INT + 1)
        white[1:] *= np.sqrt(1 - memory**2)
        return estimate([derivative(phi) + NOISE * lfilter([1], [1, -memory], white)])

    stages = [Stage(dict.fromkeys(grid, FIRST_LENGTH))]
    while not stages[-1].finished:
        lengths = stages[-1].lengths
        phi, (dU, error, tau_int) = (
            np.array(list(lengths)),
            np.transpose([measure(*run) for run in lengths.items()]),
        )
        short = set(phi[LEADING_TAUS * tau_int > list(lengths.values())].tolist())
        slope = Slope.of(constraint, phi, dU, error, mirror)
        stages.append(next_stage(slope, lengths, short, refine, cap, budget))
    return slope, stages


def trial(well: str, seed: int) -> tuple[float, float, int, bool]:
    """The miss of Φ₀, its total error, the runs, and whether the target was met."""
    *given, bracket = WELLS[well]
    slope, stages = refine_synthetic(*given, Refine(phi0=TARGET), seed)
    found = around_deepest(slope, find_minima(slope)[0])[1]
    total = np.hypot(found.error, found.systematic)[0]
    return found.phi - brentq(given[1], *bracket), total, len(slope.phi), not stages[-1].notes


def main() -> None:
    failed = False
    with ProcessPoolExecutor() as pool:
        for well in WELLS:
            miss, error, runs, met = np.transpose(list(pool.map(partial(trial, well), range(SEEDS))))
            bias, covered = miss.mean() / (miss.std() / np.sqrt(SEEDS)), np.mean(np.abs(miss) < error)
            print(
                f"{well}: bias {miss.mean() / error.mean():+.2f} errors ({bias:+.1f}σ), "
                f"coverage {covered:.0%}, {runs.min():.0f} to {runs.max():.0f} runs, "
                f"target met in {met.mean():.0%}",
                flush=True,
            )
            failed |= abs(bias) > 3 or covered < 0.683 - 2 * np.sqrt(0.683 * 0.317 / SEEDS)
    if failed:
        sys.exit("failed: the bias must be within 3σ of zero, and the coverage 68% within 2σ or more")


if __name__ == "__main__":
    main()
