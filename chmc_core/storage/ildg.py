"""The ILDG format: LIME records that state the lattice, hold the links, and give their SciDAC checksum."""

import re
import struct
import zlib
from math import prod

import numpy as np

from chmc_core.storage.exchange import Gauge, Unreadable, from_bytes, plaquette, to_bytes, verify

MAGIC = bytes.fromhex("456789ab")
_HEADER = struct.Struct(">4sHHQ128s")  # magic, version, flags, length, type
_BEGINS, _ENDS = 0x8000, 0x4000  # a message
_XML = '<?xml version="1.0" encoding="UTF-8"?>'


def _records(image: bytes) -> dict[str, bytes]:
    records, at = {}, 0
    while at < len(image):
        if at + _HEADER.size > len(image):
            raise Unreadable("is truncated within the header of a record, or has stray bytes at its end")
        magic, _, _, length, kind = _HEADER.unpack_from(image, at)
        name, at = kind.partition(b"\0")[0].decode("latin-1"), at + _HEADER.size
        if magic != MAGIC:
            raise Unreadable(f"is corrupt: no record begins at byte {at - _HEADER.size}")
        if at + length > len(image):
            raise Unreadable(f"is truncated: its record {name} lacks {at + length - len(image)} bytes")
        if name == "ildg-binary-data" and name in records:
            raise Unreadable("holds several fields, and chmc reads one to a file")
        records[name], at = image[at : at + length], at + length + -length % 8
    return records


def _element(record: bytes, name: str) -> str:
    found = re.search(rf"<{name}>\s*(\w+)\s*<", record.decode("latin-1"))
    return found[1] if found else ""


def _checksums(data: bytes, sites: int) -> list[int]:
    """Each site's CRC, rotated by its number modulo 29 and 31."""
    size, view = len(data) // sites, memoryview(data)
    crc = np.array([zlib.crc32(view[k : k + size]) for k in range(0, len(data), size)], np.uint64)
    shifted = (crc << np.arange(sites, dtype=np.uint64) % np.uint64(n) for n in (29, 31))
    return [int(np.bitwise_xor.reduce(x | x >> np.uint64(32))) & 0xFFFFFFFF for x in shifted]


def decode(image: bytes, lattice: tuple[int, ...] | None, colours: int | None) -> Gauge:
    """`lattice` and `colours` are for a file that does not state them."""
    records = _records(image)
    if (data := records.get("ildg-binary-data")) is None:
        raise Unreadable("is truncated, or no gauge configuration: it has no record ildg-binary-data")
    rows = colours
    if layout := records.get("ildg-format"):
        if not (group := re.fullmatch("su([23])gauge", field := _element(layout, "field"))):
            raise Unreadable(f"holds the field `{field}`, but chmc reads su2gauge and su3gauge")
        lattice, colours = tuple(int(_element(layout, f"l{axis}")) for axis in "txyz"), int(group[1])
        rows, double = int(_element(layout, "rows") or colours), _element(layout, "precision") != "32"
    elif lattice and colours:
        double = len(data) != prod(lattice) * 4 * colours**2 * 8
    else:
        raise Unreadable(
            'states neither lattice nor group: give them, as in lattice=[4, 8, 8, 8], group="SU(2)"'
        )
    try:
        links = from_bytes(data, ">c16" if double else ">c8", lattice, colours, rows or colours)
    except Unreadable:
        if layout:
            raise
        raise Unreadable(
            f"is not SU({colours}) on {list(lattice)}: {len(data)} bytes do not fit that"
        ) from None

    trajectory = _element(records.get("scidac-record-xml", b""), "trajectory")
    stated: dict[str, object] = {"trajectory": int(trajectory) if trajectory.isdecimal() else None}
    if record := records.get("scidac-checksum"):
        sums = [_element(record, name) for name in ("suma", "sumb")]
        stated["checksum"], found = " ".join(sums), _checksums(data, prod(lattice))
        if [int(text, 16) for text in sums] != found:
            raise Unreadable(
                f"is corrupt: it states the checksum {stated['checksum']}, but has {found[0]:x} {found[1]:x}"
            )
    elif "scidac-private-record-xml" in records:
        raise Unreadable("is truncated: its record scidac-checksum is missing")
    if known := re.search(rb"plaquette\s*=\s*([-+.0-9eE]+)", records.get("xlf-info", b"")):
        verify("plaquette", known[1].decode(), plaquette(links))
    return Gauge(links, stated)


def encode(links: np.ndarray, trajectory: int) -> bytes:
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
