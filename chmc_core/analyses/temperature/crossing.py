"""Where the table's couplings cross the surface of coexistence, and the latent heat there.

The free energy density is T f, if f is that of the three-dimensional theory. So the latent heat is
T² |dΔf/dT|, and Δf changes through every term of the action: a³ dΔf/dT = J·dc/dT.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from chmc_core.analyses.scan_data import Cut
from chmc_core.analyses.temperature import NUMBERS
from chmc_core.analyses.temperature.surface import Surface
from chmc_core.campaign.reduction import UNIT, Reduction
from chmc_core.campaign.run import Run
from chmc_core.statistics.measurement import Measurement, propagate
from chmc_core.theories import running
from chmc_core.theories.definition import TEMPERATURE, at_temperature

NODES = 201  # in T, between which a crossing is looked for
NEARBY = 1 + 2e-3 * np.arange(-1, 2)  # times T_c: the temperatures from which slopes are taken
LARGEST_CORRECTION = 0.1  # of a jump, for the distance between the runs' couplings and the table's
LARGEST_MISMATCH = 1e-3  # relative, of a term's factor, if there are no jumps to correct it with


class Course(NamedTuple):
    """The table's way through the space of couplings, as functions of T."""

    factors: CubicSpline  # c
    spacing: CubicSpline  # in the inverse of T's unit
    place: CubicSpline  # on the axes of the surface


def course_of(
    run: Run, curves: Mapping[str, running.Curve], axes: list[str], temperatures: np.ndarray
) -> Course:
    """Return the course through these temperatures, on the lattice of this run."""
    assert run.definition
    theory, rows = run.definition.following(curves), []
    others = tuple((name, value) for name, value in run.couplings if name not in curves)
    for couplings in (at_temperature(others, T) for T in temperatures):
        unit = theory.value_of(UNIT, couplings) if UNIT in curves else 1.0
        place = [theory.value_of(axis, couplings) for axis in axes]
        rows.append(
            (list(theory.coefficients(couplings).values()), theory.spacing_at(couplings) / unit, [*place, 0])
        )
    return Course(*(CubicSpline(temperatures, column) for column in zip(*rows, strict=True)))


