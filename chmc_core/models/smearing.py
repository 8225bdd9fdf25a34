"""Smearing within a time slice, so that operators couple less to heavy states."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from chmc_core.lattice.compiler import inline, kernel
from chmc_core.lattice.field import Field, Pack
from chmc_core.lattice.lanes import dot, madd, sqrt
from chmc_core.lattice.staples import spatial_staples
from chmc_core.models.sector import Sector

SHARE = 0.3  # of each neighbouring path, beside the field itself


@inline
def smeared(link: Pack, paths: Pack) -> Pack:
    """APE's step: in U(1) and SU(2), the projection on the group only normalises."""
    total = madd(SHARE, paths, link)
    return (1.0 / sqrt(dot(total, total))) * total


@kernel
def smear_links(first: int, last: int, links: Field, hops: np.ndarray, slices: int, out: Field) -> None:
    """The spatial links of each slice. Those in time are not used."""
    for x in range(first, last):
        for s in range(slices):
            for mu in range(1, 4):
                i = (x * slices + s) * 4 + mu
                out[i] = smeared(links[i], spatial_staples(links, hops, x, 4 * slices, 4 * s, mu))


Pair = tuple[Field, Field]


class Smearing:
    """Of a model's `links` and `higgs`. `step` smears the first pair of fields into the second."""

    def __init__(self, links: Sector, higgs: Sector, step: Callable[[Pair, Pair], None]) -> None:
        # Between updates the saved fields are free.
        self.fields, self.step = (links.field, higgs.field), step
        self.buffers = (links.saved, higgs.saved), (links.field.blank(), higgs.field.blank())

    def levels(self, counts: Sequence[int]) -> Iterator[Pair]:
        """The fields after each of these ascending numbers of steps."""
        fields = self.fields
        for n in range(max(counts)):
            self.step(fields, fields := self.buffers[n % 2])
            if n + 1 in counts:
                yield fields
