"""SU(2) in five dimensions, on the torus (§4, eq:toraction) and the orbifold (§5, aq:orbiaction).

The link of direction μ on slice s is `u4[(site * slices + s) * 4 + μ]`, and the one that leads
to the next slice is `u5[site * n5 + s]`. The orbifold has one slice more than it has such links.
"""

from collections.abc import Mapping

import numpy as np

from chmc_core.lattice.compiler import inline, kernel
from chmc_core.lattice.field import Field, Pack
from chmc_core.lattice.geometry import DOWN, SEAM_DOWN, SEAM_UP, ahead, behind
from chmc_core.lattice.groups import force, heated, overrelaxed, renormalised
from chmc_core.lattice.lanes import conj, diagonal, dot, lane_sum, madd, re, real, zeros
from chmc_core.lattice.noise import Noise
from chmc_core.lattice.staples import add_temporal_staples, in_turn, plaquettes, spatial_staples
from chmc_core.lattice.team import Team
from chmc_core.models.base import WEAKEST_HEATBATH_COUPLING, Model, Observables
from chmc_core.models.sector import LinkSector, Sector

# The paper's momenta are π_a σ_a / 2 with energy ½ π_a², so a link turns at half their size.
PAPER_SPEED = 0.5


@inline
def line_product(u5: Field, x: int, n5: int) -> Pack:
    line = u5[x * n5]
    for s in range(1, n5):
        line = line * u5[x * n5 + s]
    return line


@inline
def half_trace(line: Pack, orbifold: bool) -> Pack:
    """p = ½ tr P₅. On the orbifold P₅ = L σ₃ L† σ₃, so p = 2 |L₁₁|² − 1."""
    return 2.0 * dot(diagonal(line), diagonal(line)) - 1.0 if orbifold else re(line)


@inline
def _on_boundary(s: int, n5: int, slices: int) -> bool:
    return slices > n5 and (s == 0 or s == n5)


@inline
def _staples_of_u5(u4: Field, u5: Field, hops: np.ndarray, x: int, s: int, n5: int, slices: int) -> Pack:
    here, there = 4 * s, 4 * (s + 1) if s + 1 < slices else 0
    stride = 4 * slices
    total = zeros(u5)
    for mu in range(4):
        up, down = hops[x, mu], hops[x, DOWN + mu]
        upper = u4[x * stride + here + mu] * ahead(u5[up * n5 + s], mu == 0 and hops[x, SEAM_UP] != 0)
        total = madd(upper, conj(u4[x * stride + there + mu]), total)
        lower = conj(u4[down * stride + here + mu]) * u5[down * n5 + s]
        if mu == 0:
            total += behind(lower * u4[down * stride + there], hops[x, SEAM_DOWN] != 0)
        else:
            total = madd(lower, u4[down * stride + there + mu], total)
    return total


@inline
def _fifth_staples(
    u4: Field, u5: Field, hops: np.ndarray, x: int, s: int, mu: int, n5: int, slices: int
) -> Pack:
    """The staples of a four-dimensional link that step aside in the fifth direction."""
    up, seam = hops[x, mu], mu == 0 and hops[x, SEAM_UP] != 0
    total = zeros(u5)
    if s < n5:
        upper = u5[x * n5 + s] * u4[(x * slices + (s + 1 if s + 1 < slices else 0)) * 4 + mu]
        total = upper * conj(ahead(u5[up * n5 + s], seam))
    if s > 0 or slices == n5:
        below = s - 1 if s > 0 else n5 - 1
        lower = conj(u5[x * n5 + below]) * u4[(x * slices + below) * 4 + mu]
        total = madd(lower, ahead(u5[up * n5 + below], seam), total)
    return total


@kernel
def _kick(
    first: int,
    last: int,
    u4: Field,
    u5: Field,
    p4: Field,
    p5: Field,
    hops: np.ndarray,
    n5: int,
    slices: int,
    beta4: float,
    beta5: float,
    with_links: bool,
    step4: float,
    step5: float,
) -> float:
    sum4 = sum5 = real(u5, 0.0)
    for x in range(first, last):
        for s in range(slices):
            if s < n5:
                i = x * n5 + s
                staples = _staples_of_u5(u4, u5, hops, x, s, n5, slices)
                p5[i] = madd(step5 * beta5, force(u5[i], staples), p5[i])
                sum5 += dot(u5[i], staples)
            if not with_links:
                continue
            boundary = _on_boundary(s, n5, slices)
            for mu in range(4):
                i = (x * slices + s) * 4 + mu
                staples = spatial_staples(u4, hops, x, 4 * slices, 4 * s, mu)
                staples = add_temporal_staples(staples, u4, hops, x, 4 * slices, 4 * s, mu)
                staples = (0.5 * beta4 if boundary else beta4) * staples
                sum4 += dot(u4[i], staples)
                staples = madd(beta5, _fifth_staples(u4, u5, hops, x, s, mu, n5, slices), staples)
                p4[i] = madd(step4, force(u4[i], diagonal(staples) if boundary else staples), p4[i])
    # A plaquette was met from its four links, or from its two in the fifth direction.
    return -0.25 * lane_sum(sum4) - 0.5 * beta5 * lane_sum(sum5)


