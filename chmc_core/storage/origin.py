"""Provenance: a record of the code, libraries and machine that made a file."""

import json
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from chmc_core.simd.layout import lanes_of_machine
from chmc_core.storage.files import FORMAT_VERSION
from chmc_core.version import __version__


def provenance() -> dict[str, str | int]:
    """Return the attributes that name the format, code, hardware and libraries behind a stored file."""
    return {
        "format_version": FORMAT_VERSION,
        "code_version": __version__,
        "commit": _commit(),
        "hardware": _hardware(),
        "libraries": _libraries(),
    }


@cache
def _commit() -> str:
    root = Path(__file__).parents[2]
    with suppress(OSError, subprocess.SubprocessError, metadata.PackageNotFoundError, KeyError):
        if not (root / ".git").exists():
            origin = json.loads(metadata.distribution("chmc").read_text("direct_url.json") or "{}")
            return str(origin["vcs_info"]["commit_id"])
        # Without optional locks, so that a job never gets in the way of the user's own git.
        git = ["git", "--no-optional-locks", "-C", str(root)]
        commit, changes = (
            subprocess.run([*git, *words], capture_output=True, text=True, check=True, timeout=20).stdout
            for words in (["rev-parse", "HEAD"], ["status", "--porcelain", "--", "chmc_core"])
        )
        return commit.strip() + ("-dirty" if changes else "")
    return "unknown"


@cache
def _hardware() -> str:
    kind = f"{platform.machine()}, {lanes_of_machine()} lanes"
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        for line in lines:
            if line.startswith("model name"):
                return f"{line.partition(':')[2].strip()} ({kind})"
    return kind


@cache
def _libraries() -> str:
    versions = [f"{name} {metadata.version(name)}" for name in ("numpy", "numba")]
    return ", ".join([f"python {platform.python_version()}", *versions])
