"""A result that is missing or doubtful says why, wherever it is shown."""

import csv

import numpy as np
import pytest

from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.campaign.outputs import Comparison, Figure, Panel, Table
from chmc_core.campaign.schema import Campaign
from chmc_core.report import findings, tables
from chmc_core.report.figure import draw
from chmc_core.report.notation import marked
from chmc_core.storage.datasets import number
from tests.synthetic import history_of
from validation.in_memory import scan_dataset, simulated

STRONG = {"model": "su2-higgs", "constraint": "phi2", "lattice": [2, 6, 6, 32], "trajectories": 600}
STRONG |= {"couplings": {"beta": 8, "kappa": 0.1283, "lambda": 0.0001}, "analysis": {"reweight": "kappa"}}
STRONG |= {"phi": [3, 3.3, 3.6, 4, 4.6, 5.5, 7, 9, 12, 15, 18, 22, 27, 33]}
SMALL = {"model": "abelian", "lattice": [2, 2, 2, 2], "couplings": {"beta": 1, "kappa": 0.1, "lambda": 0.3}}
SMALL |= {"constraint": "rho", "trajectories": 60, "thermalisation": 30}
SU2 = {"model": "su2", "lattice": [2, 2, 2, 2], "couplings": {"beta": 1}, "trajectories": 60}


def dataset(keys, read=simulated):
    return analyse_scan(Campaign.model_validate({"scans": {"scan": keys}}), "scan", read)


def legends(scan, folder, **panel):
    """The words in the legend of one panel."""
    pdf = pytest.importorskip("pypdf")
    draw(Figure(panels=[Panel(scans=["scan"], **panel)]), {"scan": scan}, folder / "figure")
    return " ".join(pdf.PdfReader(folder / "figure.pdf").pages[0].extract_text().split())


@pytest.fixture(scope="module")
def metastable():
    """A well at Φ = 2, and a deeper one just below the grid."""

    def read(run, goal):
        noise = np.random.default_rng(run.entropy).normal(0, 0.01, 500)
        return history_of({"dU": 10 * (run.phi - 0.99) * (run.phi - 1.7) * (run.phi - 2) + noise})

    return dataset(SMALL | {"constraint": "phi2", "phi": {"start": 1, "stop": 2.3, "num": 14}}, read)


def test_a_deeper_end_is_named_wherever_the_minimum_is_shown(metastable, tmp_path):
    words, scans = "at the lower end of the grid, Φ = 1", {"scan": metastable}
    assert metastable["phi0"].item() == pytest.approx(2, abs=0.01) and words in metastable["notes"].item()
    assert words in findings.results(metastable)[0][1]
    assert "local minimum" in legends(metastable, tmp_path, kind="potential")

    table = Table(rows=[["scan"]], columns=[{"quantity": "phi0"}, {"quantity": "dU", "at": {"phi": 1}}])
    ((*_, phi0, slope),) = tables.printed(table, tables.table_rows(table, scans))[1]
    assert phi0.endswith("*") and not slope.endswith("*")
    tables.write_table(table, scans, tmp_path / "table")
    assert all("lower end of the grid" in (tmp_path / f"table.{end}").read_text() for end in ("csv", "tex"))


def test_a_doubtful_number_never_agrees_and_each_quoted_one_counts_once(metastable):
    entries = [Comparison(scan="scan", quantity="phi0", quoted="2.0")] * 2
    entries.append(Comparison(scan="scan", quantity="dU", at={"phi": 2}, quoted="0.0"))
    rows = tables.comparison_rows(entries, {"scan": metastable})
    assert tables.verdict_of_each_number(rows) == ["inconclusive", "agrees"]
    poor = metastable.drop_vars("phi0_remark").assign(phi0_poor=1 + 0 * metastable["phi0"])
    assert tables.comparison_rows(entries, {"scan": poor})[0]["verdict"] == "inconclusive"


