"""Outputs follow the campaign and the histories, whatever the times of files or Snakemake's memory say."""

import csv
import os
import re
import shutil
import time

import pytest
import xarray as xr

from chmc_core.campaign.loader import load
from chmc_core.cli import arguments
from chmc_core.runner import steps
from chmc_core.runner.backlog import Backlog
from chmc_core.storage import history
from tests.workflow.project import Project, scan


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("finished"), a=scan(phi=[1.2, 1.3]))
    project.chmc("run")
    return project


@pytest.fixture
def project(finished, tmp_path):
    return finished.copied_to(tmp_path)


def stale(project):
    return [rule for rule, _ in Backlog(load(project.file), project.out).stale]


def edit(patch, name):
    """As if a comment had been added to this file of the package."""
    source, digest = steps._source, steps.code_digest.__wrapped__
    patch.setattr(steps, "code_digest", digest)
    patch.setattr(steps, "_source", lambda path: (source(path)[0] + "#" * path.match(name), source(path)[1]))


def test_an_edit_of_the_code_outdates_only_what_uses_it(project, monkeypatch):
    presenting = ["draw_scan", "write_report"]
    for name, jobs in {
        "analyses/bubbles/panels.py": [],
        "analyses/potential/panels.py": presenting,
        "analyses/potential/integrate.py": [
            "integrate",
            "write_dataset",
            "draw_scan",
            "write_listings",
            "write_report",
        ],
    }.items():
        with monkeypatch.context() as patch:
            edit(patch, name)
            assert stale(project) == jobs


@pytest.mark.slow
def test_a_copy_without_snakemakes_records_or_the_times_of_its_files_is_not_stale(project):
    shutil.rmtree(project.out / ".snakemake")
    for age, path in enumerate(sorted(project.out.rglob("*"))):
        os.utime(path, (1e9 - age,) * 2)
    assert "Nothing to be done" in project.snakemake()
    project.write({"a": scan(phi=1.3)})
    assert "rule gather" in project.snakemake("-n") and len(project.rows()) == 2
    project.snakemake()
    assert [row["phi"] for row in project.rows()] == ["1.3"]


@pytest.mark.slow
def test_a_copy_without_the_hidden_folders_follows_an_edit(project):
    for hidden in project.out.glob(".*"):
        shutil.rmtree(hidden)
    project.write({"a": scan(phi=1.3)})
    assert project.simulated() == set()
    assert [row["phi"] for row in project.rows()] == ["1.3"]


@pytest.mark.slow
def test_a_dataset_follows_histories_that_were_made_again(project):
    before = project.rows()
    shutil.rmtree(project.out / "runs")
    project.chmc("run", "runs")
    # As another processor would have made it, and with an old date.
    folder = project.folders()[0]
    stored = history.read(folder.history)
    stored.variables["dU"][1][:] += 1
    history.write(folder.history, stored)
    os.utime(folder.history, (1e9, 1e9))
    assert "Not analysed yet, or out of date: a" in project.chmc("status")
    project.chmc("run")
    assert float(project.rows()[0]["dU"]) == pytest.approx(float(before[0]["dU"]) + 1)
    assert xr.load_dataset(project.out / "datasets/a.nc").dU.values.ravel()[0] == float(
        project.rows()[0]["dU"]
    )


def test_content_decides_what_is_stale(project):
    assert stale(project) == []
    for name, jobs in (
        ("report.html", ["write_report"]),
        ("tables/minima.csv", ["write_listings", "write_report"]),
        ("datasets/a.nc", ["write_dataset", "draw_scan", "write_listings", "write_report"]),
    ):
        path = project.out / name
        status, content = path.stat(), path.read_bytes()
        path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        assert stale(project) == jobs


