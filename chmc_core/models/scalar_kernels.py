"""The kernels that act on one scalar field, for any gauge group, representation and potential.

The scalar's part of the action is Σₓ [V(φ) − 2κ Σ_μ φ(x)·R(U_μ(x)) φ(x + μ)], as in §3 (eq:Sabel). V is
described in `potential`, and R in `lattice/representations.py`. A model with several scalars calls each
kernel once for each of them.
"""

from typing import Any, NamedTuple

import numpy as np

from chmc_core.lattice.geometry import SEAMS
from chmc_core.lattice.representations import add_transported, overlap, transported, transported_back
from chmc_core.lattice.staples import in_turn
from chmc_core.lattice.sweep_randoms import SweepRandoms
from chmc_core.models.potential import change_of_rest, energy, gaussian_like, gradient, potential_at
from chmc_core.models.smearing import SHARE
from chmc_core.simd.compiler import by_type, inline, kernel, specialised
from chmc_core.simd.field import Field, FieldType, Pack
from chmc_core.simd.lanes import dot, if_less, im, join, lane_sum, madd, re, real, sqrt, zeros
from chmc_core.simd.seams import DOWN, ahead, behind

SWEEP_BLOCK = 32  # sites


class Fields(NamedTuple):
    """One scalar and what connects it to its neighbours, as one argument of a kernel."""

    links: Any  # a Field, or None for a neutral scalar
    phi: Field
    neighbours: np.ndarray
    directions: tuple[int, ...]  # 0 to d − 1. The length of a tuple is known when a kernel is compiled


class Action(NamedTuple):
    """The couplings of one scalar."""

    kappa: float
    charge: int  # how many times as fast as the link the scalar turns
    potential: Any  # a `Quartic` or a `SitePolynomial`
    stiffness: float  # the α of `gaussian_like` on a site whose neighbours add up to zero
    components: float


def is_neutral(fields: Any, *_: Any) -> bool:
    """Return whether the numba type of a `Fields` has no links, for use with `by_type`."""
    return not isinstance(fields[0], FieldType)


@inline
def neighbour(phi: Field, neighbours: np.ndarray, x: int, mu: int) -> Pack:
    """Return φ(x + μ), in the lanes of site x."""
    return ahead(phi[neighbours[x, mu]], neighbours[x, SEAMS], mu)


def _plain_neighbour_sum(fields: Fields, x: int, charge: int, first_direction: int) -> Pack:
    _, phi, neighbours, directions = fields
    total = zeros(phi)
    for mu in range(first_direction, len(directions)):
        total += neighbour(phi, neighbours, x, mu)
        total += behind(phi[neighbours[x, DOWN + mu]], neighbours[x, SEAMS], mu)
    return total


@by_type(is_neutral, _plain_neighbour_sum)
def _neighbour_sum(fields: Fields, x: int, charge: int, first_direction: int) -> Pack:
    links, phi, neighbours, directions = fields
    total, d = zeros(phi), len(directions)
    for mu in range(first_direction, d):
        total = add_transported(links[d * x + mu], neighbour(phi, neighbours, x, mu), charge, total)
        below = neighbours[x, DOWN + mu]
        hop = transported_back(links[d * below + mu], phi[below], charge)
        total += behind(hop, neighbours[x, SEAMS], mu)
    return total


@by_type(is_neutral, lambda fields, x, charge: _neighbour_sum(fields, x, 0, 0))
def neighbour_sum(fields: Fields, x: int, charge: int) -> Pack:
    """Return the sum of φ over the 2d neighbours of x, each parallel-transported to x.

    Charge 1 is passed on as a constant, which lets the compiler drop the powers of the link.
    """
    return _neighbour_sum(fields, x, 1, 0) if charge == 1 else _neighbour_sum(fields, x, charge, 0)


@kernel
def kick_scalar(
    first: int, last: int, fields: Fields, action: Action, momenta: Field, with_potential: bool, step: float
) -> float:
    """Add `step` times the force to the scalar's momenta, and return the scalar's hopping terms in S.

    The potential, which all scalars share, is added to the result only if `with_potential`.
    """
    kappa, total = action.kappa, real(momenta, 0.0)
    for x in range(first, last):
        around, here = neighbour_sum(fields, x, action.charge), fields.phi[x]
        local = potential_at(action.potential, x)
        total += (energy(local, here) if with_potential else real(here, 0.0)) - kappa * dot(here, around)
        momenta[x] = madd(-step, gradient(local, here) - (2.0 * kappa) * around, momenta[x])
    return lane_sum(total)


