"""The last release from the git history, and chains of several versions that take turns on one core."""

import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from chmc_core.campaign.run import Run

ROOT = Path(__file__).parents[1]
RELEASE = "98a7e20"


@contextmanager
def unpacked() -> Iterator[Path]:
    """A temporary folder with the code of the last release."""
    command = ["git", "archive", RELEASE, "chmc_core", "workflow", "Snakefile", "config", "validation"]
    archive = subprocess.check_output(command, cwd=ROOT)
    with TemporaryDirectory() as name, tarfile.open(fileobj=BytesIO(archive)) as tree:
        tree.extractall(name, filter="data")
        yield Path(name)


@dataclass
class Samplers:
    """One chain for each run, with the code in the tree at the same place in the list."""

    runs: Sequence[Run]
    trees: Sequence[Path]

    def histories(self, turns: int, turn: float = 1.0) -> list[dict[str, np.ndarray]]:
        """Each chain gets so many turns, of so many CPU seconds."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        with TemporaryDirectory() as folder:
            files = [Path(folder, f"{i}.npz") for i in range(len(self.runs))]
            chains = [
                subprocess.Popen(
                    [
                        sys.executable,
                        "-P",
                        ROOT / "benchmarks/sampler.py",
                        json.dumps(run.parameters()),
                        file,
                    ],
                    env=os.environ | {"PYTHONPATH": str(tree)},
                    **pipes,
                )
                for run, file, tree in zip(self.runs, files, self.trees, strict=True)
            ]
            for chain in chains * turns:
                print(turn, file=chain.stdin)
                chain.stdout.readline()
            for chain in chains:
                chain.communicate()
            return [dict(np.load(file)) for file in files]
