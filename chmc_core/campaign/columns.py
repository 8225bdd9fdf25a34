"""Read a table of numbers as people save it: with any usual separator, a title, units, or decimal commas."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from math import isfinite
from pathlib import Path
from typing import NamedTuple, NoReturn

from chmc_core.campaign.document import read_text, word
from chmc_core.errors import CampaignError

SEPARATORS = ("\t", ";", "|", ",", " ")  # in the order in which they are tried; the last is any blank space
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ]\d{3})+([.,]\d*)?")  # as with a separator of thousands
_COMMENT = re.compile(r"(^|\s)#(?!DIV/0!|N/A|[A-Z]+[!?]).*")  # but no error that a spreadsheet shows
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^][]*\]|/\s*[kMGT]?eV\S*?(?=$|[\s,;|\"]))")


class Row(NamedTuple):
    """The cells of one line of the file, and the number of that line."""

    line: int
    cells: list[str]


def read_columns(path: Path) -> dict[str, list[float]]:
    """Return the numerical columns by name. Raise `CampaignError` if anything is unclear.

    Names are in lower case and without units. Columns of text, and those without a name, are left out.
    """
    lines = [_plain(line) for line in read_text(path).rstrip("\x1a").splitlines()]
    # The separator is the one that gives the most rows of numbers under a header.
    tables = [_table(lines, separator) for separator in SEPARATORS]
    header, rows = max(tables, key=lambda table: sum(map(_count_numbers, table[1])) * bool(table[0]))
    if not (header and rows):
        raise CampaignError(f"{path}: no table found; it needs a row of names, and rows of numbers below it")
    for row in rows:
        if len(row.cells) > len(header.cells):
            cause = (
                "with decimal commas, separate the columns by semicolons, and write no separator of thousands"
            )
            _refuse(path, row, f"{len(row.cells)} values stand under {len(header.cells)} names; {cause}")
    mark, columns = _decimal_mark(path, rows), {}
    for k, name in enumerate(map(word, header.cells)):
        cells = [(row, row.cells[k] if k < len(row.cells) else "") for row in rows]
        if not (name and any(_looks_like_a_number(cell) for _, cell in cells)):
            continue
        if name in columns:
            _refuse(path, header, f"two columns are called {name}; remove one")
        columns[name] = [_value(path, row, name, cell, mark) for row, cell in cells]
    return columns


def _plain(line: str) -> str:
    """Return the line with typographic signs, and the exponents of Fortran and Mathematica, in plain form."""
    line = unicodedata.normalize("NFKC", line).replace("\u200b", "").replace("−", "-")
    return re.sub(r"(?<=[\d.])(?:[dD]|\*\^|\*10\^)(?=[-+]?\d+\b)", "e", line)


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _looks_like_a_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def _count_numbers(row: Row) -> int:
    return sum(map(_looks_like_a_number, row.cells))


def _table(lines: Sequence[str], separator: str) -> tuple[Row | None, list[Row]]:
    """Return the header and the rows of data, if the columns have this separator.

    The header is the last line above the data that has as many names as any other there, and is no row of
    units. It may be a comment, as numpy writes it. The data end where no more rows of numbers follow.
    """
    rows = [Row(k, _cells(_COMMENT.sub("", line), separator)) for k, line in enumerate(lines, 1)]
    of_numbers = [row.line for row in rows if _count_numbers(row) >= max(2, len(set(row.cells)) / 2)]
    if not of_numbers:
        return None, []
    first, last = of_numbers[0], of_numbers[-1]
    bare = (_UNIT.sub("", line.lstrip("#% ")) for line in lines[: first - 1])
    above = [Row(k, _cells(line, separator)) for k, line in enumerate(bare, 1)]
    names = [row for row in above if sum(map(bool, row.cells)) > 1 and not _is_units(row)]
    header = min(reversed(names), key=lambda row: len(row.cells) != len(rows[first - 1].cells), default=None)
    repeated = rows[header.line - 1].cells if header else []
    return header, [row for row in rows[first - 1 : last] if any(row.cells) and row.cells != repeated]


def _is_units(row: Row) -> bool:
    return all(re.fullmatch(r"[-–:1 ]*|[kMGT]?eV\S*", cell) for cell in row.cells)


def _decimal_mark(path: Path, rows: Sequence[Row]) -> str:
    """Return the table's decimal mark. A number such as 1,250 does not show it, and 0,25 does."""
    shown_by: dict[str, tuple[Row, str]] = {}
    for row in rows:
        for cell in row.cells:
            if _NUMBER.fullmatch(cell) and not _GROUPED.fullmatch(cell):
                shown_by |= {mark: (row, cell) for mark in ".," if mark in cell and mark not in shown_by}
    if len(shown_by) == 2:
        (row, with_comma), (_, with_point) = shown_by[","], shown_by["."]
        _refuse(path, row, f"{with_comma} has a decimal comma, but {with_point} has a point; use one of them")
    return next(iter(shown_by), ".")


def _value(path: Path, row: Row, name: str, cell: str, mark: str) -> float:
    if _NUMBER.fullmatch(cell) and not set(cell) & set(".,") - {mark}:
        if isfinite(value := float(cell.replace(",", "."))):
            return value
    elif _GROUPED.fullmatch(cell):
        fix = (
            f"write no separator of thousands, and {'a point' if mark == '.' else 'a comma'} before decimals"
        )
        _refuse(path, row, f"{name} is {cell}, which can be read in two ways; {fix}")
    _refuse(
        path, row, f"{name} is {cell[:40] or 'empty'}, and must be a number; correct it, or remove the row"
    )


def _refuse(path: Path, row: Row, message: str) -> NoReturn:
    raise CampaignError(f"{path}:{row.line}: {message}")