# Scans that cannot give what they ask for: the result, and words of the note that says why.
MISSING = {
    "one point": (SMALL | {"phi": [1.0], "analysis": {"reweight": "kappa"}}, "coexistence", "three values"),
    "short chains": (
        SMALL | {"phi": [0.8, 0.9, 1.0], "trajectories": 20, "analysis": {"reweight": "kappa"}},
        "peak_coupling",
        "raise `trajectories`",
    ),
    "no minimum": (SMALL | {"phi": [0.3, 0.4], "analysis": {"second_moment": True}}, "residue", "a minimum"),
    "step size": (SMALL | {"phi": [1.0], "step_size": [0.1, 50], "steps": 2}, "dU_lambda_limit", "two step"),
    "one wave": (SU2 | {"constraint": "lines", "wave": [0, 0, 1], "phi": [0.2]}, "nearest_coupling", "waves"),
    "line loop": (
        SU2 | {"constraint": "polyakov", "phi": [0], "analysis": {"one_loop": True}},
        "one_loop_ratio",
        "other than 0",
    ),
    "crossing": (
        SU2
        | {"constraint": "none", "lattice": [[2, 2, 2, 2], [2, 4, 2, 2]], "analysis": {"reweight": "beta"}}
        | {"trajectories": 20},
        "binder_crossing",
        "no Binder crossing",
    ),
    "transition": (
        SU2
        | {"constraint": "none", "couplings": {"beta": [1, 1.01, 1.02, 1.03]}}
        | {"analysis": {"transitions": {"along": "beta", "observable": "plaquette"}}},
        "transition",
        "widen the range",
    ),
}


@pytest.mark.parametrize(("keys", "name", "words"), MISSING.values(), ids=MISSING)
def test_a_missing_result_has_its_errors_and_a_note(keys, name, words):
    scan = dataset(keys)
    assert all(scan[name + part].isnull().all() for part in ("", "_err", "_sys"))
    assert any(words in note for note in findings.notes(scan))
    assert all("units" in variable.attrs for variable in scan.values() if variable.dtype.kind == "f")


@pytest.mark.slow
def test_a_grid_with_one_well_says_why_there_is_no_coexistence():
    keys = STRONG | {"lattice": [4, 4, 4, 4], "couplings": {"beta": 2.3, "kappa": 0.13, "lambda": 0.01}}
    scan = scan_dataset(keys | {"phi": [2, 3, 4, 5, 6, 7]})
    assert np.isnan(scan["coexistence_sys"]) and "coexistence" in scan["notes"].item()


@pytest.mark.slow
def test_confined_su3_has_one_well():
    keys = SU2 | {
        "model": "su3",
        "constraint": "polyakov",
        "lattice": [2, 4, 4, 4],
        "couplings": {"beta": 4.5},
    }
    keys |= {
        "phi": [-0.05, 0.01, 0.04, 0.08, 0.13, 0.2],
        "trajectories": 400,
        "analysis": {"reweight": "beta"},
    }
    assert "two wells" not in scan_dataset(keys)["notes"].item()


@pytest.mark.soak
def test_points_on_the_walls_of_a_strong_transition_do_not_worsen_it():
    narrow, wide = (scan_dataset(STRONG | {"phi": STRONG["phi"] + more}) for more in ([], [2.6, 2.8, 40, 48]))
    for name in ("barrier", "coexistence"):
        assert wide[f"{name}_sys"] < min(2 * narrow[f"{name}_sys"], wide[f"{name}_err"] / 2)
        assert abs(wide[name] - narrow[name]) < wide[f"{name}_err"]
    assert np.isnan(wide["sigma_over_T3"]) and np.isnan(wide["interface_tension"])  # with no plateau
    assert wide["interface_tension"].attrs["units"] == "lattice units"


@pytest.mark.soak
def test_a_plane_that_no_polynomial_fits_has_no_minimum():
    keys = SU2 | {"model": "su3", "constraint": "polyakov_complex", "couplings": {"beta": 0}}
    keys |= {"phi": [-0.3, 0, 0.3, 0.9], "phi_im": [0, 0.03, 0.3], "trajectories": 1000}
    scan = scan_dataset(keys)
    assert scan["U_chi2_dof"] > 1000 and np.isnan(scan["phi0"]) and scan["U"].isnull().all()
    assert "so there is no potential" in scan["notes"].item()


@pytest.mark.slow
def test_a_poor_mass_is_one_number_in_tables_and_figures(tmp_path):
    keys = SMALL | {"constraint": "none", "lattice": [8, 2, 2, 2], "trajectories": 600}
    scan = dataset(keys | {"analysis": {"correlators": True, "fit_start": 1}})
    scan["m_HR"][:], scan["m_HR_err"][:], scan["m_HR_poor"][:] = [0.42, 0.32, 0.3], 0.01, [1, 0, 0]
    in_tables = marked(number(scan, "m_HR", {}))
    assert in_tables.startswith("0.42") and "‡" in in_tables
    assert in_tables in legends(scan, tmp_path, kind="effective_mass", observable="O_H")
    with open(tmp_path / "figure.csv", encoding="utf-8") as file:
        assert {row["y"] for row in csv.DictReader(file) if row["series"].endswith("fit")} == {"0.42"}
