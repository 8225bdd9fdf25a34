"""A disk cache of compiled kernels that is correct without locks, on any file system and after any damage.

An entry is one file, named after everything that its code depends on and put in place atomically. It begins
with a checksum of that key and its content, so it can never be taken for another entry.
"""

import fcntl
import hashlib
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from chmc_core import machine

KERNEL_PACKAGES = ("simd", "lattice", "models", "constraints")


@cache
def sources() -> str:
    """Return a hash of all kernel sources and of the versions of Python, numba and llvmlite.

    The cache is keyed on it, since numba itself misses edits to a function that a kernel calls.
    """
    package = Path(__file__).parents[1]
    versions = [sys.implementation.cache_tag, *map(metadata.version, ("numba", "llvmlite"))]
    digest = hashlib.sha256(str(versions).encode())
    for name in KERNEL_PACKAGES:
        for source in sorted((package / name).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _usual_folder() -> Path:
    return Path(os.environ.get("CHMC_CACHE_DIR") or machine.user_cache() / "chmc", sources())


@cache
def cache_folder() -> Path:
    """Return the folder for new entries: the usual one if it is writable, and otherwise a private one."""
    return _usual_folder() if machine.is_writable(_usual_folder()) else machine.private_folder() / sources()


def _name(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()[:32]


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(f"{sources()} {key}".encode() + content).digest()


def load(key: str) -> bytes | None:
    """Return the content stored under `key`, or None if there is no intact entry.

    The usual folder is searched even if it is read-only.
    """
    for folder in dict.fromkeys((_usual_folder(), cache_folder())):
        with suppress(OSError):
            stored = (folder / f"{_name(key)}.kernel").read_bytes()
            if stored[:32] == _checksum(key, stored[32:]):
                return stored[32:]
    return None


def save(key: str, content: bytes) -> None:
    """Store `content` under `key`. A failure, such as a full disk, is ignored: the kernel is in memory."""
    temporary = cache_folder() / f".{uuid.uuid4().hex}"
    with suppress(OSError):
        try:
            cache_folder().mkdir(exist_ok=True)
            temporary.write_bytes(_checksum(key, content) + content)
            temporary.replace(cache_folder() / f"{_name(key)}.kernel")
        finally:
            temporary.unlink(missing_ok=True)


def note(kernels: object) -> None:
    """Record that the set of kernels named by `kernels` has been compiled.

    `chmc plan` can then find that out with `holds`, without loading the compiler.
    """
    if load(f"set {kernels}") is None:
        save(f"set {kernels}", b"")


def holds(kernels: object) -> bool:
    """Return whether `note` has recorded this set of kernels as compiled."""
    return load(f"set {kernels}") is not None


@contextmanager
def turn(key: str) -> Iterator[None]:
    """Hold a lock on the entry `key`, first waiting for any other process that is compiling it.

    This only avoids duplicate work, so the block runs without a lock where locks are not supported.
    """
    descriptor = None
    with suppress(OSError):
        descriptor = os.open(cache_folder() / f"{_name(key)}.lock", os.O_CREAT | os.O_WRONLY, 0o666)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    try:
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)
