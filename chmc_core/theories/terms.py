"""The data classes with which a theory and its constraints are declared."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, Literal, NamedTuple

from chmc_core.theories.definition import G3SQ, GAUGE_COUPLING, Definition

FREE = "none"  # the value of `constraint` for a run without one
LOOPS = "polyakov_each"  # the Polyakov loop of each direction, which the models with a scalar record
Couplings = Mapping[str, float]


class Label(NamedTuple):
    """The name of a quantity for display, as plain text and as TeX."""

    text: str
    tex: str  # mathematics that matplotlib can set too


class Term(NamedTuple):
    """A term of the action: its coupling, times `factor`, times the sum that `observable` is the mean of."""

    observable: str
    factor: float
    over: Literal["sites", "links", "plaquettes"] = "sites"

    def per_site(self, dimensions: int) -> float:
        """Return the observable's factor in the action per site, for a coupling of 1."""
        count = {"sites": 1, "links": dimensions, "plaquettes": dimensions * (dimensions - 1) // 2}
        return self.factor * count[self.over]


WILSON = Term("plaquette", -1, "plaquettes")


@dataclass(frozen=True)
class Coupling:
    """A parameter of the action, such as β or κ, with the values that it may take."""

    name: str
    label: Label
    default: float | None = None  # left out of labels and run names
    range: tuple[float, float] = (0.0, inf)  # both ends included
    whole: bool = False
    term: Term | None = None  # that it multiplies, in a built-in model
    stabilising: bool = False  # if the action has no lower bound where it is negative


@dataclass(frozen=True)
class Observable:
    """A quantity that every update records. One with `dims` has components, and stands for their mean."""

    name: str
    label: Label
    dims: tuple[str, ...] = ()
    settles: bool = False  # automatic thermalisation waits until it is stationary
    monitored: bool = True  # by the flags and by `target_error`
    modulus_of: tuple[str, ...] = ()  # not recorded: the length of the vector of these observables
    # A slow quantity can dwell near one level for a whole chain, and look quick there. It counts as
    # resolved only after many passages from below the first of these values to above the second, or back.
    levels: tuple[float, float] | None = None
    is_condensate: bool = False  # not recorded: an own theory defines it as a linear function of others


@dataclass(frozen=True)
class Operator:
    """An operator `O_<channel>`, measured on each time slice of an unconstrained run.

    Its correlator gives the mass `m_<channel>R`.
    """

    channel: str
    dims: tuple[str, ...] = ()  # before time; correlators are averaged over them
    components: int = 1
    connected: bool = True  # False if a symmetry makes its mean vanish
    own: bool = False  # a user's observable, which keeps its name, for the mass `m_<channel>`
    # Of the operators that its basis has at each level of smearing, whether they change sign with `polyakov`.
    odd: tuple[bool, ...] = ()

    @property
    def name(self) -> str:
        """The name under which the operator is recorded in a history."""
        return self.channel if self.own else f"O_{self.channel}"

    @property
    def basis(self) -> str:
        """The name of this channel's basis of operators for the generalised eigenvalue problem."""
        return f"basis_{self.channel}"

    @property
    def mass(self) -> str:
        """The name of the mass that is fitted to the operator's correlator."""
        return f"m_{self.channel}" if self.own else f"m_{self.channel}R"


@dataclass(frozen=True)
class Variable:
    """The declaration of one field of a configuration, with the name and the axes that users see."""

    name: str
    kind: str  # U(1), SU(2) or SU(3) for links; real, complex, doublet or adjoint for a scalar
    dims: tuple[str, ...] = ()  # after t, x, y, z and before the matrix: of mu, slice and step
    abelian_ends: bool = False  # diagonal on the first and the last slice


@dataclass(frozen=True)
class SiteMeasure:
    """The distribution of one site that is decoupled from its neighbours.

    Its variable x lies in `range` with the density weight(x) exp(−action(x)), and `field` is f(x). The
    functions take numpy arrays. Where the range is unbounded, f(x) ≥ x² − 1 or f(x) ≥ x must hold.
    """

    range: tuple[float, float]
    weight: Callable[[Any], Any]
    field: Callable[[Any], Any]
    action: Callable[[Any, Couplings], Any] = lambda x, couplings: 0.0


@dataclass(frozen=True)
class ClassMeasure:
    """The distribution of one decoupled SU(3) Polyakov line.

    Its density `weight` and the complex f, `field`, are functions of two of its eigenvalues.
    """

    weight: Callable[[Any, Any], Any]
    field: Callable[[Any, Any], Any]


@dataclass(frozen=True)
class LineMeasure:
    """The Haar measure of one Polyakov line, for a constraint that fixes every line.

    `range` is the open range of real ℓ, and `log_slope` is d ln h/dℓ for the Haar density h.
    """

    range: tuple[float, float]
    log_slope: Callable[[Any], Any]


@dataclass(frozen=True)
class FlatMeasure:
    """The measure of an own theory's scalars without any action, for which exp(−ΩU) is a surface area.

    For each component of Φ, `components` has the real components of the scalar whose square it holds, or 0
    if it holds a real field itself. With `share_a_field` the two are s and s² of one field.
    """

    components: tuple[int, ...]
    share_a_field: bool = False

    def contains(self, *phi: float) -> bool:
        """Return whether the fields can have these means."""
        if self.share_a_field:
            return phi[1] > phi[0] ** 2
        return all(value > 0 for value, count in zip(phi, self.components, strict=True) if count)


@dataclass(frozen=True)
class Plane:
    """The region in which a Φ of two components may lie. `contains` tests a point.

    If Φ is complex, U is invariant under conjugation and under rotations by 2π/`rotations`. Otherwise
    `rotations` is 0.
    """

    contains: Callable[[float, float], bool]
    description: str
    rotations: int
    tex: tuple[str, str] = (r"\mathrm{Re}\,\Phi", r"\mathrm{Im}\,\Phi")  # of the two components


@dataclass(frozen=True)
class HiggsField:
    """A Higgs field that is a linear function of the constrained mean: H = offset + scale · Φ."""

    offset: float
    scale: float
    definition: str  # of H on a site, in TeX


@dataclass(frozen=True)
class Vectors:
    """The massive gauge bosons of the one-loop potential, each with m = charge · √(2κ⟨ρ²⟩/β)."""

    count: int
    charge: Callable[[Couplings], float]


@dataclass(frozen=True)
class Rescaling:
    """A coupling whose change can be undone, in the kinetic term, by rescaling the scalar.

    Its new value is the old one over `scale`, and φ² grows by that factor. `action(couplings, scale)` gives
    the factor of each of the old observables in the new action per site, and `observables(scale)` gives each
    changed observable as the factors of the old ones, apart from a constant.
    """

    coupling: str
    action: Callable[[Couplings, float], dict[str, float]]
    observables: Callable[[float], dict[str, dict[str, float]]]


@dataclass(frozen=True)
class Constraint:
    """The declaration of a constraint G = Σₓ f(x) = ΩΦ: its range, symmetry, tuning and implementation.

    If the theory has an observable of the same name, that is the mean of f.
    """

    name: str
    field: str  # f, in TeX
    range: tuple[float, float]  # of Φ, without the ends; the measure gives U′ a simple pole at each
    measure: SiteMeasure | ClassMeasure | LineMeasure | FlatMeasure
    kernels: str  # "module:class"
    even: bool = False  # U(−Φ) = U(Φ)
    trajectory_length: float = 1.0
    sweep_interval: int = 1  # updates from one round of local sweeps to the next
    overrelaxation: int = 1  # sweeps in such a round, after the heatbath
    variates: int = 0  # control variates that its runs record; block updates add a few
    higgs: HiggsField | None = None
    one_loop: Vectors | None = None  # if the paper's one-loop potential describes this field
    line_loop: bool = False  # if the lattice's one-loop potential of an SU(2) line does
    unitary_gauge: tuple[str, str] | None = None  # the kernels of model and constraint in that gauge
    plane: Plane | None = None  # if it holds two means: Re f and Im f, or two invariants
    power: int = 0  # of the scalar in f, if the theory has one
    rescaling: Rescaling | None = None
    invariants: tuple[str, ...] = ()  # those that it holds, in an own theory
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
        if len(self.invariants) > 1:
            return tuple(f"phi_{name.lower()}" for name in self.invariants)
        return ("phi", "phi_im") if self.plane else ("phi",)

    @property
    def minimum(self) -> tuple[str, ...]:
        """The name of each component of Φ₀, the place of U's minimum."""
        return tuple(axis.replace("phi", "phi0", 1) for axis in self.axes)

    @property
    def estimators(self) -> tuple[str, ...]:
        """The name of the derivative of U with respect to each component of Φ."""
        if len(self.invariants) > 1:
            return tuple(f"dU_{name}" for name in self.invariants)
        return ("dU", "dU_im") if self.plane else ("dU",)


@dataclass(frozen=True)
class Compact:
    """The compact direction along which the Polyakov lines run: a fifth one with `n5` links, or time."""

    fewest_links: int
    extra_slices: int = 0  # four-dimensional slices beyond one for each link
    is_time: bool = False
    loop_weight: float = 1.0  # c in the one-loop potential of the line
    windings: int = 1  # how often the line runs along the links


@dataclass(frozen=True)
class Cost:
    """Rough figures from which a run's time and size are estimated before it starts."""

    link_seconds: float  # of a usual update, on as many lanes as there can be
    compile_seconds: float
    link_bytes: float  # in a checkpoint, with the link's share of the matter field


Objection = tuple[str, str]  # a coupling, and what is wrong with it


@dataclass(frozen=True)
class Theory:
    """The declaration of a model: its couplings, fields, observables, constraints and implementation."""

    name: str
    title: str
    kernels: str  # "module:class"
    couplings: tuple[Coupling, ...]
    # The links, if there are any, and then the other fields. If time is compact, all links are one variable.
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
    # Why some combination of these values has no unconstrained ensemble, in so many dimensions.
    unbounded: Callable[[Mapping[str, Sequence[float]], int], Iterator[Objection]] = lambda *_: iter(())
    # Whether the scalar makes the Polyakov loops positive. Then a negative one is a metastable centre sector.
    breaks_centre: Callable[[Couplings], bool] = lambda couplings: False
    definition: Definition | None = None  # of an own theory

    def constraint(self, name: str) -> Constraint | None:
        """Return the constraint of that name, or None if the theory does not have it."""
        return next((constraint for constraint in self.constraints if constraint.name == name), None)

    def observable(self, name: str) -> Observable | None:
        """Return the observable of that name, or None if the theory does not have it."""
        return next((observable for observable in self.observables if observable.name == name), None)

    @property
    def has_links(self) -> bool:
        """Whether the theory has a gauge field."""
        return self.fields[0].name == "links"

    @property
    def thermal(self) -> bool:
        """Whether the theory is at finite temperature, so that its compact direction is time."""
        return bool(self.compact and self.compact.is_time)

    @property
    def histogrammed(self) -> list[Constraint]:
        """The constraints whose Φ an unconstrained run records, so that its histogram can be made."""
        return [constraint for constraint in self.constraints if self.observable(constraint.name)]

    def spelt_out(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return `values` with each shorthand replaced by its couplings, as `beta` by `beta4` and `beta5`."""
        return {name: value for key, value in values.items() for name in self.shorthands.get(key, (key,))}

    def is_continuous(self, key: str) -> bool:
        """Return whether `key` is a coupling or a shorthand that the action depends on smoothly."""
        return any(c.name in self.shorthands.get(key, [key]) and not c.whole for c in self.couplings)

    def action_per_site(self, couplings: Couplings, dimensions: int) -> dict[str, float]:
        """Return each observable's factor in the action per site, without what no coupling changes."""
        if not (definition := self.definition):
            terms = ((c.term, couplings[c.name]) for c in self.couplings if c.term)
            return {term.observable: value * term.per_site(dimensions) for term, value in terms}
        coefficients = definition.coefficients(tuple(sorted(couplings.items())))
        found = {definition.name_of(monomial): value for monomial, value in coefficients.items()}
        if self.has_links:
            found["plaquette"] = definition.lattice_beta(couplings[GAUGE_COUPLING]) * WILSON.per_site(
                dimensions
            )
        return found

    def condensates(self, couplings: Couplings) -> dict[str, dict[str, float]]:
        """Return each condensate as the factors of the observables in it. The key "" has its constant."""
        if not (definition := self.definition):
            return {}
        values = tuple(sorted(couplings.items()))
        return {
            name: {definition.name_of(m): factor for m, factor in definition.condensate(text, values).items()}
            for name, text in definition.condensates
        }

    def spacing(self, couplings: Couplings) -> float | None:
        """Return the lattice spacing in the theory's own unit of length, or None if it has no such unit."""
        if not (self.definition and self.definition.spacing):
            return None
        return self.definition.spacing_at(
            tuple((name, couplings[name]) for name in self.definition.couplings)
        )

    def sites_in(self, lengths: Sequence[float], couplings: Couplings) -> tuple[int, ...]:
        """Return the numbers of sites that come nearest to these lengths of a scan with `fixed_size`."""
        return tuple(round(length / self.fixed_spacing(couplings)) for length in lengths)

    def fixed_spacing(self, couplings: Couplings) -> float:
        """Return the spacing in the unit that `fixed_size` uses. A `continuum` theory has g3sq = 1 there."""
        assert self.definition and self.definition.spacing
        if not self.definition.continuum:
            return self.definition.spacing_at(tuple(sorted(couplings.items())))
        table = tuple((name, curve) for name, curve in self.definition.table if name != G3SQ)
        return replace(self.definition, table=table).spacing_at(
            tuple(sorted({**couplings, G3SQ: 1.0}.items()))
        )

    def is_default(self, coupling: str, value: Any) -> bool:
        """Return whether `value` is the default of the coupling of that name."""
        return any((known.name, known.default) == (coupling, value) for known in self.couplings)
