"""The base lattice of three or four dimensions, laid out for SIMD lanes, the cache and threads.

A direction of extent L that gives n lanes is cut into n pieces: x = lane · L/n + local x. A *site* of a
kernel is one position in the local lattice, taken in every lane at once. Its neighbour is the same lane of
another site, except at the edge of the local lattice, a *seam*, where the lanes are permuted cyclically. On a
base of three dimensions, "time" means its first direction.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil, prod

import numpy as np

from chmc_core.simd.field import Field
from chmc_core.simd.layout import Lanes, lanes_for, slab_count
from chmc_core.simd.seams import DOWN

SEAMS = 2 * DOWN  # the column of the neighbour table after μ ahead, and DOWN + μ behind
# Points of SU(2) in the cross-section of a pencil. Three such sections and their halo fit a 2 MB cache.
PENCIL_POINTS = 1200


class Geometry:
    """The order in which the sites are stored, and the table of their neighbours.

    Each site carries `depth` points along the compact direction, and a point needs `bulk` times the memory of
    one of SU(2). Sites are stored slab by slab in x, and within a slab in pencils, strips in y that are thin
    enough for the cache. A slab is the unit of work for a thread, and has its own partial sums and random
    stream. The slabs depend on the lattice alone, so the thread count changes no result. Checkpoints hold one
    generator per slab, so the number of slabs is part of their format.
    """

    def __init__(
        self, extents: Sequence[int], depth: int = 1, lanes: Lanes | None = None, bulk: float = 1.0
    ) -> None:
        self.extents, self.volume, self.depth = tuple(extents), prod(extents), depth
        self.lanes = lanes or lanes_for(extents, depth)
        self.width = prod(self.lanes)
        self.local = lt, lx, ly, lz = [n // cut for n, cut in zip((*extents, 1), self.lanes, strict=False)]
        touching = [n == 1 < cut for n, cut in zip(self.local, self.lanes, strict=True)]
        assert not any(touching[1:]), "only in time may two lanes be neighbours"
        self.sites = self.volume // self.width
        # With one local time, neighbouring lanes are neighbouring times and cannot change together.
        self.lanes_touch = touching[0]

        slabs = slab_count(extents, depth)
        t, x, y, z = place = np.indices(self.local).reshape(4, -1)
        slab = x * slabs // lx
        section = self.width * lt * depth * ly * (1 if lz == 1 else lx // slabs)
        pencils = ceil(bulk * section / PENCIL_POINTS) if slabs > 1 or lz == 1 else 1
        pencil = slab * ly + y * min(pencils, ly // 2) // ly
        # A sweep keeps three cross-sections in the cache, and they are smallest across the longer direction.
        outer = (z, x) if slabs == 1 and lx > lz > 1 else (x, z)
        self._order = np.lexsort((t, y, *outer, pencil))
        self.pencil = pencil[self._order]
        self.coordinates = place[:, self._order]  # of each site, in the local lattice
        self.slabs = list(pairwise([0, *np.cumsum(np.bincount(slab)).tolist()]))

        index = np.argsort(self._order).reshape(self.local)
        columns = [np.roll(index, step, mu).ravel() for step in (-1, 1) for mu in range(4)]
        at_seam = np.vstack([place == np.array(self.local)[:, None] - 1, place == 0])
        columns.append(2 ** np.arange(2 * DOWN) @ at_seam)
        self.neighbours = np.ascontiguousarray(np.stack(columns, axis=1)[self._order], dtype=np.int32)
        self._over_space = np.ones(self.sites // lt)
        self._over_lanes = np.full(self.width // self.lanes[0], self.extents[0] / self.volume)

    def field(self, per_site: int, components: int) -> Field:
        """Return a field of zeros with `per_site` entries on each site, each of `components` real numbers."""
        return Field.zeros(self.sites * per_site, components, self.width, self.lanes)

    def write(self, field: Field, values: np.ndarray) -> None:
        """Fill `field` from `values[t, x, y, z, ..., component]`."""
        pieces = values.reshape(*np.transpose([self.lanes, self.local]).ravel(), -1)
        lanes_last = pieces.transpose(1, 3, 5, 7, 8, 0, 2, 4, 6).reshape(self.sites, -1)
        field.array[:] = lanes_last[self._order].reshape(field.array.shape)

    def read(self, field: Field) -> np.ndarray:
        """Return a copy of `field` as `values[t, x, y, z, index on the site, component]`."""
        lanes_last = np.empty((self.sites, field.array.size // self.sites))
        lanes_last[self._order] = field.array.reshape(self.sites, -1)
        pieces = lanes_last.reshape(*self.local, -1, *self.lanes).transpose(5, 0, 6, 1, 7, 2, 8, 3, 4)
        return np.ascontiguousarray(pieces).reshape(*self.extents, -1, field.array.shape[1])

    def time_slices(self, field: Field) -> np.ndarray:
        """Return the mean of `field` over each time slice, as `means[k, t]`.

        k runs over the entries of a site and, within each entry, over its components.
        """
        # As products, which on a small lattice are quicker than numpy's sums.
        sums = self._over_space.dot(field.array.reshape(len(self._over_space), -1))
        sums = sums.reshape(-1, len(self._over_lanes)).dot(self._over_lanes)
        return sums.reshape(self.local[0], -1, self.lanes[0]).transpose(1, 2, 0).reshape(-1, self.extents[0])
