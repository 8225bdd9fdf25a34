"""Where a line of unconstrained runs crosses a phase transition."""

from typing import NamedTuple

import numpy as np


class Transition(NamedTuple):
    """The range of the coupling that holds it, and whether the two starts part there."""

    low: float
    high: float
    hysteresis: bool


def find_transition(coupling: np.ndarray, value: np.ndarray, error: np.ndarray) -> Transition | None:
    """`value` and `error` have a row for each start. None if the line shows no transition.

    The range takes in the steepest step of each branch and every point at which the branches differ.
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
