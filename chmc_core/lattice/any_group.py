"""Operations on a link of any gauge group, for use in kernels.

The number of components selects the formula at compile time: the one in the decorator is for SU(3), and the
function's body is for SU(2) and, where it applies, U(1).
"""

from chmc_core.lattice import groups, su3
from chmc_core.lattice.pairs import pair_overrelaxation
from chmc_core.lattice.sweep_randoms import SweepRandoms
from chmc_core.simd.compiler import specialised
from chmc_core.simd.field import Pack
from chmc_core.simd.lanes import MATRIX, ROWS, conj, im, join, re, real


@specialised(0, 8, lambda angle: su3.exponential(angle))
def exponential(angle: Pack) -> Pack:
    """Return the group element exp(θ) of the algebra element θ = `angle`."""
    return groups.exponential(angle)


@specialised(0, MATRIX, lambda link: su3.renormalised(link))
def renormalised(link: Pack) -> Pack:
    """Return the link projected back onto the group, which removes rounding errors."""
    return groups.renormalised(link)


@specialised(0, MATRIX, lambda link, staples: su3.force(link, staples))
def force(link: Pack, staples: Pack) -> Pack:
    """Return the force −∂S/∂θ for U → exp(θ) U, where S = −U·V and V is `staples`."""
    return groups.force(link, staples)


@specialised(0, MATRIX, lambda link: su3.two_rows(link))
def two_rows(link: Pack) -> Pack:
    """Return the first two rows of an SU(3) link, or any other link unchanged.

    Use it on the first factor of a product to save work, and apply `complete_su3` to the result.
    """
    return link


@specialised(0, ROWS, lambda rows: su3.complete_su3(rows))
def complete_su3(rows: Pack) -> Pack:
    """Return the SU(3) matrix that has these first two rows, or an element of another group unchanged."""
    return rows


@specialised(0, MATRIX, lambda loop: su3.algebra(loop))
def algebra(loop: Pack) -> Pack:
    """Return the projection of `loop` on the algebra: the derivative of `dot(exp(θ), loop)` at θ = 0."""
    return im(loop)


@specialised(0, MATRIX, lambda link, vector: su3.adjoint_action(link, vector))
def adjoint_action(link: Pack, vector: Pack) -> Pack:
    """Return U X U† for the link U and the algebra element X = `vector`, in SU(2) or SU(3)."""
    return groups.adjoint_action(link, vector)


@specialised(0, MATRIX, lambda link, staples, randoms, i: su3.local_update(link, staples, randoms, i))
def local_update(link: Pack, staples: Pack, randoms: SweepRandoms, i: int) -> Pack:
    """Return the link after a heatbath or overrelaxation step. Its index `i` selects its random numbers."""
    if randoms.is_heatbath:
        return groups.heatbath(link, staples, randoms.gaussian[i], randoms.uniform[i], randoms.abelian)
    return groups.overrelaxed(link, staples)


@specialised(
    0, MATRIX, lambda link, staples, rest, square, gaussian: su3.pair_update(link, staples, rest, gaussian)
)
def pair_update(link: Pack, staples: Pack, rest: Pack, square: bool, gaussian: Pack) -> Pack:
    """Return the link after its Polyakov line, link · rest, is overrelaxed with that of the opposite lane.

    The two lines keep the sum of their real traces or, in SU(2) with `square`, of the squares of those.
    `gaussian` supplies the random numbers of the Metropolis test.
    """
    line = pair_overrelaxation(link * rest, staples * rest, real(link, 1.0), (False, square), gaussian)
    return groups.renormalised(line * conj(rest))


@specialised(0, MATRIX, lambda line: (1.0 / 3.0) * su3.trace(line))
def normalised_trace(line: Pack) -> Pack:
    """Return tr P / N of the SU(N) matrix P = `line`, as a complex number."""
    return join(re(line), real(line, 0.0))


@specialised(0, MATRIX, lambda line, phase: (1.0 / 3.0) * su3.algebra(phase * conj(line)))
def trace_gradient(line: Pack, phase: Pack) -> Pack:
    """Return ∂/∂θ of Re (phase* tr exp(θ) P / N) at θ = 0, for P = `line` and a complex `phase`."""
    return -re(phase) * im(line)
