import csv
import json
import re
import shutil
from string import ascii_lowercase
from urllib.parse import unquote

import matplotlib
import numpy as np
import pytest
import xarray as xr
from PIL import Image
from pypdf import PdfReader

from chmc_core.errors import StorageError
from chmc_core.report import publish as publishing
from chmc_core.report.figure import STYLE, compose, default_figure, draw, with_palette
from chmc_core.report.layout import collisions
from chmc_core.report.listings import write_listings
from chmc_core.report.notation import with_errors
from chmc_core.report.report import in_parts, write_report
from chmc_core.report.tables import parse_quoted, write_table
from chmc_core.storage.datasets import joined, read_scan, write_scan

HELD = "held_1.a+b"


def datasets(campaign, out):
    return {name: read_scan(out / f"datasets/{name}.nc") for name in campaign.scans}


def publish(campaign, files, out):
    publishing.publish(campaign, datasets(campaign, out), out, {name: out / name for name in files}, "")


@pytest.fixture(scope="module")
def out(gathered):
    campaign, out = gathered
    scans = datasets(campaign, out)
    for name, scan in scans.items():
        draw(default_figure(campaign.scans[name], scan), scans, out / "figures/scans" / name)
    for name, figure in campaign.figures.items():
        draw(figure, scans, out / "figures" / name)
    for name, table in campaign.tables.items():
        write_table(table, scans, out / "tables" / name)
    write_listings(campaign, scans, out / "tables")
    write_report(campaign, scans, out)
    return out


def test_the_palette_keeps_the_colour_of_a_flat_area():
    pixels = np.random.default_rng(0).integers(256, size=(60, 60, 3), dtype=np.uint8)
    pixels[:10], pixels[10:20] = 255, 128
    reduced = with_palette(Image.fromarray(pixels))
    assert reduced.mode == "P"
    np.testing.assert_array_equal(np.asarray(reduced.convert("RGB"))[:20], pixels[:20])


def test_a_remark_that_several_points_share_stands_once():
    assert joined(["drift; short chain", "", "short chain; few accepted", "drift"]) == (
        "drift; short chain; few accepted"
    )


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def near(row, name, expected):
    return abs(float(row[name]) - expected) < 4 * float(row[f"{name}_err"])


def test_a_dataset_is_labelled_and_holds_the_known_answers(gathered):
    scan = xr.load_dataset(gathered[1] / f"datasets/{HELD}.nc", engine="scipy")
    assert scan.attrs["format_version"] == 3
    assert scan.dU.dims == ("beta", "kappa", "lambda", "q", "phi")
    assert (abs(scan.dU - scan.phi + 1 + scan.kappa) < 4 * scan.dU_err).all()
    assert np.allclose(scan.dU_err, 0.05 / np.sqrt(800), rtol=0.3)
    assert (abs(scan.phi0 - 1 - scan.kappa) < 4 * scan.phi0_err).all()
    assert (abs(scan.curvature - 1) < 4 * scan.curvature_err).all()
    assert (abs(scan.U - (scan.phi - 1 - scan.kappa) ** 2 / 2) < 4 * scan.U_err).all()


def test_results_across_points(gathered):
    higgs, steps, phases = (read_scan(gathered[1] / f"datasets/{n}.nc") for n in ("higgs", "steps", "phases"))
    assert abs(higgs.H0 - 16 / 3) < 4 * higgs.H0_err
    assert (abs(higgs.dU_dH - (higgs.H - 16 / 3) / 64) < 4 * higgs.dU_dH_err).all()
    assert abs(higgs.curvature_H - 1 / 64) < 4 * higgs.curvature_H_err
    assert abs(steps.dU_lambda_limit + 0.1) < 4 * steps.dU_lambda_limit_err
    assert np.allclose(phases.transition, [np.nan, 1.3], equal_nan=True)
    assert phases.hysteresis[1] == 1
    assert "no transition" in phases.notes.values[0, 0, 0]