@kernel
def sweep_scalar(first: int, last: int, fields: Fields, action: Action, randoms: SweepRandoms) -> float:
    """Update the scalar on each site by Bunk's method, and return how many proposals were accepted.

    The site's action V(φ) − 2 b·φ, with b = κ × `neighbour_sum`, is split into a Gaussian and a rest. The
    Gaussian gives the proposal, by a heatbath or a reflection, and a Metropolis test on the rest decides
    (Nucl. Phys. B Proc. Suppl. 42 (1995) 566). `randoms.uniform` holds two normal deviates for that test.
    """
    phi, turns, accepted = fields.phi, 2 if randoms.lanes_touch else 1, real(fields.phi, 0.0)
    for block in range(first, last, SWEEP_BLOCK):
        for phase in range(2 * turns):
            for x in range(block + phase % 2, min(block + SWEEP_BLOCK, last), 2):
                old, b = phi[x], action.kappa * neighbour_sum(fields, x, action.charge)
                local = potential_at(action.potential, x)
                alpha, pull = gaussian_like(local, b, action.stiffness, action.components)
                inverse = 1.0 / alpha
                new = (
                    madd(sqrt(0.5 * inverse), randoms.gaussian[x], inverse * pull)
                    if randoms.is_heatbath
                    else (2.0 * inverse) * pull - old
                )
                cost = change_of_rest(local, old, new, alpha, pull - b)
                # Half the square of two Gaussians is an exponential variate.
                allowed = 0.5 * dot(randoms.uniform[x], randoms.uniform[x])
                phi[x] = in_turn(phase // 2, turns, if_less(cost, allowed, new, old), old)
                accepted += if_less(cost, allowed, real(old, 1.0), real(old, 0.0))
    return lane_sum(accepted) / turns


def _neutral_hop(fields: Fields, x: int, mu: int, charge: int, vectors: Field) -> Pack:
    return dot(fields.phi[x], neighbour(fields.phi, fields.neighbours, x, mu))


@by_type(is_neutral, _neutral_hop)
def _hop(fields: Fields, x: int, mu: int, charge: int, vectors: Field) -> Pack:
    """Return Re φ(x)† R(U) φ(x + μ). For a spatial μ, write its imaginary part to `vectors`."""
    links, phi, neighbours, directions = fields
    d = len(directions)
    hop = overlap(phi[x], transported(links[d * x + mu], neighbour(phi, neighbours, x, mu), charge))
    if mu > 0:
        vectors[(d - 1) * x + mu - 1] = im(hop)
    return re(hop)


@specialised(0, 1, lambda phi, spatial_hopping: phi)
def _scalar_operator(phi: Pack, spatial_hopping: Pack) -> Pack:
    """Return the operator that creates the scalar particle. A real field is that operator itself."""
    return spatial_hopping


@kernel
def measure_scalar(
    first: int, last: int, fields: Fields, charge: int, scalars: Field, vectors: Field
) -> tuple[float, float, float, float]:
    """Return the sums of ρ = |φ|, φ², the hopping terms and (φ² − 1)² over the sites.

    For the correlators, also write each site's `_scalar_operator` and its φ² to `scalars`. For a charged
    scalar, write Im φ(x)† R(U_k) φ(x + k) for each spatial k to `vectors`.
    """
    phi = fields.phi
    rho = phi2 = hopping = quartic = real(phi, 0.0)
    for x in range(first, last):
        square = dot(phi[x], phi[x])
        rho += sqrt(square)
        phi2 += square
        quartic += (square - 1.0) * (square - 1.0)
        spatial = real(phi, 0.0)
        for mu in range(len(fields.directions)):
            hop = _hop(fields, x, mu, charge, vectors)
            hopping += hop
            if mu > 0:
                spatial += hop
        scalars[x] = join(_scalar_operator(phi[x], spatial), square)
    return lane_sum(rho), lane_sum(phi2), lane_sum(hopping), lane_sum(quartic)


@kernel
def smear_scalar(first: int, last: int, fields: Fields, charge: int, out: Field) -> None:
    """Write the smeared scalar to `out`: a weighted mean of φ and its transported spatial neighbours."""
    paths = 2.0 * (len(fields.directions) - 1)
    for x in range(first, last):
        out[x] = (1.0 / (1.0 + paths * SHARE)) * madd(
            SHARE, _neighbour_sum(fields, x, charge, 1), fields.phi[x]
        )


@kernel
def kick_jacobian(first: int, last: int, rho: Field, momenta: Field, step: float) -> None:
    """Add step/ρ to the momenta of ρ, which is the force of the term −Σ ln ρ in unitary gauge."""
    for x in range(first, last):
        momenta[x] = join(re(momenta[x]) + step / re(rho[x]), real(rho, 0.0))
