"""The NERSC archive format: a header in text, then the links."""

import re

import numpy as np

from chmc_core.storage.exchange import (
    Damaged,
    Gauge,
    Unreadable,
    choose_layout,
    distance_from_group,
    from_bytes,
    plaquette,
    to_bytes,
    verify,
)

MAGIC = b"BEGIN_HEADER"
_NUMBERS = {
    "IEEE32": ">c8",
    "IEEE32BIG": ">c8",
    "IEEE32LITTLE": "<c8",
    "IEEE64": ">c16",
    "IEEE64BIG": ">c16",
    "IEEE64LITTLE": "<c16",
}


def _checksum(data: bytes, order: str) -> int:
    return int(np.frombuffer(data, f"{order}u4").sum(dtype=np.uint32))


def _link_trace(links: np.ndarray) -> float:
    return float(np.einsum("...ii->...i", links).real.mean())


def _header(text: bytes) -> dict[str, str]:
    entries = (line.partition("=") for line in text.decode("latin-1").split("\n"))
    return {key.strip(): value.strip() for key, equals, value in entries if equals}


def decode(image: bytes, colours: int | None) -> Gauge:
    """Return the gauge field in the bytes of a NERSC file, checked against what its header states.

    `colours` is for a file whose label names another group than it holds.
    """
    if not (end := re.search(rb"END_HEADER[ \t\r]*\n", image)):
        raise Damaged("is truncated within its header")
    header, data = _header(image[: end.start()]), image[end.end() :]
    kind = re.fullmatch(r"4D_SU([23])_GAUGE(_[23]X[23])?", header.get("DATATYPE", "").upper())
    dtype = _NUMBERS.get(header.get("FLOATING_POINT", "IEEE32").upper())
    if not (kind and dtype):
        key = "FLOATING_POINT" if kind else "DATATYPE"
        raise Unreadable(
            f"has {key} = {header.get(key, ''):.40}, but chmc reads 4D SU(2) and SU(3) in IEEE numbers"
        )
    extents = [header.get(f"DIMENSION_{k}", "") for k in (4, 1, 2, 3)]
    if not all(re.fullmatch("[1-9][0-9]{0,5}", extent) for extent in extents):
        raise Damaged("is corrupt: its header does not state DIMENSION_1 to DIMENSION_4")
    lattice, labelled = tuple(map(int, extents)), int(kind[1])
    stated_rows = int(kind[2][1]) if kind[2] else labelled - 1
    colours, rows = choose_layout(len(data), lattice, dtype, (labelled, min(stated_rows, labelled)), colours)

    # Some codes write their machine's byte order whatever the label says.
    orders = [dtype[0], "<" if dtype[0] == ">" else ">"]
    if checked := "CHECKSUM" in header:
        orders = [order for order in orders if _checksum(data, order) == int(header["CHECKSUM"], 16)]
        if not orders:
            found = _checksum(data, dtype[0])
            raise Damaged(f"is corrupt: it states the checksum {header['CHECKSUM']}, but has {found:x}")
    readings = (from_bytes(data, order + dtype[1:], lattice, colours, rows) for order in orders)
    links = min(readings, key=lambda each: np.nan_to_num(distance_from_group(each[:1, :1]), nan=np.inf))

    doubts = []
    for key, measure in (("PLAQUETTE", plaquette), ("LINK_TRACE", _link_trace)):
        if key in header:
            doubts += verify(key.lower().replace("_", " "), header[key], measure(links), colours, checked)
    sequence = header.get("SEQUENCE_NUMBER", "")
    stated = {
        "checksum": header.get("CHECKSUM"),
        "trajectory": int(sequence) if re.fullmatch("[0-9]{1,18}", sequence) else None,
    }
    return Gauge(links, stated, doubts)


def encode(links: np.ndarray, trajectory: int) -> bytes:
    """Return the bytes of a NERSC file with these links in double precision, labelled with `trajectory`."""
    data, colours, (t, *space) = to_bytes(links), links.shape[-1], links.shape[:4]
    header = {
        "HDR_VERSION": "1.0",
        "DATATYPE": f"4D_SU{colours}_GAUGE_{colours}x{colours}",
        "STORAGE_FORMAT": "1.0",
        **{f"DIMENSION_{k}": extent for k, extent in enumerate([*space, t], 1)},
        "LINK_TRACE": f"{_link_trace(links):.12f}",
        "PLAQUETTE": f"{plaquette(links):.12f}",
        **{f"BOUNDARY_{k}": "PERIODIC" for k in range(1, 5)},
        "CHECKSUM": f"{_checksum(data, '>'):x}",
        "SEQUENCE_NUMBER": trajectory,
        "CREATOR": "chmc",
        "FLOATING_POINT": "IEEE64BIG",
    }
    lines = ["BEGIN_HEADER", *(f"{key} = {value}" for key, value in header.items()), "END_HEADER\n"]
    return "\n".join(lines).encode() + data
