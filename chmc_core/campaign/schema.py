"""The keys of a campaign file, and the runs that they ask for."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from functools import cached_property
from itertools import product
from math import nan, prod, sqrt
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationInfo,
    WithJsonSchema,
    computed_field,
    field_validator,
    model_validator,
)

from chmc_core.campaign import registry
from chmc_core.campaign.attachments import Attachment, File
from chmc_core.campaign.declarations import Quantity
from chmc_core.campaign.document import word
from chmc_core.campaign.grids import POINT, CouplingGrid, GivenCouplings, GivenPhi
from chmc_core.campaign.outputs import Comparison, Figure, Table
from chmc_core.campaign.own_theories import SHIPPED, OwnTheory, shipped
from chmc_core.campaign.plugins import code_digest
from chmc_core.campaign.refine import (
    FIRST_LENGTH,
    USUAL_CAP,
    Line,
    Refine,
    Stage,
    first_grid,
    first_grid_for_coexistence,
)
from chmc_core.campaign.registry import Options
from chmc_core.campaign.run import CONFIGURATIONS, Goal, Point, Probe, Run
from chmc_core.campaign.values import (
    NAME,
    Axis,
    Depths,
    Integer,
    Lattices,
    Levels,
    Listed,
    Names,
    Number,
    Starts,
    Word,
    extents_of,
    lattice_label,
    lower_keys,
    number,
)
from chmc_core.campaign.waves import Waves, components
from chmc_core.theories import CONSTRAINT_NAMES, FREE, THEORIES, Constraint, Theory
from chmc_core.theories.definition import Definition
from chmc_core.theories.own import BETWEEN, theory_of

MASSLESS_PROPAGATOR = {3: 0.252731, 4: 0.154933}  # at the origin of an infinite lattice, by dimension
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
    "step_size",
}


def _for_each_model(words: Callable[[Theory], Iterable[str]]) -> str:
    return "; ".join(f"`{name}`: {', '.join(words(theory))}" for name, theory in THEORIES.items()) + "."


def _constraint_name(value: Any) -> str:
    """Read the name of a constraint. Two invariants, in a list or joined by a comma, make one name."""
    parts = value.split(BETWEEN) if isinstance(value, str) else value
    if not (isinstance(parts, list | tuple) and parts and all(isinstance(part, str) for part in parts)):
        raise ValueError(f"give the name of a constraint, two invariants as in [h2, s], or {FREE}")
    return BETWEEN.join(map(word, parts))


def _suggesting(choices: Iterable[str], *others: dict[str, Any]) -> WithJsonSchema:
    """Return the schema of a key for which an editor should offer these choices, and yet accept any name."""
    return WithJsonSchema({"anyOf": [{"enum": list(choices)}, {"type": "string"}, *others]})


Theories = Annotated[dict[str, OwnTheory], BeforeValidator(lambda value: lower_keys(value or {}))]
_PAIR = {"type": "array", "items": {"type": "string"}, "minItems": 1, "maxItems": 2}


class _Section(BaseModel):
    """A section of a campaign file. Keys may be in any case, and unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _ignore_case(cls, data: Any) -> Any:
        return lower_keys(data)


