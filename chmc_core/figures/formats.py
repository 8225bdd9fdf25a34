"""CSV and LaTeX files."""

import csv
from collections.abc import Mapping, Sequence
from math import isnan
from pathlib import Path
from typing import Any

from chmc_core.storage import atomic

_GREEK = {"β": "beta", "κ": "kappa", "λ": "lambda", "ρ": "rho", "φ": "phi", "σ": "sigma", "χ": "chi"}
_GREEK |= {"τ": "tau", "Φ": "Phi", "Ω": "Omega", "Δ": "Delta", "×": "times", "±": "pm", "†": "dagger"}
_GREEK |= {"⟨": "langle", "⟩": "rangle", "≤": "leq", "≥": "geq", "→": "to", "√": "surd"}
_TEX = str.maketrans(
    {c: f"\\{c}" for c in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {c: f"${c}$" for c in "<>|"}
    | {"−": "$-$", "–": "--", "′": "$'$", "″": "$''$", "\n": " "}
    | {c: f"$\\{name}$" for c, name in _GREEK.items()}
    | {c: f"$_{i}$" for i, c in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {c: f"$^{i}$" for i, c in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
)


def tex_text(text: str) -> str:
    return text.translate(_TEX)


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]], first: Sequence[str] = ()) -> None:
    """The `first` columns, then any others. A value that is missing or NaN is an empty field."""
    names = list(dict.fromkeys([*first, *(name for row in rows for name in row)]))
    with atomic(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, names, lineterminator="\n")
        writer.writeheader()
        writer.writerows({name: _field(value) for name, value in row.items()} for row in rows)


def _field(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return "" if isnan(value) else int(value) if value.is_integer() else float(value)


def write_tex(path: Path, header: Sequence[str], rows: Sequence[Sequence[str]], caption: str) -> None:
    """A table that needs no package. Header and cells are TeX already."""
    lines = [
        r"\begin{table}",
        r"\centering\scriptsize\setlength{\tabcolsep}{3pt}",
        rf"\begin{{tabular}}{{{'l' * len(header)}}}",
        r"\hline",
        " & ".join(header) + r" \\ \hline",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\hline",
        r"\end{tabular}",
        rf"\caption{{{tex_text(caption)}}}",
        r"\end{table}",
    ]
    with atomic(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")
