"""Local updates of a scalar that keep Σφ² or Σφ fixed: they change a block of distant sites together.

A block is two sites of the kernels, each in all its lanes, so it has up to 16 points of the lattice. No two
of them are neighbours. Take the block's φ as one long vector, and likewise b = κ × the sum of each point's
neighbours. The block's action is then Σ V − 2 b·φ.

- At fixed Σφ², the overrelaxation reflects φ about b, which keeps φ·φ and b·φ. The heatbath draws a new φ on
  the sphere.
- At fixed Σφ, the Gaussians of `sweep_scalar` are restricted to that plane.

A Metropolis test on the rest of V decides. The two sites are paired anew in every sweep, so that φ² can move
freely through the lattice. Light modes then relax many times faster than under trajectories.
"""

from collections.abc import Callable
from functools import partial
from math import exp
from typing import Any, NamedTuple

import numpy as np

from chmc_core.lattice.geometry import Geometry
from chmc_core.lattice.groups import logarithm
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.lattice.sweep_randoms import SweepRandoms
from chmc_core.models.gauge_higgs import ScalarField
from chmc_core.models.potential import change_of_rest, energy, gaussian_like, potential_at
from chmc_core.models.scalar_kernels import Action, Fields, neighbour_sum
from chmc_core.simd.compiler import inline, kernel, typed
from chmc_core.simd.field import Field, Pack
from chmc_core.simd.lanes import any_less, dot, madd, real, sqrt, sum_of_all_lanes
from chmc_core.simd.seams import DOWN

FEWEST_OF_A_COLOUR = 4  # sites; with fewer, the blocks could not connect all of them
TINY = 1e-300  # keeps b = 0 from giving 0/0


class Lists(NamedTuple):
    """Lists of sites, within each of which the sites are paired into blocks."""

    sites: np.ndarray  # all lists, end to end
    starts: np.ndarray  # of each list, and then the end of the last
    # Exponential variates: two for each list, which decide its pairing, and then one for each block's test.
    variates: np.ndarray
    bias: Field  # adds bias(x) φ² to the potential; zero except early in the thermalisation
    points: float  # of the lattice, in a block


class Pairing(NamedTuple):
    """One list, rotated, with its second half shifted by `offset` against its first."""

    start: int
    size: int
    rotation: int
    offset: int
    first_variate: int  # of its blocks


