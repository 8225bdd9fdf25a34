"""The force of the five-dimensional Wilson action, accumulated plaquette by plaquette."""

from typing import NamedTuple

from chmc_core.lattice.geometry import SEAMS
from chmc_core.lattice.groups import SMALL_ANGLE, adjoint_action, exponential, small_exponential
from chmc_core.lattice.plaquettes import (
    HERE,
    Indices,
    Star,
    fetch_both,
    plaquette_forces,
    sites_ahead,
    six_planes,
    star,
)
from chmc_core.lattice.schedule import LOOK_AHEAD, sites_to_fetch
from chmc_core.models.su2_links import Betas, Links, Momenta, next_slice, on_boundary
from chmc_core.simd.compiler import inline, kernel
from chmc_core.simd.field import Field, Pack, onward, prefetch
from chmc_core.simd.lanes import (
    any_less,
    conj,
    diagonal,
    dot,
    from_u1,
    im,
    join,
    lane_sum,
    madd,
    re,
    real,
    to_u1,
    zeros,
)
from chmc_core.simd.seams import ahead, sent_ahead

Steps = tuple[float, float, float]  # of the kicks in four dimensions and in the fifth, and of the drift


class Weights(NamedTuple):
    """The factors, β times the step size, with which the plaquettes' forces are added to the momenta."""

    four: float  # within a slice
    mixed: float  # of the planes (μ, 5), on the link μ
    fifth: float


class Layer(NamedTuple):
    """The links, or the momenta, of the plaquettes that start at one point."""

    four: Star
    fifth: Star
    above: Field  # the four at the same site of the next slice


@inline
def _boundary_plane(u: Star, p: Star, mu: int, nu: int, seams: int, weight: float) -> Pack:
    loop = to_u1(u[HERE][mu]) * ahead(to_u1(u[mu][nu]), seams, mu)
    loop *= conj(to_u1(u[HERE][nu]) * ahead(to_u1(u[nu][mu]), seams, nu))
    force = weight * im(loop)
    p[HERE][mu] -= from_u1(force)
    p[mu][nu] -= from_u1(sent_ahead(force, seams, mu))
    # Taking away zeros costs nothing, where adding them would.
    p[nu][mu] -= from_u1(-sent_ahead(force, seams, nu))
    p[HERE][nu] -= from_u1(-force)
    return re(loop)


@inline
def _boundary_planes(u: Star, p: Star, seams: int, weight: float) -> Pack:
    """Kick the links of the six plaquettes at a point of the orbifold's boundary, and return Σ Re U_p.

    The links there are U(1), so complex arithmetic is enough.
    """
    return (
        _boundary_plane(u, p, 0, 1, seams, weight)
        + _boundary_plane(u, p, 0, 2, seams, weight)
        + _boundary_plane(u, p, 0, 3, seams, weight)
        + _boundary_plane(u, p, 1, 2, seams, weight)
        + _boundary_plane(u, p, 1, 3, seams, weight)
        + _boundary_plane(u, p, 2, 3, seams, weight)
    )


@inline
def _layer(four: Field, fifth: Field, x: int, up: Indices, s: int, n5: int, slices: int) -> Layer:
    return Layer(
        star(onward(four, 4 * s), x, up, 4 * slices),
        star(onward(fifth, s), x, up, n5),
        onward(four, (x * slices + next_slice(s, slices)) * 4),
    )


@inline
def _fifth_plane(u: Layer, p: Layer, mu: int, seams: int, force: Pack, weights: Weights) -> Pack:
    """Add the forces of the plaquette in the plane (μ, 5) to the momenta of three of its links.

    The kick of the point's own link μ includes `force`, from the plaquettes within its slice. Returns one
    quaternion, made of ½ Re tr U_p and of the force that the caller must still transport along the point's
    own U₅ and apply to it.
    """
    link = u.four[HERE][mu]
    on_b, on_c, trace = plaquette_forces(
        link, ahead(u.fifth[mu][0], seams, mu), u.above[mu], u.fifth[HERE][0]
    )
    p.fifth[mu][0] = madd(weights.fifth, sent_ahead(on_b, seams, mu), p.fifth[mu][0])
    p.above[mu] = madd(weights.mixed, on_c, p.above[mu])
    p.four[HERE][mu] += adjoint_action(link, madd(weights.four, force, weights.mixed * on_b))
    return join(trace, on_c)


