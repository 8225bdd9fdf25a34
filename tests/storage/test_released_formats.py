"""What a release has stored must open, whole, in every later one."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from chmc_core.analysis.scans import read_scan
from chmc_core.campaign import load
from chmc_core.campaign.run import Goal
from chmc_core.cli.simulate import Job
from chmc_core.lattice.geometry import Geometry
from chmc_core.storage import read_history
from chmc_core.storage.folder import RunFolder

STORED = Path(__file__).parents[1] / "data" / "format1"


@pytest.mark.parametrize("name", ["abelian", "orbifold"])
def test_format_1_opens_and_continues(name, tmp_path, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    out = shutil.copytree(STORED, tmp_path / "out")
    (point,) = load(out / "campaign.yaml").points(name)
    folder = RunFolder(out, point.runs[0])
    assert folder.meets([point.goal])
    old = read_history(out, folder.run, point.goal)
    assert read_scan(out / f"datasets/{name}.nc")["dU"].item() == pytest.approx(old["dU"].mean().item())

    Job(folder, [Goal(60)]).run(threads=1, checkpoint_seconds=300)
    new = read_history(out, folder.run, Goal(60))
    assert "resumed at trajectory 20" in folder.log([Goal(60)]).read_text()
    for variable in old:
        assert np.array_equal(new[variable][:20], old[variable], equal_nan=True)
    assert np.abs(new["residual"]).max() < 1e-12 and new["accepted"][20:].mean() > 0.6


@pytest.mark.parametrize(
    ("extents", "depth", "slabs"),
    [((8, 8, 8, 8), 4, 1), ((16, 8, 8, 8), 4, 4), ((24, 12, 12, 12), 4, 4), ((8, 24, 16, 16), 1, 8)],
)
def test_checkpoints_keep_their_number_of_generators(extents, depth, slabs):
    assert len(Geometry(extents, depth).slabs) == slabs
