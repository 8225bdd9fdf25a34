"""The fields of a model together with their conjugate momenta, and their motion in the absence of forces."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from chmc_core.lattice import su3
from chmc_core.lattice.any_group import exponential, renormalised
from chmc_core.lattice.gauge_group import SU3, GaugeGroup
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.lattice.sweep_randoms import SweepRandomSource
from chmc_core.simd.compiler import kernel
from chmc_core.simd.field import Field
from chmc_core.simd.lanes import dot, lane_sum, madd, real
from chmc_core.simd.team import Team, shared

# The paper's momenta are π_a σ_a / 2 with energy ½ π_a², so a link turns at half their size.
PAPER_SPEED = 0.5


@shared
def inner_product(first: int, last: int, per_site: int, a: Field, b: Field) -> float:
    """Return the Euclidean product of two fields that have `per_site` entries on each site."""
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


class DynamicalField:
    """A field with values in flat space, with its momenta and a saved copy for rejected trajectories.

    Its kinetic energy is ½ p², and it moves by `speed` · p per unit of molecular-dynamics time.
    """

    def __init__(
        self, name: str, team: Team, per_site: int, components: int, dimension: int, speed: float
    ) -> None:
        """Allocate `per_site` entries on each site, of `components` real numbers and `dimension` momenta."""
        self.name, self.team, self.per_site, self.speed = name, team, per_site, speed
        self.field = team.geometry.field(per_site, components)
        self.momenta = team.geometry.field(per_site, dimension)
        self.saved = self.field.blank()
        # Parts of momenta[site, index on the site, component] that no degree of freedom belongs to.
        self.absent: list[tuple] = []

    def inner(self, a: Field, b: Field) -> float:
        """Return the Euclidean inner product of two fields with as many entries on a site as this one."""
        return inner_product(self.team, self.per_site, a, b)

    def momentum_along(self, direction: Field) -> Callable[[], float]:
        """Return a function that computes the inner product of `direction` and the momenta when called."""
        return self.team.bind(inner_product.kernel, self.per_site, direction, self.momenta)

    def push(self, factor: float, direction: Field) -> None:
        """Add `factor` times `direction` to the momenta."""
        self.team.run(_add, self.per_site, self.momenta, factor, direction)

    def kinetic_energy(self) -> float:
        """Return ½ p², summed over the lattice."""
        return 0.5 * self._squared_momentum()

    @cached_property
    def _squared_momentum(self) -> Callable[[], float]:
        return self.momentum_along(self.momenta)

    def draw_momenta(self, rng: RandomFields) -> None:
        """Draw new Gaussian momenta of unit variance. The components listed in `absent` are set to zero."""
        rng.gaussian(self.momenta)
        for part in self.absent:
            self.by_site(self.momenta)[part] = 0.0

    def drift(self, step: float) -> None:
        """Move the field along its momenta for the molecular-dynamics time `step`."""
        self.team.run(_add, self.per_site, self.field, self.speed * step, self.momenta)

    def save(self) -> None:
        """Keep a copy of the field, to which `restore` can return."""
        self._copy()

    @cached_property
    def _copy(self) -> Callable[[], None]:
        return self.team.bind(_copy, self.per_site, self.saved, self.field)

    def restore(self) -> None:
        """Go back to the field that `save` kept. This works only once after each `save`."""
        self.field.swap(self.saved)

    def by_site(self, field: Field) -> np.ndarray:
        """Return a view of the field's array with the axes [site, index on the site, component, lane]."""
        return field.array.reshape(-1, self.per_site, *field.array.shape[1:])


class LinkField(DynamicalField):
    """The gauge links in U(1), SU(2) or SU(3), with momenta in the algebra. They start as unit links."""

    def __init__(self, name: str, team: Team, per_site: int, group: GaugeGroup, speed: float) -> None:
        super().__init__(name, team, per_site, group.components, group.generators, speed)
        self.group = group
        self.field.array[:] = group.identity[:, None]

    def drift(self, step: float) -> None:
        self.team.run(_rotate, self.per_site, self.field, self.speed * step, self.momenta)

    def save(self) -> None:
        # Once a trajectory is often enough to keep rounding errors from adding up.
        self.team.run(_renormalise, self.per_site, self.saved, self.field)
        self.field.swap(self.saved)

    def sweep_random_source(self) -> SweepRandomSource:
        """Return the source of the random numbers that a sweep of these links needs."""
        geometry, count = self.team.geometry, self.group.subgroups * self.per_site
        # The momenta are unused between trajectories, so they hold the Gaussian numbers if those fit.
        gaussian = self.momenta if self.group.subgroups == 1 else geometry.field(count, 3)
        return SweepRandomSource(
            gaussian, geometry.field(count, 1), self.group.is_abelian, geometry.lanes_touch
        )

    def set_lines(self, angle: np.ndarray, centre: np.ndarray | float = 0.0) -> None:
        """Set each site's links to equal factors whose product is the Polyakov line exp(i angle σ₃).

        `angle` has one value for each site of the base lattice. In SU(3), σ₃ is diag(1, −1, 0), and the line
        is also multiplied by exp(i centre diag(1, 1, −2)).
        """
        if self.group == SU3:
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

    def randomise(self, rng: RandomFields) -> None:
        """Draw every link from the Haar measure."""
        rng.gaussian(self.field)
        if self.group == SU3:
            self.field.array[:] = su3.haar(self.field.array.swapaxes(1, 2)).swapaxes(1, 2)
            return
        for part in self.absent:
            self.by_site(self.field)[:, :, 1:][part] = 0.0
        self.field.array /= np.linalg.norm(self.field.array, axis=1, keepdims=True)
