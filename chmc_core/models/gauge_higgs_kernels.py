"""A gauge field and a scalar in four dimensions (§3, eq:Sabel), for any group and representation.

S = β Σ (1 − Re tr U_p / N) + Σ [φ² + λ (φ² − 1)² − 2κ Σ_μ φ(x)·R(U_μ(x)) φ(x + μ)]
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
    overlap,
    transported,
    transported_back,
)
from chmc_core.lattice.staples import add_temporal_staples, in_turn, plaquettes, spatial_staples
from chmc_core.lattice.sweep_randoms import SweepRandoms
from chmc_core.models.smearing import SHARE
from chmc_core.simd.compiler import inline, kernel
from chmc_core.simd.field import Field, Pack
from chmc_core.simd.lanes import conj, dot, if_less, im, join, lane_sum, madd, re, real, sqrt, zeros
from chmc_core.simd.seams import DOWN, ahead, behind, sent_ahead

SWEEP_BLOCK = 32  # sites


class Fields(NamedTuple):
    """The links, the scalar and the table of neighbours, as one argument of a kernel."""

    links: Field
    phi: Field
    neighbours: np.ndarray


class Momenta(NamedTuple):
    """The momenta of the links and of the scalar, as one argument of a kernel."""

    links: Field
    phi: Field


Steps = tuple[float, float, float]  # of the kicks of the links and of the scalar, and of the links' drift


class Action(NamedTuple):
    """The couplings of the action: β, κ, the quartic coupling λ and the scalar's charge q."""

    beta: float
    kappa: float
    quartic: float
    charge: int


@inline
def neighbour(phi: Field, neighbours: np.ndarray, x: int, mu: int) -> Pack:
    """Return φ(x + μ), in the lanes of site x."""
    return ahead(phi[neighbours[x, mu]], neighbours[x, SEAMS], mu)


@inline
def _neighbour_sum(fields: Fields, x: int, charge: int, first_direction: int) -> Pack:
    links, phi, neighbours = fields
    total = zeros(phi)
    for mu in range(first_direction, 4):
        total = add_transported(links[4 * x + mu], neighbour(phi, neighbours, x, mu), charge, total)
        below = neighbours[x, DOWN + mu]
        hop = transported_back(links[4 * below + mu], phi[below], charge)
        total += behind(hop, neighbours[x, SEAMS], mu)
    return total


@inline
def neighbour_sum(fields: Fields, x: int, charge: int) -> Pack:
    """Return the sum of φ over the eight neighbours of x, each parallel-transported to x.

    Charge 1 is passed on as a constant, which lets the compiler drop the powers of the link.
    """
    return _neighbour_sum(fields, x, 1, 0) if charge == 1 else _neighbour_sum(fields, x, charge, 0)


@inline
def staples_of(links: Field, neighbours: np.ndarray, x: int, mu: int) -> Pack:
    """Return the sum of the six staples of link μ at site x."""
    return add_temporal_staples(
        spatial_staples(links, neighbours, x, 4, 0, mu), links, neighbours, x, 4, 0, mu
    )


@kernel
def kick_scalar(first: int, last: int, fields: Fields, action: Action, momenta: Field, step: float) -> float:
    """Add `step` times the force to the scalar's momenta, and return the terms of S that contain φ."""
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
    """Add `step` times the force to the links' momenta, and return the Wilson action without its constant."""
    (links, phi, neighbours), (beta, kappa, _, charge) = fields, action
    total = real(phi, 0.0)
    for x in range(first, last):
        for mu in range(4):
            i = 4 * x + mu
            staples = staples_of(links, neighbours, x, mu)
            matter = hopping_force(links[i], phi[x], neighbour(phi, neighbours, x, mu), charge)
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
    """Kick the SU(2) links and the scalar, then drift the links, in one pass over the lattice.

    Each plaquette and each hopping term is computed only once. `releases`, from `last_uses`, says when a link
    may move. Returns the action before the drift, without its constant.
    """
    (links, phi, neighbours), (beta, kappa, quartic, charge) = fields, action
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
            matter = (2.0 * kappa * charge * link_step) * cross(back, there)
            turns[4 * x + mu] += adjoint_action(link, madd(beta * link_step, forces[mu], matter))
        square = dot(here, here)
        excess = square - 1.0
        total += square + quartic * excess * excess - 2.0 * kappa * dot(here, around) - beta * traces
        rates[x] = madd(-step * (2.0 + 4.0 * quartic * excess), here, madd(pull, around, rates[x]))
        for k in range(releases[x], releases[x + 1] if drift != 0.0 else 0):
            for i in range(4 * releases[k], 4 * releases[k] + 4):
                links[i] = exponential(drift * turns[i]) * links[i]
    return lane_sum(total)


