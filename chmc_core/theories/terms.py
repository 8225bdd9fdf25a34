"""The terms in which a theory and its constraints are declared."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, Literal, NamedTuple

FREE = "none"  # the value of `constraint` for a run without one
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


@dataclass(frozen=True)
class Observable:
    """A number that every update records. One with `dims` has components, and stands for their mean."""

    name: str
    label: Label
    dims: tuple[str, ...] = ()
    settles: bool = False  # automatic thermalisation waits until it is stationary
    watched: bool = True  # by the flags and by `target_error`
    modulus_of: str | None = None  # not recorded: the absolute value of that observable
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

    @property
    def name(self) -> str:
        return self.channel if self.own else f"O_{self.channel}"

    @property
    def mass(self) -> str:
        return f"m_{self.channel}" if self.own else f"m_{self.channel}R"


@dataclass(frozen=True)
class Variable:
    """One of the two fields of a configuration, as users see it."""

    name: str
    kind: Literal["phase", "complex", "su2", "doublet", "adjoint"]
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
    """G = Σₓ f(x) = ΩΦ. The theory has an observable of the same name, the mean of f."""

    name: str
    field: str  # f, in TeX
    range: tuple[float, float]  # of Φ, without the ends; the measure gives U′ a simple pole at each
    measure: SiteMeasure
    kernels: str  # "module:class"
    even: bool = False  # U(−Φ) = U(Φ)
    trajectory_length: float = 1.0
    sweep_interval: int = 1  # updates from one round of local sweeps to the next
    higgs: HiggsField | None = None
    one_loop: Vectors | None = None  # if the paper's one-loop potential describes this field
    unitary_gauge: tuple[str, str] | None = None  # the kernels of model and constraint in that gauge


@dataclass(frozen=True)
class Compact:
    """A compact direction beside the four of `lattice`, with `n5` links along it."""

    fewest_links: int
    extra_slices: int = 0  # four-dimensional slices beyond one for each link


@dataclass(frozen=True)
class Cost:
    link_seconds: float  # of a usual update, on eight lanes
    compile_seconds: float
    link_bytes: float  # in a checkpoint, with the link's share of the matter field


Objection = tuple[str, str]  # a coupling, and what is wrong with it


@dataclass(frozen=True)
class Theory:
    name: str
    title: str
    kernels: str  # "module:class"
    couplings: tuple[Coupling, ...]
    fields: tuple[Variable, Variable]  # the sectors `links` and `higgs` of its kernels
    observables: tuple[Observable, ...]
    leading: str  # the observable that stands for an unconstrained run
    order_parameters: tuple[str, str]  # drawn along an unconstrained line of couplings
    constraints: tuple[Constraint, ...]
    cost: Cost
    compact: Compact | None = None
    shorthands: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # one key for several couplings
    operators: tuple[Operator, ...] = ()
    # Why some combination of these values has no unconstrained ensemble.
    unbounded: Callable[[Mapping[str, Sequence[float]]], Iterator[Objection]] = lambda couplings: iter(())

    def constraint(self, name: str) -> Constraint | None:
        return next((constraint for constraint in self.constraints if constraint.name == name), None)

    def observable(self, name: str) -> Observable | None:
        return next((observable for observable in self.observables if observable.name == name), None)

    def links_per_site(self, n5: int | None) -> int:
        return 4 * ((n5 or 0) + self.compact.extra_slices) + (n5 or 0) if self.compact else 4

    def spelt_out(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """With each shorthand replaced by its couplings."""
        return {name: value for key, value in values.items() for name in self.shorthands.get(key, (key,))}

    def is_default(self, coupling: str, value: Any) -> bool:
        return any((known.name, known.default) == (coupling, value) for known in self.couplings)
