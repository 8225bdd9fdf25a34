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
    """Compile a kernel that both Python and a `Team.routine` can call, and that covers the whole lattice.

    The caller passes the team in place of the first and last site. The plain kernel is kept as `kernel`.
    """
    compiled, inlined = kernel(function), inline(function)

    def run(team: Team, *args: Any) -> Any:
        return team.run(compiled, *args)

    within_kernels(run)(lambda sites, *args: lambda sites, *args: inlined(0, sites, *args))
    run.__dict__["kernel"] = compiled
    return run


class Team:
    """The calling thread and its helper threads, which share the slabs of a lattice.

    A kernel's first two arguments are a range of sites, from `first` up to but excluding `last`. The team
    supplies these, and the caller the rest.
    """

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
        """Return `[task(item) for item in items]`, with the items divided among the threads.

        If the helpers have recently cost more time than they saved, the calling thread does all the work.
        """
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
        """Return a function that does `run(kernel, *fixed, ...)`, with less overhead if there is one slab.

        It takes the kernel's last `floats` arguments, all floats.
        """
        if len(self.slabs) > 1:
            return partial(self.run, kernel, *fixed)
        return bound(kernel, 0, self.geometry.sites, *fixed, floats=floats)

    def bind_sweep(self, kernel: Any, *fixed: Any) -> Callable[[], Any]:
        """Return a function that does `sweep(kernel, *fixed)`, with less overhead if there is one slab."""
        return partial(self.sweep, kernel, *fixed) if len(self.slabs) > 1 else self.bind(kernel, *fixed)

    def routine(self, routine: Any, *fixed: Any, floats: int = 0) -> Callable[..., Any]:
        """Return a function like that of `bind`, for a kernel that calls `shared` kernels.

        With one slab the whole routine is compiled. With several it runs as plain Python.
        """
        if len(self.slabs) > 1:
            return partial(routine.source, self, *fixed)
        return bound(routine, self.geometry.sites, *fixed, floats=floats)

    def sweep(self, kernel: Any, *args: Any) -> Any:
        """Run a kernel as `run` does, but on the even slabs first and then on the odd ones.

        Use this if the kernel writes data that neighbouring sites use, so that no two threads conflict.
        """
        if len(self.slabs) == 1:
            return kernel(0, self.geometry.sites, *args)
        even = self.map(lambda slab: kernel(*slab, *args), self.slabs[::2])
        return _total(even + self.map(lambda slab: kernel(*slab, *args), self.slabs[1::2]))
