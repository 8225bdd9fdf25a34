"""Bring the axes of a user-defined observable into the same order on all lattices of a scan.

A job takes the first axis of a plain array that is as long as time for time, calls it `t` and stores it
last. The others are called `<name>_<position>`. On one lattice an axis may have that length by chance.
"""

from collections.abc import Sequence

import numpy as np

from chmc_core.campaign.run import Goal, Point, Run
from chmc_core.campaign.scan import Scan
from chmc_core.errors import PluginError
from chmc_core.storage.history import History, Reader

Axes = tuple[str, ...]


def _as_returned(name: str, axes: Axes) -> Axes | None:
    """Return the stored axes in the order in which the user's function returned them.

    Return None if the function named its axes itself, so that they are not named by position.
    """
    numbered = [f"{name}_{position}" for position in range(len(axes))]
    if not set(axes) <= {*numbered, "t"}:
        return None
    return tuple(axis if axis in axes else "t" for axis in numbered)


def common_axes(name: str, samples: Sequence[tuple[Axes, tuple[int, ...], int]]) -> Axes:
    """Return the axes that the observable `name` gets throughout a scan.

    `samples` has the stored axes, their sizes and the time extent on each lattice. Time is taken to be the
    first axis that is as long as the time extent on every lattice.
    """
    if len({axes for axes, _, _ in samples}) == 1:
        return samples[0][0]
    fits_time = []
    for axes, shape, extent in samples:
        returned = _as_returned(name, axes)
        if returned is None or len(axes) != len(samples[0][0]):
            raise PluginError(
                f"`{name}` has the axes {samples[0][0]} on one lattice and "
                f"{next(other for other, _, _ in samples if other != samples[0][0])} on another; "
                "return the same axes on all, or give each lattice its own scan"
            )
        fits_time.append([shape[axes.index(axis)] == extent for axis in returned])
    time = np.flatnonzero(np.all(fits_time, axis=0))[:1]
    return (*(f"{name}_{k}" for k in range(len(fits_time[0])) if k not in time), *["t"] * len(time))


def with_axes(history: History, name: str, wanted: Axes) -> History:
    """Return the history with the observable `name` transposed to the axes `wanted`, from `common_axes`."""
    if name not in history.variables:  # as in the runs beside a scan's grid
        return history
    (rows, *axes), values = history.variables[name]
    if tuple(axes) == wanted:
        return history
    now, then = _as_returned(name, tuple(axes)), _as_returned(name, wanted)
    assert now and then
    order = [1 + axes.index(now[then.index(axis)]) for axis in wanted]
    return History(
        history.variables | {name: ((rows, *wanted), values.transpose(0, *order))}, history.attributes
    )


def with_common_axes(scan: Scan, points: Sequence[Point], read: Reader) -> Reader:
    """Return a reader whose histories have each own observable in one order of axes on all lattices."""
    samples: dict[str, list] = {name: [] for name in scan.observables}
    for lattice, point in {point.runs[0].lattice: point for point in points}.items():
        history = read(point.runs[0], point.goal)
        for name in scan.observables:
            axes, values = history.own(name, scan.measure_every)
            samples[name].append((axes, values.shape[1:], lattice[0]))
    wanted = {name: common_axes(name, found) for name, found in samples.items()}

    def read_in_order(run: Run, goal: Goal) -> History:
        history = read(run, goal)
        for name, axes in wanted.items():
            history = with_axes(history, name, axes)
        return history

    return read_in_order
