"""The memory, cores and folders that this process may use, and the names that identify processes.

A container or a batch job gets only a part of its machine.
"""

import atexit
import gc
import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import ceil
from pathlib import Path

import psutil

_PACKAGE = Path(__file__).parent
# A wheel carries the Snakefile, workflow/ and config/ inside the package; a checkout has them beside it.
BUNDLE = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parent
PROC, CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")


def _limits(controller: str, name: str) -> Iterator[list[str]]:
    """Yield the words in the control-group file `name`, for this process's group and each one above it."""
    with suppress(OSError):
        for line in (PROC / "self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controller in controllers.split(","):
                for folder in (Path(group), *Path(group).parents):
                    with suppress(OSError):
                        yield (CGROUPS / controllers / folder.relative_to("/") / name).read_text().split()


def memory_bytes() -> int:
    """Return the memory that this process may use: the machine's, or its control group's limit if lower."""
    limits = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    host = psutil.virtual_memory().total
    return min([host, *(int(words[0]) for words in limits if words and words[0].isdigit())])


def cores() -> int:
    """Return the number of cores that this process may use, given its CPU affinity and any CPU quota."""
    older = zip(_limits("cpu", "cpu.cfs_quota_us"), _limits("cpu", "cpu.cfs_period_us"), strict=False)
    quotas = [*_limits("", "cpu.max"), *(quota + period for quota, period in older)]
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *(ceil(int(q[0]) / int(q[1])) for q in quotas if len(q) == 2 and q[0].isdigit())])


@cache
def has_avx512() -> bool:
    """Return whether the processor has AVX-512 instructions, or False if that cannot be found out."""
    with suppress(OSError), open(PROC / "cpuinfo") as lines:
        return any("avx512f" in line.split() for line in lines)
    return False


@cache
def _host() -> str:
    """Return a hash shared by all processes that see each other's process ids, and by no others."""
    parts = [os.uname().nodename]
    with suppress(OSError):
        parts += [(PROC / "sys/kernel/random/boot_id").read_text(), os.readlink(PROC / "self/ns/pid")]
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:8]


def process_name() -> str:
    """Return `<host>.<pid>`, which identifies this process even among those of other machines."""
    return f"{_host()}.{os.getpid()}"


def has_ended(name: str) -> bool | None:
    """Return whether the process with this `process_name` has ended.

    Returns None if that cannot be told, as for a process on another host.
    """
    host, _, pid = name.partition(".")
    if host != _host() or not pid.isdigit():
        return None
    try:
        return bool(psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True
    except psutil.Error:
        return None


def user_cache() -> Path:
    """Return the user's cache folder: `$XDG_CACHE_HOME`, or else `~/.cache`."""
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))


def is_writable(folder: Path) -> bool:
    """Create the folder if need be, and return whether a file can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


@cache
def private_folder() -> Path:
    """Return a temporary folder of this user, for caches that have nowhere else to go.

    The caches hold code, so no other user may write there.
    """
    folder = Path(tempfile.gettempdir(), f"chmc-{os.getuid()}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        if folder.lstat().st_uid == os.getuid():
            return folder
    return Path(tempfile.mkdtemp(prefix="chmc-"))


def prepare_environment() -> None:
    """Set the environment variables that a command or a job needs, and that its child processes inherit."""
    # A notebook passes on a backend that may not be installed here, and chmc opens no window.
    os.environ["MPLBACKEND"] = "agg"
    # Jobs fill the cores already, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # People set this to debug other code. The kernels are LLVM instructions, and exist only compiled.
    os.environ.pop("NUMBA_DISABLE_JIT", None)


def collect_garbage_seldom() -> None:
    """Make this process start and end sooner. Python's default searches every import for cycles."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def find_writable_caches() -> None:
    """Point the caches of Snakemake and matplotlib to `private_folder` if the usual place is read-only.

    Snakemake fails without a writable cache, and matplotlib would scan the fonts in every job.
    """
    if not all(is_writable(user_cache() / name) for name in ("snakemake/source-cache", "matplotlib")):
        os.environ["XDG_CACHE_HOME"] = str(private_folder())
        os.environ.setdefault("MPLCONFIGDIR", str(private_folder() / "matplotlib"))
