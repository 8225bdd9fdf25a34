"""What a scan has found and what is in doubt, in words, as the terminal shows it."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.campaign.declarations import Result
from chmc_core.campaign.registry import RESULTS, RULE_OF_RESULT
from chmc_core.report.notation import marked, symbol_in, where
from chmc_core.storage.datasets import (
    SEPARATOR,
    Number,
    axes,
    cuts,
    describe,
    is_search,
    joined,
    number,
    select,
    settings,
    theory,
    within_a_line,
)
from chmc_core.theories.definition import TEMPERATURE

SUPERCOOLED = "supercooled"


def varying(scan: xr.Dataset, place: dict[str, Any]) -> dict[str, Any]:
    """Return the coordinates in `place` that tell it from others, and any supercooling."""
    return {axis: value for axis, value in place.items() if scan.sizes[axis] > 1 or axis == SUPERCOOLED}


def results(scan: xr.Dataset) -> list[tuple[str, str]]:
    """Return a scan's main results as lines of text, each a pair of its coordinates and its numbers.

    Those that are always shown come first and together. The others follow by analysis and by dimension.
    """
    groups: dict[tuple, list[str]] = defaultdict(list)
    for name, result in headlines(scan).items():
        dims = tuple(dim for dim in scan[name].dims if dim != "fit_start")
        groups[() if result.headline == "always" else (RULE_OF_RESULT.get(name), dims)].append(name)
    found = []
    for key, names in sorted(groups.items(), key=lambda group: bool(group[0])):
        for place in places(scan[names]):
            numbers = {name: number(scan, name, place) or Number() for name in names}
            words = [
                _words(scan, name, place, n) for name, n in numbers.items() if np.isfinite(n.value) or not key
            ]
            if remark := joined(n.remark for n in numbers.values() if not key):
                words[-1] += f" (*{remark})"
            if words:
                shown = with_coupling_named(scan, varying(scan, place))
                found.append((where(shown, theory(scan)), ", ".join(words)))
    return found + [("", text) for text in assumptions(scan)]


def with_coupling_named(scan: xr.Dataset, place: dict[str, Any]) -> dict[str, Any]:
    """Return the coordinates, with `SUPERCOOLED` named after the coupling that it stands for."""
    return {settings(scan).reweight.along if axis == SUPERCOOLED else axis: x for axis, x in place.items()}


def own_symbol(scan: xr.Dataset, name: str, place: dict[str, Any]) -> str:
    """Return the symbol that a result has at this place alone, or an empty text."""
    return str(select(scan, place)[f"{name}_symbol"].item()) if f"{name}_symbol" in scan else ""


def assumptions(scan: xr.Dataset) -> list[str]:
    """Return what the results in physical units take for granted."""
    return [scan[name].item() for name in ("cosmology_assumes", "table_columns") if name in scan]


def places(results: xr.Dataset) -> list[dict[str, Any]]:
    """Return the coordinates of each value that these results have."""
    lines = [place for place, _ in cuts(results)]
    if SUPERCOOLED not in results.dims:
        return lines
    return [place | {SUPERCOOLED: value} for place in lines for value in results[SUPERCOOLED].values.tolist()]


def headlines(scan: xr.Dataset) -> dict[str, Result]:
    """Return the headline results that are single numbers on a line in Φ, in the registry's order."""
    order = {name: k for k, name in enumerate(RESULTS)}
    names = sorted(
        (str(name) for name in scan if f"{name}_err" in scan), key=lambda n: order.get(n, len(order))
    )
    single = {*axes(scan), "fit_start", SUPERCOOLED} - set(within_a_line(scan))
    if theory(scan).thermal and "sigma_over_T3" in names:  # which is its `interface_tension`
        names.remove("sigma_over_T3")
    if is_search(scan):
        # A search ends where both minima are equally deep, so which of them is Φ₀ is a matter of chance.
        names = [name for name in names if name not in ("phi0", "peak_coupling")]
        if settings(scan).reweight.along == TEMPERATURE:  # where `T_c` stands for them all
            names = [name for name in names if not name.startswith("coexistence")]
    described = ((name, describe(scan, name)) for name in names if set(scan[name].dims) <= single)
    return {name: result for name, result in described if result and result.headline != "no"}


def _words(scan: xr.Dataset, name: str, place: dict, found: Number) -> str:
    """Return "symbol = number"."""
    label = own_symbol(scan, name, place) or symbol_in(scan, name)
    if np.isnan(found.value):
        return f"no {label}"
    return f"{label} {marked(found)}" if label.endswith(" at") else f"{label} = {marked(found)}"


def notes(scan: xr.Dataset) -> dict[str, list[str]]:
    """Return each note of the scan's analyses, mapped to the coordinates, in words, that it applies to."""
    found = defaultdict(list)
    for place, cut in cuts(scan[["notes"]]):
        for note in filter(None, cut["notes"].item().split(SEPARATOR)):
            found[note].append(where(varying(scan, place), theory(scan)))
    return dict(found)
