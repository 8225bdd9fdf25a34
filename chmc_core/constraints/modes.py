"""The Fourier modes of f(x) at the lowest momenta, which the constraint leaves free."""

import numpy as np

from chmc_core.simd.compiler import kernel
from chmc_core.simd.field import Field
from chmc_core.simd.lanes import join, lane_sums, madd, re, zeros
from chmc_core.simd.team import Team


@kernel
def _project(first: int, last: int, values: Field, phases: Field) -> tuple[float, ...]:
    zero = zeros(phases)
    sums = join(zero, zero, zero, zero)
    for x in range(first, last):
        i = 4 * x
        sums = madd(re(values[x]), join(phases[i], phases[i + 1], phases[i + 2], phases[i + 3]), sums)
    return lane_sums(sums)


class Modes:
    """Measures the propagator of f(x) at up to four momenta, each 2π/L times a vector of whole `numbers`."""

    def __init__(self, team: Team, numbers: np.ndarray) -> None:
        self.team, self.count, geometry = team, len(numbers), team.geometry
        self.phases = geometry.field(4, 2)
        angles = np.zeros((*geometry.extents, 4))
        places = 2 * np.pi * np.moveaxis(np.indices(geometry.extents), 0, -1) / geometry.extents
        angles[..., : self.count] = places @ numbers.T
        geometry.write(self.phases, np.stack([np.cos(angles), np.sin(angles)], axis=-1))

    def propagator(self, values: Field) -> np.ndarray:
        """Return G(p) = |Σₓ f(x) exp(i p·x)|² / Ω for each momentum. `values` holds f(x)."""
        sums = self.team.run(_project, values, self.phases)
        squares = [sums[2 * k] ** 2 + sums[2 * k + 1] ** 2 for k in range(self.count)]
        return np.array([square / self.team.geometry.volume for square in squares], np.float32)
