"""The electroweak campaign on small lattices. Every figure must be drawn, and a published point agree."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

import chmc_core

CONFIG = Path(__file__).parents[1] / "config"
COARSE = {"refine": {"coexistence": 0.002}, "trajectories": 400}
SHORT = {"trajectories": 100, "thermalisation": 100}
TWO_SPACINGS = {"beta": [4, 5], "y": 0}
CHANGES = {
    "limits": COARSE | {"lattice": [[8] * 3, [12] * 3], "couplings": TWO_SPACINGS | {"x": 0.036}},
    "tension": COARSE | {"lattice": [8, 8, 64], "couplings": TWO_SPACINGS | {"x": 0.025}},
    "weak": COARSE | {"lattice": [12] * 3, "couplings": TWO_SPACINGS | {"x": 0.05}},
    "weak-5": COARSE | {"lattice": [[12] * 3, [16] * 3]},
    "weak-8": COARSE | {"lattice": [[12] * 3, [16] * 3]},
    "strong-8": COARSE | {"lattice": [[12] * 3, [16] * 3]},
    "strength": COARSE | {"lattice": [8, 8, 16]},
    "nucleation": {"lattice": [24] * 3, "refine": {"log_rate": 5}},
    "shapes": SHORT | {"lattice": [16] * 3},
    "two-steps": SHORT | {"lattice": [4] * 3},
}
PUBLISHED = 0.070848  # y_c of strong-8, at infinite volume


def main() -> None:
    campaign = yaml.safe_load((CONFIG / "electroweak.yaml").read_text("utf-8"))
    for name, scan in campaign["scans"].items():
        scan |= CHANGES[name]
    campaign["scans"]["limits"]["analysis"]["temperature"] = str(CONFIG / "electroweak-temperature.csv")
    with TemporaryDirectory() as folder:
        Path(folder, "small.yaml").write_text(yaml.safe_dump(campaign, sort_keys=False))
        subprocess.run([sys.executable, "-m", "chmc_core.cli", "run", "small.yaml"], cwd=folder, check=True)
        drawn = {path.stem for path in Path(folder).glob("results/small/figures/*.png")}
        scans = chmc_core.load(Path(folder, "results/small"))
    if drawn != campaign["figures"].keys():
        sys.exit(f"failed: only {sorted(drawn)} were drawn")
    value, *errors = (
        scans["strong-8"][f"coexistence_by_weight_limit{part}"].item() for part in ("", "_err", "_sys")
    )
    print(
        f"y_c = {value:.4f} ± {np.hypot(*errors):.4f} beside {PUBLISHED}; "
        f"T_c = {scans['limits']['T_c'].item():.1f}"
    )
    if not (abs(value - PUBLISHED) < 3 * np.hypot(*errors) < 0.01 and scans["limits"]["T_c"].notnull()):
        sys.exit("failed: y_c must agree within 3σ, and the table must give a T_c")


if __name__ == "__main__":
    main()
