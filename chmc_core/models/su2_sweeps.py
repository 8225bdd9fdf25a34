"""Local updates of the five-dimensional models."""

import numpy as np

from chmc_core.lattice.geometry import SEAMS
from chmc_core.lattice.groups import conjugated, exponential, heatbath, overrelaxed, renormalised
from chmc_core.lattice.pairs import pair_overrelaxation
from chmc_core.lattice.schedule import sites_to_fetch
from chmc_core.lattice.staples import add_staples, in_turn, plane_at
from chmc_core.lattice.sweep_randoms import SweepRandoms
from chmc_core.models.su2_links import Betas, Links, fetch_links, line_product, next_slice
from chmc_core.simd.compiler import inline, kernel, specialised
from chmc_core.simd.field import Field, Pack, prefetch, u1_part
from chmc_core.simd.lanes import conj, diagonal, dot, if_less, im, join, madd, real, sqrt, to_u1, zeros
from chmc_core.simd.seams import DOWN, ahead, behind, crosses_behind

Group = tuple[Field, Field, bool]  # the links and the Gaussian numbers of SU(2) or U(1), and if it is U(1)


@inline
def staples_of_u5(
    u4: Field,
    u5: Field,
    neighbours: np.ndarray,
    x: int,
    s: int,
    n5: int,
    slices: int,
    first_direction: int = 0,
) -> Pack:
    """Return the sum of the staples of the fifth-direction link that leaves slice s at site x.

    `first_direction` = 1 leaves out the staples that extend in time, as smearing requires.
    """
    here, there = 4 * s, 4 * next_slice(s, slices)
    stride = 4 * slices
    total = zeros(u5)
    for mu in range(first_direction, 4):
        up, down = neighbours[x, mu], neighbours[x, DOWN + mu]
        upper = u4[x * stride + here + mu] * ahead(u5[up * n5 + s], neighbours[x, SEAMS], mu)
        total = madd(upper, conj(u4[x * stride + there + mu]), total)
        lower = conj(u4[down * stride + here + mu]) * u5[down * n5 + s]
        if crosses_behind(total, neighbours[x, SEAMS], mu):
            total += behind(lower * u4[down * stride + there + mu], neighbours[x, SEAMS], mu)
        else:
            total = madd(lower, u4[down * stride + there + mu], total)
    return total


@inline
def fifth_staples(
    u4: Field, u5: Field, neighbours: np.ndarray, x: int, s: int, mu: int, n5: int, slices: int
) -> Pack:
    """Return the sum of the staples in the plane (μ, 5) of link μ on slice s at site x."""
    up, seams = neighbours[x, mu], neighbours[x, SEAMS]
    total = zeros(u5)
    if s < n5:
        upper = u5[x * n5 + s] * u4[(x * slices + next_slice(s, slices)) * 4 + mu]
        total = upper * conj(ahead(u5[up * n5 + s], seams, mu))
    if s > 0 or slices == n5:
        below = s - 1 if s > 0 else n5 - 1
        lower = conj(u5[x * n5 + below]) * u4[(x * slices + below) * 4 + mu]
        total = madd(lower, ahead(u5[up * n5 + below], seams, mu), total)
    return total


@specialised(0, 2, lambda link, staples: to_u1(staples))
def _in_group_of(link: Pack, staples: Pack) -> Pack:
    return staples


@inline
def _update_slices(
    group: Group, chosen: range, links: Links, x: int, mu: int, betas: Betas, randoms: SweepRandoms
) -> None:
    """Update link μ of site x on each of the `chosen` slices, which share the index arithmetic."""
    (own, gaussian, abelian), (u4, u5, neighbours, n5, slices, prefetches) = group, links
    next_sites, turns = sites_to_fetch(prefetches, x), 2 if randoms.lanes_touch and mu > 0 else 1
    first = plane_at(own, neighbours, x, 4 * slices, mu, 2 if mu == 1 else 1)
    second = plane_at(own, neighbours, x, 4 * slices, mu, 2 if mu == 3 else 3)
    third = plane_at(own, neighbours, x, 4 * slices, mu, 2 if mu == 0 else 0)  # only this one can join lanes
    for s in chosen:
        i = (x * slices + s) * 4 + mu
        fetch_links(u4, u5, next_sites, s, mu, n5, slices)
        if randoms.is_heatbath:
            prefetch(gaussian, i + 4 * slices)
        spatial = add_staples(add_staples(-zeros(own), first, 4 * s), second, 4 * s)
        fifth = betas.beta5 * _in_group_of(spatial, fifth_staples(u4, u5, neighbours, x, s, mu, n5, slices))
        for turn in range(turns):
            staples = madd(betas.beta4, add_staples(spatial, third, 4 * s), fifth)
            if randoms.is_heatbath:
                new = heatbath(own[i], staples, gaussian[i], randoms.uniform[i], abelian)
            else:
                new = overrelaxed(own[i], staples)
            own[i] = in_turn(turn, turns, new, own[i])


