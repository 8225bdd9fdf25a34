"""One labelled dataset from the histories of a scan's runs."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from chmc_core.analysis import across
from chmc_core.analysis.cells import stack
from chmc_core.analysis.constrained import analyse_line
from chmc_core.analysis.point import summarise
from chmc_core.analysis.unconstrained import analyse_point
from chmc_core.campaign import Campaign
from chmc_core.campaign.outputs import grid
from chmc_core.campaign.run import Goal, Run
from chmc_core.storage import provenance


def gather(campaign: Campaign, name: str, read: Callable[[Run, Goal], xr.Dataset]) -> xr.Dataset:
    """Only one point's histories are in memory at a time."""
    scan, points, axes = campaign.scans[name], campaign.points(name), grid(campaign, name)
    sizes = {axis: len(values) for axis, values in axes.items()}
    cells = []
    for point in points:
        histories = [read(run, point.goal) for run in point.runs]
        cells.append(summarise(point, histories))
        if scan.constraint == "none":
            cells[-1] |= analyse_point(point.runs[0], scan.analysis, histories)
    variables = stack(cells, sizes)
    if scan.constraint != "none":
        n, phi = sizes.pop("phi"), np.array(axes["phi"])
        lines = [
            analyse_line(
                scan.constraint, scan.analysis, dict(points[i].runs[0].couplings), phi, cells[i : i + n]
            )
            for i in range(0, len(points), n)
        ]
        variables |= stack(lines, sizes)

    attrs = {
        "scan": name,
        "model": scan.model,
        "constraint": scan.constraint,
        "lattice": list(scan.lattice),
        "n5": scan.n5 or 0,
        "axes": " ".join(axes),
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
    if (scan.model, scan.constraint) == ("orbifold", "polyakov2"):
        across.add_higgs_field(dataset)
    return dataset
