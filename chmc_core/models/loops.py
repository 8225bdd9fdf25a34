"""The Polyakov loops of a model with a scalar: the products of the links round each periodic direction."""

from typing import NamedTuple

import numpy as np

from chmc_core.lattice.geometry import Geometry
from chmc_core.simd.compiler import bound, inline, kernel, typed
from chmc_core.simd.field import Field
from chmc_core.simd.lanes import lane_sum, re, real
from chmc_core.simd.seams import ahead


class Lines(NamedTuple):
    """The straight lines of links that wind round the direction `mu`."""

    mu: int
    starts: np.ndarray  # sites
    length: int  # in sites
    lanes: int  # number of SIMD lanes that one line passes through


def winding_lines(geometry: Geometry) -> list[Lines]:
    """Return the `Lines` that wind round each direction."""
    return [
        typed(Lines(mu, np.flatnonzero(coordinate == 0), geometry.local[mu], geometry.lanes[mu]))
        for mu, coordinate in enumerate(geometry.coordinates[: len(geometry.extents)])
    ]


@inline
def _mean_trace(links: Field, neighbours: np.ndarray, dimensions: int, lines: Lines) -> float:
    mu, starts, length, lanes = lines
    total = real(links, 0.0)
    for x in starts:
        part = links[dimensions * x + mu]
        for _ in range(1, length):
            x = neighbours[x, mu]
            part = part * links[dimensions * x + mu]
        loop = part
        for _ in range(1, lanes):
            part = ahead(part, 1 << mu, mu)
            loop = loop * part
        total += re(loop)
    return lane_sum(total) / len(starts)


class _AllLines(NamedTuple):
    """The lines of every direction, as one argument of a kernel."""

    directions: tuple[Lines, ...]
    means: np.ndarray  # where the result for each direction goes


@kernel
def _mean_traces(links: Field, neighbours: np.ndarray, lines: _AllLines) -> None:
    for mu in range(len(lines.directions)):
        lines.means[mu] = _mean_trace(links, neighbours, len(lines.directions), lines.directions[mu])


class PolyakovLoops:
    """The measurement of the mean Polyakov loop, Re tr P / N, in each direction."""

    def __init__(self, geometry: Geometry, links: Field) -> None:
        self.geometry, self.links = geometry, links
        self._means = np.zeros(len(geometry.extents), np.float32)
        lines = typed(_AllLines(tuple(winding_lines(geometry)), self._means))
        self._measure = bound(_mean_traces, links, geometry.neighbours, lines)

    def measure(self) -> np.ndarray:
        """Return the mean Polyakov loop of the present links in each direction."""
        self._measure()
        return self._means / self.geometry.width

    def flip(self, mu: int) -> None:
        """Change the sign of the loops of direction `mu` by a centre transformation. No plaquette changes."""
        values = self.geometry.read(self.links)
        np.moveaxis(values[..., mu, :], mu, 0)[0] *= -1
        self.geometry.write(self.links, values)
