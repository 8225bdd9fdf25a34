"""What a scan has found and what is in doubt, in words: for the terminal and the top of the report."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.analysis.cells import SEPARATOR, joined
from chmc_core.analysis.scans import Number, constraint_spec, cuts, number, operators, settings, theory
from chmc_core.campaign.quantities import COEXISTENCE, LINE_LOOP
from chmc_core.report.notation import marked, symbol, where


def varying(scan: xr.Dataset, place: dict[str, Any]) -> dict[str, Any]:
    return {axis: value for axis, value in place.items() if scan.sizes[axis] > 1}


def results(scan: xr.Dataset) -> list[tuple[str, str]]:
    """The place and the main numbers of each line in Φ, or of each point with masses."""
    names = [name for name in ("phi0", "phi0_im", "H0") if name in scan] + ["m_H"] * ("m_H" in scan)
    names += [] if constraint_spec(scan) else [operator.mass for operator in operators(scan)]
    found: list[tuple[str, str]] = []
    for place, _ in cuts(scan[["notes"]]) if names else ():
        numbers = {symbol(name): number(scan, name, place) or Number() for name in names}
        words = [
            f"{name} = {marked(n)}" if np.isfinite(n.value) else f"no {name}" for name, n in numbers.items()
        ]
        remark = joined(n.remark for n in numbers.values())
        found.append((where(varying(scan, place)), ", ".join(words) + f" (*{remark})" * bool(remark)))
    limits = [f"{limit.quantity}_limit" for limit in settings(scan).extrapolate]
    for group in (
        ["m_curvature", "m_second_moment", "residue"] * settings(scan).second_moment,
        LINE_LOOP,
        ["peak_coupling", *COEXISTENCE, *["sigma_over_T3"] * (not theory(scan).thermal)],
        ["binder_crossing"],
        *([name] for name in limits),
    ):
        if names := [name for name in group if name in scan and scan[name].notnull().any()]:
            for place, _ in cuts(scan[names].isel(fit_start=0, missing_dims="ignore")):
                numbers = {
                    symbol(name, theory=theory(scan)): number(scan, name, place) or Number() for name in names
                }
                words = [
                    f"{name}{' =' * (not name.endswith(' at'))} {marked(n)}"
                    for name, n in numbers.items()
                    if np.isfinite(n.value)
                ]
                found += [(where(varying(scan, place)), ", ".join(words))] * bool(words)
    for place, waves in cuts(scan, "wave", "phi") if "coupling" in scan else ():
        nearest = number(scan, "nearest_coupling", place) or Number()
        found.append(
            (where(varying(scan, place)), f"J({waves['displacement'].values[1]}) = {marked(nearest)}")
        )
    return found


def notes(scan: xr.Dataset) -> dict[str, list[str]]:
    """Each note of the scan's analyses, with the places that it is about."""
    found = defaultdict(list)
    for place, cut in cuts(scan[["notes"]]):
        for note in filter(None, cut["notes"].item().split(SEPARATOR)):
            found[note].append(where(varying(scan, place)))
    return dict(found)
