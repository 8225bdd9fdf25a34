"""Fields of one kind with their momenta, and their free motion."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from chmc_core.lattice import su3
from chmc_core.lattice.any_group import exponential, renormalised
from chmc_core.lattice.compiler import kernel
from chmc_core.lattice.dice import Cup
from chmc_core.lattice.field import Field
from chmc_core.lattice.lanes import MATRIX, dot, lane_sum, madd, real
from chmc_core.lattice.noise import Noise
from chmc_core.lattice.team import Team

# The paper's momenta are π_a σ_a / 2 with energy ½ π_a², so a link turns at half their size.
PAPER_SPEED = 0.5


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
        target[i] = renormalised(links[i])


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

    def momentum_along(self, direction: Field) -> Callable[[], float]:
        """A function that gives their inner product as it is then."""
        return self.team.bind(_inner, self.per_site, direction, self.momenta)

    def push(self, factor: float, direction: Field) -> None:
        self.team.run(_add, self.per_site, self.momenta, factor, direction)

    def kinetic_energy(self) -> float:
        return 0.5 * self._squared_momentum()

    @cached_property
    def _squared_momentum(self) -> Callable[[], float]:
        return self.momentum_along(self.momenta)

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
    """Group elements, on the unit circle, on the unit 3-sphere or in SU(3)."""

    def __init__(self, team: Team, per_site: int, components: int, speed: float) -> None:
        self.su3 = components == MATRIX
        super().__init__(team, per_site, components, 8 if self.su3 else components - 1, speed)
        self.field.array[:] = (su3.IDENTITY if self.su3 else np.eye(components)[0])[:, None]

    def drift(self, step: float) -> None:
        self.team.run(_rotate, self.per_site, self.field, self.speed * step, self.momenta)

    def save(self) -> None:
        # Once a trajectory is often enough to keep rounding errors from adding up.
        self.team.run(_renormalise, self.per_site, self.saved, self.field)
        self.field.swap(self.saved)

    def cup(self) -> Cup:
        """The momenta are free between trajectories, so they hold the Gaussian numbers."""
        geometry = self.team.geometry
        if self.su3:  # three subgroups take more than they hold
            count = 3 * self.per_site
            return Cup(geometry.field(count, 3), geometry.field(count, 1), geometry.lanes_touch)
        return Cup(self.momenta, geometry.field(self.per_site, 1), geometry.lanes_touch)

    def set_lines(self, angle: np.ndarray, centre: np.ndarray | float = 0.0) -> None:
        """Share the line exp(i angle σ₃), in SU(3) times exp(i centre), among the links of each site."""
        if self.su3:
            phases = np.multiply.outer(angle, [1, -1, 0]) + np.multiply.outer(centre, [1, 1, -2])
            link = (
                (np.exp(1j * phases / self.per_site)[..., None] * np.eye(3))
                .reshape(*angle.shape, 9)
                .view(float)
            )
        else:
            link = np.stack(
                [np.cos(angle / self.per_site), 0 * angle, 0 * angle, np.sin(angle / self.per_site)], axis=-1
            )
        self.team.geometry.write(self.field, np.repeat(link[..., None, :], self.per_site, axis=-2))

    def randomise(self, noise: Noise) -> None:
        """Draw every link from the Haar measure."""
        noise.gaussian(self.field)
        if self.su3:
            self.field.array[:] = su3.haar(self.field.array.swapaxes(1, 2)).swapaxes(1, 2)
            return
        for part in self.absent:
            self.by_site(self.field)[:, :, 1:][part] = 0.0
        self.field.array /= np.linalg.norm(self.field.array, axis=1, keepdims=True)
