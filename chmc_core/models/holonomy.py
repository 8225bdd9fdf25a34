"""The holonomies of the orbifold's boundaries: the U(1) lines that wind round each of the four directions."""

import numpy as np

from chmc_core.lattice.compiler import kernel
from chmc_core.lattice.field import Field
from chmc_core.lattice.geometry import Geometry
from chmc_core.lattice.lanes import next_lane, to_u1


@kernel
def _wind(
    links: Field,
    hops: np.ndarray,
    starts: np.ndarray,
    mu: int,
    stride: int,
    length: int,
    lanes: int,
    out: Field,
) -> None:
    """Add up the lines from `starts` on each boundary. A line in time runs on through all `lanes`."""
    for side in range(2):
        offset = side * (stride - 4) + mu
        for x in starts:
            part = to_u1(links[x * stride + offset])
            for _ in range(1, length):
                x = hops[x, mu]
                part = part * to_u1(links[x * stride + offset])
            line = part
            for _ in range(1, lanes):
                part = next_lane(part)
                line = line * part
            out[4 * side + mu] += line


class Holonomies:
    def __init__(self, geometry: Geometry, slices: int) -> None:
        self.geometry, self.stride = geometry, 4 * slices
        self.starts = [np.flatnonzero(coordinate == 0) for coordinate in geometry.coordinates]
        self.sums = Field.zeros(8, 2, geometry.width)

    def measure(self, links: Field) -> np.ndarray:
        """The mean line as a complex number, by boundary and direction."""
        geometry = self.geometry
        self.sums.array[:] = 0.0
        for mu, starts in enumerate(self.starts):
            lanes = geometry.width if mu == 0 else 1
            length = geometry.extents[mu] // lanes
            _wind(links, geometry.neighbours, starts, mu, self.stride, length, lanes, self.sums)
        real, imaginary = self.sums.array.sum(axis=2).T / geometry.width
        return (real + 1j * imaginary).reshape(2, 4) / [len(starts) for starts in self.starts]
