"""Control variates: quantities of mean zero whose noise resembles that of the estimator `dU` of U′.

The analysis subtracts them from `dU`, which lowers its error (docs/method.md). They are measured here, for a
run that holds G = Σₓ ρ(x)^k fixed, where ρ = |φ| and k is 1 or 2. S is the action and Ω the number of sites.

A *flow* is a vector field on the space of configurations. If a flow w keeps G fixed, then integration by
parts shows that w·∇S − div w has mean zero. Any flow g gives such a one, w = g − B v, where B = g·∇G and
v = φ/(kG). (The same expression for v itself is `dU`.) So the variate of g is

    g·∇S − div g − B `dU` + v·∇B,   where v·∇B = (the degree of B in φ) × B/(kG).

Below, H is the covariant sum over a site's eight neighbours, h = Hφ and s = φ·h. With n real components of
φ, the divergences at one site are (n + 1) ρ for ρφ, (n + 2) ρ² for ρ²φ, (n + 1) s for sφ, 0 for h and 2s
for ρ²h. The kernels work on several sites at once, with the arithmetic of `simd/lanes.py`.
"""

from typing import NamedTuple

import numpy as np

from chmc_core.lattice.groups import force
from chmc_core.lattice.representations import cross, transported
from chmc_core.models.gauge_higgs import GaugeHiggs
from chmc_core.models.gauge_higgs_kernels import Action, Fields, neighbour, neighbour_sum, staples_of
from chmc_core.simd.compiler import kernel, typed
from chmc_core.simd.field import Field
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
    """The constants in the variates: the power k, kG, the scalar's real components, and two eigenvalues."""

    power: int
    total: float  # kG
    components: float
    # A link is a point on a sphere of dimension d: 1 for U(1) and 3 for SU(2). There, a term of charge q is
    # an eigenfunction of minus the Laplacian, with the eigenvalue q (q + d − 1). A plaquette has q = 1.
    of_plaquettes: float
    of_hopping: float


@kernel
def _prepare(first: int, last: int, fields: Fields, charge: int, prepared: Prepared) -> None:
    """Fill the three prepared fields on these sites."""
    h, cubic, coupled = prepared
    for x in range(first, last):
        here = fields.phi[x]
        h[x] = around = neighbour_sum(fields, x, charge)
        cubic[x], coupled[x] = dot(here, here) * here, dot(here, around) * here


@kernel
def _add_up(
    first: int, last: int, fields: Fields, action: Action, prepared: Prepared, form: Form, dU: float
) -> tuple[float, ...]:
    """Return the sum of each variate over these sites, in the order of `FLOWS`."""
    (links, phi, neighbours), (beta, kappa, quartic, charge) = fields, action
    power, total, n, of_plaquettes, of_hopping = form
    zero = real(phi, 0.0)
    # `join` sets several sums side by side: two for the flows of the links, and eight for those of φ.
    of_links = join(zero, zero)
    of_phi = join(of_links, of_links, of_links, of_links)
    for x in range(first, last):
        here, h = phi[x], prepared.h[x]
        square, s = dot(here, here), dot(here, h)
        rho = sqrt(square)
        gradient = (2.0 + 4.0 * quartic * (square - 1.0)) * here - (2.0 * kappa) * h  # ∇S
        normal = 2.0 * here if power == 2 else (1.0 / rho) * here  # ∇G
        # g·∇S − B `dU` + v·∇B is the product of g with one of these, by its degree in φ.
        # madd(a, b, c) is a b + c.
        for_degree_1 = madd(power / total - dU, normal, gradient)
        for_degree_2 = madd((power + 1) / total - dU, normal, gradient)
        for_degree_3 = madd((power + 2) / total - dU, normal, gradient)
        of_phi += join(
            rho * (dot(here, for_degree_2) - (n + 1)),  # ρφ
            square * (dot(here, for_degree_3) - (n + 2)),  # ρ²φ
            s * (dot(here, for_degree_3) - (n + 1)),  # sφ
            dot(h, for_degree_1),  # h
            square * dot(h, for_degree_3) - 2.0 * s,  # ρ²h
            # Hh, H ρ²φ and H sφ. Their divergence comes from the paths that return to x:
            # each of the eight neighbours gives n in Hh, and its ρ² in H sφ.
            dot(neighbour_sum(Fields(links, prepared.h, neighbours), x, charge), for_degree_1) - 8.0 * n,
            dot(neighbour_sum(Fields(links, prepared.cubic, neighbours), x, charge), for_degree_3),
            dot(neighbour_sum(Fields(links, prepared.coupled, neighbours), x, charge), for_degree_3)
            - 8.0 * square,
        )
        for mu in range(4):
            link, staples = links[4 * x + mu], staples_of(links, neighbours, x, mu)
            there = transported(link, neighbour(phi, neighbours, x, mu), charge)
            # The two flows are the derivatives, by this link, of its plaquettes and of its hopping term.
            gauge, matter = force(link, staples), float(charge) * cross(here, there)
            uphill = -beta * gauge - (2.0 * kappa) * matter  # ∇S
            of_links += join(
                dot(gauge, uphill) + of_plaquettes * dot(link, staples),
                dot(matter, uphill) + of_hopping * dot(here, there),
            )
    return lane_sums(join(of_phi, of_links))


class Variates:
    """Measures the control variates of a run that fixes the mean of |φ|^power at `phi`."""

    def __init__(self, model: GaugeHiggs, power: int, phi: float) -> None:
        team, geometry = model.team, model.team.geometry
        prepared = typed(Prepared(*(model.constrained_field.field.blank() for _ in range(3))))
        d, q, n = model.group.generators, model.action.charge, model.scalar_components
        form = typed(
            Form(power, float(power * geometry.volume * phi), float(n), float(d), float(q * (q + d - 1)))
        )
        # `bind` fixes a kernel's arguments. Only `dU`, one float, is given at each call.
        self._prepare = team.bind(_prepare, model.kernel_fields, q, prepared)
        self._add_up = team.bind(_add_up, model.kernel_fields, model.action, prepared, form, floats=1)
        # On an extent of 2, two steps wind round the lattice, which would add to the divergence of two flows.
        unused = ("Hh", "H sφ") if min(geometry.extents) == 2 else ()
        self._scale = np.array([name not in unused for name in FLOWS]) / geometry.volume

    def measure(self, dU: float) -> np.ndarray:
        """Return the variate of each of `FLOWS`, divided by Ω, given `dU` on the present field.

        The two that do not hold on a lattice with an extent of 2 are zero there.
        """
        self._prepare()
        return self._scale * self._add_up(dU)
