"""Refinement, several volumes and `load`, as a user meets them."""

import os
import shutil
from signal import SIGKILL

import pytest
import xarray as xr

import chmc_core
from chmc_core.campaign.loader import load
from chmc_core.report import findings
from tests.workflow.project import ROOT, Project, scan, wait_for


def asking(error):
    keys = scan(lattice=[[2, 2, 2, 2], [4, 2, 2, 2]], refine={"phi0": error}, phi=[1.4, 1.8])
    del keys["trajectories"]
    return {"a": keys | {"analysis": {"extrapolate": ["phi0"]}}}


@pytest.mark.soak
def test_a_refinement_survives_a_kill_and_a_tighter_target_reuses_it(tmp_path):
    direct, stepwise = (
        Project(tmp_path / "direct", **asking(0.001)),
        Project(tmp_path / "stepwise", **asking(0.005)),
    )
    assert "only the next step" in direct.chmc("plan") and not direct.out.exists()
    with direct.running() as process:
        wait_for(lambda: len(list(direct.out.glob("runs/*/history.nc"))) > 4, process)
        os.killpg(process.pid, SIGKILL)
    assert "Being refined" in direct.chmc("status")
    assert "limit of Φ₀" in direct.chmc("run")

    stepwise.chmc("run")
    loose = {row["run"] for row in stepwise.rows()}
    stepwise.write(asking(0.001))
    stepwise.chmc("run")
    assert (
        loose
        <= {row["run"] for row in stepwise.rows()}
        == {path.name for path in stepwise.out.glob("runs/*")}
    )
    ours, theirs = (chmc_core.load(project.out)["a"] for project in (direct, stepwise))
    xr.testing.assert_equal(
        ours[["dU", "trajectories", "phi0", "phi0_limit"]],
        theirs[["dU", "trajectories", "phi0", "phi0_limit"]],
    )

    minima = direct.rows("minima")
    assert [row["lattice"] for row in minima] == ["2x2x2x2", "4x2x2x2"]
    assert all(float(row["phi0_err"]) ** 2 + float(row["phi0_sys"]) ** 2 <= 0.001**2 for row in minima)
    assert not direct.simulated() and "Nothing to be done" in direct.output

    (direct.out / "datasets/a.nc").write_bytes((stepwise.out / "datasets/a.nc").read_bytes())
    with pytest.warns(UserWarning, match="out of date"):
        chmc_core.load(direct.out)


def test_load_reads_released_and_published_folders(tmp_path):
    assert chmc_core.load(ROOT / "tests/data/format1").keys() >= {"abelian", "orbifold"}
    assert chmc_core.load(str(ROOT / "results/published"))["rho-8"]["phi0"].notnull().all()
    with pytest.raises(chmc_core.ChmcError, match="holds no datasets"):
        chmc_core.load(tmp_path)


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/tutorial/*.yaml")), ids=lambda path: path.stem)
def test_the_tutorial_shows_its_files(path):
    assert load(path).figures.keys() == {path.stem}
    is_shown = path.read_text().partition("\n")[2] in (ROOT / "docs/tutorial.md").read_text()
    assert is_shown or path.stem == "histogram"  # which makes the README's figure


@pytest.mark.tutorial
@pytest.mark.parametrize(
    ("name", "result"),
    [("minimum", "phi0"), ("volume", "phi0_limit"), ("transition", "coexistence"), ("theory", "coexistence")],
)
def test_the_tutorial_answers_its_questions(name, result, tmp_path):
    project = Project(tmp_path)
    shutil.copy(ROOT / f"config/tutorial/{name}.yaml", project.file)
    assert "No run is flagged" in project.chmc("run")
    (found,) = chmc_core.load(project.out).values()
    assert not findings.notes(found)
    assert 0 < found[f"{result}_err"].item() < 1e-3
    assert (project.out / f"figures/{name}.png").exists()
    assert name != "minimum" or len(project.rows()) <= 20
