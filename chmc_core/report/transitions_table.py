"""transitions.csv: one row for each first-order transition."""

from collections.abc import Iterator
from math import isnan
from pathlib import Path
from typing import Any

import xarray as xr

from chmc_core.campaign.scan import Scan
from chmc_core.campaign.schema import Campaign
from chmc_core.report.formats import write_csv
from chmc_core.report.headlines import asked_for, in_order, is_of_a_transition
from chmc_core.report.listings import PARTS, Scans, identity, numbers_of_the_line
from chmc_core.report.tables import shared_and_varying
from chmc_core.storage.datasets import cuts, joined, within_a_line

ALWAYS = "scan", "lattice"  # even if they are the same in all rows


def write_transitions(campaign: Campaign, scans: Scans, path: Path) -> None:
    """Write the table, without the couplings that do not vary and the results that no row has."""
    lines = [line for name, scan in scans.items() for line in _lines(campaign.scans[name], scan)]
    _, varying = shared_and_varying([place for place, _, _ in lines])
    naming = list(dict.fromkeys([*ALWAYS, *varying]))
    rows = [
        {name: place.get(name, "") for name in naming} | results | doubts for place, results, doubts in lines
    ]
    write_csv(path, rows, [*naming, *(name for _, results, _ in lines for name in results)])


def _lines(keys: Scan, scan: xr.Dataset) -> Iterator[tuple[dict[str, Any], ...]]:
    """Yield the place, the results and the doubts of each line that has a transition or sought one."""
    asked = asked_for(keys)
    for place, line in cuts(scan, *within_a_line(scan)) if "coexistence" in scan else ():
        if not keys.searched_coupling and line["coexistence"].isnull():
            continue
        where = identity(scan, place)
        where.pop(keys.searched_coupling or "", None)  # the value at which a search ended is no result
        names = in_order(filter(is_of_a_transition, numbers_of_the_line(line)), asked)
        results = {
            name + part: line[name + part].item()
            for name in names
            for part in PARTS
            if name + part in line and not isnan(line[name].item())
        }
        yield where, results, {"flags": joined(line["flags"].values.ravel()), "notes": line["notes"].item()}
