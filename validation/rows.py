"""The table of independently sampled values, as runs."""

import csv
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from chmc_core.analyses.masses.correlators import correlator, fit_cosh
from chmc_core.campaign.run import Run
from chmc_core.statistics.gamma import mean_of
from chmc_core.statistics.measurement import Measurement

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
                phi_im=float(row["phi_im"]) if row["phi_im"] else None,
                wave=(0, 0, int(row["wave"])) if row["wave"] else None,
                background=float(row["background"] or 0),
            )
            runs.setdefault(run, []).append(row)
    return runs


def result(run: Run, history: Mapping[str, np.ndarray], name: str) -> Measurement:
    """Masses are fitted as the table's were: a cosh from the stated Δt, with no correlations."""
    if mass := re.fullmatch(r"m_(\w)R_from_dt(\d+)", name):
        (operator,) = (operator for operator in run.theory.operators if operator.channel == mass[1])
        blocks = correlator([history[operator.name]], operator.connected)
        return fit_cosh(blocks, run.lattice[0], int(mass[2]), correlated=False).result
    observable = run.theory.observable(name)
    if observable and observable.modulus_of:
        return mean_of([np.linalg.norm([history[part] for part in observable.modulus_of], axis=0)])
    return mean_of([history[name]])
