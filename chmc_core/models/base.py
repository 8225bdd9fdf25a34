"""What the sampler asks of a model."""

from abc import ABC, abstractmethod

import numpy as np

from chmc_core.lattice.noise import Noise
from chmc_core.lattice.team import Team
from chmc_core.models.sector import LinkSector, Sector

Observables = dict[str, float | np.ndarray]

# Below this coupling the heatbath's proposal is too often refused to beat HMC.
WEAKEST_HEATBATH_COUPLING = 0.3


class Model(ABC):
    team: Team
    links: LinkSector  # the four-dimensional links
    higgs: Sector  # the fields that a constraint may act on
    # Defaults, chosen for the smallest error of U′ at a given core time.
    trajectory_length: float
    overrelaxation: int

    @abstractmethod
    def start(self, ordered: bool, noise: Noise) -> None:
        """Set the first configuration. An ordered one is uniform, at a point where no ∇G vanishes."""

    @abstractmethod
    def kick(self, step: float, with_links: bool) -> float:
        """Apply the force to the momenta of `higgs`, and of `links` if asked.

        Returns the action, short of terms that do not contain those fields.
        """

    @property
    @abstractmethod
    def local_sectors(self) -> list[Sector]:
        """The sectors that `sweep` updates faster than HMC: none, `links`, or `links` and `higgs`."""

    @abstractmethod
    def sweep(self, noise: Noise | None, with_higgs: bool) -> None:
        """Update each link, and `higgs` if asked, by heatbath; by overrelaxation if there is no noise."""

    @abstractmethod
    def measure(self) -> Observables:
        """Averages over the lattice."""

    def measure_operators(self) -> Observables:
        """Time slices for correlators."""
        return {}
