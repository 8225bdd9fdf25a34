"""The force of the Wilson action of SU(2), one plaquette at a time.

A plaquette a b c† d† starts at a site with the links a and d. With E = b c† and K = a† d, the forces
on b and c are Im K E† and Im K† E, and those on a and d are the same two, carried along a and d.
In five dimensions that takes about 150 multiply-adds a link, where a sum of staples takes 270.
"""

import numpy as np

from chmc_core.lattice.schedule import Sites, fetch
from chmc_core.simd.compiler import inline
from chmc_core.simd.field import Field, Pack, onward
from chmc_core.simd.lanes import conj, dot, im, madd, re
from chmc_core.simd.seams import ahead, sent_ahead

Indices = tuple[int, int, int, int]  # one for each direction
# A field from the site ahead in each direction on, and from the site itself at HERE.
Star = tuple[Field, Field, Field, Field, Field]
HERE = 4


@inline
def plaquette_forces(a: Pack, b: Pack, c: Pack, d: Pack) -> tuple[Pack, Pack, Pack]:
    """Return the forces on b and on c from the plaquette a b c† d†, and ½ Re tr of that plaquette."""
    e, k = b * conj(c), conj(a) * d
    odd = im(im(e) * im(k))
    on_b = madd(re(e), im(k), madd(-re(k), im(e), odd))
    return on_b, 2.0 * odd - on_b, dot(e, k)


@inline
def _plane(u: Star, p: Star, mu: int, nu: int, seams: int, weight: float) -> tuple[Pack, Pack, Pack]:
    on_b, on_c, trace = plaquette_forces(
        u[HERE][mu], ahead(u[mu][nu], seams, mu), ahead(u[nu][mu], seams, nu), u[HERE][nu]
    )
    p[mu][nu] = madd(weight, sent_ahead(on_b, seams, mu), p[mu][nu])
    p[nu][mu] = madd(weight, sent_ahead(on_c, seams, nu), p[nu][mu])
    return on_b, on_c, trace


@inline
def sites_ahead(neighbours: np.ndarray, x: int) -> Indices:
    """Return the indices of the four forward neighbours of site x."""
    # Read once: the compiler cannot know that the stores to a field leave the table alone.
    return neighbours[x, 0], neighbours[x, 1], neighbours[x, 2], neighbours[x, 3]


@inline
def star(field: Field, x: int, up: Indices, stride: int) -> Star:
    """Return views of `field` that start at each of the forward neighbours `up` and, last, at site x.

    `stride` is the number of entries on a site.
    """
    return (
        onward(field, up[0] * stride),
        onward(field, up[1] * stride),
        onward(field, up[2] * stride),
        onward(field, up[3] * stride),
        onward(field, x * stride),
    )


@inline
def fetch_both(links: Field, momenta: Field, next_sites: Sites, stride: int, offset: int) -> None:
    """Prefetch entry `offset` of both the links and the momenta on each of `next_sites`."""
    fetch(links, next_sites, stride, offset)
    fetch(momenta, next_sites, stride, offset)


@inline
def six_planes(u: Star, p: Star, seams: int, weight: float) -> tuple[tuple[Pack, ...], Pack]:
    """Add the forces of the six plaquettes that start at one point, times `weight`, to the momenta `p`.

    Only the links that start at neighbouring sites are kicked. Returns the unweighted forces on the point's
    own four links, which the caller must still parallel-transport along those links, and the sum of ½ Re tr
    U_p.
    """
    f0, f1, traces = _plane(u, p, 0, 1, seams, weight)
    g0, f2, trace = _plane(u, p, 0, 2, seams, weight)
    f0, traces = f0 + g0, traces + trace
    g0, f3, trace = _plane(u, p, 0, 3, seams, weight)
    f0, traces = f0 + g0, traces + trace
    g1, g2, trace = _plane(u, p, 1, 2, seams, weight)
    f1, f2, traces = f1 + g1, f2 + g2, traces + trace
    g1, g3, trace = _plane(u, p, 1, 3, seams, weight)
    f1, f3, traces = f1 + g1, f3 + g3, traces + trace
    g2, g3, trace = _plane(u, p, 2, 3, seams, weight)
    return (f0, f1, f2 + g2, f3 + g3), traces + trace
