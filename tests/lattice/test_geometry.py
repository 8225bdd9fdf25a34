from threading import get_ident

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chmc_core.lattice.geometry import Geometry
from chmc_core.lattice.schedule import last_uses
from chmc_core.simd.seams import DOWN
from chmc_core.simd.team import Team

lattices = st.tuples(st.integers(2, 16), st.integers(2, 26), st.integers(2, 6), st.integers(2, 4))
depths = st.sampled_from([1, 400])  # a deep lattice is cut into slabs and pencils
quick = settings(derandomize=True, deadline=None, max_examples=40)


@quick
@given(lattices, depths)
def test_a_field_reads_back_as_written(extents, depth):
    geometry = Geometry(extents, depth)
    values = np.random.default_rng(0).normal(size=(*extents, 3, 2))
    field = geometry.field(3, 2)
    geometry.write(field, values)
    assert np.array_equal(geometry.read(field), values)
    np.testing.assert_allclose(
        geometry.time_slices(field).T, values.mean(axis=(1, 2, 3)).reshape(-1, 6), atol=1e-13
    )


@quick
@given(lattices, depths)
def test_slabs_that_run_together_do_not_touch(extents, depth):
    geometry = Geometry(extents, depth)
    slab = np.repeat(np.arange(len(geometry.slabs)), [last - first for first, last in geometry.slabs])
    theirs = slab[geometry.neighbours[:, : 2 * DOWN]]
    assert ((theirs == slab[:, None]) | (theirs % 2 != slab[:, None] % 2)).all()


@quick
@given(lattices, depths)
def test_each_site_is_released_once_and_is_not_touched_again(extents, depth):
    geometry = Geometry(extents, depth)
    done, released = last_uses(geometry), []
    gone = np.zeros(geometry.sites, dtype=bool)
    for first, last in geometry.slabs[::2] + geometry.slabs[1::2]:
        for x in range(first, last):
            assert not gone[[x, *geometry.neighbours[x, :DOWN]]].any()
            gone[done[done[x] : done[x + 1]]] = True
            released += list(done[done[x] : done[x + 1]])
    assert sorted(released) == list(range(geometry.sites))


def test_an_error_on_a_helper_thread_reaches_the_caller(monkeypatch):
    monkeypatch.setattr("chmc_core.machine.cores", lambda: 2)
    team = Team(Geometry((8, 8, 8, 8), depth=8), threads=2)
    with pytest.raises(ZeroDivisionError):
        team.map(lambda n: 1 / n, [1, 0])
    assert team.map(lambda n: -n, [1, 2, 3]) == [-1, -2, -3]


def test_there_are_no_more_threads_than_cores(monkeypatch):
    monkeypatch.setattr("chmc_core.machine.cores", lambda: 1)
    team = Team(Geometry((8, 8, 8, 8), depth=8), threads=2)
    assert set(team.map(lambda _: get_ident(), range(4))) == {get_ident()}


@pytest.mark.slow
def test_helpers_that_keep_the_caller_waiting_are_left_out_for_a_while(monkeypatch):
    clock = {"wall": 0.0, "own": 0.0}
    monkeypatch.setattr("chmc_core.machine.cores", lambda: 2)
    monkeypatch.setattr("chmc_core.simd.team.perf_counter", lambda: clock["wall"])
    monkeypatch.setattr("chmc_core.simd.team.thread_time", lambda: clock["own"])
    team, caller = Team(Geometry((8, 8, 8, 8), depth=8), threads=2), get_ident()

    def slowdown(delay):
        """Against one thread, if a share takes a millisecond and the helper's comes this much later."""

        def task(_):
            clock["wall"] += 1e-3 if get_ident() == caller else delay
            clock["own"] += 1e-3 * (get_ident() == caller)

        began = clock["wall"]
        for _ in range(1000):
            team.map(task, range(2))
        return (clock["wall"] - began) / 2

    assert slowdown(0.0) == pytest.approx(0.5)
    assert slowdown(0.01) < 1.15
    assert slowdown(0.0) < 0.7


@pytest.mark.parametrize(
    ("extents", "width"),
    [((6,) * 4, 8), ((10,) * 4, 8), ((7, 8, 6, 6), 8), ((12,) * 3, 8), ((6, 5, 5, 5), 2), ((7,) * 4, 1)],
)
def test_lanes_come_from_every_even_direction(extents, width):
    geometry = Geometry(extents)
    assert geometry.width == width and min(geometry.local[: len(extents)]) > 1
