"""A table of couplings gives the same numbers however it is saved, or a message that names the cause."""

import pytest

from chmc_core.campaign.own_theories import shipped
from chmc_core.campaign.reduction import reduction_of
from chmc_core.campaign.table_file import read_table
from chmc_core.errors import CampaignError

PLAIN = "T,g3sq,x,y\n99,44.000,0.036,-0.0184\n102.5,45.333,0.036,9.4e-3\n"
SEMICOLONS = PLAIN.replace(",", ";")
SPACES = PLAIN.replace(",", " ")
COLUMNS = (99, 102.5), {"g3sq": (44, 45.333), "x": (0.036, 0.036), "y": (-0.0184, 0.0094)}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return reduction_of(shipped("electroweak"), read_table(tmp_path / "t.csv"), [])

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
        "# columns: " + SPACES.replace("y\n", "y z\n").replace("84\n", "84 1\n").replace("-3\n", "-3 2\n"),
        PLAIN.replace("y\n", "y\n# y,x,g3sq,T\n"),
        "# " + SPACES.replace("y\n", "y\n# from my own reduction\n"),
        "Couplings against T at two loops\n" + SPACES,
        PLAIN.replace("y\n", "y\n#96,42.667,0.036,-0.049\n"),
        PLAIN.replace("T,g3sq,x,y", "# T g3sq x y"),
        SPACES.replace("T g3sq x y", "# T, g3sq, x, y"),
        '"","T","g3sq","x","y"\n"1",99,44,0.036,-0.0184\n"2",102.5,45.333,0.036,0.0094\n',
        "| T | g3sq | x | y |\n|---|---|---|---|\n|99|44|0.036|-0.0184|\n|102.5|45.333|0.036|0.0094|\n",
        PLAIN.replace("g3sq", "g3^2"),
        PLAIN.replace("g3sq", "scale"),
    ],
)
def test_every_spelling_gives_the_same_columns(read, content):
    assert read(content)[:2] == COLUMNS


def test_per_cent_is_converted_and_the_columns_are_accounted_for(read):
    found = read("T [GeV],g3^2,x [%],y,RGscale3d,z\n99,44,3.6,-0.0184,99,1\n102.5,45.333,3.6,0.0094,102.5,2")
    assert found.columns["x"] == pytest.approx((0.036, 0.036)) and found.columns["mu"] == (99, 102.5)
    assert found.description == (
        "columns used: T [GeV] as T, g3^2 as g3sq, x [%] as x, y, RGscale3d as mu. Not used: z"
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace(".", ","), "t.csv:2: 7 values stand under 4 names; with decimal commas"),
        (SEMICOLONS.replace("102.5", "1,025"), "t.csv:3: T is 1,025, which can be read in two ways"),
        (SEMICOLONS.replace("102.5", "102,5"), "t.csv:3: T is 102,5, which can be read in two ways"),
        (PLAIN.replace("45.333", ""), "t.csv:3: g3sq is empty"),
        (PLAIN.replace("45.333", "nan"), "t.csv:3: g3sq is nan"),
        (PLAIN.replace("44.000", "#DIV/0!"), "t.csv:2: g3sq is #DIV/0!"),
        (PLAIN.replace("x,y", "y,y"), "two columns are called y"),
        (PLAIN + "92,n/a,n/a\n", "t.csv:4: g3sq is n/a"),
        (PLAIN.replace("99,", "9g,"), "t.csv:2: T is 9g"),
        (PLAIN.replace("99,44.000,0.036,-0.0184", "99,NaN,NaN,NaN"), "t.csv:2: g3sq is NaN"),
        (SPACES.replace(" 45.333", ""), "t.csv:3: 3 values stand under 4 names"),
        (
            '"T" "g3sq" "x" "y"\n"1" 99 44 0.036 -0.0184\n"2" 102 45 0.036 0.0094\n',
            "t.csv:2: .*row.names = FALSE",
        ),
        ('{{"T", "g3sq"}, {99, 44}, {102, 45}}', "in Mathematica"),
        (b"PK\x03\x04\x14\x00\x06\x00", "save the sheet as CSV"),
        (
            "# T g3sq x y\n# " + SPACES.replace("x y", "y x"),
            "t.csv:2: this comment or line 1 could be the names",
        ),
        (PLAIN.partition("\n")[2], "it needs a row of names"),
        ("", "no table found"),
    ],
)
def test_an_unclear_table_is_refused(read, content, message):
    with pytest.raises(CampaignError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("T [TeV],g3sq [GeV],x,y,z,w", "are in different units"),
        ("T,g3sq,x [10^-3],y,z,w", "the unit of `x .*` is not known"),
        ("T [xeV],g3sq,x,y,z,w", "the unit of `T .*` is not known"),
        ("T,g1sq,g2sq,g3sq,x,y", "ambiguous which gauge coupling"),
        ("T,g2,x,y,z,w", "`g2` makes it ambiguous"),
        ("T,g3sq,scale,x,y,z", "mean the same"),
        ("T,g3sq,x,y,Y,z", "mean the same"),
        ("T,g3sq,x,y,matching scale,z", "may be the MS-bar scale"),
        ("T,g3sq/T,x,y,z,w", "add g3sq"),
    ],
)
def test_an_unclear_header_is_refused(read, header, message):
    with pytest.raises(ValueError, match=message):
        read(f"{header}\n99,1,2,3,4,5\n102,2,3,4,5,6\n")
