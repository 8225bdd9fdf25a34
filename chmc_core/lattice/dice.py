"""The random numbers of a sweep of local updates."""

from typing import NamedTuple

from chmc_core.lattice.compiler import typed
from chmc_core.lattice.field import Field
from chmc_core.lattice.noise import Noise


class Dice(NamedTuple):
    """For a sweep over one sector of links."""

    heat: bool  # a heatbath; or overrelaxation, which reads no random number
    gaussian: Field
    uniform: Field
    abelian: bool
    lanes_touch: bool


class Cup:
    def __init__(self, gaussian: Field, uniform: Field, lanes_touch: bool) -> None:
        abelian = gaussian.array.shape[1] == 1
        self._dice = [typed(Dice(heat, gaussian, uniform, abelian, lanes_touch)) for heat in (False, True)]

    def throw(self, noise: Noise, heat: bool) -> Dice:
        dice = self._dice[heat]
        if heat:
            noise.gaussian(dice.gaussian)
            noise.uniform(dice.uniform)
        return dice
