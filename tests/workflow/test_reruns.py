"""An edit to a campaign simulates what is new, and nothing else."""

import os
import shutil

import pytest

from tests.workflow.project import ROOT, Project, scan


def couplings(kappa):
    return {"beta": 2, "kappa": kappa, "lambda": 0.5}


@pytest.mark.slow
def test_only_new_runs_are_simulated(tmp_path):
    project = Project(tmp_path, a=scan(couplings=couplings([0.1, 0.15])))
    assert len(project.simulated("runs")) == 2
    first = project.histories()

    project.write({"a": scan(couplings=couplings([0.1, 0.16]))})
    (changed,) = project.simulated("runs")
    assert "kappa0.16_" in changed

    project.write({"a": scan(couplings=couplings(0.1), phi=[1.0, 1.1])})
    (added,) = project.simulated("runs")
    assert "phi1.1_" in added

    # Back again, reordered, renamed, shortened, shared between scans, and with other job settings.
    shorter = scan(couplings=couplings([0.15, 0.1]), trajectories=50, threads=2, checkpoint_seconds=7)
    project.write({"z": shorter, "b": scan(trajectories=80)})
    assert project.simulated("runs") == set()
    assert project.histories() == first


@pytest.mark.slow
def test_analysis_edits_simulate_nothing(tmp_path):
    scans = {"a": scan(phi=[0.8, 1.0])}
    project = Project(tmp_path / "with space", **scans)
    assert len(project.simulated()) == 2
    assert "report.html" in project.output
    assert (project.out / "report.html").exists()
    flagged = [row for row in project.rows() if row["flags"]]
    assert all(row["flags"] in project.output for row in flagged)

    assert project.simulated() == set()
    assert "Nothing to be done" in project.output

    # The plotting code is edited in a copy of the checkout.
    checkout = tmp_path / "checkout"
    for name in ("chmc_core", "workflow"):
        shutil.copytree(ROOT / name, checkout / name)
    for name in "Snakefile", "environment.yml":
        shutil.copy(ROOT / name, checkout)
    for module in (checkout / "chmc_core/report").glob("*.py"):
        module.write_text(module.read_text(encoding="utf-8") + "\nEDITED = True\n", encoding="utf-8")
    plan = project.chmc("run", "--dry-run", "-p", env=os.environ | {"PYTHONPATH": str(checkout)})
    assert "rule draw_scan" in plan
    assert "rule simulate" not in plan

    figure = {"panels": [{"kind": "derivative", "scans": ["renamed"], "xlim": [0.7, 1.1]}]}
    renamed = scan(phi=[1.0, 0.8], trajectories=60, analysis={"window": 0.3})
    project.write({"renamed": renamed}, figures={"zoom": figure})
    assert project.simulated() == set()
    assert (project.out / "figures/zoom.png").exists()
    assert [(row["scan"], int(row["trajectories"])) for row in project.rows()] == [("renamed", 60)] * 2


@pytest.mark.slow
def test_results_depend_on_neither_cores_nor_order(tmp_path):
    scans = {"a": scan(lattice=[2, 4, 4, 4], replicas=2), "b": scan(phi=0.9)}
    serial = Project(tmp_path / "serial", **scans)
    serial.chmc("run", "runs", "--cores", "1")
    parallel = Project(tmp_path / "parallel", b=scans["b"], a=scans["a"] | {"threads": 2})
    parallel.chmc("run", "runs", "--cores", "3")
    histories = serial.histories()
    assert histories == parallel.histories()
    assert len({found["dU"] for found in histories.values()}) == 3


@pytest.mark.slow
def test_plain_snakemake_shares_its_runs_with_chmc_run(tmp_path):
    project = Project(tmp_path, a=scan())
    project.snakemake("runs", config=[f"out={project.out}"])
    assert len(project.histories()) == 1
    assert project.simulated("runs") == set()


@pytest.mark.parametrize(
    "change", [{"trajectorys": 10}, {"phi": "1,1"}, {"constraint": "polyakov"}, {"lattice": [4096] * 4}]
)
def test_a_bad_campaign_starts_nothing(tmp_path, change):
    project = Project(tmp_path, good=scan(), bad=scan(**change))
    (line,) = project.chmc("run", succeeds=False).splitlines()
    assert line.startswith("chmc: my campaign.yaml:")
    assert f"scans.bad.{next(iter(change))}:" in line
    assert not project.out.exists()
