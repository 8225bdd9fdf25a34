"""Control variates: quantities of mean zero whose noise resembles that of the estimator `dU` of U′.

The analysis subtracts them from `dU`, which lowers its error (docs/method.md). They are measured here, for a
run that holds G = Σₓ ρ(x)^k of a scalar φ fixed, where ρ = |φ| and k is 1 or 2. S is the action and Ω the
number of sites.

A *flow* is a vector field on the space of configurations. If a flow w keeps G fixed, then integration by
parts shows that w·∇S − div w has mean zero. Any flow g gives such a one, w = g − B v, where B = g·∇G and
v = φ/(kG). (The same expression for v itself is `dU`.) So the variate of g is

    g·∇S − div g − B `dU` + v·∇B,   where v·∇B = (the degree of B in φ) × B/(kG).

Below, H is the covariant sum over a site's 2d neighbours, h = Hφ and s = φ·h. With n real components of
φ, the divergences at one site are (n + 1) ρ for ρφ, (n + 2) ρ² for ρ²φ, (n + 1) s for sφ, 0 for h and 2s
for ρ²h. If the run holds the sum of a real field itself, then v = 1/Ω, and the flows are φ, φ², φ³ and h.

The kernels work on several sites at once, with the arithmetic of `simd/lanes.py`.
"""

from typing import Any, NamedTuple

import numpy as np

from chmc_core.constraints.powers import USUAL_REACH, Powers, hopped
from chmc_core.lattice.groups import force
from chmc_core.lattice.representations import cross, transported
from chmc_core.models.gauge_higgs import GaugeHiggs, ScalarField
from chmc_core.models.link_kernels import Gauge, add_hopping_forces, staples_of
from chmc_core.models.potential import gradient, potential_at
from chmc_core.models.scalar_kernels import Action, Fields, is_neutral, neighbour, neighbour_sum
from chmc_core.simd.compiler import by_type, kernel, typed
from chmc_core.simd.field import Field, Pack
from chmc_core.simd.lanes import dot, join, lane_sums, madd, real, sqrt

FLOWS = (
    "ρφ",
    "ρ²φ",
    "sφ",
    "h",
    "ρ²h",
    "Hh",
    "H ρ²φ",
    "H sφ",
    "links along ∇ plaquettes",
    "links along ∇ hopping",
)


class Prepared(NamedTuple):
    """The fields h = Hφ, ρ²φ and sφ, computed in a first pass so that H can be applied to them."""

    h: Field
    cubic: Field  # ρ²φ
    coupled: Field  # sφ


class Form(NamedTuple):
    """The constants in the variates: the power k, kG, two eigenvalues, and what else acts on the links."""

    power: int
    total: float  # kG
    # A link is a point on a sphere of dimension d: 1 for U(1) and 3 for SU(2). There, a term of charge q is
    # an eigenfunction of minus the Laplacian, with the eigenvalue q (q + d − 1). A plaquette has q = 1.
    of_plaquettes: float
    of_hopping: float
    rest: Any  # a `Gauge` with the other scalars, or None for a neutral scalar


@kernel
def _prepare(first: int, last: int, fields: Fields, charge: int, prepared: Prepared) -> None:
    """Fill the three prepared fields on these sites."""
    h, cubic, coupled = prepared
    for x in range(first, last):
        here = fields.phi[x]
        h[x] = around = neighbour_sum(fields, x, charge)
        cubic[x], coupled[x] = dot(here, here) * here, dot(here, around) * here


@by_type(is_neutral, lambda fields, action, form, x, total: total)
def _add_link_flows(fields: Fields, action: Action, form: Form, x: int, total: Pack) -> Pack:
    """Return `total` plus the two variates of the links at site x."""
    links, phi, neighbours, directions = fields
    rest: Gauge = form.rest
    for mu in range(len(directions)):
        link, staples = links[len(directions) * x + mu], staples_of(rest, x, mu)
        here, there = phi[x], transported(link, neighbour(phi, neighbours, x, mu), action.charge)
        # The two flows are the derivatives, by this link, of its plaquettes and of its hopping term.
        gauge, matter = force(link, staples), float(action.charge) * cross(here, there)
        uphill = -rest.beta * gauge - (2.0 * action.kappa) * matter  # ∇S
        uphill = add_hopping_forces(uphill, rest.fundamental, link, neighbours, x, mu, -1.0)
        uphill = add_hopping_forces(uphill, rest.adjoint, link, neighbours, x, mu, -1.0)
        total += join(
            dot(gauge, uphill) + form.of_plaquettes * dot(link, staples),
            dot(matter, uphill) + form.of_hopping * dot(here, there),
        )
    return total


