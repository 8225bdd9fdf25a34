"""Arithmetic on packs, emitted as LLVM vector instructions.

Inside a kernel, `+`, `-`, `*` and `/` work on packs, and `*` is the real, complex, quaternion or 3×3 matrix
product. A float stands for the same real number in every lane. The functions below are written
in terms of the IR builder; a kernel calls them without their first argument.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer, infer_global

from chmc_core.simd.field import FieldType, PackType

Vectors = list[ir.Value]  # the components of a pack
Builder: TypeAlias = ir.IRBuilder
MATRIX, ROWS = 18, 12  # components of a complex 3×3 matrix, and of its first two rows


def broadcast(b: Builder, value: ir.Value, width: int) -> ir.Value:
    """Return the LLVM vector that has `value` in each of its `width` lanes."""
    first = b.insert_element(ir.VectorType(value.type, width)(ir.Undefined), value, ir.IntType(32)(0))
    return shuffle(b, first, [0] * width)


def shuffle(b: Builder, vector: ir.Value, order: list[int]) -> ir.Value:
    """Return the LLVM vector whose lane k is lane `order[k]` of `vector`."""
    return b.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(order))(order))


def _filled(like: ir.Value, value: float) -> ir.Value:
    return like.type([value] * like.type.count)


def _llvm(b: Builder, name: str, *args: ir.Value) -> ir.Value:
    kind = args[0].type
    signature = ir.FunctionType(kind, [kind] * len(args))
    return b.call(cgutils.get_or_insert_function(b.module, signature, f"llvm.{name}.v{kind.count}f64"), args)


def primitive(components: Callable[..., Any], *operators: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator that makes a function which emits LLVM code callable on packs inside kernels.

    `components` maps the arguments' numbers of components to that of the result, or to its scalar type. If
    `operators` are given, the function implements these and is not called by its own name.
    """

    def register(emit: Callable[..., Any]) -> Any:
        def generic(_: Any, args: Any, keywords: Any) -> Any:
            kinds = [kind.pack if isinstance(kind, FieldType) else kind for kind in args]
            lanes = next((kind.lanes for kind in kinds if isinstance(kind, PackType)), None)
            if lanes is None:
                return None
            count = components(*(getattr(kind, "components", 1) for kind in kinds))
            result = PackType(count, lanes) if isinstance(count, int) else count
            return result(*(types.float64 if isinstance(kind, types.Number) else kind for kind in args))

        def lower(_: Any, b: Builder, signature: Any, args: Any) -> ir.Value:
            kinds = [kind.pack if isinstance(kind, FieldType) else kind for kind in signature.args]
            width = next(kind.width for kind in kinds if isinstance(kind, PackType))

            def unpack(kind: Any, value: ir.Value) -> Vectors:
                if isinstance(kind, FieldType):  # stands for a pack of zeros
                    return [kind.pack.llvm.element([0.0] * width)] * kind.pack.components
                if isinstance(kind, PackType):
                    return [b.extract_value(value, k) for k in range(kind.components)]
                return [broadcast(b, value, width)]

            result = emit(b, *map(unpack, signature.args, args))
            return cgutils.pack_array(b, result) if isinstance(result, list) else result

        for function in operators or [emit]:
            template = type(emit.__name__, (AbstractTemplate,), {"key": function, "generic": generic})
            infer_global(function, types.Function(infer(template)))
        for function in operators:
            for kinds in (PackType,), (PackType, types.Any), (types.Float, PackType):
                lower_builtin(function, *kinds)(lower)
        if not operators:
            lower_builtin(emit, types.VarArg(types.Any))(lower)
        return emit

    return register


def linear_map(name: str, matrix: Any) -> Any:
    """Return a function for kernels that multiplies the components of a pack by a constant matrix."""

    def apply(b: Builder, p: Vectors) -> Vectors:
        result = []
        for row in matrix:
            terms = (
                b.fmul(x, _filled(x, float(c)), flags=["contract"]) for x, c in zip(p, row, strict=True) if c
            )
            result.append(
                reduce(partial(b.fadd, flags=["contract"]), terms) if row.any() else _filled(p[0], 0.0)
            )
        return result

    apply.__name__ = name
    return primitive(lambda p: len(matrix))(apply)


def _same(first: int, *others: int) -> int:
    if any(other != first for other in others):
        raise TypeError(f"packs of {first} and {others} components do not combine")
    return first


