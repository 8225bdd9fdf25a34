"""Tables, computed once for a lattice, of which sites a kernel should prefetch and which it is done with."""

import numpy as np

from chmc_core.lattice.geometry import Geometry
from chmc_core.simd.compiler import inline
from chmc_core.simd.field import Field, prefetch
from chmc_core.simd.seams import DOWN

LOOK_AHEAD = 2  # sites
Sites = tuple[int, int, int]


def first_uses(geometry: Geometry, backward: bool) -> np.ndarray:
    """Return a table of three sites to prefetch at each site, padded with −1.

    They are those that the kernel, LOOK_AHEAD sites later, will read for the first time in its pencil. A
    kernel is taken to read the forward neighbours of a site, and the backward ones too if `backward`.
    """
    read = np.column_stack(
        [np.arange(geometry.sites), geometry.neighbours[:, : 2 * DOWN if backward else DOWN]]
    )
    first = np.sort(np.unique(geometry.pencil[:, None] * geometry.sites + read, return_index=True)[1])
    reader = first // read.shape[1]
    rank = np.arange(len(first)) - np.searchsorted(reader, reader)
    kept = (rank < 3) & (reader >= LOOK_AHEAD)
    prefetches = np.full((geometry.sites, 3), -1, dtype=np.int32)
    prefetches[reader[kept] - LOOK_AHEAD, rank[kept]] = read.ravel()[first[kept]]
    return prefetches


@inline
def sites_to_fetch(prefetches: np.ndarray, x: int) -> Sites:
    """Return the three sites to prefetch at site x, from the table made by `first_uses`."""
    return prefetches[x, 0], prefetches[x, 1], prefetches[x, 2]


@inline
def fetch(field: Field, sites: Sites, stride: int, offset: int) -> None:
    """Prefetch entry `offset` of each of the `sites`, in a field with `stride` entries on a site.

    Kernels spread these calls out, as many prefetches at once would stall the core.
    """
    if sites[0] >= 0:
        prefetch(field, sites[0] * stride + offset)
        if sites[1] >= 0:
            prefetch(field, sites[1] * stride + offset)
            if sites[2] >= 0:
                prefetch(field, sites[2] * stride + offset)


def last_uses(geometry: Geometry) -> np.ndarray:
    """Return a table of when `Team.sweep` is done with each site, if its kernel uses forward neighbours.

    With the table called `releases`, the sites that are last used while working on site x are
    `releases[releases[x] : releases[x + 1]]`.
    """
    turn = np.arange(geometry.sites)
    for first, last in geometry.slabs[1::2]:
        turn[first:last] += geometry.sites
    latest = np.maximum(turn, turn[geometry.neighbours[:, DOWN : 2 * DOWN]].max(axis=1)) % geometry.sites
    counts = np.bincount(latest, minlength=geometry.sites)
    starts = geometry.sites + 1 + np.concatenate([[0], np.cumsum(counts)])
    return np.concatenate([starts, np.argsort(latest, kind="stable")]).astype(np.int32)
