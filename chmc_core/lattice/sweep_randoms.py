"""The random numbers of a sweep of local updates."""

from typing import NamedTuple

from chmc_core.lattice.random_fields import RandomFields
from chmc_core.simd.compiler import typed
from chmc_core.simd.field import Field


class SweepRandoms(NamedTuple):
    """For a sweep over one sector of links."""

    is_heatbath: bool  # a heatbath; or overrelaxation, which reads no random number
    gaussian: Field
    uniform: Field
    abelian: bool
    lanes_touch: bool


class SweepRandomSource:
    def __init__(self, gaussian: Field, uniform: Field, abelian: bool, lanes_touch: bool) -> None:
        self._randoms = [
            typed(SweepRandoms(is_heatbath, gaussian, uniform, abelian, lanes_touch))
            for is_heatbath in (False, True)
        ]

    def draw(self, rng: RandomFields, is_heatbath: bool) -> SweepRandoms:
        randoms = self._randoms[is_heatbath]
        if is_heatbath:
            rng.gaussian(randoms.gaussian)
            rng.uniform(randoms.uniform)
        return randoms
