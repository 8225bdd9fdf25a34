"""NERSC and ILDG files, against files that the tests lay out byte by byte."""

import re
import struct
import subprocess
import sys
import zlib
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import chmc_core
from chmc_core.cli import main
from chmc_core.errors import StorageError
from chmc_core.storage.configuration import random_configuration
from tests.storage.test_configuration import my_plaquette
from tests.systems import FREE
from tests.workflow.project import ROOT, Project

LATTICE = (2, 3, 4, 5)
groups = pytest.mark.parametrize("model", ["su2", "su3"])


def field(model):
    return random_configuration(replace(FREE[f"{model}-none"], lattice=LATTICE))


def sites(links, dtype, rows=None):
    order = product(*(range(LATTICE[k]) for k in (0, 3, 2, 1)))
    return [links[t, x, y, z, [1, 2, 3, 0], :rows].astype(dtype).tobytes() for t, z, y, x in order]


def nersc(configuration, dtype=">c8", rows=None, **changes):
    colours = configuration.sizes["row"]
    data = b"".join(sites(configuration.links.values, dtype, rows or colours - 1))
    header = {
        "DATATYPE": f"4D_SU{colours}_GAUGE",
        **{f"DIMENSION_{k}": n for k, n in zip((4, 1, 2, 3), LATTICE, strict=True)},
        "CHECKSUM": f"{sum(struct.unpack(f'{dtype[0]}{len(data) // 4}I', data)) % 2**32:x}",
        "PLAQUETTE": f"{my_plaquette(configuration):.10f}",
        "FLOATING_POINT": {">c8": "IEEE32BIG", "<c16": "IEEE64LITTLE"}[dtype],
    }
    text = "".join(f"{key} = {value}\n" for key, value in (header | changes).items())
    return f"BEGIN_HEADER\n{text}END_HEADER\n".encode() + data


def record(kind, content):
    head = struct.pack(">IHHQ128s", 0x456789AB, 1, 0xC000, len(content), kind.encode())
    return head + content + bytes(-len(content) % 8)


def ildg(configuration, kind=None, lx=3, more=""):
    parts, sums = sites(configuration.links.values, ">c8"), [0, 0]
    for rank, (k, n) in product(range(len(parts)), enumerate((29, 31))):
        crc = zlib.crc32(parts[rank])
        sums[k] ^= (crc << rank % n | crc >> 32 - rank % n) % 2**32
    layout = f"<field>{kind or configuration.model}gauge</field><precision>32</precision>"
    layout += f"<lx>{lx}</lx><ly>4</ly><lz> 5 </lz><lt>2</lt>{more}"
    return (
        record("ildg-format", layout.encode())
        + record("ildg-binary-data", b"".join(parts))
        + record("scidac-checksum", f"<suma>{sums[0]:x}</suma><sumb>{sums[1]:x}</sumb>".encode())
    )


@groups
def test_other_codes_files_are_read(model, tmp_path):
    original, path = field(model), tmp_path / "file"
    bare = record("ildg-binary-data", b"".join(sites(original.links.values, ">c16")))
    for image in nersc(original), nersc(original, "<c16"), ildg(original), bare:
        path.write_bytes(image)
        found = chmc_core.read_configuration(path, lattice=LATTICE, group=model)
        np.testing.assert_allclose(found.links, original.links, atol=1e-6)
        assert found.plaquette == pytest.approx(my_plaquette(original), abs=1e-7)
        keys = {"model": model, "constraint": "none", "couplings": {"beta": 0}, "lattice": LATTICE}
        history = chmc_core.simulate(**keys, start_file=path, thermalisation=0, trajectories=10)
        assert history.plaquette[0] == pytest.approx(found.plaquette, abs=1e-7)


@groups
@pytest.mark.parametrize(("name", "format"), [("a.nersc", None), ("a.LIME", None), ("a.100", "ildg")])
def test_ours_hold_the_links_in_that_order_and_read_back_exactly(model, name, format, tmp_path):
    original, path = field(model), tmp_path / name
    chmc_core.write_configuration(original.transpose(), path, format)
    assert b"".join(sites(original.links.values, ">c16")) in path.read_bytes()
    found = chmc_core.read_configuration(path)
    assert found.links.equals(original.links) and "checksum" in found.attrs