class _Model(NamedTuple):
    """The difference of the phases' free energies along a course, with the choices that it rests on."""

    run: Run
    surface: Surface
    course: Course
    lowering: int = 0  # of the degree of the splines between the lines
    second_order: float = 1.0  # the share of it that is counted

    def _state(self, T: float, critical: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the lines' weights, how far the table misses their c*, and how that changes the jumps."""
        weights = self.surface.weights(self.course.place(T)[:-1], self.lowering)
        mismatch = self.course.factors(T) - weights @ critical
        if self.surface.response is None:
            return weights, mismatch, 0 * mismatch
        return (
            weights,
            mismatch,
            self.second_order * np.tensordot(weights, self.surface.response, 1) @ mismatch,
        )

    def difference(self, T: float, critical: np.ndarray, jumps: np.ndarray) -> float:
        """Return a³ Δf."""
        weights, mismatch, change = self._state(T, critical)
        return float(
            weights @ (jumps * (self.course.factors(T) - critical)).sum(axis=1) + change @ mismatch / 2
        )

    def is_near_the_runs(self, T: float) -> bool:
        """Return whether the runs can say what happens at this temperature."""
        surface, place = self.surface, self.course.place(T)[:-1]
        for values, x in zip(surface.grid.values(), place, strict=True):
            if len(values) > 1 and not values[0] - 1e-3 * np.ptp(values) <= x <= values[-1] + 1e-3 * np.ptp(
                values
            ):
                return False
        weights, mismatch, change = self._state(T, surface.critical.value)
        jumps, rates = weights @ surface.jumps.value, self.course.factors(T, 1)
        if surface.response is None:
            allowed = LARGEST_MISMATCH * np.abs(self.course.factors(T)) + 1e-12
            return bool(np.all((np.abs(mismatch) <= allowed) | (np.arange(len(jumps)) == self._held)))
        return all(
            abs(change @ each) <= LARGEST_CORRECTION * abs(jumps @ each) for each in (rates, self._of_field)
        )

    @property
    def _held(self) -> int:
        definition = self.run.definition
        assert definition
        return definition.monomials.index(definition.invariants[self.run.constraint].monomial)

    @property
    def _of_field(self) -> np.ndarray:
        """The combination of the jumps that tells how far apart the phases are in the constrained field."""
        return np.eye(self.surface.jumps.value.shape[1])[self._held]

    def results(self, T: float, *inputs: np.ndarray) -> np.ndarray:
        """Return the `NUMBERS` for the crossing near T, from these values of the surface's measurements."""
        critical, jumps, field, tension = inputs
        step = 1e-5 * T
        for _ in range(4):  # Newton's method
            below, here, above = (self.difference(T + k * step, critical, jumps) for k in (-1, 0, 1))
            T -= here * 2 * step / (above - below)
        if self.surface.response is None:
            return np.array([T, np.nan, np.nan, np.nan])
        weights, _, change = self._state(T, critical)
        spacing, definition, spec = (
            float(self.course.spacing(T)),
            self.run.definition,
            self.run.constraint_spec,
        )
        assert definition and spec
        latent_heat = abs((weights @ jumps + change) @ self.course.factors(T, 1)) / spacing**3
        # A field grows by this factor on the way to the table's couplings, and a tension by about its cube.
        growth = abs(1 + change[self._held] / (weights @ jumps)[self._held]) ** (1 / spec.power)
        # A three-dimensional field is the four-dimensional one over √T, and v² is 2 h†h or else s².
        weight = definition.scalars[definition.invariants[spec.name].scalar].weight
        square = 2 * weight * (weights @ field) if spec.power == 2 else (weights @ field) ** 2
        v_over_T = growth * np.sqrt(square / (spacing * T))
        return np.array(
            [T, latent_heat / T**2, growth**3 * (weights @ tension) / (spacing * T) ** 2, v_over_T]
        )


def crossing(cut: Cut, surface: Surface) -> Measurement:
    """Return the `NUMBERS` on one lattice. Where the runs do not establish them they are NaN, with a note."""
    reduction, run, axes = cut.data.scan.reduction, cut.run, list(surface.grid)
    assert reduction
    curves = reduction.curves()
    temperatures = np.geomspace(reduction.temperatures[0], reduction.temperatures[-1], NODES)
    whole = _Model(run, surface, course_of(run, curves, axes, temperatures))
    if not (T_c := _choose_crossing(cut, whole, temperatures)):
        return Measurement.missing(len(NUMBERS))

    model = whole._replace(course=course_of(run, curves, axes, T_c * NEARBY))
    inputs = surface.critical, surface.jumps, surface.field, surface.tension
    found = propagate(partial(model.results, T_c), *inputs)

    def change(**choices: object) -> np.ndarray:
        return model._replace(**choices).results(T_c, *(x.value for x in inputs)) - found.value  # type: ignore[arg-type]

    of_table = errors_of_table(
        reduction, lambda other: change(course=course_of(run, other, axes, T_c * NEARBY))
    )
    return (found + of_table).with_systematic(change(lowering=1), change(second_order=0.5))


def _choose_crossing(cut: Cut, model: _Model, temperatures: np.ndarray) -> float | None:
    """Return the temperature of the transition that the runs have found, or None with a note."""
    values = model.surface.critical.value, model.surface.jumps.value
    first_order = model._replace(second_order=0.0)
    differences = [first_order.difference(T, *values) for T in temperatures]
    crossings = CubicSpline(temperatures, differences).roots(extrapolate=False)[::-1]
    near = [float(T) for T in crossings if model.is_near_the_runs(T)]
    if not len(crossings):
        phase = "upper" if differences[0] < 0 else "lower"
        stable = (
            f"the phase of {phase} Φ is stable" if model.surface.response is not None else "there is none"
        )
        cut.note(f"no T_c: {stable} at every T of the table, so extend that")
    elif not near:
        cut.note(
            f"no T_c: the table crosses near T = {crossings[0]:.4g}, but too far from the couplings of the "
            "runs. A search with `refine: {T_c: …}` follows the table"
        )
    elif cut.data.scan.searched_coupling == TEMPERATURE:
        return min(near, key=lambda T: abs(T - dict(cut.run.couplings)[TEMPERATURE]))
    elif len(near) > 1:
        cut.note(f"T_c is the highest of several: the phases also coexist near T = {near[1]:.4g}")
    return near[0] if near else None


def errors_of_table(
    reduction: Reduction, change: Callable[[dict[str, running.Curve]], np.ndarray]
) -> Measurement:
    """Return zeros with the errors of the interpolation and the rounding. All lattices share them."""
    curves = reduction.curves()
    shifts = [
        weight * change(curves | {name: other})
        for name, column in reduction.columns.items()
        for weight, other in running.other_curves(reduction.temperatures, column)
    ]
    sources = Measurement(np.zeros(len(shifts))).with_systematics(np.eye(len(shifts)))
    return np.nan_to_num(np.reshape(shifts, (-1, len(change(curves)))).T) @ sources