@kernel
def sweep_links(first: int, last: int, links: Links, betas: Betas, randoms: SweepRandoms) -> None:
    """Update each four-dimensional link by heatbath or overrelaxation.

    The links on the orbifold's boundaries are updated within U(1).
    """
    n5, slices = links.n5, links.slices
    su2, u1 = (links.u4, randoms.gaussian, False), (u1_part(links.u4), u1_part(randoms.gaussian), True)
    on_the_boundary = Betas(0.5 * betas.beta4, betas.beta5)
    for x in range(first, last):
        for mu in range(4):
            if slices > n5:
                _update_slices(u1, range(0, slices, n5), links, x, mu, on_the_boundary, randoms)
            _update_slices(su2, range(slices - n5, n5), links, x, mu, betas, randoms)


@kernel
def sweep_fifth(first: int, last: int, links: Links, beta5: float, randoms: SweepRandoms) -> None:
    """Update each link of the fifth direction by heatbath or overrelaxation, with no constraint."""
    u4, u5, neighbours, n5, slices, prefetches = links
    is_heatbath, gaussian, uniform, _, lanes_touch = randoms
    turns = 2 if lanes_touch else 1
    for x in range(first, last):
        next_sites = sites_to_fetch(prefetches, x)
        for turn in range(turns):
            for s in range(n5):
                i = x * n5 + s
                if turn == 0:
                    for mu in range(4):
                        fetch_links(u4, u5, next_sites, s, mu, n5, slices)
                staples = beta5 * staples_of_u5(u4, u5, neighbours, x, s, n5, slices)
                if is_heatbath:
                    new = heatbath(u5[i], staples, gaussian[i], uniform[i], False)
                else:
                    new = overrelaxed(u5[i], staples)
                u5[i] = in_turn(turn, turns, new, u5[i])


@kernel
def sweep_pairs(first: int, last: int, links: Links, beta5: float, square: bool, gaussian: Field) -> None:
    """Overrelax the fifth-direction links of pairs of Polyakov lines at fixed Σp, or Σp² if `square`."""
    u4, u5, neighbours, n5, slices, _ = links
    one = real(u5, 1.0)
    for x in range(first, last):
        line = line_product(u5, x, n5)
        below, above = join(one, im(zeros(u5))), line  # the products of the links on either side of this one
        for s in range(n5):
            i = x * n5 + s
            above = conj(u5[i]) * above
            pull = below * (beta5 * staples_of_u5(u4, u5, neighbours, x, s, n5, slices) * above)
            line = pair_overrelaxation(line, pull, one, (slices > n5, square), gaussian[i])
            onwards = line * conj(above)
            u5[i], below = renormalised(conj(below) * onwards), onwards


@kernel
def sweep_twists(
    first: int, last: int, links: Links, beta5: float, lanes_touch: bool, gaussian: Field, threshold: Field
) -> None:
    """Offer each Polyakov line a twist, a rotation about a random axis that takes p to −p.

    The angle is π on the torus, and π/2 about an axis orthogonal to σ₃ on the orbifold. It is divided equally
    among the line's links, which costs least action. The opposite axis undoes the twist, so a Metropolis test
    is exact. `gaussian` gives the axis, and `threshold` two normal deviates for the test.
    """
    u4, u5, neighbours, n5, slices, _ = links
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
                cost += beta5 * dot(link - here * link, staples_of_u5(u4, u5, neighbours, x, s, n5, slices))
                here = conjugated(conj(link), here)
            here = twist
            for i in range(x * n5, (x + 1) * n5):
                link = u5[i]
                # Half the square of two Gaussians is an exponential variate.
                new = if_less(cost, 0.5 * dot(threshold[x], threshold[x]), here * link, link)
                u5[i] = in_turn(turn, turns, new, link)
                here = conjugated(conj(link), here)
