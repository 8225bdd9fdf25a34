"""Writing and locking files in ways that are safe even if the process is killed at any moment."""

import errno
import fcntl
import hashlib
import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from chmc_core import machine
from chmc_core.errors import NewerFormatError, StorageError

FORMAT_VERSION = 3
TEMPORARY_PREFIX = ".tmp-"
OLDEST_WRITE = 86400  # seconds; no write takes as long, and no clock is off by as much


def check_format(version: Any, path: str | Path) -> None:
    """Raise `NewerFormatError` if `version`, the format of the file `path`, is newer than chmc reads."""
    if int(version) > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path} has format version {int(version)}, but this chmc reads up to {FORMAT_VERSION}; "
            "upgrade chmc"
        )


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` once it is complete and on disk.

    It has the same suffix as `path`. If the `with` block fails, `path` is left as it was.
    """
    path = Path(path)
    temporary = path.with_name(
        f"{TEMPORARY_PREFIX}{machine.process_name()}-{uuid.uuid4().hex[:8]}-{path.name}"
    )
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


def remove_leftovers(folder: Path) -> None:
    """Delete the temporary files in `folder` whose writers have surely ended.

    A writer on another host may be half way through, so its file is deleted only after a day.
    """
    for path in folder.glob(f"{TEMPORARY_PREFIX}*"):
        with suppress(OSError):
            writer = path.name.removeprefix(TEMPORARY_PREFIX).partition("-")[0]
            if machine.has_ended(writer) or time.time() - path.stat().st_mtime > OLDEST_WRITE:
                path.unlink()


class Fingerprint(NamedTuple):
    """The SHA-256 digest of a file, with a stamp from its metadata that shows cheaply if it has changed."""

    digest: str  # of the content; empty if there is no file
    stamp: str  # changes with every write or copy, and cannot be set back


def fingerprint(path: Path, known: Fingerprint | None = None) -> Fingerprint:
    """Return the file's fingerprint, without reading it if its stamp is still that of `known`."""
    try:
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            stamp = f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
            if known and known.stamp == stamp:
                return known
            return Fingerprint(hashlib.file_digest(file, "sha256").hexdigest(), stamp)
    except OSError:
        return Fingerprint("", "")


def write_text(path: Path, text: str) -> None:
    """Write `text` to `path` in UTF-8, replacing any earlier file atomically."""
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
    """Try to lock `path` without waiting, and yield False if another holder has the lock, or else True.

    A lock ends with its process, so it is never stale. A file system without locks always gives True.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("ab")
    except OSError as error:
        raise StorageError(f"cannot write in {path.parent}: {error.strerror}") from error
    with file:
        yield _acquire(file.fileno())


def _acquire(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error is a file system without locks. They only save work, so go on without one.
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True
