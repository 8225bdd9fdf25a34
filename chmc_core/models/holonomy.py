"""The holonomies of the orbifold's boundaries: the U(1) lines that wind round each of the four directions."""

import numpy as np

from chmc_core.lattice.geometry import Geometry
from chmc_core.models.loops import Lines, winding_lines
from chmc_core.simd.compiler import kernel
from chmc_core.simd.field import Field
from chmc_core.simd.lanes import to_u1
from chmc_core.simd.seams import ahead


@kernel
def _wind(links: Field, neighbours: np.ndarray, stride: int, lines: Lines, out: Field) -> None:
    """Add the U(1) lines that wind round the direction μ of `lines` to `out[4 * boundary + μ]`."""
    mu, starts, length, lanes = lines
    for side in range(2):
        offset = side * (stride - 4) + mu
        for x in starts:
            part = to_u1(links[x * stride + offset])
            for _ in range(1, length):
                x = neighbours[x, mu]
                part = part * to_u1(links[x * stride + offset])
            line = part
            for _ in range(1, lanes):
                part = ahead(part, 1 << mu, mu)
                line = line * part
            out[4 * side + mu] += line


class Holonomies:
    """The measurement of the U(1) holonomies on the two boundaries of an orbifold with `slices` slices."""

    def __init__(self, geometry: Geometry, slices: int) -> None:
        self.geometry, self.stride = geometry, 4 * slices
        self.lines = winding_lines(geometry)
        self.sums = Field.zeros(8, 2, geometry.width, geometry.lanes)

    def measure(self, links: Field) -> np.ndarray:
        """Return the mean winding U(1) line as a complex array with the axes [boundary, direction]."""
        geometry = self.geometry
        self.sums.array[:] = 0.0
        for lines in self.lines:
            _wind(links, geometry.neighbours, self.stride, lines, self.sums)
        real, imaginary = self.sums.array.sum(axis=2).T / geometry.width
        return (real + 1j * imaginary).reshape(2, 4) / [len(lines.starts) for lines in self.lines]
