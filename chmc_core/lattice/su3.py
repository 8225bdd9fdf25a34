"""SU(3) on packs: a matrix has 18 components, row by row, and an algebra element θ^a iλ_a has 8.

`dot` of two matrices is Re tr a b†. A link U enters the action as −U·V, as in `groups`.
"""

from math import factorial
from typing import Any

import numpy as np

from chmc_core.lattice import groups
from chmc_core.lattice.pairs import pair_overrelaxation
from chmc_core.lattice.sweep_randoms import SweepRandoms
from chmc_core.simd.compiler import inline
from chmc_core.simd.field import Pack
from chmc_core.simd.lanes import (
    MATRIX,
    ROWS,
    Builder,
    Vectors,
    any_less,
    conj,
    dot,
    entries,
    im,
    join,
    linear_map,
    madd,
    primitive,
    product,
    re,
    real,
    sqrt,
)

# 1/k!, highest first: exact to rounding for θ² ≤ 0.4.
TAYLOR = tuple(1 / factorial(k) for k in range(16, -1, -1))
SUBGROUPS = ((0, 1), (1, 2), (0, 2))
_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def _embedded(small: np.ndarray, rows: tuple[int, int]) -> np.ndarray:
    large = np.zeros((3, 3), complex)
    large[np.ix_(rows, rows)] = small
    return large


def _components(matrices: Any) -> np.ndarray:
    return np.array(matrices, complex).reshape(-1, 9).view(float)


GELL_MANN = [_embedded(sigma, (0, 1)) for sigma in _PAULI]
GELL_MANN += [_embedded(sigma, rows) for rows in ((0, 2), (1, 2)) for sigma in _PAULI[:2]]
GELL_MANN += [np.diag([1, 1, -2]) / np.sqrt(3)]
IDENTITY = _components(np.eye(3))[0]

generator = linear_map("generator", _components(1j * np.array(GELL_MANN)).T)
# The derivative of Re tr exp(θ) M† at θ = 0.
algebra = linear_map("algebra", _components(1j * np.array(GELL_MANN)))
trace = linear_map("trace", _components([np.eye(3), 1j * np.eye(3)]))
times_identity = linear_map("times_identity", _components([np.eye(3), 1j * np.eye(3)]).T)


def _from_rows() -> np.ndarray:
    """Return the matrix that recovers θ from the upper triangle of θ^a iλ_a, without its last entry."""
    used = [1, 2, 3, 4, 5, 9, 10, 11]
    matrix = np.zeros((8, ROWS))
    matrix[:, used] = np.linalg.inv(_components(1j * np.array(GELL_MANN))[:, used].T).round(15)
    return matrix


_angles = linear_map("angles", _from_rows())


@primitive(lambda m: ROWS)
def two_rows(b: Builder, m: Vectors) -> Vectors:
    """Return the first two rows of a matrix.

    They determine an element of SU(3), and their product with a matrix fits into the registers.
    """
    return m[:ROWS]


@primitive(lambda rows: MATRIX)
def complete_su3(b: Builder, rows: Vectors) -> Vectors:
    """Return the SU(3) matrix with these first two rows.

    The third row is the conjugate of their cross product.
    """
    u, v = ([[x, b.fneg(y)] for x, y in row] for row in entries(rows))
    minus = [[b.fneg(part) for part in entry] for entry in u]
    third = (product(b, u[k - 2], v[k - 1], product(b, minus[k - 1], v[k - 2])) for k in range(3))
    return rows + [part for entry in third for part in entry]


def _subgroup(rows: tuple[int, int]) -> tuple[Any, Any]:
    """Return two functions for the SU(2) subgroup that acts on `rows`, whose element R is the quaternion r.

    The first maps a matrix M to the quaternion v with Re tr R M† = r·v + constant. The second maps r and M to
    the product R M.
    """
    units = _components([_embedded(unit, rows) for unit in (np.eye(2), *(-1j * _PAULI))])

    def turned(b: Builder, r: Vectors, m: Vectors) -> Vectors:
        w, x, y, z = r
        small = [[w, b.fneg(z)], [b.fneg(y), b.fneg(x)]], [[y, b.fneg(x)], [w, z]]
        old, new = entries(m), entries(m)
        for i, row in enumerate(rows):
            for k in range(3):
                new[row][k] = product(
                    b, small[i][1], old[rows[1]][k], product(b, small[i][0], old[rows[0]][k])
                )
        return [part for row in new for entry in row for part in entry]

    return linear_map(f"part{rows}", units), primitive(lambda r, m: MATRIX)(turned)


(part0, turned0), (part1, turned1), (part2, turned2) = map(_subgroup, SUBGROUPS)


@primitive(lambda m: ROWS)
def _orthonormal(b: Builder, m: Vectors) -> Vectors:
    """Return the first two rows orthonormalised by Gram–Schmidt, with one Newton step for each norm."""

    def bar(z: Vectors) -> Vectors:
        return [z[0], b.fneg(z[1])]

    def inner(p: list[Vectors], q: list[Vectors]) -> Vectors:
        return product(b, p[2], bar(q[2]), product(b, p[1], bar(q[1]), product(b, p[0], bar(q[0]))))

    def unit(row: list[Vectors]) -> list[Vectors]:
        half, more = (m[0].type([value] * m[0].type.count) for value in (-0.5, 1.5))
        factor = product(b, [half], inner(row, row)[:1], [more])
        return [product(b, factor, entry) for entry in row]

    u, v, _ = entries(m)
    u = unit(u)
    overlap = [b.fneg(part) for part in inner(v, u)]
    v = unit([product(b, overlap, u[k], v[k]) for k in range(3)])
    return [part for row in (u, v) for entry in row for part in entry]


