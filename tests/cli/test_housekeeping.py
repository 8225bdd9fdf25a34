"""`chmc history`, `chmc clean`, the advice on flags, and a published folder that reproduces itself."""

import re
import subprocess

import numpy as np
import pytest

import chmc_core
from chmc_core.analyses.averages.histories import Track, autocorrelation, rows_of
from chmc_core.analyses.averages.point import Summary
from chmc_core.analyses.averages.series import Series
from chmc_core.campaign.checks import check_campaign
from chmc_core.campaign.run import Goal, Point
from chmc_core.campaign.schema import Campaign
from chmc_core.cli import main
from chmc_core.report.advice import Flagged, causes
from chmc_core.runner.paths import LOCK
from chmc_core.storage.files import lock
from tests.synthetic import history_of
from tests.systems import CONSTRAINED
from tests.workflow.project import CHMC, Project, scan

KEPT = {"kept": scan(trajectories=20)}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("finished"), **KEPT, old=scan(phi=[2, 3, 4], trajectories=20))
    project.chmc("run", "datasets/kept.nc", "datasets/old.nc")
    return project


@pytest.fixture
def project(finished, tmp_path, monkeypatch):
    """A finished campaign from which the scan `old` has then been removed."""
    monkeypatch.chdir(tmp_path)
    project = finished.copied_to(tmp_path)
    project.kept, *project.old = project.folders()
    project.write(KEPT)
    return project


def files(project):
    return {path for path in project.out.rglob("*") if path.is_file()}


def test_clean_deletes_nothing_unless_it_is_confirmed(project, capsys):
    before = files(project)
    assert main(["clean", str(project.file)]) == main(["status", str(project.file)]) == 0
    output = capsys.readouterr().out
    assert all(folder.run.id in output for folder in project.old) and "datasets/old.nc" in output
    assert "kappa = 0.15, lambda = 0.5, q = 1, phi = 2, seed = 1" in output
    assert re.search(r"\d kB of disk \(runs: 3", output) and files(project) == before


def test_clean_spares_what_is_wanted_in_use_or_not_its_own(project, capsys):
    gone, with_notes, in_use = project.old
    foreign = [with_notes.path / "notes.txt", project.out / "datasets/mine.nc"]
    foreign.append(project.out / "runs/mine_0123456789ab/history.nc")
    for path in foreign:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    spared = {
        *foreign,
        *project.kept.path.iterdir(),
        *in_use.path.iterdir(),
        project.out / "datasets/kept.nc",
    }
    with lock(project.out / LOCK):
        assert main(["clean", str(project.file), "--yes"]) == 1 and gone.history.exists()
    with lock(in_use.lock):
        assert main(["clean", str(project.file), "--yes"]) == 0
    assert spared <= files(project) and "In use, and so kept (1)" in capsys.readouterr().out
    assert not (
        gone.path.exists() or with_notes.history.exists() or (project.out / "datasets/old.nc").exists()
    )


def test_clean_spares_an_output_that_was_edited(project):
    (project.out / "datasets/old.nc").write_text("mine now")
    assert main(["clean", str(project.file), "--yes"]) == 0
    assert (project.out / "datasets/old.nc").read_text() == "mine now"


def test_history_draws_a_scan_or_names_those_that_exist(project, capsys):
    assert main(["history", str(project.file), "kept"]) == 0
    assert {path.name for path in (project.out / "figures/histories").iterdir()} == {"kept.pdf", "kept.png"}
    assert main(["history", str(project.file), "kep"]) == 2
    assert "did you mean `kept`" in capsys.readouterr().err


def flags_of(columns):
    run, history = CONSTRAINED["phi2"], history_of(columns)
    return Series(run, history), Summary(Point({}, (run,), Goal(len(history))), [history]).flags


