"""Fields of one kind with their momenta, and their free motion."""

import numpy as np

from chmc_core.lattice.compiler import kernel
from chmc_core.lattice.dice import Cup
from chmc_core.lattice.field import Field
from chmc_core.lattice.groups import exponential, renormalised
from chmc_core.lattice.lanes import dot, lane_sum, madd, real
from chmc_core.lattice.noise import Noise
from chmc_core.lattice.team import Team


@kernel
def _inner(first: int, last: int, per_site: int, a: Field, b: Field) -> float:
    total = real(a, 0.0)
    for i in range(first * per_site, last * per_site):
        total += dot(a[i], b[i])
    return lane_sum(total)


@kernel
def _add(first: int, last: int, per_site: int, target: Field, factor: float, source: Field) -> None:
    for i in range(first * per_site, last * per_site):
        target[i] = madd(factor, source[i], target[i])


@kernel
def _copy(first: int, last: int, per_site: int, target: Field, source: Field) -> None:
    for i in range(first * per_site, last * per_site):
        target[i] = source[i]


@kernel
def _rotate(first: int, last: int, per_site: int, links: Field, step: float, momenta: Field) -> None:
    for i in range(first * per_site, last * per_site):
        links[i] = exponential(step * momenta[i]) * links[i]


@kernel
def _renormalise(first: int, last: int, per_site: int, target: Field, links: Field) -> None:
    for i in range(first * per_site, last * per_site):
        target[i] = links[i] = renormalised(links[i])


class Sector:
    """A field in flat space. Its kinetic energy is ½ p², and it moves by `speed` · p per unit time."""

    def __init__(self, team: Team, per_site: int, components: int, dimension: int, speed: float) -> None:
        self.team, self.per_site, self.speed = team, per_site, speed
        self.field = team.geometry.field(per_site, components)
        self.momenta = team.geometry.field(per_site, dimension)
        self.saved = self.field.blank()
        # Parts of momenta[site, index on the site, component] that no degree of freedom belongs to.
        self.absent: list[tuple] = []

    def inner(self, a: Field, b: Field) -> float:
        return self.team.run(_inner, self.per_site, a, b)

    def push(self, factor: float, direction: Field) -> None:
        self.team.run(_add, self.per_site, self.momenta, factor, direction)

    def kinetic_energy(self) -> float:
        return 0.5 * self.inner(self.momenta, self.momenta)

    def draw_momenta(self, noise: Noise) -> None:
        noise.gaussian(self.momenta)
        for part in self.absent:
            self.by_site(self.momenta)[part] = 0.0

    def drift(self, step: float) -> None:
        self.team.run(_add, self.per_site, self.field, self.speed * step, self.momenta)

    def save(self) -> None:
        self.team.run(_copy, self.per_site, self.saved, self.field)

    def restore(self) -> None:
        """Go back to the saved field. This uses it up."""
        self.field.swap(self.saved)

    def by_site(self, field: Field) -> np.ndarray:
        return field.array.reshape(-1, self.per_site, *field.array.shape[1:])


class LinkSector(Sector):
    """Group elements, on the unit circle or the unit 3-sphere."""

    def __init__(self, team: Team, per_site: int, components: int, speed: float) -> None:
        super().__init__(team, per_site, components, components - 1, speed)
        self.field.array[:, 0] = 1.0

    def drift(self, step: float) -> None:
        self.team.run(_rotate, self.per_site, self.field, self.speed * step, self.momenta)

    def save(self) -> None:
        # Once a trajectory is often enough to keep rounding errors from adding up.
        self.team.run(_renormalise, self.per_site, self.saved, self.field)

    def cup(self) -> Cup:
        """The momenta are free between trajectories, so they hold the Gaussian numbers."""
        geometry = self.team.geometry
        return Cup(self.momenta, geometry.field(self.per_site, 1), geometry.lanes_touch)

    def randomise(self, noise: Noise) -> None:
        """Draw every link from the Haar measure."""
        noise.gaussian(self.field)
        for part in self.absent:
            self.by_site(self.field)[:, :, 1:][part] = 0.0
        self.field.array /= np.linalg.norm(self.field.array, axis=1, keepdims=True)
