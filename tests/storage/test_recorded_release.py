"""Today's chains, datasets and stored runs against those that release cbf2512 made."""

import json
import re
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest

import chmc_core
from chmc_core.campaign.loader import load
from chmc_core.campaign.run import Goal
from chmc_core.campaign.tasks import tasks
from chmc_core.report.publish import publish
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.deadline import Deadline
from chmc_core.runner.refinement import refined
from chmc_core.runner.simulate import work
from chmc_core.storage import history
from chmc_core.storage.datasets import read_scan
from chmc_core.storage.folder import RunFolder
from tests.suites import cases
from tests.workflow.project import make_dataset

RELEASE = Path(__file__).parents[1] / "data/format2/cbf2512"
RECORDED = json.loads((RELEASE / "chains.json").read_text())
CHAINS = RECORDED["chains"]
SMALLEST = [name for name, chain in CHAINS.items() if chain["keys"]["lattice"] == [2, 2, 2, 2]]
# In these chains a rounding error grows about tenfold with each update, so they soon forget a recording.
CHAOTIC = re.compile("(torus|orbifold)-(none|smeared|slabs|polyakov2)(-8-lanes)?|su3-complex(-8-lanes)?")


def unpacked(name, folder):
    with tarfile.open(RELEASE / f"{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def without_blocks(monkeypatch):
    # Where block updates are possible, a new chain takes them. These were recorded without.
    monkeypatch.setattr("chmc_core.constraints.scalar.has_blocks", lambda geometry: False)


@pytest.mark.parametrize("name", cases({name: name for name in CHAINS}, quick=SMALLEST))
def test_a_recorded_chain_is_reproduced(name, without_blocks):
    ours = chmc_core.simulate(**CHAINS[name]["keys"])
    assert ours.attrs["run"] == CHAINS[name]["run"]
    with np.load(RELEASE / "chains.npz") as arrays:
        recorded = {key.partition("/")[2]: arrays[key] for key in arrays if key.startswith(f"{name}/")}
    assert "accepted" in recorded
    for variable, values in recorded.items():
        # Another processor or compiler may round otherwise, and a chain magnifies that.
        if CHAINS[name]["keys"].get("thermalisation") == 12 and not CHAOTIC.fullmatch(name):
            np.testing.assert_allclose(ours[variable], values, rtol=1e-4, atol=1e-4, err_msg=variable)
        else:
            assert ours[variable].shape == values.shape, variable


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return unpacked("finished", tmp_path_factory.mktemp("results")) / "finished"


def test_a_finished_campaign_needs_no_simulation(finished):
    assert not Backlog(load(RELEASE / "campaign.yaml"), finished).tasks


def test_a_campaign_publishes_again_where_the_release_did(finished):
    publish(
        load(RELEASE / "campaign.yaml"),
        {},
        finished,
        {"tables/points.csv": finished / "tables/points.csv"},
        "",
    )
    assert (finished.parent / "published/tables/points.csv").exists()


def total_error(dataset, name):
    """Of a result, or of the result that this is the error of. None if it has none."""
    result = name.removesuffix("_err").removesuffix("_sys")
    if f"{result}_err" not in dataset:
        return None
    return np.hypot(dataset[f"{result}_err"], np.nan_to_num(dataset.get(f"{result}_sys", 0.0))).values


# Results that the release had wrong or lacked, by scan.
CORRECTED = {
    # The reach follows from the weights, and the steps follow from the reach. The errors of the second-moment
    # results left out the correlations between Φ₀, U″ and the propagator, which come from the same chains.
    # Reweighting took the systematic error of U to be fully correlated.
    "rho": "reach|nearby_.*|(residue|m_second_moment)_err|(rebuilt|peak)_.*_sys",
    "free": "reach|peak_.*|m_.*",  # that peak lay beyond it, and the masses came from one range each
    "steps": "phi0_measure|dU_lambda_(limit.*|h2|chi2_dof)",  # missing beyond the grid; a straight line
    "volumes": ".*_limit.*",  # a straight line
    "waves": ".*coupling_sys",  # the last shell had none
    "torus": "one_loop_ratio.*|minimum_U_(err|sys)",  # a hopeless fit; mirrored wells are equally deep
    # Terms that the fit missed counted as a curl, and the errors lacked the slow waves.
    "plane": "curl_.*|map_U_sys|.*(tau_int|chi2_dof|correlation)",
}


SCANS = {name: name for name in load(RELEASE / "campaign.yaml").scans}


@pytest.mark.parametrize("scan", cases(SCANS, quick=SCANS.keys() - {"plane", "rho"}))
def test_a_dataset_keeps_its_variables_and_their_values(scan, finished, tmp_path, monkeypatch):
    # The release took control variates however short the chain, which moves all else within its error.
    monkeypatch.setattr("chmc_core.analyses.averages.variates.LARGEST_SKEW_OF_MEAN", np.inf)
    monkeypatch.setattr("chmc_core.analyses.averages.variates.KEPT_NOISE", 0.0)
    recorded = read_scan(finished / f"datasets/{scan}.nc")
    (tmp_path / "runs").symlink_to(finished / "runs")
    make_dataset(load(RELEASE / "campaign.yaml"), scan, tmp_path)
    ours = read_scan(tmp_path / f"datasets/{scan}.nc")

    assert {name: ours[name].dims for name in recorded.variables} == {
        name: variable.dims for name, variable in recorded.variables.items()
    }
    for name, old in recorded.variables.items():
        if re.fullmatch(CORRECTED.get(scan, ""), name):
            continue
        if old.dtype.kind != "f":
            assert name == "notes" or np.array_equal(ours[name], old), name
        elif (error := total_error(recorded, name)) is None:
            np.testing.assert_allclose(ours[name], old, rtol=1e-3, atol=1e-6, err_msg=name)
        else:
            close = np.abs(ours[name].values - old.values) <= 0.1 * error + 1e-9
            assert (close | (ours[name].isnull() & old.isnull()).values).all(), name


@pytest.fixture
def unfinished(tmp_path):
    out = unpacked("unfinished", tmp_path / "out")
    return load(RELEASE / "unfinished.yaml"), out


def test_what_was_left_to_do_is_still_known(unfinished):
    campaign, out = unfinished
    backlog = Backlog(refined(campaign, out), out)
    left = {scan: task for task in backlog.tasks.values() for scan in task.scans}
    # A chain with a target error is judged again, since its error is now found in another way.
    assert left.keys() == {"refining", "replaying", "thermalising", "measuring", "target"}
    assert backlog.refining == ["refining"] and left["refining"].run.phi == 1.0


# The trajectory from which each chain goes on, if it is not the last of its history.
STOPPED_AT = {"replaying": 20, "thermalising": 0, "measuring": 10}
CONTINUED = [name for name, scan in load(RELEASE / "unfinished.yaml").scans.items() if not scan.refine]


@pytest.mark.parametrize("scan", CONTINUED)
def test_a_stored_run_opens_whole_and_continues(scan, unfinished):
    campaign, out = unfinished
    (task,) = (task for task in tasks(campaign).values() if scan in task.scans)
    folder = RunFolder(out, task.run)
    old = history.read(folder.history) if folder.history.exists() else None
    stored = len(old) if old else 0
    task.goals = {Goal(stored + 20)}
    assert work([task], out, Deadline()) == 0

    assert f"resumed at trajectory {STOPPED_AT.get(scan, stored)}\n" in folder.log(task.goals).read_text()
    new = history.read(folder.history)
    assert len(new) == stored + 20 and new.variables["accepted"][1][-20:].mean() > 0.5
    assert np.abs(new.recorded().get("residual", 0.0)).max() < 1e-12
    # A replay on another kind of processor is another chain, and the stored one is then kept aside.
    kept = history.read(next(folder.path.glob("history.old*"), folder.history))
    for name, (_, values) in old.variables.items() if old else ():
        assert np.array_equal(kept.variables[name][1][: len(values)], values, equal_nan=True), name
    if scan == "replaying":
        slices = new.variables["slices"][1]
        np.testing.assert_allclose(slices.mean(axis=1), new.variables["phi2"][1][:40], rtol=1e-12)


def test_a_refinement_in_progress_is_finished_with_the_runs_that_it_has(unfinished):
    campaign, out = unfinished
    first_step = {run.id for point in campaign.points("refining") for run in point.runs}
    shutil.rmtree(out / ".chmc/files")  # which only the other scans need
    while (current := refined(campaign, out)).scans["refining"].refining:
        pending = [task for task in Backlog(current, out).tasks.values() if "refining" in task.scans]
        assert pending and work(pending, out, Deadline()) == 0
    make_dataset(current, "refining", out)
    found = read_scan(out / "datasets/refining.nc")
    assert first_step < set(found["run_id"].values.ravel())
    assert np.hypot(found["phi0_err"], found["phi0_sys"]) <= 0.01
    assert not any(
        "started" in log.read_text() for run in first_step for log in out.glob(f"runs/{run}/*.log")
    )


def test_a_configuration_opens_in_each_format():
    first, *others = (chmc_core.read_configuration(RELEASE / f"su2.{end}") for end in ("nc", "nersc", "ildg"))
    assert all(other.links.equals(first.links) and other.trajectory == first.trajectory for other in others)
