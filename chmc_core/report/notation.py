"""How names, lattices and numbers are written in figures, tables and the report."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from math import floor, isfinite, log10
from typing import Any

import xarray as xr

from chmc_core.campaign.keys import Abscissa, is_phi_axis
from chmc_core.campaign.registry import describe
from chmc_core.campaign.values import extents_of
from chmc_core.storage.datasets import Number, settings, theory, volumes
from chmc_core.theories import THEORIES, Theory
from chmc_core.theories.own import tex_of

# What is neither a result nor declared by a theory: in plain text, and in TeX that matplotlib can set too.
SYMBOLS = {
    "step_size": ("h", "h"),
    "fit_start": ("from Δt", r"\mathrm{from}\ \Delta t"),
    "phi": ("Φ", r"\Phi"),
    "phi_im": ("Im Φ", r"\mathrm{Im}\,\Phi"),
    "background": ("background", r"\ell_0"),
    "O_H": ("O_H", "O_H"),
    "O_Z": ("O_Z", "O_Z"),
    "n5": ("N₅", "N_5"),
    "volume": ("Ω", r"\Omega"),
    "L": ("L", "L"),
    "area": ("A", "A"),
    "nearby": ("g", "g"),
    "temperature": ("T", "T"),
} | {coupling.name: coupling.label for theory in THEORIES.values() for coupling in theory.couplings}
_RAISED = str.maketrans("234", "²³⁴")


def symbol(name: str, tex: bool = False, theory: Theory | None = None, along: str = "g") -> str:
    """Return how a result, a coupling or an axis is written. Where theories differ, `theory` decides.

    `along` is the coupling that a result such as `coexistence` is a value of.
    """
    own = {each.name: each.label for each in theory.couplings} if theory and theory.definition else {}
    known = own | SYMBOLS
    result = None if name in known else describe(name, theory)
    text, formula = known.get(name) or ((result.symbol, result.tex) if result else _of_axis(name))
    if not tex:
        return (text or name).replace("{g}", known.get(along, _of_axis(along))[0])
    formula = formula.replace("{g}", f"{{{known.get(along, _of_axis(along))[1]}}}")
    return f"${formula}$" if formula else name.replace("_", " ")


def symbol_in(scan: xr.Dataset, name: str, tex: bool = False) -> str:
    """Return the `symbol` of a name in this scan's theory, and for the coupling that the scan varies."""
    varied = settings(scan).reweight or settings(scan).transitions
    return symbol(name, tex, theory(scan), varied.along if varied else "g")


def _of_axis(name: str) -> tuple[str, str]:
    """Return the symbols of an own theory's coupling, or of a component of Φ such as `phi_h2`."""
    if is_phi_axis(name):
        invariant = name.removeprefix("phi_")
        return f"Φ({invariant})", rf"\Phi_\mathrm{{{invariant}}}"
    return name, tex_of(name)


def power_of(against: Abscissa) -> str:
    """Return an abscissa such as 1/L² in TeX, without dollar signs."""
    power = f"^{{{abs(against.power):g}}}" if abs(against.power) != 1 else ""
    return ("1/" if against.power < 0 else "") + symbol(against.variable, tex=True).strip("$") + power


def _lattice(extents: Sequence[int], tex: bool) -> str:
    powers = [(n, len(list(group))) for n, group in groupby(extents)]
    if tex:
        return "$" + r"\times".join(f"{n}^{k}" if k > 1 else f"{n}" for n, k in powers) + "$"
    return "×".join(f"{n}{str(k).translate(_RAISED)}" if k > 1 else f"{n}" for n, k in powers)


def volume_words(scan: xr.Dataset, tex: bool = False) -> list[str]:
    """Return the lattice in words, time first as in the campaign: ["16×8³"], or ["8⁴", "N₅ = 4"].

    Several lattices are given by their range.
    """
    lattices, depths = (list(dict.fromkeys(part)) for part in zip(*volumes(scan), strict=True))
    words = [" to ".join(_lattice(extents, tex) for extents in dict.fromkeys([lattices[0], lattices[-1]]))]
    if scan.attrs.get("fixed_size"):
        words = [f"size {words[0]}"]
    n5 = " to ".join(map(str, dict.fromkeys([depths[0], depths[-1]])))
    if depths[0]:
        words.append(f"$N_5$ = {n5}" if tex and len(depths) > 1 else f"$N_5={n5}$" if tex else f"N₅ = {n5}")
    return words


def volume(scan: xr.Dataset, tex: bool = False) -> str:
    """Return the scan's lattice as one text, such as "8⁴, N₅ = 4"."""
    return ", ".join(volume_words(scan, tex))


def besides_volume(place: Mapping[str, Any]) -> dict[str, Any]:
    """Return the coordinates without `lattice` and `n5`."""
    return {axis: value for axis, value in place.items() if axis not in ("lattice", "n5")}


def equations(place: Mapping[str, Any], tex: bool = False, theory: Theory | None = None) -> list[str]:
    """Return a text such as "κ = 0.166" for each coordinate. Those at their defaults are left out."""
    return [
        f"{value} start"
        if axis == "start"
        else _lattice(extents_of(value), tex)
        if axis == "lattice"
        else f"wave ({value})"
        if axis == "wave"
        else f"${symbol(axis, tex, theory).strip('$')}={value:g}$"
        if tex
        else f"{symbol(axis, theory=theory)} = {value:g}"
        for axis, value in place.items()
        if not is_default(axis, value)
    ]


def is_default(axis: str, value: Any) -> bool:
    """Return whether a coordinate has its default value, so that labels can leave it out."""
    return (axis, value) == ("background", 0) or any(
        theory.is_default(axis, value) for theory in THEORIES.values()
    )


def where(place: Mapping[str, Any], theory: Theory | None = None) -> str:
    """Return coordinates as one plain text, such as "β = 8, κ = 0.166"."""
    return ", ".join(equations(place, theory=theory))


def with_errors(value: float, error: float = float("nan"), systematic: float = float("nan")) -> str:
    """Format a value as 1.1393(12)(5): the statistical error, then the systematic. NaN gives a dash."""
    if not isfinite(value):
        return "–"
    errors = [e for e in (error, systematic) if isfinite(e)]
    if not errors or max(errors) < 1e-11:
        return f"{value:.3g}" if not errors else f"{value:.10g}"
    errors = errors[: 2 if errors[-1] else 1]
    coarse, fine = (-floor(log10(float(f"{e:.2g}"))) for e in (max(errors), min(errors) or max(errors)))
    # Two digits of the larger error, and one more if that shows the smaller. Otherwise that is rounded up.
    digits = max(0, fine if fine == coarse + 2 else coarse + 1)
    return f"{value:.{digits}f}" + "".join(f"({max(1, round(e * 10**digits))})" for e in errors)


def marks(found: Number) -> str:
    """Return the marks of a number: † for a flagged run, ‡ for a poor fit, * for a local minimum."""
    doubts = {"†": found.flags, "‡": found.poor, "*": found.remark}
    return "".join(mark for mark, applies in doubts.items() if applies and isfinite(found.value))


def marked(found: Number) -> str:
    """Format a number with its errors and its `marks`."""
    return with_errors(*found[:3]).replace("-", "−") + marks(found)


def coordinate(value: Any) -> str:
    """Format the value of a coupling or of another axis."""
    return value if isinstance(value, str) else f"{value:g}"
