"""The combinations of a basis of operators that couple best to the lightest states.

They solve C(1) v = λ C(0) v (Lüscher and Wolff, Nucl. Phys. B 339 (1990) 222).
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigh

SMALLEST = 1e-4  # eigenvalue of the normalised C(0) that is kept: nearly equal operators differ by noise


def _vectors(x: np.ndarray) -> np.ndarray:
    """Return the generalised eigenvectors as [operator, state], with the lightest state first.

    `x` holds the centred operators as [sample, operator, t].
    """
    same, later = (
        np.tensordot(x, np.roll(x, -dt, axis=-1), ([0, 2], [0, 2])) / x[:, 0].size for dt in (0, 1)
    )
    size = np.sqrt(np.maximum(np.diag(same), 1e-300))
    variances, axes = eigh(same / np.outer(size, size))
    kept = axes[:, variances > SMALLEST] / np.sqrt(variances[variances > SMALLEST]) / size[:, None]
    return kept @ eigh(kept.T @ (later + later.T) / 2 @ kept)[1][:, ::-1]


def eigenoperators(replicas: Sequence[np.ndarray], connected: bool, count: int = 2) -> list[list[np.ndarray]]:
    """Return the operators projected on the `count` lightest states, as a list of replicas for each.

    Each replica goes in as [trajectory, operator, …, t] and comes out as [trajectory, …, t]. Each half of a
    chain is projected with the eigenvectors of the other halves, since its own would fit its noise.
    """
    flat = [x.reshape(*x.shape[:2], -1, x.shape[-1]).astype(float) for x in replicas]
    mean = np.average(
        [x.mean(axis=(0, 3), keepdims=True) for x in flat], axis=0, weights=[len(x) for x in flat]
    )
    halves = [np.array_split(x - connected * mean, 2) for x in flat]
    vectors = [
        _vectors(
            np.concatenate([pair[i] for pair in halves])
            .swapaxes(1, 2)
            .reshape(-1, flat[0].shape[1], flat[0].shape[3])
        )
        for i in (1, 0)
    ]
    found = []
    for state in range(min(count, *(v.shape[1] for v in vectors))):
        first, second = (v[:, state] for v in vectors)
        # The sign of an eigenvector is arbitrary, but both halves of a chain must measure one operator.
        if np.vdot(_projected(first, halves[0][0]), _projected(second, halves[0][0])) < 0:
            second = -second
        found.append([np.concatenate([_projected(first, a), _projected(second, b)]) for a, b in halves])
    return found


def _projected(vector: np.ndarray, operators: np.ndarray) -> np.ndarray:
    return np.tensordot(vector, operators, (0, 1))
