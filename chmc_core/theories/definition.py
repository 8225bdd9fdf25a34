"""A user's own theory as data: its gauge group, its scalars, and its potential as an expression.

The action is

    S = β Σ (1 − Re tr U_p / N) + Σₓ [V + Σ_k w_k Σ_μ |R(U_μ) φ_k(x + μ) − φ_k(x)|²],

where the weight w_k is 1 for a complex field or a doublet, and ½ for a real field or a triplet.
"""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from chmc_core.expressions import FUNCTIONS, parsed
from chmc_core.theories import counterterms, running
from chmc_core.theories.counterterms import BETA_TIMES_G2, Terms, combined
from chmc_core.theories.polynomial import NOT_A_POLYNOMIAL, Monomial, Polynomial
from chmc_core.theories.scalars import Invariant, Scalar

NO_GAUGE_FIELD = "none"
GAUGE_COUPLING = "beta"
# The further couplings of a `continuum` theory: its spacing if it has no gauge field, the square of its gauge
# coupling, and the MS-bar scale.
SPACING, G3SQ, MU = "a", "g3sq", "mu"
TEMPERATURE = "temperature"  # the coupling that those in a theory's `table` follow
# The kinds of scalar that each gauge group acts on. Any other is neutral.
CHARGED = {"U(1)": ("complex",), "SU(2)": ("doublet", "triplet"), NO_GAUGE_FIELD: ()}
DIGITS = 12  # of a coefficient, so that the order of the terms does not change it by rounding
Pairs = tuple[tuple[str, str], ...]
CouplingValues = tuple[tuple[str, float], ...]
STEP = 1e-3  # of the numerical derivative that renormalises a condensate, in lattice units


@dataclass(frozen=True)
class Definition:
    """The keys of one entry under `theories`, after they have been checked. Equal content compares equal."""

    name: str
    gauge: str
    kinds: Pairs  # the name and the kind of each scalar, sorted by name
    couplings: tuple[str, ...]  # with β first if there is a gauge field
    potential: str
    let: Pairs = ()  # named expressions, each after those that it uses
    condensates: Pairs = ()  # named expressions of the fields
    title: str = ""
    spellings: Pairs = ()  # of the couplings that the user has typed otherwise, as T for t
    dimensions: int | None = None  # if the theory makes sense in only one number of dimensions
    spacing: str | None = None  # the lattice spacing in the theory's own unit, as an expression
    continuum: bool = False  # if its expressions are in the MS-bar scheme, and in that unit
    improved: bool = False  # if its lattice action also removes the errors of order a
    table: tuple[tuple[str, running.Curve], ...] = ()  # the couplings that are functions of `TEMPERATURE`
    centre: tuple[str, float] | None = (
        None  # a real scalar that is measured from this value, in lattice units
    )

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

    def following(self, table: Mapping[str, running.Curve]) -> "Definition":
        """Return the theory in which the temperature has taken the place of the couplings in this table."""
        others = (name for name in self.couplings if name not in (*table, TEMPERATURE))
        return replace(self, couplings=(*others, TEMPERATURE), table=tuple(table.items()))

    def centred(self, scalar: str, centre: float) -> "Definition":
        """Return the same theory in terms of a real scalar less `centre`. It has no condensates."""
        return replace(self, centre=(scalar, centre), condensates=())

    def range_of(self, coupling: str) -> tuple[float, float]:
        """Return the ends of the table if this coupling is its temperature, and else no limits."""
        has_ends = self.table and coupling == TEMPERATURE
        return running.ends(self.table[0][1]) if has_ends else (-math.inf, math.inf)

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
        found = {*self.lattice_potential(any_values), *(each.monomial for each in self.invariants.values())}
        return tuple(sorted(filter(any, found), key=lambda monomial: (sum(monomial), monomial[::-1])))

    def name_of(self, monomial: Monomial) -> str:
        """Return the name of a monomial's mean: its invariants joined by _, as `h2_s2` for h†h s²."""
        factors = []
        for scalar, power in zip(self.scalars, monomial, strict=True):
            squares, odd = divmod(power, 2) if scalar.is_real else (power, 0)
            factors += [scalar.name] * odd + [scalar.square] * squares
        return "_".join(factors)

    def degree(self, monomial: Monomial) -> int:
        """Return how many factors of the fields a monomial has."""
        return sum(n if scalar.is_real else 2 * n for scalar, n in zip(self.scalars, monomial, strict=True))

    def value_of(self, name: str, couplings: CouplingValues) -> float:
        """Return the value of a coupling that is given, that the table gives, or that has a default."""
        return _names(self, couplings)[name]

    def evaluate(
        self, text: str, couplings: CouplingValues, further: Mapping[str, Any]
    ) -> Polynomial | float:
        """Return the value of an expression at these couplings. It may use some `further` names."""
        return parsed(text).evaluate({**_names(self, couplings), **further}, _FUNCTIONS)

    def expanded(self, text: str, couplings: CouplingValues) -> dict[Monomial, float]:
        """Multiply an expression out at these couplings, and return the coefficient of each monomial.

        Raises ValueError or ArithmeticError if it has no value there, or is no polynomial.
        """
        value = self.evaluate(text, couplings, {})
        return value.terms if isinstance(value, Polynomial) else {(0,) * len(self.scalars): value}

    def coefficients(self, couplings: CouplingValues) -> dict[Monomial, float]:
        """Return the coefficient in the potential V of each of the `monomials`, at these couplings."""
        return dict(_coefficients(self, couplings))

    def spacing_at(self, couplings: CouplingValues) -> float:
        """Return the lattice spacing in the theory's own unit of length. The theory must have a `spacing`."""
        assert self.spacing
        (value,) = self.expanded(self.spacing, couplings).values()
        return value

    def lattice_beta(self, beta: float) -> float:
        """Return the factor of the Wilson action, given the coupling `beta`."""
        return counterterms.improved_beta(beta) if self.improved else beta

    def lattice_potential(self, couplings: CouplingValues) -> Terms:
        """Return the potential on one site in lattice units, with any counterterms and its constant."""
        potential: Terms = self.expanded(self.potential, couplings)
        if self.continuum:
            potential = self._bare(self._in_lattice_units(potential, couplings), couplings)
        return self._about_the_centre(potential) if self.centre else potential

    def _about_the_centre(self, potential: Terms) -> Terms:
        assert self.centre
        k, centre = self.invariants[self.centre[0]].scalar, self.centre[1]
        shifted: dict[Monomial, float] = defaultdict(float)
        for monomial, factor in potential.items():
            for power in range(monomial[k] + 1):
                binomial = math.comb(monomial[k], power) * centre ** (monomial[k] - power)
                shifted[(*monomial[:k], power, *monomial[k + 1 :])] += factor * binomial
        return dict(shifted)

    def condensate(self, text: str, couplings: CouplingValues) -> Terms:
        """Return an expression of the fields in terms of the lattice's monomials.

        In a `continuum` theory it is renormalised: it is the derivative of the lattice action by a source for
        it in the MS-bar potential.
        """
        operator: Terms = self.expanded(text, couplings)
        if not self.continuum:
            return operator
        potential = self._in_lattice_units(self.expanded(self.potential, couplings), couplings)
        operator = self._in_lattice_units(operator, couplings)
        source = STEP / (max(map(abs, operator.values())) or 1.0)
        above, below = (
            self._bare(combined((1, potential), (x, operator)), couplings) for x in (source, -source)
        )
        factor = 1 / (2 * source * self.spacing_at(couplings) ** 3)
        return {m: factor * (above[m] - below[m]) for m in above if above[m] != below[m]}

    def _in_lattice_units(self, terms: Terms, couplings: CouplingValues) -> Terms:
        spacing = self.spacing_at(couplings)
        return {m: c * math.pow(spacing, 3 - self.degree(m) / 2) for m, c in terms.items()}

    def _bare(self, potential: Terms, couplings: CouplingValues) -> Terms:
        has_links, names = self.gauge != NO_GAUGE_FIELD, _names(self, couplings)
        g2 = BETA_TIMES_G2[self.gauge] / names[GAUGE_COUPLING] if has_links else 0.0
        theory = counterterms.Couplings(potential, g2, names[MU] * self.spacing_at(couplings))
        if self.improved:
            theory = counterterms.improved(self.scalars, theory)
        return counterterms.bare_potential(self.scalars, theory)


