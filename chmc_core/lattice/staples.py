"""Staples and plaquettes in four dimensions, for either group.

The link of direction μ on a site is `links[site * stride + offset + μ]`, so that one slice of a
five-dimensional lattice is served like a four-dimensional one.
"""

import numpy as np

from chmc_core.lattice.compiler import inline
from chmc_core.lattice.field import Field, Pack
from chmc_core.lattice.geometry import DOWN, SEAM_DOWN, SEAM_UP, ahead, behind
from chmc_core.lattice.lanes import conj, dot, if_less, lane_parity, madd, real, zeros


@inline
def add_plane(
    total: Pack,
    links: Field,
    hops: np.ndarray,
    x: int,
    stride: int,
    offset: int,
    mu: int,
    nu: int,
    mu_is_time: bool,
    nu_is_time: bool,
) -> Pack:
    """Add the two staples of link μ in the plane (μ, ν). Callers pass constant flags, which fold away."""
    seam_mu = mu_is_time and hops[x, SEAM_UP] != 0
    seam_nu = nu_is_time and hops[x, SEAM_UP] != 0
    along, across = offset + mu, offset + nu
    below = hops[x, DOWN + nu]

    upper = links[x * stride + across] * ahead(links[hops[x, nu] * stride + along], seam_nu)
    total = madd(upper, conj(ahead(links[hops[x, mu] * stride + across], seam_mu)), total)
    lower = conj(links[below * stride + across]) * links[below * stride + along]
    last = ahead(links[hops[below, mu] * stride + across], seam_mu)
    if nu_is_time:
        return total + behind(lower * last, hops[x, SEAM_DOWN] != 0)
    return madd(lower, last, total)


@inline
def spatial_staples(links: Field, hops: np.ndarray, x: int, stride: int, offset: int, mu: int) -> Pack:
    """The staples of link μ that step aside in space."""
    total = zeros(links)
    if mu == 0:
        for nu in range(1, 4):
            total = add_plane(total, links, hops, x, stride, offset, 0, nu, True, False)
    else:
        for nu in (2 if mu == 1 else 1), (2 if mu == 3 else 3):
            total = add_plane(total, links, hops, x, stride, offset, mu, nu, False, False)
    return total


@inline
def add_temporal_staples(
    total: Pack, links: Field, hops: np.ndarray, x: int, stride: int, offset: int, mu: int
) -> Pack:
    """Add the staples that step aside in time. Only these join different lanes of one link."""
    return total if mu == 0 else add_plane(total, links, hops, x, stride, offset, mu, 0, False, True)


@inline
def in_turn(turn: int, turns: int, new: Pack, old: Pack) -> Pack:
    """`new`; or, where neighbouring lanes share a plaquette and so take two turns, in every other lane."""
    if turns == 1:
        return new
    odd = lane_parity(old)
    return if_less(odd if turn == 0 else 1.0 - odd, 0.5, new, old)


@inline
def plaquettes(links: Field, hops: np.ndarray, x: int, stride: int, offset: int) -> Pack:
    """The sum over the six planes of Re U_μν, or ½ Re tr U_μν."""
    total = real(links, 0.0)
    for mu in range(3):
        seam = mu == 0 and hops[x, SEAM_UP] != 0
        for nu in range(mu + 1, 4):
            right = links[x * stride + offset + mu] * ahead(links[hops[x, mu] * stride + offset + nu], seam)
            left = links[x * stride + offset + nu] * links[hops[x, nu] * stride + offset + mu]
            total += dot(right, left)
    return total
