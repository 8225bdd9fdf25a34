"""SU(2) in five dimensions, on the torus (§4, eq:toraction) and the orbifold (§5, aq:orbiaction)."""

from collections.abc import Mapping

import numpy as np

from chmc_core.lattice.compiler import kernel
from chmc_core.lattice.field import Field
from chmc_core.lattice.geometry import SEAM_UP, ahead
from chmc_core.lattice.lanes import dot, lane_sum, real
from chmc_core.lattice.noise import Noise
from chmc_core.lattice.schedule import first_uses, last_uses, upcoming
from chmc_core.lattice.staples import plaquettes
from chmc_core.lattice.team import Team
from chmc_core.models.base import WEAKEST_HEATBATH_COUPLING, Model, Observables
from chmc_core.models.holonomy import Holonomies
from chmc_core.models.sector import LinkSector, Sector
from chmc_core.models.su2_force import kick_all, kick_fifth
from chmc_core.models.su2_links import fetch_links, half_trace, line_product, next_slice, on_boundary
from chmc_core.models.su2_sweeps import sweep_fifth, sweep_links, sweep_twists

# The paper's momenta are π_a σ_a / 2 with energy ½ π_a², so a link turns at half their size.
PAPER_SPEED = 0.5


@kernel
def _measure(
    first: int, last: int, u4: Field, u5: Field, hops: np.ndarray, n5: int, slices: int, coming: np.ndarray
) -> tuple[float, float, float, float, float]:
    bulk = boundary = fifth = polyakov = polyakov2 = real(u5, 0.0)
    for x in range(first, last):
        soon = upcoming(coming, x)
        for s in range(slices):
            total = plaquettes(u4, hops, x, 4 * slices, 4 * s)
            if on_boundary(s, n5, slices):
                boundary += total
            else:
                bulk += total
            for mu in range(4):
                fetch_links(u4, u5, soon, s, mu, n5, slices)
                if s < n5:
                    beside = ahead(u5[hops[x, mu] * n5 + s], mu == 0 and hops[x, SEAM_UP] != 0)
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
        self.beta4, self.beta5 = float(couplings["beta4"]), float(couplings["beta5"])
        slices = n5 + orbifold
        # For kernels that touch the neighbours ahead of a site, and for those that read all.
        self._forward = team.geometry.neighbours, n5, slices, first_uses(team.geometry, backward=False)
        self._around = team.geometry.neighbours, n5, slices, first_uses(team.geometry, backward=True)
        self._done = last_uses(team.geometry)
        self.links = LinkSector(team, 4 * slices, 4, speed=PAPER_SPEED * (link_mass or 1.0) ** -0.5)
        self.higgs = LinkSector(team, n5, 4, speed=PAPER_SPEED)
        if orbifold:
            self.links.absent = [np.s_[:, :4, :2], np.s_[:, -4:, :2]]
        self._uniform4, self._uniform5 = team.geometry.field(4 * slices, 1), team.geometry.field(n5, 1)
        self._twist_noise = team.geometry.field(1, 3), team.geometry.field(1, 2)

    def start(self, ordered: bool, noise: Noise) -> None:
        if ordered:
            angle = np.arccos(0.5) / self.n5 / (2 if self.orbifold else 1)  # p = ½
            self.higgs.field.array[:, :2] = [[np.cos(angle)], [np.sin(angle)]]
        else:
            self.links.randomise(noise)
            self.higgs.randomise(noise)

    def kick_higgs(self, step: float) -> float:
        u4, u5 = self.links, self.higgs
        return self.team.sweep(
            kick_fifth, u4.field, u5.field, u5.momenta, *self._forward, self.beta5, step * u5.speed
        )

    def kick_all(self, step: float, drift: float) -> float:
        u4, u5 = self.links, self.higgs
        return self.team.sweep(
            kick_all, u4.field, u5.field, u4.momenta, u5.momenta, *self._forward, self._done,
            self.beta4, self.beta5, step * u4.speed, step * u5.speed, drift * u4.speed,
        )  # fmt: skip

    @property
    def local_sectors(self) -> list[Sector]:
        if self.beta5 >= WEAKEST_HEATBATH_COUPLING:
            return [self.links, self.higgs]
        return [self.links] if self.beta4 >= WEAKEST_HEATBATH_COUPLING else []

    def sweep(self, noise: Noise | None, with_higgs: bool) -> None:
        u4, u5 = self.links, self.higgs
        mode = self.team.geometry.lanes_touch, noise is not None
        if noise:
            noise.gaussian(u4.momenta)
            noise.uniform(self._uniform4)
        self.team.sweep(
            sweep_links,
            u4.field,
            u5.field,
            *self._around,
            self.beta4,
            self.beta5,
            *mode,
            u4.momenta,
            self._uniform4,
        )
        if not with_higgs:
            return
        if noise:
            noise.gaussian(u5.momenta)
            noise.uniform(self._uniform5)
        self.team.sweep(
            sweep_fifth, u4.field, u5.field, *self._around, self.beta5, *mode, u5.momenta, self._uniform5
        )

    def twist_lines(self, noise: Noise) -> None:
        """A Metropolis sweep that changes only the sign of each p."""
        for field in self._twist_noise:
            noise.gaussian(field)
        self.team.sweep(
            sweep_twists, self.links.field, self.higgs.field, *self._around[:3],
            self.beta5, self.team.geometry.lanes_touch, *self._twist_noise,
        )  # fmt: skip

    def measure(self) -> Observables:
        sums = self.team.run(_measure, self.links.field, self.higgs.field, *self._forward)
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
