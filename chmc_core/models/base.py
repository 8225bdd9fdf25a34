"""What the sampler asks of a model."""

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
    team: Team
    links: LinkField  # those that no constraint acts on
    constrained_field: DynamicalField  # the fields that a constraint may act on

    @property
    def fields(self) -> dict[str, DynamicalField]:
        """All fields of the model, by name."""
        return {each.name: each for each in (self.links, self.constrained_field)}

    @abstractmethod
    def start(self, ordered: bool, rng: RandomFields) -> None:
        """Set the first configuration. An ordered one is uniform, at a point where no ∇G vanishes."""

    @abstractmethod
    def kick_constrained(self, step: float) -> float:
        """Apply the force to the momenta of `constrained_field`. Returns its part of the action."""

    @abstractmethod
    def kick_all(self, step: float, drift: float) -> float:
        """Apply the force to all momenta, then move `links` for the time `drift`.

        Returns the action before the move, without its constant. One call does both so that a model
        may do them in one pass over the memory.
        """

    def kick_midway(self, step: float, drift: float) -> None:
        """`kick_all` between the ends of a trajectory, where a model may spare the action."""
        self.kick_all(step, drift)

    @property
    @abstractmethod
    def swept_fields(self) -> list[DynamicalField]:
        """The fields that `sweep` updates faster than HMC: none, `links`, or all."""

    @abstractmethod
    def sweep(self, rng: RandomFields, is_heatbath: bool, with_constrained: bool) -> None:
        """Update each link, and `constrained_field` if asked, by heatbath or else by overrelaxation."""

    def sweep_pairs(self, rng: RandomFields, square: bool) -> None:
        """Overrelax the lines at a fixed sum of their real traces, or of the squares of those."""
        raise NotImplementedError

    def flip_centre(self, mu: int) -> None:
        """Change the sign of the Polyakov loops of one direction. It is no Monte Carlo update."""
        raise NotImplementedError

    @abstractmethod
    def measure(self) -> Observables:
        """Averages over the lattice."""

    def measure_operators(self, smearing: Sequence[int] = ()) -> Observables:
        """Time slices for correlators, after `measure`; also after so many smearing steps."""
        return {}
