"""One labelled dataset from the histories of a scan's runs."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from chmc_core.analysis import across
from chmc_core.analysis.cells import SEPARATOR, Cell, stack
from chmc_core.analysis.constrained import analyse_line
from chmc_core.analysis.masses import analyse_masses
from chmc_core.analysis.point import Summary, compare_starts
from chmc_core.analysis.unconstrained import analyse_histograms
from chmc_core.campaign.checks import time_order_doubt
from chmc_core.campaign.quantities import grid
from chmc_core.campaign.run import Goal, Run
from chmc_core.campaign.schema import Campaign, Scan
from chmc_core.storage import provenance
from chmc_core.storage.history import History


def _analyse_point(scan: Scan, run: Run, histories: list[History]) -> Cell:
    notes: list[str] = []
    cell = {} if scan.held else analyse_histograms(run, scan.analysis, histories, notes)
    if scan.analysis.correlators:
        cell |= analyse_masses(scan, histories, notes)
    return cell | {"notes": ((), SEPARATOR.join(notes))}


def gather(campaign: Campaign, name: str, read: Callable[[Run, Goal], History]) -> xr.Dataset:
    """Only one point's histories are in memory at a time."""
    scan, points, axes = campaign.scans[name], campaign.points(name), grid(campaign, name)
    sizes = {axis: len(values) for axis, values in axes.items()}
    summaries, analyses = [], []
    for point in points:
        histories = [read(run, point.goal) for run in point.runs]
        summaries.append(Summary(point, histories, scan.observables, scan.measure_every))
        analyses.append(_analyse_point(scan, point.runs[0], histories))
    compare_starts(points, summaries)
    cells = [summary.cell() | more for summary, more in zip(summaries, analyses, strict=True)]
    variables = stack(cells, sizes)
    if scan.held:
        n, phi = sizes.pop("phi"), np.array(axes["phi"])
        firsts = range(0, len(points), n)
        lines = [analyse_line(points[i].runs[0], scan.analysis, phi, cells[i : i + n]) for i in firsts]
        variables |= stack(lines, sizes)

    attrs = {
        "scan": name,
        "model": scan.model,
        "constraint": scan.constraint,
        "lattice": list(scan.lattice),
        "n5": scan.n5 or 0,
        "axes": " ".join(axes),
        "observables": " ".join(scan.observables),
        "seed": str(campaign.seed),
        "analysis": scan.analysis.model_dump_json(),
    }
    dataset = xr.Dataset(variables, axes | {"replica": np.arange(scan.replicas)}, attrs | provenance())
    if scan.analysis.correlators:
        half = scan.lattice[0] // 2
        dataset = dataset.assign_coords(dt=np.arange(half + 1), fit_start=np.arange(1, half))
    if scan.analysis.transitions:
        across.add_transitions(dataset, scan.analysis.transitions)
    if "step_size" in axes and "phi" in axes:
        across.add_step_size_limit(dataset)
    if scan.held and scan.held.higgs:
        across.add_higgs_field(dataset, scan.held.higgs)
    if scan.analysis.correlators and (doubt := time_order_doubt(scan)):
        across.add_note(dataset, xr.DataArray(True), doubt)
    return dataset
