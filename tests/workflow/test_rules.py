"""The rule graph explains the analysis, and an edit reruns only the rules that depend on it."""

import re
import shutil
from functools import partial
from itertools import pairwise

import pytest
import xarray as xr

import chmc_core
from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.campaign.loader import load
from chmc_core.campaign.registry import ANALYSES
from chmc_core.cli import arguments
from chmc_core.runner.goals import read_history
from chmc_core.storage.datasets import read_scan
from tests.workflow.project import ROOT, Project, scan
from validation import in_memory

HELD = scan(phi=[0.85, 0.95, 1.05, 1.15], analysis={"one_loop": True, "derived": {"ratio": "m_H / m_Z"}})
FREE = scan(constraint="none", phi=None, lattice=[8, 2, 2, 2], analysis={"correlators": True})


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("finished"), held=HELD)
    project.chmc("run")
    return project


@pytest.fixture
def project(finished, tmp_path):
    return finished.copied_to(tmp_path)


def planned_rules(project, *words):
    return set(re.findall(r"(?m)^(?:local)?rule (\S+):", project.chmc("run", "-n", "-p", *words)))


def edges(graph):
    labels = dict(re.findall(r'(\d+)\[label = "([^"]+)"', graph))
    return {(labels[a], labels[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}


def test_the_rule_graph_shows_the_pipeline(tmp_path):
    found = edges(Project(tmp_path, held=HELD, free=FREE).snakemake("--rulegraph"))
    chain = [
        "simulate",
        "collect_runs",
        "gather",
        "check_branches",
        "integrate",
        "fit_one_loop",
        "derive",
        "write_dataset",
    ]
    assert {*pairwise(chain), ("gather", "extract_masses"), ("write_dataset", "draw_scan")} <= found


def test_every_analysis_has_a_rule_and_the_workflow_has_no_lint(tmp_path):
    project = Project(tmp_path, held=HELD)
    assert set(ANALYSES) <= set(re.findall(r"(?m)^(\w+) \(", project.snakemake("--list-rules")))
    assert "in a good condition" in project.snakemake("--lint")
    assert {path.name for path in project.out.glob("*")} <= {".snakemake"}


SEXTIC = {
    "gauge": "none",
    "scalars": {"z": "complex"},
    "couplings": ["m2"],
    "potential": "m2*z2 - 0.4*z2^2 + 0.1*z2^3",
}
SEARCH = {"model": "sextic", "lattice": [6, 6, 6], "couplings": {"m2": 0}, "constraint": "z2"}
SEARCH |= {"refine": {"coexistence": 0.003}, "analysis": {"reweight": "m2"}}


@pytest.mark.slow
@pytest.mark.parametrize("campaign", ["quick", "search"])
def test_plain_snakemake_finishes_and_then_has_nothing_to_do(tmp_path, campaign):
    project = Project(tmp_path)
    if campaign == "quick":
        project.file.write_text((ROOT / "config/quick.yaml").read_text("utf-8"), "utf-8")
    else:
        project.write({"search": SEARCH}, theories={"sextic": SEXTIC})
    output = project.snakemake()
    assert (output.count("localcheckpoint refine") > 2) == (campaign == "search")
    assert "Nothing to be done" in project.snakemake() and "Nothing to be done" in project.chmc("run")
    simulating = "simulate_briefly" if campaign == "search" else "simulate"
    assert (simulating, "collect_runs") in edges(project.snakemake("--rulegraph"))
    summary = project.snakemake("--summary")
    for name in load(project.file).scans:
        assert f"datasets/{name}.nc" in summary and f"figures/scans/{name}.png" in summary
    if campaign == "search":
        (whole,) = chmc_core.load(project.out).values()
        at_once = in_memory.scan_dataset(SEARCH, theories={"sextic": SEXTIC})
        assert whole["coexistence"].item() == pytest.approx(at_once["coexistence"].item(), abs=1e-5)


@pytest.mark.slow
def test_a_changed_window_reruns_the_fit_and_what_follows_it(project):
    project.write({"held": HELD | {"analysis": HELD["analysis"] | {"window": 0.3}}})
    later = {"derive", "write_dataset", "draw_scan", "write_listings", "write_report", "all"}
    assert planned_rules(project) == {"fit_one_loop", *later}

    project.chmc("run", str(project.out / "datasets/held.nc"))
    stored = read_scan(project.out / "datasets/held.nc")
    at_once = analyse_scan(load(project.file), "held", partial(read_history, project.out))
    names = [name for name in at_once.data_vars if not name.startswith("covariance")]
    xr.testing.assert_allclose(stored[names], at_once[names], rtol=1e-3)
    assert stored["ratio_err"] > 0


def test_a_dry_run_names_the_points_that_would_run(project):
    project.write({"held": HELD | {"phi": [*HELD["phi"], 1.25]}})
    output = project.chmc("run", "-n")
    assert "Runs that would be simulated (1):\n  held phi=1.25: 0 of 100" in output
    assert "jobid" not in output
    (marker,) = set(re.findall(r"\.chmc/jobs/held\.\w+\.done", project.chmc("run", "-n", "-p")))
    assert marker in project.chmc("run", "-n", "-p")


@pytest.mark.slow
def test_a_figure_may_have_the_name_of_a_rule(project):
    figure = {"panels": [{"kind": "derivative", "scans": ["held"]}]}
    project.write(
        {"held": HELD | {"trajectories": 90}}, figures={"integrate": figure, "write_dataset": figure}
    )
    project.chmc("run", "integrate", "./figures/write_dataset.png")
    assert {path.stem for path in project.out.glob("figures/*.png")} == {"integrate", "write_dataset"}


@pytest.mark.slow
def test_snakemakes_options_for_rules_work(project):
    assert {"gather", "write_report"} <= planned_rules(project, "--forcerun", "gather")
    (project.out / ".chmc/parts/held/gather.nc").touch()
    assert "Nothing to be done" in project.chmc("run", "--latency-wait", "3")
    assert re.search(r"fit_one_loop \(\w+", project.chmc("run", "--list-rules"))


@pytest.mark.slow
def test_a_step_that_fails_says_why(project):
    (project.out / "tables/points.csv").unlink()
    shutil.rmtree(project.out / ".chmc/records/write_listings")
    (project.out / ".chmc/records/write_listings").write_text("in the way")
    output = project.chmc("run", succeeds=False)
    assert "a job of `write_listings` failed" in output and "logs/write_listings/campaign.log: " in output


@pytest.mark.slow
def test_plain_snakemake_makes_the_same_dataset(project, finished):
    (project.out / "datasets/held.nc").unlink()
    project.snakemake("results/my campaign/datasets/held.nc")
    xr.testing.assert_equal(*(read_scan(each.out / "datasets/held.nc") for each in (project, finished)))


@pytest.mark.parametrize(
    ("words", "plain"), [("", True), ("--cores 2", True), ("-c4", True), ("-F", False), ("-c 2 runs", False)]
)
def test_snakemake_is_spared_only_if_the_options_could_change_nothing(words, plain):
    assert arguments.are_plain(words.split()) == plain


def test_only_the_adapters_import_snakemake():
    sources = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "chmc_core").rglob("*.py")}
    importers = {name for name, text in sources.items() if re.search(r"(?m)^ *(from|import) snakemake", text)}
    assert importers == {"snakemake_adapter.py", "slurm.py"}
