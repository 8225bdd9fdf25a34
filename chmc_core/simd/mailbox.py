"""A queue between two threads whose reader polls for a moment before it sleeps.

Kernels follow each other within a millisecond, and a core that has gone idle takes a good part of that to
wake up, above all in a virtual machine.
"""

from queue import SimpleQueue
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from chmc_core.simd.compiler import kernel

PATIENCE = 10_000_000  # polls before sleeping, which take a few milliseconds


def _peek(_: Any, counter: types.Array) -> Any:
    """Return `counter[0]` by an atomic read, which the compiler may not move out of a loop."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = context.make_array(counter)(context, builder, args[0]).data
        return builder.load_atomic(address, "acquire", 8)

    return types.int64(counter), emit


peek: Any = intrinsic(_peek)


@kernel
def _watch(counter: np.ndarray, seen: int) -> None:
    for _ in range(PATIENCE):
        if peek(counter) > seen:
            break


class Mailbox:
    """A first-in, first-out queue from one writing thread to one reading thread."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[Any] = SimpleQueue()
        self._sent, self._received = np.zeros(1, dtype=np.int64), 0

    def put(self, item: Any) -> None:
        """Append an item to the queue."""
        self._queue.put(item)
        self._sent[0] += 1

    def get(self) -> Any:
        """Remove and return the oldest item. If there is none, poll briefly, then sleep until one comes."""
        if self._queue.empty():
            _watch(self._sent, self._received)
        self._received += 1
        return self._queue.get()
