"""The refinement of a first-order transition: which runs to add or lengthen next, and at which coupling.

Each step looks for the common tangent in the runs so far, with U carried along the coupling to first order in
what fluctuates. It then does the first of these that is needed:

1. It extends the grid until that holds both wells, or shows that there is only one.
2. It moves the coupling to the transition, unless the shift is exact or already small.
3. It adds runs until both wells and the way between them are resolved, and leaves out those far beyond them.
4. It lengthens the runs that the error of the critical coupling comes from.
"""

from collections.abc import Collection, Sequence
from decimal import ROUND_CEILING, Context
from itertools import pairwise
from math import floor, log10
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from chmc_core.analyses.averages.flags import flags_of_run
from chmc_core.analyses.averages.series import Series, averages
from chmc_core.analyses.averages.stopping import judge
from chmc_core.analyses.coexistence.plateau import find_plateau
from chmc_core.analyses.coexistence.tangent import LOWEST_BARRIER, Tangent, common_tangents
from chmc_core.analyses.potential.curve import integrate
from chmc_core.analyses.potential.minima import SIGMAS
from chmc_core.analyses.potential.slope import slope_of
from chmc_core.analyses.potential.step import AT_THE_CAP, Step
from chmc_core.analyses.reweighting.path import Path
from chmc_core.analyses.reweighting.samples import is_half_line
from chmc_core.campaign.refine import FIRST_LENGTH, Refine, Stage
from chmc_core.statistics.gamma import estimate
from chmc_core.statistics.measurement import Measurement
from chmc_core.statistics.smoothing import Smoother

NODES = 801  # in Φ, among which the wells are looked for
PHASE_HEIGHT = 6.0  # of ΩU above a well, up to which the grid must cover that phase
GAPS_IN_A_PHASE, GAPS_BETWEEN_WELLS, GAPS_ON_A_LONG_LATTICE = 4, 6, 10  # at least
WIDEST_GRID = 40  # its highest Φ over its lowest, up to which a second well is looked for
# The coupling is moved if the shift to the transition changes the action by so much of its spread, and before
# any run is lengthened, if it tilts ΩU by so much from one well to the other.
LARGEST_REWEIGHTING, LARGEST_TILT = 0.3, 20.0
MOST_MOVES = 12
LONGEST_MOVE, LONGEST_RESCALING = 0.15, 0.5  # relative to the coupling
MARGIN = 0.9  # of the target, since the final analysis finds a slightly different error
MOST_GAIN = 4.0
LONGEST_CURE = 20_000  # trajectories, up to which a run is lengthened in the hope of losing a flag


