"""How the work that is left is found, packed, estimated and shown."""

import re
from io import StringIO
from types import SimpleNamespace

import pytest
from rich.console import Console

from chmc_core.campaign import cost
from chmc_core.campaign.loader import load
from chmc_core.campaign.tasks import tasks
from chmc_core.cli import main
from chmc_core.cli.display import Meter, render
from chmc_core.errors import CampaignError
from chmc_core.runner import heartbeats
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.batches import Batch
from chmc_core.runner.options import Options
from chmc_core.runner.paths import BATCHES
from chmc_core.storage.folder import Progress
from tests.workflow.project import ROOT, Project, scan, wait_for


def test_the_paper_is_a_few_dozen_cluster_jobs(tmp_path):
    campaign, limit = load(ROOT / "config/paper.yaml"), 60 * Options().pack_runtime
    batches = Backlog(campaign, tmp_path).batches(limit, mixes_scans=True)
    assert 6 <= len(batches) <= 48
    assert sorted(task.run.id for batch in batches for task in batch.tasks) == sorted(tasks(campaign))
    assert all(batch.seconds <= limit or len(batch.tasks) == 1 for batch in batches)
    batches[0].write(tmp_path / "pack.json")
    again = Batch.read(tmp_path / "pack.json").tasks
    assert [(task.run, task.goals) for task in again] == [(task.run, task.goals) for task in batches[0].tasks]


@pytest.mark.slow
@pytest.mark.parametrize("target", ["fig5", "figures/fig5.pdf", "./datasets/trace.nc"])
def test_a_target_brings_only_its_own_runs_into_packs(tmp_path, target):
    (project := Project(tmp_path)).file.write_text((ROOT / "config/paper.yaml").read_text("utf-8"), "utf-8")
    output = project.chmc("run", target, "-n", "--profile", "slurm")
    assert set(re.findall(r"(?m)^  (\S+) .* trajectories are saved", output)) == {"trace"}


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        (720, 720),
        ("12h", 720),
        ("1d 2h", 1560),
        ("90 min", 90),
        ("1.5H", 90),
        ("12:00:00", 720),
        ("1-12", 2160),
    ],
)
def test_times_are_read_as_people_and_slurm_write_them(text, minutes):
    assert Options.of({"max_runtime": text}).max_runtime == minutes


@pytest.mark.parametrize("text", ["12:00", "soon", "", 0, -5, "1" * 50 + "x"])
def test_a_doubtful_time_is_refused(text):
    with pytest.raises(CampaignError, match="max_runtime"):
        Options.of({"max_runtime": text})


def test_the_plan_counts_every_step_and_subtracts_what_is_done(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("CHMC_CACHE_DIR", str(tmp_path / "cold"))
    monkeypatch.setattr("chmc_core.simd.cache.cache_folder", lambda: tmp_path / "cold")
    monkeypatch.setattr(cost, "pace", lambda: 1.0)
    project = Project(tmp_path, a=scan(trajectories=200_000))

    def plan():
        assert main(["plan", str(project.file), "--out", str(project.out)]) == 0
        return {name: int(n) for name, n in re.findall(r"(?m)^(\S+) .*? (\d+) s\b", capsys.readouterr().out)}

    whole = plan()
    total = whole.pop("total")
    assert list(whole) == ["a", "start-up", "compilation", "analysis"] and min(whole.values()) > 0
    assert total == pytest.approx(sum(whole.values()), abs=2)
    project.folders()[0].save_progress(Progress(measured=150_000, checkpoints=1))
    assert plan()["a"] == pytest.approx(whole["a"] / 4, abs=1)


def test_the_meter_follows_beats_and_markers(tmp_path):
    project = Project(tmp_path, a=scan(phi=[1, 2], trajectories=10**6))
    backlog = Backlog(load(project.file), project.out)
    first, second = backlog.tasks
    batch = Batch(list(backlog.tasks.values()), sum(backlog.seconds.values()))
    meter = Meter(SimpleNamespace(out=project.out, backlog=backlog, due=[], batches={"p": batch}))
    assert meter.look().share == 0
    with heartbeats.sending_heartbeats(
        project.out, lambda: heartbeats.Heartbeat(second, "measuring", 500_000, 10**6, 0.8, [first])
    ):
        wait_for(lambda: heartbeats.listen(project.out))
        state = meter.look()
    assert state.share == pytest.approx(0.75, abs=0.01)
    (console := Console(file=StringIO(), width=80)).print(render(state, 24))
    assert re.search(
        r"75% done: 1 of 2 runs.*a phi=2.0 +measuring +500000 of 1000000 +0.80", console.file.getvalue(), re.S
    )
    (project.out / BATCHES).mkdir()
    (project.out / BATCHES / "p.done").touch()
    assert (meter.look().share, meter.look().runs) == (1, (2, 2))