@inline
def renormalised(link: Pack) -> Pack:
    """Return the link projected back onto SU(3), which removes rounding errors."""
    return complete_su3(_orthonormal(link))


@inline
def adjoint_action(link: Pack, vector: Pack) -> Pack:
    """Return U X U† for the link U and the algebra element X = `vector`, as its eight components."""
    return _angles(two_rows(link) * generator(vector) * conj(link))


@primitive(lambda m: MATRIX)
def _hermitian(b: Builder, m: Vectors) -> Vectors:
    """Return the Hermitian matrix with the upper triangle of m, so that the rest need not be computed."""
    upper, zero = entries(m), m[0].type([0.0] * m[0].type.count)
    return [
        part
        for i, j in np.ndindex(3, 3)
        for part in (upper[i][j] if i < j else [upper[j][i][0], zero if i == j else b.fneg(upper[j][i][1])])
    ]


@inline
def exponential(angle: Pack) -> Pack:
    """Return exp(A) for A = θ^a iλ_a with θ = `angle`, by a Taylor series with scaling and squaring.

    By the Cayley–Hamilton theorem A³ = det A − θ² A, so Horner's rule needs only three coefficients.
    """
    square, halvings = dot(angle, angle), 0
    while any_less(0.4, square) and halvings < groups.MOST_HALVINGS:
        angle, square, halvings = 0.5 * angle, 0.25 * square, halvings + 1
    a, zero = generator(angle), real(angle, 0.0)
    a2 = _hermitian(a * a)
    determinant = join(zero, (-1.0 / 3.0) * dot(join(zero, real(angle, 1.0)) * a, a2))
    f0 = f1 = f2 = join(zero, zero)
    for coefficient in TAYLOR:
        f0, f1, f2 = madd(determinant, f2, join(real(angle, coefficient), zero)), f0 - square * f2, f1
    element = madd(f2, a2, madd(f1, a, times_identity(f0)))
    for _ in range(halvings):
        element = renormalised(element * element)
    return element


@inline
def force(link: Pack, staples: Pack) -> Pack:
    """Return the force −∂S/∂θ for U → exp(θ) U, where S = −U·V and V is `staples`."""
    return algebra(staples * conj(link))


@inline
def _step(part: Pack, randoms: SweepRandoms, i: int) -> Pack:
    one = join(real(part, 1.0), 0.0 * im(part))
    if randoms.is_heatbath:
        return groups.heatbath(one, part, randoms.gaussian[i], randoms.uniform[i], False)
    return groups.overrelaxed(one, part)


@inline
def local_update(link: Pack, staples: Pack, randoms: SweepRandoms, i: int) -> Pack:
    """Return the link after a heatbath or overrelaxation step in each of three SU(2) subgroups in turn.

    This is the method of Cabibbo and Marinari. The link's index `i` selects its random numbers.
    """
    # Only the entries of each product that its subgroup reads are computed.
    link = turned0(_step(conj(part0(link * conj(staples))), randoms, 3 * i), link)
    link = turned1(_step(conj(part1(link * conj(staples))), randoms, 3 * i + 1), link)
    link = turned2(_step(conj(part2(link * conj(staples))), randoms, 3 * i + 2), link)
    return renormalised(link) if randoms.is_heatbath else link


@inline
def _paired_step(of_action: Pack, of_line: Pack, gaussian: Pack) -> Pack:
    """Return the element r of an SU(2) subgroup by which a pair overrelaxation multiplies the link.

    Up to constants, the action is −r·`of_action` and Re tr P is r·`of_line`.
    """
    scale = sqrt(dot(of_line, of_line))
    axis = (1.0 / scale) * of_line
    return pair_overrelaxation(conj(axis), of_action * conj(axis), scale, (False, False), gaussian) * axis


@inline
def pair_update(link: Pack, staples: Pack, rest: Pack, gaussian: Pack) -> Pack:
    """Return the link after `pairs.pair_overrelaxation` of the line P = link · rest in each SU(2) subgroup.

    `gaussian` has one component for each subgroup.
    """
    first, second, third = re(gaussian), re(im(gaussian)), im(im(gaussian))
    link = turned0(_paired_step(conj(part0(link * conj(staples))), conj(part0(link * rest)), first), link)
    link = turned1(_paired_step(conj(part1(link * conj(staples))), conj(part1(link * rest)), second), link)
    link = turned2(_paired_step(conj(part2(link * conj(staples))), conj(part2(link * rest)), third), link)
    return renormalised(link)


def haar(gaussian: np.ndarray) -> np.ndarray:
    """Return Haar-distributed SU(3) matrices made from Gaussian numbers. Both arrays have shape [..., 18]."""
    q, r = np.linalg.qr(np.ascontiguousarray(gaussian).view(complex).reshape(-1, 3, 3))
    q = q * np.exp(1j * np.angle(np.einsum("nii->ni", r)))[:, None]
    q[:, 2] /= np.linalg.det(q)[:, None]
    return _components(q).reshape(gaussian.shape)
