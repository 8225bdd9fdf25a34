"""The terms in which an analysis declares its options, checks, results and panels.

docs/extending.md shows how they are used. A declaration is read whenever a campaign is, so it imports
neither numpy nor the analysis's own code: it names its functions as "module:function".
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from chmc_core.campaign.document import KeyPath
from chmc_core.campaign.keys import Strict, is_phi_axis

# The functions of a declaration are given these. Their classes are built from the declarations.
AnyScan: TypeAlias = Any  # `scan.Scan`
AnyPanel: TypeAlias = Any  # `outputs.Panel`
Problem = tuple[KeyPath, str]  # the keys that lead to what is wrong, and words on how to put it right
# Units that several analyses use. The lattice spacing is a, and the fields are those of the action.
LATTICE_UNITS, PURE_NUMBER, MASS, POTENTIAL = "lattice units", "1", "1/a", "action per site"
OF_THE_COUPLING = "that of the coupling"
OF_THE_TABLE = "that of the table's T"
OWN_UNIT = "powers of the unit of the theory's `spacing`"
SLOPE = "action per site, per unit of the field"


class Result(NamedTuple):
    """What a variable of the dataset means. Its errors `<name>_err` and `<name>_sys` need no declaration.

    A name with `{}` stands for a family, as `nearby_{}` does. Then `{}` in the other texts is filled in from
    the result that stands in its place, and `units=None` means the units of that result.
    """

    name: str
    meaning: str  # becomes the attribute `long_name`
    units: str | None = LATTICE_UNITS
    symbol: str = ""  # in plain text, for the terminal and the report; the name unless given
    tex: str = ""  # the same as mathematics without dollars, for figures and LaTeX tables
    # Whether the closing summary and the top of the report show it, and whether even when it is missing.
    headline: Literal["no", "if found", "always"] = "no"
    at_minimum: bool = False  # if it is read at Φ₀, so that doubts about that minimum apply to it


class Quantity(NamedTuple):
    """Where a number that tables, comparisons and expressions can name is found in a scan's dataset.

    By default it has one value for each line in Φ, or for each point of a free scan.
    """

    keys: frozenset[str] = frozenset()  # further dimensions, such as `phi` or `fit_start`
    across: frozenset[str] = frozenset()  # axes that it lacks, since it is made from all their values
    promised: bool = True  # whether the dataset has it, as NaN, even if no point gave it

    def varies_with(self, dimension: str) -> bool:
        """Return whether it has this further dimension. The key `phi` stands for every component of Φ."""
        return ("phi" if is_phi_axis(dimension) else dimension) in self.keys


ON_EACH_LINE, AT_EACH_POINT = Quantity(), Quantity(frozenset({"phi"}))
Quantities = Mapping[str, Quantity]
PanelCheck = Callable[[AnyPanel, Mapping[str, AnyScan]], Iterable[Problem]]


class PanelKind(NamedTuple):
    """The declaration of one kind of panel: its topic, how it is drawn, and how its keys are checked."""

    topic: str  # completes a heading such as "SU(2) torus: …"
    draw: str  # "module:function" of the function that takes a `report.canvas.Canvas`
    check: PanelCheck = lambda panel, scans: ()  # why the panel cannot show these scans, which are by name


@dataclass(frozen=True)
class Analysis:
    """One step from a scan's runs to its dataset. Snakemake runs it as a rule of its own."""

    rule: str  # the name of that rule, in workflow/rules/analysis.smk
    summary: str  # one sentence, for the manual
    compute: str  # "module:function" of the function that takes a `ScanData` and adds the results to it
    applies: Callable[[AnyScan], Any]  # true for the scans that get this analysis
    results: Sequence[Result]
    options: type[Strict] = Strict  # its keys under a scan's `analysis`
    reads_runs: bool = False  # whether it reads the histories themselves
    other_options: Sequence[str] = ()  # keys of other analyses that its results depend on
    # What is wrong with a scan's options. It is given the quantities of the analyses before it.
    check: Callable[[AnyScan, Quantities], Iterable[Problem]] = lambda scan, known: ()
    # Its own quantities, given those before it. Unless given, each result is one number on each line.
    quantities: Callable[[AnyScan, Quantities], Quantities] | None = None
    panels: Mapping[str, PanelKind] = field(default_factory=dict)
    # "module:function" of a function from a scan's dataset to the keys of the panels of its default figure.
    default_panels: str | None = None

    def own_quantities(self, scan: AnyScan, known: Quantities) -> dict[str, Quantity]:
        """Return the numbers that this analysis gives for a scan, after those that are `known`."""
        if self.quantities:
            return dict(self.quantities(scan, known))
        return {result.name: ON_EACH_LINE for result in self.results if "{}" not in result.name}


def each_scan_needs(condition: Callable[[AnyScan], Any], what: str) -> PanelCheck:
    """Return the check of a panel that can show only the scans that meet a condition."""

    def check(panel: AnyPanel, scans: Mapping[str, AnyScan]) -> Iterator[Problem]:
        for name, scan in scans.items():
            if not condition(scan):
                yield ("scans",), f"a {panel.kind} panel needs {what} in scan '{name}'"

    return check
