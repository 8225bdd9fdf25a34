"""The force of the five-dimensional Wilson action, from that of single plaquettes."""

import numpy as np

from chmc_core.lattice.compiler import inline, kernel
from chmc_core.lattice.field import Field, Pack, prefetch
from chmc_core.lattice.geometry import SEAMS
from chmc_core.lattice.groups import carried, exponential
from chmc_core.lattice.lanes import conj, diagonal, from_u1, im, lane_sum, madd, re, real, to_u1, zeros
from chmc_core.lattice.plaquettes import Indices, fetch_both, plaquette_forces, sites_ahead, six_planes
from chmc_core.lattice.schedule import LOOK_AHEAD, sites_to_fetch
from chmc_core.lattice.seams import ahead, sent_ahead
from chmc_core.models.su2_links import Betas, Links, Momenta, next_slice, on_boundary

Steps = tuple[float, float, float]  # of the kicks in four dimensions and in the fifth, and of the drift


@inline
def _boundary_plane(
    u4: Field, p4: Field, here: int, at: Indices, mu: int, nu: int, seams: int, weight: float
) -> Pack:
    a, b, c, d = here + mu, at[mu] + nu, at[nu] + mu, here + nu
    loop = to_u1(u4[a]) * ahead(to_u1(u4[b]), seams, mu)
    loop *= conj(to_u1(u4[d]) * ahead(to_u1(u4[c]), seams, nu))
    force = weight * im(loop)
    p4[a] -= from_u1(force)
    p4[b] -= from_u1(sent_ahead(force, seams, mu))
    # Taking away zeros costs nothing, where adding them would.
    p4[c] -= from_u1(-sent_ahead(force, seams, nu))
    p4[d] -= from_u1(-force)
    return re(loop)


@inline
def _boundary_planes(u4: Field, p4: Field, here: int, at: Indices, seams: int, weight: float) -> Pack:
    """The same on the orbifold's boundary, where complex numbers do."""
    return (
        _boundary_plane(u4, p4, here, at, 0, 1, seams, weight)
        + _boundary_plane(u4, p4, here, at, 0, 2, seams, weight)
        + _boundary_plane(u4, p4, here, at, 0, 3, seams, weight)
        + _boundary_plane(u4, p4, here, at, 1, 2, seams, weight)
        + _boundary_plane(u4, p4, here, at, 1, 3, seams, weight)
        + _boundary_plane(u4, p4, here, at, 2, 3, seams, weight)
    )


@kernel
def kick_all(
    first: int, last: int, links: Links, momenta: Momenta, betas: Betas, releases: np.ndarray, steps: Steps
) -> float:
    """Kick every link, and move each four-dimensional one while it is still in the cache."""
    (u4, u5, hops, n5, slices, prefetches), (p4, p5) = links, momenta
    (beta4, beta5), (step4, step5, drift) = betas, steps
    action, stride = real(u5, 0.0), 4 * slices
    for x in range(first, last):
        up, seams, next_sites = sites_ahead(hops, x), hops[x, SEAMS], sites_to_fetch(prefetches, x)
        for s in range(slices):
            here, weight = x * stride + 4 * s, beta4 * step4
            at = (
                up[0] * stride + 4 * s,
                up[1] * stride + 4 * s,
                up[2] * stride + 4 * s,
                up[3] * stride + 4 * s,
            )
            if on_boundary(s, n5, slices):
                action -= (0.5 * beta4) * _boundary_planes(u4, p4, here, at, seams, 0.5 * weight)
                forces = zeros(p4), zeros(p4), zeros(p4), zeros(p4)
                for mu in range(4):
                    fetch_both(u4, p4, next_sites, stride, 4 * s + mu)
            else:
                forces, traces = six_planes(u4, p4, here, at, seams, weight, next_sites, stride, 4 * s)
                action -= beta4 * traces
            if s == n5:
                continue

            i, above = x * n5 + s, (x * slices + next_slice(s, slices)) * 4
            f5, traces = zeros(p5), real(u5, 0.0)
            for mu in range(4):
                b = up[mu] * n5 + s
                on_b, on_c, trace = plaquette_forces(
                    u4[here + mu], ahead(u5[b], seams, mu), u4[above + mu], u5[i]
                )
                p5[b] = madd(beta5 * step5, sent_ahead(on_b, seams, mu), p5[b])
                p4[above + mu] = madd(beta5 * step4, on_c, p4[above + mu])
                p4[here + mu] += carried(u4[here + mu], madd(weight, forces[mu], (beta5 * step4) * on_b))
                f5, traces = f5 + on_c, traces + trace
            p5[i] = madd(beta5 * step5, carried(u5[i], f5), p5[i])
            action -= beta5 * traces
            fetch_both(u5, p5, next_sites, n5, s)

        for k in range(releases[x], releases[x + 1]):
            for s in range(slices):
                for i in range((releases[k] * slices + s) * 4, (releases[k] * slices + s + 1) * 4):
                    if on_boundary(s, n5, slices):
                        p4[i] = diagonal(p4[i])
                        u4[i] = from_u1(exponential(drift * to_u1(p4[i])) * to_u1(u4[i]))
                    elif drift != 0.0:
                        u4[i] = exponential(drift * p4[i]) * u4[i]
    return lane_sum(action)


@kernel
def kick_fifth(first: int, last: int, links: Links, p5: Field, beta5: float, step: float) -> float:
    """Kick the links of the fifth direction alone."""
    u4, u5, hops, n5, slices, prefetches = links
    traces = real(u5, 0.0)
    for x in range(first, last):
        up, seams, next_sites = sites_ahead(hops, x), hops[x, SEAMS], sites_to_fetch(prefetches, x)
        for s in range(n5):
            i, here, above = x * n5 + s, (x * slices + s) * 4, (x * slices + next_slice(s, slices)) * 4
            force = zeros(p5)
            for mu in range(4):
                prefetch(u4, here + LOOK_AHEAD * 4 * slices + mu)
                b = up[mu] * n5 + s
                on_b, on_c, trace = plaquette_forces(
                    u4[here + mu], ahead(u5[b], seams, mu), u4[above + mu], u5[i]
                )
                p5[b] = madd(beta5 * step, sent_ahead(on_b, seams, mu), p5[b])
                force, traces = force + on_c, traces + trace
            p5[i] = madd(beta5 * step, carried(u5[i], force), p5[i])
            fetch_both(u5, p5, next_sites, n5, s)
    return -beta5 * lane_sum(traces)