@kernel
def _sweep(
    first: int,
    last: int,
    u4: Field,
    u5: Field,
    hops: np.ndarray,
    n5: int,
    slices: int,
    beta4: float,
    beta5: float,
    lanes_touch: bool,
    heat: bool,
    gaussian: Field,
    uniform: Field,
) -> None:
    for x in range(first, last):
        for mu in range(4):
            turns = 2 if lanes_touch and mu > 0 else 1
            for s in range(slices):
                i = (x * slices + s) * 4 + mu
                boundary = _on_boundary(s, n5, slices)
                weight = 0.5 * beta4 if boundary else beta4
                spatial = spatial_staples(u4, hops, x, 4 * slices, 4 * s, mu)
                fifth = beta5 * _fifth_staples(u4, u5, hops, x, s, mu, n5, slices)
                for turn in range(turns):
                    staples = madd(
                        weight, add_temporal_staples(spatial, u4, hops, x, 4 * slices, 4 * s, mu), fifth
                    )
                    if boundary:
                        staples = diagonal(staples)
                    if heat:
                        noise = diagonal(gaussian[i]) if boundary else gaussian[i]
                        new = renormalised(heated(u4[i], staples, noise, uniform[i], boundary))
                    else:
                        new = overrelaxed(u4[i], staples)
                    u4[i] = in_turn(turn, turns, new, u4[i])


@kernel
def _sweep_u5(
    first: int,
    last: int,
    u4: Field,
    u5: Field,
    hops: np.ndarray,
    n5: int,
    slices: int,
    beta5: float,
    lanes_touch: bool,
    heat: bool,
    gaussian: Field,
    uniform: Field,
) -> None:
    turns = 2 if lanes_touch else 1
    for x in range(first, last):
        for turn in range(turns):
            for s in range(n5):
                i = x * n5 + s
                staples = beta5 * _staples_of_u5(u4, u5, hops, x, s, n5, slices)
                if heat:
                    new = renormalised(heated(u5[i], staples, gaussian[i], uniform[i], False))
                else:
                    new = overrelaxed(u5[i], staples)
                u5[i] = in_turn(turn, turns, new, u5[i])


@kernel
def _measure(
    first: int, last: int, u4: Field, u5: Field, hops: np.ndarray, n5: int, slices: int
) -> tuple[float, float, float, float, float]:
    bulk = boundary = fifth = polyakov = polyakov2 = real(u5, 0.0)
    for x in range(first, last):
        for s in range(slices):
            total = plaquettes(u4, hops, x, 4 * slices, 4 * s)
            if _on_boundary(s, n5, slices):
                boundary += total
            else:
                bulk += total
            if s < n5:
                for mu in range(4):
                    beside = ahead(u5[hops[x, mu] * n5 + s], mu == 0 and hops[x, SEAM_UP] != 0)
                    above = u4[(x * slices + (s + 1 if s + 1 < slices else 0)) * 4 + mu]
                    fifth += dot(u4[(x * slices + s) * 4 + mu] * beside, u5[x * n5 + s] * above)
        p = half_trace(line_product(u5, x, n5), slices > n5)
        polyakov += p
        polyakov2 += p * p
    return lane_sum(bulk), lane_sum(boundary), lane_sum(fifth), lane_sum(polyakov), lane_sum(polyakov2)


class FiveDimensional(Model):
    higgs: LinkSector
    trajectory_length, overrelaxation = 1.5, 1

    def __init__(
        self,
        team: Team,
        couplings: Mapping[str, float],
        n5: int,
        orbifold: bool,
        link_mass: float | None = None,
    ) -> None:
        self.team, self.n5, self.orbifold = team, n5, orbifold
        self.beta4, self.beta5 = float(couplings["beta4"]), float(couplings["beta5"])
        slices = n5 + orbifold
        self._shape = team.geometry.neighbours, n5, slices
        self.links = LinkSector(team, 4 * slices, 4, speed=PAPER_SPEED * (link_mass or 1.0) ** -0.5)
        self.higgs = LinkSector(team, n5, 4, speed=PAPER_SPEED)
        if orbifold:
            self.links.absent = np.s_[:, np.r_[:4, -4:0], :2]
        self._uniform4, self._uniform5 = team.geometry.field(4 * slices, 1), team.geometry.field(n5, 1)

    def start(self, ordered: bool, noise: Noise) -> None:
        if ordered:
            angle = np.arccos(0.5) / self.n5 / (2 if self.orbifold else 1)  # p = ½
            self.higgs.field.array[:, :2] = [[np.cos(angle)], [np.sin(angle)]]
        else:
            self.links.randomise(noise)
            self.higgs.randomise(noise)

    def kick(self, step: float, with_links: bool) -> float:
        u4, u5 = self.links, self.higgs
        return self.team.run(
            _kick, u4.field, u5.field, u4.momenta, u5.momenta, *self._shape,
            self.beta4, self.beta5, with_links, step * u4.speed, step * u5.speed,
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
            _sweep,
            u4.field,
            u5.field,
            *self._shape,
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
            _sweep_u5, u4.field, u5.field, *self._shape, self.beta5, *mode, u5.momenta, self._uniform5
        )

    def measure(self) -> Observables:
        sums = self.team.run(_measure, self.links.field, self.higgs.field, *self._shape)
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
