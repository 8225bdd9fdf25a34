"""File names that hold a digest of what the file stands for."""

import hashlib
import json
from pathlib import Path

DIGITS = 12  # of the digest in a file's name


def digest(*parts: object) -> str:
    """Return a digest of anything that can be written as JSON."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def unused_path(out: Path, prefix: str, suffix: str, content: object) -> str:
    """Return `<prefix>.<digest of the content><suffix>`. If that file exists, take the digest once more."""
    while (out / (path := f"{prefix}.{digest(content)[:DIGITS]}{suffix}")).exists():
        content = path
    return path
