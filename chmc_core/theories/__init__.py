"""The declarations of all theories and their constraints. Nothing here imports numpy or a kernel."""

from chmc_core.theories.finite_temperature import SU2, SU3
from chmc_core.theories.five_dimensions import ORBIFOLD, TORUS
from chmc_core.theories.gauge_higgs import ABELIAN, ADJOINT, DOUBLET
from chmc_core.theories.terms import FREE, Constraint, Theory

__all__ = ["CONSTRAINT_NAMES", "FREE", "THEORIES", "Constraint", "Theory"]

THEORIES = {theory.name: theory for theory in (ABELIAN, DOUBLET, ADJOINT, TORUS, ORBIFOLD, SU2, SU3)}
CONSTRAINT_NAMES = tuple(dict.fromkeys(c.name for theory in THEORIES.values() for c in theory.constraints))
