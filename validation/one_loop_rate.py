"""The campaign config/nucleation.yaml, beside exact results and the one-loop rate of BubbleDet.

The one-loop rate is only shown. The check is of the errors, the flags, T_c, and α against one loop, which is
good to about 2% for a difference between the phases.
"""

import sys
from math import hypot, log, pi

import numpy as np
from BubbleDet import BubbleConfig, BubbleDeterminant, ParticleConfig
from cosmoTransitions.tunneling1D import SingleFieldInstanton
from numpy.polynomial import Polynomial

import chmc_core
from chmc_core.cli import main as chmc
from validation import cubic

SCALE = 0.08  # μ/T


def potential(T: float) -> tuple[Polynomial, float, float]:
    """The classical potential, with its stable and its metastable minimum. The scale μ is near the mass."""
    b1, m2, b3, b4, _ = cubic.couplings(T, SCALE).values()
    V = Polynomial([0, b1, m2 / 2, b3 / 3, b4 / 4])
    stable, metastable = sorted(np.sort(V.deriv().roots().real)[[0, 2]], key=V)
    return V, stable, metastable


def released(T: float) -> float:
    """The metastable phase's free energy density less the stable one's, at one loop."""
    V, *minima = potential(T)
    stable, metastable = (V(s) - V.deriv(2)(s) ** 1.5 / (12 * pi) for s in minima)
    return T * (metastable - stable)


def one_loop(T: float) -> tuple[float, float]:
    """The bounce's action, and ln(Γ/T⁴) with Langer's prefactor for no damping."""
    V, stable, metastable = potential(T)
    instanton = SingleFieldInstanton(stable, metastable, V, V.deriv(), V.deriv(2), alpha=2)
    profile = instanton.findProfile(xtol=1e-9, phitol=1e-9, npoints=2000)
    bubble, action = BubbleConfig.fromCosmoTransitions(instanton, profile), instanton.findAction(profile)
    field = ParticleConfig(W_Phi=V.deriv(2), spin=0, dof_internal=1, zero_modes="Higgs")
    determinant, _ = BubbleDeterminant(bubble, field, thermal=True).findDeterminant()
    return action, -action - determinant - 4 * log(T)


def main() -> None:
    out = sys.argv[1] if sys.argv[1:] else "results/nucleation"
    if not sys.argv[1:] and chmc(["run", "config/nucleation.yaml"]):
        sys.exit("failed: the campaign")
    scan = chmc_core.load(out)["bubbles"].squeeze()
    errors = np.hypot(scan["rate_log_err"], scan["rate_log_sys"]).values
    for T, value, error in zip(scan["rate_coupling"].values, scan["rate_log"].values, errors, strict=True):
        action, perturbative = one_loop(T)
        print(f"T = {T}: ln(Γ/T⁴) = {value:.1f} ± {error:.1f}; one loop {perturbative:.1f}, S = {action:.1f}")

    def pull(name: str, exact: float, its_error: float = 0.0) -> float:
        error = hypot(scan[f"{name}_err"].item(), scan[f"{name}_sys"].item())
        print(f"{name} = {scan[name].item():.5g} ± {error:.2g}, beside {exact:.5g}")
        return abs(scan[name].item() - exact) / hypot(error, its_error)

    T, step = scan["T_n"].item(), 0.01
    trace = released(T) - T / 4 * (released(T + step) - released(T - step)) / (2 * step)
    alpha = trace / (pi**2 * 106.75 / 30 * T**4)
    is_good = pull("T_c", cubic.CRITICAL) < 3.5 and pull("alpha", alpha, 0.02 * alpha) < 3.5
    if not (is_good and (errors < 1.1).all() and not (scan["flags"] != "").any()):
        sys.exit("failed")


if __name__ == "__main__":
    main()
