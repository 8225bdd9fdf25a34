"""The Higgs mass from a fit of the one-loop potential to U′ (eq. 1loopV of the paper)."""

from functools import partial

import numpy as np
from numpy.polynomial import Polynomial

from chmc_core.analyses.potential.slope import Slope
from chmc_core.statistics.fits import Fit, nonlinear_fit
from chmc_core.statistics.measurement import Measurement, propagate

NEAREST = 4  # points from which ⟨ρ²⟩ is carried to Φ₀


def one_loop_potential(m_H: float, m_Z: float, quartic: float, vectors: int = 1) -> Polynomial:
    """Return the one-loop potential V₁ as a polynomial in Φ − Φ₀, for the coupling λ = `quartic`.

    `vectors` counts the massive vector bosons. Each adds the same loop as the single one in the paper.
    """
    coupling, loop, ratio = 4 * quartic, 16 * np.pi**2, vectors * (m_Z / m_H) ** 4
    third = m_H * (np.sqrt(coupling / 2) - coupling**2 * (9 + 8 * ratio) / (loop * np.sqrt(2 * coupling)))
    fourth = (coupling - 32 * coupling**2 * ratio / loop) / 4
    return Polynomial([0, 0, m_H**2 / 2, third, fourth])


def classical_potential(phi0: float, quartic: float) -> Polynomial:
    """Return U₀ = −m²Φ²/2 + λΦ⁴ with m = 2Φ₀√λ and λ = `quartic`, as a polynomial in Φ."""
    return Polynomial([0, 0, -2 * quartic * phi0**2, 0, quartic])


def fitted_points(slope: Slope, phi0: float, window: float) -> np.ndarray:
    """Return the values of Φ that lie within the window of the fit."""
    return slope.phi[np.abs(slope.phi - phi0) <= window]


def _mean_square_at(phi0: float, phi: np.ndarray, rho2: np.ndarray) -> float:
    """Interpolate ⟨ρ²⟩ to Φ₀ from a few points, through the variance ⟨ρ²⟩ − Φ², which hardly varies."""
    # Points that nearly coincide count once towards the degree.
    places = 1 + int(np.sum(np.diff(np.sort(phi)) > 0.05 * np.ptp(phi)))
    return phi0**2 + Polynomial.fit(phi, rho2 - phi**2, min(len(phi) - 2, places - 1))(phi0)


def fit_one_loop(
    slope: Slope, minimum: Measurement, rho2: Measurement, couplings: dict[str, float], window: float
) -> tuple[Fit | None, list[str]]:
    """Fit V₁′ to U′ with m_H free. Returns (m_H, m_Z, 2Φ₀√λ, ⟨ρ²⟩ at Φ₀), and notes for the user.

    `minimum` is the pair (Φ₀, U″(Φ₀)), and `rho2` is ⟨ρ²⟩ at each point of the slope.
    """
    phi0, root_of_curvature = minimum[0], minimum[1] ** 0.5
    nearest = np.argsort(np.abs(slope.phi - phi0.value))
    count = len(fitted_points(slope, float(phi0.value), window))
    if count < 3 or not np.all(slope.error > 0):
        return None, [f"no one-loop fit: it needs three points with errors within {window:g} of Φ₀"]
    quartic, vectors = couplings["lambda"], slope.constraint.one_loop
    assert vectors

    def model(m_H: float, m_Z: float, place: float, points: int) -> np.ndarray:
        potential = one_loop_potential(abs(m_H), m_Z, quartic, vectors.count)
        return potential.deriv()(slope.phi[nearest[:points]] - place)

    def results(points: int, for_rho2: int = NEAREST) -> Measurement:
        """Return the four results from a fit to the `points` values of Φ that are nearest to Φ₀."""
        at = nearest[:for_rho2]
        mean_square = propagate(
            lambda place, values: _mean_square_at(place, slope.phi[at], values), phi0, rho2[at]
        )
        m_Z = vectors.charge(couplings) * (2 * couplings["kappa"] * mean_square / couplings["beta"]) ** 0.5
        dU, given = slope.measured[nearest[:points]], {"m_Z": m_Z, "place": phi0}
        (m_H,) = nonlinear_fit(partial(model, points=points), dU, start, given=given).result
        return Measurement.stack([m_H * np.sign(m_H.value), m_Z, 2 * np.sqrt(quartic) * phi0, mean_square])

    start = {"m_H": float(root_of_curvature.value)}
    found = results(count)
    # The change with another window counts, less the part of it that noise alone would cause.
    others = {max(2, len(fitted_points(slope, float(phi0.value), window * scale))) for scale in (0.5, 1.5)}
    changes = [results(points) - found for points in (others | {count - 1}) - {count}]
    of_window = np.sqrt(np.max([change.value**2 - change.error**2 for change in changes], axis=0).clip(0))
    found = found.with_systematic(of_window, results(count, NEAREST - 1).value - found.value)

    # Φ₀ came from the same points, so it counts as a second parameter when the shape is judged.
    with_m_Z = partial(model, m_Z=found.value[1], points=count)
    shape = nonlinear_fit(with_m_Z, slope.measured[nearest[:count]], start | {"place": float(phi0.value)})
    fit = shape._replace(result=found)
    if np.isfinite(shape.result.value).all() and not fit.poor:
        return fit, []
    # V₁″(Φ₀) is m_H², so a form that does not fit is worth no more than its distance from the data's U″.
    miss = np.hypot(found.value[0] - root_of_curvature.value, np.nan_to_num(root_of_curvature.systematic))
    at_least = max(miss, found.error[0] * np.sqrt(fit.chi2_dof))
    widened = found.with_systematic_of_at_least([at_least, 0, 0, 0])
    outcome = "no m_H, so quote √U″" if fit.hopeless else "the systematic of m_H reaches to √U″"
    return fit._replace(result=widened), [f"poor one-loop fit (χ²/dof = {fit.chi2_dof:.1f}): {outcome}"]