@inline
def _pairing(lists: Lists, k: int) -> Pairing:
    start, count = lists.starts[k], lists.starts[k + 1] - lists.starts[k]
    # The exponential of minus an exponential variate is uniform.
    rotation = int(exp(-lists.variates[2 * k]) * count) % count
    offset = int(exp(-lists.variates[2 * k + 1]) * (count // 2)) % (count // 2)
    return Pairing(start, count, rotation, offset, 2 * len(lists.starts) + start // 2)


@inline
def _block(lists: Lists, pairing: Pairing, i: int) -> tuple[int, int, float]:
    """Return the two sites of block i, and the largest cost at which its proposal is accepted."""
    start, count, rotation, offset, first_variate = pairing
    half = count // 2
    first, second = rotation + i, rotation + half + i + offset - half * (i + offset >= half)
    first, second = first - count * (first >= count), second - count * (second >= count)
    return lists.sites[start + first], lists.sites[start + second], lists.variates[first_variate + i]


@inline
def _are_neighbours(fields: Fields, x: int, y: int) -> bool:
    found = False
    for mu in range(len(fields.directions)):
        found |= (fields.neighbours[x, mu] == y) | (fields.neighbours[x, DOWN + mu] == y)
    return found


@inline
def _heatbath_on_sphere(
    b2: Pack, b_phi: Pack, radius2: Pack, b_noise: Pack, noise2: Pack, dimension: float
) -> tuple[Pack, Pack, Pack]:
    """Propose a new φ = p b + q η on the sphere, for the weight exp(2 b·φ). η is a Gaussian vector.

    The arguments are the products b·b, b·φ, φ·φ, b·η and η·η. Returns p, q, and the cost in the Metropolis
    test. The direction of η is drawn towards b by a Möbius map, so that its cosine t with b has the density
    (1 − c t)^(1 − dimension) times that of the sphere. That is close to exp(k t) with k = 2 |b| |φ| (Wood,
    Commun. Stat. Simul. Comput. 23 (1994) 157).
    """
    size, radius, inverse_noise = sqrt(b2), sqrt(radius2), 1.0 / sqrt(noise2)
    k, half, inverse_size = 2.0 * size * radius, 0.5 * (dimension - 1.0), 1.0 / size
    c = k / (half + sqrt(half * half + k * k))  # the cosine at which both densities are largest
    drawn, old = b_noise * inverse_size * inverse_noise, 2.0 * b_phi / k
    stretch = 1.0 / (1.0 + c * drawn)
    new, across = (drawn + c) * stretch, sqrt(1.0 - c * c) * stretch
    cost = k * (old - new) + 2.0 * half * logarithm((1.0 - c * old) / (1.0 - c * new))
    return radius * (new - across * drawn) * inverse_size, radius * across * inverse_noise, cost


@inline
def _change_of_potential(action: Action, bias: Field, x: int, old: Pack, new: Pack) -> Pack:
    local = potential_at(action.potential, x)
    return energy(local, new) - energy(local, old) + bias[x] * (dot(new, new) - dot(old, old))


@inline
def _update_at_fixed_square(
    fields: Fields, action: Action, randoms: SweepRandoms, lists: Lists, x: int, y: int, allowed: float
) -> bool:
    """Update the block of the sites x and y at fixed Σφ², and return whether the proposal was accepted."""
    phi = fields.phi
    old_x, b_x = phi[x], action.kappa * neighbour_sum(fields, x, action.charge)
    old_y, b_y = phi[y], action.kappa * neighbour_sum(fields, y, action.charge)
    b2 = sum_of_all_lanes(dot(b_x, b_x) + dot(b_y, b_y)) + TINY
    b_phi = sum_of_all_lanes(dot(b_x, old_x) + dot(b_y, old_y))
    if randoms.is_heatbath:
        noise_x, noise_y = randoms.gaussian[x], randoms.gaussian[y]
        along, across, cost = _heatbath_on_sphere(
            b2,
            b_phi,
            sum_of_all_lanes(dot(old_x, old_x) + dot(old_y, old_y)),
            sum_of_all_lanes(dot(b_x, noise_x) + dot(b_y, noise_y)),
            sum_of_all_lanes(dot(noise_x, noise_x) + dot(noise_y, noise_y)),
            action.components * lists.points,
        )
        new_x, new_y = madd(along, b_x, across * noise_x), madd(along, b_y, across * noise_y)
    else:
        along, cost = 2.0 * b_phi / b2, real(b2, 0.0)
        new_x, new_y = along * b_x - old_x, along * b_y - old_y
    of_x = _change_of_potential(action, lists.bias, x, old_x, new_x)
    cost += sum_of_all_lanes(of_x + _change_of_potential(action, lists.bias, y, old_y, new_y))
    is_accepted = any_less(cost, allowed)
    if is_accepted:
        phi[x], phi[y] = new_x, new_y
    return is_accepted


@inline
def _unconstrained_proposal(
    fields: Fields, action: Action, randoms: SweepRandoms, x: int
) -> tuple[Pack, Pack, Pack]:
    """Return the proposal of `sweep_scalar` for a real field at site x, with its α and its c − b."""
    b = action.kappa * neighbour_sum(fields, x, action.charge)
    alpha, pull = gaussian_like(potential_at(action.potential, x), b, action.stiffness, action.components)
    if randoms.is_heatbath:
        return madd(sqrt(0.5 / alpha), randoms.gaussian[x], pull / alpha), alpha, pull - b
    return 2.0 * pull / alpha - fields.phi[x], alpha, pull - b


@inline
def _update_at_fixed_sum(
    fields: Fields, action: Action, randoms: SweepRandoms, lists: Lists, x: int, y: int, allowed: float
) -> bool:
    """Update a block of a real field at fixed Σφ, and return whether the proposal was accepted."""
    phi = fields.phi
    new_x, alpha_x, shift_x = _unconstrained_proposal(fields, action, randoms, x)
    new_y, alpha_y, shift_y = _unconstrained_proposal(fields, action, randoms, y)
    # Each point makes up for the change of the sum in proportion to its variance.
    soft_x, soft_y = 1.0 / alpha_x, 1.0 / alpha_y
    share = sum_of_all_lanes(phi[x] - new_x + (phi[y] - new_y)) / sum_of_all_lanes(soft_x + soft_y)
    new_x, new_y = madd(share, soft_x, new_x), madd(share, soft_y, new_y)
    cost = change_of_rest(potential_at(action.potential, x), phi[x], new_x, alpha_x, shift_x)
    cost += change_of_rest(potential_at(action.potential, y), phi[y], new_y, alpha_y, shift_y)
    is_accepted = any_less(sum_of_all_lanes(cost), allowed)
    if is_accepted:
        phi[x], phi[y] = new_x, new_y
    return is_accepted


def _sweep_kernel(update: Any, name: str) -> Any:
    """Return the kernel that applies this update to many blocks. The `name` identifies it in the cache."""

    def sweep(
        fields: Fields,
        action: Action,
        randoms: SweepRandoms,
        lists: Lists,
        first: int,
        last: int,
        part: int,
        parts: int,
    ) -> int:
        # Of the blocks of the lists `first` to `last`, this call takes one of so many equal parts.
        accepted = 0
        for k in range(first, last):
            pairing = _pairing(lists, k)
            blocks = pairing.size // 2
            for i in range(blocks * part // parts, blocks * (part + 1) // parts):
                x, y, allowed = _block(lists, pairing, i)
                if not (randoms.is_heatbath and _are_neighbours(fields, x, y)):
                    accepted += update(fields, action, randoms, lists, x, y, allowed)
        return accepted

    sweep.__qualname__ = name
    return kernel(sweep)


# By the power of the field whose sum is held.
SWEEPS = {
    2: _sweep_kernel(_update_at_fixed_square, "at_fixed_square"),
    1: _sweep_kernel(_update_at_fixed_sum, "at_fixed_sum"),
}


def colours(geometry: Geometry) -> list[np.ndarray]:
    """Return the sites in two or three sets, within each of which no two sites are neighbours."""
    extents = np.array(geometry.local)[:, None]
    # Along a direction the colours alternate, and the last site of an odd extent takes a third one.
    is_odd = (extents % 2 == 1) & (extents > 1)
    along = np.where(is_odd & (geometry.coordinates == extents - 1), 2, geometry.coordinates % 2)
    count = 3 if is_odd.any() else 2
    return [np.flatnonzero(along.sum(axis=0) % count == colour) for colour in range(count)]


def has_blocks(geometry: Geometry) -> bool:
    """Return whether the lattice is large enough for block updates."""
    return not geometry.lanes_touch and min(map(len, colours(geometry))) >= FEWEST_OF_A_COLOUR


class BlockSweeps:
    """The block updates of one scalar, which keep the sum of its `power`, 2 or 1, fixed."""

    def __init__(self, scalar: ScalarField, power: int) -> None:
        self.team, geometry = scalar.team, scalar.team.geometry
        self.bias, self._gaussian = geometry.field(1, 1), scalar.randoms[True].gaussian
        by_colour, by_slab = colours(geometry), [np.arange(*slab) for slab in geometry.slabs]
        self._kappa, self._colours = scalar.species.kappa, len(by_colour)
        self._variates = np.zeros(2 * (1 + max(len(by_colour), len(by_slab))) + geometry.sites // 2)

        def sweep_of(each: list[np.ndarray], randoms: SweepRandoms) -> Callable[..., int]:
            starts = np.cumsum([0, *map(len, each)])
            lists = typed(
                Lists(np.concatenate(each), starts, self._variates, self.bias, 2.0 * geometry.width)
            )
            fixed = scalar.fields, scalar.action, randoms, lists
            return partial(SWEEPS[power].code_for(*fixed, 0, 0, 0, 0), *fixed)

        self._overrelax, self._heatbath = (
            sweep_of(by_colour, scalar.randoms[False]),
            sweep_of(by_slab, scalar.randoms[True]),
        )

    def set_bias(self, bias: np.ndarray) -> None:
        """Add κ bias(x) φ² to the potential that the updates at fixed Σφ² see."""
        self.team.geometry.write(self.bias, self._kappa * bias)

    def sweep(self, rng: RandomFields, is_heatbath: bool) -> float:
        """Update the scalar once on nearly every site, and return the share of accepted proposals.

        Overrelaxation takes one colour after the other, and pairs sites from all over the lattice. The
        heatbath pairs sites of any colour within a slab. So between them they let φ² flow everywhere.
        """
        team, slabs = self.team, len(self.team.slabs)
        rng.scalar.standard_exponential(out=self._variates)
        if is_heatbath:
            rng.gaussian(self._gaussian)
        if slabs == 1:
            accepted = self._heatbath(0, 1, 0, 1) if is_heatbath else self._overrelax(0, self._colours, 0, 1)
        elif is_heatbath:  # every other slab at once, as in `Team.sweep`
            halves = (team.map(lambda k: self._heatbath(k, k + 1, 0, 1), range(k, slabs, 2)) for k in (0, 1))
            accepted = sum(map(sum, halves))
        else:
            by_colour = ([(k, k + 1, part, slabs) for part in range(slabs)] for k in range(self._colours))
            accepted = sum(sum(team.map(lambda job: self._overrelax(*job), jobs)) for jobs in by_colour)
        return 2 * accepted / team.geometry.sites
