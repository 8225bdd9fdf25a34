"""What the runs of a search say about the transition so far, and the runs that would tell more.

It looks for the common tangent with U carried along the coupling to first order in what fluctuates. That is
cruder than the reweighting of the final analysis, and reaches much further.
"""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from chmc_core.analyses.averages.flags import flags_of_run
from chmc_core.analyses.averages.series import Series
from chmc_core.analyses.averages.stopping import judge
from chmc_core.analyses.branches.examine import Branches
from chmc_core.analyses.branches.observed import Observed
from chmc_core.analyses.potential.curve import potential_of
from chmc_core.analyses.potential.minima import SIGMAS
from chmc_core.analyses.potential.step import Step
from chmc_core.analyses.potential.tangent import LOWEST_BARRIER, Tangent, error_of_barrier, most_pronounced
from chmc_core.analyses.reweighting.path import Path
from chmc_core.analyses.reweighting.samples import is_half_line
from chmc_core.statistics.gamma import estimate
from chmc_core.statistics.measurement import Measurement

NODES = 801  # in Φ, among which the wells are looked for
PHASE_HEIGHT = 6.0  # of ΩU above a well, up to which the grid must cover that phase
GAPS_IN_A_PHASE, GAPS_BETWEEN_WELLS, GAPS_ON_A_LONG_LATTICE = 4, 6, 10  # at least
WIDEST_GRID = 40  # its highest Φ over its lowest, up to which a second well is looked for
# The coupling is moved if the shift to the transition changes the action by so much of its spread, and before
# any run is lengthened, if it tilts ΩU by so much from one well to the other.
LARGEST_REWEIGHTING, LARGEST_TILT = 0.3, 20.0
LONGEST_MOVE, LONGEST_RESCALING = 0.15, 0.5  # relative to the coupling
LONGEST_CURE = 20_000  # trajectories, up to which a run is lengthened in the hope of losing a flag


class Finding(NamedTuple):
    """What the search needs to know of the runs at one Φ."""

    observed: Observed
    is_short: bool  # so that its error cannot be trusted yet
    spread: float  # of the part of ∂S/∂g that fluctuates
    error_of_conjugate: float  # of the mean of that part

    @classmethod
    def of(cls, along: str, replicas: Sequence[Series]) -> "Finding":
        """Summarise the replicas of one point, for a search along this coupling."""
        path = Path(replicas[0].run, along, may_rescale=True)
        terms = [
            np.reshape([each.values[name] for name in path.terms], (-1, len(each))).T for each in replicas
        ]
        conjugate = [each @ (path.derivative() * path.fluctuating) for each in terms]
        spread, error = float(np.concatenate(conjugate).std()), estimate(conjugate).error
        _, _, is_short = judge(replicas)
        # A drift, or a spell in another centre sector, is usually a slow fluctuation that a longer run
        # averages.
        is_short |= len(replicas[0]) < LONGEST_CURE and any(map(flags_of_run, replicas))
        return cls(Observed.of(replicas), is_short, spread, error)


