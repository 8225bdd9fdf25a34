"""The Wilson action in 3 + 1 dimensions, for SU(2) and SU(3).

A *point* is a site of the base at one time: p = site * nt + s. Its link of direction μ is `space[3 * p + μ]`,
and that of direction TIME is `time[p]`. The loops over directions stay loops, since SU(3)'s code is long.
"""

from typing import NamedTuple

import numpy as np

from chmc_core.lattice import groups
from chmc_core.lattice.any_group import (
    adjoint_action,
    algebra,
    complete_su3,
    force,
    local_update,
    normalised_trace,
    pair_update,
    two_rows,
)
from chmc_core.lattice.geometry import SEAMS
from chmc_core.lattice.staples import in_turn
from chmc_core.lattice.sweep_randoms import SweepRandoms
from chmc_core.models.su2_links import line_product
from chmc_core.simd.compiler import inline, kernel
from chmc_core.simd.field import Field, Pack, prefetch
from chmc_core.simd.lanes import conj, dot, if_less, im, join, lane_sum, madd, re, real, sqrt, zeros
from chmc_core.simd.seams import DOWN, ahead, behind, sent_ahead

TIME = 3


class Links(NamedTuple):
    """The spatial and temporal links, their coupling and the index tables, as one argument of a kernel."""

    space: Field
    time: Field
    neighbours: np.ndarray  # of the points
    nt: int
    weight: float  # of `dot` of a plaquette's two halves
    prefetches: np.ndarray  # `first_uses`, of the points


class Momenta(NamedTuple):
    """The momenta of the spatial and of the temporal links, as one argument of a kernel."""

    space: Field
    time: Field


@inline
def _index(p: int, mu: int) -> int:
    return p if mu == TIME else 3 * p + mu


@inline
def _at(fields: Links | Momenta, p: int, mu: int) -> Pack:
    return (fields.time if mu == TIME else fields.space)[_index(p, mu)]


@inline
def _put(fields: Links | Momenta, p: int, mu: int, value: Pack) -> None:
    (fields.time if mu == TIME else fields.space)[_index(p, mu)] = value


@inline
def _fetch(fields: Links | Momenta, coming: int, mu: int) -> None:
    if coming >= 0:
        prefetch(fields.time if mu == TIME else fields.space, _index(coming, mu))


@inline
def _upper_staple(links: Links, p: int, mu: int, nu: int) -> Pack:
    """Return the staple U_ν(p) U_μ(p + ν) U_ν(p + μ)† of link μ at point p.

    At a seam the partial product changes lanes rather than the next factor, which can then stay in memory.
    """
    neighbours, seams = links.neighbours, links.neighbours[p, SEAMS]
    path = sent_ahead(two_rows(_at(links, p, nu)), seams, nu) * _at(links, neighbours[p, nu], mu)
    path = sent_ahead(ahead(path, seams, nu), seams, mu) * conj(_at(links, neighbours[p, mu], nu))
    return complete_su3(ahead(path, seams, mu))


@inline
def _staples(links: Links, p: int, mu: int) -> Pack:
    neighbours, seams, total = links.neighbours, links.neighbours[p, SEAMS], zeros(links.time)
    for k in range(3):
        nu = k + (k >= mu)
        _fetch(links, links.prefetches[p, k], mu)
        if mu == TIME:  # which may be the only links that move
            _fetch(links, links.prefetches[p, 0], k)
        total += _upper_staple(links, p, mu, nu)
        below = neighbours[p, DOWN + nu]
        path = two_rows(conj(_at(links, below, nu))) * _at(links, below, mu)
        path = sent_ahead(path, seams, mu) * _at(links, neighbours[below, mu], nu)
        total += complete_su3(behind(ahead(path, seams, mu), seams, nu))
    return total


@kernel
def kick_time(first: int, last: int, links: Links, momenta: Field, step: float) -> float:
    """Kick the temporal links by `step` times the force, and return the terms of S that contain them."""
    total = real(momenta, 0.0)
    for p in range(first * links.nt, last * links.nt):
        staples = _staples(links, p, TIME)
        momenta[p] = madd(step * links.weight, force(links.time[p], staples), momenta[p])
        total += dot(links.time[p], staples)
    return -0.5 * links.weight * lane_sum(total)  # each plaquette was met from its two time links