def test_a_flag_gets_the_row_of_the_series_that_it_is_about(noise):
    rng = np.random.default_rng(1)
    series, flags = flags_of(
        {"dU": noise(rng, 2000, 1), "plaquette": noise(rng, 2000, 1) + (np.arange(2000) > 1500)}
    )
    main_row, flagged = rows_of(Track("", [series], flags))
    assert (main_row.name, main_row.flags, flagged.name) == ("dU", [], "plaquette")
    assert any("near trajectory 1" in flag for flag in flagged.flags)
    assert autocorrelation(noise(rng, 100_000, 4.5))[:4] == pytest.approx(0.8 ** np.arange(4), abs=0.02)


def test_the_advised_length_removes_the_flag(noise):
    rng, cured = np.random.default_rng(2), []
    for _ in range(20):
        if "short chain" in (flags := flags_of({"dU": noise(rng, 400, 25)})[1]):
            cure = causes([Flagged("a", "point", flags, 400)])[0].cure
            length = int(re.search(r"`trajectories: (\d+)`", cure)[1])
            cured.append(
                length <= 10_000 and "short chain" not in flags_of({"dU": noise(rng, length, 25)})[1]
            )
    assert len(cured) > 10 and np.mean(cured) > 0.75


@pytest.mark.soak
def test_a_published_folder_reproduces_itself_and_clean_keeps_a_search(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import chmc_core\n\n\n@chmc_core.observable\ndef top(fields):\n    return "
        "abs(fields.z.values).max()\n"
    )
    (tmp_path / "sextic.yaml").write_text(
        "{gauge: none, scalars: {z: complex}, couplings: [m2], potential: m2*z2 - 0.4*z2^2 + 0.1*z2^3}"
    )
    search = {"model": "sextic", "lattice": [6, 6, 6], "couplings": {"m2": 0}, "constraint": "z2"}
    free = search | {"constraint": "none", "trajectories": 200, "observables": ["top"], "save_every": 100}
    search |= {"refine": {"coexistence": 0.003}, "analysis": {"reweight": "m2"}}
    project = Project(tmp_path)
    project.write(
        {"search": search, "free": free},
        theories={"sextic": "sextic.yaml"},
        plugins="mine.py",
        publish_compressed=True,
        publish_abridged=["search"],
    )
    assert re.search(r"between \d+ s and \d+ \w+ of core time", project.chmc("plan"))
    project.chmc("run", "publish")
    assert "Nothing to delete" in project.chmc("clean", "--yes")
    assert len(list(project.out.glob("runs/*"))) > len(project.rows())  # the search has set some aside

    whole = chmc_core.load(project.out)["search"]
    published = (tmp_path / "results/published").rename(tmp_path / "archive")
    for name in "mine.py", "sextic.yaml":
        (tmp_path / name).unlink()
    assert chmc_core.load(published)["search"]["jump"] > 0 and not list(published.glob("datasets/*.nc"))
    abridged = chmc_core.load(published)["search"]
    assert "nearby_U" in whole and "nearby_U" not in abridged
    assert all(abridged[name].equals(whole[name]) for name in abridged)
    with pytest.raises(chmc_core.ChmcError, match="published abridged"):
        chmc_core.as_obs(abridged, "jump")
    page = (published / "report.html").read_text("utf-8")
    assert "base64" not in page and all(
        (published / path).exists() for path in re.findall(r'src="(.*?)"', page)
    )
    (command,) = re.findall(r"(?m)^chmc (.*)", (published / "README.md").read_text("utf-8"))
    subprocess.run([*CHMC, *command.split(), "tables/minima.csv"], cwd=published, check=True)
    assert (published / "again/tables/minima.csv").read_text() == (
        published / "tables/minima.csv"
    ).read_text()


def test_only_a_scan_of_the_campaign_can_be_abridged():
    scan = {"model": "su2", "constraint": "none", "lattice": [2, 2, 2, 2], "couplings": {"beta": 1}}
    campaign = Campaign.model_validate({"scans": {"free": scan}, "publish_abridged": ["fre"]})
    assert check_campaign(campaign) == [
        (("publish_abridged",), "there is no scan `fre`; did you mean `free`?")
    ]
