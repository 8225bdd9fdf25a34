"""The potential of one scalar on one site, as the kernels evaluate it.

Here the potential includes the part of the kinetic term that involves only this site. It has one of two
forms, and the kernels are compiled for the one that they are given:

- `Quartic` is the paper's φ² + λ (φ² − 1)².
- `SitePolynomial` is any polynomial, for an own theory. Its variable is φ², or φ itself for a real field.

A kernel first calls `potential_at(potential, x)`, which puts in the other scalars at site x. The functions
below take the result as `local`.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from chmc_core.simd.compiler import by_type, inline, specialised
from chmc_core.simd.field import Field, Pack, PackType
from chmc_core.simd.lanes import Builder, Vectors, broadcast, dot, if_less, join, primitive, product, real
from chmc_core.simd.seams import intrinsic

Nested = float | tuple["Nested", ...] | None  # a polynomial, as `nested` returns it


class Quartic(NamedTuple):
    """The potential φ² + λ (φ² − 1)² of the built-in models."""

    quartic: float  # λ


class SitePolynomial(NamedTuple):
    """A polynomial in one scalar's variable, whose coefficients are polynomials in up to two others'."""

    coefficients: tuple[Nested, ...]  # from the power 0 upwards; there are at least three
    others: tuple[Field, Field]  # where a theory has fewer, any field stands in


def nested(terms: Mapping[tuple[int, ...], float]) -> Nested:
    """Return a polynomial as nested tuples, given the coefficient of each tuple of powers.

    Entry n of the outer tuple is the polynomial in the other variables that multiplies the nth power of the
    first, or None if there is no such term. The shape of the tuples is their numba type, so a kernel is
    compiled for the terms that there are, and takes the coefficients as arguments.
    """
    if not terms or () in terms:
        return float(terms[()]) if terms else None
    highest = max(powers[0] for powers in terms)
    return tuple(
        nested({powers[1:]: c for powers, c in terms.items() if powers[0] == n}) for n in range(highest + 1)
    )


@intrinsic
def evaluate_each(_: Any, polynomials: Any, variables: PackType) -> Any:
    """Return a pack with the value of each `nested` polynomial, at the components of `variables`."""
    zero = PackType(1, variables.lanes).llvm.element([0.0] * variables.width)

    def horner(b: Builder, kind: Any, polynomial: ir.Value, at: Vectors) -> ir.Value | None:
        if isinstance(kind, types.Float | types.NoneType):
            return broadcast(b, polynomial, variables.width) if isinstance(kind, types.Float) else None
        total = None
        for n in reversed(range(len(kind))):
            term = horner(b, kind[n], b.extract_value(polynomial, n), at[1:])
            total = (
                term if total is None else product(b, [total], at[:1], None if term is None else [term])[0]
            )
        return total

    def emit(context: Any, b: Builder, signature: Any, args: Any) -> ir.Value:
        at = cgutils.unpack_tuple(b, args[1], variables.components)
        values = (horner(b, kind, b.extract_value(args[0], n), at) for n, kind in enumerate(polynomials))
        return cgutils.pack_array(b, [zero if value is None else value for value in values])

    return PackType(len(polynomials), variables.lanes)(polynomials, variables), emit


@primitive(lambda coefficients, u: 1)
def _value(b: Builder, coefficients: Vectors, u: Vectors) -> Vectors:
    """Return Σ cₙ uⁿ, where cₙ are the components of the first pack."""
    total = coefficients[-1:]
    for coefficient in coefficients[-2::-1]:
        total = product(b, total, u, [coefficient])
    return total


@primitive(lambda coefficients: coefficients - 1)
def _derivative(b: Builder, coefficients: Vectors) -> Vectors:
    """Return the coefficients of the polynomial's derivative."""
    return [b.fmul(c, c.type([float(n)] * c.type.count)) for n, c in enumerate(coefficients) if n]


@specialised(0, 1, lambda phi: phi)
def variable_of(phi: Pack) -> Pack:
    """Return the variable in which a potential is a polynomial: φ², or φ itself for a real field."""
    return dot(phi, phi)


def _is_quartic(local: Any, *_: Any) -> bool:
    return getattr(local, "instance_class", None) is Quartic


