"""Tuning of the step size, the number of overrelaxation sweeps and the length of thermalisation.

All are frozen before the first measurement.
"""

from collections.abc import Iterable
from math import ceil, exp, inf, log

import numpy as np

from chmc_core.campaign.run import Run

# Updates that accept any reasonable ΔH: from an ordered field it is of the order of the volume.
WARM_UP = 20
# Automatic thermalisation ends at the first of these lengths at which nothing drifts.
CHECKS = tuple(160 * 2**k for k in range(6))
JITTER = 0.3  # of the trajectory length, against resonances
# Where the field is stiff, as near the ends of the range, a shorter trajectory carries it as far.
MOST_STEPS = 40
MOST_STEPS_OF_GIVEN_LENGTH = 2000
SMALLEST_STEP = 1e-9
# The defaults below gave the smallest error at a given core time, at the paper's couplings.
ACCEPTANCE = {"leapfrog": 0.75, "omelyan": 0.85, "omf4": 0.9}
FREE_TRAJECTORY_LENGTH = 1.5  # a constraint declares its own
# While thermalising, the sweeps triple after each window in which a slow quantity seems this slow.
SWEEP_WINDOW, SLOW, FEW_SWEEPS, MOST_SWEEPS = 30, 1.5, 3, 16
BLOCK_REFLECTIONS = 3
# A trajectory lasts at least this share of 1/ω of the slowest mode, but at most so many times as long as
# usual.
SHARE_OF_PERIOD, LONGEST_STRETCH = 0.25, 4.0
# A slab is grown under a bias of this strength, relative to κ, which then fades away.
BIAS_STRENGTH, LAST_BIASED_UPDATE = 0.3, 70
# After so many updates, the scalars go over to trajectories if fewer of their local proposals are accepted.
TRIAL_OF_LOCAL_UPDATES, LOWEST_LOCAL_ACCEPTANCE = 10, 0.5
SECTOR_WINDOW = 20  # updates after which a Polyakov loop that stays negative counts as stuck


def usual_sweeps(run: Run, with_constrained: bool, in_blocks: bool) -> int:
    """Return the default number of overrelaxation sweeps after each heatbath sweep.

    `with_constrained` says that all fields are swept. With no trajectory to pay for, more overrelaxation is
    then worth its cost. `in_blocks` says that the scalars are swept under their constraint.
    """
    if in_blocks:
        return BLOCK_REFLECTIONS
    if run.constraint_spec:
        return run.constraint_spec.overrelaxation
    return 1 if not with_constrained else 4 if run.theory.compact else 2


def _lags(series: np.ndarray, factor: float = 1.0) -> bool:
    """Return whether the series' τ_int seems to exceed `SLOW` times the `factor`.

    Twice the variance over the mean square step is about τ_int. All of the series after the warm-up is used,
    since a single window would hide slower modes.
    """
    x = series[min(WARM_UP, len(series) - SWEEP_WINDOW) :]
    return bool(2 * x.var(axis=0).mean() > factor * SLOW * np.mean(np.diff(x, axis=0) ** 2))


def more_sweeps(sweeps: int, slow: Iterable[np.ndarray], dU: np.ndarray | None = None) -> int:
    """Return `sweeps` tripled, up to `MOST_SWEEPS`, if a series in `slow` decorrelates slowly.

    Otherwise it is returned unchanged. A few sweeps cost less than the trajectory. More pay only where U′
    feels the slow quantity, so from `FEW_SWEEPS` on the series `dU`, if given, must be slow too.
    """
    pays = dU is None or sweeps < FEW_SWEEPS or _lags(dU)
    return min(3 * sweeps, MOST_SWEEPS) if pays and any(map(_lags, slow)) else sweeps


def more_reflections(sweeps: int, slowest_mode: np.ndarray) -> int:
    """Return the sweeps of a block update about doubled, up to `MOST_SWEEPS`, if the slowest mode lags."""
    return 2 * sweeps + 1 if 2 * sweeps < MOST_SWEEPS and _lags(slowest_mode, 2.0) else sweeps


