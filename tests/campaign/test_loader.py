"""A campaign gives the same runs however it is typed, or a short error that says where to look."""

import codecs
import json
import random
import re
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from chmc_core.campaign.loader import load, load_with_snapshot
from chmc_core.campaign.tasks import tasks
from chmc_core.campaign.values import axis
from chmc_core.errors import CampaignError
from chmc_core.runner.attachments import write_snapshot
from chmc_core.runner.paths import SNAPSHOT

CONFIG = Path(__file__).parents[2] / "config"
TEXT = """\
seed: 1
scans:
  weak:  # β = 8
    model: abelian
    constraint: rho
    lattice: [16, 8, 8, 8]
    couplings: {beta: 8, kappa: [0.164, 0.166], lambda: 0.001}
    phi: [0.1, 0.2, 0.3]
    trajectories: 2000
"""
TORUS = """\
scans:
  t: {model: torus, constraint: polyakov, lattice: [2, 2, 2, 2], n5: 2, couplings: {beta: 1.5}, phi: 0}
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "c.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path)

    return read


def work(campaign):
    return {name: task.goals for name, task in tasks(campaign).items()}


def edit(text, old, new):
    assert old in text
    return text.replace(old, new)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\t \n"),
        TEXT.replace(" ", "\u00a0"),
        TEXT.upper(),
        edit(TEXT, "β = 8", "Günther’s 8³").encode("cp1252"),
        edit(TEXT, "beta: 8, kappa: [0.164, 0.166], lambda", "β: 8, κ: [0.164, 0.166], λ").replace(
            "phi", "Φ"
        ),
        edit(TEXT, "rho", "ρ"),
        json.dumps(yaml.safe_load(TEXT), indent="\t"),
        TEXT.replace(": ", ":\t"),
        edit(TEXT, "beta: 8", "beta:8"),
        edit(TEXT, "lambda: 0.001", "lambda = 1e-3"),
        edit(TEXT, "[16, 8, 8, 8]", "16x8x8x8"),
        edit(TEXT, "[16, 8, 8, 8]", "16×8³"),
        edit(TEXT, "2000", "2k"),
        edit(TEXT, "2000", "2 000"),
        edit(TEXT, "0.001", "1e-3"),
        edit(TEXT, "0.001", "'1E-3'"),
        edit(TEXT, "beta: 8", "q: 1.0, beta: 8.0"),
        edit(TEXT, "2000", "2e3"),
        edit(TEXT, "2000", "2_000\n    start: [ordered]\n    algorithm: auto\n    steps: null"),
        edit(TEXT, "[16, 8, 8, 8]", "[016,8,8.0,8]"),
        edit(TEXT, "[0.1, 0.2, 0.3]", "[0.3,.1,0.20]"),
        edit(TEXT, "[0.1, 0.2, 0.3]", "{start: 0.1, stop: 0.3, num: 3}"),
        edit(TEXT, "[0.1, 0.2, 0.3]", "[0.2, {start: 0.3, stop: 0.1, num: 3}]"),
        edit(TEXT, "weak:", "other: &base") + "  copy: {<<: *base, phi: 0.2}\n",
    ],
    ids=lambda _: "",
)
def test_spellings_give_the_same_runs(read, content):
    assert work(read(content)) == work(read(TEXT))


def test_zero_and_shorthands_are_canonical(read):
    expected = work(read(TORUS))
    assert work(read(edit(TORUS, "phi: 0", "phi: −0.0"))) == expected
    assert work(read(edit(TORUS, "beta: 1.5", "beta5: 1.5, beta4: 1.5"))) == expected
    assert expected.keys() < work(read(edit(TORUS, "phi: 0", "phi: {start: -0.1, stop: 0.2, num: 4}"))).keys()
    tied = read(edit(TORUS, "1.5", "[1, 2]")).points("t")
    assert [dict(point.runs[0].couplings) for point in tied] == [{"beta4": b, "beta5": b} for b in (1, 2)]


def test_stored_runs_keep_their_names(read):
    # A change here would orphan every run that users have stored.
    assert list(work(read(TORUS))) == ["torus_polyakov_2x2x2x2x2_beta4-1.5_beta5-1.5_phi0_812709f85227"]


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(-2000, 2000), st.integers(1, 500), st.integers(2, 60), st.integers(0, 6))
def test_a_range_equals_its_values_typed_out(first, step, num, places):
    typed = [float(f"{first + step * i}e-{places}") for i in range(num)]
    assert axis({"start": typed[0], "stop": typed[-1], "num": num}) == tuple(typed)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "trajectories",
            "trajectorys",
            ":9: scans.weak.trajectorys: unknown key; did you mean `trajectories`",
        ),
        ("lattice", "latice", ":6: scans.weak.latice: unknown key; did you mean `lattice`"),
        ("2000", "2000\n    analysis: {one_lop: true}", "did you mean `one_loop`"),
        ("kappa", "kapa", ":7: scans.weak.couplings.kapa: not a coupling of the abelian model; did you mean"),
        ("2000", "2000\n    Phi: 1", ":10: scans.weak.Phi: already given on line 8"),
        ("0.001", "0,001", ":7: scans.weak.couplings.lambda: 0,001 looks like a decimal comma; write 0.001"),
        ("0.1, 0.2", "1,1, 1,2", ":8: scans.weak.phi: 1,1 looks like a decimal comma"),
        ("[0.1, 0.2, 0.3]", "1,1", "use a decimal point"),
        ("2000", "2,000", "thousands separator"),
        ("2000", "20.000", "thousands separator"),
        ("2000", "2", ":9: scans.weak.trajectories: must be greater than or equal to 10"),
        ("2000", "20.5", "not a whole number"),
        ("0.3]", "0]", ":8: scans.weak.phi: 0 is outside the range of rho"),
        ("0.3]", "0.10]", "0.1 is listed twice"),
        ("0.3]", ".nan]", "not a finite number"),
        ("0.3]", "1e999]", "not a finite number"),
        ("beta: 8", "beta: true", "not a finite number"),
        ("beta: 8", "beta: -8", "negative"),
        ("beta: 8", "beta: 8, q: 1.5", "whole number"),
        ("beta: 8, ", "", "also needs beta"),
        ("rho", "polyakov", ":5: scans.weak.constraint: the abelian model has no polyakov"),
        ("rho", "none", "scans.weak.phi: has no meaning"),
        ("abelian", "abelain", "did you mean `abelian`"),
        ("abelian", "torus", "scans.weak.n5: missing"),
        ("16, 8, 8", "16", "three or four extents"),
        ("16, 8", "16, 1", "from 2"),
        ("16, 8, 8, 8", "512, 512, 512, 512", "GB of memory, but the limit is 256 GB"),
        ("[0.1, 0.2, 0.3]", "{start: 1, stop: 2, num: 40000}", "80000 runs, but the limit is 50000"),
        ("[0.1, 0.2, 0.3]", "{start: 1, stop: 2, step: 0.1}", "start, stop and num"),
        ("2000", "2000\n    steps: 2\n    step_size: 0.5\n    trajectory_length: 1", "at most two"),
        ("weak", "'../$(x)'", "rename it"),
        ("    model", "\tmodel", ":4: not valid YAML"),
        ("seed: 1", "seed: &a [*a]", "does an alias contain itself"),
        ("[0.1, 0.2, 0.3]", "0.1:0.5:0.1", "write {start: 0.1, stop: 0.5, num: 5}"),
        ("[0.1, 0.2, 0.3]", "0.1:0.2:0.5", "write {start: 0.1, stop: 0.5, num: 3}"),
        ("[0.1, 0.2, 0.3]", "0.1..0.5", "write {start: 0.1, stop: 0.5, num: 11}"),
        (
            "[16, 8, 8, 8]",
            "8x8x8x16",
            ":6: scans.weak.lattice: write a list with time first: [16, 8, 8, 8] if",
        ),
        ("[16, 8, 8, 8]", "8^3*16", "[16, 8, 8, 8] if time is 16"),
        ("trajectories: 2000", "trajectories:2000", "write `trajectories: 2000`"),
        ("lambda: 0.001", "lambda:0,001", "decimal comma"),
        ("beta: 8", "beta: 8, β: 9", "already given on line 7"),
        ("seed: 1", "seed: " + "[" * 30 + "]" * 30, "nested more than 20 levels"),
        ("seed: 1", "seed: " + "[" * 3000 + "]" * 3000, "nested more than 20 levels"),
        ("seed: 1", "title: {a}", "put it in quotes"),
        ("seed: 1", 'title: "$\\mu$"', "single quotes"),
        (TEXT, "", "needs the key `scans:`"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_get_a_short_error(read, old, new, message):
    with pytest.raises(CampaignError, match=re.escape(message)) as caught:
        read(edit(TEXT, old, new))
    assert "c.yaml" in str(caught.value)
    assert len(str(caught.value).splitlines()) <= 4


def test_a_byte_of_an_unknown_code_page_is_not_guessed_at(read):
    with pytest.raises(CampaignError, match=r"c\.yaml:1: title: .* save the file as UTF-8"):
        read(("title: Günther\n" + edit(TEXT, "β", "b")).encode("cp1252"))


def test_a_mangled_file_loads_or_is_refused(read):
    generator = random.Random(1)
    refused = 0
    for _ in range(500):
        content = bytearray(TEXT.encode())
        for _ in range(generator.randint(1, 3)):
            place = generator.randrange(len(content))
            content[place : place + generator.randint(0, 6)] = [
                generator.choice(b"[]{},:-&*!?#'e09 \n\0\xff")
            ]
        try:
            assert work(read(bytes(content)))
        except CampaignError:
            refused += 1
    assert 0 < refused < 500


def test_scans_share_a_run_and_keep_their_goals(read):
    text = (
        edit(TORUS, " t: ", " t: &t ") + "  u: {<<: *t, trajectories: 50, replicas: 4, target_error: 0.01}\n"
    )
    shared, *replicas = tasks(read(text)).values()
    assert {(goal.trajectories, goal.target_error) for goal in shared.goals} == {(2000, None), (50, 0.02)}
    assert len({task.run.entropy for task in (shared, *replicas)}) == 4


@pytest.mark.parametrize("path", sorted(CONFIG.glob("*.yaml")), ids=lambda path: path.name)
def test_a_snapshot_is_the_same_campaign(path, tmp_path):
    write_snapshot(loaded := load_with_snapshot(path), tmp_path)
    ours, copy = loaded.campaign, load(tmp_path / SNAPSHOT)
    assert copy.model_dump(exclude={"plugins"}) == ours.model_dump(exclude={"plugins"})
    assert [plugin.digest for plugin in copy.plugins] == [plugin.digest for plugin in ours.plugins]
    assert loaded.warnings == []


@pytest.mark.parametrize(
    ("lattice", "analysis", "meant"),
    [
        ("4, 4, 4, 16", "{}", "[16, 4, 4, 4]"),
        ("8, 8, 8, 4", "{}", "[4, 8, 8, 8]"),
        ("4, 6, 16, 4", "{correlators: true, fit_start: 1}", "[16, 6, 4, 4]"),
    ],
)
def test_time_written_last_gets_a_warning(tmp_path, lattice, analysis, meant):
    text = edit(edit(TEXT, "16, 8, 8, 8", lattice), "phi: [0.1, 0.2, 0.3]", f"analysis: {analysis}")
    (tmp_path / "c.yaml").write_text(edit(text, "rho", "none"), encoding="utf-8")
    (warning,) = load_with_snapshot(tmp_path / "c.yaml").warnings
    assert "c.yaml:6: scans.weak.lattice: time comes first" in warning and meant in warning


def test_nested_aliases_are_refused_without_being_expanded(read, monkeypatch):
    monkeypatch.delattr("chmc_core.campaign.document._Builder.value")
    for use in ("[{}]", "{{<<: [{}]}}"):
        levels = (f"a{n}: &a{n} " + use.format(", ".join([f"*a{n - 1}"] * 9)) for n in range(1, 10))
        with pytest.raises(CampaignError, match="aliases expand to over"):
            read("\n".join(["a0: &a0 {x: 1}", *levels]))
