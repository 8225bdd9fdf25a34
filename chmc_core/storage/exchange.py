"""What the NERSC and ILDG formats share: their order of links, and the plaquette that vouches for it.

Links are [t, x, y, z, mu, row, col] with mu in that order. The files have [t, z, y, x], and mu = x, y, z, t.
"""

from itertools import combinations
from math import prod
from typing import Any, NamedTuple

import numpy as np


class Unreadable(ValueError):
    """The message continues a sentence that begins with the file's name."""


class Gauge(NamedTuple):
    links: np.ndarray
    stated: dict[str, Any]  # what the file says of itself


def plaquette(links: np.ndarray) -> float:
    u, total = np.moveaxis(links, 4, 0), 0.0
    for mu, nu in combinations(range(4), 2):
        total += np.vdot(u[nu] @ np.roll(u[mu], -1, nu), u[mu] @ np.roll(u[nu], -1, mu)).real
    return float(total / (6 * prod(links.shape[:4]) * links.shape[-1]))


def verify(what: str, stated: str, found: float) -> None:
    """To the digits that are stated, and at best to single precision."""
    mantissa, _, exponent = stated.lower().partition("e")
    tolerance = max(1e-6, 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2])))
    if not abs(float(stated) - found) <= tolerance:
        raise Unreadable(f"is corrupt: it states the {what} {stated}, but its links give {found:.10f}")


def to_bytes(links: np.ndarray) -> bytes:
    return np.roll(links, -1, axis=4).transpose(0, 3, 2, 1, 4, 5, 6).astype(">c16").tobytes()


def from_bytes(data: bytes, dtype: str, lattice: tuple[int, ...], colours: int, rows: int) -> np.ndarray:
    """With one row fewer than colours, the last is rebuilt."""
    needed = prod(lattice) * 4 * rows * colours * np.dtype(dtype).itemsize
    if len(data) != needed:
        fault = "is truncated, or states the wrong size" if len(data) < needed else "states the wrong size"
        raise Unreadable(f"{fault}: SU({colours}) on {list(lattice)} takes {needed} bytes, not {len(data)}")
    t, x, y, z = lattice
    with np.errstate(all="ignore"):  # a corrupt number may be anything
        links = np.frombuffer(data, dtype).astype(complex).reshape(t, z, y, x, 4, rows, colours)
        if rows < colours:
            last = (
                np.cross(links[..., 0, :], links[..., 1, :])
                if colours == 3
                else links[..., 0, ::-1] * [-1, 1]
            )
            links = np.concatenate([links, last.conj()[..., None, :]], axis=-2)
    return np.roll(links.transpose(0, 3, 2, 1, 4, 5, 6), 1, axis=4)


def distance_from_group(links: np.ndarray) -> float:
    """NaN if a link is not finite."""
    with np.errstate(all="ignore"):
        unitary = np.abs(links @ links.conj().swapaxes(-1, -2) - np.eye(links.shape[-1])).max()
        return float(np.max([unitary, np.abs(np.linalg.det(links) - 1).max()]))
