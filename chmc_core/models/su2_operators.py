"""The operators whose correlators give the masses in five dimensions."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from chmc_core.lattice.geometry import SEAMS
from chmc_core.lattice.groups import adjoint_action
from chmc_core.models.base import Observables
from chmc_core.models.fields import LinkField
from chmc_core.models.smearing import Smeared, Smearing, smear_links, smeared
from chmc_core.models.su2_links import Links, half_trace, line_product
from chmc_core.models.su2_sweeps import staples_of_u5
from chmc_core.simd.compiler import inline, kernel
from chmc_core.simd.field import Field, Pack
from chmc_core.simd.lanes import diagonal, dot, from_u1, if_less, join, real, sqrt, to_u1
from chmc_core.simd.seams import ahead


@kernel
def _smear_fifth(first: int, last: int, links: Links, out: Field) -> None:
    u4, u5, neighbours, n5, slices, _ = links
    for x in range(first, last):
        for s in range(n5):
            out[x * n5 + s] = smeared(u5[x * n5 + s], staples_of_u5(u4, u5, neighbours, x, s, n5, slices, 1))


@inline
def _higgs_direction(line: Pack) -> Pack:
    """Return h/|h|, for the off-diagonal part h of P₅ = L σ₃ L† σ₃.

    It has charge 2 under the boundary's U(1).
    """
    axis = adjoint_action(line, from_u1(real(line, 1.0)))
    h = axis - diagonal(axis)
    return if_less(1e-200, dot(h, h), (1.0 / sqrt(dot(h, h))) * h, h)


@kernel
def _lines(first: int, last: int, links: Links, scalars: Field, directions: Field) -> None:
    for x in range(first, last):
        line, orbifold = line_product(links.u5, x, links.n5), links.slices > links.n5
        p = half_trace(line, orbifold)
        scalars[x] = join(p, p * p)
        if orbifold:
            directions[x] = _higgs_direction(line)


@kernel
def _hopping_terms(first: int, last: int, links: Links, directions: Field, out: Field) -> None:
    """Write φ† U² φ of the Abelian model (eq:ops) to `out`, for each spatial link of the first boundary."""
    for x in range(first, last):
        for mu in range(1, 4):
            there = ahead(directions[links.neighbours[x, mu]], links.neighbours[x, SEAMS], mu)
            out[3 * x + mu - 1] = to_u1(
                -(directions[x] * adjoint_action(links.u4[4 * links.slices * x + mu], there))
            )


class Operators:
    """The measurement of the Higgs and Z operators on the time slices of a five-dimensional model."""

    def __init__(self, four: LinkField, fifth: LinkField, links: Links) -> None:
        self.team, self.dynamical_fields, self.links, geometry = (
            four.team,
            (four, fifth),
            links,
            four.team.geometry,
        )
        self._scalars, self._directions, self._hopping_terms = (
            geometry.field(1, 2),
            geometry.field(1, 3),
            geometry.field(3, 2),
        )

    def measure(self, smearing: Sequence[int]) -> Observables:
        """Return O_H and `basis_H` on each time slice, and on the orbifold also O_Z and `basis_Z`.

        The scalar operators are p, p² and on the orbifold the real part of the boundary's hopping term, whose
        imaginary part is O_Z. The bases hold them for the plain fields and after each number of steps in
        `smearing`.
        """
        levels = [self._slices(self.links)]
        levels += (
            [self._slices(self._with(fields)) for fields in self._smearing.levels(smearing)]
            if smearing
            else []
        )
        scalars, vectors = (np.concatenate(part, dtype=np.float32) for part in zip(*levels, strict=True))
        found = {"O_H": scalars[0], "basis_H": scalars}
        return found | ({"O_Z": vectors[0], "basis_Z": vectors} if len(vectors) else {})

    def _with(self, fields: Smeared) -> Links:
        return Links._make((*fields, *self.links[2:]))

    def _slices(self, links: Links) -> tuple[np.ndarray, np.ndarray]:
        self.team.run(_lines, links, self._scalars, self._directions)
        scalars = self.team.geometry.time_slices(self._scalars)
        if links.slices == links.n5:
            return scalars, np.zeros(0)
        self.team.run(_hopping_terms, links, self._directions, self._hopping_terms)
        neighbours = self.team.geometry.time_slices(self._hopping_terms).reshape(3, 2, -1)
        return np.vstack([scalars, neighbours[:, 0].sum(axis=0)]), neighbours[None, :, 1]

    @cached_property
    def _smearing(self) -> Smearing:
        def step(old: Smeared, new: Smeared) -> None:
            self.team.run(smear_links, old[0], self.links.neighbours, 4, self.links.slices, new[0])
            self.team.run(_smear_fifth, self._with(old), new[1])

        return Smearing(self.dynamical_fields, step)