def test_a_newer_or_damaged_dataset_is_refused(gathered, tmp_path):
    scan = read_scan(gathered[1] / "datasets/single.nc")
    write_scan(tmp_path / "a.nc", scan.assign_attrs(format_version=99))
    with pytest.raises(StorageError, match="upgrade"):
        read_scan(tmp_path / "a.nc")
    (tmp_path / "a.nc").write_bytes((tmp_path / "a.nc").read_bytes()[:500])
    with pytest.raises(StorageError, match="makes it again"):
        read_scan(tmp_path / "a.nc")


def test_points_has_one_row_for_each_run(gathered, out):
    campaign, table = gathered[0], rows(out / "tables/points.csv")
    runs = [(name, run) for name in campaign.scans for point in campaign.points(name) for run in point.runs]
    assert [(row["scan"], row["run"]) for row in table] == [(name, run.id) for name, run in runs]
    contract = "scan model constraint phi beta kappa lambda beta4 beta5 dU dU_err dU_lambda dU_lambda_err"
    assert {
        *contract.split(),
        "dU_measure",
        "tau_int",
        "acceptance",
        "trajectories",
        "flags",
        "seconds",
    } <= set(table[0])
    for row, (_, run) in zip(table, runs, strict=True):
        assert all(float(row[name]) == value for name, value in run.couplings)
        assert int(row["force_evaluations"]) == 10 * int(row["trajectories"])
        assert ("low acceptance" in row["flags"]) == (run.phi == 3)
        assert (row["dU"] == "") == (run.phi is None)
        if row["scan"] == HELD:
            assert near(row, "dU", run.phi - 1 - float(row["kappa"]))


def test_scans_without_a_minimum_say_why(out):
    minima = {row["scan"]: row for row in rows(out / "tables/minima.csv")}
    assert minima["single"]["phi0"] == minima["rising"]["phi0"] == ""
    assert "single point" in minima["single"]["notes"]
    assert "does not rise through zero" in minima["rising"]["notes"]


def test_a_table_takes_each_cell_from_the_scan_that_has_it(out):
    first, second = rows(out / "tables/masses.csv")
    assert near(first, "rho", 1.1)
    assert near(first, "m_ZR", 0.4)
    assert near(first, "dU_hist_rho_phi_1.12", 0.02)
    assert first["m_HR"] == second["m_ZR"] == ""
    assert "no signal for m_HR" in first["notes"]
    tex = (out / "tables/masses.tex").read_text()
    assert tex.isascii()
    assert r"100\% of m\_H \& $\Phi$${}_{0}$" in tex


def test_comparison_and_agreement(out):
    table = rows(out / "tables/comparison.csv")
    assert [row["verdict"] for row in table] == ["agrees", "differs", "no result", "inconclusive"]
    assert float(table[1]["pull"]) == pytest.approx(10, abs=1)
    (overlap,) = rows(out / "tables/agreement.csv")
    assert (overlap["scan"], overlap["unconstrained"], overlap["kappa"]) == (HELD, "free", "0.1")
    assert 0.3 < float(overlap["rms_pull"]) < 2


def test_each_panel_shows_its_data_in_the_png_and_its_words_in_the_pdf(gathered, out):
    for stem in ["everything", *(f"scans/{name}" for name in gathered[0].scans)]:
        pixels = np.array(Image.open(out / f"figures/{stem}.png").convert("RGB"), dtype=int)
        (page,) = PdfReader(out / f"figures/{stem}.pdf").pages
        assert page.mediabox.width / page.mediabox.height == pytest.approx(pixels.shape[1] / pixels.shape[0])
        shape = round(page.mediabox.height / 72 / 3.4), round(page.mediabox.width / 72 / 4.6)
        panels = [
            x for row in np.array_split(pixels, shape[0]) for x in np.array_split(row, shape[1], axis=1)
        ]
        for letter in {row["panel"] for row in rows(out / f"figures/{stem}.csv")}:
            panel = panels[ascii_lowercase.index(letter)]
            coloured = np.ptp(panel, axis=-1) > 60  # axes and text are grey
            assert coloured.sum() > 20, (stem, letter)
            assert len(panels) == 1 or f"({letter})" in page.extract_text()
    words = PdfReader(out / "figures/everything.pdf").pages[0].extract_text()
    assert all(word in words for word in ("constrained", "histogram", "hysteresis", "cosh fit"))


