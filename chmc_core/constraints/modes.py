"""The constrained field at the lowest momentum along each direction, which the constraint leaves free."""

import numpy as np

from chmc_core.lattice.compiler import kernel
from chmc_core.lattice.field import Field
from chmc_core.lattice.lanes import im, lane_sum, madd, re, zeros
from chmc_core.lattice.team import Team


@kernel
def _project(first: int, last: int, values: Field, phases: Field) -> tuple[complex, ...]:
    a = b = c = d = zeros(phases)
    for x in range(first, last):
        f, i = re(values[x]), 4 * x
        a, b, c, d = (
            madd(f, phases[i], a),
            madd(f, phases[i + 1], b),
            madd(f, phases[i + 2], c),
            madd(f, phases[i + 3], d),
        )
    return (
        complex(lane_sum(re(a)), lane_sum(im(a))),
        complex(lane_sum(re(b)), lane_sum(im(b))),
        complex(lane_sum(re(c)), lane_sum(im(c))),
        complex(lane_sum(re(d)), lane_sum(im(d))),
    )


class Modes:
    def __init__(self, team: Team) -> None:
        self.team, geometry = team, team.geometry
        self.phases = geometry.field(4, 2)
        angles = np.zeros((*geometry.extents, 4))
        angles[..., : len(geometry.extents)] = (
            2 * np.pi * np.moveaxis(np.indices(geometry.extents), 0, -1) / geometry.extents
        )
        geometry.write(self.phases, np.stack([np.cos(angles), np.sin(angles)], axis=-1))

    def propagator(self, values: Field) -> np.ndarray:
        """G(p) = |Σₓ f(x) exp(i p·x)|² / Ω."""
        geometry = self.team.geometry
        sums = self.team.run(_project, values, self.phases)[: len(geometry.extents)]
        return np.array([abs(total) ** 2 / geometry.volume for total in sums], np.float32)
