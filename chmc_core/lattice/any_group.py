"""What kernels do with a link of any group. Its number of components chooses the formula."""

from chmc_core.lattice import groups, su3
from chmc_core.lattice.pairs import pair_overrelaxation
from chmc_core.lattice.sweep_randoms import SweepRandoms
from chmc_core.simd.compiler import specialised
from chmc_core.simd.field import Pack
from chmc_core.simd.lanes import MATRIX, ROWS, conj, im, join, re, real


@specialised(0, 8, lambda angle: su3.exponential(angle))
def exponential(angle: Pack) -> Pack:
    return groups.exponential(angle)


@specialised(0, MATRIX, lambda link: su3.renormalised(link))
def renormalised(link: Pack) -> Pack:
    return groups.renormalised(link)


@specialised(0, MATRIX, lambda link, staples: su3.force(link, staples))
def force(link: Pack, staples: Pack) -> Pack:
    return groups.force(link, staples)


@specialised(0, MATRIX, lambda link: su3.two_rows(link))
def two_rows(link: Pack) -> Pack:
    """The first factor of a product of links, which `complete_su3` makes a whole element again."""
    return link


@specialised(0, ROWS, lambda rows: su3.complete_su3(rows))
def complete_su3(rows: Pack) -> Pack:
    return rows


@specialised(0, MATRIX, lambda loop: su3.algebra(loop))
def algebra(loop: Pack) -> Pack:
    """The derivative of `dot` of exp(θ) and the loop."""
    return im(loop)


@specialised(0, MATRIX, lambda link, vector: su3.adjoint_action(link, vector))
def adjoint_action(link: Pack, vector: Pack) -> Pack:
    return groups.adjoint_action(link, vector)


@specialised(0, MATRIX, lambda link, staples, randoms, i: su3.local_update(link, staples, randoms, i))
def local_update(link: Pack, staples: Pack, randoms: SweepRandoms, i: int) -> Pack:
    """Link i after a heatbath or an overrelaxation."""
    if randoms.is_heatbath:
        return groups.heatbath(link, staples, randoms.gaussian[i], randoms.uniform[i], randoms.abelian)
    return groups.overrelaxed(link, staples)


@specialised(
    0, MATRIX, lambda link, staples, rest, square, gaussian: su3.pair_update(link, staples, rest, gaussian)
)
def pair_update(link: Pack, staples: Pack, rest: Pack, square: bool, gaussian: Pack) -> Pack:
    """The link of the line link · rest, overrelaxed together with that of the opposite lane."""
    line = pair_overrelaxation(link * rest, staples * rest, real(link, 1.0), (False, square), gaussian)
    return groups.renormalised(line * conj(rest))


@specialised(0, MATRIX, lambda line: (1.0 / 3.0) * su3.trace(line))
def normalised_trace(line: Pack) -> Pack:
    """tr P / N of SU(N), as a complex number."""
    return join(re(line), real(line, 0.0))


@specialised(0, MATRIX, lambda line, phase: (1.0 / 3.0) * su3.algebra(phase * conj(line)))
def trace_gradient(line: Pack, phase: Pack) -> Pack:
    """∂/∂θ of Re (phase* tr exp(θ) P / N)."""
    return -re(phase) * im(line)
