"""The rounds of the nucleation rates. Each rate does the first of these steps that is needed:

1. It extends its grid until that holds the metastable well, and reaches well beyond the top.
2. If it is for T_n or T_p, it moves its temperature there.
3. It starts runs from a uniform field wherever a bubble may have stayed too long, and lets the two meet.
4. It makes shots, and adds and lengthens runs until the error is reached.

A grid that was made by hand gets only its shots.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from chmc_core.analyses.branches.examine import examine
from chmc_core.analyses.coexistence.checks import SHORT, Checks
from chmc_core.analyses.coexistence.survey import Finding, Survey
from chmc_core.analyses.nucleation.barrier import COMMITTED, LOWEST_BARRIER
from chmc_core.analyses.nucleation.cosmology import ThermalRate
from chmc_core.analyses.nucleation.first import GROWTH, first_rates
from chmc_core.analyses.nucleation.rate import Measured, count_points
from chmc_core.analyses.nucleation.runs import FEWEST_TRANSITIONS, Sampled
from chmc_core.analyses.potential.slope import is_usable
from chmc_core.analyses.potential.step import AT_THE_CAP, OUT_OF_BUDGET, Step, rounded, rounded_length
from chmc_core.analyses.reweighting.path import Path
from chmc_core.campaign.nucleation import FIRST_SHOTS, SHOTS_BY_HAND
from chmc_core.campaign.refine import FIRST_LENGTH, Check, Rate, Stage, Surface
from chmc_core.campaign.run import SHOT_INTERVAL, UNIFORM, Run
from chmc_core.campaign.scan import Scan
from chmc_core.statistics.measurement import Measurement

USUAL_ERROR = 0.5  # of ln Γ, in a search that names none
SHARE_OF_SHOTS = 0.6  # of the error, that κ may take
MOST_GAIN, MOST_MOVES = 4.0, 8
WELL_HEIGHT, GAPS_IN_THE_WELL = 6.0, 4  # up to which ΩU the well is resolved, and how finely
FARTHEST_REACH = 0.7  # of the grid, as a share of the way from one phase to the other
WEAKEST_TRANSITION = 5.0  # its barrier in ΩU
NEAR_ENOUGH = 8.0  # in ln Γ, to the rate at T_n or T_p
ROUGH = 3.0  # the error of ln Γ from which on the top is trusted to be in its place


def next_stage(scan: Scan, run: Run, stage: Stage, findings: Sequence[Finding] | Sequence[Sampled]) -> Stage:
    """Return the next stage of a line whose search is over. Its first `findings` are those of that search."""
    if not stage.rates:
        return _begun(scan, run, stage, [each for each in findings if isinstance(each, Finding)])
    sampled = [each for each in findings if isinstance(each, Sampled)]
    assert scan.nucleation
    rates = []
    for rate, (first, last) in zip(
        stage.rates, pairwise(accumulate(map(count_points, stage.rates), initial=0)), strict=True
    ):
        measured = Measured(rate, sampled[first:last], scan.nucleation.surface)
        if rate.finished:
            rates.append(rate)
        elif not scan.refine or len(measured.usable) < 3:
            rates.append(_shot_once(measured, scan.nucleation.shots or SHOTS_BY_HAND))
        else:
            critical = stage.coupling or scan.couplings[scan.analysis.reweight.along][0]
            rates.append(_Planner(scan, measured, critical).following())
    return replace(stage, rates=tuple(rates), finished=all(rate.finished for rate in rates))


def _begun(scan: Scan, run: Run, stage: Stage, findings: Sequence[Finding]) -> Stage:
    grid = [each for each in findings[: len(stage.lengths)] if is_usable(each.observed.dU)]
    checks = zip(stage.checks, findings[len(stage.lengths) :], strict=True)
    tests = [each.observed for check, each in checks if check.purpose in ("shape", "plateau")]
    if len(grid) > 2 and stage.wells == "right":
        branches = examine(scan.analysis.mirror, [each.observed for each in grid], tests)
        step = Step(branches.slope, stage.lengths, scan.cap, 0)
        survey = Survey(Path(run, scan.analysis.reweight.along), step, branches, grid)
        if survey.tangent and survey.tangent.barrier > WEAKEST_TRANSITION:
            return replace(stage, rates=first_rates(scan, survey))
    note = f"no nucleation rate: it needs a transition whose barrier here is above {WEAKEST_TRANSITION:g}"
    return replace(stage, finished=True, notes=(*stage.notes, note))


def _surface(measured: Measured, shots: int) -> Surface:
    barrier = measured.barrier
    phi = barrier.place(measured.share)
    metastable, stable = barrier.ends(phi)
    precision = min(abs(metastable - phi), abs(stable - phi)) / 30
    return Surface(
        rounded(phi, precision), (rounded(metastable, precision), rounded(stable, precision)), shots
    )


def _shot_once(measured: Measured, shots: int) -> Rate:
    if measured.shots or measured.fault_of_grid():
        return replace(measured.rate, finished=True)
    return replace(measured.rate, surface=_surface(measured, shots))


class _Planner:
    """One round of one rate. `critical` is about the coupling of the transition."""

    def __init__(self, scan: Scan, measured: Measured, critical: float) -> None:
        assert scan.refine and scan.nucleation and measured.rate.guide
        self.scan, self.measured, self.critical, self.cap = scan, measured, critical, scan.cap
        self.rate, self.barrier, self.guide = measured.rate, measured.barrier, measured.rate.guide
        self.wanted, self.first_shots = (
            scan.refine.log_rate or USUAL_ERROR,
            scan.nucleation.shots or FIRST_SHOTS,
        )
        self.step = Step(self.barrier.slope, self.rate.lengths, self.cap, scan.refine.most_runs)
        self.checks = Checks(self.rate.checks, measured.checks, self.cap)
        self.surface, self.stable_length = self.rate.surface, self.rate.stable_length
        self.useless: set[float] = set()
        self.well = float(self.barrier.phi[self.barrier.well])

    def following(self) -> Rate:
        """Return the rate with the runs of its next round, or finished."""
        self._extend_grid()
        if self.step.new and len(self.rate.lengths) < self.step.most_runs:
            return self._concluded("its grid is not wide enough")
        if self.rate.aim != "given" and self.rate.moves < MOST_MOVES and (moved := self._moved()):
            return moved
        if self.measured.fault_of_grid():
            return replace(self.rate, finished=True)
        self.useless = self._far_beyond_the_ends()
        self._resolve_well()
        self._close_far_side()
        self._let_branches_mix()
        self._lengthen_short_runs()
        if self.measured.log_density.total_error < max(ROUGH, self.wanted):
            self._shoot()
        self._sharpen_density()
        error = self.measured.log_rate.total_error
        return self._concluded(
            f"its error is {error:.2g}, not {self.wanted:g}" if error > self.wanted else ""
        )

    def _extend_grid(self) -> None:
        barrier, (near, far) = self.barrier, self.barrier.phi[[0, -1]]
        if barrier.well == len(barrier.phi) - 1:  # U falls all the way, so no phase is metastable
            return
        if (wall := barrier.height_at(near)) < WELL_HEIGHT:
            neighbour = barrier.slope.phi[1 if barrier.rises else -2]
            outwards = (near - neighbour) * (1 if wall > 1 else 2)
            for phi in (near + outwards, near + 2 * outwards)[: 1 if wall > 1 else 2]:
                self.step.add(phi, abs(outwards))
        share = self.measured.share
        is_short = barrier.top is None or barrier.fall_beyond(barrier.place(share)) < COMMITTED
        further = self.well + GROWTH * (far - self.well)
        if is_short and abs(further - self.well) < FARTHEST_REACH * np.ptp(self.guide.phi):
            self.step.add(further, abs(further - far))

    def _well_range(self) -> np.ndarray:
        barrier = self.barrier
        phi = barrier.phi[: barrier.top]
        return np.sort(phi[barrier.height_at(phi) < min(WELL_HEIGHT, barrier.height / 2)][[0, -1]])

    def _moved(self) -> Rate | None:
        """Return the rate that begins again nearer to its temperature, or None if this one will do."""
        barrier, T, grid = self.barrier, self.rate.coupling, list(self.rate.lengths)
        if barrier.height < LOWEST_BARRIER or barrier.is_past_the_spinodal:
            wanted = T + (self.critical - T) / 3
        elif self.measured.fault_of_grid():  # the bubble is larger than the grid
            wanted = T - (self.critical - T) / 2
        else:
            thermal = ThermalRate(self.scan, self.measured)
            wanted, _, change = thermal.solve(float(thermal.log_rate.value), float(thermal.slope.value))
            if abs(change) < max(NEAR_ENOUGH, 2.5 * float(self.measured.log_rate.total_error)):
                return None
            # A bubble's volume goes as the power 3/2 of its barrier.
            reach = abs(barrier.place(1.0) - self.well) * max(1 - change / barrier.height, 0.1) ** 1.5
            grid = [phi for phi in grid if abs(phi - self.well) < 1.6 * GROWTH * reach]
        assert self.measured.run.definition
        lowest = self.measured.run.definition.range_of(self.scan.analysis.reweight.along)[0]
        wanted = float(np.clip(wanted, 2 * T - self.critical, (3 * self.critical + T) / 4))
        if (wanted := max(rounded(wanted, (self.critical - wanted) / 300), lowest)) == T:
            return None
        lengths = dict.fromkeys(grid, min(FIRST_LENGTH, self.cap))
        spent = self.rate.spent + sum(self.rate.lengths.values())
        begun = replace(self.rate, coupling=wanted, lengths=lengths, checks=(), surface=None, stable_length=0)
        return replace(begun, moves=self.rate.moves + 1, spent=spent)

    def _far_beyond_the_ends(self) -> set[float]:
        """Return the runs that only served to find the barrier. Far beyond it, shapes change slowly."""
        barrier = self.barrier
        assert barrier.top is not None
        grid = barrier.slope.phi[:: 1 if barrier.rises else -1]
        heights, onwards = barrier.height_at(grid), np.sign(barrier.phi[-1] - self.well)
        level = barrier.height_at(self.measured.surface) - 1.3 * COMMITTED
        on_the_wall = grid[(onwards * (grid - self.well) < 0) & (heights > 1.3 * WELL_HEIGHT)]
        beyond = grid[(onwards * (grid - barrier.phi[barrier.top]) > 0) & (heights < level)]
        if self.surface:
            beyond = beyond[onwards * (beyond - self.surface.ends[1]) > 0]
        return {*on_the_wall[:-1].tolist(), *beyond[1:].tolist()}

    def _resolve_well(self) -> None:
        low, high = self._well_range()
        for left, right in pairwise(self.barrier.slope.phi):
            if (inside := min(right, high) - max(left, low)) > 1.5 * (high - low) / GAPS_IN_THE_WELL:
                self.step.add((max(left, low) + min(right, high)) / 2, inside / 2)

    def _close_far_side(self) -> None:
        """Add a run just beyond the end of the shots, to replace one that lies much further down."""
        barrier = self.barrier
        beyond = barrier.phi[barrier.top :]
        fall = barrier.height_at(self.measured.surface) - barrier.height_at(beyond)
        inside = [phi for phi in self.rate.lengths if phi not in self.useless]
        last = max(inside, key=lambda phi: abs(phi - self.well))
        if barrier.height_at(self.measured.surface) - barrier.height_at(last) > 2.5 * COMMITTED:
            place = beyond[np.argmax(fall > 1.7 * COMMITTED)]
            self.step.add(place, abs(last - place))

    def _let_branches_mix(self) -> None:
        """Try a uniform start beside each bubble that is in doubt, and lengthen both while they differ."""
        reach = abs(self.measured.surface - self.well)
        # The runs further out only say where the shots end.
        beyond = [phi for phi in self.rate.lengths if abs(phi - self.well) > GROWTH * reach]
        for phi in self.barrier.suspects:
            if phi not in (*beyond, *self.useless, *(check.phi for check in self.checks.planned)):
                self.checks.add(Check("shape", phi, self.guide.mixture(phi, UNIFORM), SHORT))
        matters = self.measured.log_density.systematic > self.wanted / 3
        for check in self.rate.checks:
            if check.phi in self.barrier.contested and matters and check.phi not in beyond:
                length = 2 * max(check.length, self.rate.lengths[check.phi] // 2)
                self.checks.lengthen(check, length)
                self.step.lengthen(check.phi, length)
        self.checks.retire([check for check in self.checks.planned if check.phi in self.useless])

    def _lengthen_short_runs(self) -> None:
        for (phi, length), sampled in zip(self.rate.lengths.items(), self.measured.grid, strict=True):
            if sampled.is_short and phi not in self.useless:
                self.step.lengthen(phi, 2 * length)
        if self.rate.aim != "given":
            is_short = not self.measured.stable or self.measured.stable.is_short
            length = max(2 * self.stable_length if is_short else self.stable_length, FIRST_LENGTH)
            self.stable_length = rounded_length(length, self.cap)

    def _shoot(self) -> None:
        """Plan the first shots, or more of them, or a new surface if the top has proved to be elsewhere."""
        barrier, shots, on_surface = self.barrier, self.measured.shots, self.measured.on_surface
        if not (self.surface and shots and on_surface):
            self.surface = _surface(self.measured, self.first_shots)
            return
        misplaced = abs(
            barrier.height_at(barrier.place(self.measured.share)) - barrier.height_at(self.surface.phi)
        )
        if misplaced > 1.5 and self.rate.moves < MOST_MOVES:
            self.rate = replace(self.rate, moves=self.rate.moves + 1)
            self.surface = _surface(self.measured, self.first_shots)
            return
        growth = 2.0 if on_surface.is_short else 1.0
        if shots.transitions < FEWEST_TRANSITIONS:
            growth = MOST_GAIN
        elif self.measured.log_rate.total_error > self.wanted:
            excess = float(shots.log_transmission().total_error) / (SHARE_OF_SHOTS * self.wanted)
            growth = max(growth, min(max(1.1 * excess**2, 1.25), MOST_GAIN) if excess > 1 else 1.0)
        if shots.is_decided:
            count = min(4 * round(growth * self.surface.shots / 4), self.cap // SHOT_INTERVAL)
            self.surface = self.surface._replace(shots=max(count, self.surface.shots))

    def _sharpen_density(self) -> None:
        """Add runs against the systematic error of the static factor, and lengthen them against its noise."""
        density: Measurement = self.measured.log_density
        allowed = np.sqrt(1 - SHARE_OF_SHOTS**2) * self.wanted
        if density.total_error <= allowed or (
            self.measured.shots and self.measured.log_rate.total_error <= self.wanted
        ):
            return
        if density.systematic > 0.6 * density.error:
            low, high = np.sort([self.well, self.measured.surface])
            for _ in range(3):
                self.step.halve_worst_gap(self.barrier.curve, low, high)
        if density.error > 0.5 * density.systematic or len(self.rate.lengths) >= self.step.most_runs:
            shifts = [
                density.covariance_with(each.dU) / max(each.dU.error, 1e-300) for each in self.barrier.grid
            ]
            self.step.lower(
                np.nan_to_num(shifts), min(MOST_GAIN, 1.15 * float(density.total_error / allowed) ** 2)
            )

    def _concluded(self, amiss: str) -> Rate:
        """Return the rate with all proposals, or the finished one if none of them can be made."""
        rate, checks = self.rate, tuple(self.checks.planned)
        of_shots = SHOT_INTERVAL * self.surface.shots if self.surface else 0
        budget = (
            self.scan.budget // self.scan.replicas
            - rate.spent
            - of_shots
            - sum(each.length for each in checks)
        )
        lengths, limit = self.step.following(budget)
        kept = {phi: length for phi, length in (lengths or rate.lengths).items() if phi not in self.useless}
        following = replace(
            rate, lengths=kept, checks=checks, surface=self.surface, stable_length=self.stable_length
        )
        if limit != OUT_OF_BUDGET and following != self.measured.rate:
            spent = rate.spent + self.checks.retired + sum(rate.lengths[phi] for phi in self.useless)
            return replace(following, spent=spent)
        if (
            self.surface and not rate.surface
        ):  # the first shots cost little, and there is no rate without them
            return replace(rate, surface=self.surface, stable_length=self.stable_length)
        shots = self.measured.shots
        if shots and shots.log_transmission().systematic > max(
            self.wanted / 2, 2 * shots.log_transmission().error
        ):
            limit = "the time step is too long, so lower `time_step`"
        return replace(self.measured.rate, finished=True, note=amiss and f"{amiss} ({limit or AT_THE_CAP})")
