"""A table of couplings gives the same numbers however it is saved, or a message that names the cause."""

import pytest

from chmc_core.campaign.columns import read_columns
from chmc_core.errors import CampaignError

PLAIN = "T,g3sq,x,y\n99,44.000,0.036,-0.0184\n102.5,45.333,0.036,9.4e-3\n"
SEMICOLONS = PLAIN.replace(",", ";")
COLUMNS = {"t": [99, 102.5], "g3sq": [44, 45.333], "x": [0.036, 0.036], "y": [-0.0184, 0.0094]}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_columns(tmp_path / "t.csv")

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.replace(",", separator) for separator in (";", "\t", " ", "   ", " | ", ", ")),
        SEMICOLONS.replace(".", ","),
        PLAIN.replace(",", " ").replace(".", ","),
        "sep=;\r\n" + SEMICOLONS.replace("\n", ";;\r\n"),
        "Reduction of 3 May, run 2\n\n" + PLAIN + "\nmade with version 1.2\n",
        "# " + PLAIN.replace(",", " "),
        PLAIN.replace(",", " ").replace("T g3sq", "T (GeV) g3sq [GeV]"),
        PLAIN.replace("T,g3sq", "T/GeV,g3sq / GeV"),
        PLAIN.replace("y\n", "y\nGeV,GeV,-,-\n"),
        PLAIN.replace("y\n", "y,remark\n").replace("84\n", "84,cold\n"),
        '"T","g3sq","x","y"\n"99","44,000","0,036","-0,0184"\n"102,5","45,333","0,036","0,0094"\n',
        PLAIN.replace("-0", "−0").replace("e-3", "D-3").encode("utf-16"),
        PLAIN.replace("e-3", "*^-3").encode("utf-8-sig"),
    ],
)
def test_every_spelling_gives_the_same_columns(read, content):
    assert read(content) == COLUMNS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace(".", ","), "t.csv:2: 7 values stand under 4 names; with decimal commas"),
        (SEMICOLONS.replace("102.5", "1,025"), "t.csv:3: t is 1,025, which can be read in two ways"),
        (SEMICOLONS.replace("102.5", "102,5"), "t.csv:3: 102,5 has a decimal comma, but .* has a point"),
        (PLAIN.replace("45.333", ""), "t.csv:3: g3sq is empty"),
        (PLAIN.replace("45.333", "nan"), "t.csv:3: g3sq is nan"),
        (PLAIN.replace("44.000", "#DIV/0!"), "t.csv:2: g3sq is #DIV/0!"),
        (PLAIN.replace("x,y", "y,Y"), "two columns are called y"),
        (PLAIN.partition("\n")[2], "it needs a row of names"),
        ("", "no table found"),
    ],
)
def test_an_unclear_table_is_refused(read, content, message):
    with pytest.raises(CampaignError, match=message):
        read(content)
