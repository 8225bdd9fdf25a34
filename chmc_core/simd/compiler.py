"""The numba decorators that compile kernels and their helpers, and named tuples as arguments of kernels."""

import pickle
from collections.abc import Callable
from functools import cache as remembered
from functools import partial, wraps
from typing import Any, TypeVar

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import overload, typeof_impl

from chmc_core.errors import ChmcError
from chmc_core.simd import cache

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise ChmcError("chmc's kernels need numba's compiler; unset NUMBA_DISABLE_JIT, and start Python again")

# No fastmath: a NaN must reach the accept/reject step. Kernels allocate nothing, so need no runtime.
_jit: Any = partial(numba.njit, error_model="numpy", _nrt=False)  # type: ignore[call-overload]

# The decorator for the helpers of a kernel, which are inlined and cannot be called from Python.
inline: Callable[[Callable[..., Any]], Any] = _jit(
    forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)

_OPTIONS: Any = {"forceinline": True, "_nrt": False, "error_model": "numpy"}
# Gives a Python function a form for kernels, chosen by the types of its arguments.
within_kernels: Any = partial(overload, jit_options=_OPTIONS)

Arguments = TypeVar("Arguments", bound=tuple)


def by_type(condition: Callable[..., bool], other: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator that gives a helper of kernels a second implementation, chosen at compile time.

    `other` replaces the decorated function where `condition` holds for the numba types of the arguments.
    """

    def register(usual: Callable[..., Any]) -> Any:
        forms = inline(usual), inline(other)

        def forward(form: Any) -> Callable[..., Any]:
            return lambda *values: form(*values)

        within_kernels(usual)(lambda *values: forward(forms[condition(*values)]))
        return usual

    return register


def specialised(
    argument: int, components: int, other: Callable[..., Any]
) -> Callable[[Callable[..., Any]], Any]:
    """Return the decorator `by_type` for a pack of `components` components at the position `argument`."""
    return by_type(lambda *values: values[argument].components == components, other)


def for_each(add: Callable[..., Any]) -> Any:
    """Turn `add(total, item, *args)` into a helper of kernels that adds up to three items to the total.

    The result is called as `(total, items, *args)`. The items may differ in type, which rules out a loop.
    """
    one = inline(add)
    forms = (
        lambda total, items, *args: total,
        lambda total, items, *args: one(total, items[0], *args),
        lambda total, items, *args: one(one(total, items[0], *args), items[1], *args),
        lambda total, items, *args: one(one(one(total, items[0], *args), items[1], *args), items[2], *args),
    )

    def over_all(total: Any, items: tuple, *args: Any) -> Any:
        raise TypeError("only a kernel can call this")

    within_kernels(over_all)(lambda total, items, *args: forms[len(items)])
    return over_all


class _Typed:
    """A mixin for named tuples whose class stores their numba type."""

    _numba_type_: Any  # the dispatcher reads this, and the compiler asks the function below


@typeof_impl.register(_Typed)
def _type_of(arguments: _Typed, _: Any) -> Any:
    return arguments._numba_type_


@remembered
def _typed_class(kind: type, numba_type: Any) -> type:
    return type(kind.__name__, (_Typed, kind), {"_numba_type_": numba_type})


def typed(arguments: Arguments) -> Arguments:
    """Return a copy of a named tuple that carries its numba type.

    Otherwise numba would infer the type at every call, which can take longer than the kernel itself.
    """
    return _typed_class(type(arguments), numba.typeof(arguments))(*arguments)


class _Cache(NullCache):
    """The disk cache of one kernel. It replaces numba's own, whose index two processes can corrupt."""

    def __init__(self, compiled: Any) -> None:
        self.name = f"{compiled.py_func.__module__}.{compiled.py_func.__qualname__}"
        self.context = compiled.targetctx

    def key(self, signature: Any) -> str:
        """Return the cache key, made of the kernel's name, its argument types and the target processor."""
        return f"{self.name} {[str(kind) for kind in signature]} {self.context.codegen().magic_tuple()}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached compiled code for these argument types, or None if there is none."""
        context.refresh()
        content = cache.load(self.key(signature))
        return CompileResult._rebuild(context, *pickle.loads(content)) if content else None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store the compiled code for these argument types, unless it is valid only in this process."""
        if not result.library.has_dynamic_globals:  # such code holds addresses of this process
            cache.save(self.key(signature), dumps(result._reduce()))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` as a kernel, which is called from Python and runs without the GIL.

    It is compiled on first use, once for each set of argument types and so for each lane width, and is cached
    on disk. The result also has `source`, the Python function, and `code_for(*args)`, which returns the
    compiled code for such arguments.
    """
    compiled = _jit(nogil=True)(function)
    compiled._cache = entries = _Cache(compiled)
    at_once = compiled.compile

    def in_turn(signature: Any) -> Any:
        with cache.turn(entries.key(signature)):
            return at_once(signature)

    compiled.compile = in_turn
    # On a small lattice numba's choice of the code takes as long as the code. Most classes settle it.
    by_classes: dict[tuple[type, ...], Callable[..., Any]] = {}

    def code_for(*args: Any) -> Callable[..., Any]:
        settled = all(isinstance(a, int | float) or hasattr(type(a), "_numba_type_") for a in args)
        return in_turn(tuple(map(numba.typeof, args))) if settled else compiled

    def choose(*args: Any) -> Any:
        by_classes[tuple(map(type, args))] = code = code_for(*args)
        return code(*args)

    @wraps(compiled, updated=())
    def call(*args: Any) -> Any:
        return by_classes.get(tuple(map(type, args)), choose)(*args)

    call.__dict__.update(code_for=code_for, source=function)
    return call


def bound(kernel: Any, *fixed: Any, floats: int = 0) -> Callable[..., Any]:
    """Return the kernel's compiled code with its leading arguments set to `fixed`.

    The result takes the remaining `floats` arguments, all floats. Calling it runs no Python code.
    """
    return partial(kernel.code_for(*fixed, *[0.0] * floats), *fixed)
