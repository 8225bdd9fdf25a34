"""`chmc init`, `chmc plan` and `chmc status`."""

import json
import os
import re
import subprocess

import jsonschema
import pytest
import yaml

from chmc_core.campaign.loader import load
from chmc_core.campaign.own_theories import SHIPPED
from chmc_core.campaign.run import Goal
from chmc_core.campaign.tasks import Task
from chmc_core.cli import OTHER_EXAMPLES, main
from chmc_core.cli.init import SCHEMA_FILE, write_schema
from chmc_core.runner.deadline import Deadline
from chmc_core.runner.simulate import work
from chmc_core.storage.folder import Progress
from chmc_core.theories import THEORIES
from tests.workflow.project import CHMC, ROOT, Project, scan


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def row(output, name):
    return next(line.split()[1:] for line in output.splitlines() if line.startswith(f"{name} "))


@pytest.mark.parametrize("model", THEORIES)
def test_init_writes_a_campaign_whose_options_work(tmp_path, capsys, model):
    assert main(["init", "--model", model]) == 0
    file = tmp_path / "campaign.yaml"
    edited = re.sub(r"^    # (\w+: )", r"    \1", file.read_text(), flags=re.MULTILINE)
    file.write_text(edited)
    assert {(found.model, found.replicas) for found in load(file).scans.values()} == {(model, 2)}
    assert main(["init"]) == 1
    assert "already exists" in capsys.readouterr().err
    assert file.read_text() == edited


@pytest.mark.parametrize("model", OTHER_EXAMPLES)
def test_init_hands_out_every_shipped_theory_and_an_own_one(tmp_path, model):
    assert main(["init", "--model", model]) == 0
    assert all(scan.definition for scan in load(tmp_path / "campaign.yaml").scans.values())
    assert set(OTHER_EXAMPLES) == {*SHIPPED, "own"}


def test_the_schema_is_current_and_fits_the_examples(tmp_path):
    write_schema(tmp_path)
    schema = json.loads((tmp_path / SCHEMA_FILE).read_text(encoding="utf-8"))
    assert schema == json.loads((ROOT / "config" / SCHEMA_FILE).read_text(encoding="utf-8")), "make schema"
    validator = jsonschema.Draft202012Validator(schema)
    for path in [*ROOT.glob("config/*.yaml"), *ROOT.glob("config/examples/*.yaml")]:
        validator.validate(yaml.safe_load(path.read_text(encoding="utf-8")))
    for change in ({"trajectorys": 100}, {"trajectories": 1}, {"lattice": [2, 2]}):
        assert not validator.is_valid({"scans": {"a": scan(**change)}})


def test_plan_and_status_follow_the_runs(tmp_path, capsys):
    project = Project(tmp_path, a=scan(phi=[1, 2, 3, 4], trajectories=10), b=scan(trajectories=10))
    assert main(["plan", str(project.file)]) == 0
    output = capsys.readouterr().out
    assert row(output, "total")[:2] == ["4", "4"] and row(output, "a")[0] == "2×2×2×2"
    assert not project.out.exists()

    done, paused, broken, *_ = project.folders()
    paused.save_progress(Progress(measured=5, checkpoints=1))
    broken.path.mkdir()
    broken.checkpoint.write_text("")
    for folder, code in ((done, 0), (broken, 1)):
        assert work([Task(folder.run, {Goal(10)})], project.out, Deadline()) == code

    assert main(["plan", str(project.file)]) == 0
    assert row(capsys.readouterr().out, "total")[:2] == ["4", "3"]
    assert main(["status", str(project.file)]) == 0
    output = capsys.readouterr().out
    assert row(output, "a") == ["1", "0", "1", "1", "1", "1"]
    assert all(words in output for words in ("5 of 10", "is damaged", "short chain"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--config", "seed=5"], "cannot set `seed`"),
        (["--config", "scans.a.phi=2"], "cannot set `scans.a.phi`"),
        (["--config", "out=elsewhere"], "cannot set `out`"),
        (["--configfile", "my campaign.yaml"], "cannot set `scans`"),
        (["--configfile", "missing.yaml"], "cannot be read"),
        (["--config", "max_runtime=12:00"], "is not a time"),
        (["--touch"], "stale results"),
        (["--coars", "2"], "unrecognized"),
    ],
)
def test_options_that_cannot_be_applied_are_refused_in_a_line(tmp_path, capsys, monkeypatch, words, message):
    project = Project(tmp_path, a=scan())
    assert main(["run", str(project.file), *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not project.out.exists()


@pytest.mark.slow
def test_time_written_last_is_warned_of_before_any_job_and_noted(tmp_path):
    keys = {"constraint": "none", "phi": None, "analysis": {"correlators": True, "fit_start": 1}}
    project = Project(tmp_path, a=scan(lattice=[4, 2, 2, 6], **keys))
    assert "warning: my campaign.yaml:5: scans.a.lattice: time comes first" in project.chmc("plan")
    first, *rest = project.chmc("run", "datasets/a.nc").splitlines()
    assert "time comes first" in first and any(line.startswith("  a: time comes first") for line in rest)


@pytest.mark.parametrize("words", [["run", "missing.yaml"], ["plan", "."], ["status"]])
def test_a_missing_campaign_is_one_line(capsys, words):
    assert main(words) != 0
    assert len(capsys.readouterr().err.splitlines()) == 1


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_reader_that_stops_early_gets_no_complaint(unbuffered, monkeypatch):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        command = [*CHMC, "plan", ROOT / "config/quick.yaml"]
        assert subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE).stderr == b""
