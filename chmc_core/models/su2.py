"""SU(2) in five dimensions, on the torus (§4, eq:toraction) and the orbifold (§5, aq:orbiaction)."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from chmc_core.lattice.gauge_group import SU2
from chmc_core.lattice.geometry import SEAMS
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.lattice.schedule import first_uses, last_uses, sites_to_fetch
from chmc_core.lattice.staples import plaquettes
from chmc_core.models.base import WEAKEST_HEATBATH_COUPLING, Model, Observables
from chmc_core.models.fields import PAPER_SPEED, DynamicalField, LinkField
from chmc_core.models.holonomy import Holonomies
from chmc_core.models.su2_force import kick_all, kick_fifth, kick_midway
from chmc_core.models.su2_links import (
    Betas,
    Links,
    Momenta,
    fetch_links,
    half_trace,
    line_product,
    next_slice,
    on_boundary,
)
from chmc_core.models.su2_operators import Operators
from chmc_core.models.su2_sweeps import sweep_fifth, sweep_links, sweep_pairs, sweep_twists
from chmc_core.simd.compiler import kernel, typed
from chmc_core.simd.lanes import dot, lane_sum, real
from chmc_core.simd.seams import ahead
from chmc_core.simd.team import Team


@kernel
def _measure(first: int, last: int, links: Links) -> tuple[float, float, float, float, float]:
    u4, u5, neighbours, n5, slices, prefetches = links
    bulk = boundary = fifth = polyakov = polyakov2 = real(u5, 0.0)
    for x in range(first, last):
        next_sites = sites_to_fetch(prefetches, x)
        for s in range(slices):
            total = plaquettes(u4, neighbours, x, 4 * slices, 4 * s)
            if on_boundary(s, n5, slices):
                boundary += total
            else:
                bulk += total
            for mu in range(4):
                fetch_links(u4, u5, next_sites, s, mu, n5, slices)
                if s < n5:
                    beside = ahead(u5[neighbours[x, mu] * n5 + s], neighbours[x, SEAMS], mu)
                    above = u4[(x * slices + next_slice(s, slices)) * 4 + mu]
                    fifth += dot(u4[(x * slices + s) * 4 + mu] * beside, u5[x * n5 + s] * above)
        p = half_trace(line_product(u5, x, n5), slices > n5)
        polyakov += p
        polyakov2 += p * p
    return lane_sum(bulk), lane_sum(boundary), lane_sum(fifth), lane_sum(polyakov), lane_sum(polyakov2)


class FiveDimensional(Model):
    """The base of the five-dimensional SU(2) gauge theories, with the couplings `beta4` and `beta5`.

    `links` are the links within the four-dimensional slices, and `constrained_field` those of the fifth
    direction, whose products are the Polyakov lines. `link_mass` is the mass of the momenta of `links`.
    """

    constrained_field: LinkField
    orbifold: bool

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        self.team, self.n5 = team, team.geometry.depth
        n5, orbifold = self.n5, self.orbifold
        geometry, slices = team.geometry, n5 + orbifold
        self.betas = typed(Betas(float(couplings["beta4"]), float(couplings["beta5"])))
        self.links = LinkField("links", team, 4 * slices, SU2, speed=PAPER_SPEED * (link_mass or 1.0) ** -0.5)
        self.constrained_field = LinkField("links5", team, n5, SU2, speed=PAPER_SPEED)
        if orbifold:
            self.links.absent = [np.s_[:, :4, :2], np.s_[:, -4:, :2]]
        # For kernels that touch the neighbours ahead of a site, and for those that read all.
        layout = self.links.field, self.constrained_field.field, geometry.neighbours, n5, slices
        self._read_ahead = typed(Links(*layout, first_uses(geometry, backward=False)))
        self._read_around = typed(Links(*layout, first_uses(geometry, backward=True)))
        self._momenta = typed(
            Momenta(self.links.momenta, self.constrained_field.momenta, last_uses(geometry))
        )
        self._randoms4, self._randoms5 = (
            self.links.sweep_random_source(),
            self.constrained_field.sweep_random_source(),
        )
        self._pair_noise = geometry.field(n5, 1)
        self._twist_noise = team.geometry.field(1, 3), team.geometry.field(1, 2)

    def start(self, ordered: bool, rng: RandomFields) -> None:
        if ordered:
            angle = np.arccos(0.5) / self.n5 / (2 if self.orbifold else 1)  # p = ½
            self.constrained_field.field.array[:, :2] = [[np.cos(angle)], [np.sin(angle)]]
        else:
            self.links.randomise(rng)
            self.constrained_field.randomise(rng)

    def kick_constrained(self, step: float) -> float:
        u5 = self.constrained_field
        return self.team.sweep(kick_fifth, self._read_ahead, u5.momenta, self.betas.beta5, step * u5.speed)

    def kick_all(self, step: float, drift: float) -> float:
        return self._kick(kick_all, step, drift)

    def kick_midway(self, step: float, drift: float) -> None:
        self._kick(kick_midway, step, drift)

    def _kick(self, kernel: Any, step: float, drift: float) -> Any:
        steps = step * self.links.speed, step * self.constrained_field.speed, drift * self.links.speed
        return self.team.sweep(kernel, self._read_ahead, self._momenta, self.betas, steps)

    @property
    def swept_fields(self) -> list[DynamicalField]:
        if self.betas.beta5 >= WEAKEST_HEATBATH_COUPLING:
            return [self.links, self.constrained_field]
        return [self.links] if self.betas.beta4 >= WEAKEST_HEATBATH_COUPLING else []

    def sweep(self, rng: RandomFields, is_heatbath: bool, with_constrained: bool) -> None:
        self.team.sweep(sweep_links, self._read_around, self.betas, self._randoms4.draw(rng, is_heatbath))
        if with_constrained:
            self.team.sweep(
                sweep_fifth, self._read_around, self.betas.beta5, self._randoms5.draw(rng, is_heatbath)
            )

    def sweep_pairs(self, rng: RandomFields, square: bool) -> None:
        rng.gaussian(self._pair_noise)
        self.team.sweep(sweep_pairs, self._read_around, self.betas.beta5, square, self._pair_noise)

    def twist_lines(self, rng: RandomFields) -> None:
        """Offer each Polyakov line a Metropolis update that changes only the sign of its p = ½ tr P₅."""
        for field in self._twist_noise:
            rng.gaussian(field)
        lanes_touch = self.team.geometry.lanes_touch
        self.team.sweep(sweep_twists, self._read_around, self.betas.beta5, lanes_touch, *self._twist_noise)

    def measure(self) -> Observables:
        sums = self.team.run(_measure, self._read_ahead)
        bulk, boundary, fifth, polyakov, polyakov2 = (total / self.team.geometry.volume for total in sums)
        observables: Observables = {
            "plaquette4": (bulk + 0.5 * boundary) / (6 * self.n5),
            "plaquette5": fifth / (4 * self.n5),
            "polyakov": polyakov,
            "polyakov2": polyakov2,
        }
        if self.orbifold:
            observables["plaquette_boundary"] = boundary / 12
        return observables

    def measure_operators(self, smearing: Sequence[int] = ()) -> Observables:
        return self._operators.measure(smearing)

    @cached_property
    def _operators(self) -> Operators:
        return Operators(self.links, self.constrained_field, self._read_ahead)


class Torus(FiveDimensional):
    """Five-dimensional SU(2) gauge theory with a periodic fifth direction of N₅ slices."""

    orbifold = False


class Orbifold(FiveDimensional):
    """Five-dimensional SU(2) gauge theory on an interval of N₅ + 1 slices, whose outer two are U(1)."""

    orbifold = True

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        super().__init__(team, couplings, link_mass)
        self._holonomies = Holonomies(team.geometry, self.n5 + 1)

    def measure(self) -> Observables:
        # cos 2α is blind to the centre and stick symmetries, which take α to α + π and to −α.
        phases = np.angle(self._holonomies.measure(self.links.field))
        return super().measure() | {"holonomy": np.cos(2 * phases).mean(axis=0).astype(np.float32)}
