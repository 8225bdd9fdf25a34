"""Writers for tables in CSV and in LaTeX."""

import csv
import re
from collections.abc import Mapping, Sequence
from math import isnan
from pathlib import Path
from typing import Any

from chmc_core.report.prose import as_tex
from chmc_core.storage import atomic

# A spreadsheet runs text that starts so, unless it is a number such as -0.099(3).
_FORMULA = re.compile(r"(?![-+][0-9.]+(\([0-9]+\))*[†‡*]*$)(\s*[-=+@＝＋－＠]|[\t\r])")


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]], first: Sequence[str] = ()) -> None:
    """Write rows as CSV, with the `first` columns before the others. Missing values and NaN are empty."""
    names = list(dict.fromkeys([*first, *(name for row in rows for name in row)]))
    with atomic(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, names, lineterminator="\n")
        writer.writeheader()
        writer.writerows({name: _field(value) for name, value in row.items()} for row in rows)


def _field(value: Any) -> Any:
    if isinstance(value, str):
        text = re.sub(
            r"\r\n?", "\n", value
        )  # a bare carriage return would not be quoted, and would end the row
        return f"'{text}" if _FORMULA.match(text) else text
    if not isinstance(value, float):
        return value
    return "" if isnan(value) else int(value) if value.is_integer() else float(value)


def write_tex(path: Path, header: Sequence[str], rows: Sequence[Sequence[str]], caption: str) -> None:
    """Write a LaTeX table that needs no package, with the label `tab:<stem of the path>`.

    The header and the cells must be TeX already. The caption is converted.
    """
    lines = [
        r"\begin{table}",
        r"\centering\scriptsize\setlength{\tabcolsep}{3pt}",
        rf"\begin{{tabular}}{{{'l' * len(header)}}}",
        r"\hline",
        " & ".join(header) + r" \\ \hline",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\hline",
        r"\end{tabular}",
        rf"\caption[]{{{as_tex(caption)}}}",
        rf"\label{{tab:{path.stem}}}",
        r"\end{table}",
    ]
    with atomic(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")
