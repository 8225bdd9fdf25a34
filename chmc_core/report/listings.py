"""The tables that every campaign gets: runs, minima, and histogram against constrained."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.campaign.registry import RESULTS
from chmc_core.campaign.schema import Campaign
from chmc_core.report.agreement import agreement
from chmc_core.report.formats import write_csv
from chmc_core.report.tables import comparison_rows
from chmc_core.storage.datasets import axes, constraint_spec, cuts, joined, settings, theory
from chmc_core.theories import THEORIES

Scans = Mapping[str, xr.Dataset]
COLUMNS = ("dU", "dU_err", "dU_lambda", "dU_lambda_err", "tau_int", "acceptance", "trajectories", "flags")
COSTS = ("force_evaluations", "seconds")
ORIGIN = ("code_version", "commit", "hardware", "libraries")
OF_POINTS = ("dU_measure", "dU_im_measure", "kernel_at_phi", "kernel_at_phi_err")
PARTS = ("", "_err", "_sys")


def _identity(scan: xr.Dataset, place: Mapping[str, Any]) -> dict[str, Any]:
    place = dict(place) | theory(scan).spelt_out(place)
    lattice = {"lattice": "x".join(map(str, scan.attrs["lattice"])), "n5": scan.attrs["n5"] or ""}
    return {name: scan.attrs[name] for name in ("scan", "model", "constraint")} | lattice | place


def run_rows(scan: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Yield a row of all that is known about each run, with its coordinates in the scan under `place`."""
    variables = {str(name)[4:]: scan[name].values for name in scan if str(name).startswith("run_")}
    coords = {axis: scan[axis].values.tolist() for axis in axes(scan)}
    constraint = constraint_spec(scan)
    higgs = constraint.higgs if constraint else None
    derived = [name + part for name in settings(scan).derived for part in PARTS]
    of_points = (
        name for name in (*OF_POINTS, *derived) if name in scan and list(scan[name].dims) == axes(scan)
    )
    shared = {name: scan[name].values for name in of_points}
    for index in map(tuple, np.argwhere(variables["id"] != "").tolist()):  # not those left out
        place = {axis: values[i] for (axis, values), i in zip(coords.items(), index, strict=False)}
        row = {name: values[index] for name, values in variables.items()} | _identity(scan, place)
        row |= {name: values[index[:-1]] for name, values in shared.items()}
        if higgs:
            row["H"] = higgs.offset + higgs.scale * row["phi"]
            row |= {"dU_dH": row["dU"] / higgs.scale, "dU_dH_err": row["dU_err"] / abs(higgs.scale)}
        yield row | {"replica": index[-1], "run": row.pop("id"), "place": place}


def _numbers_of_the_line(line: xr.Dataset) -> list[str]:
    """Return the names of the results with errors and one value on a line in Φ, in the registry's order."""
    names = [*RESULTS, *settings(line).derived]
    return [name for name in names if f"{name}_err" in line and not line[name].dims]


def minimum_rows(scan: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Yield a row for each minimum of each line in Φ. A line with none gets a row too, with the reason."""
    if "phi0" not in scan:
        return
    for place, line in cuts(scan, "phi", "phi_im"):
        flags = joined(line["flags"].values.ravel())
        row = _identity(scan, place) | {"notes": line["notes"].item(), "flags": flags, "place": place}
        row |= {"local_minimum": int(line["phi0_remark"].item() != "")} if "phi0_remark" in line else {}
        found = np.flatnonzero(line["minimum_phi0"].notnull()) if "minimum_phi0" in line else np.array([])
        if "phi0_im" in line:
            row |= {name + part: line[name + part].item() for name in ("phi0", "phi0_im") for part in PARTS}
            row |= {name: line[name].item() for name in ("curl_chi2_dof", "phi0_poor")}
        if not len(found):
            yield row
        for i in found:
            names = [name + part for name in ("phi0", "curvature", "U") for part in PARTS]
            own = {name: line[f"minimum_{name}"].values[i] for name in names}
            if own["phi0"] == line["phi0"]:
                more = [
                    name + part for name in _numbers_of_the_line(line) if name not in own for part in PARTS
                ]
                more += ["phi0_measure", "one_loop_chi2_dof", "m_H_poor"]
                own |= {name: line[name].item() for name in more if name in line}
            yield row | own


def agreement_rows(scans: Scans) -> list[dict[str, Any]]:
    """Return a row for each overlap of a histogram with constrained runs, with its rms and largest pull."""
    return [
        _identity(scans[name], place)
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
    known = dict.fromkeys(coupling.name for declared in THEORIES.values() for coupling in declared.couplings)
    couplings = [name for name in known if any(name in row for row in runs)]
    head = ("scan", "model", "constraint")
    held_too = [name for name in ("phi_im", "wave", "background") if any(name in row for row in runs)]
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
