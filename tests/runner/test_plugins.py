"""Own observables and saved configurations are never stale or missing, and never change the chain."""

import json
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import chmc_core
from chmc_core.analyses.averages.flags import flags_of_run
from chmc_core.analyses.averages.series import Series
from chmc_core.campaign import plugins
from chmc_core.campaign.loader import load, load_with_snapshot
from chmc_core.campaign.plugins import code_digest
from chmc_core.campaign.run import Run
from chmc_core.cli import main
from chmc_core.runner import observer
from chmc_core.runner.attachments import try_out, write_snapshot
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.batches import Batch
from chmc_core.runner.deadline import Deadline
from chmc_core.runner.simulate import work
from chmc_core.storage import history
from tests.workflow.project import Project, make_dataset, scan

PLUGIN = """\
import numpy as np
import chmc_core

POWER = 2


@chmc_core.observable
def moment(configuration):
    return (abs(configuration.higgs.values) ** POWER).mean()


@chmc_core.observable
def slices(configuration):
    return (abs(configuration.higgs) ** 2).mean(["x", "y", "z"])
"""


class Study(Project):
    def __init__(self, path):
        super().__init__(path)
        self.plugin = path / "mine.py"
        self.plugin.write_text(PLUGIN)

    def edit(self, old, new):
        text = self.plugin.read_text()
        assert old in text
        self.plugin.write_text(text.replace(old, new))

    def ask(self, **keys):
        self.write({"a": scan(**keys)}, plugins=["mine.py"])

    def backlog(self):
        return Backlog(load(self.file), self.out)

    def run(self, deadline=None, **keys):
        """What the job did with the chain, as a job gets its task."""
        self.ask(**keys)
        write_snapshot(load_with_snapshot(self.file), self.out)
        (self.folder,), backlog = self.folders(), self.backlog()
        for log in self.folder.path.glob("*.log"):
            log.unlink()
        Batch(list(backlog.tasks.values())).write(self.out / "pack.json")
        self.status = work(Batch.read(self.out / "pack.json").tasks, self.out, deadline or Deadline())
        did = "".join(re.findall(r"replay|resumed|started\n", self.log(self.folder))).strip()
        assert bool(backlog.replays) == (did == "replay") and (self.status or not self.backlog().tasks)
        return did

    def history(self):
        return history.read(self.folder.history).dataset()


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)


def test_adding_and_editing_replays_just_what_it_must(study):
    assert study.run() == "started"
    plain = study.history()
    assert study.run(observables=["moment"]) == "replay"
    np.testing.assert_allclose(study.history().moment, plain.phi2, rtol=1e-13)

    study.edit("POWER = 2\n", "# A comment.\n\nPOWER = 2\n")
    study.edit('** 2).mean(["x"', '** 4).mean(["x"')  # the other observable
    assert study.run(observables=["moment"]) == ""
    assert study.run(observables=["moment"], measure_every=5) == ""
    assert study.run(observables=["moment"], measure_every=5, trajectories=150) == "resumed"
    assert study.history().moment_at.values.tolist() == list(range(0, 150, 5))
    np.testing.assert_allclose(study.history().moment, study.history().phi2[::5], rtol=1e-13)
    assert study.run(observables=["moment"], measure_every=3) == "replay"

    study.edit("POWER = 2", "POWER = 1")
    assert study.run(observables=["moment"], measure_every=3) == "replay"
    np.testing.assert_allclose(study.history().moment, 1, rtol=1e-13)
    assert study.history().sizes["trajectory"] == 150  # no edit shortens a history
    xr.testing.assert_equal(study.history().dU[:100], plain.dU)


def test_an_observable_that_was_left_out_for_a_while_has_no_gap(study):
    study.run(observables=["moment"])
    assert study.run(trajectories=200) == "resumed"
    assert study.run(observables=["moment"]) == ""
    assert study.run(observables=["moment"], trajectories=200) == "replay"
    np.testing.assert_allclose(study.history().moment, study.history().phi2, rtol=1e-13)


def test_a_short_replay_keeps_the_long_chain(study):
    study.run(trajectories=200)
    assert study.run(observables=["moment"], trajectories=20) == "replay"
    assert study.run(trajectories=210) == "resumed" and "at trajectory 200" in study.log(study.folder)


