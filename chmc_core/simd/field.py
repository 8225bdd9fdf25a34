"""Storage for SIMD kernels: a `Field` is an array of packs.

A SIMD instruction does the same arithmetic on several numbers at once, one in each of its *lanes*. A *pack*
holds one value, such as a complex number or an SU(2) matrix, for each lane.
"""

import operator
from functools import cache
from math import prod
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin
from numba.extending import NativeValue, intrinsic, models, register_model, type_callable, unbox

from chmc_core.simd.layout import Lanes

# Exists only inside kernels. Its components make it real (1), complex (2), an imaginary
# quaternion (3), a quaternion (4), or an element of su(3) (8) or of SU(3) (18), or two rows of the last (12).
Pack: TypeAlias = Any

CACHE_LINE, HUGE_PAGE = 64, 2**21


class PackType(types.Type):
    """The numba type of a pack: `components` real numbers in each of its `width` lanes."""

    def __init__(self, components: int, lanes: Lanes) -> None:
        self.components, self.lanes, self.width = components, lanes, prod(lanes)
        super().__init__(f"pack{components}x{lanes}")

    @property
    def llvm(self) -> ir.Type:
        """The LLVM type of the pack: an array with one vector of doubles for each component."""
        return ir.ArrayType(ir.VectorType(ir.DoubleType(), self.width), self.components)


class FieldType(types.Type):
    """The numba type of a `Field`, or of a view of some of its components."""

    def __init__(self, components: int, lanes: Lanes, seen: tuple[int, ...] = ()) -> None:
        """Describe a field. If `seen` is given, it is a view that exposes only those components."""
        self.stored, self.seen = PackType(components, lanes), seen or range(components)
        self.pack = PackType(len(self.seen), lanes)
        super().__init__(f"field{components}x{lanes}{seen or ''}")


class Field:
    """An array of packs, stored as `array[index, component, lane]`.

    A kernel reads and writes a pack as `field[index]`, and Python code uses `array`. `lanes` is the number of
    lanes along each of the four lattice directions.
    """

    def __init__(self, array: np.ndarray, lanes: Lanes | None = None) -> None:
        assert array.ndim == 3 and array.dtype == np.float64 and array.flags.c_contiguous
        self.array, self.lanes = array, lanes or (array.shape[2], 1, 1, 1)
        self.address = array.ctypes.data
        self.__class__ = _class_of(array.shape[1], self.lanes)

    @classmethod
    def zeros(cls, length: int, components: int, width: int, lanes: Lanes | None = None) -> "Field":
        """Return a field of `length` packs of zeros, each `width` lanes wide, in aligned memory."""
        size = length * components * width
        # numpy asks for huge pages from 4 MB on. They make a kernel about 4% faster.
        boundary = HUGE_PAGE if 8 * size >= HUGE_PAGE // 8 else CACHE_LINE
        raw = np.empty(size + boundary // 4)
        array = raw[-raw.ctypes.data % boundary // 8 :][:size].reshape(length, components, width)
        array[:] = 0.0
        return cls(array, lanes)

    def swap(self, other: "Field") -> None:
        """Exchange the contents of two fields without copying. Every reference to either sees the change."""
        self.array, other.array = other.array, self.array
        self.address, other.address = other.address, self.address

    def blank(self) -> "Field":
        """Return a new field of zeros with the same shape and lanes."""
        return Field.zeros(len(self.array), self.array.shape[1], self.array.shape[2], self.lanes)

    def part(self, start: int, count: int) -> "Field":
        """Return a view of `count` consecutive components, which kernels use like a field of its own."""
        if count == self.array.shape[1]:
            return self
        return _class_of_part(self.array.shape[1], self.lanes, tuple(range(start, start + count)))(self)

    def __getitem__(self, index: int) -> Pack:
        raise TypeError("only a kernel can index a Field; use its array")

    def __setitem__(self, index: int, value: Pack) -> None:
        raise TypeError("only a kernel can index a Field; use its array")


@cache
def _class_of(components: int, lanes: Lanes) -> type[Field]:
    """Return the subclass of `Field` that carries the numba type for these components and lanes.

    It is cached, since numba identifies a type by a code that is valid only while an instance of it exists.
    """
    return type("Field", (Field,), {"_numba_type_": FieldType(components, lanes)})


@cache
def _class_of_part(components: int, lanes: Lanes, seen: tuple[int, ...]) -> Any:
    """Return the class of the views of these components. A view follows its field through a `swap`."""

    def initialise(part: Any, whole: Field) -> None:
        part.whole, part.lanes = whole, lanes

    members = {
        "_numba_type_": FieldType(components, lanes, seen),
        "__init__": initialise,
        "address": property(operator.attrgetter("whole.address")),
        "array": property(lambda part: part.whole.array[:, seen[0] : seen[-1] + 1]),
    }
    return type("Field", (Field,), members)


@register_model(PackType)
class PackModel(models.PrimitiveModel):
    """The numba data model of a pack, which is held by value as an array of LLVM vectors."""

    def __init__(self, manager: Any, kind: PackType) -> None:
        super().__init__(manager, kind, kind.llvm)


@register_model(FieldType)
class FieldModel(models.PrimitiveModel):
    """The numba data model of a field, which is held as a pointer to its first pack."""

    def __init__(self, manager: Any, kind: FieldType) -> None:
        super().__init__(manager, kind, kind.stored.llvm.as_pointer())


def _attribute(c: Any, owner: ir.Value, name: str) -> ir.Value:
    """Emit code that reads the attribute `name` of the Python object `owner`.

    The name is interned once. numba would make a new string at each call, which doubles its cost.
    """
    builder, module, pointer = c.builder, c.builder.module, c.pyapi.pyobj
    interned = cgutils.add_global_variable(module, pointer, module.get_unique_name(name))
    interned.linkage, interned.initializer = "internal", pointer(None)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(interned))):
        kind = ir.FunctionType(pointer, [c.pyapi.cstring])
        intern = cgutils.get_or_insert_function(module, kind, "PyUnicode_InternFromString")
        builder.store(builder.call(intern, [c.context.insert_const_string(module, name)]), interned)
    return c.pyapi.object_getattr(owner, builder.load(interned))


