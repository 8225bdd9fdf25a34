"""The random numbers of a sweep of local updates."""

from typing import NamedTuple

from chmc_core.lattice.random_fields import RandomFields
from chmc_core.simd.compiler import typed
from chmc_core.simd.field import Field


class SweepRandoms(NamedTuple):
    """The random numbers and settings that a kernel needs for one sweep of one field.

    `abelian` says that the links are U(1), and `lanes_touch` that neighbouring SIMD lanes hold neighbouring
    sites and so cannot be updated together.
    """

    is_heatbath: bool  # a heatbath; or overrelaxation, which reads no random number
    gaussian: Field
    uniform: Field
    abelian: bool
    lanes_touch: bool


class SweepRandomSource:
    """The buffers for the random numbers of a field's sweeps, which `draw` refills."""

    def __init__(self, gaussian: Field, uniform: Field, abelian: bool, lanes_touch: bool) -> None:
        self.both = [
            typed(SweepRandoms(is_heatbath, gaussian, uniform, abelian, lanes_touch))
            for is_heatbath in (False, True)
        ]

    def draw(self, rng: RandomFields, is_heatbath: bool) -> SweepRandoms:
        """Return the `SweepRandoms` of the next sweep. Only a heatbath draws new random numbers."""
        randoms = self.both[is_heatbath]
        if is_heatbath:
            rng.gaussian(randoms.gaussian)
            rng.uniform(randoms.uniform)
        return randoms