def scidac(configuration):
    """As QIO writes it: no record of ILDG's, and the lattice in a record about the file."""
    colours = configuration.sizes["row"]
    about_field = f"<datatype>QDP_F{colours}_ColorMatrix</datatype><precision>F</precision>"
    about_field += f"<colors>{colours}</colors><datacount>4</datacount>"
    rest = ildg(configuration).replace(b"ildg-format", b"other-stuff")
    return (
        record("scidac-private-file-xml", b"<dims>3 4 5 2 </dims><volfmt>0</volfmt>")
        + record("scidac-private-record-xml", about_field.encode())
        + rest.replace(b"ildg-binary-data\0\0", b"scidac-binary-data")
    )


@groups
def test_the_habits_of_other_codes_are_understood(model, tmp_path):
    original, path = field(model), tmp_path / "file"
    in_fortran = f"{my_plaquette(original):.9E}".replace("E", "D")
    for image, hints in (
        (scidac(original), {}),
        (ildg(original).replace(b"field>", b"other>"), {}),
        (nersc(original, "<c16", FLOATING_POINT="IEEE64"), {}),
        (nersc(original, PLAQUETTE=in_fortran), {}),
        (nersc(original, DATATYPE="4D_SU3_GAUGE"), {"group": model}),
        (nersc(original, rows=original.sizes["row"], DATATYPE="4D_SU3_GAUGE_3x3"), {"group": model}),
        (ildg(original, "su3"), {"group": model}),
    ):
        path.write_bytes(image)
        np.testing.assert_allclose(
            chmc_core.read_configuration(path, **hints).links, original.links, atol=1e-6
        )


def test_a_plaquette_that_is_slightly_off_gets_a_warning_if_the_checksum_is_right(tmp_path):
    original, path = field("su3"), tmp_path / "file"
    image = nersc(original, PLAQUETTE=f"{my_plaquette(original) + 1e-5:.10f}")
    path.write_bytes(image)
    with pytest.warns(UserWarning, match="states the plaquette .* its checksum is right"):
        np.testing.assert_allclose(chmc_core.read_configuration(path).links, original.links, atol=1e-6)
    path.write_bytes(image.replace(b"CHECKSUM", b"REMARK"))
    with pytest.raises(StorageError, match="is corrupt"):
        chmc_core.read_configuration(path)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (struct.pack("<5i", 20103, 4, 4, 4, 4), "MILC's own format"),
        (struct.pack("<4id", 4, 4, 4, 4, 1.7), "another format"),  # openQCD
        (struct.pack(">5id", 2, 4, 4, 4, 4, 0.6), "another format"),  # HiRep
        (b"\x1f\x8b\x08", "unpack it"),
    ],
)
def test_a_sound_file_of_another_format_is_not_called_damaged(start, words, tmp_path):
    (tmp_path / "file").write_bytes(start + b"".join(sites(field("su2").links.values, "<c16")))
    with pytest.raises(StorageError, match=f"netCDF, NERSC or ILDG.*{words}") as caught:
        chmc_core.read_configuration(tmp_path / "file")
    assert not re.search("damaged|corrupt|restore", str(caught.value).removeprefix(str(tmp_path)))


def test_our_ildg_files_name_themselves_after_the_format_and_before_the_data(tmp_path):
    chmc_core.write_configuration(field("su3"), tmp_path / "a.ildg")
    names = re.findall(rb"ildg-[a-z-]+(?=\0)", (tmp_path / "a.ildg").read_bytes())
    assert names == [b"ildg-format", b"ildg-data-lfn", b"ildg-binary-data"]


@pytest.mark.parametrize("command", [["plan"], ["run", "--dry-run"]])
def test_the_plaquette_of_a_start_file_is_shown(command, tmp_path, capsys, monkeypatch):
    """A bare record does not say that it was made on another lattice of the same volume, but this does."""
    monkeypatch.chdir(tmp_path)
    keys = {"model": "su2", "constraint": "none", "couplings": {"beta": 4}, "trajectories": 10}
    _, smooth = chmc_core.simulate(**keys, lattice=[2, 4, 2, 2], return_configuration=True)
    data = np.roll(smooth.links.values, -1, axis=4).transpose(0, 3, 2, 1, 4, 5, 6).astype(">c16").tobytes()
    (tmp_path / "bare").write_bytes(record("ildg-binary-data", data))
    keys |= {"start_file": "bare"}
    project = Project(
        tmp_path, right=keys | {"lattice": [2, 4, 2, 2]}, wrong=keys | {"lattice": [2, 2, 4, 2]}
    )
    assert main([command[0], str(project.file), *command[1:]]) == 0
    right, wrong = map(
        float, re.findall(r"start_file: bare has the plaquette (\S+)", capsys.readouterr().err)
    )
    assert right == pytest.approx(my_plaquette(smooth), abs=1e-6) and wrong < right - 0.2


