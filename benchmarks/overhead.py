"""The CPU time of two tiny campaigns, and of a rerun with nothing to do, against the last release."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.releases import RELEASE, ROOT, unpacked

ROUNDS = 5
SCAN = {
    "model": "abelian",
    "constraint": "rho",
    "lattice": [4, 4, 4, 4],
    "couplings": {"beta": 8, "kappa": 0.166, "lambda": 0.15},
    "phi": [1.0, 1.11, 1.15, 1.3],
    "trajectories": 400,
    "analysis": {"one_loop": True},
}
CAMPAIGNS = {
    "four tiny runs and a one-loop fit": "tiny.yaml",
    "a rerun with nothing to do": "tiny.yaml",
    "the tutorial's search": "theory.yaml",
}


def cpu_seconds(tree: Path, folder: Path, campaign: str) -> float:
    """Of one `chmc run` with the code in `tree`, and of every process that it starts."""
    environment = os.environ | {"PYTHONPATH": str(tree), "CHMC_CACHE_DIR": str(folder / "cache")}
    before = os.times()
    command = [sys.executable, "-m", "chmc_core.cli", "run", campaign]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def main() -> None:
    with tempfile.TemporaryDirectory() as name, unpacked() as release:
        folder = Path(name)
        subprocess.run([sys.executable, "-m", "compileall", "-q", release, ROOT / "chmc_core"], check=True)
        times: dict[Path, list[list[float]]] = {release: [], ROOT: []}
        for _ in range(1 + ROUNDS):  # the first round fills the kernel caches
            for i, (tree, found) in enumerate(times.items()):
                (work := folder / f"work{i}").mkdir(exist_ok=True)
                shutil.rmtree(work / "results", ignore_errors=True)
                (work / "tiny.yaml").write_text(json.dumps({"scans": {"tiny": SCAN}}))
                shutil.copy(ROOT / "config/tutorial/theory.yaml", work)
                found.append([cpu_seconds(tree, work, campaign) for campaign in CAMPAIGNS.values()])
    for k, title in enumerate(CAMPAIGNS):
        old, new = (median(each[k] for each in found[1:]) for found in times.values())
        print(f"{title}: {new:.2f} s, which is {new / old:.2f} of the {old:.2f} s of {RELEASE}")


if __name__ == "__main__":
    main()