@kernel
def kick_all(first: int, last: int, links: Links, momenta: Momenta, steps: tuple[float, float]) -> float:
    """Add the force to the momenta of all links, and return the sum of Re tr U_p / N over the plaquettes.

    Each plaquette is computed once and serves its four links. `steps` are the step sizes of the spatial and
    of the temporal links.
    """
    neighbours, total = links.neighbours, real(links.time, 0.0)
    for p in range(first * links.nt, last * links.nt):
        seams = neighbours[p, SEAMS]
        for nu in range(1, 4):
            along, across = links.weight * steps[0], links.weight * (steps[1] if nu == TIME else steps[0])
            for mu in range(nu):
                if mu == 0 or nu == 2:  # four of the six planes
                    _fetch(links, links.prefetches[p, 0], 0 if mu else nu)
                    _fetch(momenta, links.prefetches[p, 0], 0 if mu else nu)
                staple = _upper_staple(links, p, mu, nu)
                on_far = sent_ahead(
                    algebra(complete_su3(two_rows(conj(_at(links, p, mu))) * staple)), seams, mu
                )
                _put(
                    momenta, neighbours[p, mu], nu, madd(across, on_far, _at(momenta, neighbours[p, mu], nu))
                )
                loop = complete_su3(two_rows(staple) * conj(_at(links, p, mu)))
                total, on_own = total + re(normalised_trace(loop)), algebra(loop)
                _put(momenta, p, mu, madd(along, on_own, _at(momenta, p, mu)))
                _put(momenta, p, nu, madd(-across, on_own, _at(momenta, p, nu)))
                on_top = sent_ahead(adjoint_action(conj(_at(links, p, nu)), on_own), seams, nu)
                _put(
                    momenta, neighbours[p, nu], mu, madd(-along, on_top, _at(momenta, neighbours[p, nu], mu))
                )
    return lane_sum(total)


@kernel
def sweep(
    first: int, last: int, links: Links, directions: int, in_space: SweepRandoms, in_time: SweepRandoms
) -> None:
    """Update the links by heatbath or overrelaxation.

    `directions` is 3 for the spatial links alone, and 4 for all. `in_space` and `in_time` hold the random
    numbers of the spatial and of the temporal links.
    """
    for p in range(first * links.nt, last * links.nt):
        for mu in range(directions):
            turns = 2 if in_space.lanes_touch and mu > 0 else 1
            for turn in range(turns):
                staples, old = links.weight * _staples(links, p, mu), _at(links, p, mu)
                new = local_update(old, staples, in_time if mu == TIME else in_space, _index(p, mu))
                _put(links, p, mu, in_turn(turn, turns, new, old))


@kernel
def sweep_pairs(first: int, last: int, links: Links, square: bool, gaussian: Field) -> None:
    """Overrelax the temporal links of pairs of Polyakov lines, at a fixed sum of their real traces.

    In SU(2), `square` fixes the sum of the squares of the traces instead.
    """
    time = links.time
    for p in range(first * links.nt, last * links.nt):
        later = links.neighbours[p, TIME]
        rest = two_rows(time[later])
        for _ in range(links.nt - 2):
            later = links.neighbours[later, TIME]
            rest = rest * time[later]
        time[p] = pair_update(
            time[p], links.weight * _staples(links, p, TIME), complete_su3(rest), square, gaussian[p]
        )


@kernel
def measure(first: int, last: int, links: Links) -> tuple[float, float, float, float, float]:
    """Return the sums of the spatial plaquettes, the temporal plaquettes, Re ℓ, Im ℓ and |ℓ|².

    ℓ is tr P / N. A plaquette counts as ½ tr U_p in SU(2), and as Re tr U_p in SU(3).
    """
    spatial = temporal = square = real(links.time, 0.0)
    loop = join(square, square)
    for x in range(first, last):
        for p in range(x * links.nt, (x + 1) * links.nt):
            for nu in range(1, 4):
                for mu in range(nu):
                    trace = dot(_upper_staple(links, p, mu, nu), _at(links, p, mu))
                    spatial, temporal = (
                        (spatial, temporal + trace) if nu == TIME else (spatial + trace, temporal)
                    )
        line = normalised_trace(line_product(links.time, x, links.nt))
        loop, square = loop + line, square + dot(line, line)
    return lane_sum(spatial), lane_sum(temporal), lane_sum(re(loop)), lane_sum(im(loop)), lane_sum(square)


@kernel
def twist(first: int, last: int, links: Links, lanes_touch: bool, gaussian: Field, threshold: Field) -> None:
    """Offer each SU(2) Polyakov line the twist by π of `su2_sweeps.sweep_twists`, which negates its trace."""
    time, nt = links.time, links.nt
    turns = 2 if lanes_touch else 1
    for x in range(first, last):
        offer = groups.exponential((np.pi / nt / sqrt(dot(gaussian[x], gaussian[x]))) * gaussian[x])
        one = join(real(time, 1.0), 0.0 * im(offer))
        for turn in range(turns):
            cost, here = real(time, 0.0), offer
            for p in range(x * nt, (x + 1) * nt):
                cost += links.weight * dot(time[p] - here * time[p], _staples(links, p, TIME))
                here = groups.conjugated(conj(time[p]), here)
            here = in_turn(turn, turns, if_less(cost, 0.5 * dot(threshold[x], threshold[x]), offer, one), one)
            for p in range(x * nt, (x + 1) * nt):
                link = time[p]
                time[p] = here * link
                here = groups.conjugated(conj(link), here)
