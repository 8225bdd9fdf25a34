"""One labelled dataset from the histories of a scan's runs."""

from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.analysis import across
from chmc_core.analysis.cells import SEPARATOR, Cell, stack
from chmc_core.analysis.constrained import analyse_line
from chmc_core.analysis.ensemble import Samples
from chmc_core.analysis.kernel import analyse_waves
from chmc_core.analysis.masses import analyse_masses
from chmc_core.analysis.own_axes import common_axes, with_axes
from chmc_core.analysis.plane import analyse_plane
from chmc_core.analysis.point import Summary, compare_starts
from chmc_core.analysis.reweighting import reweight_point
from chmc_core.analysis.unconstrained import analyse_histograms
from chmc_core.analysis.units import add_units
from chmc_core.campaign.checks import left_out_note, time_order_doubt
from chmc_core.campaign.quantities import crossing_axis, grid
from chmc_core.campaign.run import Goal, Point, Run
from chmc_core.campaign.schema import Campaign, Scan
from chmc_core.storage import provenance
from chmc_core.storage.history import History

Reader = Callable[[Run, Goal], History]


def _analyse_point(scan: Scan, run: Run, histories: list[History], summary: Summary) -> Cell:
    notes: list[str] = []
    cell = {} if scan.constraint_spec else analyse_histograms(run, scan.analysis, histories, notes)
    if scan.analysis.correlators:
        cell |= analyse_masses(scan, histories, notes, summary.shared)
    if scan.analysis.reweight and not scan.constraint_spec:
        cell |= reweight_point(run, scan.analysis.reweight, summary.samples, notes)
    return cell | {"notes": ((), SEPARATOR.join(notes))}


def _analyse_group(
    scan: Scan, coords: dict[str, Any], phi: np.ndarray, cells: list[Cell], samples: list[Samples | None]
) -> Cell:
    run = scan.run(coords, seed=0)
    if scan.wave:
        return analyse_waves(run, scan.wave, phi, cells)
    if scan.phi_im:
        return analyse_plane(run, scan.analysis.mirror, np.array(scan.phi_im), phi, cells)
    cell = analyse_line(run, scan.analysis, phi, cells, samples)
    if scan.refine:
        stage = scan.stage(coords)
        notes = (
            stage.notes
            if stage.finished
            else ["the refinement is not finished, and `chmc run` goes on with it"]
        )
        cell["notes"] = (), SEPARATOR.join(filter(None, [*notes, cell["notes"][1]]))
    return cell


def _with_common_axes(scan: Scan, points: list[Point], read: Reader) -> Reader:
    """A reader whose histories have each own observable in one order of axes on all lattices."""
    samples: dict[str, list] = {name: [] for name in scan.observables}
    for lattice, point in {point.runs[0].lattice: point for point in points}.items():
        history = read(point.runs[0], point.goal)
        for name in scan.observables:
            axes, values = history.own(name, scan.measure_every)
            samples[name].append((axes, values.shape[1:], lattice[0]))
    wanted = {name: common_axes(name, found) for name, found in samples.items()}

    def read_in_order(run: Run, goal: Goal) -> History:
        history = read(run, goal)
        for name, axes in wanted.items():
            history = with_axes(history, name, axes)
        return history

    return read_in_order


def gather(campaign: Campaign, name: str, read: Reader) -> xr.Dataset:
    """Only one point's histories are in memory at a time."""
    scan, points, axes = campaign.scans[name], campaign.points(name), grid(campaign, name)
    sizes = {axis: len(values) for axis, values in axes.items()}
    if scan.observables and len(scan.lattices) > 1:
        read = _with_common_axes(scan, points, read)
    summaries, analyses = [], []
    for point in points:
        histories = [read(run, point.goal) for run in point.runs]
        summaries.append(summary := Summary(point, histories, scan.observables, scan.measure_every))
        analyses.append(_analyse_point(scan, point.runs[0], histories, summary))
        if not (scan.constraint_spec and scan.analysis.reweight):
            summary.samples = []
    compare_starts(points, summaries)
    found = (
        (summary.cell() | more, summary.samples) for summary, more in zip(summaries, analyses, strict=True)
    )
    places = scan.grid()
    cells, samples = map(
        list, zip(*(next(found) if scan.in_range(coords) else ({}, None) for coords in places), strict=True)
    )
    variables = stack(cells, sizes)
    if scan.constraint_spec:
        # Each setting of the couplings has one line of Φ, or one plane, or one set of waves.
        n, phi = prod(sizes.pop(axis, 1) for axis in ("wave", "phi_im", "phi")), np.array(axes["phi"])
        groups = [
            _analyse_group(scan, places[i], phi, cells[i : i + n], samples[i : i + n])
            for i in range(0, len(cells), n)
        ]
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
        half = max(lattice[0] for lattice in scan.lattices) // 2
        dataset = dataset.assign_coords(dt=np.arange(half + 1), fit_start=np.arange(1, half))
    if (reweight := scan.analysis.reweight) and reweight.values:
        dataset = dataset.assign_coords(nearby=list(reweight.values))
    across.add_missing(dataset, scan)
    if along := crossing_axis(scan):
        across.add_binder_crossing(dataset, along)
    if scan.analysis.transitions:
        across.add_transitions(dataset, scan.analysis.transitions)
    if "step_size" in axes and "dU_lambda" in dataset:
        across.add_step_size_limit(dataset)
    if scan.constraint_spec and scan.constraint_spec.higgs:
        across.add_higgs_field(dataset, scan.constraint_spec.higgs)
    for limit in scan.analysis.extrapolate:
        across.add_limit(dataset, limit)
    if scan.analysis.correlators and (doubt := time_order_doubt(scan)):
        across.add_note(dataset, xr.DataArray(True), doubt)
    if note := left_out_note(scan):
        across.add_note(dataset, xr.DataArray(True), note)
    add_units(dataset, scan.theory, tuple(scan.observables))
    return dataset
