"""The digests that chmc's files carry, so that no damaged one is read as if it were sound.

A netCDF file or a checkpoint ends with a line that holds the SHA-256 digest of all bytes before it, which
other readers ignore. A small JSON record has the digest of its other entries as one more.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from chmc_core.storage.files import FORMAT_VERSION, check_format, write_text

FIRST_SEALED_FORMAT = 3
# The attribute by which a file that has lost its end is told from one that never had a digest.
NOTICE = {"digest": "The last line of this file has its SHA-256 digest"}
_LABEL, _LENGTH = b"\n# sha256 ", 64 + 1
_HEAD = 65536  # bytes, among which that attribute lies


def sealed(content: bytes) -> bytes:
    """Return the content with its digest."""
    return content + _last_line(hashlib.sha256(content).hexdigest())


def seal(path: Path) -> None:
    """Append the digest to a file that is too large to hold in memory twice."""
    with path.open("rb+") as file:
        file.write(_last_line(hashlib.file_digest(file, "sha256").hexdigest()))


def _last_line(digest: str) -> bytes:
    return _LABEL + digest.encode() + b"\n"


def verify(image: bytes) -> bool:
    """Return True if a file's bytes match their digest, and False if they never had one.

    Raises ValueError otherwise.
    """
    end = len(image) - len(_LABEL) - _LENGTH
    if image[end:] == _last_line(hashlib.sha256(memoryview(image)[:end]).hexdigest()):
        return True
    if _LABEL in image[-1000:]:
        raise ValueError("it does not match its digest")
    if NOTICE["digest"].encode() in image[:_HEAD]:
        raise ValueError("it has lost its digest")
    return False


def check_version(version: Any, is_sealed: bool, path: str | Path) -> None:
    """Raise `NewerFormatError` for a format that is too new, and ValueError for a digest that is lacking."""
    check_format(version, path)
    if int(version) >= FIRST_SEALED_FORMAT and not is_sealed:
        raise ValueError("it has lost its digest")


def is_complete(path: Path) -> bool:
    """Return whether a file exists and has not lost its end. Only its two ends are read."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD)
            file.seek(-len(_LABEL) - _LENGTH, os.SEEK_END)
            return file.read().startswith(_LABEL) or (
                len(head) > 4096 and NOTICE["digest"].encode() not in head
            )
    except OSError:
        return False


def _digest(entries: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(entries).encode()).hexdigest()


def record_text(entries: Mapping[str, Any], indent: int | None = None) -> str:
    """Return the entries as JSON, with the format version and their digest."""
    entries = {"format_version": FORMAT_VERSION, **entries}
    return json.dumps(entries | {"sha256": _digest(entries)}, indent=indent) + "\n"


def write_record(path: Path, entries: Mapping[str, Any]) -> None:
    """Write a small record, replacing any earlier one atomically."""
    write_text(path, record_text(entries))


def read_record(path: Path) -> dict[str, Any] | None:
    """Return the entries of a record, or None if it is missing or damaged."""
    try:
        entries = json.loads(path.read_bytes())
        if (digest := entries.pop("sha256", None)) not in (None, _digest(entries)):
            return None
        check_version(entries.pop("format_version"), bool(digest), path)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    return entries
