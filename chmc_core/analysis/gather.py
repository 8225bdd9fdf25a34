"""One labelled dataset from the histories of a scan's runs."""

from collections.abc import Callable
from math import prod

import numpy as np
import xarray as xr

from chmc_core.analysis import across
from chmc_core.analysis.cells import SEPARATOR, Cell, stack
from chmc_core.analysis.constrained import analyse_line
from chmc_core.analysis.kernel import analyse_waves
from chmc_core.analysis.masses import analyse_masses
from chmc_core.analysis.plane import analyse_plane
from chmc_core.analysis.point import Summary, compare_starts
from chmc_core.analysis.unconstrained import analyse_histograms
from chmc_core.campaign.checks import left_out_note, time_order_doubt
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


def _analyse_group(scan: Scan, run: Run, cells: list[Cell]) -> Cell:
    phi = np.array(scan.phi)
    if scan.wave:
        return analyse_waves(run, scan.wave, phi, cells)
    if scan.phi_im:
        return analyse_plane(run, scan.analysis.mirror, np.array(scan.phi_im), phi, cells)
    return analyse_line(run, scan.analysis, phi, cells)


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
    found = (summary.cell() | more for summary, more in zip(summaries, analyses, strict=True))
    cells = [next(found) if scan.in_range(coords) else {} for coords in scan.grid()]
    variables = stack(cells, sizes)
    if scan.held:
        # Each setting of the couplings has one line of Φ, or one plane, or one set of waves.
        n = prod(sizes.pop(axis, 1) for axis in ("wave", "phi_im", "phi"))
        runs = [point.runs[0] for point in points[:: len(points) * n // len(cells)]]
        groups = [_analyse_group(scan, run, cells[i * n : (i + 1) * n]) for i, run in enumerate(runs)]
        variables |= stack(groups, sizes)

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
    if "step_size" in axes and "dU_lambda" in dataset:
        across.add_step_size_limit(dataset)
    if scan.held and scan.held.higgs:
        across.add_higgs_field(dataset, scan.held.higgs)
    if scan.analysis.correlators and (doubt := time_order_doubt(scan)):
        across.add_note(dataset, xr.DataArray(True), doubt)
    if note := left_out_note(scan):
        across.add_note(dataset, xr.DataArray(True), note)
    return dataset
