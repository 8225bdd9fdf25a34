"""Polynomials in the scalars of a theory, into which its potential is multiplied out.

Each scalar has one variable: a real field s itself, and the invariant h†h of any other field h.
"""

from collections import defaultdict
from collections.abc import Mapping

Monomial = tuple[int, ...]  # the power of each scalar's variable
HIGHEST_POWER = 12  # of the variables of one term, all together
MOST_TERMS = 60
NOT_A_POLYNOMIAL = "the potential must be a polynomial in the fields"


class Polynomial:
    """A sum of monomials with coefficients. It supports the arithmetic of an `Expression`.

    A term stays even if its coefficient is zero, so the set of terms never depends on the couplings' values.
    Arithmetic that does not give a polynomial, or too large a one, raises ValueError.
    """

    def __init__(self, terms: Mapping[Monomial, float]) -> None:
        self.terms = dict(terms)
        if len(self.terms) > MOST_TERMS or max(map(sum, self.terms)) > HIGHEST_POWER:
            raise ValueError(
                f"the expression is too large when multiplied out; keep to {MOST_TERMS} terms, "
                f"each with at most {HIGHEST_POWER} factors of the fields"
            )

    def constant(self, value: float) -> "Polynomial":
        """Return a number as a polynomial in the same variables as this one."""
        return Polynomial({(0,) * len(next(iter(self.terms))): value})

    def _operand(self, other: "Polynomial | float") -> "Polynomial":
        return other if isinstance(other, Polynomial) else self.constant(other)

    def __add__(self, other: "Polynomial | float") -> "Polynomial":
        terms = defaultdict(float, self.terms)
        for monomial, coefficient in self._operand(other).terms.items():
            terms[monomial] += coefficient
        return Polynomial(terms)

    def __mul__(self, other: "Polynomial | float") -> "Polynomial":
        terms: dict[Monomial, float] = defaultdict(float)
        for left, a in self.terms.items():
            for right, b in self._operand(other).terms.items():
                terms[tuple(m + n for m, n in zip(left, right, strict=True))] += a * b
        return Polynomial(terms)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Polynomial":
        return self * -1.0

    def __sub__(self, other: "Polynomial | float") -> "Polynomial":
        return self + -other

    def __rsub__(self, other: float) -> "Polynomial":
        return -self + other

    def __truediv__(self, other: "Polynomial | float") -> "Polynomial":
        if isinstance(other, Polynomial):
            return other.__rtruediv__(self)
        return Polynomial({monomial: c / other for monomial, c in self.terms.items()})

    def __rtruediv__(self, other: object) -> "Polynomial":
        raise ValueError(f"{NOT_A_POLYNOMIAL}; divide by numbers and couplings only")

    def __pow__(self, exponent: "Polynomial | float") -> "Polynomial":
        if isinstance(exponent, Polynomial) or not (exponent >= 0 and float(exponent).is_integer()):
            raise ValueError(f"{NOT_A_POLYNOMIAL}; raise a field only to a fixed power 0, 1, 2, …")
        result = self.constant(1.0)
        for _ in range(int(exponent)):
            result = result * self
        return result

    def __rpow__(self, base: float) -> "Polynomial":
        raise ValueError(f"{NOT_A_POLYNOMIAL}; use no field in an exponent")
