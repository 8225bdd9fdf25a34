"""The control variates of the flows Hᵏφ at fixed Σφ², which cancel the noise of long waves of the scalar.

`variates.py` explains the terms. The divergence of such a flow is the trace of Hᵏ, a sum over the closed
paths of k steps. Beyond k = 4 those are too many to measure. But no path of an odd number of steps is closed,
unless it winds round the lattice. So the odd powers can go on to any `reach` below the smallest extent.
"""

from collections.abc import Sequence
from itertools import cycle, pairwise

import numpy as np
from numpy.polynomial.chebyshev import cheb2poly

from chmc_core.models.gauge_higgs import GaugeHiggs, ScalarField
from chmc_core.models.potential import gradient, potential_at
from chmc_core.models.scalar_kernels import Action, Fields, neighbour_sum
from chmc_core.simd.compiler import inline, kernel
from chmc_core.simd.field import Field, Pack
from chmc_core.simd.lanes import dot, join, lane_sum, lane_sums, madd, real

USUAL_REACH = 5


@inline
def hopped(fields: Fields, other: Field, x: int, charge: int) -> Pack:
    """Return H applied to another field than φ, at site x."""
    return neighbour_sum(Fields(fields.links, other, fields.neighbours, fields.directions), x, charge)


@kernel
def _first_hop(
    first: int, last: int, fields: Fields, action: Action, out: Field, excess: Field, total: float, dU: float
) -> tuple[float, ...]:
    """Write Hφ to `out`, and return the sums of the variates of ρ²φ and of Hφ. Σφ² is `total`.

    `excess` gets the field whose product with a linear flow is that flow's variate, but for the divergence.
    """
    zero = real(out, 0.0)
    sums = join(zero, zero)
    for x in range(first, last):
        here = fields.phi[x]
        out[x] = h = neighbour_sum(fields, x, action.charge)
        uphill = gradient(potential_at(action.potential, x), here) - (2.0 * action.kappa) * h  # ∇S
        excess[x] = linear = madd(2.0 * (1.0 / total - dU), here, uphill)
        cubic = madd(2.0 / total, here, linear)
        sums += join(dot(here, here) * (dot(here, cubic) - (action.components + 2)), dot(h, linear))
    return lane_sums(sums)


@kernel
def _next_hop(
    first: int, last: int, fields: Fields, charge: int, old: Field, out: Field, excess: Field
) -> float:
    """Write H applied to `old` to `out`, and return the product of that with `excess`."""
    total = real(out, 0.0)
    for x in range(first, last):
        out[x] = flow = hopped(fields, old, x, charge)
        total += dot(flow, excess[x])
    return lane_sum(total)


class Powers:
    """Measures the variates of ρ²φ, of Hφ to H⁵φ, and of one odd polynomial in H of each higher degree.

    The mean of φ² is `phi`, and `reach` is the highest degree. `spare` are three fields like φ to work in.
    """

    def __init__(
        self, model: GaugeHiggs, scalar: ScalarField, phi: float, reach: int, spare: Sequence[Field] = ()
    ) -> None:
        team, fields, charge = model.team, scalar.fields, scalar.species.charge
        self.model, self.species, extents = model, scalar.species, team.geometry.extents
        excess, one, other = spare or (fields.phi.blank() for _ in range(3))
        total = team.geometry.volume * phi
        self._first = team.bind(_first_hop, fields, scalar.action, one, excess, total, floats=1)
        to_and_fro = [
            team.bind(_next_hop, fields, charge, *pair, excess) for pair in pairwise([one, other, one])
        ]
        self._hops = [hop for hop, _ in zip(cycle(to_and_fro), range(1, reach))]
        self._thin = [mu for mu, extent in enumerate(extents) if extent == 2]
        has_loops = charge < 2  # those of the adjoint representation are not measured
        is_known = {
            1: True,
            2: has_loops or not self._thin,
            3: 3 not in extents,
            4: has_loops and not {2, 4} & set(extents),
            5: not {3, 5} & set(extents),
        }
        assert reach == USUAL_REACH or reach < min(extents)
        # From the powers 1 to `reach` to the variates. One whose paths are not all known is left at zero.
        rows = [known * np.eye(reach)[k - 1] for k, known in is_known.items()]
        # High powers are nearly equal, and a fit could not tell them apart. Chebyshev's polynomials are not.
        scale = (2.0 * len(extents)) ** -np.arange(reach + 1)
        for degree in range(USUAL_REACH + 2, reach + 1, 2):
            coefficients = np.pad(cheb2poly(np.eye(degree + 1)[degree]), (0, reach - degree))
            rows.append((scale * coefficients)[1:])
        self._combinations = np.pad(rows, [(1, 0), (1, 0)]) / team.geometry.volume
        self._combinations[0, 0] = 1 / team.geometry.volume  # for ρ²φ, which comes first
        self._has_squares = is_known[4]
        self._degrees_of_freedom = team.geometry.volume * scalar.species.components

    def _closed_paths(self) -> tuple[float, float]:
        """Return the traces of H² and H⁴ for each site and component."""
        model, d, is_charged = self.model, self.model.dimensions, self.species.charge
        of_two = 2.0 * d  # there and back
        if self._thin:  # or once round an extent of 2, in either direction
            of_two += 2 * (model.polyakov_loops()[self._thin].sum() if is_charged else len(self._thin))
        plaquette = model.plaquette() if is_charged and self._has_squares else 1.0
        # Four steps retrace each other, or go round a plaquette.
        return of_two, 8 * d * d - 2 * d + 4 * d * (d - 1) * plaquette

    def measure(self, dU: float) -> np.ndarray:
        """Return the variates, divided by Ω, given this field's `dU`."""
        cubic, of_one = self._first(dU)
        powers = [of_one, *[hop() for hop in self._hops]]
        of_two, of_four = self._closed_paths()
        powers[1] -= self._degrees_of_freedom * of_two
        powers[3] -= self._degrees_of_freedom * of_four
        return self._combinations.dot([cubic, *powers])
