"""Where the links of the five-dimensional models are, and the Polyakov line that they form.

The link of direction μ on slice s is `u4[(site * slices + s) * 4 + μ]`, and the one that leads
to the next slice is `u5[site * n5 + s]`. The orbifold has one slice more than it has such links.
"""

from typing import NamedTuple

import numpy as np

from chmc_core.lattice.schedule import Sites, fetch
from chmc_core.simd.compiler import inline
from chmc_core.simd.field import Field, Pack
from chmc_core.simd.lanes import diagonal, dot, re


class Links(NamedTuple):
    u4: Field
    u5: Field
    neighbours: np.ndarray
    n5: int
    slices: int
    prefetches: np.ndarray  # from `first_uses`


class Momenta(NamedTuple):
    p4: Field
    p5: Field
    releases: np.ndarray  # from `last_uses`


class Betas(NamedTuple):
    beta4: float
    beta5: float


@inline
def on_boundary(s: int, n5: int, slices: int) -> bool:
    return slices > n5 and (s == 0 or s == n5)


@inline
def next_slice(s: int, slices: int) -> int:
    return s + 1 if s + 1 < slices else 0


@inline
def fetch_links(u4: Field, u5: Field, next_sites: Sites, s: int, mu: int, n5: int, slices: int) -> None:
    fetch(u4, next_sites, 4 * slices, 4 * s + mu)
    if mu == 0:
        fetch(u5, next_sites, n5, s)


@inline
def line_product(u5: Field, x: int, n5: int) -> Pack:
    line = u5[x * n5]
    for s in range(1, n5):
        line = line * u5[x * n5 + s]
    return line


@inline
def half_trace(line: Pack, orbifold: bool) -> Pack:
    """p = ½ tr P₅. On the orbifold P₅ = L σ₃ L† σ₃, so p = 2 |L₁₁|² − 1."""
    return 2.0 * dot(diagonal(line), diagonal(line)) - 1.0 if orbifold else re(line)
