"""How names, lattices and numbers are written in figures, tables and the report."""

from collections.abc import Mapping
from itertools import groupby
from math import floor, isfinite, log10
from typing import Any

import xarray as xr

# Plain text, and TeX mathematics that matplotlib can set too.
SYMBOLS = {
    "beta": ("β", r"\beta"),
    "beta4": ("β₄", r"\beta_4"),
    "beta5": ("β₅", r"\beta_5"),
    "kappa": ("κ", r"\kappa"),
    "lambda": ("λ", r"\lambda"),
    "q": ("q", "q"),
    "step_size": ("h", "h"),
    "fit_start": ("from Δt", r"\mathrm{from}\ \Delta t"),
    "phi": ("Φ", r"\Phi"),
    "phi0": ("Φ₀", r"\Phi_0"),
    "H0": ("H₀", "H_0"),
    "U": ("U", r"U_\Omega"),
    "curvature": ("U″(Φ₀)", r"U_\Omega''(\Phi_0)"),
    "curvature_H": ("U″(H₀)", r"U_\Omega''(H_0)"),
    "dU": ("U′", r"U_\Omega'"),
    "dU_lambda": ("−⟨λ⁽¹⁾⟩/Ω", r"-\langle\lambda^{(1)}\rangle/\Omega"),
    "dU_lambda0": ("U′ (h → 0 form)", r"U_{\Omega,\mathrm{cont.}}'"),
    "lambda_bias": ("bias of λ", r"-\langle\lambda^{(1)}\rangle/\Omega-U_{\Omega,\mathrm{cont.}}'"),
    "rho": ("⟨ρ⟩", r"\langle\rho\rangle"),
    "phi2": ("⟨φ†φ⟩", r"\langle\phi^\dagger\phi\rangle"),
    "rho2": ("⟨ρ²⟩ at Φ₀", r"\langle\rho^2\rangle_{\Phi_0}"),
    "hopping": ("⟨Re φ†Uφ⟩", r"\langle\mathrm{Re}\,\phi^\dagger U^q\phi\rangle"),
    "plaquette": ("plaquette", r"\mathrm{plaquette}"),
    "plaquette4": ("4D plaquette", r"\mathrm{4D\ plaquette}"),
    "plaquette5": ("5D plaquette", r"\mathrm{plaquette}\ (\mu 5)"),
    "plaquette_boundary": ("boundary plaquette", r"\mathrm{boundary\ plaquette}"),
    "polyakov": ("⟨tr P₅/2⟩", r"\langle\mathrm{tr}\,P_5/2\rangle"),
    "abs_polyakov": ("⟨|Φ|⟩", r"\langle|\Phi|\rangle"),
    "polyakov2": ("⟨(tr P₅)²/4⟩", r"\langle(\mathrm{tr}\,P_5)^2/4\rangle"),
    "m_H": ("m_H", "m_H"),
    "m_Z": ("m_Z", "m_Z"),
    "m_HR": ("m_H,R", "m_{H,R}"),
    "m_ZR": ("m_Z,R", "m_{Z,R}"),
    "m_classical": ("2Φ₀√λ", r"2\Phi_0\sqrt{\lambda}"),
    "one_loop_chi2_dof": ("χ²/dof", r"\chi^2/\mathrm{dof}"),
} | {
    f"dU_hist_{field}": ("U′ hist.", r"U_\mathrm{hist.}'")
    for field in ("rho", "phi2", "polyakov", "polyakov2")
}
FIELDS = {
    "phi2": r"\phi^\dagger\phi",
    "rho": r"\rho",
    "polyakov": r"\mathrm{tr}\,P_5/2",
    "polyakov2": r"(\mathrm{tr}\,P_5)^2/4",
}
MODELS = {"abelian": "Abelian Higgs", "torus": "SU(2) torus", "orbifold": "SU(2) orbifold"}
_RAISED = str.maketrans("234", "²³⁴")


def symbol(name: str, tex: bool = False) -> str:
    if name not in SYMBOLS:
        return name
    return f"${SYMBOLS[name][1]}$" if tex else SYMBOLS[name][0]


def volume(scan: xr.Dataset, tex: bool = False) -> str:
    """Such as 8³×16 (space, then time) or 8⁴, N₅ = 4."""
    time, *space = (int(n) for n in scan.attrs["lattice"])
    powers = [(n, len(list(group))) for n, group in groupby([*space, time])]
    n5 = scan.attrs["n5"]
    if tex:
        extents = r"\times".join(f"{n}^{k}" if k > 1 else f"{n}" for n, k in powers)
        return f"${extents}$" + (f", $N_5={n5}$" if n5 else "")
    extents = "×".join(f"{n}{str(k).translate(_RAISED)}" if k > 1 else f"{n}" for n, k in powers)
    return extents + (f", N₅ = {n5}" if n5 else "")


def equations(place: Mapping[str, Any], tex: bool = False) -> list[str]:
    """Such as κ = 0.166. The usual charge, q = 1, goes without saying."""
    return [
        f"{value} start"
        if axis == "start"
        else f"${SYMBOLS[axis][1]}={value:g}$"
        if tex
        else f"{symbol(axis)} = {value:g}"
        for axis, value in place.items()
        if (axis, value) != ("q", 1)
    ]


def where(place: Mapping[str, Any]) -> str:
    return ", ".join(equations(place))


def with_errors(value: float, error: float = float("nan"), systematic: float = float("nan")) -> str:
    """1.1393(12)(5): the statistical, then the systematic error. A dash where there is no value."""
    if not isfinite(value):
        return "–"
    errors = [e for e in (error, systematic) if isfinite(e)]
    if not errors or max(errors) < 1e-11:
        return f"{value:.3g}" if not errors else f"{value:.10g}"
    digits = max(0, 1 - floor(log10(float(f"{max(errors):.2g}"))))
    return f"{value:.{digits}f}" + "".join(f"({round(e * 10**digits)})" for e in errors)
