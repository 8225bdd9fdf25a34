"""Where a line of unconstrained runs crosses a phase transition."""

from typing import NamedTuple

import numpy as np

from chmc_core.analyses.averages.flags import WRONG_SECTOR
from chmc_core.analyses.scan_data import Cut, ScanData
from chmc_core.analyses.transitions import Transitions, crossing_axis
from chmc_core.analyses.transitions.binder import add_binder_crossing
from chmc_core.statistics.measurement import Measurement


class Transition(NamedTuple):
    """The range of the coupling that contains a transition, and whether the two starts disagree there."""

    low: float
    high: float
    hysteresis: bool


def find_transition(coupling: np.ndarray, value: np.ndarray, error: np.ndarray) -> Transition | None:
    """Return the transition that an order parameter shows along `coupling`, or None if it shows none.

    `value` and `error` have a row for each start. The range includes the steepest step of each row, if that
    is a significant peak or jump, and every point at which the rows differ.
    """
    inside: list[float] = []
    for y, dy in zip(value, error, strict=True):
        rate = np.abs(np.diff(y)) / np.diff(coupling)
        noise = np.hypot(dy[1:], dy[:-1]) / np.diff(coupling)
        k = int(np.argmax(rate))
        # A smooth curve is steepest at an end of any short line: ask for a peak, or for a jump.
        peak = all(rate[k] - rate[end] > 3 * np.hypot(noise[k], noise[end]) for end in (0, -1))
        jump = rate[k] > 3 * np.delete(rate, k).max() and rate[k] > 5 * noise[k]
        if peak or jump:
            # If the curve stays steep on one side, a jump may hide in the last step of the other.
            first, last = k - (rate[-1] > rate[k] / 2), k + 1 + (rate[0] > rate[k] / 2)
            inside += [coupling[max(first, 0)], coupling[min(last, len(coupling) - 1)]]
    gap = np.ptp(value, axis=0)
    split = np.flatnonzero((gap > 5 * np.linalg.norm(error, axis=0)) & (gap > 0.1 * np.ptp(value)))
    if len(split):
        inside += [coupling[max(split[0] - 1, 0)], coupling[min(split[-1] + 1, len(coupling) - 1)]]
    return Transition(min(inside), max(inside), len(split) > 0) if inside else None


def locate_transitions(data: ScanData) -> None:
    """Add the transitions that the scan asks for, and the Binder crossing if it can have one."""
    if along := crossing_axis(data.scan):
        add_binder_crossing(data, along)
    if settings := data.options.transitions:
        for line in data.cuts(*(axis for axis in data.axes if axis not in ("start", settings.along))):
            _add_transition(line, settings)


def _add_transition(line: Cut, settings: Transitions) -> None:
    def by_start(name: str) -> np.ndarray:
        return line.values(name).reshape(len(coupling), -1).T

    coupling = line.values(settings.along)
    # A chain in the wrong centre sector would pass for hysteresis, so the other start stands in for it.
    wrong = np.char.find(by_start("flags").astype(str), WRONG_SECTOR) >= 0
    value, error = (by_start(settings.observable + part) for part in ("", "_err"))
    value, error = (np.where(wrong, x[::-1], x) for x in (value, error))
    known = ~wrong.all(axis=0) & np.isfinite(value).all(axis=0)
    found = find_transition(coupling[known], value[:, known], error[:, known]) if known.sum() > 2 else None
    low, high, hysteresis = found or (np.nan,) * 3
    # The range that holds the transition is the whole error, and it comes from the grid.
    line.add("transition", Measurement(np.array((low + high) / 2)).with_systematic((high - low) / 2))
    line.add("hysteresis", hysteresis)
    if not found:
        advice = "widen the range, or lengthen the runs"
        line.note(f"no transition found along {settings.along} from here: {advice}", **{settings.along: 0})