def test_a_probe_reaches_only_as_far_as_its_scan(study):
    study.write(
        {"a": scan(trajectories=20, save_every=5, observables=["moment"]), "b": scan()}, plugins=["mine.py"]
    )
    write_snapshot(load_with_snapshot(study.file), study.out)
    assert work(list(study.tasks().values()), study.out, Deadline()) == 0 and not study.backlog().tasks
    study.folder = study.folders()[0]
    assert len(list(study.folder.path.glob("configurations/*"))) == 4
    assert study.history().sizes.items() >= {"trajectory": 100, "moment_at": 20}.items()
    assert study.run(observables=["moment"], trajectories=30) == "replay"
    np.testing.assert_allclose(study.history().moment, study.history().phi2[:30], rtol=1e-13)


@pytest.mark.parametrize(
    "other",
    [
        "TERMS = []\n@TERMS.append\n@chmc_core.observable\ndef other(c): return 1.0",
        "CACHE = {}\n@chmc_core.observable\ndef other(c): CACHE[0] = 1.0",
        "@chmc_core.observable\ndef other(c):\n  global POWER\n  POWER = 1.0",
    ],
)
def test_an_observable_that_may_act_on_another_counts_for_it(study, other):
    study.plugin.write_text(f"{PLUGIN}\n{other}\n")
    before = code_digest([study.plugin], "moment")
    study.edit("1.0", "2.0")
    assert code_digest([study.plugin], "moment") != before


def test_a_helper_module_must_be_listed(study, capsys, monkeypatch):
    (study.path / "my_helper.py").write_text("VALUE = 7.0")
    study.edit(
        "    return (abs(configuration.higgs.values) ** POWER).mean()",
        "    import my_helper\n    return my_helper.VALUE",
    )
    found = chmc_core.simulate(
        **scan(observables=["moment"]), plugins=[study.path / "my_helper.py", study.plugin]
    )
    assert (found.moment == 7).all()
    monkeypatch.syspath_prepend(study.path)
    study.ask(observables=["moment"])
    assert main(["plan", str(study.file)]) != 0
    assert "my_helper.py is imported, and edits to it would go unseen" in capsys.readouterr().err
    del sys.modules["my_helper"]


def test_the_installed_script_is_no_helper_module(study):
    study.ask(observables=["moment"])
    study.edit("import numpy", "import multiprocessing\nimport numpy")
    subprocess.run([Path(sys.executable).with_name("chmc"), "plan", study.file], check=True, cwd=study.path)


def test_a_drift_is_flagged_in_any_component_and_any_unit():
    def opposite(configuration):
        return np.array([1.0, -1.0]) * configuration.trajectory

    for name, function in {"opposite": opposite, "tiny": lambda c: 1e-12 * c.trajectory}.items():
        found = chmc_core.simulate(**scan(trajectories=400), observables={name: function})
        run = Run.from_parameters(json.loads(found.parameters))
        stored = history.History({k: (v.dims, v.values) for k, v in found.variables.items()}, found.attrs)
        assert name in " ".join(flags_of_run(Series(run, stored, [name])))


class StoppingAfter(Deadline):
    def __init__(self, updates):
        super().__init__()
        self.updates = updates

    def is_over(self, needed=0.0):
        self.updates -= 1
        return self.updates < 0


def test_interrupted_jobs_give_what_simulate_does(study):
    keys = {"observables": ["moment", "slices"], "measure_every": 4, "thermalisation": 40}
    assert [study.run(StoppingAfter(31), **keys) for _ in range(5)] == ["started"] + ["resumed"] * 4
    direct = chmc_core.simulate(**scan(**keys), plugins=[study.plugin])
    assert direct.slices.dims == ("slices_at", "t")
    xr.testing.assert_equal(study.history(), direct)


@pytest.mark.slow
def test_saved_configurations_are_complete_and_start_a_scan(study):
    study.run()
    assert study.run(save_every=30) == "replay"
    paths = sorted(study.folder.path.glob("configurations/*"))
    assert [path.name for path in paths] == [f"{n:08d}.nc" for n in (0, 30, 60, 90)]
    saved = chmc_core.read_configuration(paths[2])
    assert (abs(saved.higgs) ** 2).mean().item() == pytest.approx(study.history().phi2[60].item())
    paths[1].unlink()
    assert study.run(save_every=30) == "replay" and paths[1].exists()

    sound = paths[3].read_bytes()
    paths[3].write_bytes(sound[:-100])
    assert study.run(save_every=30) == "replay" and paths[3].read_bytes() == sound

    name = str(paths[2].relative_to(study.path))
    assert study.run(start_file=name, thermalisation=0, algorithm="hmc") == "started"
    assert study.history().phi2[0].item() == pytest.approx((abs(saved.higgs) ** 2).mean().item())
    paths[2].write_bytes(paths[3].read_bytes())
    assert study.run(start_file=name, thermalisation=0, algorithm="hmc") == "started"


