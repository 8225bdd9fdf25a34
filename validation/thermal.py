"""SU(2) and SU(3): a published plaquette, the two algorithms of `lines`, Fixman, curl, and both starts."""

import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from itertools import product
from unittest.mock import patch

import numpy as np

from chmc_core.analyses.averages.bare_measure import dU_measure
from chmc_core.analyses.averages.flags import flags_of_starts
from chmc_core.analyses.averages.point import Summary
from chmc_core.analyses.results import expanded
from chmc_core.campaign.run import Goal, Point, Run
from chmc_core.runner.goals import advance, rules_for
from chmc_core.sampling.chain import Chain
from chmc_core.sampling.hmc import Hmc
from chmc_core.statistics.fits import is_poor
from chmc_core.statistics.surface import Gradients, curl_test

LARGEST_PULL = 4.0
PLAQUETTE = 0.593678, 0.000024  # SU(3), β = 6, 16⁴: Boyd et al.
SU2 = Run("su2", "none", (4, 4, 4, 4), (("beta", 2.3),), 1)
SU3 = Run("su3", "none", (4, 4, 4, 4), (("beta", 5.7),), 1)
TORUS = Run("torus", "none", (4, 4, 4, 4), (("beta4", 2.0), ("beta5", 2.0)), 1, n5=2)
DECOUPLED = Run("su3", "polyakov", (2, 2, 2, 2), (("beta", 0.0),), 1, phi=-0.3)
LINES = [
    replace(run, constraint="lines", phi=0.2, wave=(0,) * (len(run.base) - 1) + (1,), background=0.1)
    for run in (SU2, SU3, TORUS)
]
ENDS = [
    *(replace(SU2, constraint="polyakov", phi=phi) for phi in (-0.95, 0.95)),
    *(replace(SU2, constraint="polyakov2", phi=phi) for phi in (0.02, 0.95)),
    *(replace(SU3, constraint="polyakov", phi=phi) for phi in (-0.47, -0.3, 0.93)),
    *(
        replace(SU3, constraint="polyakov_complex", phi=phi, phi_im=phi_im)
        for phi, phi_im in ((0.93, 0.0), (-0.46, 0.8), (-0.3, 0.0), (-0.47, 0.1))
    ),
    *(replace(run, phi=0.95, background=0.0) for run in LINES[::2]),
    replace(LINES[1], phi=0.62, background=0.32),
]


def summary(run: Run, trajectories: int) -> Summary:
    goal = Goal(trajectories)
    return Summary(Point({}, (run,), goal), [advance(Chain(run), rules_for(run, [goal]))])


def value(found: Summary, name: str) -> tuple[float, float]:
    mean = found.averages[name][1]
    return float(mean.value), float(mean.error)


def agree(title: str, first: tuple[float, float], second: tuple[float, float]) -> bool:
    pull = (first[0] - second[0]) / np.hypot(first[1], second[1])
    shown = "".join(f"{x:>12.6f} ± {error:.6f}" for x, error in (first, second))
    print(f"{title:<58}{shown}{pull:>7.2f}", flush=True)
    return bool(abs(pull) < LARGEST_PULL)


def algorithms_agree(pool: Executor) -> bool:
    runs = [replace(run, algorithm=algorithm) for run in LINES for algorithm in ("auto", "hmc")]
    found = [value(each, "dU") for each in pool.map(summary, runs, [10_000, 2_500] * len(LINES))]
    pairs = zip(LINES, found[::2], found[1::2], strict=True)
    return all([agree(f"{run.model} lines, auto and hmc", *pair) for run, *pair in pairs])


def decoupled_slope(fixman: bool) -> tuple[float, float]:
    with nullcontext() if fixman else patch.object(Hmc, "_fixman", return_value=0.0):
        return value(summary(DECOUPLED, 20_000), "dU")


def fixman_term_is_needed(pool: Executor) -> bool:
    exact, (kept, dropped) = (dU_measure(DECOUPLED, -0.3), 0.0), pool.map(decoupled_slope, (True, False))
    return agree("eight decoupled SU(3) lines", kept, exact) > agree("  with no Fixman term", dropped, exact)


def curl_vanishes(pool: Executor) -> bool:
    at = list(product(np.linspace(0.05, 0.29, 5), np.linspace(-0.06, 0.18, 5)))
    runs = [replace(SU3, constraint="polyakov_complex", phi=x, phi_im=y) for x, y in at]
    cells = [expanded(each.averages) for each in pool.map(summary, runs, [2_000] * len(runs))]
    names = "dU", "dU_im", "dU_measure", "dU_im_measure", "dU_err", "dU_im_err", "dU_im_correlation"
    slope, bare, error, correlation = np.hsplit(
        np.array([[c[n][1] for n in names] for c in cells]), [2, 4, 6]
    )
    covariance = error[:, :, None] * error[:, None] * np.where(np.eye(2), 1.0, correlation[..., None])
    chi2, dof = curl_test(Gradients(np.array(at), slope - bare, covariance))
    print(
        f"curl of the gradient on {len(at)} points: χ² = {chi2:.1f} for {dof} degrees of freedom", flush=True
    )
    return dof > 0 and not is_poor(chi2, dof)


def starts_agree_or_are_flagged(pool: Executor) -> bool:
    runs = [replace(run, start=start) for run in ENDS for start in ("ordered", "disordered")]
    found, passed = pool.map(summary, runs, [600] * len(runs)), True
    for run, first, second in zip(ENDS, found, found, strict=True):
        same = agree(run.id.rpartition("_")[0], value(first, "dU"), value(second, "dU"))
        # A user who runs one start must be warned too, so that they disagree is not enough.
        passed &= same or bool(first.flags and second.flags)
        for flag in filter(
            None, [first.flags, second.flags, *flags_of_starts(first.monitored, second.monitored)]
        ):
            print(f"    {flag}")
    return passed


def main() -> None:
    large = Run("su3", "none", (16, 16, 16, 16), (("beta", 6.0),), 1, thermalisation=150)
    with ProcessPoolExecutor() as pool:
        plaquette = pool.submit(summary, large, 600)
        checks = [
            check(pool)
            for check in (algorithms_agree, fixman_term_is_needed, curl_vanishes, starts_agree_or_are_flagged)
        ]
        title = "SU(3) plaquette at β = 6 on 16⁴, ours and published"
        checks.append(agree(title, value(plaquette.result(), "plaquette"), PLAQUETTE))
    if not all(checks):
        sys.exit("failed: a pull or the curl is too large")


if __name__ == "__main__":
    main()
