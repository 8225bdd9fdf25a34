"""Arithmetic and local updates of U(1), as unit complex numbers, and of SU(2), as unit quaternions.

The same code serves both groups. A link U enters the action as −U·V, where V is its weighted sum of staples.
"""

from math import factorial, log

from chmc_core.simd.compiler import inline
from chmc_core.simd.field import Pack
from chmc_core.simd.lanes import any_less, conj, dot, frexp, if_less, im, join, madd, re, real, sqrt

# Taylor coefficients in θ², highest first: exact to rounding for θ² ≤ 0.4.
COS = tuple((-1) ** k / factorial(2 * k) for k in range(7, -1, -1))
SINC = tuple((-1) ** k / factorial(2 * k + 1) for k in range(7, -1, -1))
# Two fewer do for θ² ≤ 0.06.
SHORT_COS, SHORT_SINC, SMALL_ANGLE = COS[2:], SINC[2:], 0.06
MOST_HALVINGS = 60
# ln m = z Σ 2 z²ᵏ / (2k + 1) with z = (m − 1) / (m + 1): exact to rounding for 1/√2 ≤ m ≤ √2.
LOG = tuple(2 / (2 * k + 1) for k in range(9, -1, -1))
LN2, ROOT2 = log(2), 2**0.5


@inline
def polynomial(coefficients: tuple[float, ...], x: Pack) -> Pack:
    """Return the polynomial at x. There must be an even number of coefficients, highest power first.

    Horner's rule is applied in x², which halves the chain of operations that wait for each other.
    """
    square = x * x
    value = coefficients[0] * x + coefficients[1]
    for k in range(2, len(coefficients), 2):
        value = value * square + (coefficients[k] * x + coefficients[k + 1])
    return value


@inline
def logarithm(x: Pack) -> Pack:
    """Return the natural logarithm of a positive real pack."""
    parts = frexp(ROOT2 * x)
    z = (re(parts) - ROOT2) / (re(parts) + ROOT2)
    return z * polynomial(LOG, z * z) + LN2 * im(parts)


@inline
def renormalised(link: Pack) -> Pack:
    """Return the link with the rounding errors in its norm removed by one Newton step."""
    return (1.5 - 0.5 * dot(link, link)) * link


@inline
def exponential(angle: Pack) -> Pack:
    """Return exp(θ) for an algebra element θ = `angle` of any size, by scaling and squaring."""
    square = dot(angle, angle)
    halvings = 0
    while any_less(0.4, square) and halvings < MOST_HALVINGS:
        angle, square, halvings = 0.5 * angle, 0.25 * square, halvings + 1
    element = join(polynomial(COS, square), polynomial(SINC, square) * angle)
    for _ in range(halvings):
        element = renormalised(element * element)
    return element


@inline
def small_exponential(angle: Pack) -> Pack:
    """Return exp(θ) for θ² ≤ SMALL_ANGLE, from a shorter series and without a branch."""
    square = dot(angle, angle)
    return join(polynomial(SHORT_COS, square), polynomial(SHORT_SINC, square) * angle)


@inline
def adjoint_action(link: Pack, vector: Pack) -> Pack:
    """Return link · vector · link†, for an SU(2) link and an imaginary quaternion `vector`."""
    cross = 2.0 * im(im(link) * vector)
    return im(madd(link, cross, join(real(link, 0.0), vector)))


@inline
def conjugated(link: Pack, element: Pack) -> Pack:
    """Return link · element · link†, for an SU(2) link and a full quaternion `element`."""
    return join(re(element), adjoint_action(link, im(element)))


@inline
def force(link: Pack, staples: Pack) -> Pack:
    """Return the force −∂S/∂θ for U → exp(θ) U, where S = −U·V and V is `staples`."""
    return im(staples * conj(link))


@inline
def overrelaxed(link: Pack, staples: Pack) -> Pack:
    """Return the link reflected about its sum of staples, which leaves the action unchanged."""
    square = dot(staples, staples)
    return if_less(1e-200, square, (2.0 * dot(link, staples) / square) * staples - link, link)


@inline
def heatbath(link: Pack, staples: Pack, gaussian: Pack, uniform: Pack, abelian: bool) -> Pack:
    """Return the link after a heatbath step: the proposal of Kennedy and Pendleton, and a Metropolis test.

    The test replaces the usual rejection loop. With U·V = α (1 − δ), the proposal δ = gaussian² / 2α has the
    Boltzmann factor exactly. It lacks only a factor of the Haar measure: √(2 − δ) for SU(2), and its inverse
    for U(1), which `abelian` selects. `gaussian` has one normal deviate for each generator, and `uniform`
    decides the test. The proposal is built afresh from V, so rounding errors in the norm do not add up.
    """
    inverse = 1.0 / sqrt(dot(staples, staples))
    axis = inverse * staples
    delta = 0.5 * inverse * dot(gaussian, gaussian)
    old, new = 1.0 + dot(link, axis), 2.0 - delta
    proposal = join(1.0 - delta, sqrt(0.5 * inverse * new) * gaussian) * axis
    if abelian:
        old, new = new, old
    tested = if_less(uniform * uniform * old, new, proposal, link)
    return if_less(delta, 2.0, tested, link)