class Finding(NamedTuple):
    """What the search needs to know of the runs at one Φ."""

    dU: float
    error: float
    is_short: bool  # so that its error cannot be trusted yet
    terms: tuple[float, ...]  # the means of `Path.terms`
    spread: float  # of the part of ∂S/∂g that fluctuates
    error_of_conjugate: float  # of the mean of that part
    propagator: float

    @classmethod
    def of(cls, path: Path, replicas: Sequence[Series]) -> "Finding":
        """Summarise the replicas of one point."""
        terms = [
            np.reshape([each.values[name] for name in path.terms], (-1, len(each))).T for each in replicas
        ]
        conjugate = [each @ (path.derivative() * path.fluctuating) for each in terms]
        means = tuple(np.concatenate(terms).mean(axis=0).tolist())
        spread, error = float(np.concatenate(conjugate).std()), estimate(conjugate).error
        dU, error_of_dU, is_short = judge(replicas)
        # A drift, or a spell in another centre sector, is usually a slow fluctuation that a longer run
        # averages.
        is_short |= len(replicas[0]) < LONGEST_CURE and any(map(flags_of_run, replicas))
        propagator = averages(replicas, ["propagator"])["propagator"].value
        return cls(dU, error_of_dU, is_short, means, spread, error, propagator)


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
    """Return the next stage of the search on one line. `findings` has one entry for each run of this stage.

    The values of Φ that the scan has `given` stay in it. `cap` limits the trajectories of one run, and
    `budget` those of the whole search, per replica.
    """
    phi, (dU, error) = np.array(list(stage.lengths)), np.array([each[:2] for each in findings]).T
    slope = slope_of(path.run, mirror, phi, Measurement.independent(dU, error, "dU"))
    step, outcome, coupling = (
        Step(slope, stage.lengths, cap, refine.most_runs),
        "too few of the chains move",
        stage.coupling,
    )
    useless: set[float] = set()
    if len(slope.phi) >= 3:
        search = _Search(path, step, [each for each in findings if np.isfinite(each.dU + each.error)])
        if search.extend_grid():
            lacking = "a phase reaches beyond the grid" if search.tangent else "no second well"
            outcome = f"{lacking} from Φ = {phi[0]:g} to {phi[-1]:g}"
        elif stage.moves < MOST_MOVES and search.should_move():
            moved = _moved(path, stage, search.shift, search.precision_of_shift, cap)
            if moved.spent + sum(moved.lengths.values()) <= budget:
                return moved
            outcome = f"the transition seems to lie near {path.along} = {moved.coupling:g}"
        else:
            assert refine.coexistence
            outcome = search.sharpen(refine.coexistence) if search.tangent else search.rule_out_barrier()
            useless = search.far_beyond_the_wells() - set(given)
        if path.is_exact:  # then the same runs can be shown at the transition
            coupling = _rounded(path.value + search.shift, search.precision_of_shift)
    is_done = not (step.new or step.longer) and step.settled and len(slope.phi) >= 3
    if not step.new:
        for value, finding in zip(stage.lengths, findings, strict=True):
            if finding.is_short and value not in useless:
                step.lengthen(value, 2 * stage.lengths[value])
    lengths, limit = step.following(budget - stage.spent)
    if lengths or useless:
        kept = {value: length for value, length in (lengths or stage.lengths).items() if value not in useless}
        return stage._replace(
            lengths=kept, spent=stage.spent + sum(stage.lengths[value] for value in useless)
        )
    if not is_done:
        outcome = f"refinement stopped short: {outcome} ({limit or AT_THE_CAP})"
    return stage._replace(finished=True, notes=(outcome,) * bool(outcome), coupling=coupling)


def _rounded(value: float, precision: float) -> float:
    return round(float(value), -floor(log10(precision))) + 0.0


def _moved(path: Path, stage: Stage, shift: float, precision: float, cap: int) -> Stage:
    """Return the stage that starts again with the same grid, at the shifted coupling."""
    grid = np.array(list(stage.lengths))
    if path.rescaling:
        grid = np.array([_rounded(path.scale(shift) * phi, np.diff(grid).min() / 10) for phi in grid])
    lengths = dict.fromkeys(grid.tolist(), min(FIRST_LENGTH, cap))
    coupling, spent = _rounded(path.value + shift, precision), stage.spent + sum(stage.lengths.values())
    return Stage(lengths, coupling=coupling, spent=spent, moves=stage.moves + 1)


