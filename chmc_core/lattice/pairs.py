"""Overrelaxation of Polyakov lines that keeps the sum of their traces: lines far apart change in pairs.

The action of one link is −L·V, in terms of its line L. Write L = c e + s n, with unit quaternions e and n:
e = 1 and c = p, or on the orbifold e is diagonal and c² = (1 + p)/2. Reflections of e and n keep both p and
the action. Then the two p are reflected about the mode of a Gaussian that resembles their distribution, at a
fixed sum. That Gaussian does not depend on them, so a Metropolis test makes the step exact.
"""

from chmc_core.lattice.groups import logarithm, overrelaxed
from chmc_core.simd.compiler import inline
from chmc_core.simd.field import Pack
from chmc_core.simd.lanes import diagonal, dot, if_less, im, join, re, sqrt
from chmc_core.simd.seams import opposite

HAAR = 1.2  # the measure draws c or s away from 0 about as a pull of this size would


@inline
def pair_overrelaxation(line: Pack, pull: Pack, scale: Pack, form: tuple[bool, bool], gaussian: Pack) -> Pack:
    """Return the Polyakov line after it is overrelaxed together with the line of the opposite lane.

    `pull` is the V of the action −L·V. `form` holds two flags: whether the model is the orbifold, and whether
    the pair keeps Σp² in place of Σ `scale` · p. `gaussian` is a normal deviate for the Metropolis test.
    """
    orbifold, square = form
    if orbifold:
        near, along = diagonal(line), diagonal(pull)
    else:
        near, along = join(re(line), 0.0 * im(line)), join(re(pull), 0.0 * im(line))
    far, across = line - near, pull - along
    c, s = sqrt(dot(near, near)) if orbifold else re(near), sqrt(dot(far, far))
    of_near, of_far, over_both = dot(near, along), dot(far, across), 1.0 / (c * s)
    a, b = of_near * s * over_both + HAAR * orbifold, of_far * c * over_both + HAAR
    inverse = 1.0 / (a * a + b * b)
    if orbifold:
        p, mode, variance = c * c - s * s, (a * a - b * b) * inverse, (a * a * b * b + 1.0) * inverse
    else:
        p, mode, variance = c, a * sqrt(inverse), b * b + 1.0
    variance *= inverse * sqrt(inverse) * scale * scale

    if square:
        overlap, size = p * mode, mode * mode
        new = (2.0 * (overlap + opposite(overlap)) / (size + opposite(size))) * mode - p
    else:
        push = scale * (mode - p) * opposite(variance)
        new = p + 2.0 * (push - opposite(push)) / (scale * (variance + opposite(variance)))
    near, far = overrelaxed(near, along) if orbifold else near, overrelaxed(far, across)
    grow = (sqrt(0.5 + 0.5 * new) if orbifold else new) * (s * over_both)
    shrink = sqrt(0.5 - 0.5 * new if orbifold else 1.0 - new * new) * (c * over_both)
    # Half the squares of the pair's two Gaussians are an exponential variate. Out of range, all is NaN.
    cost = (1.0 - grow) * of_near + (1.0 - shrink) * of_far - 0.5 * gaussian * gaussian
    if not orbifold:  # where p is not uniform under the Haar measure
        cost -= logarithm(shrink)
    return if_less(cost + opposite(cost), 0.0, grow * near + shrink * far, near + far)
