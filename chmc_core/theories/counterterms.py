"""The lattice action of a three-dimensional theory, from its potential in the MS-bar scheme.

Everything here is in lattice units. Each scalar is written in real components φ_a with the kinetic term
½ (∂φ_a)², and V_ab stands for a second derivative of the potential. docs/continuum.md has the formulas. They
generalise those of Laine and Rajantie, Nucl. Phys. B 513 (1998) 471.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from itertools import product
from math import log, pi
from typing import NamedTuple

from chmc_core.theories.polynomial import Monomial
from chmc_core.theories.scalars import Scalar

Terms = Mapping[Monomial, float]
Scalars = tuple[Scalar, ...]

# Integrals over the Brillouin zone. The runs of the shipped theories are named after these very digits.
SIGMA, ZETA, DELTA, RHO, XI = 3.175911536, 0.08849, 1.942130, -0.313964, 0.152859
TADPOLE = SIGMA / (4 * pi)  # the massless propagator at the origin
TWO_LOOPS = 1 / (16 * pi**2)
BETA_TIMES_G2 = {"U(1)": 1.0, "SU(2)": 4.0}


class Charge(NamedTuple):
    """What the gauge field adds to the mass of a scalar, and the scalar to the gauge field's self-energy."""

    casimir: float
    logarithm: float
    constant: float
    dynkin_index: int  # in units of the doublet's


CHARGES = {
    "complex": Charge(1, -3, 24.2438, 2),
    "doublet": Charge(3 / 4, 57 / 16, 4.994120 + 1.5 * RHO, 1),
    "triplet": Charge(2, 2, 6.15516, 2),
}


class Couplings(NamedTuple):
    """A theory's MS-bar potential at the scale `mu`, and the square of its gauge coupling, or 0 for none."""

    potential: Terms
    g2: float
    mu: float


def bare_potential(scalars: Scalars, theory: Couplings) -> Terms:
    """Return the potential with all counterterms. Its constant term makes the condensates finite."""
    potential, g2, mu = theory
    one_loop = [(-TADPOLE / 2, _laplacian(scalars, potential, k)) for k in range(len(scalars))]
    two_loops = [(log(6 / mu) + ZETA, running(scalars, theory))]
    for k, charge in _charges(scalars):
        in_the_loop = 2 * RHO * charge.casimir * _total_index(scalars)
        one_loop.append((-2 * charge.casimir * g2 * TADPOLE, _mass_term(scalars, k)))
        two_loops += [
            (-TWO_LOOPS * (SIGMA**2 / 4 - DELTA) * g2 * charge.casimir, _laplacian(scalars, potential, k)),
            (-TWO_LOOPS * g2**2 * (charge.constant - in_the_loop), _mass_term(scalars, k)),
        ]
    return combined((1.0, potential), *one_loop, *two_loops)


def running(scalars: Scalars, theory: Couplings) -> Terms:
    """Return dV/d ln μ. Its terms in the fields are exact, and do not run themselves."""
    potential, g2, _ = theory
    parts = [(TWO_LOOPS / 12, _squared_derivatives(scalars, potential, 3))]
    for k, charge in _charges(scalars):
        of_gauge_field = charge.logarithm - charge.casimir * _total_index(scalars) / 2
        parts += [
            (-TWO_LOOPS * g2 * charge.casimir, _laplacian(scalars, potential, k)),
            (-TWO_LOOPS * g2**2 * of_gauge_field, _mass_term(scalars, k)),
        ]
    return combined(*parts)


def can_improve(gauge: str, scalars: Scalars) -> bool:
    """Return whether the errors of order a are known for this content of fields."""
    return gauge not in BETA_TIMES_G2 or (gauge == "SU(2)" and [s.kind for s in scalars] == ["doublet"])


def improved_beta(beta: float) -> float:
    """Return the β to simulate, so that an SU(2) theory with one doublet has the spacing 4/(βg²)."""
    return beta + 0.667395


