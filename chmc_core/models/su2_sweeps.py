"""Local updates of the five-dimensional models."""

import numpy as np

from chmc_core.lattice.compiler import inline, kernel
from chmc_core.lattice.dice import Dice
from chmc_core.lattice.field import Field, Pack, prefetch
from chmc_core.lattice.geometry import SEAMS
from chmc_core.lattice.groups import conjugated, exponential, heated, overrelaxed, renormalised
from chmc_core.lattice.lanes import conj, diagonal, dot, if_less, im, join, madd, real, sqrt, zeros
from chmc_core.lattice.pairs import exchanged
from chmc_core.lattice.schedule import sites_to_fetch
from chmc_core.lattice.seams import DOWN, ahead, behind, crosses_behind
from chmc_core.lattice.staples import add_temporal_staples, in_turn, spatial_staples
from chmc_core.models.su2_links import Betas, Links, fetch_links, line_product, next_slice, on_boundary


@inline
def staples_of_u5(
    u4: Field, u5: Field, hops: np.ndarray, x: int, s: int, n5: int, slices: int, first_direction: int = 0
) -> Pack:
    here, there = 4 * s, 4 * next_slice(s, slices)
    stride = 4 * slices
    total = zeros(u5)
    for mu in range(first_direction, 4):
        up, down = hops[x, mu], hops[x, DOWN + mu]
        upper = u4[x * stride + here + mu] * ahead(u5[up * n5 + s], hops[x, SEAMS], mu)
        total = madd(upper, conj(u4[x * stride + there + mu]), total)
        lower = conj(u4[down * stride + here + mu]) * u5[down * n5 + s]
        if crosses_behind(total, hops[x, SEAMS], mu):
            total += behind(lower * u4[down * stride + there + mu], hops[x, SEAMS], mu)
        else:
            total = madd(lower, u4[down * stride + there + mu], total)
    return total


@inline
def fifth_staples(
    u4: Field, u5: Field, hops: np.ndarray, x: int, s: int, mu: int, n5: int, slices: int
) -> Pack:
    """The staples of a four-dimensional link that step aside in the fifth direction."""
    up, seams = hops[x, mu], hops[x, SEAMS]
    total = zeros(u5)
    if s < n5:
        upper = u5[x * n5 + s] * u4[(x * slices + next_slice(s, slices)) * 4 + mu]
        total = upper * conj(ahead(u5[up * n5 + s], seams, mu))
    if s > 0 or slices == n5:
        below = s - 1 if s > 0 else n5 - 1
        lower = conj(u5[x * n5 + below]) * u4[(x * slices + below) * 4 + mu]
        total = madd(lower, ahead(u5[up * n5 + below], seams, mu), total)
    return total


@kernel
def sweep_links(first: int, last: int, links: Links, betas: Betas, dice: Dice) -> None:
    (u4, u5, hops, n5, slices, prefetches), (beta4, beta5) = links, betas
    heat, gaussian, uniform, _, lanes_touch = dice
    for x in range(first, last):
        next_sites = sites_to_fetch(prefetches, x)
        for mu in range(4):
            turns = 2 if lanes_touch and mu > 0 else 1
            for s in range(slices):
                i = (x * slices + s) * 4 + mu
                fetch_links(u4, u5, next_sites, s, mu, n5, slices)
                if heat:
                    prefetch(gaussian, i + 4 * slices)
                boundary = on_boundary(s, n5, slices)
                weight = 0.5 * beta4 if boundary else beta4
                spatial = spatial_staples(u4, hops, x, 4 * slices, 4 * s, mu)
                fifth = beta5 * fifth_staples(u4, u5, hops, x, s, mu, n5, slices)
                for turn in range(turns):
                    staples = madd(
                        weight, add_temporal_staples(spatial, u4, hops, x, 4 * slices, 4 * s, mu), fifth
                    )
                    if boundary:
                        staples = diagonal(staples)
                    if heat:
                        noise = diagonal(gaussian[i]) if boundary else gaussian[i]
                        new = heated(u4[i], staples, noise, uniform[i], boundary)
                    else:
                        new = overrelaxed(u4[i], staples)
                    u4[i] = in_turn(turn, turns, new, u4[i])


@kernel
def sweep_fifth(first: int, last: int, links: Links, beta5: float, dice: Dice) -> None:
    u4, u5, hops, n5, slices, prefetches = links
    heat, gaussian, uniform, _, lanes_touch = dice
    turns = 2 if lanes_touch else 1
    for x in range(first, last):
        next_sites = sites_to_fetch(prefetches, x)
        for turn in range(turns):
            for s in range(n5):
                i = x * n5 + s
                if turn == 0:
                    for mu in range(4):
                        fetch_links(u4, u5, next_sites, s, mu, n5, slices)
                staples = beta5 * staples_of_u5(u4, u5, hops, x, s, n5, slices)
                if heat:
                    new = heated(u5[i], staples, gaussian[i], uniform[i], False)
                else:
                    new = overrelaxed(u5[i], staples)
                u5[i] = in_turn(turn, turns, new, u5[i])


@kernel
def sweep_pairs(first: int, last: int, links: Links, beta5: float, square: bool, gaussian: Field) -> None:
    u4, u5, hops, n5, slices, prefetches = links
    one = real(u5, 1.0)
    for x in range(first, last):
        next_sites, line = sites_to_fetch(prefetches, x), line_product(u5, x, n5)
        before = join(one, 0.0 * im(line))  # the product of the links below this one
        for s in range(n5):
            for mu in range(4):
                fetch_links(u4, u5, next_sites, s, mu, n5, slices)
            i, staples = x * n5 + s, beta5 * staples_of_u5(u4, u5, hops, x, s, n5, slices)
            pull = conjugated(before, staples * conj(u5[i])) * line
            new = exchanged(line, pull, one, (slices > n5, square), gaussian[i])
            u5[i] = renormalised(conjugated(conj(before), new * conj(line)) * u5[i])
            line, before = new, before * u5[i]


@kernel
def sweep_twists(
    first: int, last: int, links: Links, beta5: float, lanes_touch: bool, gaussian: Field, threshold: Field
) -> None:
    """Offer each Polyakov line a twist about a random axis that takes p to −p.

    The angle is π on the torus, and π/2 about an axis across σ₃ on the orbifold. Its links share it,
    which costs least action. The opposite axis undoes the twist, so a Metropolis test is exact.
    """
    u4, u5, hops, n5, slices, _ = links
    orbifold = slices > n5
    angle = np.pi / (2 * n5 if orbifold else n5)
    turns = 2 if lanes_touch else 1
    for x in range(first, last):
        axis = gaussian[x] - diagonal(gaussian[x]) if orbifold else gaussian[x]
        twist = exponential((angle / sqrt(dot(axis, axis))) * axis)
        for turn in range(turns):
            cost, here = real(u5, 0.0), twist
            for s in range(n5):
                link = u5[x * n5 + s]
                cost += beta5 * dot(link - here * link, staples_of_u5(u4, u5, hops, x, s, n5, slices))
                here = conjugated(conj(link), here)
            here = twist
            for i in range(x * n5, (x + 1) * n5):
                link = u5[i]
                # Half the square of two Gaussians is an exponential variate.
                new = if_less(cost, 0.5 * dot(threshold[x], threshold[x]), here * link, link)
                u5[i] = in_turn(turn, turns, new, link)
                here = conjugated(conj(link), here)
