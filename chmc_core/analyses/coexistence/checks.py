"""The runs by which a search tests its grid: from other wells, from other shapes, and on a longer lattice."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import sqrt
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from chmc_core.analyses.branches.examine import Branches
from chmc_core.analyses.branches.observed import Observed, nearest
from chmc_core.analyses.potential.step import rounded_length
from chmc_core.campaign.refine import FIRST_LENGTH, Check, Guide
from chmc_core.campaign.run import CYLINDER, SLAB, UNIFORM, Mixture, Run

SHORT = 200  # trajectories of a run that only has to show which state it is in
SEPARATION = 3.0  # in spreads of an average, from which on two runs are in different states
LONGEST_CONTEST = 6400
# The shares of the upper phase in the slabs of a plateau. The outer ones bound the attraction of the walls.
SHARES = 0.22, 0.33, 0.44, 0.56, 0.67, 0.78
FIRST_ASPECT, LARGEST_ASPECT = 3, 24  # the length of a plateau's lattice, over its width
TESTED_FROM = 12.0  # barrier from which on the middle is tried as a slab, even if nothing points to one


class Checks:
    """The checks of a line while one step is planned. `planned` begins as those that have been run."""

    def __init__(self, done: Sequence[Check], findings: Sequence[Any], cap: int) -> None:
        """Each of the `findings` has what its check has `observed`."""
        self.findings, self.cap = dict(zip(done, findings, strict=True)), cap
        self.planned = list(done)
        self.retired = 0  # trajectories of those that are no longer needed

    def done(self, purpose: str) -> dict[Check, Observed]:
        """Return the checks of this purpose that have been run, with what they show."""
        return {check: each.observed for check, each in self.findings.items() if check.purpose == purpose}

    def add(self, check: Check) -> None:
        """Plan a new check."""
        self.planned.append(check._replace(length=min(check.length, self.cap)))

    def lengthen(self, check: Check, length: float) -> None:
        """Plan to extend a check that has been run, within the cap."""
        for k, other in enumerate(self.planned):
            if other._replace(length=check.length) == check and length > other.length:
                self.planned[k] = check._replace(length=rounded_length(length, self.cap))

    def retire(self, unwanted: Sequence[Check]) -> None:
        """Leave these checks out from now on."""
        self.planned = [check for check in self.planned if check not in unwanted]
        self.retired += sum(check.length for check in unwanted)

    @property
    def has_work(self) -> bool:
        """Whether any run is to be added or lengthened."""
        return not set(self.planned) <= self.findings.keys()

    def try_other_wells(self, places: Sequence[Observed]) -> Guide | str:
        """Plan the next part of the test of the other fields' wells, at the runs of both phases.

        Runs begin in every other well. One that stays there meets the grid's own state in a contest, in which
        each begins with half the lattice and the stabler one grows. Returns the phases to start again from if
        another well has won. Otherwise it returns "untested" until the test is over, and then its outcome.
        """
        rivals, contests = self.done("well"), self.done("contest")
        if not rivals:
            for place in places:
                for phase in _other_wells(place):
                    self.add(Check("well", place.phi, Mixture.pure(phase), SHORT))
            return "untested" if self.has_work else "right"
        outcome = "right"
        for place, rival in self._different_states(places):
            mixture = Mixture(SLAB, 0.5, place.phase, rival.phase)
            if not (check := next((each for each in contests if each[1:3] == (place.phi, mixture)), None)):
                self.add(Check("contest", place.phi, mixture, FIRST_LENGTH))
            elif _ends_as(contests[check], rival):
                lower, upper = (rival.phase if each is place else each.phase for each in places)
                return Guide((places[0].phi, places[1].phi), lower, upper)
            elif not _ends_as(contests[check], place):
                self.lengthen(check, min(2 * check.length, LONGEST_CONTEST))
                # Two wells that a symmetry relates never decide it, and need not.
                if abs((difference := rival.dU - place.dU).value) > 3 * difference.error:
                    outcome = "undecided"
        if self.has_work:
            return "untested"
        self.retire([*rivals, *contests])
        return outcome

    def _different_states(self, places: Sequence[Observed]) -> Iterator[tuple[Observed, Observed]]:
        """Yield each of the `places` with each state that the starts in other wells have found beside it."""
        for place in places:
            known = [place]
            for rival in self.done("well").values():
                if rival.phi == place.phi and not any(_ends_as(rival, state) for state in known):
                    known.append(rival)
                    yield place, rival

    def try_other_shapes(self, branches: Branches) -> None:
        """Plan starts from the other shapes, wherever the runs of the grid may have stayed in theirs."""
        if not branches.wells:
            return
        guide, places = guide_of(branches), set(branches.suspects)
        if branches.wells.barrier > TESTED_FROM and not (self.done("shape") or branches.own_plateau):
            places.add(nearest(branches.grid, float(np.mean(guide.phi))).phi)
        for point in (point for point in branches.grid if point.phi in places):
            is_long = point.run.is_long
            shapes = {UNIFORM, SLAB}
            if not is_long and point.phi in branches.suspects:
                shapes.add(CYLINDER if (likely := guide.likely_shape(point.phi, is_long)) == SLAB else likely)
            tried = {
                point.start,
                *(check.mixture.shape for check in self.done("shape") if check.phi == point.phi),
            }
            for mixture in (guide.mixture(point.phi, shape) for shape in sorted(shapes - tried)):
                if mixture.shape not in tried:
                    self.add(Check("shape", point.phi, mixture, SHORT))

    def seek_plateau(self, branches: Branches) -> bool:
        """Plan slabs on a lattice that is longer than the last. Return whether there is any such lattice."""
        run, earlier = branches.grid[0].run, self.done("plateau")
        lattice = next(iter(earlier.values())).run.lattice if earlier else run.lattice
        *_, width, length = sorted(lattice[run.theory.thermal :])
        length = 2 * length if earlier or run.is_long else FIRST_ASPECT * width
        if length > LARGEST_ASPECT * width:
            return False
        self.retire(list(earlier))
        guide = guide_of(branches)
        for share in SHARES:
            phi = float(f"{guide.phi[0] + share * (guide.phi[1] - guide.phi[0]):.5g}")
            self.add(Check("plateau", phi, guide.mixture(phi, SLAB), FIRST_LENGTH, with_length(run, length)))
        return True


def with_length(run: Run, length: int) -> tuple[int, ...]:
    """Return the run's lattice with its longest direction, or the last of those, as long as this and even."""
    longest = max(range(run.theory.thermal, len(run.lattice)), key=lambda mu: (run.lattice[mu], mu))
    return tuple(length + length % 2 if mu == longest else extent for mu, extent in enumerate(run.lattice))


