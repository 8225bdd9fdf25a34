"""The interface that every model offers to the sampler."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from chmc_core.lattice.random_fields import RandomFields
from chmc_core.models.fields import DynamicalField, LinkField
from chmc_core.simd.team import Team

Observables = dict[str, float | np.ndarray]

# Below this coupling the heatbath's proposal is too often refused to beat HMC.
WEAKEST_HEATBATH_COUPLING = 0.3


class Model(ABC):
    """A lattice theory: its fields, action, forces, local updates and observables.

    The fields are split into `links`, on which no constraint acts, and `constrained_field`, which is the
    scalar or the links of the Polyakov lines. A *kick* adds the force times a step size to the momenta, and a
    *drift* moves the fields along their momenta.
    """

    team: Team
    has_links = True  # False in a theory without a gauge field, which then lacks `links`
    links: LinkField  # those that no constraint acts on
    constrained_field: DynamicalField  # the fields that a constraint may act on

    @property
    def fields(self) -> dict[str, DynamicalField]:
        """All fields of the model, by name."""
        links = [self.links] if self.has_links else []
        return {each.name: each for each in (*links, self.constrained_field)}

    @abstractmethod
    def start(self, ordered: bool, rng: RandomFields) -> None:
        """Set the first configuration: random, or if `ordered` uniform, at a point where no ∇G vanishes."""

    @abstractmethod
    def kick_constrained(self, step: float) -> float:
        """Add `step` times the force to the momenta of `constrained_field`.

        Returns the part of the action that depends on that field.
        """

    @abstractmethod
    def kick_all(self, step: float, drift: float) -> float:
        """Add `step` times the force to all momenta, then move `links` for the time `drift`.

        Returns the action before the move, without its constant. One call does both so that a model may do
        them in one pass over the memory.
        """

    def kick_midway(self, step: float, drift: float) -> None:
        """Do the same as `kick_all` inside a trajectory, where the action need not be computed."""
        self.kick_all(step, drift)

    @property
    @abstractmethod
    def swept_fields(self) -> list[DynamicalField]:
        """The fields that `sweep` updates faster than HMC: none, `links`, or all."""

    @abstractmethod
    def sweep(self, rng: RandomFields, is_heatbath: bool, with_constrained: bool) -> float | None:
        """Update each link by heatbath, or by overrelaxation if `is_heatbath` is false.

        With `with_constrained`, `constrained_field` is updated too. A model with scalars returns the lowest
        share of accepted proposals among them.
        """

    def sweep_pairs(self, rng: RandomFields, square: bool) -> None:
        """Overrelax the Polyakov lines in pairs, at a fixed sum of their real traces.

        With `square`, the sum of the squares of the traces is fixed instead.
        """
        raise NotImplementedError

    def flip_centre(self, mu: int) -> None:
        """Change the sign of the Polyakov loops of direction `mu`. This is not a valid Monte Carlo update."""
        raise NotImplementedError

    @abstractmethod
    def measure(self) -> Observables:
        """Return the observables of the present configuration, averaged over the lattice, by name."""

    def measure_operators(self, smearing: Sequence[int] = ()) -> Observables:
        """Return the operators for correlators on each time slice, by name. Call `measure` first.

        `smearing` lists the numbers of smearing steps after which the operators are measured as well.
        """
        return {}
