"""Lane permutations for the *seams*: the places where a site's neighbour lies in another SIMD lane.

The `seams` of a site are a bit mask. Bit μ is set if a step forward along μ changes the lane, and bit DOWN +
μ if a step backward does. For a direction that is not divided among lanes, these functions compile to
nothing.
"""

from typing import Any

import numpy as np
from numba import extending, types
from numba.core import cgutils

from chmc_core.simd.field import PackType
from chmc_core.simd.lanes import shuffle

DOWN = 4
intrinsic: Any = extending.intrinsic  # numba supplies the first argument, which its own annotations miss


def _crossing(b: Any, kind: PackType, seams: Any, mu: Any, first_bit: int) -> list[tuple[int, Any]]:
    """Return, for each direction with several lanes, that direction and whether it is μ with a seam here."""
    return [
        (
            direction,
            b.and_(
                b.icmp_signed("==", mu, mu.type(direction)),
                cgutils.is_true(b, b.and_(seams, seams.type(1 << first_bit + direction))),
            ),
        )
        for direction, count in enumerate(kind.lanes)
        if count > 1
    ]


def _rotation(step: int, first_bit: int) -> Any:
    def rotate(_: Any, value: PackType, seams: Any, mu: Any) -> Any:
        def emit(context: Any, b: Any, signature: Any, args: Any) -> Any:
            result, numbers = (
                cgutils.alloca_once_value(b, args[0]),
                np.arange(value.width).reshape(value.lanes),
            )
            for direction, crosses in _crossing(b, value, args[1], args[2], first_bit):
                order = np.roll(numbers, -step, direction).ravel().tolist()
                with b.if_then(crosses):
                    parts = cgutils.unpack_tuple(b, args[0], value.components)
                    b.store(cgutils.pack_array(b, [shuffle(b, part, order) for part in parts]), result)
            return b.load(result)

        return value(value, types.intp, types.intp), emit

    return intrinsic(rotate)


# Each takes (value, seams, μ), and moves a value read from the neighbour ahead or behind along μ into the
# lanes of the site that reads it.
ahead, behind = _rotation(1, 0), _rotation(-1, DOWN)
# The inverse of `ahead`: it moves a value into the lanes of the neighbour ahead.
sent_ahead = _rotation(-1, 0)


@intrinsic
def crosses_behind(_: Any, like: PackType, seams: Any, mu: Any) -> Any:
    """Return whether a step backward along μ changes the lane. `like` is any pack of the lattice."""

    def emit(context: Any, b: Any, signature: Any, args: Any) -> Any:
        found = cgutils.false_bit
        for _, crosses in _crossing(b, like, args[1], args[2], DOWN):
            found = b.or_(found, crosses)
        return found

    return types.boolean(like, types.intp, types.intp), emit


@intrinsic
def time_parity(_: Any, like: PackType) -> Any:
    """Return a real pack that is 0 in the lanes whose index along time is even, and 1 in the others."""
    kind, parity = PackType(1, like.lanes), (np.indices(like.lanes)[0].ravel() % 2.0).tolist()
    return kind(like), lambda context, b, *_: cgutils.pack_array(b, [kind.llvm.element(parity)])


@intrinsic
def opposite(_: Any, value: PackType) -> Any:
    """Return the pack in which each lane has the value of the lane halfway round the lattice."""
    order = np.roll(np.arange(value.width).reshape(value.lanes), [n // 2 for n in value.lanes], range(4))

    def emit(context: Any, b: Any, signature: Any, args: Any) -> Any:
        parts = cgutils.unpack_tuple(b, args[0], value.components)
        return cgutils.pack_array(b, [shuffle(b, part, order.ravel().tolist()) for part in parts])

    return value(value), emit