# The formula beside each of these decorators is for `Quartic`, and for a real field.
_unless_quartic: Callable[..., Any] = partial(by_type, _is_quartic)
_unless_real: Callable[..., Any] = partial(specialised, 1, 1)


@_unless_quartic(lambda potential, x: potential)
def potential_at(potential: Any, x: int) -> Any:
    """Return the potential at site x as a function of this scalar alone."""
    first, second = potential.others
    return evaluate_each(potential.coefficients, join(variable_of(first[x]), variable_of(second[x])))


def _quartic_energy(local: Quartic, phi: Pack) -> Pack:
    square = dot(phi, phi)
    excess = square - 1.0
    return square + local.quartic * excess * excess


@_unless_quartic(_quartic_energy)
def energy(local: Any, phi: Pack) -> Pack:
    """Return the value of the potential."""
    return _value(local, variable_of(phi))


@_unless_quartic(lambda local, square: 2.0 + 4.0 * local.quartic * (square - 1.0))
def radial_slope(local: Any, square: Pack) -> Pack:
    """Return the factor of φ in the potential's gradient, given φ². The field must not be real."""
    return 2.0 * _value(_derivative(local), square)


@_unless_real(lambda local, phi: _value(_derivative(local), phi))
def gradient(local: Any, phi: Pack) -> Pack:
    """Return the gradient of the potential with respect to φ."""
    return radial_slope(local, dot(phi, phi)) * phi


@inline
def _at_least(lowest: float, value: Pack) -> Pack:
    return if_less(lowest, value, value, real(value, lowest))


def _quartic_stiffness(local: Quartic, b: Pack, usual: float, components: float) -> Pack:
    linear = 1.0 - 2.0 * local.quartic
    alpha, pull = real(b, usual), 2.0 * local.quartic * dot(b, b)
    free = usual * (usual - linear)
    for _ in range(2):
        excess = alpha * (alpha * (alpha - linear) - free) - pull
        alpha = alpha - excess / (alpha * (3.0 * alpha - 2.0 * linear) - free)
    return alpha


@_unless_quartic(_quartic_stiffness)
def _stiffness(local: Any, b: Pack, usual: float, components: float) -> Pack:
    """Solve α = dV/dφ² at φ² = b²/α² + (n + 2)/2α, by one step of Newton's method from the value `usual`."""
    inverse, slope = 1.0 / usual, _derivative(local)
    of_mean = (inverse * inverse) * dot(b, b)
    square = of_mean + 0.5 * (components + 2.0) * inverse
    shrinkage = inverse * (square + of_mean)  # −dφ²/dα
    rate = _at_least(0.5, 1.0 + shrinkage * _value(_derivative(slope), square))
    return _at_least(0.25 * usual, usual - (usual - _value(slope, square)) / rate)


def _gaussian_for_real_field(local: Any, b: Pack, usual: float, components: float) -> tuple[Pack, Pack]:
    # The Taylor series of V, about the place where the field would be under the usual α.
    centre, slope = (1.0 / usual) * b, _derivative(local)
    alpha = _at_least(usual, 0.5 * _value(_derivative(slope), centre))
    return alpha, b + alpha * centre - 0.5 * _value(slope, centre)


@_unless_real(_gaussian_for_real_field)
def gaussian_like(local: Any, b: Pack, usual: float, components: float) -> tuple[Pack, Pack]:
    """Return the α and c for which α φ² − 2 c·φ resembles the site's action V(φ) − 2 b·φ.

    They do not depend on φ, as a Metropolis proposal requires. `usual` is the α of a site with b = 0.
    """
    return _stiffness(local, b, usual, components), b


def _quartic_rest(local: Quartic, old: Pack, new: Pack, alpha: Pack, shift: Pack) -> Pack:
    before, after = dot(old, old), dot(new, new)
    return (after - before) * (local.quartic * (after + before) + (1.0 - 2.0 * local.quartic - alpha))


@_unless_quartic(_quartic_rest)
def change_of_rest(local: Any, old: Pack, new: Pack, alpha: Pack, shift: Pack) -> Pack:
    """Return the change of what the Gaussian of `gaussian_like` leaves of the action. `shift` is c − b."""
    gaussian = alpha * (dot(new, new) - dot(old, old)) - 2.0 * dot(shift, new - old)
    return energy(local, new) - energy(local, old) - gaussian
