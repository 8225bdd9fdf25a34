"""report.html: one page with everything inside it, so that it works offline and can be mailed."""

import re
from base64 import b64encode
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from chmc_core.campaign.outputs import Figure, Table
from chmc_core.campaign.registry import PANEL_KINDS
from chmc_core.campaign.schema import Campaign
from chmc_core.report import findings, listings, notation, tables
from chmc_core.report.advice import Flagged, causes
from chmc_core.report.figure import default_figure
from chmc_core.report.headlines import Headlines, headline_tables
from chmc_core.report.prose import as_html
from chmc_core.storage.datasets import SEPARATOR, Number, axes, constraint_spec, select, theory
from chmc_core.storage.files import write_text

WIDEST_TABLE = 160  # characters, with two for the gap after each column. So many fit a window of 1280 pixels
MOST_ROWS_FIRST = 12  # of results that are not of transitions; more would push the figures far down
Cells = list[str]


def write_report(campaign: Campaign, scans: dict[str, xr.Dataset], out_dir: Path) -> None:
    """Write report.html into `out_dir`. It embeds the figures, which must be in `out_dir/figures` already."""
    write_text(out_dir / "report.html", render(campaign, scans, out_dir))


def render(campaign: Campaign, scans: dict[str, xr.Dataset], out_dir: Path | None) -> str:
    """Return the page, with the figures of `out_dir` inside it. Without that folder it links to them."""

    def image(stem: str) -> str:
        if out_dir is None:
            return f"figures/{quote(stem)}.png"
        return "data:image/png;base64," + b64encode((out_dir / f"figures/{stem}.png").read_bytes()).decode()

    environment = Environment(
        loader=PackageLoader("chmc_core.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    notes: dict[str, dict[str, list[str]]] = {}  # for each text, the places in each scan that it applies to
    for name, scan in scans.items():
        for text, places in findings.notes(scan).items():
            notes.setdefault(text, {})[name] = places

    def links_to(texts: Iterable[str]) -> Markup:
        numbers = sorted(list(notes).index(text) + 1 for text in texts if text)
        return Markup(", ").join(Markup('<a href="#analysis-note-{0}">{0}</a>').format(n) for n in numbers)

    headlines = headline_tables(campaign.scans, scans)
    is_short = sum(len(table.rows) for table in headlines if not table.is_of_transitions) <= MOST_ROWS_FIRST
    environment.globals |= {"image": image, "result": _result, "sparkline": _sparkline}
    environment.globals |= {"links_to": links_to, "parts_of": _parts_of, "separator": SEPARATOR}
    environment.filters |= {
        "where": notation.where,
        "volume": notation.volume,
        "besides_volume": notation.besides_volume,
        "at": select,
        "prose": as_html,
        "theory": theory,
        "with_code": _with_code,
        "unbroken": _unbroken,
    }
    comparison = tables.comparison_rows(campaign.comparison, scans)
    minima = [row | _place_of_minimum(scan) for scan in scans.values() for row in listings.minimum_rows(scan)]
    runs = {name: _runs(scan) for name, scan in scans.items()}
    flagged = (
        Flagged(name, notation.where(row["place"]), row["flags"], int(row["trajectories"]))
        for name in scans
        for row in runs[name]["rows"]
    )
    return environment.get_template("report.html.j2").render(
        is_linked=out_dir is None,
        causes=[(name, list(group)) for name, group in groupby(causes(flagged), lambda cause: cause.name)],
        campaign=campaign,
        scans=scans,
        title=campaign.title or f"Constraint effective potentials: {_models(scans.values())}",
        headings={name: _heading(figure, scans) for name, figure in campaign.figures.items()},
        scan_headings={
            name: _heading(default_figure(campaign.scans[name], scan), scans) for name, scan in scans.items()
        },
        first_tables=[table for table in headlines if is_short or table.is_of_transitions],
        further_tables=[table for table in headlines if not (is_short or table.is_of_transitions)],
        assumptions=_assumptions(scans),
        tables={name: _declared(table, scans) for name, table in campaign.tables.items()},
        legend=tables.LEGEND,
        minima=[row for row in minima if np.isfinite(row.get(row["components"][0][0], np.nan))],
        has_bare_minima=any(np.isfinite(row.get("phi0_measure", np.nan)) for row in minima),
        agreement=listings.agreement_rows(scans),
        comparison=comparison,
        verdicts=Counter(tables.verdict_of_each_number(comparison)),
        remarks=list(dict.fromkeys(row["note"] for row in comparison if row["note"])),
        notes=notes,
        runs=runs,
        origin=listings.origin(scans),
    )


def _assumptions(scans: dict[str, xr.Dataset]) -> dict[str, list[str]]:
    """Return what the results in physical units take for granted, each with the scans that do."""
    found = defaultdict(list)
    for name, scan in scans.items():
        for text in findings.assumptions(scan):
            found[text].append(name)
    return found


def _declared(table: Table, scans: dict[str, xr.Dataset]) -> dict[str, Any]:
    rows = tables.table_rows(table, scans)
    parts = in_parts(*tables.printed(table, rows), len(table.columns))
    return {"parts": parts, "shared": tables.shared_couplings(rows)}


def _parts_of(table: Headlines) -> list[tuple[Cells, list[Cells]]]:
    """Cut the table as `in_parts` does. Each heading has its unit in a second line."""
    header = ["\n".join(pair) for pair in table.header]
    return in_parts(header, [cells for cells, _ in table.rows], table.results)


def in_parts(header: Cells, rows: list[Cells], results: int) -> list[tuple[Cells, list[Cells]]]:
    """Cut a table into the fewest parts that fit the page, each as its header and its rows.

    The last `results` columns are shared out. Those before them name the row, so every part has them.
    """
    widths = np.array(
        [2 + max(map(len, " ".join(cells).split())) for cells in zip(header, *rows, strict=True)]
    )
    names, numbers = np.split(np.arange(len(header)), [len(header) - results])
    for count in range(1, results + 1):
        parts = [np.r_[names, share] for share in np.array_split(numbers, count)]
        if all(widths[part].sum() <= WIDEST_TABLE for part in parts):
            break
    return [([header[k] for k in part], [[row[k] for k in part] for row in rows]) for part in parts]


def _with_code(text: str) -> Markup:
    """Return a message as HTML, with what stands between backticks set as code."""
    return Markup(re.sub("`([^`]*)`", r"<code>\1</code>", str(escape(text))))


def _unbroken(text: object) -> Markup:
    """Return a text as HTML in which no line can break between the two errors of a number."""
    with_two_errors = r"[−\d.]+\(\d+\)\(\d+\)[†‡*]*"
    return Markup(re.sub(with_two_errors, r'<span class="number">\g<0></span>', str(escape(text))))


def _listed(words: Iterable[str]) -> str:
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} and {last}" if others else last


def _models(scans: Iterable[xr.Dataset]) -> str:
    return _listed(theory(scan).title for scan in scans)


def _heading(figure: Figure, scans: dict[str, xr.Dataset]) -> str:
    topics = _listed(PANEL_KINDS[panel.kind].topic for panel in figure.panels)
    return figure.title or f"{_models(scans[name] for name in figure.scans)}: {topics}"


def _place_of_minimum(scan: xr.Dataset) -> dict[str, Any]:
    """Return the name and the symbol of each component of Φ₀."""
    spec = constraint_spec(scan)
    assert spec
    return {"components": [(name, notation.symbol(name, theory=theory(scan))) for name in spec.minimum]}


def _runs(scan: xr.Dataset) -> dict[str, Any]:
    rows = [row | {"place": findings.varying(scan, row["place"])} for row in listings.run_rows(scan)]
    lead = spec.estimators[0] if (spec := constraint_spec(scan)) else theory(scan).leading
    return {
        "rows": rows,
        "flagged": sum(bool(row["flags"]) for row in rows),
        "fixed": {axis: scan[axis].item() for axis in axes(scan) if scan.sizes[axis] == 1},
        "lead": lead,
        "symbol": notation.symbol(lead, theory=theory(scan)),
    }


def _result(row: dict[str, Any], name: str, flags: str = "") -> str:
    value, error, systematic = (row.get(name + part, np.nan) for part in listings.PARTS)
    remark = row["notes"] if row.get("local_minimum") else ""
    return notation.marked(Number(value, error, systematic, flags, row.get(f"{name}_poor") == 1, remark))


def _sparkline(outline: np.ndarray) -> str:
    """Return the points of an SVG polyline that shows a run's history in a box 20 units high."""
    y = outline[np.isfinite(outline)]
    height = (y.max() - y) / np.ptp(y) if len(y) and np.ptp(y) > 1e-12 else np.full(len(y), 0.5)
    return " ".join(f"{3 * i},{1 + 18 * value:.0f}" for i, value in enumerate(height))
