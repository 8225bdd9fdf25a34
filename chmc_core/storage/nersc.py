"""The NERSC archive format: a header in text, then the links."""

import re

import numpy as np

from chmc_core.storage.exchange import Gauge, Unreadable, from_bytes, plaquette, to_bytes, verify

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


def decode(image: bytes) -> Gauge:
    if not (end := re.search(rb"END_HEADER[ \t\r]*\n", image)):
        raise Unreadable("is truncated within its header")
    header = dict(re.findall(r"(?m)^\s*(\w+)[ \t]*=[ \t]*(.*?)\s*$", image[: end.start()].decode("latin-1")))
    kind = re.fullmatch(r"4D_SU([23])_GAUGE(_\1[xX]\1)?", header.get("DATATYPE", ""))
    dtype = _NUMBERS.get(header.get("FLOATING_POINT", "IEEE32"))
    if not (kind and dtype):
        key = "FLOATING_POINT" if kind else "DATATYPE"
        raise Unreadable(
            f"has {key} = {header.get(key, '')}, but chmc reads 4D SU(2) and SU(3) in IEEE numbers"
        )
    extents = [header.get(f"DIMENSION_{k}", "") for k in (4, 1, 2, 3)]
    if not all(re.fullmatch("[1-9][0-9]{0,5}", extent) for extent in extents):
        raise Unreadable("is corrupt: its header does not state DIMENSION_1 to DIMENSION_4")
    data, colours = image[end.end() :], int(kind[1])
    links = from_bytes(data, dtype, tuple(map(int, extents)), colours, colours - (not kind[2]))
    if "CHECKSUM" in header and int(header["CHECKSUM"], 16) != (found := _checksum(data, dtype[0])):
        raise Unreadable(f"is corrupt: it states the checksum {header['CHECKSUM']}, but has {found:x}")
    for key, measure in (("PLAQUETTE", plaquette), ("LINK_TRACE", _link_trace)):
        if key in header:
            verify(key.lower().replace("_", " "), header[key], measure(links))
    sequence = header.get("SEQUENCE_NUMBER", "")
    stated = {
        "checksum": header.get("CHECKSUM"),
        "trajectory": int(sequence) if sequence.isdecimal() else None,
    }
    return Gauge(links, stated)


def encode(links: np.ndarray, trajectory: int) -> bytes:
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