def test_figures_come_with_their_numbers(gathered, out):
    for stem in ["everything", *(f"scans/{name}" for name in gathered[0].scans)]:
        assert rows(out / f"figures/{stem}.csv")
    drawn = [
        r for r in rows(out / "figures/everything.csv") if (r["panel"], r["series"]) == ("a", "constrained")
    ]
    scan = read_scan(out / f"datasets/{HELD}.nc").sel(kappa=0.1, phi=slice(1.02, 1.2)).squeeze()
    assert [[float(row[name]) for name in ("x", "y", "y_err")] for row in drawn] == np.transpose(
        [scan.phi, scan.dU, scan.dU_err]
    ).tolist()
    assert any("low acceptance" in row["flags"] for row in rows(out / "figures/scans/rising.csv"))


def test_the_report_is_ordered_self_contained_and_escaped(out):
    page = (out / "report.html").read_text("utf-8")
    assert re.findall(r'<h2 id="(\w+)"', page) == [
        "results",
        "comparison",
        "diagnostics",
        "data",
        "provenance",
    ]
    assert all(link.startswith("data:") for link in re.findall(r'src="([^"]*)"', page))
    links = {unquote(link) for link in re.findall(r'href="(?!#|data:|https://arxiv)([^"]*)"', page)}
    assert {
        "tables/points.csv",
        f"datasets/{HELD}.nc",
        "figures/everything.pdf",
        "tables/masses.tex",
    } <= links
    assert all((out / link).exists() for link in links)
    assert "<h1>Constraint effective potentials: Abelian Higgs and SU(2) orbifold</h1>" in page
    assert page.index("arXiv:1908.10950") < page.index("<h2")
    assert '<h3 id="figure-everything">Abelian Higgs and SU(2) orbifold: the potential' in page
    assert not any(text in page for text in ("<script", "<signal>", "<b>50%"))
    assert all(text in page for text in ("low acceptance", "no signal for m_HR", "unexplained"))


def test_a_minimum_from_a_flagged_run_is_marked(out):
    minima = (out / "report.html").read_text("utf-8").partition('id="minima"')[2].partition("</table>")[0]
    marked = {re.search(r'"scan">(.*?)<', row)[1] for row in minima.split("<tr>")[1:] if "†" in row}
    assert marked == {"doubtful"}
    assert (
        "low acceptance"
        in next(r for r in rows(out / "tables/minima.csv") if r["scan"] == "doubtful")["flags"]
    )


def test_publishing_replaces_only_its_own_files(gathered, out):
    campaign, folder = gathered[0], out.parent / "published"
    folder.mkdir()
    (folder / "mine.txt").write_text("keep")
    with pytest.raises(StorageError, match="did not publish"):
        publish(campaign, ["report.html"], out)
    (folder / "mine.txt").unlink()
    publish(campaign, ["report.html", "tables/masses.tex"], out)
    (folder / "mine.txt").write_text("keep")
    files = ["datasets/free.nc", "figures/everything.pdf", "report.html", "tables/points.csv"]
    publish(campaign, files, out)
    found = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    assert set(found) == {*files, "mine.txt", "provenance.json"}
    assert not any(str(out.parent).encode() in path.read_bytes() for path in found.values())
    record = json.loads(found["provenance.json"].read_text())
    assert (record["commit"], record["core_seconds"]) == (["abc"], 3 * record["runs"])