class Scan(_Section):
    """A grid of runs of one model under one constraint."""

    model: Annotated[str, Word, _suggesting([*THEORIES, *SHIPPED])] = Field(
        description="The theory to simulate: a built-in model, a theory that comes with chmc, or one under "
        "`theories`."
    )
    constraint: Annotated[
        str, BeforeValidator(_constraint_name), _suggesting([*CONSTRAINT_NAMES, FREE], _PAIR)
    ] = Field(
        description="The field whose average is held fixed, or `none`. An own theory has one invariant or a "
        "list of two. The built-in models have these: "
        + _for_each_model(lambda theory: (constraint.name for constraint in theory.constraints))
    )
    lattices: Lattices = Field(
        alias="lattice",
        description="The extents of the lattice, with time first and each at least 2. A model with a scalar "
        "takes three or four extents, and the others four. A list of lattices runs each of "
        "them.",
    )
    fixed_size: bool = Field(
        False,
        description="Read `lattice` as lengths in the theory's own unit, so that finer lattices get more "
        "sites. The theory needs a `spacing`.",
    )
    depths: Depths = Field(
        (),
        alias="n5",
        description="The number of links along the fifth dimension: at least 2 on the torus and 1 on the "
        "orbifold. A list runs each value.",
    )
    given_couplings: GivenCouplings = Field(
        alias="couplings",
        description="The values of each coupling, of which every combination is run. A list of points, each "
        "with all couplings, runs only those. The built-in models have these: "
        + _for_each_model(lambda theory: (coupling.name for coupling in theory.couplings)),
    )
    given_phi: GivenPhi = Field(
        None,
        alias="phi",
        description="The values of Φ at which the constraint holds the field. With two invariants, give "
        "each one's values under its name. With `refine`, this is only the first grid.",
    )
    phi_im: Axis | None = Field(
        None, description="The values of the imaginary part of Φ, under `polyakov_complex`."
    )
    wave: Waves | None = Field(
        None,
        description="Under `lines`, the number of periods of the wave along each direction, as in `[0, 0, "
        "1]`. A list of waves runs each of them.",
    )
    background: Axis | None = Field(
        None, description="Under `lines`, the constant that the wave is added to. It is 0 unless you give it."
    )

    trajectories: Integer = Field(
        2000,
        ge=10,
        le=10**9,
        description="The number of measured updates of each run. With `target_error` or `refine` it is the "
        "largest number allowed, and with `refine` its default is 100,000.",
    )
    target_error: Number | None = Field(
        None,
        gt=0,
        description="Stop each point once its main quantity has this error. Under a constraint that "
        "quantity is U′.",
    )
    refine: Refine | None = Field(
        None,
        description="Let chmc choose the values of Φ and the lengths of the runs, until a result has the "
        "error that you name.",
    )
    replicas: Integer = Field(
        1,
        ge=1,
        le=1000,
        description="The number of independent runs at each point. They are averaged, and checked against "
        "each other.",
    )
    threads: Integer = Field(
        1,
        ge=1,
        le=1024,
        description="The number of threads of each run. Results do not depend on it. It helps when there "
        "are fewer large runs than cores.",
    )
    checkpoint_seconds: Number = Field(
        300,
        gt=0,
        description="The time between two checkpoints, which is the most work that a crash can lose.",
    )

    observables: Names = Field(
        (), description="The names of your own observables to measure, from the campaign's `plugins`."
    )
    measure_every: Integer = Field(
        1, ge=1, description="The number of updates between two measurements of your own observables."
    )
    save_every: Integer | None = Field(
        None,
        ge=1,
        description="The number of updates between two saved configurations. Without it none is saved.",
    )

    start: Starts = Field(
        ("ordered",),
        description="The first configuration: `ordered`, `disordered`, or under a constraint on a scalar's "
        "square a `slab` or a `bubble` of the other phase. A list runs each, and compares them.",
    )
    start_file: File | None = Field(
        None, description="A file with the first configuration, in place of `start`."
    )
    thermalisation: Integer | None = Field(
        None,
        ge=0,
        le=10**9,
        description="The number of updates before the first measurement. By default chmc waits until "
        "nothing drifts. The step size is tuned meanwhile, so with very few give `step_size` "
        "too.",
    )
    algorithm: Annotated[Literal["auto", "hmc"], Word] = Field(
        "auto",
        description="`auto` uses heatbath and overrelaxation wherever it can. `hmc` moves every field by "
        "molecular dynamics, as the paper does.",
    )
    integrator: Annotated[Literal["leapfrog", "omelyan", "omf4"], Word] | None = Field(
        None,
        description="The integrator of the molecular dynamics. The default is `omelyan`, or the paper's "
        "`leapfrog` with `unitary_gauge`. `omf4` is of fourth order.",
    )
    step_size: Axis | None = Field(
        None,
        description="The step size of the molecular dynamics. It is tuned unless you give it. A list runs "
        "each value, and extrapolates to zero.",
    )
    steps: Integer | None = Field(
        None,
        ge=1,
        le=10**6,
        description="The number of steps in a trajectory. Give at most two of `step_size`, `steps` and "
        "`trajectory_length`.",
    )
    trajectory_length: Number | None = Field(
        None,
        gt=0,
        le=10**4,
        description="The length of a trajectory in molecular-dynamics time. It is tuned unless you give it, "
        "and varies at random unless `steps` or `step_size` is given.",
    )
    target_acceptance: Number | None = Field(
        None,
        gt=0,
        lt=1,
        description="The acceptance rate that the tuning of the step size aims for. The default depends on "
        "the integrator.",
    )
    overrelaxation: Integer | None = Field(
        None,
        ge=0,
        le=1000,
        description="The number of overrelaxation sweeps after each heatbath sweep. It is tuned unless you "
        "give it.",
    )
    link_mass: Number | None = Field(
        None,
        gt=0,
        description="The mass of the momenta of the links, where trajectories move them. The paper's is 1, "
        "and the default depends on β.",
    )
    unitary_gauge: bool = Field(
        False,
        description="With `abelian` and `rho`, use the paper's dynamics of the modulus ρ itself. It stalls "
        "on large lattices.",
    )
    reverse_check: bool = Field(
        False,
        description="Retrace each trajectory, and reject it if it does not return. This doubles the cost, "
        "and matters only on very small lattices.",
    )
    smearing: Levels = Field(
        (),
        description="Without a constraint, also measure the operators for masses after these numbers of "
        "smearing steps, as in `[2, 6]`.",
    )
    trace: Integer = Field(
        0,
        ge=0,
        le=10**4,
        description="Record every step of this many trajectories, for the panels `lines` and `multiplier`.",
    )

    analysis: Options = Field(
        default_factory=Options,
        description="What to derive from the runs. A change here never repeats a simulation.",
    )

    _stages: dict[Line, Stage] = PrivateAttr({})
    _definition: Definition | None = PrivateAttr(None)

    def among(self, theories: Mapping[str, OwnTheory]) -> "Scan":
        """Return the scan with its `model` looked up in these theories, or else in the shipped ones."""
        scan = self.model_copy()
        if self.model in theories and not theories[self.model].problems():
            scan._definition = theories[self.model].definition(self.model)
        elif self.model in SHIPPED:
            scan._definition = shipped(self.model)
        else:
            return self
        # Invariants may be given in any case and order.
        asked = sorted(self.constraint.split(BETWEEN))
        names = (spec.name for spec in scan.theory.constraints if sorted(map(word, spec.invariants)) == asked)
        return scan.model_copy(update={"constraint": next(names, self.constraint)})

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
        assert self.refine and self.constraint_spec
        grid: Iterable[float] = {*(self.phi or ()), *(self.refine.range or ())}
        if self.refine.coexistence and len(self.phi or ()) < 3:
            grid = {*grid, *first_grid_for_coexistence(self.constraint_spec, self._free_square())}
        grid = grid or first_grid(self.constraint_spec)
        return Stage(dict.fromkeys(sorted(grid), min(FIRST_LENGTH, self.cap)))

    def _free_square(self) -> float:
        """Return ⟨φ²⟩ of the constrained scalar if it were free and massless, or NaN without a scalar."""
        spec, propagator = self.constraint_spec, MASSLESS_PROPAGATOR[len(self.lattice)]
        if not (spec and spec.power):
            return nan
        if self.definition:
            scalar = self.definition.scalars[self.definition.invariants[spec.name].scalar]
            return scalar.components * propagator / (2 * scalar.weight)
        components = {"complex": 2, "adjoint": 3, "doublet": 4}[self.theory.fields[-1].kind]
        return components * propagator / (2 * max(self.couplings["kappa"][0], 0.05))

    @property
    def searched_coupling(self) -> str | None:
        """The coupling that a search for coexistence may move. It is no axis, and its value is a guess."""
        reweight = self.analysis.reweight
        return str(reweight.along) if self.refine and self.refine.coexistence and reweight else None

    def stage(self, coords: dict[str, Any]) -> Stage:
        """Return the current stage of the refinement of the line in Φ through these coordinates."""
        return self._stages.get(tuple(v for axis, v in coords.items() if axis != "phi")) or self.first_stage()

    def at_stages(self, stages: dict[Line, Stage]) -> "Scan":
        """Return a copy of the scan in which the refinement of each line has reached the given stage."""
        scan = self.model_copy()
        scan._stages = stages
        return scan

    @property
    def refining(self) -> bool:
        """Whether the scan has an unfinished refinement, so that more runs may follow those it now lists."""
        return bool(self.refine) and not (self._stages and all(s.finished for s in self._stages.values()))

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

    def quantities(self) -> dict[str, Quantity]:
        """Return the numbers that the scan's dataset will hold, which tables and comparisons can name."""
        return registry.quantities(self)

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
        couplings = {name: value for name, value in coords.items() if name != POINT}
        couplings |= self.coupling_grid.following(coords)
        if searched := self.searched_coupling:
            guess = couplings[searched] if searched in couplings else self.couplings[searched][0]
            moved = self.stage(coords).coupling
            couplings[searched] = guess if moved is None else moved
        first, second, *_ = *(self.constraint_spec.axes if self.constraint_spec else ()), "", ""
        place: dict[str, Any] = {
            "lattice": extents_of(couplings.pop("lattice")) if "lattice" in couplings else self.lattice,
            "n5": couplings.pop("n5", self.n5),
            "phi": couplings.pop(first, None),
            "second_phi" if self.definition else "phi_im": couplings.pop(second, None),
            "wave": self.wave and components(couplings.pop("wave"), 4 - self.theory.thermal),
            "background": couplings.pop("background", 0.0),
            "start": couplings.pop("start", self.start[0]),
            "start_file": self.start_file and self.start_file.digest,
            "step_size": couplings.pop("step_size", self.step_size and self.step_size[0]),
        }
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


