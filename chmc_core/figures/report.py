"""report.html: one page with everything inside it, so that it works offline and can be mailed."""

from base64 import b64encode
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

from chmc_core.analysis.cells import SEPARATOR
from chmc_core.analysis.scans import axes, cuts
from chmc_core.campaign import Campaign
from chmc_core.figures import listings, notation, tables
from chmc_core.storage.files import write_text


def write_report(campaign: Campaign, scans: dict[str, xr.Dataset], out_dir: Path) -> None:
    def image(stem: str) -> str:
        return "data:image/png;base64," + b64encode((out_dir / f"figures/{stem}.png").read_bytes()).decode()

    environment = Environment(
        loader=PackageLoader("chmc_core.figures", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"image": image, "result": _result, "sparkline": _sparkline}
    environment.filters |= {"where": notation.where, "volume": notation.volume}
    comparison = tables.comparison_rows(campaign.comparison, scans)
    page = environment.get_template("report.html.j2").render(
        campaign=campaign,
        scans=scans,
        models=notation.MODELS,
        tables={name: tables.printed(t, tables.table_rows(t, scans)) for name, t in campaign.tables.items()},
        legend=tables.LEGEND,
        minima=[row for scan in scans.values() for row in listings.minimum_rows(scan)],
        agreement=listings.agreement_rows(scans),
        comparison=comparison,
        verdicts=Counter(row["verdict"] for row in comparison),
        remarks=list(dict.fromkeys(row["note"] for row in comparison if row["note"])),
        doubts={name: found for name, scan in scans.items() if (found := _doubts(scan))},
        runs={name: _runs(scan) for name, scan in scans.items()},
        origin=listings.origin(scans),
    )
    write_text(out_dir / "report.html", page)


def _varying(scan: xr.Dataset, place: dict[str, Any]) -> dict[str, Any]:
    return {axis: value for axis, value in place.items() if scan.sizes[axis] > 1}


def _doubts(scan: xr.Dataset) -> dict[str, list[str]]:
    """Each note of the scan's analyses, with the places that it is about."""
    found = defaultdict(list)
    for place, cut in cuts(scan[["notes"]]):
        for note in filter(None, cut["notes"].item().split(SEPARATOR)):
            found[note].append(notation.where(_varying(scan, place)))
    return dict(found)


def _runs(scan: xr.Dataset) -> dict[str, Any]:
    rows = [row | {"place": _varying(scan, row["place"])} for row in listings.run_rows(scan)]
    lead = next(name for name in ("dU", "phi2", "polyakov2") if name in scan)
    return {
        "rows": rows,
        "flagged": sum(bool(row["flags"]) for row in rows),
        "fixed": {axis: scan[axis].item() for axis in axes(scan) if scan.sizes[axis] == 1},
        "lead": lead,
        "symbol": notation.symbol(lead),
    }


def _result(row: dict[str, Any], name: str) -> str:
    return notation.with_errors(*(row.get(name + part, np.nan) for part in listings.PARTS)).replace("-", "−")


def _sparkline(outline: np.ndarray) -> str:
    """The corners of an SVG polyline in a box 20 high."""
    y = outline[np.isfinite(outline)]
    height = (y.max() - y) / np.ptp(y) if len(y) and np.ptp(y) > 1e-12 else np.full(len(y), 0.5)
    return " ".join(f"{3 * i},{1 + 18 * value:.0f}" for i, value in enumerate(height))
