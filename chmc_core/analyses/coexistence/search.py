"""The refinement of a first-order transition: which runs to add or lengthen next, and at which coupling.

Each step does the first of these that is needed:

1. It extends the grid until that holds both wells, or shows that there is only one.
2. It moves the coupling to the transition, unless the shift is exact or already small.
3. It tries the other wells of the fields that are not held, and starts again if one of them is stabler.
4. It adds runs until both wells and the way between them are resolved, and leaves out those far beyond them.
5. It tries other shapes, and under a high barrier it measures a plateau on a longer lattice.
6. It lengthens the runs that the error of the critical coupling comes from.

For the tension, the same steps are then made on a narrow lattice.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from math import prod

import numpy as np

from chmc_core.analyses.averages.stopping import LEADING_TAUS
from chmc_core.analyses.branches.examine import examine
from chmc_core.analyses.branches.hysteresis import SLOW
from chmc_core.analyses.branches.observed import nearest
from chmc_core.analyses.coexistence.checks import Checks, guide_of
from chmc_core.analyses.coexistence.narrow import (
    HIGHEST_BARRIER,
    first_narrow_stage,
    is_too_low,
    noisy_slabs,
    on_lattice,
    other_lattice,
    wanted_energy,
)
from chmc_core.analyses.coexistence.survey import Finding, Survey
from chmc_core.analyses.coexistence.tension import wall_energy
from chmc_core.analyses.potential.slope import is_usable
from chmc_core.analyses.potential.step import AT_THE_CAP, OUT_OF_BUDGET, Step, cheapest_lengths, rounded
from chmc_core.analyses.reweighting.path import Path
from chmc_core.campaign.refine import FIRST_LENGTH, Guide, Refine, Stage, first_length
from chmc_core.campaign.run import SLAB
from chmc_core.statistics.measurement import Measurement

MOST_MOVES = 12  # of the coupling, the starts or the narrow lattice, after each of which the runs begin again
MARGIN = 0.9  # of the target, since the final analysis finds a slightly different error
MOST_GAIN = 4.0
HIGH_BARRIER = 30.0  # of ΩU. Changes of shape cost about a fifth of it, and become rare from here on
LONGEST_RIVAL = 6400  # trajectories, up to which two starts are given the chance to meet
UNDECIDED = (
    "no results: a field that is not held has two wells, and the runs cannot tell which is the deeper. "
    "Try a smaller lattice, or couplings further from where the two coexist"
)
IRREDUCIBLE = "longer runs would not lower its systematic error"


def next_stage(
    path: Path,
    mirror: bool,
    stage: Stage,
    findings: Sequence[Finding],
    given: Collection[float],
    refine: Refine,
    cap: int,
    budget: int,
) -> Stage:
    """Return the next stage of the search on one line.

    `findings` has an entry for each run of the grid and then for each check: those of the narrow lattice,
    once there is one. The values of Φ that the scan has `given` stay in it. `cap` limits the trajectories of
    one run, and `budget` those of the whole search, per replica.
    """
    if stage.narrow:
        budget -= stage.trajectories - stage.narrow.trajectories
        narrow = _Planner(path, mirror, stage.narrow, findings, refine, cap, budget).following(())
        notes = tuple(f"on the lattice for the tension, {note}" for note in narrow.notes)
        return replace(stage, narrow=narrow, finished=narrow.finished, notes=stage.notes + notes)
    planner = _Planner(path, mirror, stage, findings, refine, cap, budget)
    stage = planner.following(given)
    if not (stage.finished and refine.tension and planner.is_established):
        return stage
    narrow = first_narrow_stage(planner.survey, stage, cap)
    if stage.trajectories + narrow.trajectories > budget:
        return replace(stage, notes=(*stage.notes, f"no search for the tension: {OUT_OF_BUDGET}"))
    return replace(stage, narrow=narrow, finished=False)


class _Planner:
    """One step of the search on one lattice. It aims at the tension if that lattice is the search's own."""

    def __init__(
        self,
        path: Path,
        mirror: bool,
        stage: Stage,
        findings: Sequence[Finding],
        refine: Refine,
        cap: int,
        budget: int,
    ) -> None:
        self.path, self.stage, self.refine, self.cap, self.budget = path, stage, refine, cap, budget
        self.on_the_grid = findings[: len(stage.lengths)]
        self.checks = Checks(stage.checks, findings[len(stage.lengths) :], cap)
        tests = [*self.checks.done("shape").values(), *self.checks.done("plateau").values()]
        self.branches = examine(mirror, [each.observed for each in self.on_the_grid], tests)
        self.step = Step(
            self.branches.slope, stage.lengths, cap, refine.most_runs, first_length(path.run, cap)
        )
        self.is_established, self.limit = False, AT_THE_CAP
        self.restart: Stage | None = None  # the stage to begin again with, if these runs are to be left

    def following(self, given: Collection[float]) -> Stage:
        """Return the next stage. The `given` values of Φ stay in it."""
        if len(self.branches.grid) < 3:
            return self._conclude("too few of the chains move", set(), is_stuck=True)
        usable = [each for each in self.on_the_grid if is_usable(each.observed.dU)]
        self.survey = survey = Survey(self.path, self.step, self.branches, usable)
        outcome = self._plan()
        if self.restart and self.restart.trajectories <= self.budget:
            return self.restart
        if self.restart:
            self.limit = OUT_OF_BUDGET
        useless = survey.far_beyond_the_wells() - set(given) if self.is_established else set()
        following = self._conclude(outcome, useless, is_stuck=bool(self.restart))
        if following.finished and self.path.is_exact:  # then the same runs can be shown at the transition
            return replace(
                following, coupling=rounded(self.path.value + survey.shift, survey.precision_of_shift)
            )
        return following

    def _plan(self) -> str:
        """Make the proposals of this step, and return what is still amiss."""
        survey, stage = self.survey, self.stage
        if survey.extend_grid():
            lacking = "a phase reaches beyond the grid" if survey.tangent else "no second well"
            return f"{lacking} from Φ = {min(stage.lengths):g} to {max(stage.lengths):g}"
        awaits_a_plateau = self._has_high_barrier and not (
            self.branches.plateau or self.checks.done("plateau")
        )
        if stage.moves < MOST_MOVES and survey.should_move(awaits_a_plateau):
            self.restart = self._moved()
            return f"the transition seems to lie near {self.path.along} = {self.restart.coupling:g}"
        if stage.wells == "untested" and not self._try_other_wells():
            return "the wells of the other fields are not tested"
        if self.stage.wells == "undecided":
            return UNDECIDED
        if not survey.tangent:
            return survey.rule_out_barrier()
        barrier = survey.barrier()
        if doubt := survey.why_not_established(barrier):
            if not self.step.settled:
                self._improve(barrier, MOST_GAIN)
            return doubt
        self.is_established = True
        if self.step.new and len(stage.lengths) < self.refine.most_runs:
            return "the wells are not resolved"
        if self._needs_slabs():
            self.restart = self._guided(guide_of(self.branches))
            return "the runs between the wells may hold several slabs"
        if not (self.refine.error_of_coupling or self.refine.tension):
            return ""  # a nucleation rate needs only the two phases, and the errors allow for other shapes
        self.checks.try_other_shapes(self.branches)
        amiss = self._sharpen_tension() if stage.lattice else self._sharpen_coupling()
        return amiss or ("the other shapes are not tried" if self.checks.has_work else "")

    def _conclude(self, outcome: str, useless: set[float], is_stuck: bool) -> Stage:
        """Return the stage with all proposals, or the finished one if none of them can be made."""
        stage, step, checks = self.stage, self.step, self.checks
        is_done = not (step.new or step.longer or checks.has_work or is_stuck) and step.settled
        if not (step.new or self.restart) and stage.wells != "undecided":
            self._lengthen_short_runs(useless)
        checks.retire(
            [check for check in checks.planned if check.purpose == "shape" and check.phi in useless]
        )
        spent = stage.spent + checks.retired
        lengths, limit = step.following(self.budget - spent - sum(check.length for check in checks.planned))
        if limit != OUT_OF_BUDGET and (lengths or checks.has_work or useless):
            kept = {phi: length for phi, length in (lengths or stage.lengths).items() if phi not in useless}
            spent += sum(stage.lengths[phi] for phi in useless)
            return replace(stage, lengths=kept, checks=tuple(checks.planned), spent=spent)
        if not is_done:
            outcome = f"refinement stopped short: {outcome} ({limit or self.limit})"
        return replace(stage, finished=True, notes=(outcome,) if outcome else ())

    def _lengthen_short_runs(self, useless: set[float]) -> None:
        if self.stage.wells == "untested" and self.checks.has_work:
            return  # since they may be about to be left behind
        for phi, finding in zip(self.stage.lengths, self.on_the_grid, strict=True):
            if finding.is_short and phi not in useless:
                self.step.lengthen(phi, 2 * self.stage.lengths[phi])
        if self.stage.lattice or not self._has_high_barrier:
            self._let_branches_mix()
        for check in self.checks.done("plateau"):
            if self.checks.findings[check].is_short:
                self.checks.lengthen(check, 2 * check.length)

    def _let_branches_mix(self) -> None:
        """Lengthen the runs that may not have found a second branch yet. Under a low barrier they soon will.

        A run that has stayed on one branch looks quick and precise. It is told by its rival, or by a slow
        neighbour on the same drop of U′.
        """
        lengths = self.stage.lengths
        for check in self.checks.done("shape"):
            if check.phi in self.branches.contested:
                length = min(2 * max(check.length, lengths[check.phi] // 2), LONGEST_RIVAL)
                self.checks.lengthen(check, length)
                self.step.lengthen(check.phi, length)
        for pair in pairwise(self.branches.grid):
            slower = max(pair, key=lambda point: point.tau_int)
            if slower.tau_int > SLOW and pair[0].dU.value > pair[1].dU.value:
                for point in pair:
                    if lengths[point.phi] < (wanted := min(LEADING_TAUS * slower.tau_int, LONGEST_RIVAL)):
                        self.step.lengthen(point.phi, max(wanted, 1.5 * lengths[point.phi]))

    @property
    def _has_high_barrier(self) -> bool:
        return bool(self.branches.wells and self.branches.wells.barrier > HIGH_BARRIER)

    def _begun_again(self, grid: Collection[float], **changes: object) -> Stage:
        stage = self.stage
        lengths = dict.fromkeys(grid, self.step.first_length)
        fresh = replace(stage, lengths=lengths, checks=(), spent=stage.trajectories, moves=stage.moves + 1)
        return replace(fresh, **changes)  # type: ignore[arg-type]

    def _moved(self) -> Stage:
        """Return the stage that starts again with the same grid and plateau, at the shifted coupling."""
        survey, scale = self.survey, self.path.scale(self.survey.shift)
        grid = list(self.stage.lengths)
        if self.path.rescaling:
            grid = [rounded(scale * phi, np.diff(grid).min() / 10) for phi in grid]
        checks = (
            check._replace(phi=scale * check.phi, length=min(FIRST_LENGTH, self.cap))
            for check in self.checks.done("plateau")
        )
        coupling = rounded(self.path.value + survey.shift, survey.precision_of_shift)
        return self._begun_again(grid, coupling=coupling, checks=tuple(checks), wells="untested")

    def _guided(self, guide: Guide, **changes: object) -> Stage:
        """Return the stage that starts again with the same grid, from these phases."""
        return self._begun_again(self.stage.lengths, guide=guide, **changes)

    def _try_other_wells(self) -> bool:
        """Go on with the test of the other fields' wells, and return whether it is over."""
        grid, begun = self.branches.grid, sorted({check.phi for check in self.checks.done("well")})
        places = begun or (self.survey.wells if self.survey.tangent else [])
        runs = [nearest(grid, phi) for phi in places]
        outcome = self.checks.try_other_wells(runs if len(set(runs)) == 2 else [grid[0], grid[-1]])
        if not isinstance(outcome, Guide):
            self.stage = replace(self.stage, wells=outcome)  # type: ignore[arg-type]
        elif self.stage.moves < MOST_MOVES:
            self.restart = self._guided(outcome)
        else:
            self.stage = replace(self.stage, wells="undecided")
        return self.stage.wells != "untested"

    def _needs_slabs(self) -> bool:
        """Return whether the runs on a long lattice could have frozen into several slabs."""
        is_unguided = not self.stage.guide and any(each.start != SLAB for each in self.branches.grid)
        return bool(self.path.run.is_long and self.branches.wells and is_unguided)

    def _sharpen_coupling(self) -> str:
        """Propose runs that bring the critical coupling nearer to its error. Return what is amiss."""
        survey, rise = self.survey, self.survey.rise()
        of_reweighting = survey.noise_of_reweighting()
        error = np.hypot(rise.total_error, np.linalg.norm(of_reweighting))
        target = self.refine.error_of_coupling
        wanted = MARGIN * (target or np.inf) * survey.rate
        shortfall = f"the error of {self.path.along} is {error / survey.rate:.2g}, not {target}"
        if self._needs_longer_lattice(wanted) and self.checks.seek_plateau(self.branches):
            return shortfall if error > wanted else "no plateau has confirmed the coupling"
        if error <= wanted:
            return ""
        if not self.checks.has_work:  # other shapes may change what is worth lengthening
            self._improve(rise, min(MOST_GAIN, 1.15 * (error / wanted) ** 2), of_reweighting)
        if self.limit == IRREDUCIBLE and error * MARGIN <= wanted:
            self.step.settled = True
            return ""
        return shortfall

    def _needs_longer_lattice(self, wanted: float) -> bool:
        """Return whether a plateau is needed for the `wanted` error of ΩU, and no lattice so far gives it."""
        branches, slabs = self.branches, self.checks.done("plateau")
        if plateau := branches.plateau:
            error_of_rise = self.survey.volume * np.ptp(self.survey.wells) * plateau.attraction
            # While the outer slabs agree with the level, their noise sets the bound, and longer runs lower
            # it.
            departures = [each.dU - plateau.level.value for each in slabs.values()]
            is_seen = not slabs or any(abs(each.value) > 3 * each.error for each in departures)
            return is_seen and error_of_rise > wanted / 2 and (bool(slabs) or self._has_high_barrier)
        is_stuck = any(
            each.phi in branches.contested and each.length >= LONGEST_RIVAL for each in self.checks.planned
        )
        return self._has_high_barrier or bool(slabs) or is_stuck

    def _sharpen_tension(self) -> str:
        """Propose runs or another lattice, to bring the tension nearer to its error. Return what is amiss."""
        survey, plateau = self.survey, self.branches.own_plateau
        assert self.refine.tension
        wanted, energy = MARGIN * wanted_energy(self.path.run, self.refine.tension), Measurement.missing()
        if plateau:
            height = survey.height_at(float(plateau.weights @ plateau.phi))
            widths = [np.ptp(each) / 2.8 for each in survey.phase_ranges()]  # as for a Gaussian
            energy = wall_energy(self.branches, np.log(np.ptp(survey.wells) / np.sqrt(prod(widths))) - height)
        elif self._lengthen_noisy_slabs():
            return "the runs are too noisy to show a plateau of U′"
        if self.stage.moves < MOST_MOVES and (lattice := other_lattice(survey, energy, wanted)):
            self.restart = on_lattice(survey, self._begun_again(()), lattice, self.cap)
            return "the lattice does not suit it"
        if np.isnan(energy.value):
            return "" if self.checks.has_work else "the runs show no plateau of U′"
        if energy.total_error <= wanted:
            return ""
        # Only the part of the error that comes from the runs can be lowered.
        of_runs = height / 2
        allowed = np.sqrt(
            max(wanted**2 - energy.total_error**2 + of_runs.total_error**2, energy.total_error**2 / 8)
        )
        self.limit, self.step.settled = IRREDUCIBLE, False
        if of_runs.total_error > allowed:
            self.limit = AT_THE_CAP
            self._improve(of_runs, min(MOST_GAIN, 1.15 * (of_runs.total_error / allowed) ** 2))
        error = energy.total_error / wanted_energy(self.path.run, 1.0)
        if self.limit == IRREDUCIBLE and error <= self.refine.tension:
            self.step.settled = True
            return ""
        return f"its error is {error:.2g}, not {self.refine.tension:g}"

    def _lengthen_noisy_slabs(self) -> bool:
        """Return whether longer runs may yet show a plateau on this lattice, and propose them."""
        if is_too_low(barrier := self.survey.barrier()) or barrier.value > HIGHEST_BARRIER:
            return False
        for phi in noisy_slabs(self.survey):
            self.step.lengthen(phi, min(2 * self.stage.lengths[phi], LONGEST_RIVAL))
        return bool(self.step.longer)

    def _improve(self, result: Measurement, gain: float, further_shifts: np.ndarray | float = 0.0) -> None:
        """Propose new runs against the result's systematic error, and longer ones against its noise."""
        step, survey, maxwell = self.step, self.survey, self.branches.slope.maxwell
        step.settled = False
        # No further run on the grid lowers what comes from the plateau's own systematic error.
        of_plateau = (
            result.covariance_with(maxwell.slope - maxwell.slope.without_systematic()) if maxwell else 0.0
        )
        floor_ = abs(of_plateau) / maxwell.slope.systematic if maxwell else 0.0
        of_grid = np.sqrt(max(np.nan_to_num(result.systematic) ** 2 - floor_**2, 0.0))
        # Against the noise that this step will leave, since a new run is cheapest while the others are short.
        if of_grid > 0.6 * np.hypot(result.error / np.sqrt(gain), floor_):
            is_anchored = self._has_high_barrier and maxwell and not self.stage.lattice
            for low, high in survey.phase_ranges() if is_anchored else [survey.wells] * 3:
                step.halve_worst_gap(survey.curve, low, high)
        noise = np.hypot(result.error, np.linalg.norm(further_shifts))
        if noise > 0.5 * result.systematic or (
            len(step.lengths) + len(step.new) > step.most_runs and noise > floor_ / 2
        ):
            self._lower_noise(result, gain, further_shifts)
        elif not step.new:
            self.limit = IRREDUCIBLE

    def _lower_noise(self, result: Measurement, gain: float, further_shifts: np.ndarray | float) -> None:
        """Lengthen the runs of the grid and of the plateau that do most for the result."""
        slabs, grid = self.checks.done("plateau"), self.branches.grid
        points = [*grid, *slabs.values()]
        shifts = np.array([result.covariance_with(each.dU) / max(each.dU.error, 1e-300) for each in points])
        shifts[: len(grid)] = np.hypot(shifts[: len(grid)], further_shifts)
        now = np.array([*(self.stage.lengths[each.phi] for each in grid), *(check.length for check in slabs)])
        prices = np.array([each.run.volume for each in points]) / self.survey.volume
        lengths = cheapest_lengths(now, np.nan_to_num(shifts), gain, self.cap, prices)
        for point, length in zip(grid, lengths, strict=False):
            self.step.lengthen(point.phi, length)
        for check, length in zip(slabs, lengths[len(grid) :], strict=True):
            # The outer slabs must keep up, since they bound the attraction of the walls.
            self.checks.lengthen(check, max(length, lengths[len(grid) :].max() / 3))
