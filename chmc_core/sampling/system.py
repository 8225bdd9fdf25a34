"""The kernels that the declarations of a run name."""

from pkgutil import resolve_name

from chmc_core.campaign.layout import Lanes
from chmc_core.campaign.run import Run
from chmc_core.constraints.base import Constraint
from chmc_core.lattice.geometry import Geometry
from chmc_core.lattice.team import Team
from chmc_core.models.base import Model


def _kernels(run: Run) -> tuple[str, str | None]:
    if run.held and run.held.unitary_gauge and run.unitary_gauge:
        return run.held.unitary_gauge
    return run.theory.kernels, run.held.kernels if run.held else None


def build_model(run: Run, threads: int = 1, lanes: Lanes | None = None) -> Model:
    team = Team(
        Geometry(run.base, run.depth, lanes or run.lanes, run.theory.cost.link_bytes // 32 or 1), threads
    )
    return resolve_name(_kernels(run)[0])(team, dict(run.couplings), run.link_mass)


def build_constraint(run: Run, model: Model) -> Constraint | None:
    name = _kernels(run)[1]
    more = {key: value for key in ("phi_im", "wave", "background") if (value := getattr(run, key))}
    return resolve_name(name)(model, float(run.phi or 0), **more) if name else None