class Campaign(_Section):
    """A chmc campaign: scans to simulate, and what to make of them."""

    name: str = Field(
        "campaign",
        min_length=1,
        description="The name of the output folder under `results/`. It is the campaign file's name unless "
        "you give one.",
    )
    title: str = Field(
        "",
        description="The title of the report. It is made from the names of the models unless you give one.",
    )
    summary: str = Field(
        "",
        description="A paragraph that opens the report. Text between two dollar signs is set as mathematics.",
    )
    publish_in: str = Field(
        "",
        pattern=f"^({NAME})?$",
        description="A subfolder of `published` to publish in, so that several campaigns can share that "
        "folder.",
    )
    publish_compressed: bool = Field(
        False,
        description="Publish the datasets as `.nc.gz`, which both `chmc_core.load` and xarray can read.",
    )
    related: dict[str, Annotated[str, Field(pattern=r"^(https://|[\w./-]+$)")]] = Field(
        default_factory=dict,
        description="Links for the published report, each as `text: address`. An address is a relative path "
        "or begins with https.",
    )
    seed: Integer = Field(
        1,
        ge=0,
        lt=2**63,
        description="The seed of the random numbers. It is mixed with each run's parameters, so every run "
        "gets its own stream.",
    )
    plugins: Listed[tuple[File, ...]] = Field(
        (),
        description="Python files that define your own observables, relative to the campaign file. chmc "
        "runs their code.",
    )
    theories: Theories = Field(
        default_factory=dict,
        description="Your own theories, by name. Each is a set of keys, or the name of a file that holds "
        "them.",
    )
    scans: dict[str, Scan] = Field(
        min_length=1,
        json_schema_extra={"propertyNames": {"pattern": f"^{NAME}$"}},
        description="The scans, by name. A name has up to 80 letters, digits and `_ . + -`, and starts with "
        "a letter or digit.",
    )
    figures: dict[str, Figure] = Field(
        default_factory=dict,
        description="The figures to draw, by name. Each scan also gets a default figure.",
    )
    tables: dict[str, Table] = Field(default_factory=dict, description="The tables to write, by name.")
    comparison: list[Comparison] = Field(
        default_factory=list,
        description="A list of published numbers to show beside the results. They enter no analysis.",
    )

    @field_validator("name", mode="before")
    @classmethod
    def _folder_name(cls, name: Any) -> Any:
        if isinstance(name, str) and (name in (".", "..") or "/" in name or not name.isprintable()):
            raise ValueError("must be usable as a folder name; leave out slashes")
        return str(name) if isinstance(name, int) else name

    @field_validator("scans")
    @classmethod
    def _look_up_theories(cls, scans: dict[str, Scan], info: ValidationInfo) -> dict[str, Scan]:
        return {name: scan.among(info.data.get("theories", {})) for name, scan in scans.items()}

    @cached_property
    def _points(self) -> dict[str, list[Point]]:
        return {}

    def points(self, scan_name: str) -> list[Point]:
        """Return the simulated points of a scan, in the order of its grid."""
        if scan_name not in self._points:
            self._points[scan_name] = self.scans[scan_name].points(self.seed)
        return self._points[scan_name]

    def with_scans(self, scans: dict[str, Scan]) -> "Campaign":
        """Return a copy of the campaign in which these scans are added, or replace those of the same name."""
        campaign = self.model_copy(update={"scans": self.scans | scans})
        for cached in ("_points", "_varying_axes"):
            campaign.__dict__.pop(cached, None)
        return campaign

    def attachments(self) -> list[Attachment]:
        """Return the files that the campaign names: its plugins and its start configurations."""
        return [*self.plugins, *(scan.start_file for scan in self.scans.values() if scan.start_file)]

    def probes(self, scan_name: str) -> dict[str, Probe]:
        """Return a scan's probes by name: one for each user-defined observable, and one for `save_every`."""
        scan, paths = self.scans[scan_name], [plugin.path for plugin in self.plugins]
        own = {
            name: Probe(code_digest(paths, name), scan.measure_every, scan.cap) for name in scan.observables
        }
        return own | ({CONFIGURATIONS: Probe("", scan.save_every, scan.cap)} if scan.save_every else {})

    def title_of(self, scan_name: str, point: Point) -> str:
        """Return a label for a point: the scan's name, followed by `axis=value` for each varying axis."""
        return " ".join(
            [scan_name, *(f"{axis}={point.coords[axis]}" for axis in self._varying_axes[scan_name])]
        )

    @cached_property
    def _varying_axes(self) -> dict[str, list[str]]:
        return {name: scan.varying_axes for name, scan in self.scans.items()}