class Survey:
    """What the runs so far say about the transition. Its methods put their proposals into `step`.

    `action` and `response` are ΩU and ⟨∂S/∂g⟩ at the values `phi`, at the `shift` of the `tangent`. Without a
    tangent, it is the shift that puts the minimum of U where U is flattest.
    """

    def __init__(self, path: Path, step: Step, branches: Branches, findings: Sequence[Finding]) -> None:
        self.path, self.step, self.branches, self.findings = path, step, branches, findings
        self.slope, self.volume = branches.slope, path.run.volume
        self.curve, self.is_closed = potential_of(self.slope), is_half_line(path.run, self.slope)
        low = max(self.curve.phi[0], 0.0) if self.is_closed else self.curve.phi[0]
        self.phi = self.curve.nodes(low, self.curve.phi[-1], NODES)
        self._unshifted = self.volume * CubicSpline(self.curve.phi, self.curve.U.value)(self.phi)
        terms = [[each.means[name] for name in path.terms] for each in branches.grid]
        self._terms = PchipInterpolator(self.slope.phi, terms)
        self.spread = max(each.spread for each in findings)
        self.shift, self.flattest = 0.0, 0
        self.tangent: Tangent | None = None
        for _ in range(4):  # since the action need not be linear in the coupling
            self._aim()
        self._evaluate()
        self.precision_of_shift = 0.3 / (np.ptp(self.response) or 1.0)

    @property
    def wells(self) -> np.ndarray:
        """The Φ of the two wells."""
        assert self.tangent
        return self.phi[[self.tangent.lower, self.tangent.upper]]

    @property
    def rate(self) -> float:
        """How fast the coupling changes ΩU from one well to the other."""
        assert self.tangent
        return float(abs(self.response[self.tangent.upper] - self.response[self.tangent.lower]))

    def rise(self) -> Measurement:
        """Return ΩU at the upper well less that at the lower one, at the runs' own coupling."""
        lower, upper = self.volume * self.curve.U_at(self.wells)
        return upper - lower

    def height_at(self, phi: float) -> Measurement:
        """Return ΩU at this Φ above the two wells, where those are equally deep."""
        lower, there, upper = self.volume * self.curve.U_at(np.array([self.wells[0], phi, self.wells[1]]))
        response, action = (
            np.interp([*self.wells, phi], self.phi, each) for each in (self.response, self.action)
        )
        share = (response[2] - response[0]) / (response[1] - response[0])
        found = there - (1 - share) * lower - share * upper
        return found - found.value + (action[2] - (1 - share) * action[0] - share * action[1])

    def barrier(self) -> Measurement:
        """Return ΩU at the top of the barrier, where the two wells are equally deep."""
        assert self.tangent
        return self.height_at(self.phi[self.tangent.top])

    def noise_of_reweighting(self) -> np.ndarray:
        """Return what each run adds to the error of `rise` through the `shift`: those at the wells do."""
        at_wells = np.isin(
            np.arange(len(self.findings)), np.abs(self.slope.phi - self.wells[:, None]).argmin(axis=1)
        )
        return self.shift * at_wells * np.array([each.error_of_conjugate for each in self.findings])

    def phase_ranges(self) -> list[np.ndarray]:
        """Return for each phase the lowest and the highest Φ that is likely in it."""
        tangent = self.tangent
        assert tangent
        sides = (slice(tangent.top), tangent.lower), (slice(tangent.top, None), tangent.upper)
        return [
            self.phi[side][self.action[side] < self.action[well] + PHASE_HEIGHT][[0, -1]]
            for side, well in sides
        ]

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
        self.tangent = most_pronounced(self.action, self.response, self.shift, (-longest, longest))
        aim = self.tangent.shift if self.tangent else self.shift + self._to_the_flattest_place()
        wanted = float(np.clip(aim, -longest, longest))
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

    def should_move(self, awaits_a_plateau: bool) -> bool:
        """Return whether new runs at the shifted coupling would serve better than these."""
        if self.path.is_exact or abs(self.shift) < self.precision_of_shift:
            return False
        reweighting = abs(self.shift) * self.spread
        if not self.tangent:
            return reweighting > 2.0
        tilt = abs(self.shift) * self.rate
        is_early = max(self.step.lengths.values()) <= self.step.first_length
        is_far = reweighting > LARGEST_REWEIGHTING or (is_early and tilt > LARGEST_TILT)
        # Noise alone must not send it back and forth, but a transition beyond reach has to be followed.
        return is_far and (tilt > 2 * self.rise().total_error or (reweighting > 1.0 and not awaits_a_plateau))

    def _split_gaps(self, low: float, high: float, count: int) -> None:
        """Propose a run in the middle of each gap that takes up more than 1/`count` of this range."""
        grid = np.union1d(self.slope.nodes()[0], self.step.new)
        for left, right in pairwise(grid):
            if (inside := min(right, high) - max(left, low)) > (high - low) / count:
                # A gap that reaches far beyond the range is cut where that ends.
                place = (left + right) / 2 if inside > (right - left) / 2 else high if right > high else low
                self.step.add(place, inside / 2)

    def resolve(self) -> None:
        """Propose runs until each phase, and the way from one to the other, has enough of them."""
        tangent = self.tangent
        assert tangent
        for low, high in self.phase_ranges():
            self._split_gaps(low, high, GAPS_IN_A_PHASE)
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
        """Return the Φ of the runs that only served the search."""
        assert self.tangent
        low, high = self._closing_runs(self.tangent)
        return {phi for phi in self.slope.phi.tolist() if not low <= phi <= high}

    def why_not_established(self, barrier: Measurement) -> str:
        """Return why this barrier is no transition, or not yet one; or else an empty text."""
        if (highest := float(barrier.value + 2 * barrier.total_error)) < LOWEST_BARRIER:
            return _no_transition(_limit_on_the_barrier(highest))
        self.resolve()
        if barrier.value > 1.3 * SIGMAS * error_of_barrier(barrier, self.slope):
            return ""
        self.step.settled = False
        # A curve through too few runs flattens the barrier, so it gives no upper limit.
        reason = "the wells are not resolved" if self.step.new else _limit_on_the_barrier(highest)
        return f"no first-order transition was established: {reason}"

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
