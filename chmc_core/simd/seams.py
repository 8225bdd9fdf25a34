"""Where a step to a neighbour crosses into another lane.

The `seams` of a site have bit μ set if a step ahead along μ does, and bit DOWN + μ if a step behind does.
For a direction that gives no lanes, these functions compile to nothing.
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
    """For each direction with lanes, whether it is μ and has a seam here."""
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


# Each takes (value, seams, μ). A value of the site ahead or behind, in the lanes of the site that reads it:
ahead, behind = _rotation(1, 0), _rotation(-1, DOWN)
# The inverse of `ahead`:
sent_ahead = _rotation(-1, 0)


@intrinsic
def crosses_behind(_: Any, like: PackType, seams: Any, mu: Any) -> Any:
    def emit(context: Any, b: Any, signature: Any, args: Any) -> Any:
        found = cgutils.false_bit
        for _, crosses in _crossing(b, like, args[1], args[2], DOWN):
            found = b.or_(found, crosses)
        return found

    return types.boolean(like, types.intp, types.intp), emit


@intrinsic
def time_parity(_: Any, like: PackType) -> Any:
    """Of each lane's place along time."""
    kind, parity = PackType(1, like.lanes), (np.indices(like.lanes)[0].ravel() % 2.0).tolist()
    return kind(like), lambda context, b, *_: cgutils.pack_array(b, [kind.llvm.element(parity)])


@intrinsic
def opposite(_: Any, value: PackType) -> Any:
    """Each lane gets the value of the one halfway round the lattice."""
    order = np.roll(np.arange(value.width).reshape(value.lanes), [n // 2 for n in value.lanes], range(4))

    def emit(context: Any, b: Any, signature: Any, args: Any) -> Any:
        parts = cgutils.unpack_tuple(b, args[0], value.components)
        return cgutils.pack_array(b, [shuffle(b, part, order.ravel().tolist()) for part in parts])

    return value(value), emit
