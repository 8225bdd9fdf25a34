"""SU(2) and SU(3) at finite temperature: S = β Σ (1 − Re tr U_p / N) on N_t × L³.

The layout is that of the five-dimensional torus, with space as the base lattice and time as the compact
direction.
"""

from collections.abc import Mapping

import numpy as np

from chmc_core.lattice.gauge_group import SU2, SU3, GaugeGroup
from chmc_core.lattice.geometry import Geometry
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.lattice.schedule import first_uses
from chmc_core.models.base import WEAKEST_HEATBATH_COUPLING, Model, Observables
from chmc_core.models.fields import PAPER_SPEED, DynamicalField, LinkField
from chmc_core.models.thermal_kernels import (
    TIME,
    Links,
    Momenta,
    kick_all,
    kick_time,
    measure,
    sweep,
    sweep_pairs,
    twist,
)
from chmc_core.simd.compiler import typed
from chmc_core.simd.seams import DOWN
from chmc_core.simd.team import Team


def _at_each_time(sites: np.ndarray, nt: int) -> np.ndarray:
    """Convert a table that maps sites to sites into one that maps points (site, time) to points.

    Negative entries stay negative.
    """
    return (nt * sites[:, None] + np.arange(nt)[:, None]).reshape(nt * len(sites), -1).astype(np.int32)


def _neighbours_of_points(geometry: Geometry) -> np.ndarray:
    neighbours, points = (
        _at_each_time(geometry.neighbours, geometry.depth),
        np.arange(geometry.sites * geometry.depth),
    )
    for column, step in (TIME, -1), (DOWN + TIME, 1):
        neighbours[:, column] = np.roll(points.reshape(geometry.sites, -1), step, axis=1).ravel()
    neighbours[:, -1] = np.repeat(geometry.neighbours[:, -1], geometry.depth)
    return neighbours


class Thermal(Model):
    """The base of the pure gauge theories at finite temperature, with the coupling `beta`.

    `links` are the spatial links, and `constrained_field` the temporal ones, whose products are the Polyakov
    lines. `link_mass` is the mass of the momenta of the spatial links.
    """

    constrained_field: LinkField  # the links in time
    group: GaugeGroup
    colours_in_dot: int  # `dot` is Re tr a b† / N times this

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        self.team, self.nt, self.beta = team, team.geometry.depth, float(couplings["beta"])
        self.links = LinkField(
            "spatial_links", team, 3 * self.nt, self.group, PAPER_SPEED * (link_mass or 1.0) ** -0.5
        )
        self.constrained_field = LinkField("temporal_links", team, self.nt, self.group, PAPER_SPEED)
        layout = (
            self.links.field,
            self.constrained_field.field,
            _neighbours_of_points(team.geometry),
            self.nt,
            self.beta / self.colours_in_dot,
        )
        # For kernels that touch the neighbours ahead of a site, and for those that read all.
        self._ahead, self._links = (
            typed(Links(*layout, _at_each_time(first_uses(team.geometry, backward), self.nt)))
            for backward in (False, True)
        )
        self._momenta = typed(Momenta(self.links.momenta, self.constrained_field.momenta))
        self._pair_noise = team.geometry.field(self.nt, self.group.subgroups)
        self._randoms = self.links.sweep_random_source(), self.constrained_field.sweep_random_source()

    def start(self, ordered: bool, rng: RandomFields) -> None:
        if ordered:
            self.constrained_field.set_lines(np.full(self.team.geometry.extents, np.pi / 3))
        else:
            self.links.randomise(rng)
            self.constrained_field.randomise(rng)

    def kick_constrained(self, step: float) -> float:
        return self.team.run(
            kick_time, self._links, self.constrained_field.momenta, step * self.constrained_field.speed
        )

    def kick_all(self, step: float, drift: float) -> float:
        steps = step * self.links.speed, step * self.constrained_field.speed
        action = -self.beta * self.team.sweep(kick_all, self._ahead, self._momenta, steps)
        if drift:
            self.links.drift(drift)
        return action

    @property
    def swept_fields(self) -> list[DynamicalField]:
        return (
            [self.links, self.constrained_field]
            if self.beta >= WEAKEST_HEATBATH_COUPLING * self.colours_in_dot
            else []
        )

    def sweep(self, rng: RandomFields, is_heatbath: bool, with_constrained: bool) -> None:
        randoms = (
            self._randoms[0].draw(rng, is_heatbath),
            self._randoms[1].draw(rng, is_heatbath and with_constrained),
        )
        self.team.sweep(sweep, self._links, TIME + with_constrained, *randoms)

    def sweep_pairs(self, rng: RandomFields, square: bool) -> None:
        rng.gaussian(self._pair_noise)
        self.team.sweep(sweep_pairs, self._links, square, self._pair_noise)

    def _means(self) -> tuple[Observables, float, float]:
        """Return the observables that both groups record, then the means of Im ℓ and of |ℓ|²."""
        sums = self.team.run(measure, self._links)
        spatial, temporal, line, imaginary, square = (total / self.team.geometry.volume for total in sums)
        spatial, temporal = (total / (3 * self.nt * self.colours_in_dot) for total in (spatial, temporal))
        plaquettes = {"plaquette_spatial": spatial, "plaquette_temporal": temporal}
        return {"plaquette": (spatial + temporal) / 2, **plaquettes, "polyakov": line}, imaginary, square


class Su3(Thermal):
    """SU(3) gauge theory at finite temperature."""

    group, colours_in_dot = SU3, 3

    def measure(self) -> Observables:
        means, imaginary, _ = self._means()
        return means | {"polyakov_im": imaginary}


class Su2(Thermal):
    """SU(2) gauge theory at finite temperature."""

    group, colours_in_dot = SU2, 1
    orbifold = False

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        super().__init__(team, couplings, link_mass)
        self._twist_noise = team.geometry.field(1, 3), team.geometry.field(1, 2)

    def twist_lines(self, rng: RandomFields) -> None:
        """Offer each Polyakov line a Metropolis update that changes only the sign of its trace."""
        for field in self._twist_noise:
            rng.gaussian(field)
        self.team.sweep(twist, self._links, self.team.geometry.lanes_touch, *self._twist_noise)

    def measure(self) -> Observables:
        means, _, square = self._means()
        return means | {"polyakov2": square}