def guide_of(branches: Branches) -> Guide:
    """Return the two phases that a line has."""
    lower, upper = branches.phases
    return Guide((lower.phi, upper.phi), lower.phase, upper.phase)


def _ends_as(point: Observed, state: Observed) -> bool:
    """Return whether the last configurations of a point could be those of this state."""
    run = point.run
    assert run.definition
    watched = [each.name for each in run.theory.observables if each.settles and each.name != run.constraint]
    return all(
        abs(point.last_means[name] - state.means[name]) < SEPARATION * state.spreads[name] for name in watched
    )


def _other_wells(place: Observed) -> list[tuple[float, ...]]:
    """Return a start for each well that the scalars which are not held may have."""
    run, definition = place.run, place.run.definition
    if not definition:
        return []
    held, choices = definition.invariants[run.constraint].scalar, []
    for k, scalar in enumerate(definition.scalars):
        is_odd = scalar.is_real and any(c and monomial[k] % 2 for monomial, c in run.action.potential.items())
        far = _beyond_the_wells(place, k)
        choices.append([place.phase[k]] if k == held else [0.0, far, -far] if is_odd else [0.0, far])
    # The grid's own well is among them, since its runs may have frozen into domains of opposite sign.
    return list(product(*choices)) if len(choices) > 1 else []


def _beyond_the_wells(place: Observed, k: int) -> float:
    """Return an amplitude of scalar k beyond its classical wells, if the other free scalars vanish."""
    run, definition = place.run, place.run.definition
    assert definition
    held, power = definition.invariants[run.constraint].scalar, 1 if definition.scalars[k].is_real else 2
    of_held = place.phase[held] ** (1 if definition.scalars[held].is_real else 2)
    potential = Polynomial([0.0])
    for monomial, factor in run.action.potential.items():
        if not any(n for j, n in enumerate(monomial) if j not in (k, held)):
            potential += factor * of_held ** monomial[held] * Polynomial.basis(power * monomial[k])
    farthest = np.abs(potential.trim().deriv().roots().real).max(initial=0.0)
    # Fluctuations add to the square, and a gauge field can make a well that the classical potential lacks.
    return round(sqrt((1.1 * farthest) ** 2 + 1.5), 1)
