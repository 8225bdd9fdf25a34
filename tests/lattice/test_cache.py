"""The kernel cache gives right answers whatever happens to it."""

import os
import resource
import subprocess
import sys

import pytest

from chmc_core.models.scalar_kernels import kick_scalar
from chmc_core.sampling.chain import Chain
from tests.systems import CONSTRAINED

# Adds up a field of ones and twos. Code for another lane width gives another sum.
SUM = """
import fcntl, sys
fcntl.flock = lambda *_: None
from chmc_core.simd.field import Field
from chmc_core.models.fields import inner_product
_inner = inner_product.kernel
for width in map(int, sys.argv[1:]):
    field = Field.zeros(100, 2, width)
    field.array[:, 0], field.array[:, 1] = 1, 2
    assert _inner(0, 10, 1, field, field) == 50 * width, width
print(sum(_inner.__wrapped__.stats.cache_hits.values()))
"""
ALL = (1, 2, 4, 8)


def start(folder, widths=ALL, variables=(), **options):
    environment = os.environ | {"CHMC_CACHE_DIR": str(folder)} | dict(variables)
    command = [sys.executable, "-B", "-c", SUM, *map(str, widths)]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True, **options)


def hits(process):
    output, _ = process.communicate()
    assert process.returncode == 0
    return int(output)


@pytest.mark.parametrize("repeat", [0, *(pytest.param(n, marks=pytest.mark.soak) for n in range(20))])
@pytest.mark.slow
def test_eight_compilers_at_once_without_a_lock(tmp_path, repeat):
    processes = [start(tmp_path, (ALL * 2)[(n + repeat) % 4 :][:4]) for n in range(8)]
    assert all(hits(process) <= 4 for process in processes)
    assert hits(start(tmp_path)) == 4


@pytest.mark.slow
def test_entries_that_are_damaged_swapped_or_for_another_processor_are_not_used(tmp_path):
    assert hits(start(tmp_path)) == 0
    a, b, c, d = tmp_path.glob("*/*.kernel")
    content = a.read_bytes()
    a.write_bytes(b.read_bytes())
    b.write_bytes(content)
    c.write_bytes(c.read_bytes()[:100])
    d.write_bytes(d.read_bytes()[:-1] + b"?")
    assert [hits(start(tmp_path)) for _ in range(2)] == [0, 4]
    assert hits(start(tmp_path, variables={"NUMBA_CPU_NAME": "generic"})) == 0


def test_a_kernel_of_named_tuples_is_looked_up_once():
    chains = [Chain(run) for run in (CONSTRAINED["rho"], CONSTRAINED["rho"], CONSTRAINED["doublet-rho"])]
    counts = []
    for chain in chains * 2:
        chain.advance()
        stats = kick_scalar.__wrapped__.stats
        counts.append(stats.cache_hits.total() + stats.cache_misses.total())
    assert counts[0] == counts[1] and counts[2] == counts[-1]


def test_a_full_disk_leaves_the_kernels_uncached(tmp_path):
    assert (
        hits(start(tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))) == 0
    )
    assert {path.suffix for path in tmp_path.glob("*/*")} == {".lock"}


@pytest.mark.slow
def test_an_unusable_cache_folder_gives_way_to_a_temporary_one(tmp_path):
    (tmp_path / "file").touch()
    assert [hits(start(tmp_path / "file/cache", [1], {"TMPDIR": str(tmp_path)})) for _ in range(2)] == [0, 1]
    assert any(tmp_path.glob("chmc-*/*/*.kernel"))