def test_no_campaign_removes_or_replaces_what_another_has_published(gathered, out, tmp_path):
    def published(name, folder, *files):
        if not (tmp_path / folder).exists():
            shutil.copytree(out, tmp_path / folder)
        publish(gathered[0].model_copy(update={"name": name}), files, tmp_path / folder)
        found = (path for path in (tmp_path / "published").rglob("*.*") if path.name != "provenance.json")
        return {path.relative_to(tmp_path / "published").as_posix() for path in found}

    first = published("first", "first", "report.html", "tables/points.csv")
    manifest = (tmp_path / "published/provenance.json").read_bytes()
    assert published("second", "second", "report.html") == first | {"second/report.html"}
    # Two files called campaign.yaml give two campaigns of one name.
    assert published("first", "twin", "report.html") == first | {"second/report.html", "twin/report.html"}
    assert (tmp_path / "published/provenance.json").read_bytes() == manifest
    assert published("first", "first", "report.html") == {
        "report.html",
        "second/report.html",
        "twin/report.html",
    }
    with pytest.raises(StorageError, match="publish_in"):
        published("third", "second", "report.html")
    (tmp_path / "published/tables/minima.csv").write_text("mine")
    with pytest.raises(StorageError, match=r"minima\.csv is a file that chmc did not publish"):
        published("first", "first", "tables/minima.csv")


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((1.13925, 0.00028), "1.13925(28)"),
        ((-0.16, 0.00996), "-0.160(10)"),
        ((1.1, 0.002, 0.03), "1.100(2)(30)"),
        ((1.18, 0.004, 0.29), "1.180(4)(290)"),
        ((1.18, 1e-9, 0.29), "1.18(1)(29)"),
        ((1.18, 0.29, 0.004), "1.180(290)(4)"),
        ((1.18, 0.004, 0.0), "1.1800(40)"),
        ((1234.5, 120.0), "1234(120)"),
        ((np.nan, np.nan), "–"),
    ],
)
def test_errors_in_brackets(numbers, text):
    assert with_errors(*numbers) == text


def test_printed_numbers_read_back():
    rng = np.random.default_rng(1)
    for value, error in zip(rng.normal(0, 10, 300), 10 ** rng.uniform(-7, 1, 300), strict=True):
        assert parse_quoted(with_errors(value, error)) == pytest.approx((value, error), abs=0.051 * error)
    assert parse_quoted("0.282") == pytest.approx((0.282, 0.0005))


def test_no_text_in_a_figure_overlaps_another_or_is_cut_off(gathered):
    campaign, out = gathered
    scans = {name: read_scan(out / f"datasets/{name}.nc") for name in campaign.scans}
    with matplotlib.rc_context(STYLE):
        for figure in (
            *campaign.figures.values(),
            *map(default_figure, campaign.scans.values(), scans.values()),
        ):
            page, _ = compose(figure, scans)
            assert collisions(page) == [], figure.scans
        page.axes[0].set_title("a title that nobody has folded, " * 8, loc="left")
        assert {line.partition(":")[0] for line in collisions(page)} == {"cut off", "overlap"}


def test_a_number_stays_in_one_piece_on_a_narrow_screen(out):
    page = (out / "report.html").read_text("utf-8")
    rest, kept_whole = re.subn(r'class="number">[^<]*', "", page)
    assert kept_whole > 10 and not re.search(r"\d\)\(\d", rest)


@pytest.mark.parametrize(("results", "count"), [(1, 1), (9, 1), (12, 2), (30, 4)])
def test_a_table_too_wide_for_the_page_is_cut_into_parts_that_each_name_the_rows(results, count):
    numbers = [f"1.{k:05d}(12)(5)" for k in range(results)]
    parts = in_parts(["model", *map(str, range(results))], [["torus", *numbers]], results)
    assert len(parts) == count and all((head[0], row[0]) == ("model", "torus") for head, (row,) in parts)
    pairs = [pair for head, (row,) in parts for pair in zip(head[1:], row[1:], strict=True)]
    assert pairs == [(str(k), number) for k, number in enumerate(numbers)]


def test_a_panel_shows_residuals_and_references(out):
    series = {row["series"]: row for row in rows(out / "figures/everything.csv")}
    assert float(series["line"]["y"]) == pytest.approx(float(series["line"]["x"]) - 1.1)
    assert [float(series["theirs: 0.02(1)"][key]) for key in ("x", "y", "y_err")] == [1.12, 0.02, 0.01]
    pulls = [
        float(r["y"]) for r in rows(out / "figures/scans/steps.csv") if r["series"].endswith("residuals")
    ]
    assert len(pulls) == 3 and 0 < np.abs(pulls).max() < 4


def test_every_link_within_the_report_leads_somewhere(out):
    page = (out / "report.html").read_text("utf-8")
    targets = set(re.findall(r'href="#([^"]*)"', page))
    assert (
        {"figure-everything", "table-masses", "flags"} <= targets <= set(re.findall(r' id="([^"]*)"', page))
    )
