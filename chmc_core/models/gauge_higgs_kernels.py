"""A gauge field and a scalar in four dimensions (§3, eq:Sabel), for any group and representation.

S = β Σ (1 − Re tr U_p / N) + Σ [φ² + λ (φ² − 1)² − 2κ Σ_μ φ(x)·R(U_μ(x)) φ(x + μ)]
"""

from typing import NamedTuple

import numpy as np

from chmc_core.lattice.any_group import updated
from chmc_core.lattice.compiler import inline, kernel
from chmc_core.lattice.dice import Dice
from chmc_core.lattice.field import Field, Pack
from chmc_core.lattice.geometry import SEAMS
from chmc_core.lattice.groups import carried, exponential, force
from chmc_core.lattice.lanes import conj, dot, if_less, im, join, lane_sum, madd, re, real, sqrt, zeros
from chmc_core.lattice.plaquettes import sites_ahead, six_planes, star
from chmc_core.lattice.representations import (
    add_transported,
    cross,
    hopping_force,
    overlap,
    transported,
    transported_back,
)
from chmc_core.lattice.seams import DOWN, ahead, behind, sent_ahead
from chmc_core.lattice.staples import add_temporal_staples, in_turn, plaquettes, spatial_staples
from chmc_core.models.smearing import SHARE

SWEEP_BLOCK = 32  # sites


class Fields(NamedTuple):
    links: Field
    phi: Field
    hops: np.ndarray


class Momenta(NamedTuple):
    links: Field
    phi: Field


Steps = tuple[float, float, float]  # of the kicks of the links and of the scalar, and of the links' drift


class Action(NamedTuple):
    beta: float
    kappa: float
    quartic: float
    charge: int


@inline
def neighbour(phi: Field, hops: np.ndarray, x: int, mu: int) -> Pack:
    return ahead(phi[hops[x, mu]], hops[x, SEAMS], mu)


@inline
def _neighbour_sum(fields: Fields, x: int, charge: int, first_direction: int) -> Pack:
    links, phi, hops = fields
    total = zeros(phi)
    for mu in range(first_direction, 4):
        total = add_transported(links[4 * x + mu], neighbour(phi, hops, x, mu), charge, total)
        below = hops[x, DOWN + mu]
        hop = transported_back(links[4 * below + mu], phi[below], charge)
        total += behind(hop, hops[x, SEAMS], mu)
    return total


@inline
def neighbour_sum(fields: Fields, x: int, charge: int) -> Pack:
    """The eight neighbours, each carried to x. A constant charge lets the compiler drop the powers."""
    return _neighbour_sum(fields, x, 1, 0) if charge == 1 else _neighbour_sum(fields, x, charge, 0)


@inline
def staples_of(links: Field, hops: np.ndarray, x: int, mu: int) -> Pack:
    return add_temporal_staples(spatial_staples(links, hops, x, 4, 0, mu), links, hops, x, 4, 0, mu)


@kernel
def kick_scalar(first: int, last: int, fields: Fields, action: Action, momenta: Field, step: float) -> float:
    _, kappa, quartic, charge = action
    total = real(momenta, 0.0)
    for x in range(first, last):
        around = neighbour_sum(fields, x, charge)
        here = fields.phi[x]
        square = dot(here, here)
        excess = square - 1.0
        total += square + quartic * excess * excess - kappa * dot(here, around)
        gradient = (2.0 + 4.0 * quartic * excess) * here - (2.0 * kappa) * around
        momenta[x] = madd(-step, gradient, momenta[x])
    return lane_sum(total)


@kernel
def kick_links(first: int, last: int, fields: Fields, action: Action, momenta: Field, step: float) -> float:
    (links, phi, hops), (beta, kappa, _, charge) = fields, action
    total = real(phi, 0.0)
    for x in range(first, last):
        for mu in range(4):
            i = 4 * x + mu
            staples = staples_of(links, hops, x, mu)
            matter = hopping_force(links[i], phi[x], neighbour(phi, hops, x, mu), charge)
            momenta[i] += (step * beta) * force(links[i], staples) + (step * 2.0 * kappa * charge) * matter
            total += dot(links[i], staples)
    return -0.25 * beta * lane_sum(total)  # each plaquette was met from its four links


@kernel
def kick_fused(
    first: int,
    last: int,
    fields: Fields,
    action: Action,
    momenta: Momenta,
    releases: np.ndarray,
    steps: Steps,
) -> float:
    """Both kicks and the links' drift for SU(2), which meets each plaquette and each hop only once."""
    (links, phi, hops), (beta, kappa, quartic, charge) = fields, action
    (turns, rates), (link_step, step, drift) = momenta, steps
    total, pull = real(phi, 0.0), 2.0 * kappa * step
    for x in range(first, last):
        up, seams, here = sites_ahead(hops, x), hops[x, SEAMS], phi[x]
        forces, traces = six_planes(star(links, x, up, 4), star(turns, x, up, 4), seams, beta * link_step)
        around = zeros(phi)
        for mu in range(4):
            link = links[4 * x + mu]
            there, back = ahead(phi[up[mu]], seams, mu), transported_back(link, here, 1)
            around = add_transported(link, there, 1, around)
            rates[up[mu]] = madd(pull, sent_ahead(back, seams, mu), rates[up[mu]])
            matter = (2.0 * kappa * charge * link_step) * cross(back, there)
            turns[4 * x + mu] += carried(link, madd(beta * link_step, forces[mu], matter))
        square = dot(here, here)
        excess = square - 1.0
        total += square + quartic * excess * excess - 2.0 * kappa * dot(here, around) - beta * traces
        rates[x] = madd(-step * (2.0 + 4.0 * quartic * excess), here, madd(pull, around, rates[x]))
        for k in range(releases[x], releases[x + 1] if drift != 0.0 else 0):
            for i in range(4 * releases[k], 4 * releases[k] + 4):
                links[i] = exponential(drift * turns[i]) * links[i]
    return lane_sum(total)