def assert_configurations_belong_to(history_file, folder, rows):
    phi2 = history.read(history_file).dataset().phi2
    assert [int(path.stem) for path in sorted(folder.iterdir())] == list(rows)
    for path in folder.iterdir():
        higgs = chmc_core.read_configuration(path).higgs
        assert (abs(higgs) ** 2).mean().item() == pytest.approx(phi2[int(path.stem)].item(), rel=1e-12)


@pytest.mark.slow
def test_saved_configurations_always_belong_to_the_stored_history(study, monkeypatch):
    study.run(save_every=20)
    first_chain, (history_file, folder) = study.history(), (study.folder.history, study.folder.configurations)
    monkeypatch.setattr(Run, "entropy", 1)  # from here on, chains come out as on another processor
    study.edit("** POWER", "** (1 // (configuration.trajectory - 50) + 9)")
    study.run(save_every=20, observables=["moment"], checkpoint_seconds=1e-6)
    assert study.status == 1 and study.run(save_every=20) == ""
    xr.testing.assert_equal(study.history(), first_chain)
    assert_configurations_belong_to(history_file, folder, range(0, 100, 20))

    # A replay that ends keeps the earlier chain aside, with its configurations.
    study.edit("- 50", "+ 1")
    keys = {"save_every": 30, "observables": ["moment"], "trajectories": 70}
    assert study.run(StoppingAfter(200), **keys) == "replay" and study.status
    assert_configurations_belong_to(history_file, folder, range(0, 100, 20))
    assert work(list(study.tasks().values()), study.out, Deadline()) == 0 and "resumed" in study.log(
        study.folder
    )
    assert not study.history().phi2.equals(first_chain.phi2[:70])
    assert_configurations_belong_to(history_file, folder, range(0, 70, 30))
    old_history, old_folder = history_file.with_suffix(".old1.nc"), folder.with_suffix(".old1")
    assert_configurations_belong_to(old_history, old_folder, range(0, 100, 20))

    # The checkpoint is still the first chain's, and goes on when nothing has to be measured.
    study.run(trajectories=120)
    assert study.history().phi2[:100].equals(first_chain.phi2) and not folder.exists()
    study.run(trajectories=130, save_every=60)
    assert_configurations_belong_to(history_file, folder, range(0, 130, 60))
    assert not any(study.folder.path.glob(".pending*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ("4, 4", ("table_0", "table_1")),
        ("4, 2", ("table_0", "table_1")),
        ("4, configuration.sizes['t']", ("table_0", "t")),
    ],
)
def test_an_array_has_one_layout_on_all_lattices_of_a_scan(study, shape, axes):
    study.plugin.write_text(
        f"{PLUGIN}\n@chmc_core.observable\ndef table(configuration):\n"
        f"    rows, columns = np.indices(({shape}))\n    return 10 * rows + columns\n"
    )
    study.ask(lattice=[[4, 2, 2, 2], [6, 2, 2, 2]], observables=["table"], trajectories=10, thermalisation=10)
    write_snapshot(loaded := load_with_snapshot(study.file), study.out)
    assert try_out(loaded) == [] and work(list(study.tasks().values()), study.out, Deadline()) == 0
    make_dataset(loaded.campaign, "a", study.out)
    found = xr.load_dataset(study.out / "datasets/a.nc").table_each.squeeze()
    assert found.dims == ("lattice", *axes)
    assert (found[:, :, :2] == 10 * np.arange(4)[:, None] + np.arange(2)).all()


def test_arrays_that_no_layout_fits_are_refused_before_any_job(study):
    study.edit("** POWER).mean()", "** POWER).mean(axis=tuple(range(configuration.sizes['t'] // 2)))")
    study.ask(lattice=[[4, 2, 2, 2], [6, 2, 2, 2]], observables=["moment"])
    with pytest.raises(chmc_core.CampaignError, match="return the same axes on all"):
        try_out(load_with_snapshot(study.file))


def test_many_scans_read_and_try_each_observable_once(study, monkeypatch):
    calls = Counter()
    for module, name in (plugins, "_parse"), (observer, "measure"):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *args, f=function: calls.update([f.__name__]) or f(*args))
    scans = {f"s{n}": scan(phi=1 + n / 100, observables=["moment", "slices"]) for n in range(100)}
    study.write(scans, plugins=["mine.py"])
    assert main(["plan", str(study.file), "--out", str(study.out)]) == 0
    assert calls["measure"] == 2 and calls["_parse"] <= 3