@kernel
def heatbath_sweep(first: int, last: int, fields: Fields, action: Action, randoms: SweepRandoms) -> None:
    """Update each link by heatbath or overrelaxation, for a hopping term that is linear in the link.

    That term then acts as one more staple.
    """
    links, phi, neighbours = fields
    # Every other site in turn: the core then overlaps the square roots of successive links.
    for block in range(first, last, SWEEP_BLOCK):
        for mu in range(4):
            turns = 2 if randoms.lanes_touch and mu > 0 else 1
            for phase in range(2 * turns):
                for x in range(block + phase % 2, min(block + SWEEP_BLOCK, last), 2):
                    i = 4 * x + mu
                    matter = (2.0 * action.kappa) * (phi[x] * conj(neighbour(phi, neighbours, x, mu)))
                    staples = madd(action.beta, staples_of(links, neighbours, x, mu), matter)
                    links[i] = in_turn(
                        phase // 2, turns, local_update(links[i], staples, randoms, i), links[i]
                    )


@kernel
def metropolis_sweep(
    first: int, last: int, fields: Fields, action: Action, randoms: SweepRandoms, threshold: Field
) -> None:
    """Update each link for a hopping term that is not linear in the link.

    The plaquettes alone give a reversible proposal, by heatbath or overrelaxation, and a Metropolis test on
    the hopping term decides. `threshold` holds two normal deviates for each link's test.
    """
    links, phi, neighbours = fields
    for x in range(first, last):
        for mu in range(4):
            i, there = 4 * x + mu, neighbour(phi, neighbours, x, mu)
            turns = 2 if randoms.lanes_touch and mu > 0 else 1
            for turn in range(turns):
                old = links[i]
                new = local_update(old, action.beta * staples_of(links, neighbours, x, mu), randoms, i)
                change = transported(old, there, action.charge) - transported(new, there, action.charge)
                # Half the square of two Gaussians is an exponential variate.
                cost, allowed = (
                    2.0 * action.kappa * dot(phi[x], change),
                    0.5 * dot(threshold[i], threshold[i]),
                )
                links[i] = in_turn(turn, turns, if_less(cost, allowed, new, old), old)


@kernel
def sweep_scalar(
    first: int, last: int, fields: Fields, action: Action, randoms: SweepRandoms, stiffness: float
) -> None:
    """Update the scalar on each site by Bunk's method (Nucl. Phys. B Proc. Suppl. 42 (1995) 566).

    For any α, the site's action is α (φ − b/α)² + λφ⁴ + (1 − 2λ − α) φ² with b = κ Hφ, where Hφ is
    `neighbour_sum`. The first term gives the proposal, by a heatbath or a reflection, and a Metropolis test
    on the rest decides. α must not depend on φ, and `stiffness` is its value at b = 0. Here `randoms.uniform`
    holds a pair of normal deviates for the test.
    """
    phi, (_, kappa, quartic, charge) = fields.phi, action
    linear, turns = 1.0 - 2.0 * quartic, 2 if randoms.lanes_touch else 1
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
                    madd(sqrt(0.5 * inverse), randoms.gaussian[x], inverse * b)
                    if randoms.is_heatbath
                    else (2.0 * inverse) * b - old
                )
                before, after = dot(old, old), dot(new, new)
                cost = (after - before) * (quartic * (after + before) + (linear - alpha))
                new = if_less(cost, 0.5 * dot(randoms.uniform[x], randoms.uniform[x]), new, old)
                phi[x] = in_turn(phase // 2, turns, new, old)


@kernel
def measure_sites(
    first: int, last: int, fields: Fields, charge: int, scalars: Field, vectors: Field
) -> tuple[float, float, float, float, float]:
    """Return the sums of the plaquettes, ρ, φ², the hopping terms and (φ² − 1)² over the sites.

    For the correlators, also write each site's sum of spatial hopping terms and its φ² to `scalars`, and Im
    φ(x)† R(U_k) φ(x + k) for each spatial k to `vectors`.
    """
    links, phi, neighbours = fields
    plaquette = rho = phi2 = hopping = quartic = real(phi, 0.0)
    for x in range(first, last):
        square = dot(phi[x], phi[x])
        plaquette += plaquettes(links, neighbours, x, 4, 0)
        rho += sqrt(square)
        phi2 += square
        quartic += (square - 1.0) * (square - 1.0)
        scalar = real(phi, 0.0)
        for mu in range(4):
            hop = overlap(phi[x], transported(links[4 * x + mu], neighbour(phi, neighbours, x, mu), charge))
            hopping += re(hop)
            if mu > 0:
                scalar += re(hop)
                vectors[3 * x + mu - 1] = im(hop)
        scalars[x] = join(scalar, square)
    return lane_sum(plaquette), lane_sum(rho), lane_sum(phi2), lane_sum(hopping), lane_sum(quartic)


@kernel
def smear_scalar(first: int, last: int, fields: Fields, charge: int, out: Field) -> None:
    """Write the smeared scalar to `out`: a weighted mean of φ and its six transported spatial neighbours."""
    for x in range(first, last):
        out[x] = (1.0 / (1.0 + 6.0 * SHARE)) * madd(
            SHARE, _neighbour_sum(fields, x, charge, 1), fields.phi[x]
        )


@kernel
def kick_jacobian(first: int, last: int, rho: Field, momenta: Field, step: float) -> None:
    """Add step/ρ to the momenta of ρ, which is the force of the term −Σ ln ρ in unitary gauge."""
    for x in range(first, last):
        momenta[x] = join(re(momenta[x]) + step / re(rho[x]), real(rho, 0.0))
