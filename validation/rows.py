"""The table of independently sampled values, as runs."""

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from chmc_core.campaign.run import Run

TABLE = Path(__file__).parents[1] / "tests" / "data" / "independent.csv"
COUPLINGS = ("beta", "beta4", "beta5", "kappa", "lambda")
Row = dict[str, str]


def groups() -> dict[Run, list[Row]]:
    """The rows that each run answers."""
    runs: dict[Run, list[Row]] = {}
    with open(TABLE, newline="") as table:
        for row in csv.DictReader(table):
            run = Run(
                model=row["model"],
                constraint=row["constraint"],
                lattice=(int(row["lt"]), *[int(row["ls"])] * 3),
                couplings=tuple((name, float(row[name])) for name in COUPLINGS if row[name]),
                seed=1,
                n5=int(row["n5"]) if row["n5"] else None,
                phi=float(row["phi"]) if row["phi"] else None,
            )
            runs.setdefault(run, []).append(row)
    return runs


def series(history: Mapping[str, np.ndarray], observable: str) -> np.ndarray:
    return np.abs(history["polyakov"]) if observable == "abs_polyakov" else history[observable]
