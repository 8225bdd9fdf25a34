"""The keys of a scan in a campaign file, with the descriptions that editors and the manual show."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
    model_validator,
)

from chmc_core.campaign.attachments import File
from chmc_core.campaign.document import word
from chmc_core.campaign.grids import GivenCouplings, GivenPhi
from chmc_core.campaign.own_theories import SHIPPED
from chmc_core.campaign.refine import (
    Refine,
)
from chmc_core.campaign.registry import Options
from chmc_core.campaign.values import (
    Axis,
    Depths,
    Integer,
    Lattices,
    Levels,
    Names,
    Number,
    Starts,
    Word,
    lower_keys,
)
from chmc_core.campaign.waves import Waves
from chmc_core.theories import CONSTRAINT_NAMES, FREE, THEORIES, Theory
from chmc_core.theories.own import BETWEEN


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


_PAIR = {"type": "array", "items": {"type": "string"}, "minItems": 1, "maxItems": 2}


class Section(BaseModel):
    """A section of a campaign file. Keys may be in any case, and unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _ignore_case(cls, data: Any) -> Any:
        return lower_keys(data)


class ScanKeys(Section):
    """What a user may write under the name of a scan. `Scan` adds what follows from it."""

    model: Annotated[str, Word, _suggesting([*THEORIES, *SHIPPED])] = Field(
        description="The theory to simulate: a built-in model, a theory that comes with chmc, or one under "
        "`theories`."
    )
    constraint: Annotated[
        str, BeforeValidator(_constraint_name), _suggesting([*CONSTRAINT_NAMES, FREE], _PAIR)
    ] = Field(
        description="The field whose average is held fixed, or `none`. In an own theory, name one invariant, "
        "such as `h2`, or a list of two. The built-in models have these: "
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
        "sites. The theory needs a `spacing`, or `continuum: true`. With a gauge field the unit is 1/g3sq.",
    )
    improved: bool | None = Field(
        None,
        description="In a `continuum` theory, remove the errors of order a. By default that is done if the "
        "scan takes a continuum limit, and else as the theory's key of this name says.",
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
        description="What to derive from the runs. A change here repeats no simulation, unless it gives a "
        "search another coupling or table to follow, or brings `improved` into force.",
    )