@kernel
def sweep_linear(first: int, last: int, fields: Fields, action: Action, dice: Dice) -> None:
    """Where the hopping term is linear in the link, it is one more staple."""
    links, phi, hops = fields
    # Every other site in turn: the core then overlaps the square roots of successive links.
    for block in range(first, last, SWEEP_BLOCK):
        for mu in range(4):
            turns = 2 if dice.lanes_touch and mu > 0 else 1
            for phase in range(2 * turns):
                for x in range(block + phase % 2, min(block + SWEEP_BLOCK, last), 2):
                    i = 4 * x + mu
                    matter = (2.0 * action.kappa) * (phi[x] * conj(neighbour(phi, hops, x, mu)))
                    staples = madd(action.beta, staples_of(links, hops, x, mu), matter)
                    links[i] = in_turn(phase // 2, turns, updated(links[i], staples, dice, i), links[i])


@kernel
def sweep_tested(first: int, last: int, fields: Fields, action: Action, dice: Dice, threshold: Field) -> None:
    """Elsewhere the plaquettes alone propose, which they do reversibly, and the hopping term decides."""
    links, phi, hops = fields
    for x in range(first, last):
        for mu in range(4):
            i, there = 4 * x + mu, neighbour(phi, hops, x, mu)
            turns = 2 if dice.lanes_touch and mu > 0 else 1
            for turn in range(turns):
                old = links[i]
                new = updated(old, action.beta * staples_of(links, hops, x, mu), dice, i)
                change = transported(old, there, action.charge) - transported(new, there, action.charge)
                # Half the square of two Gaussians is an exponential variate.
                cost, allowed = (
                    2.0 * action.kappa * dot(phi[x], change),
                    0.5 * dot(threshold[i], threshold[i]),
                )
                links[i] = in_turn(turn, turns, if_less(cost, allowed, new, old), old)


@kernel
def sweep_scalar(first: int, last: int, fields: Fields, action: Action, dice: Dice, stiffness: float) -> None:
    """Bunk's update (Nucl. Phys. B Proc. Suppl. 42 (1995) 566). `dice.uniform` is a pair of Gaussians.

    For any α, the site's action is α (φ − b/α)² + λφ⁴ + (1 − 2λ − α) φ² with b = κ Hφ. The first term
    proposes, by a heatbath or a reflection, and the rest decides. α must not depend on φ.
    """
    phi, (_, kappa, quartic, charge) = fields.phi, action
    linear, turns = 1.0 - 2.0 * quartic, 2 if dice.lanes_touch else 1
    for block in range(first, last, SWEEP_BLOCK):
        for phase in range(2 * turns):
            for x in range(block + phase % 2, min(block + SWEEP_BLOCK, last), 2):
                old, b = phi[x], kappa * neighbour_sum(fields, x, charge)
                # Newton's method, for the α at which the rest is flat where the proposals fall.
                alpha, pull = real(phi, stiffness), 2.0 * quartic * dot(b, b)
                free = stiffness * (stiffness - linear)
                for _ in range(2):
                    excess = alpha * (alpha * (alpha - linear) - free) - pull
                    alpha = alpha - excess / (alpha * (3.0 * alpha - 2.0 * linear) - free)
                inverse = 1.0 / alpha
                new = (
                    madd(sqrt(0.5 * inverse), dice.gaussian[x], inverse * b)
                    if dice.heat
                    else (2.0 * inverse) * b - old
                )
                before, after = dot(old, old), dot(new, new)
                cost = (after - before) * (quartic * (after + before) + (linear - alpha))
                new = if_less(cost, 0.5 * dot(dice.uniform[x], dice.uniform[x]), new, old)
                phi[x] = in_turn(phase // 2, turns, new, old)


@kernel
def measure_sites(
    first: int, last: int, fields: Fields, charge: int, scalars: Field, vectors: Field
) -> tuple[float, float, float, float, float]:
    links, phi, hops = fields
    plaquette = rho = phi2 = hopping = quartic = real(phi, 0.0)
    for x in range(first, last):
        square = dot(phi[x], phi[x])
        plaquette += plaquettes(links, hops, x, 4, 0)
        rho += sqrt(square)
        phi2 += square
        quartic += (square - 1.0) * (square - 1.0)
        scalar = real(phi, 0.0)
        for mu in range(4):
            hop = overlap(phi[x], transported(links[4 * x + mu], neighbour(phi, hops, x, mu), charge))
            hopping += re(hop)
            if mu > 0:
                scalar += re(hop)
                vectors[3 * x + mu - 1] = im(hop)
        scalars[x] = join(scalar, square)
    return lane_sum(plaquette), lane_sum(rho), lane_sum(phi2), lane_sum(hopping), lane_sum(quartic)


@kernel
def smear_scalar(first: int, last: int, fields: Fields, charge: int, out: Field) -> None:
    for x in range(first, last):
        out[x] = (1.0 / (1.0 + 6.0 * SHARE)) * madd(
            SHARE, _neighbour_sum(fields, x, charge, 1), fields.phi[x]
        )


@kernel
def kick_jacobian(first: int, last: int, rho: Field, momenta: Field, step: float) -> None:
    for x in range(first, last):
        momenta[x] = join(re(momenta[x]) + step / re(rho[x]), real(rho, 0.0))
