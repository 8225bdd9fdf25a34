"""The manual's reference is current, and its examples work as printed."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from chmc_core.campaign.loader import load
from chmc_core.campaign.registry import PANEL_KINDS
from chmc_core.report.advice import CAUSES
from docs import hooks, reference

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_reference_is_the_one_that_the_declarations_give(name):
    assert (DOCS / name).read_text(encoding="utf-8") == reference.PAGES[name](), "make schema"


def test_the_reference_has_every_section_of_a_campaign_and_explains_every_key():
    sections = json.loads((DOCS.parent / "config/campaign.schema.json").read_bytes())["$defs"]
    assert sections.keys() <= {section.__name__ for section in reference.SECTIONS}
    fields = [field for section in reference.SECTIONS for field in section.model_fields.values()]
    assert all(len(field.description.split()) >= 4 for field in fields)


@pytest.mark.parametrize(("page", "names"), [("figures.md", PANEL_KINDS), ("flags.md", CAUSES)])
def test_every_kind_of_panel_and_every_flag_has_a_row(page, names):
    first_cells = re.findall(r"(?m)^\| (.*?) \|", (DOCS / page).read_text(encoding="utf-8"))
    listed = {name.strip() for cell in first_cells for name in cell.replace("`", "").split(",")}
    assert set(names) <= listed


def test_the_site_lowers_the_subscripts_of_symbols_and_leaves_names_alone():
    names = '<a href="a_b">polyakov_complex</a> <code>m_H</code>'
    symbols = "τ<sub>int</sub>, m<sub>H,R</sub> and u<sup>N<sub>t</sub></sup>"
    assert hooks.on_page_content(f"{names} τ_int, m_H,R and u^N_t") == f"{names} {symbols}"


def test_every_whole_campaign_in_the_manual_is_accepted(tmp_path):
    table = re.search(r"(?s)```\n(T .*?)```", (DOCS / "reduction.md").read_text(encoding="utf-8"))
    (tmp_path / "couplings.csv").write_text(table[1])
    pages = [page.read_text(encoding="utf-8") for page in [*DOCS.glob("*.md"), DOCS.parent / "README.md"]]
    examples = [text for page in pages for text in re.findall(r"(?s)```yaml\n(.*?)```", page)]
    campaigns = [
        text for text in examples if re.search("(?m)^scans:", text) and "plugins" not in yaml.safe_load(text)
    ]
    for text in campaigns:
        (tmp_path / "example.yaml").write_text(text, encoding="utf-8")
        assert load(tmp_path / "example.yaml").scans
    assert len(campaigns) > 8


def test_the_notebook_derives_a_quantity_and_draws_a_figure(tmp_path):
    cells = json.loads((DOCS / "example.ipynb").read_bytes())["cells"]
    script = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    script += f"\nassert 0 < rise.dvalue < naive_error\nfigure.savefig({str(tmp_path / 'a.png')!r})"
    subprocess.run(
        [sys.executable, "-c", script], cwd=DOCS, check=True, env=os.environ | {"MPLBACKEND": "agg"}
    )
    assert (tmp_path / "a.png").stat().st_size > 10_000


def test_the_example_of_an_analysis_works_as_printed(tmp_path):
    """In a copy of the package, with its one folder and its one line."""
    analyses = shutil.copytree(DOCS.parent / "chmc_core", tmp_path / "chmc_core") / "analyses"
    blocks = re.findall(r"(?s)```python\n(.*?)```", (DOCS / "extending.md").read_text(encoding="utf-8"))
    (analyses / "rise").mkdir()
    for name, code in zip(("__init__.py", "compute.py"), blocks, strict=False):
        (analyses / "rise" / name).write_text(code, encoding="utf-8")
    registry = analyses / "__init__.py"
    registry.write_text(registry.read_text().replace('"derived",', '"rise", "derived",'))
    script = """
from tests.synthetic import analysed
keys = {"model": "abelian", "constraint": "rho", "lattice": [2, 2, 2, 2], "phi": [1, 1.1, 1.2, 1.3]}
keys |= {"couplings": {"beta": 1, "kappa": 0, "lambda": 1}}
keys |= {"analysis": {"rise": True, "derived": {"x": "2*rise"}}}
print(analysed(keys, {"dU": 1.0, "dU_err": 0.01})["x"])
"""
    environment = os.environ | {"PYTHONPATH": str(DOCS.parent)}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert float(printed) == pytest.approx(0.6, abs=0.01)
