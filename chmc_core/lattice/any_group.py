"""What kernels do with a link of any group. Its number of components chooses the formula."""

from chmc_core.lattice import groups, su3
from chmc_core.lattice.compiler import unless
from chmc_core.lattice.dice import Dice
from chmc_core.lattice.field import Pack
from chmc_core.lattice.lanes import MATRIX, ROWS, conj, im, join, re, real
from chmc_core.lattice.pairs import exchanged


@unless(0, 8, lambda angle: su3.exponential(angle))
def exponential(angle: Pack) -> Pack:
    return groups.exponential(angle)


@unless(0, MATRIX, lambda link: su3.renormalised(link))
def renormalised(link: Pack) -> Pack:
    return groups.renormalised(link)


@unless(0, MATRIX, lambda link, staples: su3.force(link, staples))
def force(link: Pack, staples: Pack) -> Pack:
    return groups.force(link, staples)


@unless(0, MATRIX, lambda link: su3.two_rows(link))
def begun(link: Pack) -> Pack:
    """The first factor of a product of links, which `ended` makes a whole element again."""
    return link


@unless(0, ROWS, lambda rows: su3.completed(rows))
def ended(rows: Pack) -> Pack:
    return rows


@unless(0, MATRIX, lambda loop: su3.algebra(loop))
def algebra(loop: Pack) -> Pack:
    """The derivative of `dot` of exp(θ) and the loop."""
    return im(loop)


@unless(0, MATRIX, lambda link, vector: su3.carried(link, vector))
def carried(link: Pack, vector: Pack) -> Pack:
    return groups.carried(link, vector)


@unless(0, MATRIX, lambda link, staples, dice, i: su3.updated(link, staples, dice, i))
def updated(link: Pack, staples: Pack, dice: Dice, i: int) -> Pack:
    """Link i after a heatbath or an overrelaxation."""
    if dice.heat:
        return groups.heated(link, staples, dice.gaussian[i], dice.uniform[i], dice.abelian)
    return groups.overrelaxed(link, staples)


@unless(0, MATRIX, lambda link, staples, rest, square, gaussian: su3.paired(link, staples, rest, gaussian))
def paired(link: Pack, staples: Pack, rest: Pack, square: bool, gaussian: Pack) -> Pack:
    """The link of the line link · rest, overrelaxed together with that of the opposite lane."""
    line = exchanged(link * rest, staples * rest, real(link, 1.0), (False, square), gaussian)
    return groups.renormalised(line * conj(rest))


@unless(0, MATRIX, lambda line: (1.0 / 3.0) * su3.trace(line))
def normalised_trace(line: Pack) -> Pack:
    """tr P / N of SU(N), as a complex number."""
    return join(re(line), real(line, 0.0))


@unless(0, MATRIX, lambda line, phase: (1.0 / 3.0) * su3.algebra(phase * conj(line)))
def trace_gradient(line: Pack, phase: Pack) -> Pack:
    """∂/∂θ of Re (phase* tr exp(θ) P / N)."""
    return -re(phase) * im(line)
