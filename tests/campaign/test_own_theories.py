"""A theory in a campaign file: what is refused, and which runs are the same."""

import pytest
import yaml

from chmc_core.campaign.loader import load
from chmc_core.campaign.tasks import tasks
from chmc_core.errors import CampaignError

POTENTIAL = "m2*h2 + lam*h2^2 + ms2*s^2/2 + s^4/4 + portal*h2*s^2"
TEXT = f"""\
theories:
  singlet:
    gauge: SU(2)
    scalars: {{h: doublet, s: real}}
    couplings: [m2, lam, ms2, a2]
    let: {{portal: a2 / 2}}
    potential: {POTENTIAL}
scans:
  line:
    model: singlet
    lattice: [4, 4, 4]
    couplings: {{beta: 8, m2: -0.2, lam: 0.02, ms2: 0.1, a2: 0.3}}
    constraint: h2
    phi: [0.8, 1.1]
"""
FREE = [("constraint: h2", "constraint: none"), ("    phi: [0.8, 1.1]\n", "")]


@pytest.fixture
def edited(tmp_path):
    def edited(*changes):
        text = TEXT
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "c.yaml").write_text(text, encoding="utf-8")
        return load(tmp_path / "c.yaml")

    return edited


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([("lam*h2^2", "lamb*h2^2")], r"c.yaml:7: .*`lamb` is not known; did you mean .?lam"),
        ([("lam*h2^2", "lam*h^4")], "`h` by itself is not gauge invariant; use its square"),
        ([("lam*h2^2", "lam*h2^1000")], "c.yaml:7: .*potential"),
        ([("lam*h2^2", "lam*((((h2+s)^8)^8)^8)^8")], "c.yaml:7: .*potential"),
        ([("lam*h2^2", "lam*sqrt(h2)")], "polynomial"),
        ([("lam*h2^2", "lam/h2")], "polynomial"),
        ([("lam*h2^2", "__import__('os').getpid()")], "c.yaml:7: .*potential"),
        ([("lam*h2^2", "h2.__class__")], "c.yaml:7: .*potential"),
        ([("portal: a2 / 2", "portal: b, b: portal")], "is defined by itself"),
        ([("SU(2)", "SU(3)")], r"use U\(1\), SU\(2\) or none"),
        ([("SU(2)", "U(1)")], r"a doublet needs `gauge: SU\(2\)`"),
        ([("s: real}", "s: real, t: real, u: real}")], "from 1 to 3 scalars"),
        ([("s^4/4", "-s^4/4")], "no lower bound as s grows"),
        ([("lam: 0.02", "lam: -0.02"), *FREE], "no lower bound as h grows"),
        ([("a2: 0.3", "a2: -3"), *FREE], "no lower bound as h and s grow"),
        ([("ms2: 0.1, ", "")], "also needs ms2"),
        ([("constraint: h2", "constraint: h")], "use one of its invariants h2, s, s2"),
        ([("constraint: h2", "constraint: [h2, s]")], "both invariants by name"),
        ([("model: singlet", "model: singlett")], "did you mean .?singlet"),
        ([("    phi: [0.8, 1.1]", "    refine: {coexistence: 0.001}")], "say of which"),
    ],
)
def test_a_bad_theory_is_refused_with_its_place_and_the_fix(edited, changes, message):
    with pytest.raises(CampaignError, match=message):
        edited(*changes)


def test_a_constraint_on_the_square_allows_a_negative_quartic_coupling(edited):
    assert len(tasks(edited(("lam: 0.02", "lam: -0.02")))) == 2


@pytest.mark.parametrize(
    "changes",
    [
        [("singlet", "other")],
        [("lam", "quartic")],
        [("h: doublet, s: real", "s: real, h: doublet")],
        [(POTENTIAL, "(s*s*a2/2 + m2 + h2*lam)*h2 + 0.25*s2**2 + ms2*s2/2 + 7")],
        [("m2: -0.2", "m2: [-5, 3]")],  # which only multiplies what the constraint holds
    ],
)
def test_the_same_action_is_the_same_run(edited, changes):
    assert tasks(edited(*changes)).keys() == tasks(edited()).keys()


@pytest.mark.parametrize(
    "change", [("s^4/4", "s^4/4.001"), ("a2 / 2", "a2"), ("doublet", "triplet"), ("ms2: 0.1", "ms2: 0.2")]
)
def test_another_action_shares_no_run(edited, change):
    assert not tasks(edited(change)).keys() & tasks(edited()).keys()


def test_a_theory_may_be_a_file_whose_errors_name_it(edited, tmp_path):
    written = TEXT[TEXT.index("  singlet:") : TEXT.index("scans:")]
    (tmp_path / "mine.yaml").write_text(text := yaml.safe_dump(yaml.safe_load(written)["singlet"]))
    change = written, "  singlet: mine.yaml\n"
    assert tasks(edited(change)).keys() == tasks(edited()).keys()
    (tmp_path / "mine.yaml").write_text(text.replace("SU(2)", "G2"))
    with pytest.raises(CampaignError, match=r"mine\.yaml:\d+: "):
        edited(change)


def test_a_list_of_points_is_no_grid(edited):
    given = "{beta: 8, m2: -0.2, lam: 0.02, ms2: 0.1, a2: 0.3}"
    other = given.replace("8", "12").replace("0.02", "0.013")
    runs = [task.run for task in tasks(edited((given, f"[{given}, {other}]"))).values()]
    assert len(runs) == 4
    assert {(dict(run.couplings)["beta"], dict(run.couplings)["lam"]) for run in runs} == {
        (8, 0.02),
        (12, 0.013),
    }
