"""The histogram method against constrained runs, wherever a campaign has both at the same parameters."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.storage.datasets import axes, constraint_spec, cuts, other_couplings, select, volumes


def pulls(line: xr.Dataset, point: xr.Dataset, field: str) -> np.ndarray:
    """Return (histogram's U′ − constrained U′) / combined error, at each bin edge that both methods reach.

    `line` holds the constrained runs, whose curve is interpolated, and `point` is the unconstrained run.
    """
    if f"edge_{field}" not in point or "curve_phi" not in line or line["curve_phi"].isnull().all():
        return np.array([])
    curve = line[["curve_phi", "curve_dU", "curve_dU_err", "curve_dU_sys"]].dropna("curve")
    value, error, systematic = (
        np.interp(point[f"edge_{field}"], curve["curve_phi"], curve[f"curve_dU{part}"], np.nan, np.nan)
        for part in ("", "_err", "_sys")
    )
    combined = np.sqrt(point[f"dU_hist_{field}_err"].values ** 2 + error**2 + systematic**2)
    found = (point[f"dU_hist_{field}"].values - value) / combined
    return found[np.isfinite(found)]


def _same_followers(a: xr.Dataset, b: xr.Dataset) -> bool:
    ours, theirs = ({name: x.item() for name, x in other_couplings(each).items()} for each in (a, b))
    return ours == theirs


def agreement(scans: Mapping[str, xr.Dataset]) -> Iterator[tuple[str, str, dict[str, Any], np.ndarray]]:
    """Yield (constrained scan's name, free scan's name, coordinates, pulls) wherever two scans overlap."""

    def couplings(scan: xr.Dataset) -> tuple[tuple, set[str]]:
        return (scan.attrs["model"], scan.attrs.get("fixed_size")), set(axes(scan)) - {
            "phi",
            "start",
            "step_size",
            "lattice",
            "n5",
        }

    free = {name: scan for name, scan in scans.items() if not constraint_spec(scan)}
    for name, scan in scans.items():
        partners = [other for other in free if name not in free and couplings(free[other]) == couplings(scan)]
        for other in (other for other in partners if set(volumes(free[other])) & set(volumes(scan))):
            for place, line in cuts(scan, "phi"):
                for more, point in cuts(select(free[other], place)):
                    if (
                        volumes(point) == volumes(line)
                        and _same_followers(point, line)
                        and len(found := pulls(line, point, scan.attrs["constraint"]))
                    ):
                        yield name, other, place | more, found
