"""The file with a table of couplings against the temperature. Each of its rows is read, or it is refused."""

import csv
import re
import unicodedata
from math import isfinite
from pathlib import Path
from typing import NoReturn

from chmc_core.campaign.document import REAL, read_text
from chmc_core.campaign.reduction import NO_UNIT, is_temperature
from chmc_core.errors import CampaignError

_ANY_SEPARATOR = r"""["']?(?:\s*[,;|]\s*|\s+)["']?"""
_NAME = re.compile(r"""[^\s,;|"'(\[/]+(?:\s*\([^()]*\)|\s*\[[^][]*\]|\s*/\s*[^\s,;|"']+)*""")
_COMMENT = re.compile(r"(^|\s)#(?!DIV/0!|N/A|[A-Z]+[!?]).*|^\s*%.*")  # but no error that a spreadsheet shows


def read_table(path: Path) -> dict[str, list[float]]:
    """Return the columns that hold numbers, under their names and units as written."""
    text = (
        unicodedata.normalize("NFKC", read_text(path)).replace("\u200b", "").replace("−", "-").rstrip("\x1a")
    )
    if "\0" in text:
        raise CampaignError(f"{path}: this is no text, but perhaps xlsx; save the sheet as CSV")
    if text.lstrip().startswith("{"):
        raise CampaignError(f'{path}: this is a list in braces; in Mathematica, use Export["table.csv", …]')
    text = re.sub(r"(?<=[\d.])(?:[dD]|\*\^|\*10\^)(?=[-+]?\d+\b)", "e", text)  # Fortran's and Mathematica's
    lines = dict(enumerate(text.splitlines(), 1))
    data = {number: _COMMENT.sub("", line) for number, line in lines.items()}
    headers = [number for number, line in lines.items() if any(map(is_temperature, _names(line)))]
    first = next((k for k, line in data.items() if headers and k > headers[0] and _is_numbers(line)), None)
    if not first:
        raise CampaignError(f"{path}: no table found; it needs a row of names with T, and numbers below it")

    separator = _separator(data[first])
    rows = {number: _cells(line, separator) for number, line in data.items()}
    # A title or a comment may mention T too.
    above = {k: _header(lines[k], separator) for k in headers if k < first}
    header = max(above, key=lambda k: (len(above[k]) == len(rows[first]), bool(data[k].strip()), k))
    names = above[header]
    if not data[header].strip() and (
        rivals := [k for k in above if len(above[k]) == len(names) and k != header]
    ):
        _refuse(path, header, f"this comment or line {rivals[0]} could be the names; take the # off that one")
    rows = {
        k: row for k, row in rows.items() if k > header and row != rows[header] and "".join(row).strip("-:=")
    }
    if _is_units(units := rows[min(rows)]) and len(units) <= len(names):
        names = [f"{name} [{unit.strip('[]()')}]" for name, unit in zip(names, units, strict=False)] + names[
            len(units) :
        ]
        del rows[min(rows)]
    while len(last := rows[max(rows)]) < len(names) and not _is_number(last[0]):  # a closing remark
        del rows[max(rows)]
    return _columns(path, header, names, rows, separator)


def _names(line: str) -> list[str]:
    """Return the names in a line, each with its unit, whatever separates them."""
    return _NAME.findall(re.sub(r"^[\s#%]*(\w+:\s)?", "", line))


def _header(line: str, separator: str) -> list[str]:
    """Return the names of the columns. numpy writes them as a comment, and with any separator."""
    if separator != " " and len(cells := _cells(re.sub(r"^[ #%]*(\w+:\s)?", "", line), separator)) > 1:
        return cells
    return _names(line)


def _is_number(cell: str) -> bool:
    return bool(REAL.fullmatch(cell.replace(",", ".")))


def _is_numbers(line: str) -> bool:
    words = [word for word in re.split(_ANY_SEPARATOR, line.strip('" ')) if word]
    return sum(map(_is_number, words)) >= max(2, len(words) / 2)


def _is_units(cells: list[str]) -> bool:
    return all(re.fullmatch(rf"[(\[]?({NO_UNIT}|%|(1/)?[kMGT]?eV\S*)[])]?", cell) for cell in cells)


def _separator(row: str) -> str:
    """Return the separator of a row of numbers. A comma may be a decimal one, so it comes last."""
    if found := next((mark for mark in ";|\t" if mark in row.strip()), None):
        return found
    return "," if re.search(r"\D,|,\D|,\S*,|\.\S*,|,\S*\.", row) or " " not in row.strip() else " "


def _cells(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    cells = [
        cell.strip()
        for cell in next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _columns(
    path: Path, header: int, names: list[str], rows: dict[int, list[str]], separator: str
) -> dict[str, list[float]]:
    for number, row in rows.items():
        # Between spaces, an empty cell would move the others to the left.
        if len(row) > len(names) or (separator == " " and len(row) < len(names)):
            causes = {
                ",": "with decimal commas, separate by semicolons",
                " ": "in R, write with row.names = FALSE",
            }
            fix = causes.get(separator) if len(row) > len(names) else None
            _refuse(
                path,
                number,
                f"{len(row)} values stand under {len(names)} names; {fix or 'give one for each'}",
            )
    # 1,250 may be a thousand, so decimal commas need a number such as 0,25 that shows them, and no point.
    numbers = [cell for row in rows.values() for cell in row if _is_number(cell)]
    has_commas = any(not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", x) for x in numbers if "," in x)
    has_commas &= not any("." in x for x in numbers)
    columns: dict[str, list[float]] = {}
    for k, name in enumerate(names):
        cells = {number: row[k] if k < len(row) else "" for number, row in rows.items()}
        if not (name and any(map(_is_number, cells.values()))):
            continue
        if name in columns:
            _refuse(path, header, f"two columns are called {name}; remove one")
        for number, cell in cells.items():
            if not (_is_number(cell) and isfinite(float(cell.replace(",", ".")))):
                fix = "correct it, or remove the row"
                _refuse(path, number, f"{name} is {cell[:40] or 'empty'}, and must be a number; {fix}")
            if "," in cell and not has_commas:
                fix = "use one decimal mark throughout, and no separator of thousands"
                _refuse(path, number, f"{name} is {cell}, which can be read in two ways; {fix}")
        columns[name] = [float(cell.replace(",", ".")) for cell in cells.values()]
    return columns


def _refuse(path: Path, line: int, message: str) -> NoReturn:
    raise CampaignError(f"{path}:{line}: {message}")
