"""The one-loop potential of an SU(2) Polyakov line on the lattice, beside the measured U′.

With Φ = cos θ and 4 sinh²(E_p/2) = (β₄/β₅) p̂², V = (c/Ω) Σ_p ln [cosh(n E_p) − cos 2θ].
"""

from collections.abc import Callable
from functools import reduce

import numpy as np

from chmc_core.analyses.potential.slope import Slope
from chmc_core.analyses.results import Cell
from chmc_core.campaign.run import Run
from chmc_core.statistics.fits import Fit, linear_fit, nonlinear_fit
from chmc_core.statistics.measurement import Measurement

Function = Callable[[np.ndarray], np.ndarray]


def line_potential(run: Run) -> tuple[Function, Function]:
    """Return V − V(0) and V′ as functions of Φ, for this run's lattice and couplings. Nothing is fitted."""
    compact = run.theory.compact
    assert compact
    betas = [dict(run.couplings)[coupling.name] for coupling in run.theory.couplings]
    squares = reduce(np.add.outer, (4 * np.sin(np.pi * np.arange(n) / n) ** 2 for n in run.base))
    squares, counts = np.unique(np.round(squares, 12), return_counts=True)
    energy = 2 * np.arcsinh(np.sqrt(betas[0] / betas[-1] * squares) / 2)
    level = np.cosh(np.minimum(compact.windings * run.depth * energy, 300)) + 1
    weight = compact.loop_weight * counts / run.volume
    return (
        lambda phi: np.log1p(-2 * phi[:, None] ** 2 / level) @ weight,
        lambda phi: -4 * phi * (1 / (level - 2 * phi[:, None] ** 2) @ weight),
    )


def compare_line_loop(run: Run, slope: Slope, curve: np.ndarray | None, notes: list[str]) -> Cell:
    """Fit the factor that takes V′ to the measured U′, and the Z with which V(Φ/Z) describes the data.

    If `curve` gives values of Φ, the results include the plain and the renormalised potential there.
    """
    used = (slope.phi != 0) & (slope.error > 0)
    if not used.any():
        notes.append("no comparison with one loop: it needs a point with Φ other than 0 whose chain moves")
        return {}
    phi, dU = slope.phi[used], slope.measured[used]
    potential, derivative = line_potential(run)
    ratio = linear_fit(derivative(phi)[:, None], dU)
    cell = _reported("one_loop_ratio", "a multiple of the one-loop potential", ratio, notes)
    renormalisation = _fit_renormalisation(derivative, phi, dU)
    if np.isnan(Z := renormalisation.result.value[0]):
        notes.append("no renormalisation Z of the line makes the one-loop potential fit: use a larger beta")
    cell |= _reported("line_Z", "the renormalised one-loop potential", renormalisation, notes)
    if curve is None:
        return cell
    scaled = np.where(np.abs(curve) < Z, curve / Z, np.nan)
    curves = {"one_loop_U": potential(curve), "one_loop_dU": derivative(curve)}
    curves |= {"renormalised_U": potential(scaled), "renormalised_dU": derivative(scaled) / Z}
    return cell | {name: (("curve",), values) for name, values in curves.items()}


def _fit_renormalisation(derivative: Function, phi: np.ndarray, dU: Measurement) -> Fit:
    """Fit the Z with which V(Φ/Z) describes the data. It is NaN if it lies at an end of its range."""

    def model(Z: float) -> np.ndarray:
        return derivative(phi / Z) / Z

    lowest = np.abs(phi).max() + 1e-3
    return nonlinear_fit(model, dU, {"Z": max(1.0, 1.1 * lowest)}, bounds={"Z": (lowest, 3.0)})


def _reported(name: str, form: str, fit: Fit, notes: list[str]) -> Cell:
    """Return a one-parameter fit as the results `name`, `<name>_poor` and `<name>_chi2_dof`.

    A poor fit gets a larger systematic error, or no value, and a note that calls the fitted function `form`.
    """
    if fit.poor and np.isfinite(fit.result.value[0]):
        outcome = f": no {name}, so use a larger beta" if fit.hopeless else ""
        notes.append(f"{form} is a poor fit (χ²/dof = {fit.chi2_dof:.1f}){outcome}")
    found = {name: fit.judged()[0], f"{name}_poor": int(fit.poor), f"{name}_chi2_dof": fit.chi2_dof}
    return {key: ((), value) for key, value in found.items()}
