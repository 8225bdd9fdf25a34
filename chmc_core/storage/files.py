"""Writing and locking that survive a kill at any moment."""

import errno
import fcntl
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from chmc_core.errors import NewerFormatError, StorageError

FORMAT_VERSION = 1
TEMPORARY_PREFIX = ".tmp-"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def check_format(version: Any, path: str | Path) -> None:
    if int(version) > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path} has format version {version}, but this chmc reads up to {FORMAT_VERSION}; upgrade chmc"
        )


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """A temporary path with the same suffix. It replaces `path` only once it is whole and on disk."""
    path = Path(path)
    temporary = path.with_name(f"{TEMPORARY_PREFIX}{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        _sync(temporary)
        os.replace(temporary, path)
        with suppress(OSError):  # not every file system can sync a folder
            _sync(path.parent)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "free some space" if full else "put that right"
        raise StorageError(
            f"cannot write {path}: {error.strerror or error}. What was saved before is intact; "
            f"{fix} and give the same command again"
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def lock(path: Path) -> Iterator[bool]:
    """Try for a lock, and say whether it is ours. It dies with its process, so it is never stale."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("ab")
    except OSError as error:
        raise StorageError(f"cannot write in {path.parent}: {error.strerror}") from error
    with file:
        yield _acquire(file.fileno(), fcntl.LOCK_EX)


def is_locked(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return not _acquire(file.fileno(), fcntl.LOCK_SH)
    except OSError:
        return False


def _acquire(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except OSError as error:
        # Some cluster file systems have no locks. Every write is atomic, so go on without one.
        return error.errno in _NO_LOCKS
    return True
