"""Unusual input is taken as it was meant, or is refused with its cause."""

import csv
import tracemalloc

import numpy as np
import pyerrors
import pytest
from matplotlib.mathtext import MathTextParser

import chmc_core
from chmc_core.campaign.loader import scan_from
from chmc_core.campaign.run import Run
from chmc_core.report.formats import write_csv
from chmc_core.report.notation import symbol
from chmc_core.report.prose import as_label, as_markdown
from tests.synthetic import history_of
from validation import in_memory


def own(potential, couplings=(), scalars=None, **keys):
    theory = {"gauge": "none", "scalars": scalars or {"h": "real"}, "couplings": list(couplings)}
    scan = {
        "model": "own",
        "constraint": "none",
        "lattice": [4, 4, 4],
        "couplings": dict.fromkeys(couplings, 1),
    }
    return scan_from(scan | {"theories": {"own": theory | {"potential": potential} | keys}}, "test")


def test_the_defaults_of_pyerrors_change_no_error(monkeypatch, noise):
    series = noise(np.random.default_rng(1), 2000, 5)
    usual = chmc_core.estimate(series)
    for name, value in {"tau_exp_global": 100, "S_global": 5, "N_sigma_global": 3}.items():
        monkeypatch.setattr(pyerrors.Obs, name, value)
    assert chmc_core.estimate(series) == usual


def test_a_mask_is_not_ignored():
    with pytest.raises(chmc_core.ChmcError, match="masked values"):
        chmc_core.estimate(np.ma.masked_greater(np.arange(100.0), 50))


@pytest.mark.parametrize(
    "title", [r"$\lambda \le 0$", r"$\nonsense{$ 5$", r"$\text{a b} \lesssim 1$", "a $ b"]
)
def test_any_title_can_be_drawn(title):
    assert MathTextParser("path").parse(as_label(title) + ", $a=1$").width > 0


def test_text_stays_text_in_a_table_and_in_a_readme(tmp_path):
    write_csv(tmp_path / "a.csv", [{"note": "a\r=1+1"}])
    with (tmp_path / "a.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["note"], ["a\n=1+1"]]
    assert as_markdown("<b>[a](b)\n# $x_1<y$") == r"&lt;b&gt;\[a\](b) \# $x_1< y$"


def test_names_and_powers_are_read_and_shown_as_typed():
    scan = own("μ2*h2 + T*h2² + seed*h", ["μ2", "T", "seed"])
    assert sorted(scan.first_run().action.potential.values()) == [1, 1, 1]
    assert [symbol("coexistence", theory=scan.theory, along=name) for name in ("mu2", "t")] == ["μ2_c", "T_c"]
    with pytest.raises(chmc_core.CampaignError, match="too large"):
        own("h2²³")
    with pytest.raises(
        chmc_core.CampaignError, match="product of two different such scalars is not available"
    ):
        own("h*k", scalars={"h": "doublet", "k": "doublet"})


def test_a_spacing_that_needs_too_many_sites_is_refused():
    keys = {"model": "electroweak", "constraint": "none", "fixed_size": True, "lattice": [8, 8, 32]}
    with pytest.raises(chmc_core.CampaignError, match="32 is over 4096 sites"):
        scan_from(keys | {"couplings": {"beta": 600, "x": 0.1, "y": 0}}, "test")


def test_each_named_expression_is_evaluated_a_few_times_only(monkeypatch):
    texts, evaluate = [], chmc_core.expressions.Expression.evaluate
    monkeypatch.setattr(
        chmc_core.expressions.Expression,
        "evaluate",
        lambda self, *given: texts.append(self.text) or evaluate(self, *given),
    )
    own("l0 + h2^2", let={f"l{k}": f"{k}*h2" for k in range(200)})
    assert len(texts) < 10 * 200


def reweighted(points, monkeypatch):
    def history(run: Run, goal):
        noise = np.random.default_rng(run.entropy).normal(size=(3, goal.trajectories))
        columns = {"dU": run.phi + 0.1 * noise[0], "s": run.phi + 0 * noise[0], "s2": 1 + 0.1 * noise[1]}
        return history_of(columns | {"s2_s2": 2 + 0.1 * noise[2], "hopping_s": noise[2]})

    monkeypatch.setattr(in_memory, "simulated", history)
    keys = {"model": "phi4", "constraint": "s", "lattice": [4, 4, 4], "couplings": {"a": 1, "y": 0}}
    keys |= {
        "phi": {"start": -1, "stop": 1, "num": points},
        "trajectories": 400,
        "analysis": {"reweight": "y"},
    }
    return in_memory.scan_dataset(keys)


def test_as_obs_wants_one_place(monkeypatch):
    with pytest.raises(chmc_core.ChmcError, match="give `phi=` one number"):
        chmc_core.as_obs(reweighted(5, monkeypatch), "U", phi=[0.5])


@pytest.mark.soak
def test_reweighting_a_fine_grid_needs_little_memory(monkeypatch):
    tracemalloc.start()
    assert reweighted(120, monkeypatch)["nearby_U_err"].notnull().any()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 300e6
