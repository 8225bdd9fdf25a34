"""The Higgs mass from a fit of the one-loop potential to U′ (eq. 1loopV of the paper)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from chmc_core.analysis.fits import HOPELESS, is_poor
from chmc_core.analysis.minima import Minimum
from chmc_core.analysis.slope import Slope, responses

RESULTS = ("m_H", "m_Z", "m_classical", "rho2")


def one_loop_potential(m_H: float, m_Z: float, quartic: float, vectors: int = 1) -> Polynomial:
    """V₁ as a polynomial in Φ − Φ₀. Each of the massive `vectors` adds the loop of the paper's one."""
    coupling, loop, ratio = 4 * quartic, 16 * np.pi**2, vectors * (m_Z / m_H) ** 4
    third = m_H * (np.sqrt(coupling / 2) - coupling**2 * (9 + 8 * ratio) / (loop * np.sqrt(2 * coupling)))
    fourth = (coupling - 32 * coupling**2 * ratio / loop) / 4
    return Polynomial([0, 0, m_H**2 / 2, third, fourth])


def classical_potential(phi0: float, quartic: float) -> Polynomial:
    """U₀ = −m²Φ²/2 + λΦ⁴ with m = 2Φ₀√λ, as a polynomial in Φ."""
    return Polynomial([0, 0, -2 * quartic * phi0**2, 0, quartic])


class MeanSquare(NamedTuple):
    """⟨ρ²⟩ at each Φ."""

    value: np.ndarray
    error: np.ndarray
    correlation: np.ndarray  # with U′


@dataclass(frozen=True)
class OneLoop:
    """Value, error and systematic are in the order of RESULTS."""

    value: np.ndarray
    error: np.ndarray
    systematic: np.ndarray
    chi2: float
    dof: int
    phi: np.ndarray  # the points that were fitted


def fit_one_loop(
    slope: Slope, minimum: Minimum, rho2: MeanSquare, couplings: dict[str, float], window: float
) -> tuple[OneLoop | None, list[str]]:
    import lmfit  # half a second that most scans do not need

    distance = np.abs(slope.phi - minimum.phi)
    nearest, n = np.argsort(distance), len(distance)
    count = int(np.sum(distance <= window))
    if count < 3 or not np.all(slope.error > 0):
        return None, [f"no one-loop fit: it needs three points with errors within {window:g} of Φ₀"]
    quartic, vectors = couplings["lambda"], slope.constraint.one_loop
    assert vectors

    def fit(
        dU: np.ndarray, phi0: float, m_Z: float, points: int, free: bool = False
    ) -> lmfit.minimizer.MinimizerResult:
        at = nearest[:points]

        def residual(p: lmfit.Parameters) -> np.ndarray:
            model = one_loop_potential(p["m_H"].value, m_Z, quartic, vectors.count).deriv()
            return (model(slope.phi[at] - p["phi0"].value) - dU[at]) / slope.error[at]

        start = lmfit.create_params(m_H=np.sqrt(minimum.value[1]), phi0={"value": phi0, "vary": free})
        return lmfit.minimize(residual, start, scale_covar=False, xtol=1e-13, ftol=1e-13)

    def results(data: np.ndarray, points: int = count, shift: float = 0.0, nodes: int = 4) -> np.ndarray:
        phi0 = minimum.locate(data[:n])[0] + shift
        at = nearest[:nodes]
        # ⟨ρ²⟩ − Φ² is the variance of ρ, which hardly depends on Φ.
        # Points that nearly coincide count once towards the degree.
        places = 1 + int(np.sum(np.diff(np.sort(slope.phi[at])) > 0.05 * np.ptp(slope.phi[at])))
        variance = Polynomial.fit(
            slope.phi[at], data[n:][at] - slope.phi[at] ** 2, min(len(at) - 2, places - 1)
        )
        mean_square = phi0**2 + variance(phi0)
        m_Z = vectors.charge(couplings) * np.sqrt(2 * couplings["kappa"] * mean_square / couplings["beta"])
        m_H = abs(fit(data[:n], phi0, m_Z, points).params["m_H"].value)
        return np.array([m_H, m_Z, 2 * phi0 * np.sqrt(quartic), mean_square])

    data = np.r_[slope.dU, rho2.value]
    value = results(data)

    def noise(function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        a, b = np.split(responses(function, data, np.r_[slope.error, rho2.error]), 2)
        return np.sqrt(np.sum(a**2 + b**2 + 2 * rho2.correlation[:, None] * a * b, axis=0))

    def excess(points: int) -> np.ndarray:
        """The change with another window, less the part that noise alone would cause."""
        change = results(data, points) - value
        return np.sqrt(np.maximum(change**2 - noise(lambda x: results(x, points) - results(x)) ** 2, 0))

    windows = {max(2, int(np.sum(distance <= window * scale))) for scale in (0.5, 1.5)} | {count - 1}
    changes = [
        np.max([excess(points) for points in windows - {count}], axis=0),
        results(data, shift=minimum.systematic[0]) - value,
        results(data, nodes=3) - value,
    ]
    # Φ₀ came from the same points, so it counts as a second parameter when the shape is judged.
    shape, dof = fit(slope.dU, minimum.phi, value[1], count, free=True), count - 2
    error, systematic, notes = noise(results), np.linalg.norm(changes, axis=0), []
    if not shape.success or is_poor(shape.chisqr, dof):
        # V₁″(Φ₀) is m_H², so a form that does not fit is worth no more than its distance from the data's U″.
        miss = np.hypot(value[0] - np.sqrt(minimum.value[1]), minimum.systematic[1] / (2 * value[0]))
        systematic[0] = max(systematic[0], miss, error[0] * np.sqrt(shape.chisqr / dof))
        outcome = (
            "no m_H, so quote √U″"
            if shape.chisqr > HOPELESS * dof
            else "the systematic of m_H reaches to √U″"
        )
        notes.append(f"poor one-loop fit (χ²/dof = {shape.chisqr / dof:.1f}): {outcome}")
    return OneLoop(value, error, systematic, shape.chisqr, dof, np.sort(slope.phi[nearest[:count]])), notes
