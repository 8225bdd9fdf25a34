"""Staples and plaquettes in three or four dimensions, for U(1) and SU(2).

The link of direction μ on a site is `links[site * stride + offset + μ]`, so that one slice of a
five-dimensional lattice is treated like a four-dimensional lattice.
"""

from typing import NamedTuple

import numpy as np

from chmc_core.lattice.geometry import SEAMS
from chmc_core.simd.compiler import inline
from chmc_core.simd.field import Field, Pack, onward
from chmc_core.simd.lanes import conj, dot, if_less, madd, real, zeros
from chmc_core.simd.seams import DOWN, ahead, behind, crosses_behind, time_parity


class Plane(NamedTuple):
    """Views of the links at the five sites that the two staples of link μ in the plane (μ, ν) need."""

    here: Field
    front: Field  # x + μ
    above: Field  # x + ν
    below: Field  # x − ν
    corner: Field  # x − ν + μ
    mu: int
    nu: int
    seams: int


@inline
def plane_at(links: Field, neighbours: np.ndarray, x: int, stride: int, mu: int, nu: int) -> Plane:
    """Return the `Plane` that locates the two staples of link μ at site x in the plane (μ, ν)."""
    below = neighbours[x, DOWN + nu]
    return Plane(
        onward(links, x * stride),
        onward(links, neighbours[x, mu] * stride),
        onward(links, neighbours[x, nu] * stride),
        onward(links, below * stride),
        onward(links, neighbours[below, mu] * stride),
        mu,
        nu,
        neighbours[x, SEAMS],
    )


@inline
def add_staples(total: Pack, plane: Plane, offset: int) -> Pack:
    """Return `total` plus the two staples in `plane`. `offset` selects the slice."""
    here, front, above, below, corner, mu, nu, seams = plane
    along, across = offset + mu, offset + nu
    upper = here[across] * ahead(above[along], seams, nu)
    total = madd(upper, conj(ahead(front[across], seams, mu)), total)
    lower, last = conj(below[across]) * below[along], ahead(corner[across], seams, mu)
    if crosses_behind(total, seams, nu):
        return total + behind(lower * last, seams, nu)
    return madd(lower, last, total)


@inline
def add_plane(
    total: Pack, links: Field, neighbours: np.ndarray, x: int, stride: int, offset: int, mu: int, nu: int
) -> Pack:
    """Return `total` plus the two staples of link μ at site x in the plane (μ, ν)."""
    return add_staples(total, plane_at(links, neighbours, x, stride, mu, nu), offset)


@inline
def spatial_staples(
    links: Field, neighbours: np.ndarray, x: int, stride: int, offset: int, mu: int, dimensions: int = 4
) -> Pack:
    """Return the sum of the staples of link μ at site x in the planes (μ, ν) with a spatial ν."""
    total = zeros(links)
    if mu == 0:
        for nu in range(1, dimensions):
            total = add_plane(total, links, neighbours, x, stride, offset, 0, nu)
    elif dimensions == 3:
        total = add_plane(total, links, neighbours, x, stride, offset, mu, 3 - mu)
    else:
        for nu in (2 if mu == 1 else 1), (2 if mu == 3 else 3):
            total = add_plane(total, links, neighbours, x, stride, offset, mu, nu)
    return total


@inline
def add_temporal_staples(
    total: Pack, links: Field, neighbours: np.ndarray, x: int, stride: int, offset: int, mu: int
) -> Pack:
    """Return `total` plus the staples of link μ in the plane (μ, time), of which a temporal link has none.

    Only these staples can contain the same link in another lane.
    """
    return total if mu == 0 else add_plane(total, links, neighbours, x, stride, offset, mu, 0)


@inline
def in_turn(turn: int, turns: int, new: Pack, old: Pack) -> Pack:
    """Return `new` in the lanes that are updated in pass number `turn` of `turns`, and `old` in the others.

    A single pass updates all lanes. Where neighbouring lanes share a plaquette there are two passes, for the
    lanes of even and of odd time.
    """
    if turns == 1:
        return new
    odd = time_parity(old)
    return if_less(odd if turn == 0 else 1.0 - odd, 0.5, new, old)


@inline
def plaquettes(
    links: Field, neighbours: np.ndarray, x: int, stride: int, offset: int, dimensions: int = 4
) -> Pack:
    """Return the sum over the planes at site x of Re U_μν for U(1), or ½ Re tr U_μν for SU(2)."""
    total = real(links, 0.0)
    for mu in range(dimensions - 1):
        for nu in range(mu + 1, dimensions):
            right = links[x * stride + offset + mu] * ahead(
                links[neighbours[x, mu] * stride + offset + nu], neighbours[x, SEAMS], mu
            )
            left = links[x * stride + offset + nu] * ahead(
                links[neighbours[x, nu] * stride + offset + mu], neighbours[x, SEAMS], nu
            )
            total += dot(right, left)
    return total
