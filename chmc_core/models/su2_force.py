"""The force of the five-dimensional Wilson action, one plaquette at a time.

A plaquette a b c† d† starts at a site with the links a and d. With E = b c† and K = a† d, the forces
on b and c are Im K E† and Im K† E, and those on a and d are the same two, carried along a and d.
That takes about 150 multiply-adds a link, where a sum of staples takes 270.
"""

import numpy as np

from chmc_core.lattice.compiler import inline, kernel
from chmc_core.lattice.field import Field, Pack, prefetch
from chmc_core.lattice.geometry import SEAM_UP, ahead, behind
from chmc_core.lattice.groups import carried, exponential
from chmc_core.lattice.lanes import conj, diagonal, dot, from_u1, im, lane_sum, madd, re, real, to_u1, zeros
from chmc_core.lattice.schedule import LOOK_AHEAD, Sites, fetch, upcoming
from chmc_core.models.su2_links import next_slice, on_boundary

Indices = tuple[int, int, int, int]  # one for each direction


@inline
def _plaquette(a: Pack, b: Pack, c: Pack, d: Pack) -> tuple[Pack, Pack, Pack]:
    """The forces on b and on c, and ½ Re tr of the plaquette."""
    e, k = b * conj(c), conj(a) * d
    even, odd = re(e) * im(k) - re(k) * im(e), im(im(e) * im(k))
    return odd + even, odd - even, dot(e, k)


@inline
def _plane(
    u4: Field, p4: Field, here: int, at: Indices, mu: int, nu: int, seam: bool, weight: float
) -> tuple[Pack, Pack, Pack]:
    b, c = at[mu] + nu, at[nu] + mu
    on_b, on_c, trace = _plaquette(u4[here + mu], ahead(u4[b], seam), u4[c], u4[here + nu])
    p4[b] = madd(weight, behind(on_b, seam), p4[b])
    p4[c] = madd(weight, on_c, p4[c])
    return on_b, on_c, trace


@inline
def _ahead_of(hops: np.ndarray, x: int) -> Indices:
    # Read once: the compiler cannot know that the stores to a field leave the table alone.
    return hops[x, 0], hops[x, 1], hops[x, 2], hops[x, 3]


@inline
def _fetch(links: Field, momenta: Field, soon: Sites, stride: int, offset: int) -> None:
    fetch(links, soon, stride, offset)
    fetch(momenta, soon, stride, offset)


@inline
def _bulk_planes(
    u4: Field,
    p4: Field,
    here: int,
    at: Indices,
    seam: bool,
    weight: float,
    soon: Sites,
    stride: int,
    offset: int,
) -> tuple[tuple[Pack, ...], Pack]:
    """The six planes of one slice. Returns the forces still to be carried along the site's own links."""
    _fetch(u4, p4, soon, stride, offset)
    f0, f1, traces = _plane(u4, p4, here, at, 0, 1, seam, weight)
    g0, f2, trace = _plane(u4, p4, here, at, 0, 2, seam, weight)
    f0, traces = f0 + g0, traces + trace
    _fetch(u4, p4, soon, stride, offset + 1)
    g0, f3, trace = _plane(u4, p4, here, at, 0, 3, seam, weight)
    f0, traces = f0 + g0, traces + trace
    g1, g2, trace = _plane(u4, p4, here, at, 1, 2, False, weight)
    f1, f2, traces = f1 + g1, f2 + g2, traces + trace
    _fetch(u4, p4, soon, stride, offset + 2)
    g1, g3, trace = _plane(u4, p4, here, at, 1, 3, False, weight)
    f1, f3, traces = f1 + g1, f3 + g3, traces + trace
    g2, g3, trace = _plane(u4, p4, here, at, 2, 3, False, weight)
    _fetch(u4, p4, soon, stride, offset + 3)
    return (f0, f1, f2 + g2, f3 + g3), traces + trace


@inline
def _boundary_plane(
    u4: Field, p4: Field, here: int, at: Indices, mu: int, nu: int, seam: bool, weight: float
) -> Pack:
    a, b, c, d = here + mu, at[mu] + nu, at[nu] + mu, here + nu
    loop = to_u1(u4[a]) * ahead(to_u1(u4[b]), seam) * conj(to_u1(u4[d]) * to_u1(u4[c]))
    force = weight * im(loop)
    p4[a] -= from_u1(force)
    p4[b] -= from_u1(behind(force, seam))
    # Taking away zeros costs nothing, where adding them would.
    p4[c] -= from_u1(-force)
    p4[d] -= from_u1(-force)
    return re(loop)


