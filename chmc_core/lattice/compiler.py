"""The two numba decorators of the project, with a disk cache that is safe to share."""

import fcntl
import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba

KERNEL_PACKAGES = ("lattice", "models", "constraints")

# No fastmath: a NaN must reach the accept/reject step. Kernels allocate nothing, so need no runtime.
_jit: Any = partial(numba.njit, error_model="numpy", _nrt=False)  # type: ignore[call-overload]

# For the helpers of a kernel.
inline: Callable[[Callable[..., Any]], Any] = _jit(
    forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)


@cache
def cache_folder() -> Path:
    """A writable folder named after all kernel sources: numba itself misses edits to a callee."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256(numba.__version__.encode())
    for name in KERNEL_PACKAGES:
        for source in sorted((package / name).glob("*.py")):
            digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("CHMC_CACHE_DIR") or Path(user_cache, "chmc"), digest.hexdigest()[:16])
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if os.access(folder, os.W_OK):
        return folder
    # The cache holds code, so in a shared temporary folder only a private one will do.
    private = Path(tempfile.gettempdir(), f"chmc-{os.getuid()}")
    private.mkdir(mode=0o700, exist_ok=True)
    if private.lstat().st_uid != os.getuid():
        private = Path(tempfile.mkdtemp(prefix="chmc-"))
    (private / folder.name).mkdir(exist_ok=True)
    return private / folder.name


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` for calls from Python: once for each lane width, and without the GIL."""
    elsewhere = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(cache_folder())  # type: ignore[attr-defined]
    try:
        compiled = _jit(cache=True, nogil=True)(function)
    finally:
        numba.config.CACHE_DIR = elsewhere  # type: ignore[attr-defined]
    unguarded = compiled.compile

    def guarded(signature: Any) -> Any:
        # Two processes that add to one cache index at once can each store the other's code.
        with open(cache_folder() / f"{function.__module__}.{function.__name__}.lock", "w") as lock:
            with suppress(OSError):  # some cluster file systems have no locks
                fcntl.flock(lock, fcntl.LOCK_EX)
            return unguarded(signature)

    compiled.compile = guarded
    return compiled
