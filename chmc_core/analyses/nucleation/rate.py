"""The rate at one coupling: the density on the surface, the flux through it, and the share that gets through.

    Γ Ω = [P(Φ) / ∫ P over the metastable phase] × √(D/2π)/Ω × κ

D = |∇G|² for G = ΩΦ and momenta of unit mass. It is the same all over the surface.
"""

from collections.abc import Sequence
from functools import cached_property
from math import log, pi

import numpy as np

from chmc_core.analyses.nucleation.barrier import Barrier
from chmc_core.analyses.nucleation.runs import FEWEST_TRANSITIONS, Sampled, ShotRecords
from chmc_core.analyses.potential.slope import is_usable
from chmc_core.campaign.refine import Rate
from chmc_core.statistics.measurement import Measurement

USUAL_TRANSMISSION = 0.15  # until shots have measured it
LARGEST_BUBBLE = 0.6  # as a share of the volume


def count_points(rate: Rate) -> int:
    """Return how many points a rate has."""
    return len(rate.lengths) + len(rate.checks) + (rate.surface is not None) + (rate.stable_length > 0)


class Measured:
    """What the runs of one rate say. They are given in the order of `RatePoints`."""

    def __init__(self, rate: Rate, sampled: Sequence[Sampled], share: float) -> None:
        """`share` is where the surface is to lie, if no shots have been made yet."""
        self.rate, self.share, self.run = rate, share, sampled[0].run
        self.grid = list(sampled[: len(rate.lengths)])
        self.checks = list(sampled[len(self.grid) :][: len(rate.checks)])
        self.on_surface = next((each for each in sampled if each.shots), None)
        self.stable = next((each for each in sampled if not each.observed), None)
        self.usable = [each for each in self.grid if each.observed and is_usable(each.observed.dU)]

    @cached_property
    def barrier(self) -> Barrier:
        """U on the grid, which must have three usable points."""
        grid, checks = (
            [each.observed for each in part if each.observed] for part in (self.grid, self.checks)
        )
        return Barrier(grid, checks, self.rate.rises)

    @property
    def shots(self) -> ShotRecords | None:
        """The shots, once there are any."""
        return self.on_surface.shots if self.on_surface else None

    def fault_of_grid(self) -> str:
        """Return why U gives no rate, or else an empty text."""
        return "too few of the chains move" if len(self.usable) < 3 else self.barrier.fault(self.share)

    def fault(self) -> str:
        """Return why there is no rate, or else an empty text."""
        if (of_grid := self.fault_of_grid()) or not self.shots:
            return of_grid or "no shots were made"
        # U alone cannot tell the stable well from the other, on a grid that holds only one of them.
        if not self.rate.guide and self.shots.share_inside() > LARGEST_BUBBLE:
            return "the grid seems to hold the stable well, so extend it over the metastable one"
        if not self.shots.is_decided:
            return "too many shots reach neither phase, so try another damping"
        if self.shots.transitions < FEWEST_TRANSITIONS:
            cure = "make more" if self.shots.bubble_fits() else "use a smaller lattice, or constrain a square"
            return f"only {self.shots.transitions} shots lead from one phase to the other, so {cure}"
        return ""

    @property
    def surface(self) -> float:
        """The Φ of the shots, or where they are to be."""
        return self.rate.surface.phi if self.rate.surface else self.barrier.place(self.share)

    @cached_property
    def log_density(self) -> Measurement:
        """The static factor."""
        return self.barrier.log_density(self.surface)

    @cached_property
    def log_rate(self) -> Measurement:
        """ln Γ for one site. Until the shots establish κ, a usual value stands in for that."""
        definition, volume = self.run.definition, self.run.volume
        assert definition
        held = definition.invariants[self.run.constraint]
        norm = (
            volume
            * (4 * self.surface if held.power == 2 else 1.0)
            / (2 * definition.scalars[held.scalar].weight)
        )
        log_flux = log(norm / (2 * pi)) / 2 - 2 * log(volume)
        log_transmission = self.shots.log_transmission() if self.shots else Measurement.missing()
        is_known = np.isfinite(log_transmission.value)
        return self.log_density + log_flux + (log_transmission if is_known else log(USUAL_TRANSMISSION))

    @property
    def has_stable_phase(self) -> bool:
        """Whether the free run has been made, and lies beyond the barrier."""
        definition = self.run.definition
        if not (self.stable and self.rate.surface and definition):
            return False
        mean = self.stable.terms.value[
            definition.monomials.index(definition.invariants[self.run.constraint].monomial)
        ]
        metastable, stable = self.rate.surface.ends
        return bool((mean - stable) * (stable - metastable) > 0)

    def _terms_at(self, phi: np.ndarray, weights: np.ndarray) -> Measurement:
        """Return the weighted mean of the potential's terms over these Φ, interpolated between the runs."""
        points = sorted([*self.usable, *filter(None, [self.on_surface])], key=lambda each: each.run.target)
        nodes = [each.run.target[0] for each in points]
        of_points = np.array([np.interp(phi, nodes, unit) @ weights for unit in np.eye(len(nodes))])
        return of_points @ Measurement.stack([each.terms for each in points])

    @cached_property
    def metastable_terms(self) -> Measurement:
        """The mean of each term of the potential in the metastable phase."""
        return self._terms_at(self.barrier.phi, self.barrier.metastable_weights()[0])

    @cached_property
    def bubble_terms(self) -> Measurement:
        """What the critical bubble adds to the sum of each term over the lattice."""
        return self.run.volume * (
            self._terms_at(np.array([self.surface]), np.ones(1)) - self.metastable_terms
        )
