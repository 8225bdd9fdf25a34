"""Control variates of a constraint on |φ|^k: quantities of mean zero whose noise resembles that of U′.

For a flow w along the surface, w·∇S − div w has mean zero. Any flow g gives one, w = g − B v, where
B = g·∇G and v = φ / kG is the flow of `dU`. Its variate is g·∇S − div g − B `dU` + v·∇B, and v·∇B is
the degree of B in φ times B / kG. Below, H is the covariant sum over the neighbours, h = Hφ and s = φ·h.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from chmc_core.lattice.compiler import inline, kernel, typed
from chmc_core.lattice.field import Field, Pack
from chmc_core.lattice.groups import force
from chmc_core.lattice.lanes import dot, join, real, sqrt
from chmc_core.lattice.representations import cross, transported
from chmc_core.models.gauge_higgs import GaugeHiggs
from chmc_core.models.gauge_higgs_kernels import Action, Fields, neighbour, neighbour_sum, staples_of

# The flows of φ, with their degrees in it. Two of the links follow, along ∇ of plaquettes and of hops.
FLOWS = {"ρφ": 2, "ρ²φ": 3, "sφ": 3, "h": 1, "ρ²h": 3, "Hh": 1, "H ρ²φ": 3, "H sφ": 3}
_DEGREES, _LINKS = np.array(list(FLOWS.values())), len(FLOWS)


class Prepared(NamedTuple):
    h: Field
    cubic: Field  # ρ²φ
    coupled: Field  # sφ


class Form(NamedTuple):
    power: int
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


@inline
def _enter(sums: Field, k: int, flow: Pack, gradient: Pack, normal: Pack, divergence: Pack) -> None:
    sums[k] += join(dot(flow, gradient) - divergence, dot(flow, normal))


@kernel
def _add_up(
    first: int,
    last: int,
    fields: Fields,
    action: Action,
    prepared: Prepared,
    form: Form,
    sums: Field,
) -> None:
    """g·∇S − div g and B of each flow."""
    (links, phi, hops), (beta, kappa, quartic, charge) = fields, action
    power, n, of_plaquettes, of_hops = form
    zero = real(phi, 0.0)
    for x in range(first, last):
        here, h = phi[x], prepared[0][x]
        square, s = dot(here, here), dot(here, h)
        rho = sqrt(square)
        gradient = (2.0 + 4.0 * quartic * (square - 1.0)) * here - (2.0 * kappa) * h
        normal = 2.0 * here if power == 2 else (1.0 / rho) * here
        _enter(sums, 0, rho * here, gradient, normal, (n + 1) * rho)
        _enter(sums, 1, square * here, gradient, normal, (n + 2) * square)
        _enter(sums, 2, s * here, gradient, normal, (n + 1) * s)
        _enter(sums, 3, h, gradient, normal, zero)
        _enter(sums, 4, square * h, gradient, normal, 2.0 * s)
        # A path back to x: each of the eight neighbours gives n in Hh, and its ρ² in H sφ.
        for k in range(3):
            flow = neighbour_sum(Fields(links, prepared[k], hops), x, charge)
            _enter(sums, 5 + k, flow, gradient, normal, zero + 8 * n if k == 0 else (8.0 * (k - 1)) * square)
        for mu in range(4):
            link, staples = links[4 * x + mu], staples_of(links, hops, x, mu)
            there = transported(link, neighbour(phi, hops, x, mu), charge)
            gauge, matter = force(link, staples), float(charge) * cross(here, there)
            uphill = -beta * gauge - (2.0 * kappa) * matter
            _enter(sums, _LINKS, gauge, uphill, 0.0 * gauge, -of_plaquettes * dot(link, staples))
            _enter(sums, _LINKS + 1, matter, uphill, 0.0 * gauge, -of_hops * dot(here, there))


class Variates:
    def __init__(self, model: GaugeHiggs, power: int, phi: float) -> None:
        self.model, geometry = model, model.team.geometry
        self._prepared = typed(Prepared(*(model.higgs.field.blank() for _ in range(3))))
        self._sums = [Field.zeros(_LINKS + 2, 2, geometry.width, geometry.lanes) for _ in geometry.slabs]
        d, q = model.link_components - 1, model.action.charge
        self._form = typed(Form(power, float(model.scalar_components), float(d), float(q * (q + d - 1))))
        self._used = np.ones(_LINKS + 2)
        self._growth = np.append(_DEGREES + power - 1, [0, 0]) / (power * geometry.volume * phi)  # v·∇B / B
        if min(geometry.extents) == 2:  # two steps wind round the lattice, which adds to these divergences
            self._used[[list(FLOWS).index(name) for name in ("Hh", "H sφ")]] = 0.0

    def measure(self, dU: float) -> np.ndarray:
        model = self.model
        model.team.run(_prepare, model.fields, model.action.charge, self._prepared)

        def of_slab(i: int) -> np.ndarray:
            self._sums[i].array[:] = 0.0
            _add_up(
                *model.team.slabs[i], model.fields, model.action, self._prepared, self._form, self._sums[i]
            )
            return self._sums[i].array.sum(axis=2)

        sums = reduce(np.add, model.team.map(of_slab, range(len(self._sums))))
        return self._used * (sums[:, 0] + sums[:, 1] * (self._growth - dU)) / model.team.geometry.volume