def settled(series: Iterable[np.ndarray]) -> bool:
    """Return whether every series is stationary after its first half, by White's MSER-5 rule.

    The rule cuts off the start at the point that gives the rest the smallest naive error.
    """
    for values in series:
        if np.ptp(values) < 1e-9:  # held by the constraint
            continue
        batches = values[len(values) % 5 :].reshape(-1, 5).mean(axis=1)
        errors = [batches[cut:].var() / (len(batches) - cut) for cut in range(3 * len(batches) // 4)]
        if np.argmin(errors) > len(batches) // 2:
            return False
    return True


class StepControl:
    """Chooses the steps of each trajectory, and learns the step size if the run does not fix it."""

    def __init__(self, run: Run, integrator: str) -> None:
        usual = run.constraint_spec.trajectory_length if run.constraint_spec else FREE_TRAJECTORY_LENGTH
        self.length = run.trajectory_length or usual
        self.target = run.target_acceptance or ACCEPTANCE[integrator]
        self.steps = run.steps
        # Beside block updates a trajectory is one step, which is enough to measure the Lagrange multiplier.
        self.single_step = False
        self.fixed = run.step_size
        if run.steps and run.trajectory_length:
            self.fixed = run.trajectory_length / run.steps
        if self.fixed:
            self.steps = self.steps or max(1, round(self.length / self.fixed))
        self.step_size = self.length / 8
        self.floor = self.length / MOST_STEPS_OF_GIVEN_LENGTH if run.trajectory_length else SMALLEST_STEP
        self.most_steps = MOST_STEPS_OF_GIVEN_LENGTH if run.trajectory_length else MOST_STEPS
        self.ceiling = self.length * (1 + JITTER)

    def lengthen(self, length: float) -> None:
        """Make the trajectories this long, with as many more steps as that needs."""
        self.most_steps, self.length = round(self.most_steps * length / self.length), length

    def suit(self, slowest_period: float) -> None:
        """Lengthen the trajectories if they are much too short for a mode with this 1/ω.

        Over short trajectories such a mode only diffuses. Long ones cost more for each measurement of U′,
        whose noise is mostly quick, so the length is a compromise.
        """
        if SHARE_OF_PERIOD * slowest_period > 1.5 * self.length:
            self.lengthen(min(SHARE_OF_PERIOD * slowest_period, LONGEST_STRETCH * self.length))

    def typical_length(self) -> float:
        """Return the mean trajectory length: the one wanted, or `most_steps` steps if that is shorter."""
        return min(self.length, self.most_steps * self.step_size)

    def choose(self, generator: np.random.Generator, warming: bool) -> tuple[float, int]:
        """Return the step size and the number of steps of the next trajectory, independently of the field.

        The length is drawn at random, unless the run fixes the steps and the warm-up (`warming`) is over.
        """
        if (self.steps or self.single_step) and not warming:
            return self.fixed or self.step_size, self.steps or 1
        length = self.typical_length() * generator.uniform(1 - JITTER, 1 + JITTER)
        steps = ceil(length / self.step_size)
        return length / steps, steps

    def learn(self, update: int, error: float, accepted: bool, warming: bool) -> None:
        """Move the step size towards the target acceptance, by Robbins and Monro's method.

        `update` counts the updates so far, and `error` is the last ΔH without the Fixman term. During the
        warm-up (`warming`), a rejection simply halves the step size.
        """
        if warming:
            change = 0.0 if accepted else -log(2)
        else:
            change = (exp(-max(error, 0.0)) - self.target) * min(0.5, 2.0 * max(1, update - WARM_UP) ** -0.6)
            if error == inf:
                # A solve can fail in one direction only, so failures must be far rarer than rejections.
                self.ceiling = max(0.8 * self.step_size, self.floor)
        self.step_size = max(min(self.step_size * exp(change), self.ceiling), self.floor)

    def freeze(self, tried: np.ndarray) -> None:
        """Fix the step size at the geometric mean of the later half of those `tried`, at most `ceiling`.

        A step size that the run prescribes takes precedence.
        """
        self.step_size = self.fixed or min(
            float(np.exp(np.log(tried[len(tried) // 2 :]).mean())), self.ceiling
        )


def stuck_directions(loops: np.ndarray) -> list[int]:
    """Return the directions whose loop has lately stayed far below zero in `loops[update, direction]`."""
    lately = loops[-SECTOR_WINDOW:]
    return np.flatnonzero(lately.max(axis=0) < -2 * lately.std(axis=0)).tolist()