@inline
def _boundary_planes(u4: Field, p4: Field, here: int, at: Indices, seam: bool, weight: float) -> Pack:
    """The same on the orbifold's boundary, where complex numbers do."""
    return (
        _boundary_plane(u4, p4, here, at, 0, 1, seam, weight)
        + _boundary_plane(u4, p4, here, at, 0, 2, seam, weight)
        + _boundary_plane(u4, p4, here, at, 0, 3, seam, weight)
        + _boundary_plane(u4, p4, here, at, 1, 2, False, weight)
        + _boundary_plane(u4, p4, here, at, 1, 3, False, weight)
        + _boundary_plane(u4, p4, here, at, 2, 3, False, weight)
    )


@kernel
def kick_all(
    first: int,
    last: int,
    u4: Field,
    u5: Field,
    p4: Field,
    p5: Field,
    hops: np.ndarray,
    n5: int,
    slices: int,
    coming: np.ndarray,
    done: np.ndarray,
    beta4: float,
    beta5: float,
    step4: float,
    step5: float,
    drift: float,
) -> float:
    """Kick every link, and move each four-dimensional one by `drift` while it is still in the cache."""
    action, stride = real(u5, 0.0), 4 * slices
    for x in range(first, last):
        up, seam, soon = _ahead_of(hops, x), hops[x, SEAM_UP] != 0, upcoming(coming, x)
        for s in range(slices):
            here, weight = x * stride + 4 * s, beta4 * step4
            at = (
                up[0] * stride + 4 * s,
                up[1] * stride + 4 * s,
                up[2] * stride + 4 * s,
                up[3] * stride + 4 * s,
            )
            if on_boundary(s, n5, slices):
                action -= (0.5 * beta4) * _boundary_planes(u4, p4, here, at, seam, 0.5 * weight)
                forces = zeros(p4), zeros(p4), zeros(p4), zeros(p4)
                for mu in range(4):
                    _fetch(u4, p4, soon, stride, 4 * s + mu)
            else:
                forces, traces = _bulk_planes(u4, p4, here, at, seam, weight, soon, stride, 4 * s)
                action -= beta4 * traces
            if s == n5:
                continue

            i, above = x * n5 + s, (x * slices + next_slice(s, slices)) * 4
            f5, traces = zeros(p5), real(u5, 0.0)
            for mu in range(4):
                b, crossing = up[mu] * n5 + s, mu == 0 and seam
                on_b, on_c, trace = _plaquette(u4[here + mu], ahead(u5[b], crossing), u4[above + mu], u5[i])
                p5[b] = madd(beta5 * step5, behind(on_b, crossing), p5[b])
                p4[above + mu] = madd(beta5 * step4, on_c, p4[above + mu])
                p4[here + mu] += carried(u4[here + mu], madd(weight, forces[mu], (beta5 * step4) * on_b))
                f5, traces = f5 + on_c, traces + trace
            p5[i] = madd(beta5 * step5, carried(u5[i], f5), p5[i])
            action -= beta5 * traces
            _fetch(u5, p5, soon, n5, s)

        for k in range(done[x], done[x + 1]):
            for s in range(slices):
                for i in range((done[k] * slices + s) * 4, (done[k] * slices + s + 1) * 4):
                    if on_boundary(s, n5, slices):
                        p4[i] = diagonal(p4[i])
                        u4[i] = from_u1(exponential(drift * to_u1(p4[i])) * to_u1(u4[i]))
                    elif drift != 0.0:
                        u4[i] = exponential(drift * p4[i]) * u4[i]
    return lane_sum(action)


@kernel
def kick_fifth(
    first: int,
    last: int,
    u4: Field,
    u5: Field,
    p5: Field,
    hops: np.ndarray,
    n5: int,
    slices: int,
    coming: np.ndarray,
    beta5: float,
    step: float,
) -> float:
    """Kick the links of the fifth direction alone."""
    traces = real(u5, 0.0)
    for x in range(first, last):
        up, seam, soon = _ahead_of(hops, x), hops[x, SEAM_UP] != 0, upcoming(coming, x)
        for s in range(n5):
            i, here, above = x * n5 + s, (x * slices + s) * 4, (x * slices + next_slice(s, slices)) * 4
            force = zeros(p5)
            for mu in range(4):
                prefetch(u4, here + LOOK_AHEAD * 4 * slices + mu)
                b, crossing = up[mu] * n5 + s, mu == 0 and seam
                on_b, on_c, trace = _plaquette(u4[here + mu], ahead(u5[b], crossing), u4[above + mu], u5[i])
                p5[b] = madd(beta5 * step, behind(on_b, crossing), p5[b])
                force, traces = force + on_c, traces + trace
            p5[i] = madd(beta5 * step, carried(u5[i], force), p5[i])
            _fetch(u5, p5, soon, n5, s)
    return -beta5 * lane_sum(traces)
