"""The tables that a campaign declares, and its comparison with published numbers."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import hypot, isfinite, isnan, nan
from pathlib import Path
from typing import Any

import xarray as xr

from chmc_core.campaign.outputs import Column, Comparison, Table
from chmc_core.campaign.values import lattice_label
from chmc_core.report.formats import write_csv, write_tex
from chmc_core.report.notation import (
    besides_volume,
    coordinate,
    equations,
    is_default,
    marked,
    marks,
    symbol,
    symbol_in,
    volume,
    where,
    with_errors,
)
from chmc_core.report.prose import as_tex
from chmc_core.storage.datasets import (
    Number,
    cuts,
    joined,
    number,
    select,
    settings,
    theory,
    volumes,
    within_a_line,
)

LEGEND = (
    "Errors: statistical, then systematic. A dash: no result. †: from a flagged run. ‡: from a poor fit. "
    "*: at a local minimum."
)
VERDICTS = ("differs", "inconclusive", "agrees", "no result")  # in order of precedence
TOLERANCE = 3  # combined σ


@dataclass(frozen=True)
class Row:
    """One row of a declared table: its scan and coordinates, a number for each column, and its notes."""

    scan: xr.Dataset
    place: dict[str, Any]
    cells: list[Number]
    notes: str


def table_rows(table: Table, scans: Mapping[str, xr.Dataset]) -> list[Row]:
    """Return the rows of a declared table. Each cell comes from the first scan of its group that has it."""
    rows = []
    across = [axis for axis in within_a_line(*scans.values()) if axis != "wave"]
    if all("wave" in column.at or column.quantity == "nearest_coupling" for column in table.columns):
        across.append("wave")
    for group in table.rows:
        # An axis gives no rows if every column is made from all its values, as a limit is.
        used = {
            dim
            for name in group
            for c in table.columns
            if c.quantity in scans[name]
            for dim in scans[name][c.quantity].dims
        }
        whole = all(any(c.quantity in scans[name] for name in group) for c in table.columns)
        spanned = [axis for axis in scans[group[0]].dims if whole and axis not in used]
        for place, _ in cuts(select(scans[group[0]], table.at), *across, *map(str, spanned)):
            members = [select(scans[name], place) for name in group]
            found = [[number(scan, c.quantity, c.at) for scan in members] for c in table.columns]
            cells = [next(filter(None, candidates), Number()) for candidates in found]
            notes = joined(note for scan in members for note in scan["notes"].values.ravel())
            rows.append(Row(members[0], place, cells, notes))
    return rows


def heading(column: Column, scan: xr.Dataset, tex: bool = False) -> str:
    """Return a column's heading: its quantity's symbol in this scan, and where it is read."""
    at = dict(column.at)
    argument = f"({at.pop('phi'):g})" if "phi" in at else ""
    if (reweight := settings(scan).reweight) and reweight.along not in at:
        # These dimensions hold values of the reweighted coupling.
        at = {reweight.along if axis in ("nearby", "supercooled") else axis: at[axis] for axis in at}
    return ", ".join([symbol_in(scan, column.quantity, tex) + argument, *equations(at, tex)])


def shared_and_varying(places: Sequence[Mapping[str, Any]]) -> tuple[dict[str, Any], list[str]]:
    """Return the coordinates that all these places share, and the names of the others."""
    names = dict.fromkeys(name for place in places for name, x in place.items() if not is_default(name, x))
    varying = [name for name in names if len({place.get(name) for place in places}) > 1]
    return {name: places[0][name] for name in names if name not in varying}, varying


def shared_couplings(rows: Sequence[Row], tex: bool = False) -> str:
    """Return a sentence with the couplings that the table has no column for, since they do not vary."""
    shared, _ = shared_and_varying([besides_volume(row.place) for row in _with_results(rows)])
    return f"All rows have {', '.join(equations(shared, tex, theory(rows[0].scan)))}." if shared else ""


def _with_results(rows: Sequence[Row]) -> Sequence[Row]:
    return [row for row in rows if any(isfinite(cell.value) for cell in row.cells)] or rows[:1]


def printed(table: Table, rows: Sequence[Row], tex: bool = False) -> tuple[list[str], list[list[str]]]:
    """Return a table's header and its cells, as plain text or as TeX. Empty rows are left out."""
    rows = _with_results(rows)
    _, axes = shared_and_varying([besides_volume(row.place) for row in rows])
    header = [
        "model",
        "volume",
        *(symbol(axis, tex) for axis in axes),
        *(heading(c, rows[0].scan, tex) for c in table.columns),
    ]

    def cell(found: Number) -> str:
        return as_tex(marked(found)) if tex else marked(found)

    return header, [
        [
            as_tex(theory(row.scan).title) if tex else theory(row.scan).title,
            volume(row.scan, tex),
            *(coordinate(row.place.get(axis, "")) for axis in axes),
            *map(cell, row.cells),
        ]
        for row in rows
    ]


