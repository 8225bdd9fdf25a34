"""Fields of uniform and Gaussian random numbers, drawn with one numpy generator for each slab.

For a large field that generator only seeds a SIMD copy of its own algorithm, SFC64, in each lane.
"""

from collections.abc import Callable
from functools import partial
from math import pi
from typing import Any

import numpy as np
from llvmlite import ir

from chmc_core.lattice.groups import exponential, logarithm
from chmc_core.simd.compiler import inline, kernel
from chmc_core.simd.field import Field, Pack
from chmc_core.simd.lanes import Builder, Vectors, im, join, primitive, re, sqrt
from chmc_core.simd.layout import MOST_LANES
from chmc_core.simd.team import Team

PAIR = 2 * MOST_LANES  # numbers that one step of a kernel makes
FEWEST_PAIRS = 32  # that are worth the call


def _words(b: Builder, state: Vectors) -> tuple[Any, ...]:
    """Return a function that makes integer constants, then the four 64-bit words of the SFC64 state.

    The pack `state` holds these words as the bits of its doubles.
    """
    kind = ir.VectorType(ir.IntType(64), MOST_LANES)
    return lambda value: kind([value] * MOST_LANES), *(b.bitcast(part, kind) for part in state)


@primitive(lambda state: 1)
def _uniform(b: Builder, state: Vectors) -> Vectors:
    """Return the leading 52 bits of the generator's output as a number in [0, 1)."""
    word, first, second, _, counter = _words(b, state)
    bits = b.or_(b.lshr(b.add(b.add(first, second), counter), word(12)), word(1023 << 52))
    return [b.fsub(b.bitcast(bits, state[0].type), state[0].type([1.0] * MOST_LANES))]


@primitive(lambda state: 4)
def _advanced(b: Builder, state: Vectors) -> Vectors:
    word, first, second, third, counter = _words(b, state)
    rotated = b.or_(b.shl(third, word(24)), b.lshr(third, word(40)))
    words = (
        b.xor(second, b.lshr(second, word(11))),
        b.add(third, b.shl(third, word(3))),
        b.add(rotated, b.add(b.add(first, second), counter)),
        b.add(counter, word(1)),
    )
    return [b.bitcast(each, state[0].type) for each in words]


@inline
def box_muller(uniform: Pack) -> Pack:
    """Return two normal deviates made from two uniform ones by the Box–Muller method.

    This is several times faster than numpy's ziggurat method.
    """
    phase = exponential(0.25 * pi * (im(uniform) - 0.5))
    phase = phase * phase
    phase = phase * phase
    return sqrt(-2.0 * logarithm(1.0 - re(uniform))) * (phase * phase)


@kernel
def fill(pairs: Field, count: int, seeds: Field, gaussian: bool) -> None:
    """Fill the first `count` packs of `pairs` with normal deviates, or else uniform ones in [0, 1).

    `seeds[0]` is the initial SFC64 state of each lane.
    """
    state = seeds[0]
    for i in range(count):
        following = _advanced(state)
        pair, state = join(_uniform(state), _uniform(following)), _advanced(following)
        pairs[i] = box_muller(pair) if gaussian else pair


class _Share:
    """The part of a field that one generator fills."""

    def __init__(self, generator: np.random.Generator, values: np.ndarray) -> None:
        self.generator = generator
        self.count = len(values) // PAIR if len(values) >= FEWEST_PAIRS * PAIR else 0
        self.rest = values[self.count * PAIR :]
        if self.count:
            seeds = Field.zeros(1, 4, MOST_LANES)
            fixed = Field(values[: self.count * PAIR].reshape(-1, 2, MOST_LANES)), self.count, seeds
            self.fill_pairs = partial(fill.code_for(*fixed, True), *fixed)
            self.words = seeds.array.view(np.uint64).ravel()

    def fill(self, gaussian: bool) -> None:
        """Fill this part with normal deviates if `gaussian`, and otherwise with uniform ones in [0, 1)."""
        if self.count:
            self.words[:] = self.generator.bit_generator.random_raw(4 * MOST_LANES)
            self.fill_pairs(gaussian)
        if len(self.rest):
            (self.generator.standard_normal if gaussian else self.generator.random)(out=self.rest)


class RandomFields:
    """The random number generators of a chain: one for each slab, and `scalar` for single numbers.

    All are seeded from `entropy`. The numbers do not depend on the number of threads.
    """

    def __init__(self, team: Team, entropy: int) -> None:
        self._team = team
        seeds = np.random.SeedSequence(entropy).spawn(1 + len(team.slabs))
        self._generators = [np.random.Generator(np.random.SFC64(seed)) for seed in seeds]
        self.scalar = self._generators[0]  # for single numbers
        self._fillers: dict[
            int, Callable[[bool], Any]
        ] = {}  # by the address of a field, which they keep alive

    def uniform(self, field: Field) -> None:
        """Fill the field with random numbers that are uniform in [0, 1)."""
        (self._fillers.get(field.address) or self._filler(field))(False)

    def gaussian(self, field: Field) -> None:
        """Fill the field with Gaussian random numbers of mean 0 and variance 1."""
        (self._fillers.get(field.address) or self._filler(field))(True)

    def _filler(self, field: Field) -> Callable[[bool], Any]:
        by_site = field.array.reshape(self._team.geometry.sites, -1)
        slabs = zip(self._generators[1:], self._team.slabs, strict=True)
        shares = [_Share(generator, by_site[slice(*slab)].reshape(-1)) for generator, slab in slabs]
        team = self._team

        def fill_all(gaussian: bool) -> None:
            team.map(lambda share: share.fill(gaussian), shares)

        return self._fillers.setdefault(field.address, fill_all if len(shares) > 1 else shares[0].fill)

    @property
    def state(self) -> np.ndarray:
        """The state of all generators, as one row of four 64-bit words for each. Assigning restores it."""
        # Only whole words are ever drawn, so no half-used word is left over.
        return np.array([generator.bit_generator.state["state"]["state"] for generator in self._generators])

    @state.setter
    def state(self, words: np.ndarray) -> None:
        for generator, state in zip(self._generators, words, strict=True):
            generator.bit_generator.state = {**generator.bit_generator.state, "state": {"state": state}}
