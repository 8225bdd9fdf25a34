"""Stored files come back exactly, or are refused with a reason."""

import errno
import random
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from chmc_core.campaign.run import Goal, Run
from chmc_core.errors import NewerFormatError, StorageError
from chmc_core.runner.goals import read_history
from chmc_core.storage import FORMAT_VERSION, atomic, checkpoint, history
from chmc_core.storage.files import lock, remove_leftovers
from chmc_core.storage.folder import Progress, RunFolder, label, parse_label, stop_label

RUN = Run("abelian", "rho", (2, 2, 2, 2), (("beta", 1.0),), seed=1, phi=1.0)
VARIABLES = {
    "accepted": (("trajectory",), np.array([1, 0, 1, -127], dtype=np.int8)),
    "delta_H": (("trajectory",), np.array([0.1, np.inf, np.nan, 9.969209968386869e36])),
    "O_H": (("trajectory", "t"), np.arange(8.0).reshape(4, 2)),
    "trace_time": (("trace_step",), np.arange(7.0)),
}
ARRAYS = arrays.arrays(
    st.sampled_from(["f8", "f4", "i8", "i4", "i1", "u1", "u8"]), arrays.array_shapes(min_dims=0, min_side=0)
)
SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=40)


def exact(state):
    return {name: (values.dtype, values.shape, values.tobytes()) for name, values in state.items()}


@pytest.fixture
def folder(tmp_path):
    folder = RunFolder(tmp_path, RUN)
    history.write(folder.history, history.History.of(RUN, VARIABLES, {"seconds": 8.0}))
    return folder


@SEEDED
@given(state=st.dictionaries(st.text("abc._", min_size=1), ARRAYS, max_size=4))
def test_a_checkpoint_is_exact(tmp_path_factory, state):
    path = tmp_path_factory.mktemp("state") / "checkpoint.npz"
    checkpoint.write(path, RUN, checkpoint.Checkpoint(state, []))
    assert exact(checkpoint.read(path, RUN).state) == exact(state)


def test_a_damaged_checkpoint_is_never_misread(tmp_path):
    path, state = tmp_path / "checkpoint.npz", {"a": np.arange(50.0), "b": np.array(3)}
    checkpoint.write(path, RUN, checkpoint.Checkpoint(state, []))
    sound = path.read_bytes()
    refused = 0
    for place in range(len(sound)):
        flipped = bytearray(sound)
        flipped[place] ^= 1 << random.Random(place).randrange(8)
        for content in (flipped, sound[:place]):
            path.write_bytes(content)
            try:
                assert exact(checkpoint.read(path, RUN).state) == exact(state)
            except StorageError:
                refused += 1
    assert refused > 1.5 * len(sound)


def test_the_checkpoint_of_another_run_is_refused(folder):
    other = Run.from_parameters(RUN.parameters() | {"seed": 2})
    checkpoint.write(folder.checkpoint, other, checkpoint.Checkpoint({}, []))
    with pytest.raises(StorageError, match="another run"):
        checkpoint.read(folder.checkpoint, RUN)


def test_a_history_is_exact_and_opens_in_xarray(folder, tmp_path):
    expected = exact({name: values for name, (_, values) in VARIABLES.items()})
    for dataset in (read_history(tmp_path, RUN, Goal(4)).dataset(), xr.load_dataset(folder.history)):
        assert exact({name: item.values for name, item in dataset.items()}) == expected
        assert {"parameters", "seed", "code_version", "commit", "format_version", "hardware"} < set(
            dataset.attrs
        )


def test_a_history_is_cut_to_its_goal(folder, tmp_path):
    folder.save_progress(
        Progress(stored=4, stops={stop_label(Goal(100, 0.5)): 3}, digest=folder.history_digest())
    )
    assert len(read_history(tmp_path, RUN, Goal(100, 0.5))) == 3
    dataset = read_history(tmp_path, RUN, Goal(2)).dataset()
    assert dict(dataset.sizes) == {"trajectory": 2, "t": 2, "trace_step": 7}
    assert dataset.attrs["seconds"] == 4
    for goal in (Goal(5), Goal(100, 0.1)):
        with pytest.raises(StorageError, match="continues it"):
            read_history(tmp_path, RUN, goal)


def test_a_damaged_history_is_refused(folder):
    sound, values = folder.history.read_bytes(), VARIABLES["O_H"][1]
    for content in (b"", sound[:2000], sound.replace(values.tobytes(), (values + 1).tobytes())):
        folder.history.write_bytes(content)
        with pytest.raises(StorageError, match="damaged"):
            history.read(folder.history)


def test_newer_formats_are_refused(folder, monkeypatch):
    checkpoint.write(folder.checkpoint, RUN, checkpoint.Checkpoint({}, []))
    folder.save_progress(Progress())
    monkeypatch.setattr("chmc_core.storage.files.FORMAT_VERSION", FORMAT_VERSION - 1)
    for read in (
        folder.progress,
        lambda: history.read(folder.history),
        lambda: checkpoint.read(folder.checkpoint, RUN),
    ):
        with pytest.raises(NewerFormatError, match="upgrade chmc"):
            read()


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "file.txt"
    path.write_text("old")
    with pytest.raises(StorageError, match="free some space"), atomic(path) as temporary:
        temporary.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_lock_has_one_holder(tmp_path):
    path = tmp_path / "lock"
    with lock(path) as first, lock(path) as second:
        assert (first, second) == (True, False)
    with lock(path) as third:
        assert third


@pytest.mark.parametrize("number", [524, errno.ENOLCK, errno.ENOSYS, errno.EIO, errno.EAGAIN, errno.EACCES])
def test_only_two_errors_mean_that_a_lock_is_held(tmp_path, monkeypatch, number):
    def flock(*_):
        raise OSError(number, "no")

    monkeypatch.setattr("fcntl.flock", flock)
    with lock(tmp_path / "lock") as ours:
        assert ours == (number not in (errno.EAGAIN, errno.EACCES))


def test_only_the_temporary_files_of_dead_writers_are_removed(tmp_path):
    code = "import os, sys; from chmc_core.storage import atomic\n"
    code += "with atomic(sys.argv[1]) as t: t.touch(); os._exit(0)"
    subprocess.run([sys.executable, "-c", code, tmp_path / "dead"], check=True)
    (elsewhere := tmp_path / ".tmp-otherhost.1-0-checkpoint.npz").touch()
    with atomic(tmp_path / "alive") as temporary:
        temporary.touch()
        assert len(list(tmp_path.iterdir())) == 3
        remove_leftovers(tmp_path)
        assert set(tmp_path.iterdir()) == {temporary, elsewhere}


@SEEDED
@given(st.sets(st.builds(Goal, st.integers(10, 10**9), st.none() | st.floats(1e-30, 1e30)), min_size=1))
def test_a_label_names_its_goals(goals):
    assert set(parse_label(label(goals))) == goals
