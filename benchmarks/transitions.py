"""The cost of a critical coupling, against the last release and by volume."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from benchmarks.releases import RELEASE, ROOT, unpacked
from benchmarks.timing import race
from benchmarks.trajectories import bare_step

SU2_HIGGS = {"model": "su2-higgs", "constraint": "phi2", "lattice": [2, 6, 6, 32]}
SU2_HIGGS |= {"couplings": {"beta": 8, "kappa": 0.135, "lambda": 0.0001}}
SU2_HIGGS |= {"refine": {"coexistence": 5e-7}, "analysis": {"reweight": "kappa"}}
ELECTROWEAK = {"model": "electroweak", "constraint": "h2", "couplings": {"beta": 8, "x": 0.036, "y": 0}}
ELECTROWEAK |= {"refine": {"coexistence": 0.0004}, "analysis": {"reweight": "y"}}
LATTICES = [12] * 3, [16] * 3, [24] * 3, [16, 16, 64]
# This needs a plateau. So does the same box at β = 8, which is 32³ and takes too long for a benchmark.
HIGH_BARRIER = ELECTROWEAK | {"lattice": [16] * 3, "couplings": {"beta": 4, "x": 0.036, "y": 0}}
SEARCHES = SU2_HIGGS, *(ELECTROWEAK | {"lattice": lattice} for lattice in LATTICES), HIGH_BARRIER
SEEDS = 1, 2  # a search's path depends on its noise, so one seed says little


def searched(tree: Path, keys: dict, seed: int) -> dict[str, float]:
    """What `benchmarks/search.py` prints with the code in this tree."""
    command = [sys.executable, "-P", ROOT / "benchmarks/search.py", json.dumps(keys), str(seed)]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tree)}))


def main() -> None:
    print(f"  a bare step of a link takes {race({'step': bare_step()}, 9)['step']:.1f} ns")
    with unpacked() as release, ThreadPoolExecutor(2) as pool:
        for keys in SEARCHES:
            jobs = product(SEEDS, (release, ROOT))
            found = list(pool.map(lambda job, keys=keys: searched(job[1], keys, job[0]), jobs))
            (sampling_before, all_before), (sampling, in_all) = (
                [sum(each[name] for each in found[first::2]) / len(SEEDS) for name in ("sampling", "in_all")]
                for first in (0, 1)
            )
            now = found[1]
            print(
                f"  {keys['model']} at β = {keys['couplings']['beta']} "
                f"on {'×'.join(map(str, keys['lattice']))}: "
                f"{now['coupling']:.8f} ± {now['error']:.1e}, barrier {now['barrier']:.1f}. "
                f"Sampling takes {sampling:.0f} s, {sampling / sampling_before:.2f} of {RELEASE}'s, "
                f"and with the analysis {in_all:.0f} s, {in_all / all_before:.2f} of it",
                flush=True,
            )
