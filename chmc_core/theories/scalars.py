"""The scalar fields that an own theory can have, and their invariants."""

from typing import NamedTuple

from chmc_core.theories.polynomial import Monomial

COMPONENTS = {"real": 1, "complex": 2, "triplet": 3, "doublet": 4}  # real numbers on a site
MASSLESS_PROPAGATOR = {3: 0.252731, 4: 0.154933}  # at the origin of an infinite lattice, by dimension


def free_square(components: int, kappa: float, dimensions: int) -> float:
    """Return ⟨φ²⟩ of a free massless scalar with this hopping parameter. A larger one needs a condensate."""
    return components * MASSLESS_PROPAGATOR[dimensions] / (2 * max(kappa, 0.05))


class Scalar(NamedTuple):
    """One scalar field of a theory."""

    name: str
    kind: str  # a key of COMPONENTS
    is_charged: bool

    @property
    def components(self) -> int:
        """The number of real numbers that the field has on a site."""
        return COMPONENTS[self.kind]

    @property
    def is_real(self) -> bool:
        """Whether the field is a single real number, so that it is an invariant itself."""
        return self.kind == "real"

    @property
    def weight(self) -> float:
        """The factor w of its kinetic term, which is also its hopping parameter κ."""
        return 1.0 if self.kind in ("complex", "doublet") else 0.5

    @property
    def square(self) -> str:
        """The name of the invariant |φ|²."""
        return f"{self.name}2"

    @property
    def hopping(self) -> str:
        """The name of the observable φ(x)·R(U) φ(x + μ), averaged over the links."""
        return f"hopping_{self.name}"


class Invariant(NamedTuple):
    """A function of one scalar that a potential may use and a constraint may hold."""

    scalar: int  # the place among the theory's scalars
    power: int  # of the field: 2 for its square, and 1 for a real field itself
    monomial: Monomial
