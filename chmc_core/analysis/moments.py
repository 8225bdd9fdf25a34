"""The susceptibility and the Binder ratio of an order parameter m."""

from collections.abc import Sequence

import numpy as np

from chmc_core.analysis.gamma import Estimate, estimate


def moments(replicas: Sequence[np.ndarray], volume: int) -> dict[str, Estimate]:
    """Ω (⟨m²⟩ − ⟨m⟩²) and ⟨m⁴⟩/⟨m²⟩². Their errors are those of the linearised series (Wolff's eq. 37)."""
    first, second, fourth = (np.mean(np.concatenate(replicas) ** k) for k in (1, 2, 4))
    binder = fourth / second**2
    return {
        "susceptibility": estimate([volume * (m - first) ** 2 for m in replicas]),
        "binder": estimate([m**4 / second**2 - 2 * binder * (m**2 / second - 1) for m in replicas]),
    }
