"""Random fields from numpy's generators, one stream for each slab."""

from math import log, pi

import numpy as np

from chmc_core.lattice.compiler import kernel
from chmc_core.lattice.field import Field
from chmc_core.lattice.geometry import MOST_LANES
from chmc_core.lattice.groups import exponential, polynomial
from chmc_core.lattice.lanes import frexp, im, re, sqrt
from chmc_core.lattice.team import Team

# ln m = z Σ 2 z²ᵏ / (2k + 1) with z = (m − 1) / (m + 1): exact to rounding for 1/√2 ≤ m ≤ √2.
LOG = tuple(2 / (2 * k + 1) for k in range(9, -1, -1))
LN2, ROOT2 = log(2), 2**0.5


@kernel
def box_muller(pairs: Field, count: int) -> None:
    """Turn uniform pairs into Gaussian ones. Several times faster than numpy's ziggurat."""
    for i in range(count):
        parts = frexp(ROOT2 * (1.0 - re(pairs[i])))
        z = (re(parts) - ROOT2) / (re(parts) + ROOT2)
        logarithm = z * polynomial(LOG, z * z) + LN2 * im(parts)
        phase = exponential(0.25 * pi * (im(pairs[i]) - 0.5))
        phase = phase * phase
        phase = phase * phase
        pairs[i] = sqrt(-2.0 * logarithm) * (phase * phase)


class Noise:
    def __init__(self, team: Team, entropy: int) -> None:
        self._team = team
        seeds = np.random.SeedSequence(entropy).spawn(1 + len(team.slabs))
        self._generators = [np.random.Generator(np.random.SFC64(seed)) for seed in seeds]
        self.scalar = self._generators[0]  # for single numbers
        self._streams = list(zip(self._generators[1:], team.slabs, strict=True))

    def uniform(self, field: Field) -> None:
        by_site = field.array.reshape(self._team.geometry.sites, -1)
        self._team.map(lambda stream: stream[0].random(out=by_site[slice(*stream[1])]), self._streams)

    def gaussian(self, field: Field) -> None:
        by_site = field.array.reshape(self._team.geometry.sites, -1)

        def fill(stream: tuple[np.random.Generator, tuple[int, int]]) -> None:
            generator, (first, last) = stream
            values = by_site[first:last].reshape(-1)
            count = len(values) // (2 * MOST_LANES)
            pairs, rest = values[: count * 2 * MOST_LANES], values[count * 2 * MOST_LANES :]
            generator.random(out=pairs)
            box_muller(Field(pairs.reshape(count, 2, MOST_LANES)), count)
            if len(rest):
                generator.standard_normal(out=rest)

        self._team.map(fill, self._streams)

    @property
    def state(self) -> np.ndarray:
        # Only doubles are ever drawn, so no half-used word is left over.
        return np.array([generator.bit_generator.state["state"]["state"] for generator in self._generators])

    @state.setter
    def state(self, words: np.ndarray) -> None:
        for generator, state in zip(self._generators, words, strict=True):
            generator.bit_generator.state = {**generator.bit_generator.state, "state": {"state": state}}
