"""SU(2) in five dimensions, on the torus (§4, eq:toraction) and the orbifold (§5, aq:orbiaction)."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from chmc_core.lattice.compiler import kernel, typed
from chmc_core.lattice.geometry import SEAMS
from chmc_core.lattice.lanes import dot, lane_sum, real
from chmc_core.lattice.noise import Noise
from chmc_core.lattice.schedule import first_uses, last_uses, sites_to_fetch
from chmc_core.lattice.seams import ahead
from chmc_core.lattice.staples import plaquettes
from chmc_core.lattice.team import Team
from chmc_core.models.base import WEAKEST_HEATBATH_COUPLING, Model, Observables
from chmc_core.models.holonomy import Holonomies
from chmc_core.models.sector import PAPER_SPEED, LinkSector, Sector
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


@kernel
def _measure(first: int, last: int, links: Links) -> tuple[float, float, float, float, float]:
    u4, u5, hops, n5, slices, prefetches = links
    bulk = boundary = fifth = polyakov = polyakov2 = real(u5, 0.0)
    for x in range(first, last):
        next_sites = sites_to_fetch(prefetches, x)
        for s in range(slices):
            total = plaquettes(u4, hops, x, 4 * slices, 4 * s)
            if on_boundary(s, n5, slices):
                boundary += total
            else:
                bulk += total
            for mu in range(4):
                fetch_links(u4, u5, next_sites, s, mu, n5, slices)
                if s < n5:
                    beside = ahead(u5[hops[x, mu] * n5 + s], hops[x, SEAMS], mu)
                    above = u4[(x * slices + next_slice(s, slices)) * 4 + mu]
                    fifth += dot(u4[(x * slices + s) * 4 + mu] * beside, u5[x * n5 + s] * above)
        p = half_trace(line_product(u5, x, n5), slices > n5)
        polyakov += p
        polyakov2 += p * p
    return lane_sum(bulk), lane_sum(boundary), lane_sum(fifth), lane_sum(polyakov), lane_sum(polyakov2)


class FiveDimensional(Model):
    higgs: LinkSector
    orbifold: bool

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        self.team, self.n5 = team, team.geometry.depth
        n5, orbifold = self.n5, self.orbifold
        geometry, slices = team.geometry, n5 + orbifold
        self.betas = typed(Betas(float(couplings["beta4"]), float(couplings["beta5"])))
        self.links = LinkSector(team, 4 * slices, 4, speed=PAPER_SPEED * (link_mass or 1.0) ** -0.5)
        self.higgs = LinkSector(team, n5, 4, speed=PAPER_SPEED)
        if orbifold:
            self.links.absent = [np.s_[:, :4, :2], np.s_[:, -4:, :2]]
        # For kernels that touch the neighbours ahead of a site, and for those that read all.
        layout = self.links.field, self.higgs.field, geometry.neighbours, n5, slices
        self._read_ahead = typed(Links(*layout, first_uses(geometry, backward=False)))
        self._read_around = typed(Links(*layout, first_uses(geometry, backward=True)))
        self._momenta = typed(Momenta(self.links.momenta, self.higgs.momenta, last_uses(geometry)))
        self._cup4, self._cup5 = self.links.cup(), self.higgs.cup()
        self._pair_noise = geometry.field(n5, 1)
        self._twist_noise = team.geometry.field(1, 3), team.geometry.field(1, 2)

    def start(self, ordered: bool, noise: Noise) -> None:
        if ordered:
            angle = np.arccos(0.5) / self.n5 / (2 if self.orbifold else 1)  # p = ½
            self.higgs.field.array[:, :2] = [[np.cos(angle)], [np.sin(angle)]]
        else:
            self.links.randomise(noise)
            self.higgs.randomise(noise)

    def kick_higgs(self, step: float) -> float:
        u5 = self.higgs
        return self.team.sweep(kick_fifth, self._read_ahead, u5.momenta, self.betas.beta5, step * u5.speed)

    def kick_all(self, step: float, drift: float) -> float:
        return self._kick(kick_all, step, drift)

    def kick_midway(self, step: float, drift: float) -> None:
        self._kick(kick_midway, step, drift)

    def _kick(self, kernel: Any, step: float, drift: float) -> Any:
        steps = step * self.links.speed, step * self.higgs.speed, drift * self.links.speed
        return self.team.sweep(kernel, self._read_ahead, self._momenta, self.betas, steps)

    @property
    def local_sectors(self) -> list[Sector]:
        if self.betas.beta5 >= WEAKEST_HEATBATH_COUPLING:
            return [self.links, self.higgs]
        return [self.links] if self.betas.beta4 >= WEAKEST_HEATBATH_COUPLING else []

    def sweep(self, noise: Noise, heat: bool, with_higgs: bool) -> None:
        self.team.sweep(sweep_links, self._read_around, self.betas, self._cup4.throw(noise, heat))
        if with_higgs:
            self.team.sweep(sweep_fifth, self._read_around, self.betas.beta5, self._cup5.throw(noise, heat))

    def sweep_pairs(self, noise: Noise, square: bool) -> None:
        noise.gaussian(self._pair_noise)
        self.team.sweep(sweep_pairs, self._read_around, self.betas.beta5, square, self._pair_noise)

    def twist_lines(self, noise: Noise) -> None:
        """A Metropolis sweep that changes only the sign of each p."""
        for field in self._twist_noise:
            noise.gaussian(field)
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
        return Operators(self.links, self.higgs, self._read_ahead)


class Torus(FiveDimensional):
    orbifold = False


class Orbifold(FiveDimensional):
    orbifold = True

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        super().__init__(team, couplings, link_mass)
        self._holonomies = Holonomies(team.geometry, self.n5 + 1)

    def measure(self) -> Observables:
        # cos 2α is blind to the centre and stick symmetries, which take α to α + π and to −α.
        phases = np.angle(self._holonomies.measure(self.links.field))
        return super().measure() | {"holonomy": np.cos(2 * phases).mean(axis=0).astype(np.float32)}
