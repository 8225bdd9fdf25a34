"""The ILDG and SciDAC formats: LIME records that state the lattice, hold the links and give a checksum."""

import re
import struct
import zlib
from math import prod
from typing import NamedTuple

import numpy as np

from chmc_core.storage.exchange import (
    Damaged,
    Gauge,
    Unreadable,
    byte_count,
    choose_layout,
    from_bytes,
    plaquette,
    to_bytes,
    verify,
)

MAGIC = bytes.fromhex("456789ab")
_HEADER = struct.Struct(">4sHHQ128s")  # magic, version, flags, length, type
_BEGINS, _ENDS = 0x8000, 0x4000  # a message
_DATA = ("ildg-binary-data", "scidac-binary-data")
_XML = '<?xml version="1.0" encoding="UTF-8"?>'


def _records(image: bytes) -> dict[str, bytes]:
    records, at = {}, 0
    while at < len(image):
        if at + _HEADER.size > len(image):
            raise Damaged("is truncated within the header of a record, or has stray bytes at its end")
        magic, _, _, length, kind = _HEADER.unpack_from(image, at)
        name, at = kind.partition(b"\0")[0].decode("latin-1"), at + _HEADER.size
        if magic != MAGIC:
            raise Damaged(f"is corrupt: no record begins at byte {at - _HEADER.size}")
        if at + length > len(image):
            raise Damaged(f"is truncated: its record {name!r} lacks {at + length - len(image)} bytes")
        if name in _DATA and name in records:
            raise Unreadable("holds several fields, and chmc reads one to a file")
        records[name], at = image[at : at + length], at + length + -length % 8
    return records


def _element(record: bytes, name: str) -> str:
    found = re.search(rf"<(?:\w+:)?{name}>([^<]*)<", record.decode("latin-1"))
    return found[1].strip() if found else ""


def _checksums(data: bytes, sites: int) -> list[int]:
    """Return the two SciDAC checksums: the XOR of the sites' CRCs, rotated by site number mod 29 and 31."""
    size, view = len(data) // sites, memoryview(data)
    crc = np.array([zlib.crc32(view[k : k + size]) for k in range(0, len(data), size)], np.uint64)
    shifted = (crc << np.arange(sites, dtype=np.uint64) % np.uint64(n) for n in (29, 31))
    return [int(np.bitwise_xor.reduce(x | x >> np.uint64(32))) & 0xFFFFFFFF for x in shifted]


class _Layout(NamedTuple):
    """How the links are laid out in a file's binary record."""

    lattice: tuple[int, ...]  # time first
    dtype: str
    colours: int
    rows: int  # that are stored of each link


def _extents(words: list[str]) -> tuple[int, ...]:
    """Return the lattice extents with time first, from the file's x, y, z and t."""
    if len(words) != 4 or not all(re.fullmatch("[1-9][0-9]{0,5}", word) for word in words):
        raise Unreadable(f"states the wrong size: its extents are {words!r:.60}, and chmc needs four above 0")
    x, y, z, t = map(int, words)
    return t, x, y, z


def _ildg_layout(record: bytes, size: int) -> _Layout:
    lattice = _extents([_element(record, f"l{axis}") for axis in "xyzt"])
    dtype, field = ">c8" if _element(record, "precision") == "32" else ">c16", _element(record, "field")
    if group := re.fullmatch("su([23])gauge", field):
        colours = int(group[1])
    elif not field:  # early files were all SU(3), and leave it out
        colours = 2 if size == byte_count(lattice, dtype, 2, 2) else 3
    else:
        raise Unreadable(f"holds the field `{field:.40}`, but chmc reads su2gauge and su3gauge")
    rows = _element(record, "rows") or str(colours)
    if rows not in (str(colours), str(colours - 1)):
        raise Unreadable(f"states {rows:.20} rows of each link, but SU({colours}) needs all, or all but one")
    return _Layout(lattice, dtype, colours, int(rows))


def _scidac_layout(about_file: bytes, about_field: bytes) -> _Layout:
    kind, colours = _element(about_field, "datatype"), _element(about_field, "colors")
    if not ("matrix" in kind.lower() and _element(about_field, "datacount") == "4" and colours in ("2", "3")):
        raise Unreadable(f"holds the field `{kind:.40}`, but chmc reads four SU(2) or SU(3) matrices a site")
    if _element(about_file, "volfmt") not in ("", "0"):
        raise Unreadable("is one part of a SciDAC volume; save the field as a single file")
    dtype = ">c8" if _element(about_field, "precision") == "F" else ">c16"
    return _Layout(_extents(_element(about_file, "dims").split()), dtype, int(colours), int(colours))


