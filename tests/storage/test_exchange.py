"""NERSC and ILDG files, against files that the tests lay out byte by byte."""

import struct
import zlib
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import chmc_core
from chmc_core.errors import StorageError
from chmc_core.storage.configuration import random_configuration
from tests.storage.test_configuration import my_plaquette
from tests.systems import FREE

LATTICE = (2, 3, 4, 5)
groups = pytest.mark.parametrize("model", ["su2", "su3"])


def field(model):
    return random_configuration(replace(FREE[f"{model}-none"], lattice=LATTICE))


def sites(links, dtype, rows=None):
    order = product(*(range(LATTICE[k]) for k in (0, 3, 2, 1)))
    return [links[t, x, y, z, [1, 2, 3, 0], :rows].astype(dtype).tobytes() for t, z, y, x in order]


def nersc(configuration, dtype=">c8", **changes):
    colours = configuration.sizes["row"]
    data = b"".join(sites(configuration.links.values, dtype, colours - 1))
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


def ildg(configuration, kind=None, lx=3):
    parts, sums = sites(configuration.links.values, ">c8"), [0, 0]
    for rank, (k, n) in product(range(len(parts)), enumerate((29, 31))):
        crc = zlib.crc32(parts[rank])
        sums[k] ^= (crc << rank % n | crc >> 32 - rank % n) % 2**32
    layout = f"<field>{kind or configuration.model}gauge</field><precision>32</precision>"
    layout += f"<lx>{lx}</lx><ly>4</ly><lz> 5 </lz><lt>2</lt>"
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