@unbox(FieldType)
def _unbox(kind: FieldType, field: Any, c: Any) -> NativeValue:
    address = _attribute(c, field, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), kind.stored.llvm.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


def _components(builder: ir.IRBuilder, kind: FieldType, field: ir.Value, index: ir.Value) -> list[ir.Value]:
    return [builder.gep(field, [index, ir.IntType(32)(k)]) for k in kind.seen]


@type_callable(operator.getitem)
def _type_load(_: Any) -> Any:
    return lambda field, index: field.pack(field, types.intp) if isinstance(field, FieldType) else None


def _align_stack(function: ir.Function) -> None:
    """Align the function's stack to a cache line.

    Otherwise registers spilled to the stack straddle cache lines, which costs the 5D force a quarter more.
    """
    function.attributes.alignstack = CACHE_LINE
    function.attributes.add("noredzone")  # harmless; llvmlite writes the alignment only beside another


@lower_builtin(operator.getitem, FieldType, types.intp)
def _load(_: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
    _align_stack(builder.function)
    pack = signature.return_type.llvm(ir.Undefined)
    for k, address in enumerate(_components(builder, signature.args[0], *args)):
        pack = builder.insert_value(pack, builder.load(address, align=8), k)
    return pack


@type_callable(operator.setitem)
def _type_store(_: Any) -> Any:
    def typer(field: Any, index: Any, value: Any) -> Any:
        fits = isinstance(field, FieldType) and value == field.pack
        return types.none(field, types.intp, value) if fits else None

    return typer


@lower_builtin(operator.setitem, FieldType, types.intp, PackType)
def _store(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
    for k, address in enumerate(_components(builder, signature.args[0], *args[:2])):
        builder.store(builder.extract_value(args[2], k), address, align=8)
    return context.get_dummy_value()


def _onward(_: Any, field: FieldType, index: types.Integer) -> Any:
    """Return the view `field[index:]`, inside a kernel.

    Constant indices into it need no address arithmetic, which would compete with that of the packs.
    """
    return field(field, types.intp), lambda context, builder, signature, args: builder.gep(args[0], args[1:])


def _u1_part(_: Any, field: FieldType) -> Any:
    """Return a view of the U(1) part of a field of SU(2) or its algebra, as `lanes.to_u1` gives it."""
    count = field.pack.components
    view = FieldType(count, field.pack.lanes, (*range(count - 3), count - 1))
    return view(field), lambda context, builder, signature, args: args[0]


def _prefetch(_: Any, field: FieldType, index: types.Integer) -> Any:
    """Start loading `field[index]` into the second-level cache, without waiting for it."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        word, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        per_line = max(1, CACHE_LINE // (8 * field.pack.width))
        for address in _components(builder, field, *args)[::per_line]:
            builder.call(function, [builder.bitcast(address, pointer), word(0), word(2), word(1)])
        return context.get_dummy_value()

    return types.none(field, types.intp), emit


onward: Any = intrinsic(_onward)
u1_part: Any = intrinsic(_u1_part)
prefetch: Any = intrinsic(_prefetch)
