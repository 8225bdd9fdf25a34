"""The tables that every campaign gets: runs, minima, and histogram against constrained."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.campaign.registry import RESULTS
from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.values import extents_of, lattice_label
from chmc_core.report.agreement import agreement
from chmc_core.report.formats import write_csv
from chmc_core.report.tables import comparison_rows
from chmc_core.storage.datasets import (
    axes,
    constraint_spec,
    cuts,
    joined,
    other_couplings,
    settings,
    theory,
    within_a_line,
)
from chmc_core.theories import THEORIES

Scans = Mapping[str, xr.Dataset]
COLUMNS = ("dU", "dU_err", "dU_lambda", "dU_lambda_err", "tau_int", "acceptance", "trajectories", "flags")
COSTS = ("force_evaluations", "seconds")
ORIGIN = ("code_version", "commit", "hardware", "libraries")
OF_POINTS = ("kernel_at_phi", "kernel_at_phi_err")
PARTS = ("", "_err", "_sys")


def identity(scan: xr.Dataset, place: Mapping[str, Any]) -> dict[str, Any]:
    """Return the columns that say which scan, lattice and couplings a row belongs to."""
    for name, values in other_couplings(scan).items():
        place = {**place, name: values.sel({str(dim): place[str(dim)] for dim in values.dims}).item()}
    place = dict(place) | theory(scan).spelt_out(place)
    lattice = {"lattice": "x".join(map(str, scan.attrs["lattice"])), "n5": scan.attrs["n5"] or ""}
    found = {name: scan.attrs[name] for name in ("scan", "model", "constraint")} | lattice | place
    if scan.attrs.get("fixed_size"):
        couplings = {name: value for name, value in place.items() if not isinstance(value, str)}
        sites = theory(scan).sites_in(extents_of(found["lattice"]), couplings)
        found |= {"size": found["lattice"], "lattice": lattice_label(sites)}
    return found


def run_rows(scan: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Yield a row of all that is known about each run, with its coordinates in the scan under `place`."""
    variables = {str(name)[4:]: scan[name].values for name in scan if str(name).startswith("run_")}
    coords = {axis: scan[axis].values.tolist() for axis in axes(scan)}
    constraint = constraint_spec(scan)
    higgs = constraint.higgs if constraint else None
    derived = [name + part for name in settings(scan).derived for part in PARTS]
    of_measure = [f"{name}_measure" for name in constraint.estimators] if constraint else []
    of_points = (
        name
        for name in (*of_measure, *OF_POINTS, *derived)
        if name in scan and list(scan[name].dims) == axes(scan)
    )
    shared = {name: scan[name].values for name in of_points}
    for index in map(tuple, np.argwhere(variables["id"] != "").tolist()):  # not those left out
        place = {axis: values[i] for (axis, values), i in zip(coords.items(), index, strict=False)}
        row = {name: values[index] for name, values in variables.items()} | identity(scan, place)
        row |= {name: values[index[:-1]] for name, values in shared.items()}
        if higgs:
            row["H"] = higgs.offset + higgs.scale * row["phi"]
            row |= {"dU_dH": row["dU"] / higgs.scale, "dU_dH_err": row["dU_err"] / abs(higgs.scale)}
        yield row | {"replica": index[-1], "run": row.pop("id"), "place": place}


def numbers_of_the_line(line: xr.Dataset) -> list[str]:
    """Return the names of the results with errors and one value on a line in Φ, the registry's first."""
    names = dict.fromkeys([*RESULTS, *settings(line).derived, *map(str, line)])
    return [name for name in names if f"{name}_err" in line and not line[name].dims]