def improved(scalars: Scalars, theory: Couplings) -> Couplings:
    """Return the couplings whose lattice theory has no errors of order a from these, but in its masses.

    The theory is first run to a scale of its own, so that the result does not depend on the one it came at.
    """
    has_gauge_field = any(scalar.is_charged for scalar in scalars)
    scale = theory.g2 if has_gauge_field else 1.0
    potential = combined((1.0, theory.potential), (log(scale / theory.mu), running(scalars, theory)))
    if not has_gauge_field:
        correction = _squared_derivatives(scalars, potential, 2)
        return Couplings(combined((1.0, potential), (XI / (16 * pi), correction)), 0.0, scale)
    # Moore's relations (hep-lat/9709053).
    beta, x = 4 / theory.g2, potential.get((2,), 0.0) / theory.g2
    mass = potential[1,] * (1 + (-0.23584293 + 0.29193980 * x) / beta)
    quartic = theory.g2 * (x + (0.01824624 - 0.47168586 * x + 0.58387959 * x**2) / beta)
    g2 = 4 / improved_beta(beta)
    return Couplings({**potential, (1,): mass, (2,): quartic}, g2, g2)


def combined(*parts: tuple[float, Terms]) -> Terms:
    """Return the sum of these polynomials, each times its factor."""
    total: dict[Monomial, float] = defaultdict(float)
    for factor, terms in parts:
        for monomial, coefficient in terms.items():
            total[monomial] += factor * coefficient
    return dict(total)


def _charges(scalars: Scalars) -> list[tuple[int, Charge]]:
    return [(k, CHARGES[scalar.kind]) for k, scalar in enumerate(scalars) if scalar.is_charged]


def _total_index(scalars: Scalars) -> int:
    return sum(charge.dynkin_index for _, charge in _charges(scalars))


def _mass_term(scalars: Scalars, k: int) -> Terms:
    """Return ½ Σ φ_a² of the charged scalar k."""
    return {tuple(int(other == k) for other in range(len(scalars))): scalars[k].weight}


def _laplacian(scalars: Scalars, terms: Terms, k: int) -> Terms:
    """Return Σ V_aa over the components of scalar k."""
    scalar, found = scalars[k], {}
    for monomial, coefficient in terms.items():
        n = monomial[k]
        if scalar.is_real:
            factor, power = float(n * (n - 1)), n - 2
        else:
            factor, power = n * (2 * n + scalar.components - 2) / scalar.weight, n - 1
        if factor:
            found[(*monomial[:k], power, *monomial[k + 1 :])] = factor * coefficient
    return found


def _squared_derivatives(scalars: Scalars, terms: Terms, order: int) -> Terms:
    """Return the sum of the squares of all derivatives of this order, such as Σ V_abc² for 3."""
    pairs = product(terms.items(), repeat=2)
    return combined(*((a * b, _contraction(scalars, left, right, order)) for (left, a), (right, b) in pairs))


@cache
def _contraction(scalars: Scalars, left: Monomial, right: Monomial, order: int) -> Terms:
    """Return the sum of the products of two monomials' derivatives of this order.

    It applies 2 ∇f·∇g = Δ(fg) − g Δf − f Δg again and again. The factors are small binary fractions, so what
    cancels does so exactly.
    """
    if not order:
        return {tuple(m + n for m, n in zip(left, right, strict=True)): 1.0}
    parts = []
    for k in range(len(scalars)):
        parts.append((0.5, _laplacian(scalars, _contraction(scalars, left, right, order - 1), k)))
        for derived, other in (left, right), (right, left):
            for monomial, factor in _laplacian(scalars, {derived: 1.0}, k).items():
                parts.append((-factor / 2, _contraction(scalars, monomial, other, order - 1)))
    return {monomial: factor for monomial, factor in combined(*parts).items() if factor}
