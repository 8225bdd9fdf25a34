"""The base lattice of three or four dimensions, laid out for SIMD lanes, the cache and threads.

Time is dealt out over the lanes, t = lane · Lt/width + local t. A *site* of a kernel is therefore
one (x, y, z, local t), and a time neighbour is the same lane of another site, except at the seam,
where the lanes rotate by one. On a base of three dimensions, "time" is simply its first direction.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import gcd, prod

import numpy as np

from chmc_core.lattice.compiler import inline
from chmc_core.lattice.field import Field, Pack
from chmc_core.lattice.lanes import next_lane, previous_lane

MOST_LANES = 8
# Columns of the neighbour table: μ ahead, DOWN + μ behind, then whether time crosses the seam.
DOWN, SEAM_UP, SEAM_DOWN = 4, 8, 9
# Below this many points, handing a slab to a thread costs more than it saves.
SMALLEST_SPLIT = 32768
# Points in the cross-section of a pencil. Three such sections and their halo fit a 2 MB cache.
PENCIL_POINTS = 1200


@inline
def ahead(value: Pack, seam: bool) -> Pack:
    """`value`, read one step later in time, in the lanes of the site that reads it."""
    return next_lane(value) if seam else value


@inline
def behind(value: Pack, seam: bool) -> Pack:
    return previous_lane(value) if seam else value


class Geometry:
    """The order of the sites and their neighbours. `depth` is the number of points on each site.

    Sites are stored slab by slab in x, and within a slab in pencils along z that are thin enough
    for the cache. A slab is the unit of work for a thread, of every sum and of
    every random stream; it depends on the lattice alone, so the thread count changes no result.
    Checkpoints hold one generator per slab, so the number of slabs is part of their format.
    """

    def __init__(self, extents: Sequence[int], depth: int = 1, width: int | None = None) -> None:
        self.extents = tuple(extents)
        lt, lx, ly, lz = (*extents, 1)[:4]
        self.volume, self.depth = prod(extents), depth
        self.width = width or gcd(lt, MOST_LANES)
        self.local_times = lt // self.width
        self.sites = self.volume // self.width
        # With one local time, neighbouring lanes are neighbouring times and cannot change together.
        self.lanes_touch = self.local_times == 1

        # An even number, so that every other slab can be updated at once.
        slabs = 4 * max(1, lx // 12) if lx >= 4 and self.volume * depth >= SMALLEST_SPLIT else 1
        t, x, y, z = np.indices((self.local_times, lx, ly, lz)).reshape(4, -1)
        slab = x * slabs // lx
        pencils = -(-lt * depth * (lx // slabs) * ly // PENCIL_POINTS) if slabs > 1 else 1
        pencil = slab * ly + y * min(pencils, ly // 2) // ly
        self._order = np.lexsort((t, y, x, z, pencil))
        self.pencil = pencil[self._order]
        self.coordinates = np.stack([t, x, y, z])[:, self._order]  # of each site, with the local time
        self.slabs = list(pairwise([0, *np.cumsum(np.bincount(slab)).tolist()]))

        index = np.argsort(self._order).reshape(self.local_times, lx, ly, lz)
        columns = [np.roll(index, step, mu).ravel() for step in (-1, 1) for mu in range(4)]
        columns += [t == self.local_times - 1, t == 0]
        self.neighbours = np.ascontiguousarray(np.stack(columns, axis=1)[self._order], dtype=np.int32)

    def field(self, per_site: int, components: int) -> Field:
        return Field.zeros(self.sites * per_site, components, self.width)

    def write(self, field: Field, values: np.ndarray) -> None:
        """Fill `field` from `values[t, x, y, z, ..., component]`."""
        lanes_last = np.moveaxis(values.reshape(self.width, self.sites, -1), 0, -1)
        field.array[:] = lanes_last[self._order].reshape(field.array.shape)

    def read(self, field: Field) -> np.ndarray:
        """A copy of `field` as `values[t, x, y, z, index on the site, component]`."""
        values = np.empty((self.width, self.sites, field.array.size // self.volume))
        values[:, self._order] = np.moveaxis(field.array.reshape(self.sites, -1, self.width), -1, 0)
        return values.reshape(*self.extents, -1, field.array.shape[1])

    def time_slices(self, field: Field) -> np.ndarray:
        """The spatial means of `field`, as `means[value on the site, t]`."""
        columns = self.sites // self.local_times
        sums = field.array.reshape(columns, self.local_times, -1, self.width).sum(axis=0)
        return sums.transpose(1, 2, 0).reshape(-1, self.extents[0]) / columns
