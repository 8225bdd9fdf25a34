"""Builds the model and the constraint of a run, from the classes that its theory's declaration names."""

from pkgutil import resolve_name
from typing import Any

from chmc_core.campaign.run import Run
from chmc_core.constraints.base import Constraint
from chmc_core.lattice.geometry import Geometry
from chmc_core.models.base import Model
from chmc_core.simd.layout import Lanes
from chmc_core.simd.team import Team


def _kernels(run: Run) -> tuple[str, str | None]:
    if run.constraint_spec and run.constraint_spec.unitary_gauge and run.unitary_gauge:
        return run.constraint_spec.unitary_gauge
    return run.theory.kernels, run.constraint_spec.kernels if run.constraint_spec else None


def build_model(run: Run, threads: int = 1, lanes: Lanes | None = None) -> Model:
    """Return the run's model, working on `threads` threads. `lanes` overrides the run's SIMD layout."""
    team = Team(
        Geometry(run.base, run.depth, lanes or run.lanes, run.theory.cost.link_bytes // 32 or 1), threads
    )
    action = run.action if run.definition else dict(run.couplings)
    return resolve_name(_kernels(run)[0])(team, action, run.link_mass)


def build_constraint(run: Run, model: Model) -> Constraint | None:
    """Return the constraint of the run on this model's fields, or None for a free run."""
    if not (name := _kernels(run)[1]):
        return None
    shape: dict[str, Any] = {"wave": run.wave, "background": run.background} if run.wave else {}
    if run.constraint_spec and run.constraint_spec.invariants:
        shape["names"] = run.constraint_spec.invariants
    return resolve_name(name)(model, tuple(map(float, run.target)), **shape)
