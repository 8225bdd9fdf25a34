"""Smearing within a time slice, so that operators couple less to heavy states."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from chmc_core.lattice.staples import spatial_staples
from chmc_core.models.fields import DynamicalField
from chmc_core.simd.compiler import inline, kernel
from chmc_core.simd.field import Field, Pack
from chmc_core.simd.lanes import dot, madd, sqrt

SHARE = 0.3  # of each neighbouring path, beside the field itself


@inline
def smeared(link: Pack, paths: Pack) -> Pack:
    """Return the APE-smeared link: link + SHARE · paths, projected back onto the group.

    `paths` is the sum of its staples. In U(1) and SU(2) the projection is just a normalisation.
    """
    total = madd(SHARE, paths, link)
    return (1.0 / sqrt(dot(total, total))) * total


@kernel
def smear_links(first: int, last: int, links: Field, neighbours: np.ndarray, slices: int, out: Field) -> None:
    """Write the APE-smeared spatial links of each four-dimensional slice to `out`.

    The temporal links are neither read nor written.
    """
    for x in range(first, last):
        for s in range(slices):
            for mu in range(1, 4):
                i = (x * slices + s) * 4 + mu
                out[i] = smeared(links[i], spatial_staples(links, neighbours, x, 4 * slices, 4 * s, mu))


Pair = tuple[Field, Field]


class Smearing:
    """Smeared copies of a model's two fields. `step` smears the first pair of fields into the second."""

    def __init__(
        self, links: DynamicalField, constrained_field: DynamicalField, step: Callable[[Pair, Pair], None]
    ) -> None:
        # Between updates the saved fields are free.
        self.fields, self.step = (links.field, constrained_field.field), step
        self.buffers = (
            (links.saved, constrained_field.saved),
            (links.field.blank(), constrained_field.field.blank()),
        )

    def levels(self, counts: Sequence[int]) -> Iterator[Pair]:
        """Yield the two smeared fields after each of the ascending numbers of steps in `counts`.

        The buffers are reused, so use each pair before asking for the next.
        """
        fields = self.fields
        for n in range(max(counts)):
            self.step(fields, fields := self.buffers[n % 2])
            if n + 1 in counts:
                yield fields
