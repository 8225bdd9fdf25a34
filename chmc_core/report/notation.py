"""How names, lattices and numbers are written in figures, tables and the report."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from math import floor, isfinite, log10
from typing import Any

import xarray as xr

from chmc_core.analysis.scans import Number, volumes
from chmc_core.campaign.outputs import Abscissa
from chmc_core.campaign.values import extents_of
from chmc_core.theories import CONSTRAINT_NAMES, THEORIES, Theory

# Plain text, and TeX mathematics that matplotlib can set too.
SYMBOLS = {
    "step_size": ("h", "h"),
    "fit_start": ("from Δt", r"\mathrm{from}\ \Delta t"),
    "phi": ("Φ", r"\Phi"),
    "phi0": ("Φ₀", r"\Phi_0"),
    "phi_im": ("Im Φ", r"\mathrm{Im}\,\Phi"),
    "phi0_im": ("Im Φ₀", r"\mathrm{Im}\,\Phi_0"),
    "dU_im": ("∂U/∂ Im Φ", r"\partial U_\Omega/\partial\,\mathrm{Im}\,\Phi"),
    "curl_chi2_dof": ("χ²/dof of the curl", r"\chi^2_\mathrm{curl}/\mathrm{dof}"),
    "background": ("background", r"\ell_0"),
    "nearest_coupling": ("J(1)", "J(1)"),
    "dU_im_measure": ("∂U_measure/∂ Im Φ", r"\partial U_\mathrm{measure}/\partial\,\mathrm{Im}\,\Phi"),
    "kernel": ("K(k)", "K(k)"),
    "kernel_at_phi": ("K(k) at this Φ", r"K(k,\Phi)"),
    "susceptibility": ("χ", r"\chi=\Omega\,(\langle|\Phi|^2\rangle-\langle|\Phi|\rangle^2)"),
    "binder": ("Binder ratio", r"\langle|\Phi|^4\rangle/\langle|\Phi|^2\rangle^2"),
    "H0": ("H₀", "H_0"),
    "U": ("U", r"U_\Omega"),
    "curvature": ("U″(Φ₀)", r"U_\Omega''(\Phi_0)"),
    "curvature_H": ("U″(H₀)", r"U_\Omega''(H_0)"),
    "dU": ("U′", r"U_\Omega'"),
    "dU_plain": ("U′ without control variates", r"U_{\Omega,\mathrm{plain}}'"),
    "dU_lambda": ("−⟨λ⁽¹⁾⟩/Ω", r"-\langle\lambda^{(1)}\rangle/\Omega"),
    "dU_lambda0": ("U′ (h → 0 form)", r"U_{\Omega,\mathrm{cont.}}'"),
    "lambda_bias": ("bias of λ", r"-\langle\lambda^{(1)}\rangle/\Omega-U_{\Omega,\mathrm{cont.}}'"),
    "dU_measure": ("U′ of the bare measure", r"U_\mathrm{measure}'"),
    "dU_minus_measure": ("U′ − U′_measure", r"U_\Omega'-U_\mathrm{measure}'"),
    "U_minus_measure": ("U − U_measure", r"U_\Omega-U_\mathrm{measure}"),
    "phi0_measure": ("Φ₀ of the bare measure", r"\Phi_{0,\mathrm{measure}}"),
    "m_curvature": ("√U″", r"\sqrt{U_\Omega''}"),
    "rho2": ("⟨ρ²⟩ at Φ₀", r"\langle\rho^2\rangle_{\Phi_0}"),
    "O_H": ("O_H", "O_H"),
    "O_Z": ("O_Z", "O_Z"),
    "m_H": ("m_H", "m_H"),
    "m_Z": ("m_Z", "m_Z"),
    "m_HR": ("m_H,R", "m_{H,R}"),
    "m_ZR": ("m_Z,R", "m_{Z,R}"),
    "m_classical": ("2Φ₀√λ", r"2\Phi_0\sqrt{\lambda}"),
    "n5": ("N₅", "N_5"),
    "volume": ("Ω", r"\Omega"),
    "L": ("L", "L"),
    "nearby": ("g", "g"),
    "propagator": ("G(p)", "G(p)"),
    "inverse_curvature": ("1/U″", r"1/U_\Omega''"),
    "m_second_moment": ("m₂", r"m_\mathrm{2nd}"),
    "residue": ("residue Z", "Z"),
    "one_loop_ratio": ("U′/V′", "U_\\Omega'/V'"),
    "line_Z": ("Z of the line", r"Z_\mathrm{line}"),
    "peak_coupling": ("peak of χ at", r"g_\mathrm{peak}"),
    "peak_susceptibility": ("χ at its peak", r"\chi_\mathrm{max}"),
    "coexistence": ("coexistence at", r"g_\mathrm{coex.}"),
    "barrier": ("barrier ΩΔU", r"\Omega\,\Delta U"),
    "interface_tension": ("interface tension", r"\sigma"),
    "sigma_over_T3": ("σ/T³", r"\sigma/T^3"),
    "latent_heat": ("latent heat", r"\Delta\langle\partial S/\partial g\rangle"),
    "binder_crossing": ("Binder crossing at", r"g_\mathrm{cross.}"),
    "binder_at_crossing": ("Binder ratio there", r"B_\mathrm{cross.}"),
    "one_loop_chi2_dof": ("χ²/dof", r"\chi^2/\mathrm{dof}"),
} | {f"dU_hist_{field}": ("U′ hist.", r"U_\mathrm{hist.}'") for field in CONSTRAINT_NAMES}
SYMBOLS |= {
    f"susceptibility_{field}": (f"χ of {field}", rf"\chi_\mathrm{{{field}}}")
    for field in CONSTRAINT_NAMES
    if "_" not in field
}
_RAISED = str.maketrans("234", "²³⁴")


def symbol(name: str, tex: bool = False, theory: Theory | None = None) -> str:
    """Where theories write one name in different ways, `theory` decides."""
    if (inner := name.removeprefix("rebuilt_").removeprefix("nearby_")) != name:
        return symbol(inner, tex, theory) + (", rebuilt" if name.startswith("rebuilt_") else "")
    if name.endswith("_limit") and name != "dU_lambda_limit":
        return f"limit of {symbol(name.removesuffix('_limit'), tex, theory)}"
    if name == "interface_tension" and theory:
        text, formula = ("σ/T³", r"\sigma/T^3") if theory.thermal else ("σa³", r"\sigma a^3")
        return f"${formula}$" if tex else f"interface tension {text}"
    if name.endswith("_limit_chi2_dof"):
        return symbol("one_loop_chi2_dof", tex)
    theories = [theory, *THEORIES.values()] if theory else THEORIES.values()
    labels = [term.label for each in theories for term in each.observables if term.name == name]
    labels += [term.label for each in theories for term in each.couplings if term.name == name]
    label = SYMBOLS.get(name) or next(iter(labels), None)
    if label is None:
        return name.replace("_", " ") if tex else name
    return f"${label[1]}$" if tex else label[0]


def power_of(against: Abscissa) -> str:
    """In TeX, without dollars."""
    power = f"^{{{abs(against.power):g}}}" * (abs(against.power) != 1)
    return "1/" * (against.power < 0) + symbol(against.variable, tex=True).strip("$") + power


def _lattice(extents: Sequence[int], tex: bool) -> str:
    powers = [(n, len(list(group))) for n, group in groupby(extents)]
    if tex:
        return "$" + r"\times".join(f"{n}^{k}" if k > 1 else f"{n}" for n, k in powers) + "$"
    return "×".join(f"{n}{str(k).translate(_RAISED)}" if k > 1 else f"{n}" for n, k in powers)


def volume_words(scan: xr.Dataset, tex: bool = False) -> list[str]:
    """Time first, as in the campaign: 16×8³; or 8⁴ and N₅ = 4. Several lattices are given by their range."""
    lattices, depths = (list(dict.fromkeys(part)) for part in zip(*volumes(scan), strict=True))
    words = [" to ".join(_lattice(extents, tex) for extents in dict.fromkeys([lattices[0], lattices[-1]]))]
    n5 = " to ".join(map(str, dict.fromkeys([depths[0], depths[-1]])))
    return words + [
        f"$N_5$ = {n5}" if tex and len(depths) > 1 else f"$N_5={n5}$" if tex else f"N₅ = {n5}"
    ] * bool(depths[0])


def volume(scan: xr.Dataset, tex: bool = False) -> str:
    return ", ".join(volume_words(scan, tex))


def besides_volume(place: Mapping[str, Any]) -> dict[str, Any]:
    return {axis: value for axis, value in place.items() if axis not in ("lattice", "n5")}


def equations(place: Mapping[str, Any], tex: bool = False) -> list[str]:
    """Such as κ = 0.166. A coupling at its default goes without saying."""
    return [
        f"{value} start"
        if axis == "start"
        else _lattice(extents_of(value), tex)
        if axis == "lattice"
        else f"wave ({value})"
        if axis == "wave"
        else f"{symbol(axis, tex)[:-1]}={value:g}$"
        if tex
        else f"{symbol(axis)} = {value:g}"
        for axis, value in place.items()
        if not is_default(axis, value)
    ]


def is_default(axis: str, value: Any) -> bool:
    return (axis, value) == ("background", 0) or any(
        theory.is_default(axis, value) for theory in THEORIES.values()
    )


def where(place: Mapping[str, Any]) -> str:
    return ", ".join(equations(place))


def with_errors(value: float, error: float = float("nan"), systematic: float = float("nan")) -> str:
    """1.1393(12)(5): the statistical, then the systematic error. A dash where there is no value."""
    if not isfinite(value):
        return "–"
    errors = [e for e in (error, systematic) if isfinite(e)]
    if not errors or max(errors) < 1e-11:
        return f"{value:.3g}" if not errors else f"{value:.10g}"
    errors = errors[: 2 if errors[-1] else 1]
    coarse, fine = (-floor(log10(float(f"{e:.2g}"))) for e in (max(errors), min(errors) or max(errors)))
    # Two digits of the larger error, and one or two more for the smaller. Below that it is rounded up.
    digits = max(0, coarse + 1, min(fine, coarse + 3))
    return f"{value:.{digits}f}" + "".join(f"({max(1, round(e * 10**digits))})" for e in errors)


def marked(found: Number) -> str:
    """With † if a flagged run is behind it, ‡ if a poor fit is, and * if it is read at a local minimum."""
    marks = "†" * bool(found.flags) + "‡" * found.poor + "*" * bool(found.remark)
    return with_errors(*found[:3]).replace("-", "−") + marks * isfinite(found.value)
