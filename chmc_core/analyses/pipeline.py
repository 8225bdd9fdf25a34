"""From the runs of a scan to its dataset: each analysis in turn, and then the union of their results."""

from collections.abc import Mapping, Sequence
from itertools import product
from pkgutil import resolve_name
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.analyses.averages.own_axes import with_common_axes
from chmc_core.analyses.results import Results
from chmc_core.analyses.scan_data import ScanData
from chmc_core.campaign.declarations import Analysis
from chmc_core.campaign.scan import Scan
from chmc_core.campaign.schema import Campaign
from chmc_core.statistics.measurement import Measurement
from chmc_core.storage import provenance
from chmc_core.storage.datasets import describe
from chmc_core.storage.history import Reader


def run_analysis(
    campaign: Campaign, name: str, analysis: Analysis, earlier: Sequence[xr.Dataset], read: Reader
) -> xr.Dataset:
    """Return what one analysis finds in a scan, given the datasets of the analyses that it needs."""
    scan = campaign.scans[name]
    if analysis.reads_runs and scan.observables and len(scan.extents) > 1:
        read = with_common_axes(scan, campaign.points(name), read)
    data = ScanData(campaign, name, earlier, read)
    resolve_name(analysis.compute)(data)
    _add_missing(data, analysis)
    return data.dataset()


def _add_missing(data: ScanData, analysis: Analysis) -> None:
    """A number that the analysis has promised is there even if no point gave it, as NaN with its errors."""
    promised = analysis.own_quantities(data.scan, data.scan.quantities(before=analysis))
    for name, quantity in promised.items():
        dims = [
            *(axis for axis in data.line_axes if axis not in quantity.across),
            *(dim for dim in data.sizes if quantity.varies_with(dim)),
        ]
        if quantity.promised and name not in data.new:
            data.new.add(dict.fromkeys(dims, 0), {name: ((), Measurement.missing())})


def _other_couplings(scan: Scan) -> dict[str, tuple[tuple[str, ...], Any]]:
    """Return as coordinates the couplings that are no axes: a searched one, and those of listed points."""
    axes, leader = scan.axes(), str(scan.coupling_grid.leader)
    found: dict[str, tuple[tuple[str, ...], Any]] = {
        coupling: ((leader,), [values[place] for place in axes[leader]])
        for coupling, values in scan.coupling_grid.followers.items()
    }
    if searched := scan.searched_coupling:
        first_phi, member = axes.pop("phi")[0], scan.theory.shorthands.get(searched, [searched])[0]
        lines = (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
        values = [dict(scan.run(line | {"phi": first_phi}, 0).couplings)[member] for line in lines]
        found[searched] = tuple(axes), np.reshape(values, [len(each) for each in axes.values()])
    return found


def assemble(campaign: Campaign, name: str, parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Return the dataset of a scan, with the meaning and the units of every variable."""
    scan, results = campaign.scans[name], Results(parts)
    dataset = results.correlations.store_in(results.dataset)
    dataset.attrs = {
        "scan": name,
        "model": scan.model,
        "constraint": scan.constraint,
        "lattice": list(scan.lattice),
        "n5": scan.n5 or 0,
        "axes": " ".join(scan.axes()),
        "observables": " ".join(scan.observables),
        "seed": str(campaign.seed),
        "analysis": scan.analysis.model_dump_json(),
    } | provenance()
    if scan.definition:
        dataset.attrs["theory"] = scan.definition.to_json()
    if scan.fixed_size:
        dataset.attrs["fixed_size"] = 1
    dataset.coords.update(_other_couplings(scan))
    if scan.analysis.transitions:
        dataset.attrs["transition_along"] = scan.analysis.transitions.along
    for variable in map(str, dataset.data_vars):
        if (result := describe(dataset, variable)) is None:
            raise LookupError(
                f"no analysis declares `{variable}`; add a Result of that name to its `results`"
            )
        dataset.variables[variable].attrs.update(long_name=result.meaning, units=result.units)
    return dataset


def analyse_scan(
    campaign: Campaign, name: str, read: Reader, done: Mapping[str, xr.Dataset] | None = None
) -> xr.Dataset:
    """Return the dataset of a scan without any files. `done` has results that are known already, by rule."""
    scan, parts, earlier = campaign.scans[name], dict(done or {}), list[xr.Dataset]()
    for analysis in scan.analyses():
        if analysis.rule not in parts:
            parts[analysis.rule] = run_analysis(campaign, name, analysis, earlier, read)
        earlier.append(parts[analysis.rule])
    return assemble(campaign, name, earlier)
