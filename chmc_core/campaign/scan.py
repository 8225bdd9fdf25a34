"""A scan: the axes of its grid, and the run at each point."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from functools import cached_property
from itertools import product, takewhile
from math import nan, prod, sqrt
from typing import Any

from pydantic import PrivateAttr, computed_field

from chmc_core.campaign import scan_theory
from chmc_core.campaign.declarations import Analysis, Quantity
from chmc_core.campaign.document import word
from chmc_core.campaign.grids import POINT, CouplingGrid
from chmc_core.campaign.nucleation import Nucleation, RatePoints, points_of_rate
from chmc_core.campaign.own_theories import SHIPPED, OwnTheory, shipped
from chmc_core.campaign.reduction import Reduction, reduction_of
from chmc_core.campaign.refine import (
    FIRST_LENGTH,
    USUAL_CAP,
    Line,
    Rate,
    Stage,
    first_grid,
    first_grid_for_coexistence,
    first_length,
)
from chmc_core.campaign.registry import ANALYSES
from chmc_core.campaign.run import Goal, Mixture, Point, Run
from chmc_core.campaign.scan_keys import ScanKeys
from chmc_core.campaign.values import extents_of, lattice_label, number
from chmc_core.campaign.waves import components
from chmc_core.theories import THEORIES, Constraint, Theory
from chmc_core.theories.definition import Definition
from chmc_core.theories.own import BETWEEN, theory_of
from chmc_core.theories.scalars import free_square

# The fields of Run that a scan passes on as they are.
_SETTINGS = {field.name for field in fields(Run)} - {
    "lattice",
    "n5",
    "couplings",
    "seed",
    "replica",
    "phi",
    "phi_im",
    "second_phi",
    "wave",
    "background",
    "start",
    "start_file",
    "mixture",
    "shots",
    "step_size",
}


class Scan(ScanKeys):
    """A grid of runs of one model under one constraint."""

    _stages: dict[Line, Stage] = PrivateAttr({})
    _definition: Definition | None = PrivateAttr(None)
    _reduction: Reduction | str | None = PrivateAttr(None)  # or why the table gives none
    _other_steps: dict[int, tuple[float, str]] = PrivateAttr({})

    def among(self, theories: Mapping[str, OwnTheory]) -> "Scan":
        """Return the scan with its `model` looked up in these theories, or else in the shipped ones."""
        if self.model in theories and not theories[self.model].problems():
            definition = theories[self.model].definition(self.model)
        elif self.model in SHIPPED:
            definition = shipped(self.model)
        else:
            return self
        # Invariants may be given in any case and order.
        asked, constraints = sorted(self.constraint.split(BETWEEN)), theory_of(definition).constraints
        names = (spec.name for spec in constraints if sorted(map(word, spec.invariants)) == asked)
        scan = self.model_copy(update={"constraint": next(names, self.constraint)})
        scan._definition = definition = scan_theory.as_simulated(definition, self)
        if self.analysis.temperature is None or not definition.spacing:
            return scan
        try:
            scan._reduction = reduction_of(
                definition, self.analysis.temperature, scan_theory.given_names(self)
            )
        except ValueError as error:
            scan._reduction = str(error)
        if self.follows_table and scan.reduction:
            return scan._following(definition.following(scan.reduction.curves()))
        return scan

    def _following(self, definition: Definition) -> "Scan":
        """Return the scan that searches in the temperature of this theory's table."""
        steps = scan_theory.classical_steps(definition, self)
        own = scan_theory.own_step(definition, self, steps)
        guess = own.temperature if own else scan_theory.middle_of(definition)
        scan = self.model_copy(
            update=scan_theory.searching_temperature(self, None if scan_theory.guess_of(self) else guess)
        )
        scan._definition = definition
        scan._other_steps = {
            number: (step.temperature, scan_theory.constraint_for(step, steps))
            for number, step in enumerate(steps, 1)
            if step != own
        }
        return scan

    @property
    def follows_table(self) -> bool:
        """Whether the scan searches in the temperature."""
        has_table = self.analysis.temperature is not None
        return bool(self.refine and (self.refine.T_c or (self.refine.log_rate and has_table)))

    @property
    def nucleation(self) -> Nucleation | None:
        """The keys of the nucleation rate, if the scan measures that."""
        return self.analysis.nucleation or (Nucleation() if self.refine and self.refine.log_rate else None)

    @property
    def has_rounds(self) -> bool:
        """Whether the scan chooses some of its runs from the results of others."""
        return bool(self.refine or self.nucleation)

    @property
    def other_steps(self) -> dict[int, tuple[float, str]]:
        """The temperature and a constraint for each classical step that this search for T_c is not for."""
        return self._other_steps

    def for_step(self, number: int) -> "Scan":
        """Return the same search for one of the `other_steps`."""
        temperature, constraint = self._other_steps[number]
        keys = scan_theory.searching_temperature(self, temperature)
        keys["analysis"] = keys["analysis"].model_copy(update={"mirror": False})
        keys |= {"constraint": constraint, "given_phi": None, "start": ("ordered",), "start_file": None}
        scan = self.model_copy(update=keys)
        scan._other_steps = {}
        return scan

    def without_other_steps(self) -> "Scan":
        """Return the scan as it is once each of its `other_steps` has a search."""
        scan = self.model_copy()
        scan._other_steps = {}
        return scan

    @property
    def reduction(self) -> Reduction | None:
        """The couplings against the temperature, if the scan has a table that can be used."""
        return self._reduction if isinstance(self._reduction, Reduction) else None

    @property
    def fault_of_table(self) -> str | None:
        """Why the scan's table cannot be used."""
        return self._reduction if isinstance(self._reduction, str) else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def definition(self) -> Definition | None:
        """The definition of the scan's theory, unless that is a built-in model."""
        return self._definition

    @cached_property
    def coupling_grid(self) -> CouplingGrid:
        """The scan's couplings, with the axes that they span."""
        return CouplingGrid(self.given_couplings)

    @property
    def couplings(self) -> dict[str, tuple[float, ...]]:
        """All values of each coupling or shorthand that the scan names."""
        return self.coupling_grid.values

    @property
    def phi_axes(self) -> dict[str, tuple[float, ...]]:
        """The values of each component of Φ that the scan gives, by axis, with the first component last."""
        spec = self.constraint_spec
        if not isinstance(self.given_phi, dict):
            return {
                axis: values for axis, values in (("phi_im", self.phi_im), ("phi", self.given_phi)) if values
            }
        named = zip(spec.axes, map(word, spec.invariants), strict=False) if spec else ()
        return dict(
            reversed([(axis, self.given_phi[name]) for axis, name in named if name in self.given_phi])
        )

    @property
    def phi(self) -> tuple[float, ...] | None:
        """The values of Φ, or of its real part. None if the scan gives none, or holds two invariants."""
        return self.phi_axes.get("phi")

    @property
    def lattice(self) -> tuple[int, ...]:
        """The extents of the scan's smallest lattice, time first."""
        return self.lattices[0]

    @property
    def n5(self) -> int | None:
        """The smallest number of links along the fifth dimension, or None if the scan has none."""
        return min(self.depths, default=None)

    @property
    def extents(self) -> list[tuple[int, ...]]:
        """All lattices that are simulated, in sites. With `fixed_size` they depend on the couplings."""
        if not self.fixed_size:
            return list(self.lattices)
        places = product(self.lattices, self.coupling_grid.combinations())
        return sorted({self.theory.sites_in(size, couplings) for size, couplings in places})

    def volumes(self) -> list["Scan"]:
        """Return one copy of the scan for each combination of its `extents` and its values of `n5`."""
        return [
            self.model_copy(
                update={"lattices": (lattice,), "depths": (n5,) if n5 else (), "fixed_size": False}
            )
            for lattice, n5 in product(self.extents, self.depths or [None])
        ]

    @property
    def cap(self) -> int:
        """The largest number of measured trajectories that one run may have."""
        return USUAL_CAP if self.refine and "trajectories" not in self.model_fields_set else self.trajectories

    @property
    def budget(self) -> int:
        """The most trajectories that a refinement may spend on one line in Φ, over all replicas."""
        return (self.refine and self.refine.budget) or 10 * self.cap * self.replicas

    def first_stage(self) -> Stage:
        """Return the stage that a refinement starts from: its first values of Φ and their lengths."""
        if not self.refine:  # so only the rates have rounds, and each takes the scan's grid
            grid_by_hand = dict.fromkeys(self.phi or (), self.trajectories)
            rates = tuple(Rate(value, grid_by_hand) for value in self.analysis.nucleation.at)
            return Stage({}, has_searched=True, rates=rates)
        assert self.constraint_spec
        grid: Iterable[float] = {*(self.phi or ()), *(self.refine.range or ())}
        if self.refine.is_search and len(self.phi or ()) < 3:
            grid = {*grid, *first_grid_for_coexistence(self.constraint_spec, self._free_square())}
        grid = grid or first_grid(self.constraint_spec)
        return Stage(dict.fromkeys(sorted(grid), min(FIRST_LENGTH, self.cap)))

    def _free_square(self) -> float:
        """Return ⟨φ²⟩ of the constrained scalar if it were free and massless, or NaN without a scalar."""
        spec = self.constraint_spec
        if not (spec and spec.power):
            return nan
        if self.definition:
            scalar = self.definition.scalars[self.definition.invariants[spec.name].scalar]
            return free_square(scalar.components, scalar.weight, len(self.lattice))
        components = {"complex": 2, "adjoint": 3, "doublet": 4}[self.theory.fields[-1].kind]
        return free_square(components, self.couplings["kappa"][0], len(self.lattice))

    @property
    def searched_coupling(self) -> str | None:
        """The coupling that a search for coexistence may move. It is no axis, and its value is a guess."""
        reweight = self.analysis.reweight
        return str(reweight.along) if self.refine and self.refine.is_search and reweight else None

    def stage(self, coords: dict[str, Any]) -> Stage:
        """Return the current stage of the refinement of the line in Φ through these coordinates."""
        if stage := self._stages.get(line_of(coords)):
            return stage
        stage = self.first_stage()
        if not (self.refine and self.searched_coupling):
            return stage
        run, grid = self._as_given(coords | {"phi": min(stage.lengths)}), list(stage.lengths)
        if run.reach and not (self.phi or self.refine.range):
            del grid[0]  # on so large a lattice it lies far up the wall, and settles slowly
        return replace(stage, lengths=dict.fromkeys(grid, first_length(run, self.cap)))

    @property
    def stages(self) -> dict[Line, Stage]:
        """The stage of each line, once a refinement has begun."""
        return self._stages

    def at_stages(self, stages: dict[Line, Stage]) -> "Scan":
        """Return a copy of the scan in which the refinement of each line has reached the given stage."""
        scan = self.model_copy()
        scan._stages = stages
        return scan

    @property
    def refining(self) -> bool:
        """Whether the scan has an unfinished refinement, so that more runs may follow those it now lists."""
        return self.has_rounds and not (self._stages and all(s.finished for s in self._stages.values()))

    @property
    def theory(self) -> Theory:
        """The declaration of the scan's model."""
        return theory_of(self._definition) if self._definition else THEORIES[self.model]

    @property
    def constraint_spec(self) -> Constraint | None:
        """The declaration of the constraint, if there is one."""
        return self.theory.constraint(self.constraint)

    def axes(self) -> dict[str, tuple[Any, ...]]:
        """Return the values along each axis of the grid, by name.

        A shorthand that sets several couplings at once, such as `beta`, is one axis if it has several values.
        """
        given = self.coupling_grid.axes
        tied = {name: key for key, names in self.theory.shorthands.items() if key in given for name in names}
        volumes = {"lattice": tuple(map(lattice_label, self.lattices)), "n5": self.depths}
        axes: dict[str, tuple[Any, ...]] = {
            name: values for name, values in volumes.items() if len(values) > 1
        }
        if self.coupling_grid.leader == POINT:
            axes[POINT] = given[POINT]
        searched = [self.searched_coupling] if self.searched_coupling else []
        followers = self.theory.spelt_out(dict.fromkeys([*self.coupling_grid.followers, *searched]))
        for coupling in (coupling for coupling in self.theory.couplings if coupling.name not in followers):
            key = tied.get(coupling.name, coupling.name)
            axes[key if len(given.get(key, ())) > 1 else coupling.name] = given.get(key, (coupling.default,))
        for name, values in (("start", self.start), ("step_size", self.step_size or ())):
            if len(values) > 1:
                axes[name] = values
        own = {"background": self.wave and (self.background or (0.0,)), "wave": self.wave}
        own |= self.phi_axes
        if self.refine and self.constraint_spec:
            stages = self._stages.values() or [self.first_stage()]
            own["phi"] = tuple(sorted({phi for stage in stages for phi in stage.lengths}))
        return axes | {name: values for name, values in own.items() if values}

    def analyses(self) -> list[Analysis]:
        """Return the analyses that the scan gets, each after those that it reads."""
        return [analysis for analysis in ANALYSES.values() if analysis.applies(self)]

    def quantities(self, before: Analysis | None = None) -> dict[str, Quantity]:
        """Return every number that the scan's dataset will hold, or those of the analyses before one."""
        known: dict[str, Quantity] = {}
        for analysis in takewhile(lambda each: each is not before, self.analyses()):
            known |= analysis.own_quantities(self, known)
        return known

    def default_panels(self) -> list[str]:
        """Return the functions that choose the panels of the default figure, in their order."""
        if (
            self.refine
            and self.refine.log_rate
            and not (self.refine.error_of_coupling or self.refine.tension)
        ):
            return [str(ANALYSES["find_nucleation"].default_panels)]  # since its transition is only rough
        # Any result may be drawn against the volume, whether or not it is extrapolated.
        averages, *others = (
            each for each in ANALYSES.values() if each.applies(self) or "trend" in each.panels
        )
        # A constrained scan is about its potential, so there the averages come last.
        analyses = [*others, averages] if self.constraint_spec else [averages, *others]
        return [each.default_panels for each in analyses if each.default_panels]

    def in_range(self, coords: dict[str, Any]) -> bool:
        """Return whether this point of the grid is simulated.

        It is not if it lies outside the range of a complex Φ, or if only other lines were refined at its Φ.
        """
        if self.refine:
            return coords["phi"] in self.stage(coords).lengths
        spec = self.constraint_spec
        return not (spec and spec.plane) or spec.plane.contains(*(coords[axis] for axis in spec.axes))

    def left_out(self) -> int:
        """Return the number of points of a grid in two components that lie outside the range of Φ."""
        if len(axes := self.phi_axes) < 2:
            return 0
        return sum(not self.in_range(dict(zip(axes, pair, strict=True))) for pair in product(*axes.values()))

    def grid(self) -> list[dict[str, Any]]:
        """Return the coordinates of all grid points. Each axis ascends, and the last varies fastest."""
        axes = self.axes()
        return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]

    @property
    def varying_axes(self) -> list[str]:
        """The names of the axes that have several values, and `phi` even if it has only one."""
        return [name for name, values in self.axes().items() if len(values) > 1 or name == "phi"]

    def count(self) -> int:
        """Return an upper bound on the number of runs, which includes points that are left out."""
        sizes = {name: len(values) for name, values in self.axes().items()}
        return (
            prod((sizes | ({"phi": self.refine.most_runs} if self.refine else {})).values()) * self.replicas
        )

    def goal(self, coords: dict[str, Any]) -> Goal:
        """Return the number of trajectories and the target error for each replica at these coordinates."""
        if self.refine:
            return Goal(self.stage(coords).lengths[coords["phi"]])
        # The mean of n replicas has 1/√n of the error of each.
        error = self.target_error and number(self.target_error * sqrt(self.replicas))
        return Goal(self.trajectories, error)

    def run(self, coords: dict[str, Any], seed: int, replica: int = 0) -> Run:
        """Return the run of one replica at these coordinates. `seed` is the campaign's seed."""
        run, searched = self._as_given(coords, seed, replica), self.searched_coupling
        return _in_stage(run, self.stage(coords), searched) if searched else run

    def _as_given(self, coords: dict[str, Any], seed: int = 0, replica: int = 0) -> Run:
        """Return the run before any search has changed it."""
        couplings = {name: value for name, value in coords.items() if name != POINT}
        couplings |= self.coupling_grid.following(coords)
        if searched := self.searched_coupling:
            couplings.setdefault(searched, self.couplings[searched][0])
        phi_axes = self.constraint_spec.axes if self.constraint_spec else ()
        phi = [couplings.pop(axis, None) for axis in phi_axes]
        place: dict[str, Any] = {
            "lattice": extents_of(couplings.pop("lattice")) if "lattice" in couplings else self.lattice,
            "n5": couplings.pop("n5", self.n5),
            "wave": self.wave and components(couplings.pop("wave"), 4 - self.theory.thermal),
            "background": couplings.pop("background", 0.0),
            "start": couplings.pop("start", self.start[0]),
            "start_file": self.start_file and self.start_file.digest,
            "step_size": couplings.pop("step_size", self.step_size and self.step_size[0]),
        }
        place |= zip(("phi", "second_phi" if self.definition else "phi_im"), phi, strict=False)
        couplings = self.theory.spelt_out(couplings)
        if self.fixed_size:
            place["lattice"] = self.theory.sites_in(place["lattice"], couplings)
        settings = {name: getattr(self, name) for name in _SETTINGS}
        return Run(
            couplings=tuple(sorted(couplings.items())), seed=seed, replica=replica, **place, **settings
        )

    def first_run(self) -> Run:
        """Return the run at the first point of the grid, with seed 0, to look up what all runs share."""
        return self.run({name: values[0] for name, values in self.axes().items()}, seed=0)

    def points(self, seed: int) -> list[Point]:
        """Return the points that are simulated, in the order of the grid. `seed` is the campaign's seed."""
        return [self.point(coords, seed, self.goal(coords)) for coords in filter(self.in_range, self.grid())]

    def point(self, coords: dict[str, Any], seed: int, goal: Goal) -> Point:
        """Return the point at these coordinates, with one run for each replica."""
        return Point(coords, tuple(self.run(coords, seed, replica) for replica in range(self.replicas)), goal)

    def checks(self, line: dict[str, Any], seed: int) -> list[Point]:
        """Return a point for each of the `checks` of the search on the line with these coordinates."""
        points = []
        for check in self.stage(line).checks if self.searched_coupling else ():
            point = self.point(line | {"phi": check.phi}, seed, Goal(check.length))
            runs = (_started_from(run, check.mixture) for run in point.runs)
            points.append(
                replace(point, runs=tuple(replace(r, lattice=check.lattice or r.lattice) for r in runs))
            )
        return points

    def on_narrow_lattice(self, line: dict[str, Any]) -> "Scan | None":
        """Return the scan in which this line is at the stage of its search for the tension, if it has one."""
        narrow = self.stage(line).narrow if self.searched_coupling else None
        return self.at_stages({line_of(line): narrow}) if narrow else None

    def line_points(self, line: dict[str, Any], seed: int) -> list[Point]:
        """Return the points on the grid of the refinement of the line with these coordinates."""
        lengths = self.stage(line).lengths.items()
        return [self.point(line | {"phi": phi}, seed, Goal(length)) for phi, length in lengths]

    def lines(self) -> list[dict[str, Any]]:
        """Return the coordinates of each line in Φ."""
        axes = {axis: values for axis, values in self.axes().items() if axis != "phi"}
        return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]

    def rate_points(self, line: dict[str, Any], rate: Rate, seed: int) -> RatePoints:
        """Return the points of one of the nucleation rates on the line with these coordinates."""
        assert self.nucleation
        along = self.analysis.reweight.along
        return points_of_rate(
            rate, self.nucleation, along, lambda phi: self.point(line | {"phi": phi}, seed, Goal(0))
        )

    def further_points(self, seed: int) -> list[Point]:
        """Return the points beside the grid: a search's checks and narrow lattices, and those of rates."""
        points = []
        for line in self.lines() if self.searched_coupling or self.nucleation else ():
            points += self.checks(line, seed)
            if narrow := self.on_narrow_lattice(line):
                points += [*narrow.line_points(line, seed), *narrow.checks(line, seed)]
            for rate in self.stage(line).rates:
                points += self.rate_points(line, rate, seed).all()
        return points


def line_of(coords: dict[str, Any]) -> Line:
    """Return the values that tell the line in Φ through these coordinates from the others of its scan."""
    return tuple(value for axis, value in coords.items() if axis != "phi")


def _in_stage(run: Run, stage: Stage, searched: str) -> Run:
    """Return the run with the coupling, the lattice and the start that its search has come to."""
    if stage.coupling is not None:
        run = run.with_coupling(searched, stage.coupling)
    if stage.lattice:
        run = replace(run, lattice=stage.lattice)
    if stage.guide and run.phi is not None:
        run = _started_from(run, stage.guide.mixture(run.phi, stage.guide.likely_shape(run.phi, run.is_long)))
    return run


def _started_from(run: Run, mixture: Mixture) -> Run:
    return replace(run, mixture=mixture, start_file=None)
