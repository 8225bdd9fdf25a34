"""No damaged file that this version has written is read as if it were sound."""

import gzip
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import chmc_core
from chmc_core.campaign.run import Run
from chmc_core.storage import checkpoint, history, seals
from chmc_core.storage.datasets import encode_scan, read_scan, write_scan
from tests.storage.fuzzing import mutated

RUN = Run("abelian", "rho", (2, 2, 2, 2), (("beta", 1.0),), seed=1, phi=1.0)
VALUES = np.random.default_rng(1).normal(size=(12, 12, 12))
FIELD = xr.Dataset({"s": (("t", "x", "y"), VALUES)}, attrs={"trajectory": 3})


def write_published(path):
    path.write_bytes(gzip.compress(encode_scan(FIELD)))


def read_published(path):
    return chmc_core.load(path.parents[1])["a"]["s"].values


# How each kind of file is written, and how its values are read.
KINDS = {
    "history.nc": (
        lambda path: history.write(path, history.History.of(RUN, {"s": (("t", "x", "y"), VALUES)}, {})),
        lambda path: history.read(path).variables["s"][1],
    ),
    "checkpoint.npz": (
        lambda path: checkpoint.write(path, RUN, checkpoint.Checkpoint({"s": VALUES}, [])),
        lambda path: checkpoint.read(path, RUN).state["s"],
    ),
    "configuration.nc": (
        lambda path: chmc_core.write_configuration(FIELD, path),
        lambda path: chmc_core.read_configuration(path)["s"].values,
    ),
    "dataset.nc": (lambda path: write_scan(path, FIELD), lambda path: read_scan(path)["s"].values),
    "a.nc.gz": (write_published, read_published),
}


@pytest.fixture(params=KINDS)
def stored(request, tmp_path):
    (path := tmp_path / "datasets" / request.param).parent.mkdir()
    write, read = KINDS[request.param]
    write(path)
    assert np.array_equal(read(path), VALUES)
    return path, read


@pytest.mark.parametrize("count", [100, pytest.param(10_000, marks=pytest.mark.soak)])
def test_a_mutated_file_is_refused_or_read_exactly(stored, count):
    (path, read), refused = stored, 0
    sound = path.read_bytes()
    for seed in range(count):
        path.write_bytes(mutated(sound, random.Random(seed)))
        try:
            assert np.array_equal(read(path), VALUES)
        except chmc_core.ChmcError:
            refused += 1
    assert refused > 0.9 * count


def test_a_file_with_zeros_in_place_of_its_data_is_refused(stored):
    path, read = stored
    sound = path.read_bytes()
    for image in (
        sound[:8192].ljust(len(sound), b"\0"),
        sound[:9000] + bytes(4096) + sound[13096:],
        sound[:-200],
    ):
        path.write_bytes(image)
        with pytest.raises(chmc_core.ChmcError):
            read(path)


def test_other_programs_ignore_the_digest(tmp_path):
    for name in "history.nc", "configuration.nc", "dataset.nc":
        KINDS[name][0](tmp_path / name)
        assert np.array_equal(xr.load_dataset(tmp_path / name)["s"], VALUES)


def test_a_configuration_that_another_program_has_saved_is_read_once_it_claims_no_digest(tmp_path):
    chmc_core.write_configuration(FIELD, tmp_path / "ours.nc")
    (edited := xr.load_dataset(tmp_path / "ours.nc")).to_netcdf(tmp_path / "theirs.nc")
    with pytest.raises(chmc_core.ChmcError, match="remove its attributes"):
        chmc_core.read_configuration(tmp_path / "theirs.nc")
    edited.drop_attrs().to_netcdf(tmp_path / "theirs.nc")
    assert chmc_core.read_configuration(tmp_path / "theirs.nc").equals(FIELD)


def test_a_changed_record_counts_as_missing(tmp_path):
    seals.write_record(path := tmp_path / "progress.json", {"stored": 2000})
    sound = path.read_bytes()
    assert seals.read_record(path) == {"stored": 2000}
    for place in range(len(sound)):
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 1]) + sound[place + 1 :])
        assert seals.read_record(path) is None


def test_configurations_can_be_written_and_read_from_several_threads(tmp_path):
    def copied(number):
        chmc_core.write_configuration(FIELD + number, tmp_path / f"{number}.nc")
        return chmc_core.read_configuration(tmp_path / f"{number}.nc").equals(FIELD + number)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(copied, range(60)))
