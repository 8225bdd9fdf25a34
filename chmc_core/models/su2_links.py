"""The storage layout of the links of the five-dimensional models, and the Polyakov line that they form.

The link of direction μ on slice s is `u4[(site * slices + s) * 4 + μ]`, and the one that leads to the next
slice is `u5[site * n5 + s]`. The torus has n5 slices and the orbifold n5 + 1.
"""

from typing import NamedTuple

import numpy as np

from chmc_core.lattice.schedule import Sites, fetch
from chmc_core.simd.compiler import inline
from chmc_core.simd.field import Field, Pack
from chmc_core.simd.lanes import diagonal, dot, re


class Links(NamedTuple):
    """The links of a five-dimensional lattice and the tables to traverse it, as one argument of a kernel."""

    u4: Field
    u5: Field
    neighbours: np.ndarray
    n5: int
    slices: int
    prefetches: np.ndarray  # from `first_uses`


class Momenta(NamedTuple):
    """The momenta of the links `u4` and `u5`, and the table of when each site's links may drift."""

    p4: Field
    p5: Field
    releases: np.ndarray  # from `last_uses`


class Betas(NamedTuple):
    """The couplings of the four-dimensional plaquettes and of those with a fifth-direction link."""

    beta4: float
    beta5: float


@inline
def on_boundary(s: int, n5: int, slices: int) -> bool:
    """Return whether slice s is a boundary of the orbifold. The torus has none."""
    return slices > n5 and (s == 0 or s == n5)


@inline
def next_slice(s: int, slices: int) -> int:
    """Return the index of the slice after s, wrapping round to 0 after the last."""
    return s + 1 if s + 1 < slices else 0


@inline
def fetch_links(u4: Field, u5: Field, next_sites: Sites, s: int, mu: int, n5: int, slices: int) -> None:
    """Prefetch link μ of slice s on each of `next_sites`, and for μ = 0 also the fifth-direction link."""
    fetch(u4, next_sites, 4 * slices, 4 * s + mu)
    if mu == 0:
        fetch(u5, next_sites, n5, s)


@inline
def line_product(u5: Field, x: int, n5: int) -> Pack:
    """Return L, the ordered product of the `n5` links along the compact direction at site x."""
    line = u5[x * n5]
    for s in range(1, n5):
        line = line * u5[x * n5 + s]
    return line


@inline
def half_trace(line: Pack, orbifold: bool) -> Pack:
    """Return p = ½ tr P₅ for the product of links L = `line`.

    On the torus P₅ = L. On the orbifold P₅ = L σ₃ L† σ₃, so p = 2 |L₁₁|² − 1.
    """
    return 2.0 * dot(diagonal(line), diagonal(line)) - 1.0 if orbifold else re(line)
