"""The force of the Wilson action of SU(2), one plaquette at a time.

A plaquette a b c† d† starts at a site with the links a and d. With E = b c† and K = a† d, the forces
on b and c are Im K E† and Im K† E, and those on a and d are the same two, carried along a and d.
In five dimensions that takes about 150 multiply-adds a link, where a sum of staples takes 270.
"""

import numpy as np

from chmc_core.lattice.compiler import inline
from chmc_core.lattice.field import Field, Pack
from chmc_core.lattice.lanes import conj, dot, im, madd, re
from chmc_core.lattice.schedule import Sites, fetch
from chmc_core.lattice.seams import ahead, sent_ahead

Indices = tuple[int, int, int, int]  # one for each direction


@inline
def plaquette_forces(a: Pack, b: Pack, c: Pack, d: Pack) -> tuple[Pack, Pack, Pack]:
    """The forces on b and on c, and ½ Re tr of the plaquette."""
    e, k = b * conj(c), conj(a) * d
    even, odd = re(e) * im(k) - re(k) * im(e), im(im(e) * im(k))
    return odd + even, odd - even, dot(e, k)


@inline
def _plane(
    u4: Field, p4: Field, here: int, at: Indices, mu: int, nu: int, seams: int, weight: float
) -> tuple[Pack, Pack, Pack]:
    b, c = at[mu] + nu, at[nu] + mu
    on_b, on_c, trace = plaquette_forces(
        u4[here + mu], ahead(u4[b], seams, mu), ahead(u4[c], seams, nu), u4[here + nu]
    )
    p4[b] = madd(weight, sent_ahead(on_b, seams, mu), p4[b])
    p4[c] = madd(weight, sent_ahead(on_c, seams, nu), p4[c])
    return on_b, on_c, trace


@inline
def sites_ahead(hops: np.ndarray, x: int) -> Indices:
    # Read once: the compiler cannot know that the stores to a field leave the table alone.
    return hops[x, 0], hops[x, 1], hops[x, 2], hops[x, 3]


@inline
def fetch_both(links: Field, momenta: Field, next_sites: Sites, stride: int, offset: int) -> None:
    fetch(links, next_sites, stride, offset)
    fetch(momenta, next_sites, stride, offset)


@inline
def six_planes(
    u4: Field,
    p4: Field,
    here: int,
    at: Indices,
    seams: int,
    weight: float,
    next_sites: Sites,
    stride: int,
    offset: int,
) -> tuple[tuple[Pack, ...], Pack]:
    """The six planes of one slice. Returns the forces still to be carried along the site's own links."""
    fetch_both(u4, p4, next_sites, stride, offset)
    f0, f1, traces = _plane(u4, p4, here, at, 0, 1, seams, weight)
    g0, f2, trace = _plane(u4, p4, here, at, 0, 2, seams, weight)
    f0, traces = f0 + g0, traces + trace
    fetch_both(u4, p4, next_sites, stride, offset + 1)
    g0, f3, trace = _plane(u4, p4, here, at, 0, 3, seams, weight)
    f0, traces = f0 + g0, traces + trace
    g1, g2, trace = _plane(u4, p4, here, at, 1, 2, seams, weight)
    f1, f2, traces = f1 + g1, f2 + g2, traces + trace
    fetch_both(u4, p4, next_sites, stride, offset + 2)
    g1, g3, trace = _plane(u4, p4, here, at, 1, 3, seams, weight)
    f1, f3, traces = f1 + g1, f3 + g3, traces + trace
    g2, g3, trace = _plane(u4, p4, here, at, 2, 3, seams, weight)
    fetch_both(u4, p4, next_sites, stride, offset + 3)
    return (f0, f1, f2 + g2, f3 + g3), traces + trace