def minimum_rows(scan: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Yield a row for each minimum of each line in Φ. A line with none gets a row too, with the reason."""
    spec = constraint_spec(scan)
    if not (spec and spec.minimum[0] in scan):
        return
    for place, line in cuts(scan, *within_a_line(scan)):
        flags = joined(line["flags"].values.ravel())
        row = identity(scan, place) | {"notes": line["notes"].item(), "flags": flags, "place": place}
        row |= {"local_minimum": int(line["phi0_remark"].item() != "")} if "phi0_remark" in line else {}
        if spec.plane:
            yield from (row | minimum for minimum in _minima_of_plane(line, spec.minimum))
            continue
        found = np.flatnonzero(line["minimum_phi0"].notnull()) if "minimum_phi0" in line else np.array([])
        if not len(found):
            yield row
        for i in found:
            names = [name + part for name in ("phi0", "curvature", "U") for part in PARTS]
            own = {name: line[f"minimum_{name}"].values[i] for name in names}
            if own["phi0"] == line["phi0"]:
                more = [
                    name + part for name in numbers_of_the_line(line) if name not in own for part in PARTS
                ]
                more += ["phi0_measure", "one_loop_chi2_dof", "m_H_poor"]
                own |= {name: line[name].item() for name in more if name in line}
            yield row | own


def _minima_of_plane(plane: xr.Dataset, names: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    """Yield the place of each minimum on a map, the deepest first, and U there. With none, yield NaN once."""
    quality = {"curl_chi2_dof": plane["curl_chi2_dof"].item(), "phi0_poor": plane[f"{names[0]}_poor"].item()}
    if "minimum_U" not in plane or plane["minimum_U"].isnull().all():
        yield {name + part: plane[name + part].item() for name in names for part in PARTS} | quality
        return
    for i in np.flatnonzero(plane["minimum_U"].notnull()):
        columns = (name + part for name in (*names, "U") for part in PARTS)
        yield {column: plane[f"minimum_{column}"].values[i] for column in columns} | quality


def agreement_rows(scans: Scans) -> list[dict[str, Any]]:
    """Return a row for each overlap of a histogram with constrained runs, with its rms and largest pull."""
    return [
        identity(scans[name], place)
        | {"unconstrained": other, "points": len(pulls), "place": place}
        | {"rms_pull": np.sqrt(np.mean(pulls**2)), "largest_pull": pulls[np.argmax(np.abs(pulls))]}
        for name, other, place, pulls in agreement(scans)
    ]


def origin(scans: Scans) -> dict[str, Any]:
    """Return the provenance of the distinct runs: their number, CPU time, code versions and hardware."""
    rows = sorted((row for scan in scans.values() for row in run_rows(scan)), key=lambda r: r["trajectories"])
    runs = list({row["run"]: row for row in rows}.values())
    seconds = np.nansum([[run["seconds"], run["thermalisation_seconds"]] for run in runs])
    return {
        "runs": len(runs),
        "flagged_runs": len({row["run"] for row in rows if row["flags"]}),
        "core_seconds": round(float(seconds), 1),
        **{name: sorted({run[name] for run in runs}) for name in ORIGIN},
        "analysis_commit": sorted({scan.attrs["commit"] for scan in scans.values()}),
    }


def write_listings(campaign: Campaign, scans: Scans, folder: Path) -> None:
    """Write points.csv, minima.csv, agreement.csv and comparison.csv into `folder`."""

    def write(name: str, rows: list[dict[str, Any]], *first: str) -> None:
        shown = [{k: v for k, v in row.items() if k not in ("place", "outline", *ORIGIN)} for row in rows]
        write_csv(folder / f"{name}.csv", shown, first)

    runs = [row for scan in scans.values() for row in run_rows(scan)]
    known = dict.fromkeys(
        coupling.name
        for declared in (*THEORIES.values(), *map(theory, scans.values()))
        for coupling in declared.couplings
    )
    couplings = [name for name in known if any(name in row for row in runs)]
    head = ("scan", "model", "constraint")
    axes_of_phi = dict.fromkeys([*within_a_line(*scans.values()), "background"])
    held_too = [name for name in axes_of_phi if name != "phi" and any(name in row for row in runs)]
    write(
        "points",
        runs,
        *head,
        "phi",
        *held_too,
        *couplings,
        *COLUMNS,
        *COSTS,
        "lattice",
        "n5",
        "replica",
        "run",
    )
    minima = [row for scan in scans.values() for row in minimum_rows(scan)]
    write("minima", minima, *head, *couplings, *(n + part for n in ("phi0", "curvature") for part in PARTS))
    write("agreement", agreement_rows(scans), *head, "unconstrained", "points", "rms_pull", "largest_pull")
    write("comparison", comparison_rows(campaign.comparison, scans), "source", "scan", "quantity")
