"""Scans over a plane and over waves, from the campaign file to the report."""

import numpy as np
import pytest
import yaml

from chmc_core.campaign.loader import load, load_with_snapshot
from chmc_core.errors import CampaignError
from chmc_core.storage.datasets import read_scan
from tests.workflow.project import Project

SMALL = {"lattice": [2, 2, 2, 2], "trajectories": 400, "thermalisation": 80}
PLANE = SMALL | {"model": "su3", "constraint": "polyakov_complex", "couplings": {"beta": 4}}
PLANE |= {"phi": [-0.6, -0.1, 0.05, 0.2], "phi_im": [-0.1, 0.02, 0.15]}
WAVES = SMALL | {"model": "su2", "constraint": "lines", "couplings": {"beta": [1, 2]}}
WAVES |= {"phi": [0.1, 0.3], "wave": [[0, 0, 0], [0, 0, 1], [1, 1, 1]]}
FREE = SMALL | {"model": "su3", "constraint": "none", "couplings": {"beta": [4, 6]}}


def written(path, **keys):
    (path / "a.yaml").write_text(yaml.safe_dump(keys))
    return path / "a.yaml"


@pytest.mark.soak
def test_every_product_is_made(tmp_path):
    torus = WAVES | {"model": "torus", "n5": 2, "couplings": {"beta": 1}, "wave": [0, 1, 0], "phi": 0.2}
    tables = {
        "k": {"rows": [["waves"]], "at": {"wave": [0, 0, 1]}, "columns": [{"quantity": "kernel"}]},
        "j": {"rows": [["waves"]], "columns": [{"quantity": "nearest_coupling"}]},
        "u": {"rows": [["plane"]], "columns": [{"quantity": "dU_im", "at": {"phi": 0.2, "phi_im": 0.15}}]},
    }
    scans = {"plane": PLANE | {"trace": 1}, "waves": WAVES, "free": FREE, "torus": torus}
    project = Project(tmp_path)
    project.write(scans, tables=tables)
    said, left_out = (
        " ".join(project.chmc("run").split()),
        "outside the triangle of the cube roots of 1 are left out (3 of",
    )
    assert left_out in load_with_snapshot(project.file).warnings[0]
    rows = project.rows

    points = {name: [row for row in rows("points") if row["scan"] == name] for name in scans}
    assert [len(found) for found in points.values()] == [9, 12, 2, 1]
    last = points["plane"][-1]
    assert (last["phi"], last["phi_im"]) == ("0.2", "0.15") and float(last["dU_im_err"]) > 0
    assert rows("u")[0]["dU_im_phi_0.2_phi_im_0.15"] == last["dU_im"]
    assert all(float(row["susceptibility"]) > 0 and 1 < float(row["binder"]) < 3 for row in points["free"])
    assert len(rows("k")) == 2 and "0,0,1" in (project.out / "tables/k.tex").read_text("utf-8")
    assert [float(row["nearest_coupling"]) < 0 for row in rows("j")] == [True] * 2

    plane = read_scan(project.out / "datasets/plane.nc")
    assert plane["dU"].isel(phi=0).isnull().all() and np.isfinite(plane["U"].isel(phi=slice(1, None))).all()
    assert plane["curl_chi2_dof"] < 5 and left_out in plane["notes"].item()
    assert "J(1,0,0) = −" in said and said.count(left_out) == 2  # before the runs, and in the summary


@pytest.mark.parametrize(
    ("scan", "words"),
    [
        (PLANE | {"phi_im": None}, "phi_im: missing"),
        (PLANE | {"phi": 0.99}, "no point lies inside the triangle"),
        (PLANE | {"constraint": "polyakov"}, "needs constraint: polyakov_complex"),
        (PLANE | {"model": "su2"}, "the su2 model has no polyakov_complex"),
        (PLANE | {"constraint": "polyakov", "phi_im": None}, "keep -0.5 < phi < 1"),
        (PLANE | {"n5": 4}, "no fifth dimension"),
        (WAVES | {"wave": None}, "wave: missing"),
        (WAVES | {"wave": 1}, "as in [0, 0, 1]"),
        (WAVES | {"wave": [0, 0.5, 1]}, "not a whole number"),
        (WAVES | {"wave": [1, 0, 0, 1]}, "the lines run along time"),
        (WAVES | {"wave": [[0, 0, 1], [0, 0, 0, 1]]}, "listed twice"),
        (WAVES | {"background": 0.8}, "a line would be at 1.1"),
        (WAVES | {"model": "su3", "phi": 0.4}, "with wave [0,0,1], a line would be at -0.4"),
        (WAVES | {"trace": 2}, "no line moves"),
        (WAVES | {"analysis": {"mirror": True}}, "has this symmetry"),
        (FREE | {"background": 0}, "needs constraint: lines"),
    ],
)
def test_bad_keys_are_refused_with_the_fix(scan, words, tmp_path):
    with pytest.raises(CampaignError, match=r"a\.yaml") as error:
        load(written(tmp_path, scans={"a": scan}))
    assert words in str(error.value)
