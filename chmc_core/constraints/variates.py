"""Control variates of a constraint on |φ|^k: quantities of mean zero whose noise resembles that of U′.

For a flow w along the surface, w·∇S − div w has mean zero. Any flow g gives one, w = g − B v, where
B = g·∇G and v = φ / kG is the flow of `dU`. Its variate is g·∇S − div g − B `dU` + v·∇B, and v·∇B is
the degree of B in φ times B / kG. Below, H is the covariant sum over the neighbours, h = Hφ and s = φ·h.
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

FLOWS = "ρφ", "ρ²φ", "sφ", "h", "ρ²h", "Hh", "H ρ²φ", "H sφ", "links along ∇ plaquettes", "links along ∇ hops"


class Prepared(NamedTuple):
    """The fields h = Hφ, ρ²φ and sφ, computed in a first pass so that H can be applied to them."""

    h: Field
    cubic: Field  # ρ²φ
    coupled: Field  # sφ


class Form(NamedTuple):
    """The constants in the variates: the power k, kG, the scalar's real components, and two Casimirs."""

    power: int
    total: float  # kG
    components: float
    # The Casimirs. On a link's unit sphere of dimension d, −Δ is q (q + d − 1) on a term of charge q.
    of_plaquettes: float
    of_hops: float


@kernel
def _prepare(first: int, last: int, fields: Fields, charge: int, prepared: Prepared) -> None:
    h, cubic, coupled = prepared
    for x in range(first, last):
        here = fields.phi[x]
        h[x] = around = neighbour_sum(fields, x, charge)
        cubic[x], coupled[x] = dot(here, here) * here, dot(here, around) * here


@kernel
def _add_up(
    first: int, last: int, fields: Fields, action: Action, prepared: Prepared, form: Form, dU: float
) -> tuple[float, ...]:
    (links, phi, neighbours), (beta, kappa, quartic, charge) = fields, action
    power, total, n, of_plaquettes, of_hops = form
    zero = real(phi, 0.0)
    of_links = join(zero, zero)
    of_phi = join(of_links, of_links, of_links, of_links)
    for x in range(first, last):
        here, h = phi[x], prepared.h[x]
        square, s = dot(here, here), dot(here, h)
        rho = sqrt(square)
        gradient = (2.0 + 4.0 * quartic * (square - 1.0)) * here - (2.0 * kappa) * h
        normal = 2.0 * here if power == 2 else (1.0 / rho) * here
        # g·∇S − B `dU` + v·∇B is the product of g with one of these, by its degree in φ.
        linear = madd(power / total - dU, normal, gradient)
        quadratic = madd((power + 1) / total - dU, normal, gradient)
        cubic = madd((power + 2) / total - dU, normal, gradient)
        of_phi += join(
            rho * (dot(here, quadratic) - (n + 1)),
            square * (dot(here, cubic) - (n + 2)),
            s * (dot(here, cubic) - (n + 1)),
            dot(h, linear),
            square * dot(h, cubic) - 2.0 * s,
            # A path back to x: each of the eight neighbours gives n in Hh, and its ρ² in H sφ.
            dot(neighbour_sum(Fields(links, prepared.h, neighbours), x, charge), linear) - 8.0 * n,
            dot(neighbour_sum(Fields(links, prepared.cubic, neighbours), x, charge), cubic),
            dot(neighbour_sum(Fields(links, prepared.coupled, neighbours), x, charge), cubic) - 8.0 * square,
        )
        for mu in range(4):
            link, staples = links[4 * x + mu], staples_of(links, neighbours, x, mu)
            there = transported(link, neighbour(phi, neighbours, x, mu), charge)
            gauge, matter = force(link, staples), float(charge) * cross(here, there)
            uphill = -beta * gauge - (2.0 * kappa) * matter
            of_links += join(
                dot(gauge, uphill) + of_plaquettes * dot(link, staples),
                dot(matter, uphill) + of_hops * dot(here, there),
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
        self._prepare = team.bind(_prepare, model.kernel_fields, q, prepared)
        self._add_up = team.bind(_add_up, model.kernel_fields, model.action, prepared, form, floats=1)
        # On an extent of 2, two steps wind round the lattice, which adds to these divergences.
        unused = ("Hh", "H sφ") if min(geometry.extents) == 2 else ()
        self._scale = np.array([name not in unused for name in FLOWS]) / geometry.volume

    def measure(self, dU: float) -> np.ndarray:
        """Return the variate of each of `FLOWS`, divided by Ω, given `dU` on the present field.

        The two that do not hold on a lattice with an extent of 2 are zero there.
        """
        self._prepare()
        return self._scale * self._add_up(dU)
