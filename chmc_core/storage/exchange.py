"""Code shared by the NERSC and ILDG formats: the order of the links, and checks such as the plaquette.

In memory links are [t, x, y, z, mu, row, col], with mu in that order. The files have [t, z, y, x], and mu =
x, y, z, t.
"""

import re
from itertools import combinations
from math import prod
from typing import Any, NamedTuple

import numpy as np

SINGLE_PRECISION = 1e-6  # of a mean
SLIGHT_DIFFERENCE = 1e-3  # far less than extents in the wrong order would cause


class Unreadable(ValueError):
    """A file that chmc cannot read. The message continues a sentence that begins with the file's name."""


class Damaged(Unreadable):
    """A file that has changed since it was written, as far as its own length and checksums tell."""


class Gauge(NamedTuple):
    """A decoded gauge field: its links, the metadata in its file, and any warnings about that file."""

    links: np.ndarray
    stated: dict[str, Any]  # what the file says of itself
    doubts: list[str]  # each continues a sentence that begins with the file's name


def plaquette(links: np.ndarray) -> float:
    """Return the mean of Re tr U_p / N over all plaquettes of these links."""
    u, total = np.moveaxis(links, -3, 0), 0.0
    planes = list(combinations(range(len(u)), 2))
    for mu, nu in planes:
        total += np.vdot(u[nu] @ np.roll(u[mu], -1, nu), u[mu] @ np.roll(u[nu], -1, mu)).real
    return float(total / (len(planes) * prod(links.shape[:-3]) * links.shape[-1]))


def verify(what: str, stated: str, found: float, colours: int, checked: bool) -> list[str]:
    """Compare the mean `what` that a file has `stated` with the one `found` from its links.

    Returns a list of warnings, and raises `Unreadable` if the difference is serious. `checked` says that the
    links have passed a checksum. A small difference is then the writer's own: some codes state a value from
    before rounding, or do not divide the trace by N.
    """
    # Fortran writes the exponent of a double with a D.
    number = re.fullmatch(r"([-+]?[0-9]*\.?([0-9]*))(?:[ed]([-+]?[0-9]{1,2}))?", stated.strip().lower())
    if not (number and re.search("[0-9]", number[1])):
        raise Unreadable(f"states the {what} {stated!r:.40}, which no such mean can be; correct its header")
    exponent = int(number[3] or 0)
    value, last_digit = float(number[1]) * 10.0**exponent, 10.0 ** (exponent - len(number[2]))
    if abs(value - found) <= max(SINGLE_PRECISION, min(last_digit, 0.1)):
        return []
    difference = f"states the {what} {stated}, but its links give {found:.10f}"
    if not checked:
        raise Damaged(f"is corrupt: it {difference}")
    if min(abs(value - found), abs(value / colours - found)) <= SLIGHT_DIFFERENCE:
        return [f"{difference}. It is read all the same, since its checksum is right"]
    raise Unreadable(f"{difference}, although its checksum is right; check the extents in its header")


def byte_count(lattice: tuple[int, ...], dtype: str, colours: int, rows: int) -> int:
    """Return the size in bytes of a gauge field that stores `rows` rows of each link matrix."""
    return prod(lattice) * 4 * rows * colours * np.dtype(dtype).itemsize


def choose_layout(
    size: int, lattice: tuple[int, ...], dtype: str, stated: tuple[int, int], colours: int | None
) -> tuple[int, int]:
    """Return the number of colours and of stored rows per link that account for `size` bytes of data.

    The pair `stated` in the file is used if it fits. But the Grid library labels every group as SU(3), so if
    only the `colours` that the caller expects fit, they decide. Raises `Unreadable` if nothing fits.
    """
    candidates = [stated] + [(colours, rows) for rows in (colours, colours - 1)] if colours else [stated]
    for layout in candidates:
        if size == byte_count(lattice, dtype, *layout) and (layout == stated or colours != stated[0]):
            return layout
    needed = byte_count(lattice, dtype, *stated)
    sizes = f"SU({stated[0]}) on {list(lattice)} takes {needed} bytes, not {size}"
    if stated[0] == 3 and size in (byte_count(lattice, dtype, 2, rows) for rows in (1, 2)):
        raise Unreadable(f'states the wrong size: {sizes}. If it holds SU(2), read it with group="SU(2)"')
    if size < needed:
        raise Damaged(f"is truncated, or states the wrong size: {sizes}")
    raise Unreadable(f"states the wrong size: {sizes}")


def to_bytes(links: np.ndarray) -> bytes:
    """Return the links in the order of the files, as big-endian complex numbers in double precision."""
    return np.roll(links, -1, axis=4).transpose(0, 3, 2, 1, 4, 5, 6).astype(">c16").tobytes()


def from_bytes(data: bytes, dtype: str, lattice: tuple[int, ...], colours: int, rows: int) -> np.ndarray:
    """Return the links in a file's binary data, in chmc's order.

    If the file stores one row fewer than there are colours, the last row is rebuilt from the others.
    """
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
    """Return the largest deviation of any link from U U† = 1 or det U = 1; NaN if one is not finite."""
    with np.errstate(all="ignore"):
        unitary = np.abs(links @ links.conj().swapaxes(-1, -2) - np.eye(links.shape[-1])).max()
        return float(np.max([unitary, np.abs(np.linalg.det(links) - 1).max()]))
