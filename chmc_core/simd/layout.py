"""How a base lattice is divided among threads and SIMD lanes. The kernels and the cost model use this."""

import os
from collections.abc import Sequence
from functools import cache
from itertools import product
from math import prod

from chmc_core import machine
from chmc_core.errors import ChmcError

MOST_LANES = 8
LANES_VARIABLE = "CHMC_LANES"
# Below this many points, handing a slab to a thread costs more than it saves.
SMALLEST_SPLIT = 32768
Lanes = tuple[int, ...]  # taken from each of four directions
# Each choice is compiled by itself, so most lattices should share a few.
_USUAL = {8: [(8, 1, 1, 1), (2, 1, 2, 2), (2, 2, 2, 1)], 4: [(4, 1, 1, 1), (2, 1, 2, 1)]}


def lanes_of_machine() -> int:
    """Return the largest number of SIMD lanes to use: `CHMC_LANES` if set, else 8 with AVX-512 and 4 without.

    Without AVX-512, a product of quaternions in eight lanes does not fit into the registers.
    """
    given = os.environ.get(LANES_VARIABLE) or ("8" if machine.has_avx512() else "4")
    if given not in map(str, _USUAL):
        raise ChmcError(f"the environment has {LANES_VARIABLE}={given}; set it to 4 or 8, or unset it")
    return int(given)


def slab_count(extents: Sequence[int], depth: int) -> int:
    """Return the number of slabs, the threads' units of work, into which the lattice is cut along x.

    It is one for a small lattice, and otherwise even, so that every other slab can be updated at once.
    `depth` is the extent of the compact direction that each site of the base lattice carries.
    """
    return 4 * max(1, extents[1] // 12) if extents[1] >= 4 and prod(extents) * depth >= SMALLEST_SPLIT else 1


def can_pair(lanes: Lanes, extents: Sequence[int]) -> bool:
    """Return whether each lane has a partner halfway round the lattice that is not also its neighbour."""
    return prod(lanes) > 1 and lanes[0] < extents[0]


def lanes_for(
    extents: Sequence[int], depth: int = 1, swept: bool = True, paired: bool = False, most: int = MOST_LANES
) -> Lanes:
    """Return the number of SIMD lanes to take from each of four directions, at most `most` in all.

    `swept` says that local sweeps will run, which are faster if no two lanes are neighbours. `paired` says
    that Polyakov lines are updated in pairs of lanes. They then relax along the directions that give lanes,
    so lanes from several directions are preferred.
    """
    return _lanes((*extents, 1)[:4], slab_count(extents, depth), swept, paired, most)


@cache
def _lanes(extents: tuple[int, ...], slabs: int, swept: bool, paired: bool, most: int) -> Lanes:
    """Choose the layout with the most lanes, giving priority to one that allows pairs if `paired`.

    Two lanes may be neighbours only in time, and a sweep then needs two passes.
    """
    fewest_left = 1, max(2, slabs), 2, 2
    choices = (
        [n for n in (8, 4, 2, 1) if n == 1 or (extent % n == 0 and extent // n >= left)]
        for extent, left in zip(extents, fewest_left, strict=True)
    )
    return max(
        (lanes for lanes in product(*choices) if prod(lanes) <= most),
        key=lambda lanes: (
            paired and can_pair(lanes, extents),
            prod(lanes),
            swept and lanes[0] < extents[0],
            [lanes == usual for usual in _USUAL[most][paired:]],
        ),
    )
