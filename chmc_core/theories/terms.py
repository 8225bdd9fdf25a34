"""The terms in which a theory and its constraints are declared."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, Literal, NamedTuple

FREE = "none"  # the value of `constraint` for a run without one
LOOPS = "polyakov_each"  # the Polyakov loop of each direction, which the models with a scalar record
Couplings = Mapping[str, float]


class Label(NamedTuple):
    text: str
    tex: str  # mathematics that matplotlib can set too


@dataclass(frozen=True)
class Coupling:
    name: str
    label: Label
    default: float | None = None  # left out of labels and run names
    range: tuple[float, float] = (0.0, inf)  # both ends included
    whole: bool = False
    # ∂S/∂g per site of the whole lattice is a constant plus this observable times this factor.
    term: tuple[str, float] | None = None
    stabilising: bool = False  # if the action has no lower bound where it is negative


@dataclass(frozen=True)
class Observable:
    """A number that every update records. One with `dims` has components, and stands for their mean."""

    name: str
    label: Label
    dims: tuple[str, ...] = ()
    settles: bool = False  # automatic thermalisation waits until it is stationary
    monitored: bool = True  # by the flags and by `target_error`
    modulus_of: tuple[str, ...] = ()  # not recorded: the length of the vector of these observables
    # A slow quantity can dwell near one level for a whole chain, and look quick there. It counts as
    # resolved only after many passages from below the first of these values to above the second, or back.
    levels: tuple[float, float] | None = None


@dataclass(frozen=True)
class Operator:
    """`O_<channel>` on each time slice of an unconstrained run, for the mass `m_<channel>R`."""

    channel: str
    dims: tuple[str, ...] = ()  # before time; correlators are averaged over them
    components: int = 1
    connected: bool = True  # False if a symmetry makes its mean vanish
    own: bool = False  # a user's observable, which keeps its name, for the mass `m_<channel>`
    # Of the operators that its basis has at each level of smearing, whether they change sign with `polyakov`.
    odd: tuple[bool, ...] = ()

    @property
    def name(self) -> str:
        return self.channel if self.own else f"O_{self.channel}"

    @property
    def basis(self) -> str:
        """Several operators of this channel, for the eigenvalue problem."""
        return f"basis_{self.channel}"

    @property
    def mass(self) -> str:
        return f"m_{self.channel}" if self.own else f"m_{self.channel}R"


@dataclass(frozen=True)
class Variable:
    """A field of a configuration, as users see it."""

    name: str
    kind: Literal["U(1)", "SU(2)", "SU(3)", "complex", "doublet", "adjoint"]
    dims: tuple[str, ...] = ()  # after t, x, y, z and before the matrix: of mu, slice and step
    abelian_ends: bool = False  # diagonal on the first and the last slice


@dataclass(frozen=True)
class SiteMeasure:
    """One decoupled site: a variable x in `range`, with the density weight(x) exp(−action(x)), and f(x).

    The functions take numpy arrays. Where the range is unbounded, f(x) ≥ x² − 1 or f(x) ≥ x must hold.
    """

    range: tuple[float, float]
    weight: Callable[[Any], Any]
    field: Callable[[Any], Any]
    action: Callable[[Any, Couplings], Any] = lambda x, couplings: 0.0


@dataclass(frozen=True)
class ClassMeasure:
    """One decoupled line of SU(3): the weight and the complex f, from two of its eigenvalues."""

    weight: Callable[[Any, Any], Any]
    field: Callable[[Any, Any], Any]


@dataclass(frozen=True)
class LineMeasure:
    """For a constraint on every line: the open range of real ℓ, and d ln h/dℓ of its Haar density h."""

    range: tuple[float, float]
    log_slope: Callable[[Any], Any]


@dataclass(frozen=True)
class Plane:
    """The range of a complex Φ. U is the same under so many rotations, and under conjugation."""

    contains: Callable[[float, float], bool]
    description: str
    rotations: int


@dataclass(frozen=True)
class HiggsField:
    """A second name for the constrained field: H = offset + scale · Φ."""

    offset: float
    scale: float
    definition: str  # of H on a site, in TeX


@dataclass(frozen=True)
class Vectors:
    """The massive gauge bosons of the one-loop potential, each with m = charge · √(2κ⟨ρ²⟩/β)."""

    count: int
    charge: Callable[[Couplings], float]


@dataclass(frozen=True)
class Constraint:
    """G = Σₓ f(x) = ΩΦ. If the theory has an observable of the same name, that is the mean of f."""

    name: str
    field: str  # f, in TeX
    range: tuple[float, float]  # of Φ, without the ends; the measure gives U′ a simple pole at each
    measure: SiteMeasure | ClassMeasure | LineMeasure
    kernels: str  # "module:class"
    even: bool = False  # U(−Φ) = U(Φ)
    trajectory_length: float = 1.0
    sweep_interval: int = 1  # updates from one round of local sweeps to the next
    overrelaxation: int = 1  # sweeps in such a round, after the heatbath
    variates: int = 0  # control variates that its runs record
    higgs: HiggsField | None = None
    one_loop: Vectors | None = None  # if the paper's one-loop potential describes this field
    line_loop: bool = False  # if the lattice's one-loop potential of an SU(2) line does
    unitary_gauge: tuple[str, str] | None = None  # the kernels of model and constraint in that gauge
    plane: Plane | None = None  # if Im f is held too, at `phi_im`
    doubt: Callable[[float, float], str | None] = lambda phi, phi_im: None  # a flag for runs at that point

    @property
    def each_line(self) -> bool:
        """Whether it holds f(x) = background + Φ cos k·x on every site, and not just the mean."""
        return isinstance(self.measure, LineMeasure)

    @property
    def is_one_mean(self) -> bool:
        """Whether it holds the mean of one real field, so that U is a curve in Φ."""
        return len(self.axes) == 1 and not self.each_line

    @property
    def axes(self) -> tuple[str, ...]:
        """The name of each component of Φ, as an axis of a scan."""
        return ("phi", "phi_im") if self.plane else ("phi",)

    @property
    def estimators(self) -> tuple[str, ...]:
        """The name of the derivative of U by each component of Φ."""
        return ("dU", "dU_im") if self.plane else ("dU",)


@dataclass(frozen=True)
class Compact:
    """The direction of the Polyakov lines: a fifth one with `n5` links, or else time."""

    fewest_links: int
    extra_slices: int = 0  # four-dimensional slices beyond one for each link
    is_time: bool = False
    loop_weight: float = 1.0  # c in the one-loop potential of the line
    windings: int = 1  # how often the line runs along the links


@dataclass(frozen=True)
class Cost:
    link_seconds: float  # of a usual update, on as many lanes as there can be
    compile_seconds: float
    link_bytes: float  # in a checkpoint, with the link's share of the matter field


Objection = tuple[str, str]  # a coupling, and what is wrong with it


@dataclass(frozen=True)
class Theory:
    name: str
    title: str
    kernels: str  # "module:class"
    couplings: tuple[Coupling, ...]
    # The sectors `links` and `higgs` of its kernels. If time is compact, they are one variable.
    fields: tuple[Variable, ...]
    observables: tuple[Observable, ...]
    leading: str  # the observable that stands for an unconstrained run
    order_parameters: tuple[str, str]  # drawn along an unconstrained line of couplings
    constraints: tuple[Constraint, ...]
    cost: Cost
    compact: Compact | None = None
    shorthands: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # one key for several couplings
    operators: tuple[Operator, ...] = ()
    moments_of: str | None = None  # the order parameter of `susceptibility` and `binder`
    # Why some combination of these values has no unconstrained ensemble.
    unbounded: Callable[[Mapping[str, Sequence[float]]], Iterator[Objection]] = lambda couplings: iter(())
    # Whether the scalar makes the Polyakov loops positive. Then a negative one is a metastable centre sector.
    breaks_centre: Callable[[Couplings], bool] = lambda couplings: False

    def constraint(self, name: str) -> Constraint | None:
        return next((constraint for constraint in self.constraints if constraint.name == name), None)

    def observable(self, name: str) -> Observable | None:
        return next((observable for observable in self.observables if observable.name == name), None)

    @property
    def thermal(self) -> bool:
        return bool(self.compact and self.compact.is_time)

    @property
    def histogrammed(self) -> list[Constraint]:
        """The constraints whose field an unconstrained run records."""
        return [constraint for constraint in self.constraints if self.observable(constraint.name)]

    def spelt_out(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """With each shorthand replaced by its couplings."""
        return {name: value for key, value in values.items() for name in self.shorthands.get(key, (key,))}

    def terms(self, key: str) -> list[tuple[str, float]]:
        """Those of the action that a coupling or a shorthand multiplies."""
        return [c.term for c in self.couplings if c.term and c.name in self.shorthands.get(key, [key])]

    def is_default(self, coupling: str, value: Any) -> bool:
        return any((known.name, known.default) == (coupling, value) for known in self.couplings)
