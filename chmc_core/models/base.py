"""What the sampler asks of a model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from chmc_core.lattice.noise import Noise
from chmc_core.lattice.team import Team
from chmc_core.models.sector import LinkSector, Sector

Observables = dict[str, float | np.ndarray]

# Below this coupling the heatbath's proposal is too often refused to beat HMC.
WEAKEST_HEATBATH_COUPLING = 0.3


class Model(ABC):
    team: Team
    links: LinkSector  # those that no constraint acts on
    higgs: Sector  # the fields that a constraint may act on

    @abstractmethod
    def start(self, ordered: bool, noise: Noise) -> None:
        """Set the first configuration. An ordered one is uniform, at a point where no ∇G vanishes."""

    @abstractmethod
    def kick_higgs(self, step: float) -> float:
        """Apply the force to the momenta of `higgs`. Returns the terms of the action that contain it."""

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
    def local_sectors(self) -> list[Sector]:
        """The sectors that `sweep` updates faster than HMC: none, `links`, or `links` and `higgs`."""

    @abstractmethod
    def sweep(self, noise: Noise, heat: bool, with_higgs: bool) -> None:
        """Update each link, and `higgs` if asked, by heatbath or else by overrelaxation."""

    def sweep_pairs(self, noise: Noise, square: bool) -> None:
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
