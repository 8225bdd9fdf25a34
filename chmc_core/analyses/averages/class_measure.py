"""The bare measure's potential for the mean of Re ℓ, or of complex ℓ, over Ω independent SU(3) lines.

It is computed from the same integral as in `bare_measure`.
"""

from functools import lru_cache

import numpy as np
from scipy.special import softmax

from chmc_core.theories.terms import ClassMeasure

MOST_NODES = 1024
STEP = 0.5  # in t, in units of the integrand's width


@lru_cache(8)
def _lines(measure: ClassMeasure, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Return (Re f, Im f) as [node, part] on a grid of eigenvalue phases, and each node's log weight.

    The grid is uniform, since the trapezoid rule suits periodic integrands.
    """
    circle = np.exp(2j * np.pi * np.arange(nodes) / nodes)
    u, v = (circle[i] for i in np.triu_indices(nodes, 1))
    f, weight = measure.field(u, v), measure.weight(u, v)
    kept = weight > 1e-24
    return np.column_stack([f.real, f.imag])[kept], np.log(weight[kept] / weight.sum())


def _saddle(measure: ClassMeasure, phi: np.ndarray, widths: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the saddle point: the vector s for which the weight exp(s·f) makes the mean of f equal Φ.

    Also return f − Φ at each node, and the logarithm of each node's weight with that factor included.
    """
    tilt = np.zeros(len(phi))
    for _ in range(500):
        nodes = min(MOST_NODES, max(12, widths) * int(3 + np.sqrt(np.linalg.norm(tilt)) / 2))
        f, exponent = _lines(measure, nodes)
        f = f[:, : len(phi)] - phi
        exponent = exponent + f @ tilt
        probability = softmax(exponent)
        excess = probability @ f
        newton = np.linalg.solve((f - excess).T * probability @ (f - excess), excess)
        if (decrement := np.sqrt(newton @ excess)) < 1e-5:
            break
        tilt = tilt - newton / (1 + decrement)
    return tilt, f, exponent


def class_potential(
    measure: ClassMeasure, volume: int, *mean: float, quick: bool = False
) -> tuple[float, np.ndarray]:
    """Return the bare measure's U, up to a constant, and its gradient, for `volume` Polyakov lines.

    `mean` is Re Φ, or Re Φ and Im Φ. With few lines, `quick` saves time at the price of an error of a percent
    near the edge of the range. The results are NaN if the lines cannot reach this mean.
    """
    # With few lines the integrand falls off only as a power of t, and large t needs more nodes.
    widths = 7 if volume >= 200 else 14 if volume >= 27 or quick else 36
    tilt, f, exponent = _saddle(measure, np.array(mean), widths)
    probability = softmax(exponent)
    log_moment = exponent.max() - np.log(probability.max())
    f, probability = f[probability > 1e-16], probability[probability > 1e-16]
    # Along the principal axes the integrand is round, and exp(i t·f) still factorises.
    variance, axes = np.linalg.eigh(volume * (f.T * probability) @ f)
    scale = axes / np.sqrt(variance)
    t = np.arange(STEP / 2 - widths, widths, STEP)
    first, *second = (np.exp(1j * np.outer(t, x)) for x in (f @ scale).T)
    integrand = (first * probability @ (second[0].T if second else np.ones(len(f)))) ** volume
    if not (density := integrand.real.sum()) > 1e-3 * np.abs(integrand).sum():
        return np.nan, np.full(len(mean), np.nan)
    shift = [(along * integrand.imag).sum() for along in np.meshgrid(*[t] * len(mean), indexing="ij")]
    potential = -log_moment - np.log(density / np.sqrt(variance.prod())) / volume
    return float(potential), tilt - scale @ shift / density
