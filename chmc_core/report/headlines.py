"""The tables at the top of the report: what each scan was asked for, and its other main results."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import isfinite
from typing import Any, NamedTuple

import xarray as xr

from chmc_core.campaign.declarations import OF_THE_COUPLING, OF_THE_TABLE, OWN_UNIT, PURE_NUMBER
from chmc_core.campaign.registry import RULE_OF_RESULT
from chmc_core.campaign.scan import Scan
from chmc_core.report import findings
from chmc_core.report.notation import besides_volume, coordinate, marked, symbol, symbol_in, volume, where
from chmc_core.report.tables import shared_and_varying
from chmc_core.storage.datasets import (
    SEPARATOR,
    Number,
    axes,
    describe,
    number,
    other_couplings,
    select,
    settings,
    theory,
)

# The results that answer each key under `refine`, beside those that have its name.
ANSWERS = {
    "tension": ("continuum_tension", "interface_tension", "tension_over_T3"),
    "T_c": ("latent_heat_over_T4",),
    "log_rate": ("T_n", "alpha", "beta_over_H"),
}
PHYSICAL = "find_temperature", "find_nucleation"
OF_TRANSITIONS = "find_coexistence", *PHYSICAL


class Column(NamedTuple):
    """A result, with the words for it."""

    name: str
    symbol: str
    unit: str
    is_asked_for: bool


class Row(NamedTuple):
    """The results of one line in Φ, or a limit of several."""

    scan: str
    volume: str
    couplings: dict[str, Any]
    cells: dict[str, str]  # by the name of the result; one that does not exist is left out
    notes: list[str]


@dataclass
class Headlines:
    """One table. Scans with the same theory and the same results share it."""

    title: str
    is_of_transitions: bool
    shared: str  # the couplings that are the same in all rows
    header: list[tuple[str, str]]  # each heading with its unit
    rows: list[tuple[list[str], list[str]]]  # the cells, and the notes that apply
    results: int  # the number of columns at the end that hold them


def headline_tables(keys: Mapping[str, Scan], scans: Mapping[str, xr.Dataset]) -> list[Headlines]:
    """Return the tables of all scans. Those whose results sum up the most runs come first."""
    groups: dict[tuple[int, str, tuple[Column, ...]], list[Row]] = defaultdict(list)
    examples = {}
    for name, scan in scans.items():
        for dims, columns in _columns_by_dimensions(keys[name], scan).items():
            spanned = [axis for axis in axes(scan) if scan.sizes[axis] > 1 and axis not in dims]
            key = -len(spanned), theory(scan).title, tuple(columns)
            groups[key] += _rows(name, scan, [column.name for column in columns])
            examples[key] = scan
    tables = (_table(examples[key], key[2], groups[key]) for key in sorted(groups, key=lambda key: key[0]))
    return [table for table in tables if table.results]


def asked_for(keys: Scan) -> list[str]:
    """Return the names of the results whose errors the scan's `refine` sets."""
    given = keys.refine.model_dump(exclude_none=True) if keys.refine else {}
    return [name for key in given for name in (key, *ANSWERS.get(key, ()))]


def in_order(names: Iterable[str], asked: Collection[str]) -> list[str]:
    """Return the names with those that were `asked` for first, and then those in physical units."""
    return sorted(names, key=lambda name: (name not in asked, RULE_OF_RESULT.get(name) not in PHYSICAL))


def is_of_a_transition(name: str) -> bool:
    """Return whether a result describes a first-order transition, or is a limit of one that does."""
    name = name.removesuffix("_limit").removesuffix("_continuum")
    return name.startswith("jump_") or RULE_OF_RESULT.get(name) in OF_TRANSITIONS


def _columns_by_dimensions(keys: Scan, scan: xr.Dataset) -> dict[tuple, list[Column]]:
    asked, found = asked_for(keys), defaultdict(list)
    for name in in_order(findings.headlines(scan), asked):
        column = Column(name, symbol_in(scan, name), _unit(keys, scan, name), name in asked)
        found[tuple(dim for dim in scan[name].dims if dim != "fit_start")].append(column)
    return found


def _unit(keys: Scan, scan: xr.Dataset, name: str) -> str:
    result, definition, reweight = describe(scan, name), theory(scan).definition, settings(scan).reweight
    unit = result and result.units
    if unit == OF_THE_COUPLING and reweight:
        return f"units of {symbol_in(scan, reweight.along)}"
    if unit == OF_THE_TABLE and keys.reduction and keys.reduction.unit:
        return keys.reduction.unit
    if unit == OWN_UNIT and definition:
        return f"units with a = {definition.spacing}"
    return "" if unit in (None, PURE_NUMBER) else str(unit).replace("that of", "units of")


def _rows(name: str, scan: xr.Dataset, results: list[str]) -> Iterator[Row]:
    reweight = settings(scan).reweight
    for place in findings.places(scan[results]):
        cut, cells = select(scan, place), {}
        for result in results:
            if isfinite((found := number(scan, result, place) or Number()).value):
                cells[result] = f"{findings.own_symbol(scan, result, place)} {marked(found)}".strip()
        couplings = besides_volume(place)
        couplings |= {key: values.item() for key, values in other_couplings(cut).items() if values.size == 1}
        if reweight and reweight.along not in place:  # the value at which a search ended is no result
            couplings.pop(reweight.along, None)
        couplings = findings.with_coupling_named(scan, couplings)
        notes = (note for text in cut["notes"].values.ravel() for note in text.split(SEPARATOR) if note)
        yield Row(name, volume(cut), couplings, cells, list(dict.fromkeys(notes)))


def _table(scan: xr.Dataset, columns: tuple[Column, ...], rows: list[Row]) -> Headlines:
    known = theory(scan)
    shown = [each for each in columns if each.is_asked_for or any(each.name in row.cells for row in rows)]
    shared, varying = shared_and_varying([row.couplings for row in rows])
    naming = ["scan", "volume", *(symbol(axis, theory=known) for axis in varying)]
    return Headlines(
        known.title,
        any(is_of_a_transition(column.name) for column in shown),
        where(shared, known),
        [*((heading, "") for heading in naming), *((column.symbol, column.unit) for column in shown)],
        [
            (
                [row.scan, row.volume, *(coordinate(row.couplings.get(a, "")) for a in varying)]
                + [row.cells.get(column.name, "–") for column in shown],
                row.notes,
            )
            for row in rows
        ],
        len(shown),
    )
