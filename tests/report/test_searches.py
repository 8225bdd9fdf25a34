"""What a reader sees of searches for a transition: the first table, transitions.csv, and many curves."""

import re
from html import unescape

import matplotlib
import numpy as np
import pytest

from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.campaign.scan import line_of
from chmc_core.campaign.schema import Campaign
from chmc_core.report.figure import STYLE, compose, default_figure
from chmc_core.report.layout import collisions
from chmc_core.report.report import render
from chmc_core.report.tables import write_table
from chmc_core.report.transitions_table import write_transitions
from tests.report.test_products import rows
from validation.in_memory import refined, simulated

pytestmark = pytest.mark.slow
THEORY = {"gauge": "none", "scalars": {"z": "complex", "s": "real"}, "couplings": ["m2", "lam", "c6", "b1"]}
THEORY["potential"] = "m2*z2 + lam*z2^2 + c6*z2^3 + s^2 + b1*s*z2"
OWN = {"model": "own", "lattice": [6, 6, 6], "constraint": "z2"}
SEARCH = OWN | {"couplings": {"m2": 0, "lam": [-0.44, -0.4, 0.1], "c6": 0.1, "b1": 0}}
SEARCH |= {"refine": {"coexistence": 0.003}, "analysis": {"reweight": "m2"}}
TEN = OWN | {"couplings": {"m2": 0, "lam": 0.1, "c6": 0, "b1": [k / 20 for k in range(10)]}}
TEN |= {"phi": [0.2, 0.3, 0.5, 0.8], "trajectories": 30}
TABLES = {"found": {"rows": [["search"]], "columns": [{"quantity": "coexistence"}]}}
TABLES["short"] = {"rows": [["ten"]], "columns": [{"quantity": "dU", "at": {"phi": 0.3}}]}


@pytest.fixture(scope="module")
def analysed():
    keys = {"theories": {"own": THEORY}, "scans": {"search": SEARCH, "ten": TEN}, "tables": TABLES}
    campaign = Campaign.model_validate(keys)
    scan = campaign.scans["search"]
    stages = {line: refined(scan, campaign.seed, line) for line in map(line_of, scan.lines())}
    campaign = campaign.with_scans({"search": scan.at_stages(stages)})
    return campaign, {name: analyse_scan(campaign, name, simulated) for name in campaign.scans}


def test_the_report_begins_with_a_row_for_each_transition_and_gives_each_note_once(analysed):
    campaign, scans = analysed
    page = unescape(render(campaign, scans, None))
    header, *found = page.partition("<table>")[2].partition("</table>")[0].split("<tr>")
    assert re.findall("<th>([^<]*)", header)[:4] == ["scan", "volume", "lam", "m2_c"]
    assert "<small>lattice units</small>" in header and "c6 = 0.1" in page.partition("<table>")[0]
    assert ["analysis-note" in row for row in found][-1] and len(found) == 3
    note = scans["search"]["notes"].sel(lam=0.1).item().split("; ")[0]
    assert "no first-order transition" in note and page.count(note) == 1


def test_the_table_of_transitions_has_only_the_couplings_that_vary(analysed, tmp_path):
    campaign, scans = analysed
    write_transitions(campaign, scans, tmp_path / "transitions.csv")
    found = rows(tmp_path / "transitions.csv")
    assert list(found[0])[:4] == ["scan", "lattice", "lam", "coexistence"] and "c6" not in found[0]
    values = [float(row["coexistence"] or "nan") for row in found]
    np.testing.assert_array_equal(values, scans["search"]["coexistence"].squeeze())
    assert "no first-order transition" in found[-1]["notes"]


def test_an_exported_table_states_constant_couplings_once_and_keeps_its_marks(analysed, tmp_path):
    campaign, scans = analysed
    for name, table in campaign.tables.items():
        write_table(table, scans, tmp_path / name)
    assert not {"c6", "b1", "coexistence_marks"} & rows(tmp_path / "found.csv")[0].keys()
    assert (tmp_path / "found.tex").read_text().count("c_{6}") == 1
    short = rows(tmp_path / "short.csv")
    assert [row["dU_phi_0.3_marks"] for row in short] == ["†" * bool(row["flags"]) for row in short]


def test_ten_curves_are_all_named_and_the_other_field_is_shown(analysed):
    campaign, scans = analysed
    figure = default_figure(campaign.scans["ten"], scans["ten"])
    assert {"s", "s2"} <= {panel.observable for panel in figure.panels}
    with matplotlib.rc_context(STYLE):
        page, canvases = compose(figure, scans)
        assert not collisions(page)
    legends = [legend for canvas in canvases.values() if (legend := canvas.axes.get_legend())]
    named = [
        text.get_text() for legend in legends for text in legend.get_texts() if "b_{1}" in text.get_text()
    ]
    assert len(named) == len(set(named)) == 10
