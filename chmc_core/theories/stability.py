"""Whether a polynomial potential confines the fields, so that exp(−S) can be normalised.

The fields can grow along curves u_k = ±a_k t^(n_k), where u_k is the variable of scalar k and t → ∞. Along
such a curve the terms with the highest power of t decide. (They lie on a face of the Newton polytope.) The
potential confines if these terms are positive for all a_k > 0, on every curve on which a free field grows.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import groupby, product
from math import exp, log
from typing import NamedTuple

from chmc_core.theories.polynomial import Monomial

RATES = (None, 0, 1, 2, 3, 4, 6)  # the n_k that are tried; None keeps the field at zero
ROUNDING = 1e-9  # a sum of terms counts as zero if it is this small beside the terms themselves
Terms = tuple[tuple[Monomial, float], ...]


class Runaway(NamedTuple):
    """A way for the fields to grow without raising the potential."""

    growing: tuple[int, ...]  # the scalars that grow
    terms: tuple[Monomial, ...]  # those that are negative there; none if the potential is flat


def find_runaway(
    potential: Mapping[Monomial, float], signed: Sequence[bool], free: Collection[int]
) -> Runaway | None:
    """Return how the fields can run away, or None if the potential confines them.

    `signed` says for each scalar whether its variable can be negative. `free` lists the scalars that no
    constraint keeps finite.
    """
    present = tuple(sorted(monomial for monomial, coefficient in potential.items() if coefficient))
    for growing, orders in _curves(present, len(signed), frozenset(free)):
        for signs in product(*((1, -1) if is_signed else (1,) for is_signed in signed)):
            by_order = [tuple((m, potential[m] * _sign(m, signs)) for m in order) for order in orders]
            if (negative := _first_negative(by_order)) is not None:
                return Runaway(growing, negative)
    return None


def _sign(monomial: Monomial, signs: Sequence[int]) -> int:
    return (-1) ** sum(power for power, sign in zip(monomial, signs, strict=True) if sign < 0)


@lru_cache(64)
def _curves(
    monomials: tuple[Monomial, ...], count: int, free: frozenset[int]
) -> list[tuple[tuple[int, ...], tuple[tuple[Monomial, ...], ...]]]:
    """Return the distinct curves: the scalars that grow, and the growing terms by falling power of t."""
    found: dict[tuple[tuple[Monomial, ...], ...], tuple[int, ...]] = {}
    every = product(*(RATES if k in free else RATES[:2] for k in range(count)))
    for rates in sorted(every, key=lambda rates: -rates.count(None)):  # the simplest first, for the message
        if not any(rates):
            continue
        kept = [m for m in monomials if not any(p and n is None for p, n in zip(m, rates, strict=True))]
        power_of_t = {m: sum(p * (n or 0) for p, n in zip(m, rates, strict=True)) for m in kept}
        ordered = sorted(filter(power_of_t.get, kept), key=power_of_t.__getitem__, reverse=True)
        orders = tuple(tuple(group) for _, group in groupby(ordered, power_of_t.get))
        found.setdefault(orders, tuple(k for k, rate in enumerate(rates) if rate))
    return [(growing, orders) for orders, growing in found.items()]


def _first_negative(by_order: Sequence[Terms]) -> tuple[Monomial, ...] | None:
    """Return the terms that make the potential fall along a curve, () if it is flat, or None if it rises."""
    if not by_order:
        return ()
    if all(coefficient > 0 for _, coefficient in by_order[0]):
        return None
    lowest, place = _lowest_share(by_order[0])
    # Where the leading terms cancel, as in (h2 − s2)², the next ones decide. That place is known less well.
    shares = [(lowest, ROUNDING), *((_share(terms, place), ROUNDING**0.5) for terms in by_order[1:])]
    for terms, (share, tolerance) in zip(by_order, shares, strict=True):
        if abs(share) > tolerance:
            return None if share > 0 else tuple(m for m, coefficient in terms if coefficient < 0)
    return ()


def _share(terms: Terms, place: Sequence[float]) -> float:
    """Return the sum of the terms over the sum of their sizes, where ln a_k has the values `place`."""
    exponents = [log(abs(c)) + sum(p * x for p, x in zip(m, place, strict=True)) for m, c in terms]
    sizes = [exp(exponent - max(exponents)) for exponent in exponents]
    return sum(size if c > 0 else -size for size, (_, c) in zip(sizes, terms, strict=True)) / sum(sizes)


@lru_cache(1024)
def _lowest_share(terms: Terms) -> tuple[float, tuple[float, ...]]:
    """Return the minimum of `_share` and its place, from a coarse grid and then ever smaller steps."""
    used = [any(monomial[k] for monomial, _ in terms) for k in range(len(terms[0][0]))]

    def around(centre: Sequence[float], offsets: Sequence[float]) -> Iterator[tuple[float, ...]]:
        return product(*([x + d for d in offsets] if u else [x] for x, u in zip(centre, used, strict=True)))

    best, step = min((_share(terms, x), x) for x in around([0.0] * len(used), range(-12, 13, 2))), 1.0
    for _ in range(200):
        if best[0] < -ROUNDING or step < 1e-7:
            break
        nearby = min((_share(terms, x), x) for x in around(best[1], (-step, 0.0, step)))
        best, step = (nearby, step) if nearby[0] < best[0] - 1e-15 else (best, step / 2)
    return best
