"""How a link acts on a scalar. The numbers of components choose the formula when a kernel is compiled.

| link | scalar | R(U) φ |
|---|---|---|
| U(1) | complex | U^q φ |
| SU(2) | quaternion: the doublet | U φ |
| SU(2) | imaginary quaternion: the adjoint | U φ U†, which turns by twice the angle, like q = 2 |
"""

from functools import partial

from chmc_core.lattice.groups import adjoint_action
from chmc_core.simd.compiler import inline, specialised
from chmc_core.simd.field import Pack
from chmc_core.simd.lanes import conj, im, madd

# The formula beside the decorator is for an adjoint scalar, as the second argument.
_by_representation = partial(specialised, 1, 3)


@inline
def _power(link: Pack, charge: int) -> Pack:
    result = link
    for _ in range(1, charge):
        result = result * link
    return result


@_by_representation(lambda link, phi, charge: adjoint_action(link, phi))
def transported(link: Pack, phi: Pack, charge: int) -> Pack:
    """Return R(U) φ, the scalar parallel-transported by the link U. `charge` is the q of U(1)."""
    return _power(link, charge) * phi


@_by_representation(lambda link, phi, charge, total: total + adjoint_action(link, phi))
def add_transported(link: Pack, phi: Pack, charge: int, total: Pack) -> Pack:
    """Return total + R(U) φ."""
    return madd(_power(link, charge), phi, total)


@_by_representation(lambda link, phi, charge: adjoint_action(conj(link), phi))
def transported_back(link: Pack, phi: Pack, charge: int) -> Pack:
    """Return R(U)† φ, the scalar parallel-transported in the opposite direction along the link U."""
    return conj(_power(link, charge)) * phi


@_by_representation(lambda a, b: -(a * b))
def overlap(a: Pack, b: Pack) -> Pack:
    """Return a† b for two scalars.

    Its real part is a·b, and its imaginary part has the size of |a| times the part of b orthogonal to a.
    """
    return conj(a) * b


@_by_representation(lambda a, b: im(b * a))
def cross(a: Pack, b: Pack) -> Pack:
    """Return Im a b† for two scalars, the algebra element that gives the hopping term's force on a link."""
    return im(a * conj(b))


@_by_representation(lambda link, here, there, charge: cross(here, adjoint_action(link, there)))
def hopping_force(link: Pack, here: Pack, there: Pack, charge: int) -> Pack:
    """Return ∂/∂θ of here·R(exp(θ) U) there at θ = 0, divided by the charge q.

    `here` and `there` are the scalar at the start and at the end of the link U.
    """
    return im((here * conj(there)) * conj(_power(link, charge)))
