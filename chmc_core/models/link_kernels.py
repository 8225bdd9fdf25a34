"""The kernels that act on the U(1) or SU(2) links of a model with scalars.

The links' part of the action is β Σ (1 − Re tr U_p / N), and the hopping term of each charged scalar.
"""

from typing import NamedTuple

import numpy as np

from chmc_core.lattice.any_group import local_update
from chmc_core.lattice.geometry import SEAMS
from chmc_core.lattice.groups import adjoint_action, exponential, force
from chmc_core.lattice.plaquettes import sites_ahead, six_planes, star
from chmc_core.lattice.representations import (
    add_transported,
    cross,
    hopping_force,
    transported,
    transported_back,
)
from chmc_core.lattice.staples import add_temporal_staples, in_turn, plaquettes, spatial_staples
from chmc_core.lattice.sweep_randoms import SweepRandoms
from chmc_core.models.potential import energy, potential_at, radial_slope
from chmc_core.models.scalar_kernels import SWEEP_BLOCK, Action, neighbour
from chmc_core.simd.compiler import for_each, inline, kernel
from chmc_core.simd.field import Field, Pack
from chmc_core.simd.lanes import conj, dot, if_less, lane_sum, madd, real, zeros
from chmc_core.simd.seams import ahead, sent_ahead


class Charged(NamedTuple):
    """A scalar that the links act on, with its hopping parameter κ and its charge."""

    phi: Field
    kappa: float
    charge: int


class Gauge(NamedTuple):
    """The links and all that acts on them, as one argument of a kernel."""

    links: Field
    neighbours: np.ndarray
    directions: tuple[int, ...]
    beta: float
    fundamental: tuple[Charged, ...]  # complex fields and doublets
    adjoint: tuple[Charged, ...]  # triplets, whose hopping term is not linear in the link


class Momenta(NamedTuple):
    """The momenta of the links and of the scalar, as one argument of a kernel."""

    links: Field
    phi: Field


Steps = tuple[float, float, float]  # of the kicks of the links and of the scalar, and of the links' drift


@inline
def staples_of(gauge: Gauge, x: int, mu: int) -> Pack:
    """Return the sum of the 2 (d − 1) staples of link μ at site x."""
    links, neighbours, d = gauge.links, gauge.neighbours, len(gauge.directions)
    return add_temporal_staples(
        spatial_staples(links, neighbours, x, d, 0, mu, d), links, neighbours, x, d, 0, mu
    )


@for_each
def add_hopping_forces(
    total: Pack, scalar: Charged, link: Pack, neighbours: np.ndarray, x: int, mu: int, step: float
) -> Pack:
    """Return `total` plus `step` times the force of the scalar's hopping term on link μ at site x."""
    phi, kappa, charge = scalar
    matter = hopping_force(link, phi[x], neighbour(phi, neighbours, x, mu), charge)
    return total + (step * 2.0 * kappa * charge) * matter


@for_each
def _add_hopping_staples(total: Pack, scalar: Charged, neighbours: np.ndarray, x: int, mu: int) -> Pack:
    """Add a hopping term that is linear in the link, and so acts on it as one more staple."""
    phi = scalar.phi
    return total + (2.0 * scalar.kappa) * (phi[x] * conj(neighbour(phi, neighbours, x, mu)))


@for_each
def _add_hopping_changes(
    total: Pack, scalar: Charged, old: Pack, new: Pack, neighbours: np.ndarray, x: int, mu: int
) -> Pack:
    """Add the change of the scalar's hopping term when the link goes from `old` to `new`."""
    phi, kappa, charge = scalar
    there = neighbour(phi, neighbours, x, mu)
    return total + 2.0 * kappa * dot(
        phi[x], transported(old, there, charge) - transported(new, there, charge)
    )


@inline
def _weighted_staples(gauge: Gauge, x: int, mu: int) -> Pack:
    """Return the V for which −U·V is all of the action that is linear in the link U."""
    # The staples come first, since they need every register. The other order makes a sweep 7% slower.
    staples = staples_of(gauge, x, mu)
    matter = _add_hopping_staples(zeros(gauge.links), gauge.fundamental, gauge.neighbours, x, mu)
    return madd(gauge.beta, staples, matter)


@kernel
def kick_links(first: int, last: int, gauge: Gauge, momenta: Field, step: float) -> float:
    """Add `step` times the force to the links' momenta, and return the Wilson action without its constant."""
    links, neighbours, d = gauge.links, gauge.neighbours, len(gauge.directions)
    total = real(links, 0.0)
    for x in range(first, last):
        for mu in range(d):
            link, staples = links[d * x + mu], staples_of(gauge, x, mu)
            matter = add_hopping_forces(zeros(momenta), gauge.fundamental, link, neighbours, x, mu, step)
            matter = add_hopping_forces(matter, gauge.adjoint, link, neighbours, x, mu, step)
            momenta[d * x + mu] += madd(step * gauge.beta, force(link, staples), matter)
            total += dot(link, staples)
    return -0.25 * gauge.beta * lane_sum(total)  # each plaquette was met from its four links


