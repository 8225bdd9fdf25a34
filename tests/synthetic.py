"""Histories made of known numbers, so that the analysis is tested without a simulation."""

import numpy as np

from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.analyses.scan_data import ScanData
from chmc_core.campaign.schema import Campaign
from chmc_core.statistics.measurement import Measurement
from chmc_core.storage.history import History


def history_of(columns, **attributes):
    """A chain that accepted everything, unless `columns` says otherwise."""
    n = len(next(iter(columns.values())))
    usual = {"accepted": np.ones(n, bool), "failed": np.zeros(n, bool), "delta_H": np.zeros(n)}
    columns = usual | {"force_evaluations": np.ones(n, int)} | columns
    variables = {
        name: (("trajectory", "mu")[: np.ndim(values)], np.asarray(values))
        for name, values in columns.items()
    }
    return History(variables, {"seconds": 1.0} | attributes)


def keys_of(run):
    """The keys of a scan with this run's model, constraint, lattice and couplings."""
    keys = {"model": run.model, "constraint": run.constraint, "lattice": list(run.lattice)}
    return keys | {"couplings": dict(run.couplings)} | ({"n5": run.n5} if run.n5 else {})


def analysed(keys, columns):
    """The dataset of a scan with one line, as if `gather` had found these averages.

    Each column has one value for every point, or one for all. Errors are columns too, such as `dU_err`.
    """
    campaign = Campaign.model_validate({"scans": {"scan": keys}})
    data = ScanData(campaign, "scan", [], read=None)
    data.coordinates["replica"] = [0]
    points = list(data.points())
    columns = {"trajectories": 1000, "flags": ""} | columns
    columns = {name: np.broadcast_to(values, len(points)) for name, values in columns.items()}
    for i, point in enumerate(points):
        for name, values in columns.items():
            if f"{name}_err" in columns:
                point.add(name, Measurement.independent(values[i], columns[f"{name}_err"][i], f"{name} {i}"))
            elif not name.endswith("_err"):
                point.add(name, values[i])
    done = {"gather": data.dataset()}
    if (
        "dU" in columns and data.scan.constraint_spec.is_one_mean
    ):  # with no histories, all runs count as right
        data = ScanData(campaign, "scan", [done["gather"]], read=None)
        for line in data.lines():
            line.add("dU_equilibrium", line["dU"], ("phi",))
        done["check_branches"] = data.dataset()
    scan = analyse_scan(campaign, "scan", read=None, done=done)
    scan = scan.isel(dict.fromkeys(data.line_axes, 0))
    return {name: x.values if x.ndim else x.item() for name, x in scan.variables.items()}
