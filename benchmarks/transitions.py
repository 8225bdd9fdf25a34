"""The cost of a critical coupling: against cbf2512, against multicanonical sampling, and by volume."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray as xr
import yaml

from benchmarks.releases import unpacked
from benchmarks.timing import race
from benchmarks.trajectories import bare_step
from validation import in_memory

SU2_HIGGS = {"model": "su2-higgs", "constraint": "phi2", "lattice": [2, 6, 6, 32]}
SU2_HIGGS["analysis"] = {"reweight": "kappa"}
GRID = [2.85, 3, 3.15, 3.4, 3.8, 4.5, 5.5, 7, 9, 12, 15, 18, 21, 24, 27, 31]
ELECTROWEAK = {"model": "electroweak", "constraint": "h2", "couplings": {"beta": 8, "x": 0.036, "y": 0}}
ELECTROWEAK |= {"refine": {"coexistence": 0.0004}, "analysis": {"reweight": "y"}}
LATTICES = [12] * 3, [16] * 3, [24] * 3, [32] * 3, [16, 16, 64]


def total_error(scan: xr.Dataset, name: str = "coexistence") -> float:
    return float(np.hypot(scan[f"{name}_err"], scan[f"{name}_sys"]).item())


def searched(keys: dict) -> tuple[xr.Dataset, float]:
    """The dataset, and the CPU time of all sampling, with the search and the thermalisation."""
    in_memory.scan_dataset(keys | {"refine": None, "phi": 3.0, "trajectories": 10, "analysis": {}})
    in_memory.CHAINS.clear()
    return in_memory.scan_dataset(keys), in_memory.sampling_seconds()


def of_the_release(folder: Path) -> tuple[xr.Dataset, float]:
    """The same of cbf2512, which is given κ_c to four digits and a grid."""
    keys = SU2_HIGGS | {"couplings": {"beta": 8, "kappa": 0.1283, "lambda": 0.0001}, "phi": GRID}
    for name, scan in ("compile", keys | {"phi": 3.3, "trajectories": 10, "analysis": {}}), ("grid", keys):
        (folder / f"{name}.yaml").write_text(yaml.safe_dump({"scans": {"scan": scan}}))
        command = [sys.executable, "-m", "chmc_core.cli", "run", f"{name}.yaml", "datasets/scan.nc", "-c1"]
        environment = os.environ | {"PYTHONPATH": str(folder)}
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    scan = xr.load_dataset(folder / "results/grid/datasets/scan.nc").squeeze()
    return scan, float((scan["run_seconds"] + scan["run_thermalisation_seconds"]).sum())


def main() -> None:
    with unpacked("cbf2512") as folder:
        found = {"cbf2512": of_the_release(folder)}
    guess = {"couplings": {"beta": 8, "kappa": 0.135, "lambda": 0.0001}, "refine": {"coexistence": 5e-7}}
    found["from κ = 0.135"] = searched(SU2_HIGGS | guess)
    costs = []
    for title, (scan, seconds) in found.items():
        costs.append(total_error(scan) ** 2 * seconds)
        print(
            f"  {title}: κ_c = {scan['coexistence']:.8f} ± {total_error(scan):.1e} in {seconds:.0f} s, "
            f"barrier {scan['barrier']:.1f}, {(scan['flags'] != '').sum().item()} flagged runs"
        )
    print(f"  error² × time is {costs[1] / costs[0]:.2f} of cbf2512's", flush=True)

    print(f"  a bare step of a link takes {race({'step': bare_step()}, 9)['step']:.1f} ns")
    for lattice in LATTICES:
        scan, seconds = searched(ELECTROWEAK | {"lattice": lattice})
        print(
            f"  {'×'.join(map(str, lattice))}: y_c = {scan['coexistence']:.5f} ± {total_error(scan):.5f} "
            f"in {seconds:.0f} s, barrier {scan['barrier']:.1f}",
            flush=True,
        )
