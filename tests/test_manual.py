"""The manual's tables of keys describe exactly the keys that a campaign file takes."""

import re
from pathlib import Path
from typing import get_args

import pytest
import yaml

from chmc_core.campaign.outputs import Analysis, Panel
from chmc_core.campaign.refine import Refine
from chmc_core.campaign.schema import Campaign, Scan

DOCS = Path(__file__).parents[1] / "docs"
# The page, and the heading under which its tables list the keys.
SECTIONS = {
    Campaign: ("campaigns.md", "## Top-level keys"),
    Scan: ("campaigns.md", "## Keys of a scan"),
    Analysis: ("analysis.md", "## `analysis`, in a scan"),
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