@kernel
def kick_fused(
    first: int,
    last: int,
    gauge: Gauge,
    phi: Field,
    action: Action,
    momenta: Momenta,
    releases: np.ndarray,
    steps: Steps,
) -> float:
    """Kick the links and one charged scalar, then drift the links, in one pass. Only for SU(2) in 4D.

    Each plaquette and each hopping term is computed only once. `releases`, from `last_uses`, says when a link
    may move. Returns the action before the drift, without its constant.
    """
    links, neighbours, beta, kappa = gauge.links, gauge.neighbours, gauge.beta, action.kappa
    (turns, rates), (link_step, step, drift) = momenta, steps
    total, pull = real(phi, 0.0), 2.0 * kappa * step
    for x in range(first, last):
        up, seams, here = sites_ahead(neighbours, x), neighbours[x, SEAMS], phi[x]
        forces, traces = six_planes(star(links, x, up, 4), star(turns, x, up, 4), seams, beta * link_step)
        around = zeros(phi)
        for mu in range(4):
            link = links[4 * x + mu]
            there, back = ahead(phi[up[mu]], seams, mu), transported_back(link, here, 1)
            around = add_transported(link, there, 1, around)
            rates[up[mu]] = madd(pull, sent_ahead(back, seams, mu), rates[up[mu]])
            matter = (2.0 * kappa * action.charge * link_step) * cross(back, there)
            turns[4 * x + mu] += adjoint_action(link, madd(beta * link_step, forces[mu], matter))
        local = potential_at(action.potential, x)
        total += energy(local, here) - 2.0 * kappa * dot(here, around) - beta * traces
        rates[x] = madd(-step * radial_slope(local, dot(here, here)), here, madd(pull, around, rates[x]))
        for k in range(releases[x], releases[x + 1] if drift != 0.0 else 0):
            for i in range(4 * releases[k], 4 * releases[k] + 4):
                links[i] = exponential(drift * turns[i]) * links[i]
    return lane_sum(total)


@inline
def _update_direction(first: int, last: int, gauge: Gauge, randoms: SweepRandoms, mu: int) -> None:
    """Update the links of direction μ on these sites, by heatbath or overrelaxation."""
    links, d = gauge.links, len(gauge.directions)
    turns = 2 if randoms.lanes_touch and mu > 0 else 1
    for phase in range(2 * turns):
        # Every other site in turn: the core then overlaps the square roots of successive links.
        for x in range(first + phase % 2, last, 2):
            i = d * x + mu
            new = local_update(links[i], _weighted_staples(gauge, x, mu), randoms, i)
            links[i] = in_turn(phase // 2, turns, new, links[i])


@kernel
def heatbath_sweep(first: int, last: int, gauge: Gauge, randoms: SweepRandoms) -> None:
    """Update each link by heatbath or overrelaxation, if every hopping term is linear in the link."""
    for block in range(first, last, SWEEP_BLOCK):
        end = min(block + SWEEP_BLOCK, last)
        # Temporal links have other staples. With code of their own, a sweep is up to a fifth faster.
        _update_direction(block, end, gauge, randoms, 0)
        for mu in range(1, len(gauge.directions)):
            _update_direction(block, end, gauge, randoms, mu)


@kernel
def metropolis_sweep(first: int, last: int, gauge: Gauge, randoms: SweepRandoms, threshold: Field) -> None:
    """Update each link in the presence of an adjoint scalar.

    The terms that are linear in the link give a reversible proposal, by heatbath or overrelaxation, and a
    Metropolis test on the others decides. `threshold` holds two normal deviates for each link's test.
    """
    links, neighbours, d = gauge.links, gauge.neighbours, len(gauge.directions)
    for x in range(first, last):
        for mu in range(d):
            i, turns = d * x + mu, 2 if randoms.lanes_touch and mu > 0 else 1
            for turn in range(turns):
                old = links[i]
                new = local_update(old, _weighted_staples(gauge, x, mu), randoms, i)
                cost = _add_hopping_changes(real(old, 0.0), gauge.adjoint, old, new, neighbours, x, mu)
                # Half the square of two Gaussians is an exponential variate.
                allowed = 0.5 * dot(threshold[i], threshold[i])
                links[i] = in_turn(turn, turns, if_less(cost, allowed, new, old), old)


@kernel
def sum_plaquettes(first: int, last: int, gauge: Gauge) -> float:
    """Return the sum of Re tr U_p / N over the plaquettes that start on these sites."""
    total, d = real(gauge.links, 0.0), len(gauge.directions)
    for x in range(first, last):
        total += plaquettes(gauge.links, gauge.neighbours, x, d, 0, d)
    return lane_sum(total)
