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
def smear_links(
    first: int, last: int, links: Field, neighbours: np.ndarray, dimensions: int, slices: int, out: Field
) -> None:
    """Write the APE-smeared spatial links of each slice of a fifth dimension to `out`.

    The temporal links are neither read nor written.
    """
    stride = dimensions * slices
    for x in range(first, last):
        for offset in range(0, stride, dimensions):
            for mu in range(1, dimensions):
                i = x * stride + offset + mu
                out[i] = smeared(
                    links[i], spatial_staples(links, neighbours, x, stride, offset, mu, dimensions)
                )


Smeared = tuple[Field, ...]  # one for each field of a model


class Smearing:
    """Smeared copies of a model's fields. `step` smears its first argument into its second."""

    def __init__(self, fields: Sequence[DynamicalField], step: Callable[[Smeared, Smeared], None]) -> None:
        # Between updates the saved fields are free.
        self.fields, self.step = tuple(each.field for each in fields), step
        self.buffers = tuple(each.saved for each in fields), tuple(each.field.blank() for each in fields)

    def levels(self, counts: Sequence[int]) -> Iterator[Smeared]:
        """Yield the smeared fields after each of the ascending numbers of steps in `counts`.

        The buffers are reused, so use each level before asking for the next.
        """
        fields = self.fields
        for n in range(max(counts)):
            self.step(fields, fields := self.buffers[n % 2])
            if n + 1 in counts:
                yield fields
