"""The rule `check_branches`: U′ in equilibrium, for each line in Φ."""

from collections.abc import Iterator, Sequence

import numpy as np

from chmc_core.analyses.averages.series import series_of
from chmc_core.analyses.branches.examine import Branches, examine, high_barriers
from chmc_core.analyses.branches.observed import Observed
from chmc_core.analyses.potential.slope import is_usable, slope_of
from chmc_core.analyses.scan_data import Cut, ScanData
from chmc_core.campaign.run import Point
from chmc_core.campaign.values import lattice_label
from chmc_core.statistics.measurement import Measurement
from chmc_core.storage.history import Reader

NOTICEABLE = 1.0  # doubt about ΩU, from which on there is a note


def check_branches(data: ScanData) -> None:
    """Add U′ in equilibrium, and the Maxwell construction wherever a plateau gives it."""
    for line in data.lines():
        phi, dU = line.values("phi"), line["dU"].with_systematic()
        if data.scan.searched_coupling and data.scan.stage(line.coords).wells == "undecided":
            dU = dU.where(False)  # the search's own note says why
        elif high_barriers(slope_of(line.run, data.options.mirror, phi, dU)):
            grid = observe([point.point for point in line.points()], data.read)
            branches = examine(data.options.mirror, grid, observe(checks_of(line), data.read))
            _add(line, branches)
            slope, is_used = branches.slope, is_usable(dU)
            equilibrium = slope.measured + (slope.doubt or 0.0)
            dU = (np.eye(len(phi))[:, is_used] @ equilibrium).with_systematic().where(is_used)
        line.add("dU_equilibrium", dU, ("phi",))


def observe(points: Sequence[Point], read: Reader) -> list[Observed]:
    """Read and summarise these points."""
    return [Observed.of(series_of(point, read)) for point in points]


def checks_of(line: Cut) -> list[Point]:
    """Return the points that test a line: those of its search, or else its grid from the other starts."""
    data = line.data
    if data.scan.searched_coupling:
        return data.scan.checks(line.line_coords, data.campaign.seed)
    others = [k for k in range(len(data.axes.get("start", ()))) if k != line.index["start"]]
    grid = [point.coords["phi"] for point in line.points()]
    points = (point for k in others for point in Cut(data, line.index | {"start": k}).points())
    return [point.point for point in points if point.coords["phi"] in grid]


def _add(line: Cut, branches: Branches) -> None:
    if (maxwell := branches.slope.maxwell) and branches.plateau:
        line.add("maxwell_slope", maxwell.slope)
        line.add("maxwell_phi", maxwell.divide)
        line.add("plateau_lattice", lattice_label(branches.plateau.points[0].run.lattice))
    if not line.data.scan.searched_coupling:
        line.note(*_advice(branches))


def _advice(branches: Branches) -> Iterator[str]:
    slope = branches.slope
    if slope.doubt is None:
        return
    doubt: Measurement = slope.volume * np.gradient(slope.phi) @ slope.doubt
    if doubt.systematic > NOTICEABLE:
        first, last = slope.phi[slope.doubt.systematic > 0][[0, -1]]
        where = f"at Φ = {first:g}" if first == last else f"from Φ = {first:g} to {last:g}"
        cause = (
            "the starts stay on different branches"
            if branches.contested
            else "runs may be on the wrong branch"
        )
        yield (
            f"{cause} {where}, which gives ΩU a systematic error of {doubt.systematic:.2g}. "
            "A search with `refine: {coexistence: …}` finds the transition without it"
        )