class Action(NamedTuple):
    """The action of one run of an own theory, in numbers. The kernels need nothing else."""

    definition: Definition
    beta: float
    potential: Mapping[Monomial, float]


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
    values |= {name: running.value_at(curve, values[TEMPERATURE]) for name, curve in definition.table}
    if definition.continuum:
        values.setdefault(MU, values.setdefault(G3SQ, 1.0))
    values |= {name: Polynomial({each.monomial: 1.0}) for name, each in definition.invariants.items()}
    for name, text in definition.let:
        values[name] = parsed(text).evaluate(values, _FUNCTIONS)
    return values


@lru_cache(4096)
def _coefficients(definition: Definition, couplings: CouplingValues) -> dict[Monomial, float]:
    if definition.table and math.isnan(dict(couplings)[TEMPERATURE]):
        return _shared_by_all_temperatures(definition, couplings)
    terms = definition.lattice_potential(couplings)
    return {m: float(f"{terms.get(m, 0.0):.{DIGITS}g}") + 0.0 for m in definition.monomials}


def _shared_by_all_temperatures(definition: Definition, couplings: CouplingValues) -> dict[Monomial, float]:
    """Return the coefficients that do not run, and NaN for the others.

    A NaN in the temperature would spread further than that, since the unit of the couplings may run and
    cancel.
    """
    temperatures = running.evenly_between(*definition.range_of(TEMPERATURE), 7)
    first, *others = (_coefficients(definition, at_temperature(couplings, each)) for each in temperatures)
    return {
        monomial: c if all(math.isclose(other[monomial], c, rel_tol=1e-10) for other in others) else math.nan
        for monomial, c in first.items()
    }


def at_temperature(couplings: CouplingValues, temperature: float) -> CouplingValues:
    """Return the couplings with this value of the temperature."""
    return tuple(sorted((dict(couplings) | {TEMPERATURE: float(temperature)}).items()))
