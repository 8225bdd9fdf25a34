"""The key `nucleation`, and the runs that measure the rate at one coupling."""

from collections.abc import Callable
from dataclasses import replace
from math import copysign, sqrt
from typing import Any, NamedTuple

from pydantic import Field, model_validator

from chmc_core.campaign.keys import Strict
from chmc_core.campaign.refine import Rate
from chmc_core.campaign.run import SHOT_INTERVAL, Goal, Mixture, Point, Run, Shots
from chmc_core.campaign.values import Axis, Integer, Number, lower_keys
from chmc_core.theories.counterterms import BETA_TIMES_G2
from chmc_core.theories.definition import GAUGE_COUPLING
from chmc_core.theories.scalars import free_square
from chmc_core.theories.terms import FREE

FIRST_SHOTS, SHOTS_BY_HAND = 64, 400
LONGEST_TIME_STEP = 0.1
STEPS_IN_A_CONDUCTIVITY = 16  # so that the links are still stable at twice the step


class Nucleation(Strict):
    """Measure the rate at which bubbles of the stable phase appear in the metastable one."""

    at: Axis | None = Field(
        None,
        description="The values of the coupling under `reweight` at which to measure the rate, at most 20. "
        "With a table they are temperatures, and may be left out.",
    )
    damping: Number = Field(
        0.0,
        ge=0,
        description="γ in the scalars' equation φ̈ + γφ̇ = force + noise. It is in the theory's own unit if "
        "that has a spacing, and else in lattice units.",
    )
    conductivity: Number = Field(
        2.2,
        gt=0,
        description="The conductivity that damps the gauge field, over its squared coupling in three "
        "dimensions. The default is that of the Standard Model's SU(2).",
    )
    time_step: Number | None = Field(
        None,
        gt=0,
        description="The step of the real-time evolution, in lattice units. The default is 0.1, or a "
        "sixteenth of the conductivity in lattice units if that is less.",
    )
    shots: Integer | None = Field(
        None,
        ge=32,
        description="The number of real-time evolutions at each coupling. The default is 400. With `refine`, "
        "this is the least number, and its default is 64.",
    )
    surface: Number = Field(
        1.0,
        gt=0.5,
        lt=1.5,
        description="Where the shots start, as a share of the way from the metastable well to the top of U. "
        "The rate must not depend on it.",
    )
    centred: bool = Field(
        True,
        description="Under `refine` and a constraint on a real field, hold the square of that field's "
        "distance from the metastable phase. That shows the bubble far better than the field does.",
    )
    g_star: Number = Field(
        106.75, gt=0, description="The number of relativistic degrees of freedom, with a table."
    )
    wall_speed: Number = Field(
        1.0, gt=0, le=1, description="The speed of the bubbles' walls, on which T_p depends."
    )

    @model_validator(mode="before")
    @classmethod
    def _ignore_case(cls, data: Any) -> Any:
        return {} if data is True else lower_keys(data)

    def shots_of(self, run: Run, ends: tuple[float, float]) -> Shots:
        """Return the evolutions from this run's surface to the metastable and the stable of the `ends`."""
        definition, couplings = run.definition, dict(run.couplings)
        assert definition
        damping = self.damping * (definition.spacing_at(run.couplings) if definition.spacing else 1.0)
        conductivity, step = 0.0, LONGEST_TIME_STEP
        if run.theory.has_links:
            conductivity = self.conductivity * BETA_TIMES_G2[definition.gauge] / couplings[GAUGE_COUPLING]
            step = min(step, conductivity / STEPS_IN_A_CONDUCTIVITY)
        return Shots(*ends, *(float(f"{x:.6g}") for x in (damping, conductivity, self.time_step or step)))


class RatePoints(NamedTuple):
    """The points of one `Rate`. The last two lists have at most one each."""

    grid: list[Point]
    checks: list[Point]
    surface: list[Point]  # which makes the shots
    stable: list[Point]  # a free run in the stable phase

    def all(self) -> list[Point]:
        """Return all of them, in this order."""
        return [point for points in self for point in points]


def points_of_rate(
    rate: Rate, keys: Nucleation, along: str, point_at: Callable[[float], Point]
) -> RatePoints:
    """Return the points of a rate. `point_at` gives the scan's own point at some Φ on the same line."""

    def point(phi: float, length: int, mixture: Mixture | None = None, **changes: Any) -> Point:
        if rate.guide and not mixture:
            mixture = rate.guide.mixture(phi, rate.guide.likely_shape(phi, is_long=False))
        own = point_at(phi)
        runs = [_as_held(run.with_coupling(along, rate.coupling), rate.centre) for run in own.runs]
        if mixture:
            changes |= {"mixture": mixture, "start_file": None}
        return Point(own.coords, tuple(replace(run, **changes) for run in runs), Goal(length))

    grid = [point(phi, length) for phi, length in rate.lengths.items()]
    found = RatePoints(grid, [point(each.phi, each.length, each.mixture) for each in rate.checks], [], [])
    if surface := rate.surface:
        shots = keys.shots_of(grid[0].runs[0], surface.ends)
        found.surface.append(point(surface.phi, SHOT_INTERVAL * surface.shots, shots=shots))
    if rate.stable_length and rate.guide:
        phase = _for_a_free_run(grid[0].runs[0], rate.guide.upper if rate.rises else rate.guide.lower)
        stable = point(rate.guide.phi[0], rate.stable_length, Mixture.pure(phase))
        free = tuple(replace(run, constraint=FREE, phi=None, trace=0) for run in stable.runs)
        found.stable.append(replace(stable, runs=free))
    return found


def _for_a_free_run(held: Run, phase: tuple[float, ...]) -> tuple[float, ...]:
    """Return a phase of a constrained run with the root of every square, where it has the mean of a field."""
    assert held.definition
    invariant, amplitudes = held.definition.invariants[held.constraint], list(phase)
    if invariant.power == 1:
        mean = phase[invariant.scalar]
        amplitudes[invariant.scalar] = round(copysign(sqrt(mean**2 + free_square(1, 0.5, 3)), mean), 3)
    return tuple(amplitudes)


def _as_held(run: Run, centre: float | None) -> Run:
    """Return the run that holds the square of its real field's distance from `centre`, if there is one."""
    if centre is None:
        return run
    assert run.definition
    scalar = run.definition.scalars[run.definition.invariants[run.constraint].scalar]
    return replace(run, definition=run.definition.centred(scalar.name, centre), constraint=scalar.square)