@pytest.mark.slow
def test_a_figure_follows_its_settings_its_data_and_the_plotting_code(project, monkeypatch):
    def ask(phi, **panel):
        figure = {"panels": [{"kind": "derivative", "scans": ["a"], **panel}]}
        project.write({"a": scan(phi=phi)}, figures={"f": figure})

    def drawn():
        project.chmc("run", "f")
        with (project.out / "figures/f.csv").open(encoding="utf-8") as file:
            return [row["x"] for row in csv.DictReader(file) if row["series"] == "constrained"]

    ask([1.2, 1.3])
    assert drawn() == ["1.2", "1.3"] and "draw_figure" not in stale(project)
    with monkeypatch.context() as patch:
        edit(patch, "analyses/potential/panels.py")
        assert "draw_figure" in stale(project) and "gather" not in stale(project)
    ask([1.2, 1.3], xlim=[1.25, 1.35])
    assert "draw_figure" in stale(project)

    # A dataset that is made by itself leaves the figures behind, and that must be known later.
    ask([1.3])
    project.chmc("run", "datasets/a.nc")
    assert {"draw_figure", "draw_scan"} <= set(stale(project)) and "gather" not in stale(project)
    assert drawn() == ["1.3"]


@pytest.mark.slow
def test_a_history_that_was_swapped_for_a_shorter_one_is_completed(project):
    folder, whole = project.folders()[0], project.histories()
    history.write(folder.history, history.read(folder.history).cut(50))
    assert project.simulated("runs") == {folder.run.id}
    assert project.histories() == whole


@pytest.mark.slow
def test_files_from_the_future_do_no_harm(project):
    for path in project.out.rglob("*"):
        os.utime(path, (time.time() + 3 * 3600,) * 2)
    assert "Nothing to be done" in project.chmc("run")
    project.write({"a": scan(phi=[1.2, 1.3, 1.4])}, title="Later")
    assert len(project.simulated()) == 1
    assert len(project.rows()) == 3


@pytest.mark.slow
def test_snakemakes_report_leaves_ours(project):
    ours = (project.out / "report.html").read_bytes()
    # Its page needs the network, so only the place that it is sent to is checked.
    for words in (["--report"], ["--report", "./report.html"], ["--report=tables/a.html"]):
        assert arguments.parse(project.out, words)[1].report == project.out / "snakemake-report.html"
    assert str(arguments.parse(project.out, ["--report", "mine.html"])[1].report) == "mine.html"
    (project.out / "report.html").write_text("another page")
    project.chmc("run")
    assert (project.out / "report.html").read_bytes() == ours


def test_a_partial_run_names_what_it_leaves_out_of_date(project):
    project.write({"a": scan(phi=1.3)})
    assert "Out of date until the whole campaign is run" in project.chmc("run", "runs")


@pytest.mark.slow
def test_the_summary_and_status_say_what_was_found(tmp_path):
    free = {"beta": 0, "kappa": 0, "lambda": 0}
    exact = scan(constraint="phi2", couplings=free, phi=[0.5, 0.9375, 1.5], trajectories=1500)
    project = Project(tmp_path, exact=exact, rising=exact | {"phi": 1.5})
    for output in (project.chmc("run"), project.chmc("status")):
        assert float(re.search(r"exact: Φ₀ = ([0-9.]+)", output)[1]) == pytest.approx(0.9375, abs=1e-5)
        assert "rising: no Φ₀" in output and "rising: a single point" in output
        assert "No run is flagged.\n" not in output


@pytest.mark.slow
def test_users_text_is_never_formatted(tmp_path):
    project = Project(tmp_path / "{a} $b 'c'")
    text = "The mass $m_{H}$ {wildcards.x} {"
    project.write(
        {"a": scan()},
        name="n{a}me }",
        figures={
            "f": {
                "caption": text,
                "panels": [{"kind": "derivative", "scans": ["a"], "labels": {text: [1, 0]}}],
            }
        },
        tables={"t": {"caption": text, "rows": [["a"]], "columns": [{"quantity": "dU"}]}},
        comparison=[{"scan": "a", "quantity": "dU", "quoted": "1.0", "source": "=1+1", "note": text}],
    )
    project.chmc("run")
    out = project.path / "results/n{a}me }"
    assert "<msub><mi>m</mi>" in (out / "report.html").read_text("utf-8")
    assert r"The mass $m_{H}$ \{wildcards.x\}" in (out / "tables/t.tex").read_text()
    assert "\n'=1+1," in (out / "tables/comparison.csv").read_text("utf-8")