class _Search:
    """What the runs so far say about the transition. Its methods put their proposals into `step`.

    `action` and `response` are ΩU and ⟨∂S/∂g⟩ at the values `phi`, at the `shift` of the `tangent`. Without a
    tangent, it is the shift that puts the minimum of U where U is flattest.
    """

    def __init__(self, path: Path, step: Step, findings: Sequence[Finding]) -> None:
        self.path, self.step, self.findings, self.slope, self.volume = (
            path,
            step,
            findings,
            step.slope,
            path.run.volume,
        )
        self.smoother = Smoother(self.slope.points)
        curve, self.is_closed = integrate(self.smoother), is_half_line(path.run, self.slope)
        low = max(curve.phi[0], 0.0) if self.is_closed else curve.phi[0]
        self.phi = curve.nodes(low, curve.phi[-1], NODES)
        self._unshifted = self.volume * CubicSpline(curve.phi, curve.U.value)(self.phi)
        self._terms = PchipInterpolator(self.slope.phi, [each.terms for each in findings])
        self.spread = max(each.spread for each in findings)
        self.shift, self.flattest, self.is_established = 0.0, 0, False
        self.tangent: Tangent | None = None
        for _ in range(4):  # since the action need not be linear in the coupling
            self._aim()
        self._evaluate()
        self.precision_of_shift = 0.3 / (np.ptp(self.response) or 1.0)

    def _evaluate(self) -> None:
        terms = self._terms(self.phi)
        self.action = self._unshifted + terms @ self.path.factors(np.array([self.shift]))[0]
        self.response = terms @ self.path.derivative(self.shift)

    def _aim(self) -> None:
        """Move `shift` to the most pronounced coexistence, or as far towards it as can be trusted."""
        self._evaluate()
        path, longest = self.path, np.inf
        if not path.is_exact:
            longest = abs(path.value) * (LONGEST_RESCALING if path.rescaling else LONGEST_MOVE)
            longest = longest or 10 / self.spread
        tangents = common_tangents(self.action, self.response)
        self.tangent = min(tangents, key=lambda each: abs(self.shift + each.shift) > longest, default=None)
        further = self.tangent.shift if self.tangent else self._to_the_flattest_place()
        wanted = float(np.clip(self.shift + further, -longest, longest))
        # A move must leave room for the reweighting that follows it.
        self.shift = next((x for x in wanted * 0.5 ** np.arange(20) if path.has_ensemble(x)), 0.0)

    def _to_the_flattest_place(self) -> float:
        rise, tilt = np.gradient(self.action, self.phi), np.gradient(self.response, self.phi)
        if not (responds := np.abs(tilt) > 0.05 * np.abs(tilt).max()).any():
            return 0.0
        stationary_at = -rise / np.where(responds, tilt, np.nan)
        curvature = -tilt * np.gradient(
            stationary_at, self.phi
        )  # of ΩU, at the shift that has its minimum there
        if np.isnan(curvature).all():
            return 0.0
        self.flattest = int(np.nanargmin(curvature))
        return float(np.nan_to_num(stationary_at[self.flattest]))

    def _shifted_slope(self) -> np.ndarray:
        """Return the measured U′ of each run, carried to the `shift`."""
        change = self._terms.derivative()(self.slope.phi) @ self.path.factors(np.array([self.shift]))[0]
        return self.slope.dU + change / self.volume

    def extend_grid(self) -> bool:
        """Propose a run beyond each end of the grid that a phase reaches. Return whether there is any."""
        grid, last = self.slope.phi, len(self.phi) - 1
        wells = (self.tangent.lower, self.tangent.upper) if self.tangent else (self.flattest,) * 2
        for end, outwards, well in (0, -1, wells[0]), (-1, 1, wells[1]):
            room = abs(self.slope.constraint.range[end] - grid[end])
            is_covered = self.action[end] - self.action[well] >= PHASE_HEIGHT
            if is_covered or (end == 0 and self.is_closed and self.phi[0] == 0) or room < 1e-3:
                continue
            if (
                well in (0, last)
                or abs(grid[end] - self.phi[well]) < abs(grid[end] - grid[end - outwards]) / 4
            ):
                if not self.tangent and grid[-1] > WIDEST_GRID * (grid[0] if grid[0] > 0 else 0.1):
                    continue
                distance = np.ptp(grid) if end else 2 * (grid[1] - grid[0])
            else:  # as far as a parabola needs to rise to that height, and a little more
                height = max(self.action[end] - self.action[well], 1.0)
                distance = abs(grid[end] - self.phi[well]) * (1.2 * np.sqrt(PHASE_HEIGHT / height) - 1)
            if abs(grid[end]) < 1e6:
                self.step.add(grid[end] + outwards * (distance := min(distance, room / 2)), distance)
        return bool(self.step.new)

    def should_move(self) -> bool:
        """Return whether new runs at the shifted coupling would serve better than these."""
        if self.path.is_exact or abs(self.shift) < self.precision_of_shift:
            return False
        reweighting = abs(self.shift) * self.spread
        if not self.tangent:
            return reweighting > 2.0
        rate = abs(self.response[self.tangent.upper] - self.response[self.tangent.lower])
        rise = self._rise_between(self.tangent.lower, self.tangent.upper)
        is_early = max(self.step.lengths.values()) <= FIRST_LENGTH
        is_far = reweighting > LARGEST_REWEIGHTING or (is_early and abs(self.shift) * rate > LARGEST_TILT)
        # Noise alone must not send it back and forth, but a transition beyond reach has to be followed.
        return is_far and (abs(self.shift) * rate > 2 * rise.total_error or reweighting > 1.0)

    def _rise_between(self, *nodes: int) -> Measurement:
        """Return ΩU at the later of these nodes less that at the first, at the runs' own coupling."""
        self.curve = integrate(self.smoother, self.phi[nodes[0]])
        rises = self.volume * self.curve.U_at(self.phi[list(nodes[1:])])
        return rises if len(nodes) > 2 else rises[0]

    def _split_gaps(self, low: float, high: float, count: int) -> None:
        """Propose a run in the middle of each gap that takes up more than 1/`count` of this range."""
        grid = np.union1d(self.slope.nodes()[0], self.step.new)
        for left, right in pairwise(grid):
            if (inside := min(right, high) - max(left, low)) > (high - low) / count:
                # A gap that reaches far beyond the range is cut where that ends.
                place = (left + right) / 2 if inside > (right - left) / 2 else high if right > high else low
                self.step.add(place, inside / 2)

    def _resolve(self, tangent: Tangent) -> None:
        """Propose runs until each phase, and the way from one to the other, has enough of them."""
        for side, well in (slice(tangent.top), tangent.lower), (slice(tangent.top, None), tangent.upper):
            likely = self.phi[side][self.action[side] < self.action[well] + PHASE_HEIGHT]
            self._split_gaps(likely[0], likely[-1], GAPS_IN_A_PHASE)
        # The run that closes each phase should not lie far up the wall, where it would say little about it.
        for outside, outwards in zip(self._closing_runs(tangent), (-1, 1), strict=True):
            height = self.action - self.action[tangent.lower]
            if np.interp(outside, self.phi, height) > 3 * PHASE_HEIGHT:
                edge = self.phi[height < 1.5 * PHASE_HEIGHT][::-outwards][0]
                self.step.add(edge, abs(outside - edge) / 4)
        count = GAPS_ON_A_LONG_LATTICE if self.path.run.is_long else GAPS_BETWEEN_WELLS
        self._split_gaps(self.phi[tangent.lower], self.phi[tangent.upper], count)

    def _closing_runs(self, tangent: Tangent) -> tuple[float, float]:
        """Return the Φ of the innermost run beyond each phase, or the ends of the grid if there is none."""
        grid = self.slope.phi
        is_high = np.interp(grid, self.phi, self.action) >= self.action[tangent.lower] + 1.1 * PHASE_HEIGHT
        below, above = (
            grid[is_high & (grid < self.phi[tangent.lower])],
            grid[is_high & (grid > self.phi[tangent.upper])],
        )
        return max(below, default=grid[0]), min(above, default=grid[-1])

    def far_beyond_the_wells(self) -> set[float]:
        """Return the Φ of the runs that only served the search, once a barrier is established."""
        if not (self.tangent and self.is_established):
            return set()
        low, high = self._closing_runs(self.tangent)
        return {phi for phi in self.slope.phi.tolist() if not low <= phi <= high}

    def sharpen(self, target: float) -> str:
        """Propose runs that bring the critical coupling nearer to this error. Return what is amiss."""
        tangent, step = self.tangent, self.step
        assert tangent
        barrier, rise = self._rise_between(tangent.lower, tangent.top, tangent.upper)
        wells = self.phi[[tangent.lower, tangent.upper]]
        rate = abs(self.response[tangent.upper] - self.response[tangent.lower])
        share = abs(self.response[tangent.top] - self.response[tangent.lower]) / rate
        barrier = barrier - share * Measurement(
            rise.value, rise.noise
        )  # at equal depths, as far as its noise goes
        if (highest := tangent.barrier + 2 * barrier.total_error) < LOWEST_BARRIER:
            return _no_transition(_limit_on_the_barrier(highest))
        self._resolve(tangent)
        if tangent.barrier < 1.3 * SIGMAS * barrier.total_error:
            # A curve through too few runs flattens the barrier, so it gives no upper limit.
            reason = "the wells are not resolved" if step.new else _limit_on_the_barrier(highest)
            self._improve(barrier, 0 * self.slope.error, MOST_GAIN, wells)
            return f"no first-order transition was established: {reason}"

        self.is_established = True
        # Reweighting adds the noise of ⟨∂S/∂g⟩ at the two wells.
        at_wells = np.isin(
            np.arange(len(self.slope.phi)), np.abs(self.slope.phi - wells[:, None]).argmin(axis=1)
        )
        of_reweighting = self.shift * at_wells * np.array([each.error_of_conjugate for each in self.findings])
        imbalance = self._imbalance(wells, rise)
        error = np.hypot(imbalance.total_error, np.linalg.norm(of_reweighting)) / rate
        if error > MARGIN * target:
            self._improve(
                imbalance, of_reweighting, min(MOST_GAIN, 1.15 * (error / (MARGIN * target)) ** 2), wells
            )
            return f"the error of {self.path.along} is {error:.2g}, not {target:g}"
        return "the wells are not resolved" * bool(step.new)

    def _imbalance(self, wells: np.ndarray, rise: Measurement) -> Measurement:
        """Return the `rise` of ΩU between the wells, or Ω ΔΦ times a plateau's level if that is better."""
        propagator = np.array([each.propagator for each in self.findings])
        if (plateau := find_plateau(self.path.run, self.slope, propagator, wells)) is None:
            return rise
        width = self.volume * np.ptp(wells)
        level = (plateau.weights @ self.slope.measured[plateau.points]).with_systematic(
            plateau.systematic
        ) * width
        imbalance = (plateau.weights @ self._shifted_slope()[plateau.points]) * width
        # Equal depths and a flat plateau differ by about 1 in any case, from the widths of the wells.
        disagree = abs(imbalance) > 2 + 3 * np.hypot(level.total_error, rise.total_error)
        return level if disagree or level.total_error < rise.total_error else rise

    def _improve(
        self, result: Measurement, further_shifts: np.ndarray, gain: float, wells: np.ndarray
    ) -> None:
        """Propose new runs against the result's systematic error, and longer ones against its noise."""
        step, systematic = self.step, float(np.nan_to_num(result.systematic or 0.0))
        step.settled = False
        if systematic > 0.6 * result.error:
            for _ in range(3):
                step.halve_worst_gap(self.curve, *wells)
        if result.error > 0.5 * systematic or len(step.lengths) + len(step.new) > step.most_runs:
            step.lower(
                np.hypot(result.response_to(self.slope.measured) * self.slope.error, further_shifts), gain
            )

    def rule_out_barrier(self) -> str:
        """Propose runs where U is flattest, until no barrier can hide there. Return the conclusion."""
        grid, dU, step = self.slope.phi, self._shifted_slope(), self.step
        after = int(np.clip(np.searchsorted(grid, self.phi[self.flattest]), 1, len(grid) - 1))
        for k in range(max(1, after - 1), min(len(grid), after + 2)):
            gap, rise, error = (
                grid[k] - grid[k - 1],
                dU[k] - dU[k - 1],
                np.hypot(*self.slope.error[k - 1 : k + 1]),
            )
            # U is smooth over the range in which ΩU changes by 1, so nothing hides in a gap of about that
            # size.
            if self.volume * rise * gap > 8 and gap > 0.02 * abs(grid[k]):
                step.add(grid[k] - gap / 2, gap / 2)
            elif rise < 2 * error and self.volume * error * gap > LOWEST_BARRIER:
                step.settled = False
                for phi in grid[k - 1 : k + 1].tolist():
                    step.lengthen(phi, 3 * step.lengths[phi])
        if step.new or not step.settled:
            return "no first-order transition was found, but a weak one is not ruled out"
        near = self.path.value + self.shift
        return _no_transition(
            f"U has a single well from Φ = {grid[0]:g} to {grid[-1]:g}, "
            f"and is flattest near {self.path.along} = {near:.4g}"
        )


def _limit_on_the_barrier(highest: float) -> str:
    """Return the words for an upper limit, which is rounded up so that it claims no more than is known."""
    rounded_up = Context(prec=2, rounding=ROUND_CEILING).create_decimal(highest)
    return f"at 2σ, any barrier in ΩU is under {float(rounded_up):g}"


def _no_transition(reason: str) -> str:
    return f"no first-order transition on this lattice: {reason}"
