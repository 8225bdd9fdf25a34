"""The gauge groups, as the Python side of a model sees them. Their arithmetic is in `groups` and `su3`."""

from dataclasses import dataclass

import numpy as np

from chmc_core.lattice import su3
from chmc_core.simd.lanes import MATRIX


@dataclass(frozen=True)
class GaugeGroup:
    """How the elements of a group are stored, and how many numbers its updates need."""

    name: str
    components: int  # real numbers that hold one link
    generators: int  # real numbers that hold its momentum
    subgroups: int = 1  # U(1) or SU(2) subgroups in which a local update works, one after the other

    @property
    def is_abelian(self) -> bool:
        """Whether the group's elements commute."""
        return self.generators == 1

    @property
    def identity(self) -> np.ndarray:
        """The components of the unit element."""
        return su3.IDENTITY if self == SU3 else np.eye(self.components)[0]


U1 = GaugeGroup("U(1)", components=2, generators=1)  # a complex number
SU2 = GaugeGroup("SU(2)", components=4, generators=3)  # a quaternion
SU3 = GaugeGroup("SU(3)", components=MATRIX, generators=8, subgroups=3)  # a complex 3×3 matrix
