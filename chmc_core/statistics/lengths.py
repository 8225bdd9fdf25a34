"""The correlation between results that use one chain up to different lengths.

The sum of an observable's fluctuations over the first n trajectories is a Brownian motion in n. So the means
over n and N > n trajectories have the correlation √(n/N). The Lévy–Ciesielski construction writes that motion
as a sum of independent numbers which do not depend on n, so that any two lengths share the right ones.
"""

import re
from collections.abc import Mapping
from math import sqrt

import numpy as np

SMALLEST_NEW_PART = 0.03  # of an observable's direction, beyond those before it
NEGLIGIBLE = 1e-3  # share of a result's noise along a direction, which the stored table's rounding may cause


def name_of_source(run: str, replicas: int, length: int) -> str:
    """Return the name of the noise of a run's replicas, each of this length."""
    return f"{run} x{replicas}, {length} long"


def shared_noise(
    source: str, shifts: np.ndarray, averages: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Return a result's `shifts` from one source, in terms of numbers that every length of its chains shares.

    The blocks of a chain differ from one length to another, but its `averages` mean the same. So their
    directions serve as a frame, and only what lies outside it stays with this length.
    """
    if not (chains := re.fullmatch(r"(\S+) x(\d+), (\d+) long", source)):
        return {source: shifts}
    run, replicas, length = chains[1], int(chains[2]), int(chains[3])
    found, rest = {}, shifts
    for name, direction in _orthonormal(averages).items():
        if abs(along := shifts @ direction) < NEGLIGIBLE * np.linalg.norm(shifts):
            continue
        rest = rest - along * direction
        for of_replicas, a in _unit_motion(replicas).items():
            for of_length, b in _unit_motion(length).items():
                found[f"{run} {name} {of_replicas} {of_length}"] = np.array([along * a * b])
    return found | {source: rest}


def _orthonormal(directions: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the frame that Gram and Schmidt's method makes of these unit vectors."""
    frame: dict[str, np.ndarray] = {}
    for name, direction in directions.items():
        new = direction - sum((direction @ other) * other for other in frame.values())
        if (size := np.linalg.norm(new)) > SMALLEST_NEW_PART:
            frame[name] = new / size
    return frame


def _unit_motion(time: int) -> dict[str, float]:
    """Return W(time)/√time of a Brownian motion W, as the factors of independent numbers of unit variance."""
    end = 1 << (time - 1).bit_length()
    # Whole octaves are independent. In the last, each halving adds the motion's bridge at the middle.
    factors = {"0-1": 1.0}
    for start in (1 << k for k in range(end.bit_length() - 1)):
        factors[f"{start}-{2 * start}"] = min(time - start, start) / sqrt(start)
    low, high = end // 2, end
    while low < time < high:
        factors[f"{low}~{high}"] = min(time - low, high - time) / sqrt(high - low)
        middle = (low + high) // 2
        low, high = (low, middle) if time < middle else (middle, high)
    return {name: factor / sqrt(time) for name, factor in factors.items()}