@pytest.mark.parametrize(
    ("name", "count"),
    [
        *((name, 200) for name in ("a.nersc", "a.ildg", "a.nc")),
        *(pytest.param(name, 10_000, marks=pytest.mark.soak) for name in ("a.nersc", "a.ildg", "a.nc")),
    ],
)
def test_a_mutated_file_is_refused_or_read_right(name, count, tmp_path):
    chmc_core.write_configuration(random_configuration(FREE["su3-none"]), tmp_path / name)
    command = [sys.executable, "-m", "tests.storage.fuzzing", tmp_path / name, str(count)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-1000:]
    refused, read = map(int, done.stdout.split())
    assert refused + read == count and refused > count / 2 and read > 0


def flipped(image, at):
    return image[:at] + bytes([image[at] ^ 1]) + image[at + 1 :]


def test_a_faulty_file_is_refused_with_its_fault(tmp_path):
    original, path = field("su3"), tmp_path / "file"
    bare = record("ildg-binary-data", b"".join(sites(original.links.values, ">c16")))
    for image, hints, words in (
        (nersc(original)[:-8], {}, "truncated"),
        (nersc(original)[:40], {}, "truncated"),
        (flipped(nersc(original), -9), {}, "states the checksum"),
        (nersc(original, PLAQUETTE=0.5), {}, "states the plaquette 0.5"),
        (nersc(original, LINK_TRACE="5.000e-01"), {}, "states the link trace"),
        (nersc(original, DIMENSION_1=4, DIMENSION_2=3), {}, "states the plaquette"),
        (nersc(original, DIMENSION_1=2), {}, "wrong size"),
        (nersc(original, DIMENSION_1="x"), {}, "DIMENSION_1"),
        (nersc(original, CHECKSUM="xyz"), {}, "header is faulty"),
        (nersc(original, DATATYPE="4D_SU4_GAUGE"), {}, "DATATYPE = 4D_SU4_GAUGE"),
        (nersc(original), {"group": "SU(2)"}, r"holds SU\(3\) on \[2, 3, 4, 5\]"),
        (ildg(original), {"lattice": [5, 4, 3, 2]}, r"holds SU\(3\) on \[2, 3, 4, 5\]"),
        (ildg(original)[:-300], {}, "truncated"),
        (flipped(ildg(original), 1003), {}, "states the checksum"),
        (ildg(original, "su2"), {}, "wrong size"),
        (ildg(original, "u1"), {}, "u1gauge"),
        (ildg(original, lx=0), {}, "wrong size"),
        (ildg(original, more="<rows>1</rows>"), {}, "states 1 rows of each link"),
        (nersc(original, PLAQUETTE="1e400"), {}, "states the plaquette '1e400'"),
        (nersc(original, PLAQUETTE="nan"), {}, "states the plaquette 'nan'"),
        (nersc(field("su2"), rows=2, DATATYPE="4D_SU3_GAUGE_3x3"), {}, r'read it with group="SU\(2\)"'),
        (bare, {}, "states neither lattice nor group"),
        (bare, {"lattice": LATTICE, "group": "SU(2)"}, r"is not SU\(2\)"),
        (flipped(bare, 144), {"lattice": LATTICE, "group": "SU(3)"}, r"not in SU\(3\)"),
    ):
        path.write_bytes(image)
        with pytest.raises(StorageError, match=rf"file .*{words}"):
            chmc_core.read_configuration(path, **hints)


@pytest.mark.parametrize("name", ["a.nersc", "a.ildg"])
def test_a_cut_or_a_flipped_bit_never_gives_other_links(name, tmp_path):
    original, path, rng = field("su2"), tmp_path / name, np.random.default_rng(1)
    chmc_core.write_configuration(original, path)
    sound, refused = path.read_bytes(), 0
    for at in np.r_[rng.integers(1500, size=100), rng.integers(len(sound), size=50)]:
        for image in sound[:at], flipped(sound, at):
            path.write_bytes(image)
            try:
                assert chmc_core.read_configuration(path).links.equals(original.links)
            except StorageError:
                refused += 1
    assert refused > 200


@pytest.mark.parametrize(("model", "words"), [("abelian", "use netCDF"), ("su2-higgs", "would lose `higgs`")])
def test_what_the_formats_cannot_hold_is_refused(model, words, tmp_path):
    with pytest.raises(StorageError, match=words):
        chmc_core.write_configuration(field(model), tmp_path / "a.ildg")
    assert not any(tmp_path.iterdir())
