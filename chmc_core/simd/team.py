"""Run kernels over the slabs of a lattice, on one thread or several, with the same result."""

import weakref
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from threading import Thread
from time import perf_counter, thread_time
from typing import TYPE_CHECKING, Any

from chmc_core import machine
from chmc_core.simd.compiler import bound, inline, kernel, within_kernels
from chmc_core.simd.mailbox import Mailbox

if TYPE_CHECKING:
    from chmc_core.lattice.geometry import Geometry

# Helpers that have to share a core cost more than they save. After losing this many seconds to them,
# the calling thread works alone for `SOLO` times as long.
TOLERATED_LOSS = 0.02
SOLO = 20


def _work(jobs: Mailbox, results: Mailbox) -> None:
    while job := jobs.get():
        try:
            results.put(job())
        except Exception as error:
            results.put(error)
        del job


def _total(parts: list[Any]) -> Any:
    if isinstance(parts[0], tuple):
        return tuple(sum(values) for values in zip(*parts, strict=True))
    return None if parts[0] is None else sum(parts)


def shared(function: Callable[..., Any]) -> Any:
    """A kernel that Python or a `Team.routine` calls with the team in place of its first and last site."""
    compiled, inlined = kernel(function), inline(function)

    def run(team: Team, *args: Any) -> Any:
        return team.run(compiled, *args)

    within_kernels(run)(lambda sites, *args: lambda sites, *args: inlined(0, sites, *args))
    run.__dict__["kernel"] = compiled
    return run


class Team:
    """The calling thread and its helpers. A kernel takes its first and last site, then the rest."""

    def __init__(self, geometry: "Geometry", threads: int = 1) -> None:
        self.geometry = geometry
        self.slabs = geometry.slabs
        threads = min(threads, len(self.slabs), machine.cores()) if threads > 1 else 1
        self._helpers = [(Mailbox(), Mailbox()) for _ in range(threads - 1)]
        self._loss, self._alone_until = 0.0, 0.0
        for jobs, results in self._helpers:
            Thread(target=_work, args=(jobs, results), daemon=True).start()
            weakref.finalize(self, jobs.put, None)

    def map(self, task: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        if not self._helpers or (began := perf_counter()) < self._alone_until:
            return [task(item) for item in items]
        threads = len(self._helpers) + 1
        shares = [items[a:b] for a, b in pairwise(-(-k * len(items) // threads) for k in range(threads + 1))]
        for (jobs, _), share in zip(self._helpers, shares[1:], strict=True):
            jobs.put(lambda share=share: [task(item) for item in share])
        try:
            own = -thread_time()
            values = [task(item) for item in shares[0]]
            own += thread_time()
        finally:
            others = [results.get() for _, results in self._helpers]
        self._account(perf_counter() - began, alone=own * len(items) / len(shares[0]))
        for other in others:
            if isinstance(other, Exception):
                raise other
            values += other
        return values

    def _account(self, seconds: float, alone: float) -> None:
        self._loss = max(self._loss + seconds - alone, -5 * TOLERATED_LOSS)
        if self._loss > TOLERATED_LOSS:
            # A single long wait, as for the compiler, says little about the next.
            self._loss, self._alone_until = 0.0, perf_counter() + SOLO * min(self._loss, 5 * TOLERATED_LOSS)

    def run(self, kernel: Any, *args: Any) -> Any:
        """Run `kernel` on every slab and add up, in a fixed order, the number or tuple that it returns."""
        if len(self.slabs) == 1:
            return kernel(0, self.geometry.sites, *args)
        return _total(self.map(lambda slab: kernel(*slab, *args), self.slabs))

    def bind(self, kernel: Any, *fixed: Any, floats: int = 0) -> Callable[..., Any]:
        """`run` with all arguments given but so many floats, which is quicker on one slab."""
        if len(self.slabs) > 1:
            return partial(self.run, kernel, *fixed)
        return bound(kernel, 0, self.geometry.sites, *fixed, floats=floats)

    def routine(self, routine: Any, *fixed: Any, floats: int = 0) -> Callable[..., Any]:
        """`bind` for a kernel that calls `shared` ones. With several slabs it runs as plain Python."""
        if len(self.slabs) > 1:
            return partial(routine.source, self, *fixed)
        return bound(routine, self.geometry.sites, *fixed, floats=floats)

    def sweep(self, kernel: Any, *args: Any) -> Any:
        """Like `run`, for a kernel that changes what its neighbours use: even slabs first, then odd."""
        if len(self.slabs) == 1:
            return kernel(0, self.geometry.sites, *args)
        even = self.map(lambda slab: kernel(*slab, *args), self.slabs[::2])
        return _total(even + self.map(lambda slab: kernel(*slab, *args), self.slabs[1::2]))