@pytest.mark.parametrize(
    ("old", "new", "keys", "words"),
    [
        ("** POWER", "** POWR", {}, "mine.py:9: in moment: NameError"),
        (".higgs.values", ".higs.values", {}, "mine.py:9: in moment: AttributeError"),
        ("POWER = 2", "POWER = 1 / 0", {}, "mine.py:4: while loading it: ZeroDivisionError"),
        ("POWER = 2", "POWER = = 2", {}, "mine.py:4: not valid Python"),
        ("POWER = 2", "raise SystemExit", {}, "mine.py:4: while loading it"),
        (
            "return (abs(configuration.higgs.v",
            "(abs(configuration.higgs.v",
            {},
            "mine.py:7: moment must return a number",
        ),
        ("abs(configuration.higgs.values)", "configuration.higgs.values", {}, "returns complex values"),
        (
            "def moment",
            "def momentum",
            {},
            "no plugin defines `moment` under @chmc_core.observable; did you mean",
        ),
        ("def moment", "def dU", {"observables": ["dU"]}, "would clash"),
        (
            "2",
            "2",
            {"lattice": [8, 2, 2, 2], "analysis": {"correlators": True}},
            "one value for each time slice",
        ),
        ("2", "2", {"start_file": "missing.nc"}, "start_file: there is no file"),
        ("2", "2", {"start_file": "mine.py"}, "no netCDF, NERSC or ILDG file"),
    ],
)
def test_mistakes_are_named_before_any_work(study, capsys, monkeypatch, old, new, keys, words):
    study.edit(old, new)
    study.ask(**{"observables": ["moment"]} | keys)
    for command in ("plan", "run"):
        assert main([command, str(study.file), "--out", str(study.out)]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert words in line and "my campaign.yaml:" in line
    assert not study.out.exists()


def test_an_error_deep_in_a_run_names_its_line_and_loses_nothing(study):
    study.run()
    before = study.folder.history.read_bytes()
    study.edit("** POWER", "** (1 // (configuration.trajectory - 50) + 9)")
    study.run(observables=["moment"])
    assert study.status == 1 and study.folder.history.read_bytes() == before
    assert "mine.py:9: in moment: ZeroDivisionError" in study.folder.failure(study.tasks().popitem()[1].goals)


@pytest.mark.soak
def test_own_observables_get_errors_flags_columns_panels_and_masses(study):
    study.edit(
        "POWER = 2\n",
        "POWER = 2\ndrift = chmc_core.observable(lambda c: c.trajectory + np.sin(c.trajectory))\n",
    )
    free = {"constraint": "none", "phi": None, "lattice": [8, 2, 2, 2], "trajectories": 6000}
    free["couplings"] = {"beta": 8, "kappa": 0.166, "lambda": 0.15}
    scans = {
        "a": scan(**free, observables=["moment", "slices"], analysis={"correlators": True, "fit_start": 1}),
        "b": scan(phi=[1, 1.2], observables=["moment", "drift"], measure_every=2, save_every=50),
    }
    panels = [{"kind": "observable", "scans": ["b"], "observable": "moment"}]
    panels.append({"kind": "fit_range", "scans": ["a"], "observable": "slices"})
    columns = [{"quantity": name} for name in ("m_slices", "cosh_H", "moment")]
    tables = {"t": {"rows": [["a"]], "columns": columns}}
    study.write(scans, plugins="mine.py", figures={"f": {"panels": panels}}, tables=tables)
    study.chmc("run")
    a, b, _ = study.rows()
    assert (float(a["moment"]), float(a["moment_err"])) == pytest.approx(
        (float(a["phi2"]), float(a["phi2_err"]))
    )
    assert float(a["slices"]) == pytest.approx(float(a["phi2"])) and "drift" in b["flags"]
    dataset = xr.load_dataset(study.out / "datasets/a.nc").squeeze()
    assert dataset.slices_each.dims == ("t",) and (dataset.slices_each_err > dataset.slices_err).all()
    # Both operators create the Higgs boson.
    (row,), built_in = study.rows("t"), dataset.sel(fit_start=1)
    assert float(row["cosh_H"]) == built_in.cosh_H
    assert abs(float(row["m_slices"]) - built_in.m_HR) < 3 * np.hypot(
        built_in.m_slices_err, built_in.m_HR_err
    )

    study.edit("POWER = 2", "POWER = 4")
    assert re.search(r"To be replayed.*\n  a: 1 run, for moment and slices\n  b: 2 runs", study.chmc("plan"))