@inline
def _drift_four(u: Field, p: Field, step: float) -> None:
    """Move the four links of a point along their momenta.

    One branch chooses the series for all four exponentials, so that the core can overlap their evaluation.
    """
    a, b, c, d = step * p[0], step * p[1], step * p[2], step * p[3]
    if any_less(SMALL_ANGLE, dot(a, a) + dot(b, b) + dot(c, c) + dot(d, d)):
        for mu in range(4):
            u[mu] = exponential(step * p[mu]) * u[mu]
    else:
        a, b, c, d = small_exponential(a), small_exponential(b), small_exponential(c), small_exponential(d)
        u[0], u[1], u[2], u[3] = a * u[0], b * u[1], c * u[2], d * u[3]


@inline
def _kick_all(first: int, last: int, links: Links, momenta: Momenta, betas: Betas, steps: Steps) -> float:
    """Kick every link, and drift each four-dimensional one while it is still in the cache.

    Returns the action before the drift, without its constant.
    """
    (u4, u5, neighbours, n5, slices, prefetches), (p4, p5, releases) = links, momenta
    (beta4, beta5), (step4, step5, drift) = betas, steps
    action, stride = real(u5, 0.0), 4 * slices
    weights = Weights(beta4 * step4, beta5 * step4, beta5 * step5)
    for x in range(first, last):
        up, seams, next_sites = (
            sites_ahead(neighbours, x),
            neighbours[x, SEAMS],
            sites_to_fetch(prefetches, x),
        )
        for s in range(slices):
            u, p = _layer(u4, u5, x, up, s, n5, slices), _layer(p4, p5, x, up, s, n5, slices)
            fetch_both(u4, p4, next_sites, stride, 4 * s)
            if on_boundary(s, n5, slices):
                action -= (0.5 * beta4) * _boundary_planes(u.four, p.four, seams, 0.5 * weights.four)
                forces = zeros(p4), zeros(p4), zeros(p4), zeros(p4)
            else:
                forces, traces = six_planes(u.four, p.four, seams, weights.four)
                action -= beta4 * traces
            fetch_both(u4, p4, next_sites, stride, 4 * s + 1)
            if s == n5:
                fetch_both(u4, p4, next_sites, stride, 4 * s + 2)
                fetch_both(u4, p4, next_sites, stride, 4 * s + 3)
                continue

            # Written out: in a loop, the forces would not stay in registers.
            sums = _fifth_plane(u, p, 0, seams, forces[0], weights)
            fetch_both(u4, p4, next_sites, stride, 4 * s + 2)
            sums += _fifth_plane(u, p, 1, seams, forces[1], weights)
            fetch_both(u4, p4, next_sites, stride, 4 * s + 3)
            sums += _fifth_plane(u, p, 2, seams, forces[2], weights)
            fetch_both(u5, p5, next_sites, n5, s)
            sums += _fifth_plane(u, p, 3, seams, forces[3], weights)
            i = x * n5 + s
            p5[i] = madd(weights.fifth, adjoint_action(u5[i], im(sums)), p5[i])
            action -= beta5 * re(sums)

        for k in range(releases[x], releases[x + 1]):
            for s in range(slices):
                i = (releases[k] * slices + s) * 4
                if on_boundary(s, n5, slices):
                    for j in range(i, i + 4):
                        p4[j] = diagonal(p4[j])
                        u4[j] = from_u1(exponential(drift * to_u1(p4[j])) * to_u1(u4[j]))
                elif drift != 0.0:
                    _drift_four(onward(u4, i), onward(p4, i), drift)
    return lane_sum(action)


@kernel
def kick_all(first: int, last: int, links: Links, momenta: Momenta, betas: Betas, steps: Steps) -> float:
    """Kick all links and drift the four-dimensional ones.

    Returns the action before the drift, without its constant.
    """
    return _kick_all(first, last, links, momenta, betas, steps)


@kernel
def kick_midway(first: int, last: int, links: Links, momenta: Momenta, betas: Betas, steps: Steps) -> None:
    """Do the same as `kick_all` but return nothing, so that the compiler leaves out the action."""
    _kick_all(first, last, links, momenta, betas, steps)


@kernel
def kick_fifth(first: int, last: int, links: Links, p5: Field, beta5: float, step: float) -> float:
    """Kick the links of the fifth direction alone, and return the terms of the action that contain them."""
    u4, u5, neighbours, n5, slices, prefetches = links
    traces = real(u5, 0.0)
    for x in range(first, last):
        up, seams, next_sites = (
            sites_ahead(neighbours, x),
            neighbours[x, SEAMS],
            sites_to_fetch(prefetches, x),
        )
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
            p5[i] = madd(beta5 * step, adjoint_action(u5[i], force), p5[i])
            fetch_both(u5, p5, next_sites, n5, s)
    return -beta5 * lane_sum(traces)
