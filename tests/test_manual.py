"""The manual's tables of keys describe exactly the keys that a campaign file takes."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest
import yaml

from chmc_core.campaign.outputs import Panel
from chmc_core.campaign.refine import Refine
from chmc_core.campaign.registry import Options
from chmc_core.campaign.schema import Campaign, Scan

DOCS = Path(__file__).parents[1] / "docs"
# The page, and the heading under which its tables list the keys.
SECTIONS = {
    Campaign: ("campaigns.md", "## Top-level keys"),
    Scan: ("campaigns.md", "## Keys of a scan"),
    Options: ("analysis.md", "## `analysis`, in a scan"),
    Refine: ("refinement.md", "# Refinement"),
}


def table_rows(page, heading, first_column):
    """For each name in the first column of the tables under this heading, its row by column."""
    section = (DOCS / page).read_text(encoding="utf-8").partition(f"{heading}\n")[2].partition("\n## ")[0]
    found = {}
    for table in re.findall(rf"(?m)^\| {first_column} \|.*\n(?:\|.*\n)+", section):
        header, _, *rows = (re.split(r" *(?<!\\)\| *", line)[1:-1] for line in table.splitlines())
        for row in rows:
            for name in re.findall(r"`(\w+)`", row[0]):
                found[name] = dict(zip(header, row, strict=True))
    return found


def keys_of(section):
    return {field.alias or name: field for name, field in section.model_fields.items()}


@pytest.mark.parametrize("section", SECTIONS, ids=lambda section: section.__name__)
def test_every_key_has_a_row_that_explains_it_and_no_other_has(section):
    rows = table_rows(*SECTIONS[section], "key")
    assert rows.keys() == keys_of(section).keys()
    assert [key for key, row in rows.items() if len(row["meaning"].split()) < 3] == []


@pytest.mark.parametrize("section", SECTIONS, ids=lambda section: section.__name__)
def test_every_default_is_the_one_that_the_manual_gives(section):
    rows = table_rows(*SECTIONS[section], "key")
    defaults = {key: field.default for key, field in keys_of(section).items()}
    plain = {key: value for key, value in defaults.items() if isinstance(value, bool | int | float)}
    # A row may be about several keys, and then it lists their defaults in turn.
    stated = {key: yaml.safe_load(rows[key]["default"].split(", ")[-1].strip("`")) for key in plain}
    assert plain and stated == plain


def test_every_kind_of_panel_and_every_option_of_one_has_a_row():
    kinds = table_rows("analysis.md", "## `figures`", "kind")
    assert kinds.keys() == set(get_args(Panel.model_fields["kind"].annotation))
    options = table_rows("analysis.md", "## `figures`", "optional key")
    needed = {key for row in kinds.values() for key in re.findall(r"`(\w+)", row["needs"])}
    assert options.keys() <= keys_of(Panel).keys() <= {"kind", "scans", *options, *needed}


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