def write_table(table: Table, scans: Mapping[str, xr.Dataset], stem: Path) -> None:
    """Write a declared table to `<stem>.csv` and `<stem>.tex`."""
    rows, records = table_rows(table, scans), []
    _, varying = shared_and_varying([row.place for row in rows])
    for row in rows:
        lattices, depths = (dict.fromkeys(part) for part in zip(*volumes(row.scan), strict=True))
        record: dict[str, Any] = {"lattice": " ".join(map(lattice_label, lattices))}
        record |= {"n5": " ".join(map(str, depths))} if any(depths) else {}
        record |= {axis: value for axis, value in row.place.items() if axis in varying}
        for column, cell in zip(table.columns, row.cells, strict=True):
            at = (f"{axis}_{v}" if isinstance(v, str) else f"{axis}_{v:g}" for axis, v in column.at.items())
            name = "_".join([column.quantity, *at])
            record |= dict(zip((name, f"{name}_err", f"{name}_sys"), cell, strict=False))
            record[f"{name}_marks"] = marks(cell)
        flags = joined(cell.flags for cell in row.cells)
        records.append(record | {"flags": flags, "notes": row.notes, "model": row.scan.attrs["model"]})
    unmarked = {key for key in records[0] if key.endswith("_marks") and not any(r[key] for r in records)}
    write_csv(Path(f"{stem}.csv"), [{k: v for k, v in each.items() if k not in unmarked} for each in records])
    remarks = dict.fromkeys(f"A * is {cell.remark}." for row in rows for cell in row.cells if cell.remark)
    caption = " ".join(filter(None, [table.caption, shared_couplings(rows, tex=True), LEGEND, *remarks]))
    write_tex(Path(f"{stem}.tex"), *printed(table, rows, tex=True), caption)


def parse_quoted(text: str) -> tuple[float, float]:
    """Return the value and the error of a published number: 0.662(19) is 0.662 ± 0.019.

    A number without an error gets that of its rounding, which is half a unit of the last digit.
    """
    digits, _, error = text.rstrip(")").partition("(")
    return float(digits), float(error or 0.5) * 10.0 ** -len(digits.partition(".")[2])


def _verdict(ours: Number, strict: float, pull: float) -> str:
    """Return the verdict on a comparison, from the pulls without (`strict`) and with our systematic error.

    That error can make a difference inconclusive, but it cannot establish agreement.
    """
    if isnan(pull):
        return "no result"
    if abs(pull) > TOLERANCE:
        return "differs"
    return "agrees" if abs(strict) <= TOLERANCE and not (ours.poor or ours.remark) else "inconclusive"


def verdict_of_each_number(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Return one verdict for each published number: the worst among the results compared with it."""
    verdicts = defaultdict(list)
    for row in rows:
        verdicts[row["source"], row["quoted"]].append(row["verdict"])
    return [min(found, key=VERDICTS.index) for found in verdicts.values()]


def comparison_rows(entries: Sequence[Comparison], scans: Mapping[str, xr.Dataset]) -> list[dict[str, Any]]:
    """Return a row for each published number in `entries`, with our result, the pulls and the verdict."""
    rows = []
    for entry in entries:
        scan = scans[entry.scan]
        ours, (value, error) = number(scan, entry.quantity, entry.at) or Number(), parse_quoted(entry.quoted)
        parts = ours.error, ours.systematic
        errors = (hypot(error, *filter(isfinite, parts[:count])) for count in (1, 2))
        strict, pull = ((ours.value - value) / combined if combined else nan for combined in errors)
        scan = select(scan, entry.at)
        place = next(cuts(scan, *within_a_line(scan), *(str(d) for d, n in scan.sizes.items() if n > 1)))[0]
        column = Column(quantity=entry.quantity, at={k: v for k, v in entry.at.items() if k not in place})
        rows.append(
            {
                "source": entry.source,
                "scan": entry.scan,
                "quantity": entry.quantity,
                "label": heading(column, scan),
                "model": theory(scan).title,
                "where": f"{volume(scan)}, {where(besides_volume(place))}",
                "quoted": entry.quoted,
                "ours": with_errors(*ours[:3]),
                "pull": pull,
                "verdict": _verdict(ours, strict, pull),
                "note": entry.note,
                "flags": ours.flags,
                "poor_fit": int(ours.poor),
                "remark": ours.remark,
                "pull_statistical": strict,
                "quoted_value": value,
                "quoted_err": error,
            }
            | dict(zip(("value", "value_err", "value_sys"), ours, strict=False))
        )
    return rows
