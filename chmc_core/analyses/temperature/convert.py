"""The rule `find_temperature`: the results where the table's couplings cross the line of transitions.

Let g² be the inverse of the theory's unit of length, and y the coupling that multiplies the constrained field
Φ. Near the transition the phases differ in free energy by T g⁶ ΔΦ (y − y_c). The latent heat is T times the
derivative of that by T, so it includes the running of the couplings that y_c depends on.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from chmc_core.analyses.reweighting.path import Path
from chmc_core.analyses.scan_data import Cut, ScanData
from chmc_core.analyses.temperature import (
    RESULTS,
    SCALE,
    TEMPERATURE,
    critical_coupling,
    furthest_limit,
    running_axis,
    table_of,
)
from chmc_core.campaign.run import Run
from chmc_core.statistics.measurement import Measurement, propagate

NODES = 2001  # in T, between which the crossing is looked for
MISMATCH = 0.01  # relative, by which a coupling of the table may differ from the scan's without a note


@dataclass(frozen=True)
class Running:
    """The table's columns as smooth functions of T, and the scan's results along them.

    `grid` has the scan's values of the coupling `axis`, between which results are interpolated by a spline of
    this `degree`. Without such an axis each result is a constant.
    """

    columns: dict[str, CubicSpline]
    along: str
    axis: str | None
    grid: np.ndarray
    degree: int

    def result(self, values: np.ndarray) -> Callable[[np.ndarray | float], np.ndarray]:
        """Return a result of the scan as a function of T."""
        if not self.axis:
            return lambda T: values[0] + 0 * np.asarray(T)
        spline, coupling = make_interp_spline(self.grid, values, self.degree), self.columns[self.axis]
        return lambda T: spline(coupling(T))

    def distance(self, critical: np.ndarray) -> CubicSpline:
        """Return y − y_c as a function of T."""
        listed = self.columns[self.along].x
        T = np.linspace(listed[0], listed[-1], NODES)
        return CubicSpline(T, self.columns[self.along](T) - self.result(critical)(T))

    def crossings(self, critical: np.ndarray) -> np.ndarray:
        """Return the temperatures in the table's range at which y is y_c, the highest first."""
        return np.unique(self.distance(critical).roots(extrapolate=False).round(12))[::-1]


def find_temperature(data: ScanData) -> None:
    """Add T_c, L/T⁴, σ/T³ and v/T, for each value of the axes that neither a limit nor the table fixes."""
    table, axis = table_of(data.scan), running_axis(data.scan)
    T, rows = np.unique(table[TEMPERATURE], return_index=True)
    columns = {name: CubicSpline(T, np.array(column)[rows]) for name, column in table.items()}
    names = critical_coupling(data), *(furthest_limit(f"continuum_{n}", data) for n in ("jump", "tension"))
    for cut in data.cuts(*(dim for dim in data.dims(names[0]) if dim != axis)):
        inputs = [cut[name].reshape(-1) for name in names]
        known = np.flatnonzero(np.isfinite([each.value for each in inputs]).all(axis=0))
        if not len(known):
            cut.note("no T_c, since the critical coupling, the jump or the tension is missing")
            continue
        grid = np.array(data.axes[axis])[known] if axis else np.zeros(1)
        degree = min(3, len(grid) - 1)
        running = Running(columns, data.options.reweight.along, axis if degree else None, grid, degree)
        _add_results(cut, running, [each[known] for each in inputs], axis)
        if marks := [f"{name}_poor" for name in names if f"{name}_poor" in data]:
            is_poor = any(np.any(cut.values(mark) == 1) for mark in marks)
            cut.add_all({f"{result.name}_poor": ((), int(is_poor)) for result in RESULTS})


def _add_results(cut: Cut, running: Running, inputs: list[Measurement], axis: str | None) -> None:
    along, crossings = running.along, running.crossings(inputs[0].value)
    if not len(crossings):
        side = "above" if running.distance(inputs[0].value).c[-1, 0] > 0 else "below"
        cut.note(f"no T_c: {along} is {side} its critical value at every T of the table, so extend that")
        return
    T_c = float(crossings[0])
    if len(crossings) > 1:
        cut.note(f"{along} is critical at {len(crossings)} temperatures of the table, and T_c is the highest")
    if (
        running.axis
        and not running.grid[0] <= (there := running.columns[running.axis](T_c)) <= running.grid[-1]
    ):
        cut.note(f"no T_c: the table has {axis} = {there:.4g} there, so run on both sides of that value")
        return
    for name, simulated in _simulated_couplings(cut, running, T_c, axis).items():
        if abs((wanted := running.columns[name](T_c)) - simulated) > MISMATCH * abs(wanted):
            cut.note(
                f"at T_c the table has {name} = {wanted:.4g}, but the runs have {simulated:.4g}: run there"
            )

    found = propagate(lambda *values: _physical(cut.run, running, T_c, *values), *inputs).with_systematic()
    if running.degree > 1:  # a spline of lower degree shows the error of the interpolation
        cruder = Running(running.columns, along, running.axis, running.grid, running.degree - 1)
        found = found.with_systematic(
            _physical(cut.run, cruder, T_c, *(x.value for x in inputs)) - found.value
        )
    elif running.axis:
        cut.note(f"T_c is from a straight line between two values of {axis}, whose error a third would show")
    for result, value in zip(RESULTS, found, strict=True):
        cut.add(result.name, value)


def _simulated_couplings(cut: Cut, running: Running, T_c: float, axis: str | None) -> dict[str, float]:
    """Return the scan's value at T_c of each coupling of the table that was not matched to it."""
    simulated = dict(cut.run.couplings)
    if axis:
        place = running.columns[axis](T_c) if running.axis else running.grid[0]
        simulated[axis] = float(place)
        grid = cut.data.scan.coupling_grid
        for name, values in grid.followers.items() if grid.leader == axis else ():
            simulated[name] = float(np.interp(place, *np.transpose(sorted(values.items()))))
    return {name: x for name, x in simulated.items() if name in running.columns and name != running.along}


def _physical(
    run: Run, running: Running, near: float, critical: np.ndarray, jump: np.ndarray, tension: np.ndarray
) -> np.ndarray:
    """Return the values of `RESULTS`, for the crossing that is `near` this temperature."""
    distance, T = running.distance(critical), near
    for _ in range(8):  # Newton's method
        T -= distance(T) / distance(T, 1)
    scale, change = running.columns[SCALE](T), running.result(jump)(T)
    spec, definition, spacing = run.constraint_spec, run.definition, run.theory.spacing(dict(run.couplings))
    assert spec and definition and spacing
    # The factor of y Φ in the continuum potential, which is 1 in the electroweak theory.
    factor = abs(Path(run, running.along).derivative().sum()) / run.volume / spacing ** (3 - spec.power / 2)
    latent_heat = scale**3 / T**2 * factor * change * abs(distance(T, 1))
    # A three-dimensional field is the four-dimensional one over √T, and v² is 2 h†h or else s².
    weight = definition.scalars[definition.invariants[spec.name].scalar].weight
    v_squared = scale * T * (2 * weight * change if spec.power == 2 else change**2)
    return np.array([T, latent_heat, running.result(tension)(T) * (scale / T) ** 2, np.sqrt(v_squared) / T])
