"""Own theories against the table of values from an independent Metropolis sampler."""

import csv
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from validation.in_memory import scan_dataset
from validation.run import judge

TABLE = Path(__file__).parents[1] / "tests" / "data" / "theories-independent.csv"
OF_H = {"m2": "h2", "lam": "h2^2", "c6": "h2^3"}
OF_S = {"ms2": "s^2/2", "b4": "s^4/4"}
OF_BOTH = {"a2": "h2*s^2/2", "a1": "h2*s/2"}
TRAJECTORIES = 30_000
Row = dict[str, str]


def groups() -> list[list[Row]]:
    """The rows that each run answers."""
    runs: dict[tuple[str, ...], list[Row]] = {}
    with open(TABLE, newline="") as table:
        for row in csv.DictReader(table):
            runs.setdefault(tuple(row.values())[:-3], []).append(row)
    return list(runs.values())


def pulls(rows: list[Row], trajectories: int = TRAJECTORIES, **settings: object) -> list[float]:
    """Of one run, through the campaign's keys and the whole analysis. Each is printed too."""
    row = rows[0]
    scalars = ({"h": row["h"]} if row["h"] else {}) | ({"s": "real"} if row["b4"] else {})
    terms = (OF_H if row["h"] else {}) | (OF_S if row["b4"] else {}) | (OF_BOTH if len(scalars) > 1 else {})
    gauge = {"": "none", "complex": "U(1)"}.get(row["h"], "SU(2)")
    potential = " + ".join(f"{coupling}*{term}" for coupling, term in terms.items())
    theory = {"gauge": gauge, "scalars": scalars, "couplings": list(terms), "potential": potential}
    held = {name: float(row[f"fixed_{name}"]) for name in ("h2", "s") if row[f"fixed_{name}"]}
    keys = {
        "model": "table",
        "lattice": row["lattice"],
        "constraint": list(held) or "none",
        "phi": held or None,
    }
    keys |= {"couplings": {name: float(row[name] or 0) for name in [*terms, *(["beta"] if row["h"] else [])]}}
    scan = scan_dataset(keys | {"trajectories": trajectories} | settings, theories={"table": theory})
    found = []
    for each in rows:
        name = "dU" if each["observable"].startswith("dU") and len(held) == 1 else each["observable"]
        ours, error, value = scan[name].item(), scan[f"{name}_err"].item(), float(each["value"])
        found.append((ours - value) / np.hypot(error, float(each["error"])))
        place = f"{'+'.join(scalars.values())} {row['lattice']} {held}"
        print(
            f"{place:<50}{name:<10}{ours:>10.5f} ± {error:.5f}{value:>10.5f} ± "
            f"{each['error']}{found[-1]:>7.2f}"
        )
    return found


def main() -> None:
    with ProcessPoolExecutor() as pool:
        judge([pull for found in pool.map(pulls, groups()) for pull in found], spread=(0.55, 1.45))


if __name__ == "__main__":
    main()
