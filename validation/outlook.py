"""The outlook with very short chains: every analysis, figure and table must cope with little signal."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

CONFIG = Path(__file__).parents[1] / "config"
SHORTER = 30


def main() -> None:
    campaign = yaml.safe_load((CONFIG / "outlook.yaml").read_text("utf-8"))
    campaign["plugins"] = [str(CONFIG / name) for name in campaign["plugins"]]
    for scan in campaign["scans"].values():
        scan |= {"trajectories": scan["trajectories"] // SHORTER, "thermalisation": 10}
    with TemporaryDirectory() as folder:
        Path(folder, "small.yaml").write_text(yaml.safe_dump(campaign, sort_keys=False))
        subprocess.run([sys.executable, "-m", "chmc_core.cli", "run", "small.yaml"], cwd=folder, check=True)
        drawn = {path.stem for path in Path(folder).glob("results/small/figures/*.png")}
    if drawn != campaign["figures"].keys():
        sys.exit(f"failed: only {sorted(drawn)} were drawn")


if __name__ == "__main__":
    main()
