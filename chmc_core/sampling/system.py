"""The model and the constraint that a run names."""

from collections.abc import Callable
from typing import Any

from chmc_core.campaign.run import Run
from chmc_core.constraints.base import Constraint
from chmc_core.constraints.polyakov import Polyakov, Polyakov2
from chmc_core.constraints.scalar import Phi2, Rho, UnitaryRho
from chmc_core.lattice.geometry import Geometry
from chmc_core.lattice.team import Team
from chmc_core.models.abelian import AbelianHiggs, UnitaryGauge
from chmc_core.models.base import Model
from chmc_core.models.su2 import FiveDimensional

CONSTRAINTS: dict[str, Callable[[Any, float], Constraint]] = {
    "phi2": Phi2,
    "rho": Rho,
    "polyakov": Polyakov,
    "polyakov2": Polyakov2,
}


def build_model(run: Run, threads: int = 1, width: int | None = None) -> Model:
    team = Team(Geometry(run.lattice, run.n5 or 1, width), threads)
    couplings = dict(run.couplings)
    if run.model == "abelian":
        return (UnitaryGauge if run.unitary_gauge else AbelianHiggs)(team, couplings, run.link_mass)
    assert run.n5 is not None
    return FiveDimensional(team, couplings, run.n5, run.model == "orbifold", run.link_mass)


def build_constraint(run: Run, model: Model) -> Constraint | None:
    if run.phi is None:
        return None
    return (UnitaryRho if run.unitary_gauge else CONSTRAINTS[run.constraint])(model, float(run.phi))
