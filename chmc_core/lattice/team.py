"""Run kernels over the slabs of a lattice, on one thread or several, with the same result."""

import weakref
from collections.abc import Callable, Sequence
from threading import Thread
from typing import Any

from chmc_core.lattice.geometry import Geometry
from chmc_core.lattice.mailbox import Mailbox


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


class Team:
    """The calling thread and its helpers. A kernel takes its first and last site, then the rest."""

    def __init__(self, geometry: Geometry, threads: int = 1) -> None:
        self.geometry = geometry
        self.slabs = geometry.slabs
        self._helpers = [(Mailbox(), Mailbox()) for _ in range(min(threads, len(self.slabs)) - 1)]
        for jobs, results in self._helpers:
            Thread(target=_work, args=(jobs, results), daemon=True).start()
            weakref.finalize(self, jobs.put, None)

    def map(self, task: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        if not self._helpers:
            return [task(item) for item in items]
        threads = len(self._helpers) + 1
        shares = [items[k * len(items) // threads : (k + 1) * len(items) // threads] for k in range(threads)]
        for (jobs, _), share in zip(self._helpers, shares[1:], strict=True):
            jobs.put(lambda share=share: [task(item) for item in share])
        try:
            values = [task(item) for item in shares[0]]
        finally:
            others = [results.get() for _, results in self._helpers]
        for other in others:
            if isinstance(other, Exception):
                raise other
            values += other
        return values

    def run(self, kernel: Any, *args: Any) -> Any:
        """Run `kernel` on every slab and add up, in a fixed order, the number or tuple that it returns."""
        if len(self.slabs) == 1:
            return kernel(0, self.geometry.sites, *args)
        return _total(self.map(lambda slab: kernel(*slab, *args), self.slabs))

    def sweep(self, kernel: Any, *args: Any) -> Any:
        """Like `run`, for a kernel that changes what its neighbours use: even slabs first, then odd."""
        if len(self.slabs) == 1:
            return kernel(0, self.geometry.sites, *args)
        even = self.map(lambda slab: kernel(*slab, *args), self.slabs[::2])
        return _total(even + self.map(lambda slab: kernel(*slab, *args), self.slabs[1::2]))
