"""How a base lattice is shared out among threads and SIMD lanes. The kernels and the cost model read it."""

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
    """Without AVX-512, a product of quaternions in eight lanes overflows the registers."""
    given = os.environ.get(LANES_VARIABLE) or ("8" if machine.has_avx512() else "4")
    if given not in map(str, _USUAL):
        raise ChmcError(f"the environment has {LANES_VARIABLE}={given}; set it to 4 or 8, or unset it")
    return int(given)


def slab_count(extents: Sequence[int], depth: int) -> int:
    """An even number, so that every other slab can be updated at once; or one."""
    return 4 * max(1, extents[1] // 12) if extents[1] >= 4 and prod(extents) * depth >= SMALLEST_SPLIT else 1


def can_pair(lanes: Lanes, extents: Sequence[int]) -> bool:
    """Whether each lane has a partner halfway round the lattice that is not also its neighbour."""
    return prod(lanes) > 1 and lanes[0] < extents[0]


def lanes_for(
    extents: Sequence[int], depth: int = 1, swept: bool = True, paired: bool = False, most: int = MOST_LANES
) -> Lanes:
    """Lines that change in pairs of lanes relax along the directions that give lanes, so they want many."""
    return _lanes((*extents, 1)[:4], slab_count(extents, depth), swept, paired, most)


@cache
def _lanes(extents: tuple[int, ...], slabs: int, swept: bool, paired: bool, most: int) -> Lanes:
    """As many as there can be. Only in time may two be neighbours, which costs a sweep two turns."""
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
