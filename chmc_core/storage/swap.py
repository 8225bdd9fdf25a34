"""Replacing a whole folder in one step."""

import ctypes
import os
import sys
from pathlib import Path

_HERE, _EXCHANGE = -100, 2  # AT_FDCWD; RENAME_EXCHANGE of Linux, and RENAME_SWAP of macOS


def swap(new: Path, folder: Path, aside: Path) -> None:
    """Put `new` in the place of `folder`, and what was there at `aside`.

    A file system that cannot exchange two names, such as NFS, takes two steps. If the process dies between
    them, `folder` is missing and `aside` has all that it held.
    """
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        new.rename(folder)
    elif _exchange(os.fsencode(new), os.fsencode(folder)):
        new.rename(aside)
    else:
        folder.rename(aside)
        new.rename(folder)


def _exchange(first: bytes, second: bytes) -> bool:
    library = ctypes.CDLL(None)
    if sys.platform == "darwin":
        return bool(library.renamex_np(first, second, _EXCHANGE) == 0)
    return hasattr(library, "renameat2") and library.renameat2(_HERE, first, _HERE, second, _EXCHANGE) == 0
