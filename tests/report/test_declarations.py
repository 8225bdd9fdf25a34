import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from chmc_core.campaign.loader import load
from chmc_core.errors import CampaignError

CONFIG = Path(__file__).parents[2] / "config"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("scans: [phases]", "scans: [phase]", "no scan 'phase'"),
        ("at: {kappa: 0.1}, xlim", "at: {kappa: 0.3}, xlim", "choose from 0.1, 0.2"),
        ("at: {kappa: 0.1}, xlim", "at: {kapa: 0.1}, xlim", "no such axis"),
        ("[1.02, 1.2]", "[1.2, 1.02]", "lower end first"),
        ("scans: [held_1.a+b, free]", "scans: [held_1.a+b, single]", "different fields"),
        ("axes: [beta4, beta5]", "axes: [beta4, kappa]", "name two couplings"),
        ("observable: O_Z", "observable: Z", "O_H or O_Z"),
        ("kind: fit_range", "kind: lines", "needs the key trace"),
        ("  everything:", "  publish:", "name is taken by chmc itself"),
        ("  everything:", "  Masses:", "taken by figures.Masses; each figure and table is a target"),
        ("kind: fit_range", "kind: potential_minus_measure", "needs a constraint"),
        ("  everything:", "  a/b:", "file name"),
        ("{quantity: m_H}", "{quantity: mH}", "choose from"),
        ("{quantity: m_H}", "{quantity: dU}", "several phi"),
        (", at: {phi: 1.12}", "", "give the phi"),
        ("rows: [[held_1.a+b, free]]", "rows: [[held_1.a+b, higgs]]", "one lattice"),
        ("phi0, at: {kappa: 0.2},", "phi0,", "several kappa"),
        ('quoted: "1.0"', "quoted: 1.0", "in quotes"),
        ("{correlators: true}", "{one_loop: true}", "constraint: rho"),
        ("{correlators: true}", "{correlators: true, fit_start: 4}", "time extent ≥ 10"),
        ("0.25, 0.4, 0.6]\n    analysis", "-0.25]\n    analysis", "phi ≥ 0"),
        ("along: beta5", "along: beta4", "three values"),
        ("{correlators: true}", "{reweight: q}", "choose from beta, kappa, lambda"),
        ("{correlators: true}", "{second_moment: true}", "needs a constraint"),
        ("{correlators: true}", "{extrapolate: [phi2]}", "several values of `lattice`"),
        (
            "{correlators: true}",
            "{extrapolate: [{quantity: phi2, against: 1/n5}]}",
            "choose a power of volume, L, area, beta",
        ),
        (
            "{correlators: true}",
            "{extrapolate: [{quantity: phi2, against: exp(-L)}]}",
            "write it like 1/volume",
        ),
        ("kind: fit_range", "kind: trend", "as in `quantities: [phi0]`"),
        ("kind: fit_range", "kind: coexistence", "a constraint and analysis: reweight"),
        ("replicas: 2", "refine: 0.01", "say which error to reach"),
        ("replicas: 2", "refine: {phi: 0.01}", "did you mean `phi0`"),
        ("replicas: 2", "refine: {phi0: 0.01, runs: 4}", "already has 6 points"),
        ("replicas: 2", "refine: {phi0: 0.01}\n    target_error: 0.1", "remove one of the two"),
        ("replicas: 2", "refine: {U: 0.01, range: [-1, 1]}", "outside the range of rho"),
        ("replicas: 2", "smearing: [2]", "of an unconstrained run"),
        ("replicas: 2", "lattice: [[4, 4, 4, 4], 4^4]", "listed twice"),
    ],
)
def test_bad_declarations_are_refused_with_the_fix(old, new, words, campaign_text, tmp_path):
    assert old in campaign_text
    (tmp_path / "bad.yaml").write_text(campaign_text.replace(old, new), encoding="utf-8")
    with pytest.raises(CampaignError, match=r"bad\.yaml") as error:
        load(tmp_path / "bad.yaml")
    assert words in str(error.value)


def test_the_small_paper_has_every_figure_and_table():
    paper, small = load(CONFIG / "paper.yaml"), load(CONFIG / "paper-small.yaml")
    for name, figure in paper.figures.items():
        assert [panel.kind for panel in small.figures[name].panels] == [panel.kind for panel in figure.panels]
    assert {n: t.columns for n, t in small.tables.items()} == {n: t.columns for n, t in paper.tables.items()}


def test_a_figure_by_name_needs_only_its_own_runs(tmp_path):
    shutil.copy(CONFIG / "paper.yaml", tmp_path)
    command = [sys.executable, "-m", "chmc_core.cli", "run", "paper.yaml", "fig5", "--dry-run", "-p"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    jobs = [
        line for line in (done.stdout + done.stderr).splitlines() if line.endswith(":") and "rule " in line
    ]
    assert [job.split()[-1] for job in jobs] == [
        "simulate:",
        "collect_runs:",
        "gather:",
        "check_branches:",
        "integrate:",
        "write_dataset:",
        "draw_figure:",
    ]
