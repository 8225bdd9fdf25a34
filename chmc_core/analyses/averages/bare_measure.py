"""U′ of the bare measure at finite Ω: what is left when the sites are decoupled.

Φ is then the mean of Ω independent variables f, and with M(z) = ⟨exp z f⟩ its density is
∫ dt M(z)^Ω exp(−zΩΦ) along z = s + it. So U′ is the mean of z under that integrand, for any s.
At the saddle point the integrand hardly oscillates.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.optimize import brentq
from scipy.special import roots_legendre

from chmc_core.analyses.averages.class_measure import class_potential
from chmc_core.campaign.run import Run
from chmc_core.campaign.waves import period
from chmc_core.theories.terms import (
    ClassMeasure,
    Constraint,
    Couplings,
    FlatMeasure,
    LineMeasure,
    SiteMeasure,
)

NEGLIGIBLE = 40.0  # in the logarithm of the density
STEP = 0.2  # in t, in units of the integrand's width
DEGREE = 40  # of the interpolation between exact values


def regulator(constraint: Constraint) -> Polynomial:
    """Return a polynomial in Φ that vanishes at the poles of U′, so that its product with U′ is smooth.

    The poles lie at the finite ends of the range of Φ, and the polynomial is positive within that range.
    """
    low, high = constraint.range
    return Polynomial([-low, 1] if np.isfinite(low) else [1]) * (
        Polynomial([high, -1]) if np.isfinite(high) else 1
    )


@cache
def _quadrature(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Return Gauss-Legendre nodes and weights on (0, 1), up to a constant factor in the weights.

    The substitution x = sin²θ keeps them accurate for an integrand with a square root at either end.
    """
    abscissa, weight = roots_legendre(nodes)
    angle = np.pi / 4 * (1 + abscissa)
    return np.sin(angle) ** 2, weight * np.sin(2 * angle)


def _tilted(
    site: SiteMeasure, couplings: Couplings, top: float, tilt: float, nodes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return values of one site's field f and their probabilities under the extra weight exp(tilt · f).

    The site variable is cut off at `top`, and `nodes` is the number of quadrature nodes.
    """
    share, weight = _quadrature(nodes)
    low, high = site.range[0], top
    while True:
        x = low + (high - low) * share
        exponent = tilt * site.field(x) - site.action(x, couplings)
        with np.errstate(divide="ignore"):
            exponent += np.log(site.weight(x))
        first, last = np.flatnonzero(exponent >= exponent.max() - NEGLIGIBLE)[[0, -1]]
        edges = np.r_[low, x, high][[first, last + 2]]
        if not 0 < np.ptp(edges) < 0.5 * (high - low):
            density = weight * np.exp(exponent - exponent.max())
            return site.field(x), density / density.sum()
        low, high = edges


def measure_slope(site: SiteMeasure, couplings: Couplings, volume: int, phi: float) -> float:
    """Return U′(Φ) for the mean of `volume` independent sites, each distributed according to `site`."""
    # No site can exceed the sum, and with that bound every tilt has a mean.
    top = site.range[1] if np.isfinite(site.range[1]) else volume * phi + 1

    def excess(stretch: float) -> float:
        f, probability = _tilted(site, couplings, top, np.sinh(stretch), 100)
        return probability @ f - phi

    reach = 1.0
    while not excess(-reach) < 0 < excess(reach) and reach < 50:
        reach += 2
    tilt = np.sinh(brentq(excess, -reach, reach, xtol=1e-12))
    # With few sites the integrand falls off only as a power of t.
    widths, nodes = (10, 200) if volume >= 200 else (40, 600)
    f, probability = _tilted(site, couplings, top, tilt, nodes)
    t = np.arange(STEP / 2, widths, STEP) / np.sqrt(volume * probability @ (f - phi) ** 2)
    integrand = (np.exp(1j * np.outer(t, f - phi)) @ probability) ** volume
    return float(tilt - t @ integrand.imag / integrand.real.sum())


def flat_potential(measure: FlatMeasure, volume: int, *phi: float) -> tuple[float, np.ndarray]:
    """Return U and its gradient for scalars without any action. Both are NaN outside the range of Φ.

    A sphere Σφ² = R² in N dimensions has the weight R^(N − 2), and a plane Σφ = ΩΦ has a constant one.
    """
    if not measure.contains(*phi):
        return np.nan, np.full(len(phi), np.nan)
    if measure.share_a_field:
        power, variance = (volume - 3) / (2 * volume), phi[1] - phi[0] ** 2
        return -power * np.log(variance), -power / variance * np.array([-2 * phi[0], 1])
    is_square = np.array(measure.components) > 0
    powers, squares = (
        is_square * (np.array(measure.components) / 2 - 1 / volume),
        np.where(is_square, phi, 1.0),
    )
    return float(-powers @ np.log(squares)), -powers / squares


def dU_measure(run: Run, phi: float) -> float:
    """Return U′ of the bare measure of this run's theory and lattice, at any Φ."""
    return float(measure_gradient(run, (phi, *run.target[1:]))[0])


def measure_gradient(run: Run, target: Sequence[float]) -> np.ndarray:
    """Return the derivative of the bare measure's U by each component of the vector Φ = `target`."""
    phi = target[0]
    assert run.constraint_spec
    measure = run.constraint_spec.measure
    if isinstance(measure, ClassMeasure):
        return class_potential(measure, run.volume, *target)[1]
    if isinstance(measure, FlatMeasure):
        return flat_potential(measure, run.volume, *target)[1]
    if isinstance(measure, LineMeasure):
        assert run.wave
        steps = period(run.wave, run.base)
        cosine = np.cos(2 * np.pi * np.arange(steps) / steps)
        return -np.mean(cosine * measure.log_slope(run.background + phi * cosine), keepdims=True)
    return np.array([measure_slope(measure, dict(run.couplings), run.volume, phi)])


@lru_cache(16)
def measure_curve(run: Run, low: float, high: float) -> Callable[[np.ndarray], np.ndarray]:
    """Return a quick interpolation of `dU_measure`, as a function of Φ from `low` to `high`."""
    assert run.constraint_spec
    factor = regulator(run.constraint_spec)
    smooth = Chebyshev.interpolate(
        lambda phi: factor(phi) * np.array([dU_measure(run, value) for value in phi]), DEGREE, (low, high)
    )
    return lambda phi: smooth(phi) / factor(phi)


def measure_minimum(run: Run) -> float:
    """Return the Φ at which the bare measure's potential is lowest, whether or not it is on the grid."""
    assert run.constraint_spec
    measure = run.constraint_spec.measure
    if isinstance(measure, FlatMeasure):  # which has none
        return np.nan
    if run.constraint_spec.even:
        return 0.0
    if isinstance(measure, SiteMeasure):
        # The mean of Ω sites is most likely near the mean of one.
        f, probability = _tilted(measure, dict(run.couplings), min(measure.range[1], 100.0), 0.0, 200)
        mean = probability @ f
        width = np.sqrt(probability @ (f - mean) ** 2 / run.volume)
    else:
        mean, width = 0.0, 0.2 / np.sqrt(run.volume)
    return brentq(lambda phi: dU_measure(run, phi), mean - width, mean + width, xtol=1e-9)