def _of_product(p: int, q: int, *_: int) -> int:
    return ROWS if p == ROWS else max(p, q) if min(p, q) != 3 else 4


@primitive(_same, operator.add, operator.iadd)
def _add(b: Builder, p: Vectors, q: Vectors) -> Vectors:
    return [b.fadd(x, y, flags=["contract"]) for x, y in zip(p, q, strict=True)]


@primitive(_same, operator.sub, operator.isub)
def _subtract(b: Builder, p: Vectors, q: Vectors) -> Vectors:
    return [b.fsub(x, y, flags=["contract"]) for x, y in zip(p, q, strict=True)]


@primitive(_same, operator.neg)
def _negate(b: Builder, p: Vectors) -> Vectors:
    return [b.fneg(x) for x in p]


@primitive(_same, operator.truediv)
def _divide(b: Builder, p: Vectors, q: Vectors) -> Vectors:
    return [b.fdiv(p[0], q[0])]


def entries(matrix: Vectors) -> list[list[Vectors]]:
    """Return the components of a complex matrix with three columns as `[row][column]` pairs (Re, Im)."""
    return [[matrix[6 * i + 2 * j :][:2] for j in range(3)] for i in range(len(matrix) // 6)]


def _matrix_product(b: Builder, p: Vectors, q: Vectors, start: Vectors) -> Vectors:
    """Return p q + start for a 3×3 matrix q, where p is some rows of a matrix or a complex number.

    Each entry of q is loaded only once.
    """
    sums = entries(start)
    for k, row in enumerate(entries(q)):
        for j, entry in enumerate(row):
            for i in [k] if len(p) == 2 else range(len(sums)):
                sums[i][j] = product(b, p if len(p) == 2 else entries(p)[i][k], entry, sums[i][j])
    return [part for row in sums for entry in row for part in entry]


def product(b: Builder, p: Vectors, q: Vectors, start: Vectors | None = None) -> Vectors:
    """Emit p q + start, and return its components.

    The numbers of components decide whether it is the real, complex, quaternion or matrix product.
    """

    def accumulate(total: ir.Value | None, x: ir.Value, y: ir.Value) -> ir.Value:
        return b.fmul(x, y, flags=["contract"]) if total is None else _llvm(b, "fmuladd", x, y, total)

    sums: list[Any] = list(start or [None] * _of_product(len(p), len(q)))
    if len(p) == 1 or len(q) == 1:
        (factor,), other = sorted((p, q), key=len)
        return [accumulate(total, factor, x) for total, x in zip(sums, other, strict=True)]
    if len(q) == MATRIX:
        return _matrix_product(b, p, q, sums)
    # Units 1, i, j, k are numbered 0 to 3, so that the product of two is their exclusive or.
    for m, x in enumerate(p, start=len(p) == 3):
        for n, y in enumerate(q, start=len(q) == 3):
            negative = m and n and n != m % 3 + 1
            sums[m ^ n] = accumulate(sums[m ^ n], b.fneg(x) if negative else x, y)
    return sums


@primitive(_of_product, operator.mul, operator.imul)
def _multiply(b: Builder, p: Vectors, q: Vectors) -> Vectors:
    return product(b, p, q, None)


@primitive(_of_product)
def madd(b: Builder, p: Vectors, q: Vectors, total: Vectors) -> Vectors:
    """Return p * q + total, computed by fused multiply-adds with no separate additions."""
    return product(b, p, q, total)


@primitive(lambda p, q: 1)
def dot(b: Builder, p: Vectors, q: Vectors) -> Vectors:
    """Return the Euclidean product of the components of p and q.

    It is Re p q̄ for complex numbers, ½ Re tr p q† for SU(2) and Re tr p q† for 3×3 matrices.
    """
    total = None
    for x, y in zip(p, q, strict=True):
        total = product(b, [x], [y], total)
    return total or []


@primitive(_same)
def conj(b: Builder, p: Vectors) -> Vectors:
    """Return p† for a complex number, a full quaternion or a 3×3 matrix."""
    if len(p) == MATRIX:
        return [
            part for column in zip(*entries(p), strict=True) for x, y in column for part in (x, b.fneg(y))
        ]
    return p[:1] + [b.fneg(x) for x in p[1:]]


@primitive(lambda p: 1)
def re(b: Builder, p: Vectors) -> Vectors:
    """Return the first component, which is the real part of a complex number or a full quaternion."""
    return p[:1]


@primitive(lambda p: p - 1)
def im(b: Builder, p: Vectors) -> Vectors:
    """Return all components but the first: the imaginary part of a complex number or a full quaternion."""
    return p[1:]


@primitive(lambda *parts: sum(parts))
def join(b: Builder, *parts: Vectors) -> Vectors:
    """Return one pack with the components of all `parts` in order, such as a real and an imaginary part."""
    return [component for part in parts for component in part]


@primitive(_same)
def diagonal(b: Builder, p: Vectors) -> Vectors:
    """Return the part of a quaternion, full or imaginary, that commutes with σ₃.

    A real or complex number is returned unchanged.
    """
    zero = _filled(p[0], 0.0)
    return [*p[:-3], zero, zero, p[-1]] if len(p) > 2 else p


@primitive(lambda p: p - 2)
def to_u1(b: Builder, p: Vectors) -> Vectors:
    """Return the diagonal part of a quaternion as a complex number, or of an imaginary one as an angle."""
    return [*p[:-3], p[-1]]


@primitive(lambda p: p + 2)
def from_u1(b: Builder, p: Vectors) -> Vectors:
    """Return a complex number as a diagonal quaternion, or an angle as a diagonal imaginary quaternion."""
    zero = _filled(p[0], 0.0)
    return [*p[:-1], zero, zero, p[-1]]


@primitive(_same)
def zeros(b: Builder, field: Vectors) -> Vectors:
    """Return a pack of zeros with the components and lanes of the field."""
    return field


@primitive(lambda like, value: 1)
def real(b: Builder, like: Vectors, value: Vectors) -> Vectors:
    """Return the float `value` as a real pack with the lanes of the pack or field `like`."""
    return value


@primitive(_same)
def sqrt(b: Builder, p: Vectors) -> Vectors:
    """Return the square root of a real pack, lane by lane."""
    return [_llvm(b, "sqrt", *p)]


@primitive(lambda p: 2)
def frexp(b: Builder, p: Vectors) -> Vectors:
    """Return m + i e, where p = m 2^e and 1 ≤ m < 2, for a positive normal float p."""
    words = ir.VectorType(ir.IntType(64), p[0].type.count)
    bits = b.bitcast(p[0], words)
    fraction, one, shift = (words([value] * words.count) for value in (2**52 - 1, 1023 << 52, 52))
    mantissa = b.bitcast(b.or_(b.and_(bits, fraction), one), p[0].type)
    return [mantissa, b.sitofp(b.ashr(b.sub(bits, one), shift), p[0].type)]


@primitive(lambda x, y, p, q: _same(p, q))
def if_less(b: Builder, x: Vectors, y: Vectors, p: Vectors, q: Vectors) -> Vectors:
    """Return p in the lanes where x < y, and q in the others, including those where x or y is NaN."""
    less = b.fcmp_ordered("<", x[0], y[0])
    return [b.select(less, yes, no) for yes, no in zip(p, q, strict=True)]


@primitive(lambda x, y: types.boolean)
def any_less(b: Builder, x: Vectors, y: Vectors) -> ir.Value:
    """Return whether x < y in at least one lane."""
    mask = b.bitcast(b.fcmp_ordered("<", x[0], y[0]), ir.IntType(x[0].type.count))
    return b.icmp_unsigned("!=", mask, mask.type(0))


@primitive(lambda p: types.float64)
def lane_sum(b: Builder, p: Vectors) -> ir.Value:
    """Return the sum of a real pack over its lanes, as a float."""
    return reduce(b.fadd, (b.extract_element(p[0], ir.IntType(32)(k)) for k in range(p[0].type.count)))


@primitive(_same)
def sum_of_all_lanes(b: Builder, p: Vectors) -> Vectors:
    """Return a pack that holds in every lane the sum over the lanes. It has the same bits in each."""
    width, distance = p[0].type.count, 1
    while distance < width:
        p = [b.fadd(x, shuffle(b, x, [lane ^ distance for lane in range(width)])) for x in p]
        distance *= 2
    return p


@primitive(_same)
def each_times(b: Builder, p: Vectors, q: Vectors) -> Vectors:
    """Return the product of two packs, component by component."""
    return [product(b, [x], [y])[0] for x, y in zip(p, q, strict=True)]


@primitive(lambda p: types.UniTuple(types.float64, p))
def lane_sums(b: Builder, p: Vectors) -> Vectors:
    """Return a tuple with the sum over the lanes of each component."""
    return [lane_sum(b, [component]) for component in p]
