"""The one-loop potential of an SU(2) Polyakov line on the lattice, beside the measured U′.

With Φ = cos θ and 4 sinh²(E_p/2) = (β₄/β₅) p̂², V = (c/Ω) Σ_p ln [cosh(n E_p) − cos 2θ].
"""

from collections.abc import Callable
from functools import reduce

import numpy as np
from scipy.optimize import minimize_scalar

from chmc_core.analysis.cells import Cell, measured
from chmc_core.analysis.fits import is_hopeless, is_poor, misfit_systematic
from chmc_core.analysis.slope import Slope
from chmc_core.campaign.run import Run

Function = Callable[[np.ndarray], np.ndarray]


def line_potential(run: Run) -> tuple[Function, Function]:
    """V − V(0) and V′. They have no free parameter."""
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
    """The factor that takes V′ to the data; and the Z with which V(Φ/Z) fits them."""
    used = (slope.phi != 0) & (slope.error > 0)
    if not used.any():
        notes.append("no comparison with one loop: it needs a point with Φ other than 0 whose chain moves")
        return {}
    phi, dU, error = slope.phi[used], slope.dU[used], slope.error[used]
    potential, derivative = line_potential(run)
    shape, dof = derivative(phi) / error, len(phi) - 1
    ratio = shape @ (dU / error) / (shape @ shape)
    chi2 = np.sum((ratio * shape - dU / error) ** 2)
    cell = _fitted("one_loop_ratio", ratio, 1 / np.linalg.norm(shape), chi2, dof)
    if is_poor(chi2, dof):
        notes.append(_verdict("a multiple of the one-loop potential", "one_loop_ratio", chi2, dof))

    def pulls(Z: float) -> np.ndarray:
        return (derivative(phi / Z) / Z - dU) / error

    bounds = np.abs(phi).max() + 1e-3, 3.0
    Z = minimize_scalar(lambda Z: pulls(Z) @ pulls(Z), bounds=bounds, options={"xatol": 1e-9}).x
    chi2 = pulls(Z) @ pulls(Z)
    if not bounds[0] + 1e-4 < Z < bounds[1] - 1e-4:
        notes.append("no renormalisation Z of the line makes the one-loop potential fit: use a larger beta")
        Z = np.nan
    elif is_poor(chi2, dof):
        notes.append(_verdict("the renormalised one-loop potential", "line_Z", chi2, dof))
    cell |= _fitted("line_Z", Z, 2e-6 / np.linalg.norm(pulls(Z + 1e-6) - pulls(Z - 1e-6)), chi2, dof)
    if curve is None:
        return cell
    scaled = np.where(np.abs(curve) < Z, curve / Z, np.nan)
    curves = {"one_loop_U": potential(curve), "one_loop_dU": derivative(curve)}
    curves |= {"renormalised_U": potential(scaled), "renormalised_dU": derivative(scaled) / Z}
    return cell | {name: (("curve",), values) for name, values in curves.items()}


def _fitted(name: str, value: float, error: float, chi2: float, dof: int) -> Cell:
    """The one parameter of a fit, with what the quality of that fit leaves of it."""
    parts = np.array([value, error, misfit_systematic(error, chi2, dof)])
    cell = measured(name, (), *np.nan * parts if is_hopeless(chi2, dof) else parts)
    return cell | {
        f"{name}_poor": ((), int(is_poor(chi2, dof))),
        f"{name}_chi2_dof": ((), chi2 / (dof or np.nan)),
    }


def _verdict(form: str, name: str, chi2: float, dof: int) -> str:
    outcome = f": no {name}, so use a larger beta" * is_hopeless(chi2, dof)
    return f"{form} is a poor fit (χ²/dof = {chi2 / dof:.1f}){outcome}"
