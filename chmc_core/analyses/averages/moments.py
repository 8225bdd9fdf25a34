"""The susceptibility and the Binder ratio of an order parameter m."""

from collections.abc import Sequence

import numpy as np


def moment_series(replicas: Sequence[np.ndarray], volume: int) -> dict[str, list[np.ndarray]]:
    """Return series whose means are Ω (⟨m²⟩ − ⟨m⟩²) and ⟨m⁴⟩/⟨m²⟩².

    They fluctuate as those functions do to first order, so their errors are right too (Wolff's eq. 37).
    """
    first, second, fourth = (np.mean(np.concatenate(replicas) ** k) for k in (1, 2, 4))
    binder = fourth / second**2
    return {
        "susceptibility": [volume * (m - first) ** 2 for m in replicas],
        "binder": [m**4 / second**2 - 2 * binder * (m**2 / second - 1) for m in replicas],
    }
