"""A user's own theory as data: its gauge group, its scalars, and its potential as an expression.

The action is

    S = β Σ (1 − Re tr U_p / N) + Σₓ [V + Σ_k w_k Σ_μ |R(U_μ) φ_k(x + μ) − φ_k(x)|²],

where the weight w_k is 1 for a complex field or a doublet, and ½ for a real field or a triplet.
"""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from chmc_core.expressions import FUNCTIONS, Expression
from chmc_core.theories.polynomial import NOT_A_POLYNOMIAL, Monomial, Polynomial

NO_GAUGE_FIELD = "none"
GAUGE_COUPLING = "beta"
COMPONENTS = {"real": 1, "complex": 2, "triplet": 3, "doublet": 4}  # real numbers on a site
# The kinds of scalar that each gauge group acts on. Any other is neutral.
CHARGED = {"U(1)": ("complex",), "SU(2)": ("doublet", "triplet"), NO_GAUGE_FIELD: ()}
DIGITS = 12  # of a coefficient, so that the order of the terms does not change it by rounding
Pairs = tuple[tuple[str, str], ...]
CouplingValues = tuple[tuple[str, float], ...]


class Scalar(NamedTuple):
    """One scalar field of a theory."""

    name: str
    kind: str  # a key of COMPONENTS
    is_charged: bool

    @property
    def components(self) -> int:
        """The number of real numbers that the field has on a site."""
        return COMPONENTS[self.kind]

    @property
    def is_real(self) -> bool:
        """Whether the field is a single real number, so that it is an invariant itself."""
        return self.kind == "real"

    @property
    def weight(self) -> float:
        """The factor w of its kinetic term, which is also its hopping parameter κ."""
        return 1.0 if self.kind in ("complex", "doublet") else 0.5

    @property
    def square(self) -> str:
        """The name of the invariant |φ|²."""
        return f"{self.name}2"

    @property
    def hopping(self) -> str:
        """The name of the observable φ(x)·R(U) φ(x + μ), averaged over the links."""
        return f"hopping_{self.name}"


class Invariant(NamedTuple):
    """A function of one scalar that a potential may use and a constraint may hold."""

    scalar: int  # the place among the theory's scalars
    power: int  # of the field: 2 for its square, and 1 for a real field itself
    monomial: Monomial


@dataclass(frozen=True)
class Definition:
    """The keys of one entry under `theories`, after they have been checked. Equal content compares equal."""

    name: str
    gauge: str
    kinds: Pairs  # the name and the kind of each scalar, sorted by name
    couplings: tuple[str, ...]  # with β first if there is a gauge field
    potential: str
    let: Pairs = ()  # named expressions, each after those that it uses
    condensates: Pairs = ()  # named expressions that are linear in the invariants
    title: str = ""
    dimensions: int | None = None  # if the theory makes sense in only one number of dimensions
    spacing: str | None = None  # the lattice spacing in the theory's own unit, as an expression

    def to_json(self) -> str:
        """Return the definition as text from which `from_json` rebuilds it."""
        return json.dumps(asdict(self))

    @staticmethod
    @lru_cache(64)
    def from_json(text: str) -> "Definition":
        """Return the definition that `to_json` wrote."""

        def frozen(value: Any) -> Any:
            return tuple(map(frozen, value)) if isinstance(value, list) else value

        return Definition(**{key: frozen(value) for key, value in json.loads(text).items()})

    @cached_property
    def scalars(self) -> tuple[Scalar, ...]:
        """The scalar fields, in the order in which they are stored."""
        return tuple(Scalar(name, kind, kind in CHARGED[self.gauge]) for name, kind in self.kinds)

    @cached_property
    def invariants(self) -> dict[str, Invariant]:
        """The invariants by name: the square of each scalar, and each real scalar itself."""
        found = {}
        for k, scalar in enumerate(self.scalars):
            unit = tuple(int(other == k) for other in range(len(self.scalars)))
            if scalar.is_real:
                found[scalar.name] = Invariant(k, 1, unit)
            found[scalar.square] = Invariant(k, 2, tuple(n * (1 + scalar.is_real) for n in unit))
        return found

    @cached_property
    def monomials(self) -> tuple[Monomial, ...]:
        """The terms of the potential, and every invariant, whatever the values of the couplings are."""
        any_values = tuple((name, math.nan) for name in self.couplings)
        found = {*self.expanded(self.potential, any_values), *(i.monomial for i in self.invariants.values())}
        return tuple(sorted(filter(any, found), key=lambda monomial: (sum(monomial), monomial[::-1])))

    def name_of(self, monomial: Monomial) -> str:
        """Return the name of a monomial's mean: its invariants joined by _, as `h2_s2` for h†h s²."""
        factors = []
        for scalar, power in zip(self.scalars, monomial, strict=True):
            squares, odd = divmod(power, 2) if scalar.is_real else (power, 0)
            factors += [scalar.name] * odd + [scalar.square] * squares
        return "_".join(factors)

    def expanded(self, text: str, couplings: CouplingValues) -> dict[Monomial, float]:
        """Multiply an expression out at these couplings, and return the coefficient of each monomial.

        Raises ValueError or ArithmeticError if it has no value there, or is no polynomial.
        """
        value = _expression(text).evaluate(_names(self, couplings), _FUNCTIONS)
        return value.terms if isinstance(value, Polynomial) else {(0,) * len(self.scalars): value}

    def coefficients(self, couplings: CouplingValues) -> dict[Monomial, float]:
        """Return the coefficient in the potential V of each of the `monomials`, at these couplings."""
        return dict(_coefficients(self, couplings))

    def spacing_at(self, couplings: CouplingValues) -> float:
        """Return the lattice spacing in the theory's own unit of length. The theory must have a `spacing`."""
        assert self.spacing
        (value,) = self.expanded(self.spacing, couplings).values()
        return value


class Action(NamedTuple):
    """The action of one run of an own theory, in numbers. The kernels need nothing else."""

    definition: Definition
    beta: float
    potential: Mapping[Monomial, float]


@lru_cache(256)
def _expression(text: str) -> Expression:
    return Expression(text)


def _of_numbers_only(name: str) -> Callable[[Any], float]:
    def function(argument: Any) -> float:
        if isinstance(argument, Polynomial):
            raise ValueError(f"{NOT_A_POLYNOMIAL}; apply {name} to numbers and couplings only")
        return FUNCTIONS[name](argument)

    return function


_FUNCTIONS = {name: _of_numbers_only(name) for name in FUNCTIONS}


@lru_cache(256)
def _names(definition: Definition, couplings: CouplingValues) -> dict[str, Any]:
    """Return the value of every name that an expression of the theory may use."""
    values: dict[str, Any] = {name: float(value) for name, value in couplings}
    values |= {name: Polynomial({each.monomial: 1.0}) for name, each in definition.invariants.items()}
    for name, text in definition.let:
        values[name] = _expression(text).evaluate(values, _FUNCTIONS)
    return values


@lru_cache(4096)
def _coefficients(definition: Definition, couplings: CouplingValues) -> dict[Monomial, float]:
    terms = definition.expanded(definition.potential, couplings)
    return {m: float(f"{terms.get(m, 0.0):.{DIGITS}g}") + 0.0 for m in definition.monomials}
