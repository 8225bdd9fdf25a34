"""SU(2) and SU(3) at finite temperature: S = β Σ (1 − Re tr U_p / N) on N_t × L³.

This is the torus with a three-dimensional base, whose first direction is dealt out over the lanes.
At time s, the link of direction μ is `space[(site * nt + s) * 3 + μ]`, and in time `time[site * nt + s]`.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from chmc_core.lattice import groups
from chmc_core.lattice.any_group import force, normalised_trace, updated
from chmc_core.lattice.compiler import inline, kernel, typed
from chmc_core.lattice.dice import Dice
from chmc_core.lattice.field import Field, Pack
from chmc_core.lattice.geometry import DOWN, SEAM_DOWN, SEAM_UP, ahead, behind
from chmc_core.lattice.lanes import (
    MATRIX,
    conj,
    dot,
    if_less,
    im,
    join,
    lane_sum,
    madd,
    re,
    real,
    sqrt,
    zeros,
)
from chmc_core.lattice.noise import Noise
from chmc_core.lattice.staples import add_plane, add_temporal_staples, in_turn
from chmc_core.lattice.team import Team
from chmc_core.models.base import WEAKEST_HEATBATH_COUPLING, Model, Observables
from chmc_core.models.sector import PAPER_SPEED, LinkSector, Sector
from chmc_core.models.su2_links import line_product, next_slice


class Links(NamedTuple):
    space: Field
    time: Field
    hops: np.ndarray
    nt: int
    weight: float  # of `dot` of a plaquette's two halves


@inline
def _staples_of_time(links: Links, x: int, s: int) -> Pack:
    space, time, hops, nt, _ = links
    here, there, total = 3 * s, 3 * next_slice(s, nt), zeros(time)
    for mu in range(3):
        up, down = hops[x, mu], hops[x, DOWN + mu]
        upper = space[3 * nt * x + here + mu] * ahead(time[up * nt + s], mu == 0 and hops[x, SEAM_UP] != 0)
        total = madd(upper, conj(space[3 * nt * x + there + mu]), total)
        lower = conj(space[3 * nt * down + here + mu]) * time[down * nt + s]
        total += behind(lower * space[3 * nt * down + there + mu], mu == 0 and hops[x, SEAM_DOWN] != 0)
    return total


@inline
def _staples_in_space(links: Links, x: int, s: int, mu: int) -> Pack:
    """But for those that step aside across the lanes."""
    space, _, hops, nt, _ = links
    total = zeros(space)
    if mu == 0:
        for nu in range(1, 3):
            total = add_plane(total, space, hops, x, 3 * nt, 3 * s, 0, nu, True, False)
        return total
    return add_plane(total, space, hops, x, 3 * nt, 3 * s, mu, 3 - mu, False, False)


@inline
def _add_staples_across_lanes(total: Pack, links: Links, x: int, s: int, mu: int) -> Pack:
    return add_temporal_staples(total, links.space, links.hops, x, 3 * links.nt, 3 * s, mu)


@inline
def _add_staples_in_time(total: Pack, links: Links, x: int, s: int, mu: int) -> Pack:
    space, time, hops, nt, _ = links
    up, seam, below = hops[x, mu], mu == 0 and hops[x, SEAM_UP] != 0, s - 1 if s > 0 else nt - 1
    upper = time[x * nt + s] * space[(x * nt + next_slice(s, nt)) * 3 + mu]
    total = madd(upper, conj(ahead(time[up * nt + s], seam)), total)
    lower = conj(time[x * nt + below]) * space[(x * nt + below) * 3 + mu]
    return madd(lower, ahead(time[up * nt + below], seam), total)


@kernel
def _kick_time(first: int, last: int, links: Links, momenta: Field, step: float) -> float:
    total = real(momenta, 0.0)
    for x in range(first, last):
        for s in range(links.nt):
            i, staples = x * links.nt + s, _staples_of_time(links, x, s)
            momenta[i] = madd(step * links.weight, force(links.time[i], staples), momenta[i])
            total += dot(links.time[i], staples)
    return -0.5 * links.weight * lane_sum(total)  # each plaquette was met from its two time links


@kernel
def _kick_space(first: int, last: int, links: Links, momenta: Field, step: float) -> float:
    """Returns the action of the spatial plaquettes."""
    total = real(momenta, 0.0)
    for x in range(first, last):
        for s in range(links.nt):
            for mu in range(3):
                i = (x * links.nt + s) * 3 + mu
                staples = _add_staples_across_lanes(_staples_in_space(links, x, s, mu), links, x, s, mu)
                total += dot(links.space[i], staples)
                staples = _add_staples_in_time(staples, links, x, s, mu)
                momenta[i] = madd(step * links.weight, force(links.space[i], staples), momenta[i])
    return -0.25 * links.weight * lane_sum(total)


@kernel
def _sweep_space(first: int, last: int, links: Links, dice: Dice) -> None:
    for x in range(first, last):
        for mu in range(3):
            turns = 2 if dice.lanes_touch and mu > 0 else 1
            for s in range(links.nt):
                i = (x * links.nt + s) * 3 + mu
                fixed = _add_staples_in_time(_staples_in_space(links, x, s, mu), links, x, s, mu)
                for turn in range(turns):
                    staples = links.weight * _add_staples_across_lanes(fixed, links, x, s, mu)
                    links.space[i] = in_turn(
                        turn, turns, updated(links.space[i], staples, dice, i), links.space[i]
                    )


@kernel
def _sweep_time(first: int, last: int, links: Links, dice: Dice) -> None:
    turns = 2 if dice.lanes_touch else 1
    for x in range(first, last):
        for turn in range(turns):
            for s in range(links.nt):
                i, staples = x * links.nt + s, links.weight * _staples_of_time(links, x, s)
                links.time[i] = in_turn(turn, turns, updated(links.time[i], staples, dice, i), links.time[i])


@kernel
def _measure(first: int, last: int, links: Links) -> tuple[float, float, float, float, float]:
    space, time, hops, nt, _ = links
    spatial = temporal = square = real(time, 0.0)
    loop = join(square, square)
    for x in range(first, last):
        for s in range(nt):
            here = (x * nt + s) * 3
            for mu in range(3):
                up, seam = hops[x, mu], mu == 0 and hops[x, SEAM_UP] != 0
                above = space[(x * nt + next_slice(s, nt)) * 3 + mu]
                temporal += dot(space[here + mu] * ahead(time[up * nt + s], seam), time[x * nt + s] * above)
                for nu in range(mu + 1, 3):
                    right = space[here + mu] * ahead(space[(up * nt + s) * 3 + nu], seam)
                    spatial += dot(right, space[here + nu] * space[(hops[x, nu] * nt + s) * 3 + mu])
        line = normalised_trace(line_product(time, x, nt))
        loop, square = loop + line, square + dot(line, line)
    return lane_sum(spatial), lane_sum(temporal), lane_sum(re(loop)), lane_sum(im(loop)), lane_sum(square)


class Thermal(Model):
    higgs: LinkSector  # the links in time
    components: int
    colours_in_dot: int  # `dot` is Re tr a b† / N times this

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        self.team, self.nt, self.beta = team, team.geometry.depth, float(couplings["beta"])
        self.links = LinkSector(team, 3 * self.nt, self.components, PAPER_SPEED * (link_mass or 1.0) ** -0.5)
        self.higgs = LinkSector(team, self.nt, self.components, PAPER_SPEED)
        layout = self.links.field, self.higgs.field, team.geometry.neighbours, self.nt
        self._links = typed(Links(*layout, self.beta / self.colours_in_dot))
        self._cups = self.links.cup(), self.higgs.cup()

    def start(self, ordered: bool, noise: Noise) -> None:
        if ordered:
            self.higgs.set_lines(np.full(self.team.geometry.extents, np.pi / 3))
        else:
            self.links.randomise(noise)
            self.higgs.randomise(noise)

    def kick_higgs(self, step: float) -> float:
        return self.team.run(_kick_time, self._links, self.higgs.momenta, step * self.higgs.speed)

    def kick_all(self, step: float, drift: float) -> float:
        action = self.kick_higgs(step)
        action += self.team.run(_kick_space, self._links, self.links.momenta, step * self.links.speed)
        if drift:
            self.links.drift(drift)
        return action

    @property
    def local_sectors(self) -> list[Sector]:
        return (
            [self.links, self.higgs] if self.beta >= WEAKEST_HEATBATH_COUPLING * self.colours_in_dot else []
        )

    def sweep(self, noise: Noise, heat: bool, with_higgs: bool) -> None:
        self.team.sweep(_sweep_space, self._links, self._cups[0].throw(noise, heat))
        if with_higgs:
            self.team.sweep(_sweep_time, self._links, self._cups[1].throw(noise, heat))

    def _means(self) -> tuple[Observables, float, float]:
        """What both groups record, and the means of Im ℓ and of |ℓ|²."""
        sums = self.team.run(_measure, self._links)
        spatial, temporal, line, imaginary, square = (total / self.team.geometry.volume for total in sums)
        spatial, temporal = (total / (3 * self.nt * self.colours_in_dot) for total in (spatial, temporal))
        plaquettes = {"plaquette_spatial": spatial, "plaquette_temporal": temporal}
        return {"plaquette": (spatial + temporal) / 2, **plaquettes, "polyakov": line}, imaginary, square


class Su3(Thermal):
    components, colours_in_dot = MATRIX, 3

    def measure(self) -> Observables:
        means, imaginary, _ = self._means()
        return means | {"polyakov_im": imaginary}


@kernel
def _twist(first: int, last: int, links: Links, lanes_touch: bool, gaussian: Field, threshold: Field) -> None:
    """Offer each line the twist by π of `su2_sweeps.sweep_twists`."""
    time, nt = links.time, links.nt
    turns = 2 if lanes_touch else 1
    for x in range(first, last):
        twist = groups.exponential((np.pi / nt / sqrt(dot(gaussian[x], gaussian[x]))) * gaussian[x])
        for turn in range(turns):
            cost, here = real(time, 0.0), twist
            for s in range(nt):
                link = time[x * nt + s]
                cost += links.weight * dot(link - here * link, _staples_of_time(links, x, s))
                here = join(re(here), groups.carried(conj(link), im(here)))
            accepted = if_less(
                cost, 0.5 * dot(threshold[x], threshold[x]), twist, join(real(time, 1.0), 0.0 * im(twist))
            )
            here = in_turn(turn, turns, accepted, join(real(time, 1.0), 0.0 * im(twist)))
            for i in range(x * nt, (x + 1) * nt):
                link = time[i]
                time[i] = here * link
                here = join(re(here), groups.carried(conj(link), im(here)))


class Su2(Thermal):
    components, colours_in_dot = 4, 1
    orbifold = False

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        super().__init__(team, couplings, link_mass)
        self._twist_noise = team.geometry.field(1, 3), team.geometry.field(1, 2)

    def twist_lines(self, noise: Noise) -> None:
        for field in self._twist_noise:
            noise.gaussian(field)
        self.team.sweep(_twist, self._links, self.team.geometry.lanes_touch, *self._twist_noise)

    def measure(self) -> Observables:
        means, _, square = self._means()
        return means | {"polyakov2": square}