@kernel
def _add_up(
    first: int, last: int, fields: Fields, action: Action, prepared: Prepared, form: Form, dU: float
) -> tuple[float, ...]:
    """Return the sum of each variate over these sites, in the order of `FLOWS`."""
    phi, directions = fields.phi, fields.directions
    power, total, n, charge = form.power, form.total, action.components, action.charge
    zero, paths = real(phi, 0.0), 2.0 * len(directions)
    # `join` sets several sums side by side: two for the flows of the links, and eight for those of φ.
    of_links = join(zero, zero)
    of_phi = join(of_links, of_links, of_links, of_links)
    for x in range(first, last):
        here, h = phi[x], prepared.h[x]
        square, s = dot(here, here), dot(here, h)
        rho = sqrt(square)
        uphill = gradient(potential_at(action.potential, x), here) - (2.0 * action.kappa) * h  # ∇S
        normal = 2.0 * here if power == 2 else (1.0 / rho) * here  # ∇G
        # g·∇S − B `dU` + v·∇B is the product of g with one of these, by its degree in φ.
        # madd(a, b, c) is a b + c.
        for_degree_1 = madd(power / total - dU, normal, uphill)
        for_degree_2 = madd((power + 1) / total - dU, normal, uphill)
        for_degree_3 = madd((power + 2) / total - dU, normal, uphill)
        of_phi += join(
            rho * (dot(here, for_degree_2) - (n + 1)),  # ρφ
            square * (dot(here, for_degree_3) - (n + 2)),  # ρ²φ
            s * (dot(here, for_degree_3) - (n + 1)),  # sφ
            dot(h, for_degree_1),  # h
            square * dot(h, for_degree_3) - 2.0 * s,  # ρ²h
            # Hh, H ρ²φ and H sφ. Their divergence comes from the paths that return to x:
            # each of the neighbours gives n in Hh, and its ρ² in H sφ.
            dot(hopped(fields, prepared.h, x, charge), for_degree_1) - paths * n,
            dot(hopped(fields, prepared.cubic, x, charge), for_degree_3),
            dot(hopped(fields, prepared.coupled, x, charge), for_degree_3) - paths * square,
        )
        of_links = _add_link_flows(fields, action, form, x, of_links)
    return lane_sums(join(of_phi, of_links))


class Variates:
    """Measures the control variates of a run that fixes the mean of |φ|^power of one scalar at `phi`.

    `with_powers` adds the flows H²φ to H⁵φ of `powers.py`, for which `power` must be 2.
    """

    def __init__(
        self, model: GaugeHiggs, scalar: ScalarField, power: int, phi: float, with_powers: bool = False
    ) -> None:
        team, geometry, q = model.team, model.team.geometry, scalar.species.charge
        prepared = typed(Prepared(*(scalar.fields.phi.blank() for _ in range(3))))
        d, rest = 0, None
        if q:
            others = [other for other in model.scalars if other is not scalar]
            d, rest = model.links.group.generators, model.gauge_with(others, model.gauge.beta)
        form = typed(
            Form(power, float(power * geometry.volume * phi), float(d), float(q * (q + d - 1)), rest)
        )
        # `bind` fixes a kernel's arguments. Only `dU`, one float, is given at each call.
        self._prepare = team.bind(_prepare, scalar.fields, q, prepared)
        self._add_up = team.bind(_add_up, scalar.fields, scalar.action, prepared, form, floats=1)
        # On an extent of 2, two steps wind round the lattice, which would add to the divergence of two flows.
        unused = ("Hh", "H sφ") if min(geometry.extents) == 2 else ()
        self._scale = np.array([name not in unused for name in FLOWS]) / geometry.volume
        # The prepared fields are free again by the time that the powers need them.
        self._powers = Powers(model, scalar, phi, USUAL_REACH, prepared) if with_powers else None
        # H²φ is among the `FLOWS`, except on an extent of 2.
        self._powers_wanted = np.array([bool(unused), True, True, True])

    def measure(self, dU: float) -> np.ndarray:
        """Return the variates of `FLOWS` and of any powers, divided by Ω, given this field's `dU`.

        The two that do not hold on a lattice with an extent of 2 are zero there.
        """
        self._prepare()
        found = self._scale * self._add_up(dU)
        if not self._powers:
            return found
        return np.concatenate([found, self._powers_wanted * self._powers.measure(dU)[2:]])


@kernel
def _add_up_at_fixed_sum(
    first: int, last: int, fields: Fields, action: Action, volume: float, dU: float
) -> tuple[float, ...]:
    """Return the sums of the variates of the flows φ, φ², φ³ and h, for a real field whose sum is fixed."""
    zero = real(fields.phi, 0.0)
    sums, share = join(zero, zero, zero, zero), 1.0 - 1.0 / volume  # of the divergence, that v·∇B leaves
    for x in range(first, last):
        here, h = fields.phi[x], neighbour_sum(fields, x, 0)
        excess = gradient(potential_at(action.potential, x), here) - (2.0 * action.kappa) * h - dU
        sums += join(
            here * excess - share,
            here * (here * excess - 2.0 * share),
            here * here * (here * excess - 3.0 * share),
            h * excess + 2.0 * len(fields.directions) / volume,
        )
    return lane_sums(sums)


class LinearVariates:
    """Measures the control variates of a run that fixes the mean of a real field."""

    def __init__(self, scalar: ScalarField) -> None:
        self._volume = float(scalar.team.geometry.volume)
        self._add_up = scalar.team.bind(
            _add_up_at_fixed_sum, scalar.fields, scalar.action, self._volume, floats=1
        )

    def measure(self, dU: float) -> np.ndarray:
        """Return the four variates, divided by Ω, given `dU` on the present field."""
        return np.array(self._add_up(dU)) / self._volume
