"""Coarse pictures of the constrained field, in which a bubble, a cylinder or a slab can be seen."""

import numpy as np

MOST_CELLS, MOST_ALONG_A_LONG_LATTICE = 16, 96  # along each direction
# The rows of a history at which a picture is taken.
DUE_AT = frozenset([0, *(64 * 4**k for k in range(12))])


def picture_of(values: np.ndarray, is_long: bool) -> np.ndarray:
    """Return f(x), given on the whole lattice, as a three-dimensional array of averages over cells.

    The longest direction comes first, and of equally long ones that along which f varies most. A fourth
    direction is averaged over. The lattice is shifted so that the region of large f lies in the middle.
    """
    modes = []
    for axis, extent in enumerate(values.shape):
        profile = np.moveaxis(values, axis, 0).reshape(extent, -1).mean(axis=1)
        modes.append(mode := np.fft.fft(profile)[1] / extent)
        values = np.roll(values, round(extent * (0.5 + np.angle(mode) / (2 * np.pi)) - 0.5), axis)
    order = sorted(range(values.ndim), key=lambda axis: (-values.shape[axis], -abs(modes[axis])))
    values = values.transpose(order).mean(axis=tuple(range(3, values.ndim)))
    for axis, extent in enumerate(values.shape):
        most = MOST_ALONG_A_LONG_LATTICE if is_long and axis == 0 else MOST_CELLS
        edges = np.linspace(0, extent, min(extent, most) + 1).round().astype(int)
        sums = np.moveaxis(np.add.reduceat(values, edges[:-1], axis), axis, -1)
        values = np.moveaxis(sums / np.diff(edges), -1, axis)
    return values.astype(np.float32)


def radial_profile(values: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Return the mean of `values` at each whole distance from the centre of the region of large `inside`."""
    square_distance = np.zeros(values.shape)
    for axis, (x, extent) in enumerate(zip(np.indices(values.shape), values.shape, strict=True)):
        profile = np.moveaxis(inside, axis, 0).reshape(extent, -1).mean(axis=1)
        centre = -extent * np.angle(np.fft.fft(profile)[1]) / (2 * np.pi)
        square_distance += ((x - centre + extent / 2) % extent - extent / 2) ** 2
    # Shells of unit width, of which the last takes the corners of the box.
    diagonal = float(np.linalg.norm(values.shape))
    last = int(min(0.45 * diagonal, diagonal / 2 - 1))
    shell = np.minimum(np.sqrt(square_distance), last).astype(int).ravel()
    return (np.bincount(shell, values.ravel()) / np.bincount(shell)).astype(np.float32)