def _bare_layout(size: int, lattice: tuple[int, ...] | None, colours: int | None) -> _Layout:
    if not (lattice and colours):
        raise Unreadable(
            'states neither lattice nor group: give them, as in lattice=[4, 8, 8, 8], group="SU(2)"'
        )
    for dtype in (">c8", ">c16"):
        if size == byte_count(lattice, dtype, colours, colours):
            return _Layout(lattice, dtype, colours, colours)
    raise Unreadable(f"is not SU({colours}) on {list(lattice)}: {size} bytes do not fit that")


def decode(image: bytes, lattice: tuple[int, ...] | None, colours: int | None) -> Gauge:
    """Return the gauge field in the bytes of a LIME file, checking any checksum and plaquette it states.

    `lattice` and `colours` are for a file that does not state them.
    """
    records = _records(image)
    if (data := next((records[name] for name in _DATA if name in records), None)) is None:
        raise Unreadable(f"holds no gauge field, or ends before it: it has no record {' or '.join(_DATA)}")
    if "ildg-format" in records:
        layout = _ildg_layout(records["ildg-format"], len(data))
    elif {"scidac-private-file-xml", "scidac-private-record-xml"} <= records.keys():
        layout = _scidac_layout(records["scidac-private-file-xml"], records["scidac-private-record-xml"])
    else:
        layout = _bare_layout(len(data), lattice, colours)
    colours, rows = choose_layout(len(data), layout.lattice, layout.dtype, layout[2:], colours)
    links = from_bytes(data, layout.dtype, layout.lattice, colours, rows)

    trajectory = _element(records.get("scidac-record-xml", b""), "trajectory")
    stated: dict[str, object] = {
        "trajectory": int(trajectory) if re.fullmatch("[0-9]{1,18}", trajectory) else None
    }
    if record := records.get("scidac-checksum"):
        sums = [_element(record, name) for name in ("suma", "sumb")]
        stated["checksum"], found = " ".join(sums), _checksums(data, prod(layout.lattice))
        if [int(text, 16) for text in sums] != found:
            raise Damaged(
                f"is corrupt: it states the checksum {stated['checksum']}, but has {found[0]:x} {found[1]:x}"
            )
    elif "scidac-private-record-xml" in records:
        raise Damaged("is truncated: its record scidac-checksum is missing")
    doubts = []
    if known := re.search(rb"plaquette\s*=\s*([-+.0-9eEdD]+)", records.get("xlf-info", b"")):
        doubts = verify("plaquette", known[1].decode(), plaquette(links), colours, "checksum" in stated)
    return Gauge(links, stated, doubts)


def encode(links: np.ndarray, trajectory: int) -> bytes:
    """Return the bytes of an ILDG file with these links in double precision, labelled with `trajectory`."""
    data, colours, (t, x, y, z) = to_bytes(links), links.shape[-1], links.shape[:4]
    first, second = _checksums(data, t * x * y * z)

    def xml(root: str, attributes: str = "", **elements: object) -> bytes:
        inner = "".join(f"<{name}>{value}</{name}>" for name, value in elements.items())
        return f"{_XML}<{root}{attributes}>{inner}</{root}>".encode()

    kind = {"datatype": f"QDP_D{colours}_ColorMatrix", "precision": "D", "colors": colours}
    layout = {"field": f"su{colours}gauge", "precision": 64, "lx": x, "ly": y, "lz": z, "lt": t}
    sizes = {"typesize": 16 * colours**2, "datacount": 4}
    about_file = xml("scidacFile", version="1.1", spacetime=4, dims=f"{x} {y} {z} {t}", volfmt=0)
    about_field = xml("scidacRecord", version="1.1", date="unknown", recordtype=0, **kind, **sizes)
    records = [
        ("scidac-private-file-xml", _BEGINS, about_file),
        ("scidac-file-xml", _ENDS, xml("info", creator="chmc")),
        ("scidac-private-record-xml", _BEGINS, about_field),
        ("scidac-record-xml", 0, xml("info", trajectory=trajectory)),
        ("ildg-format", 0, xml("ildgFormat", ' xmlns="http://www.lqcd.org/ildg"', version="1.0", **layout)),
        # The standard asks for a logical file name, and Grid refuses a file without one.
        ("ildg-data-lfn", 0, f"lfn://chmc/{first:08x}{second:08x}".encode()),
        ("ildg-binary-data", 0, data),
        (
            "scidac-checksum",
            _ENDS,
            xml("scidacChecksum", version="1.0", suma=f"{first:x}", sumb=f"{second:x}"),
        ),
        ("xlf-info", _BEGINS | _ENDS, f"plaquette = {plaquette(links):.12f}\n".encode()),
    ]
    return b"".join(
        _HEADER.pack(MAGIC, 1, flags, len(content), name.encode()) + content + bytes(-len(content) % 8)
        for name, flags, content in records
    )
