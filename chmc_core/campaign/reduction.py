"""What the columns of a dimensional reduction's table mean in one theory."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from chmc_core.campaign.document import word
from chmc_core.campaign.keys import comma_separated
from chmc_core.expressions import Expression
from chmc_core.theories import running
from chmc_core.theories.definition import G3SQ, GAUGE_COUPLING, MU, NO_GAUGE_FIELD, TEMPERATURE, Definition

UNIT = "unit of the couplings"  # in that of T, for a theory that is not `continuum`
NO_UNIT = r"[-–1 ]*|none|dimensionless"
IN_GEV = {"eV": 1e-9, "keV": 1e-6, "MeV": 1e-3, "GeV": 1.0, "TeV": 1e3, "PeV": 1e6, "K": 8.617333e-14}
MOST_ROWS, LARGEST = 20_000, 1e40
_HEADING = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^][]*)\]|/\s*(\w?ev.*))?")
_UNITS = {unit.lower(): unit for unit in IN_GEV} | {"kelvin": "K"}
_SPELLINGS = dict.fromkeys(["t", "temp", "temperature"], TEMPERATURE)
_SPELLINGS |= dict.fromkeys(["g32", "g3sq", "g3squared", "scale"], G3SQ)
_SPELLINGS |= dict.fromkeys(["mu", "mu3", "mu3d", "mu3us", "mubar", "rgscale", "rgscale3d"], MU)
# Where the gauge couplings are numbered, g3 is that of QCD. And a plain g2 may be of four dimensions.
_OTHER_GAUGE_COUPLING = re.compile(r"g(1|2|w|s)?(2|sq|squared)(3d|3dus)?")


class Reduction(NamedTuple):
    """The columns that a theory uses, by the name of their coupling, in ascending order of T."""

    temperatures: running.Column
    columns: dict[str, running.Column]
    description: str  # of which column was taken for what
    unit: str  # that the headings name, as `IN_GEV` spells it, or "" if they name none

    def curves(self) -> dict[str, running.Curve]:
        """Return each coupling as a smooth function of the temperature."""
        return {name: running.curve_of(self.temperatures, column) for name, column in self.columns.items()}


def is_temperature(heading: str) -> bool:
    """Return whether this heading of a column stands for T."""
    return _SPELLINGS.get(_name_and_unit(heading)[0]) == TEMPERATURE


def lattice_couplings(definition: Definition) -> set[str]:
    """Return the couplings that set the lattice spacing, which no table gives."""
    names = Expression(definition.spacing or "1").names
    return {GAUGE_COUPLING, *names} - ({G3SQ} if definition.continuum else set())


def reduction_of(
    definition: Definition, table: Mapping[str, Sequence[float]], given: Sequence[str]
) -> Reduction:
    """Return the table's meaning. Raise ValueError, with a message for the user, if that is not clear.

    `given` are the couplings that the scan has.
    """
    headings = _headings(definition, list(table))
    needs_unit = not definition.continuum or definition.gauge != NO_GAUGE_FIELD or _uses_g3sq(definition)
    if TEMPERATURE not in headings:
        raise ValueError(f"the table has {comma_separated(table)}; add T")
    if needs_unit and not headings.keys() & {G3SQ, UNIT} and not (definition.continuum and G3SQ in given):
        fix = "add g3sq (or scale), the unit of the couplings in the unit of T"
        raise ValueError(f"the table has {comma_separated(table)}; {fix}")
    if len({len(column) for column in table.values()}) > 1:
        raise ValueError("every column needs the same number of rows")
    factors, unit = _factors(list(headings.values()))
    columns = {name: [factors[heading] * x for x in table[heading]] for name, heading in headings.items()}
    rows = sorted(set(zip(columns.pop(TEMPERATURE), *columns.values(), strict=True)))
    if not 2 <= len(rows) <= MOST_ROWS:
        raise ValueError(f"the table needs from 2 to {MOST_ROWS} rows; add or remove some")
    temperatures, *values = zip(*rows, strict=True)
    if len(set(temperatures)) < len(rows):
        raise ValueError("a temperature is listed twice; keep one row for each")
    if (
        min(*temperatures, *(x for name in columns.keys() & {G3SQ, UNIT, MU} for x in columns[name]))
        < 1 / LARGEST
    ):
        raise ValueError("T, g3sq and mu must be positive; correct the table")
    if max(abs(x) for row in rows for x in row) > LARGEST:
        raise ValueError(f"a number is larger than {LARGEST:g}; use a larger unit")
    ordered = dict(zip(columns, values, strict=True))
    if "t" in definition.couplings:  # the theory's own name for the temperature
        ordered["t"] = temperatures
    return Reduction(temperatures, ordered, _description(definition, headings, list(table)), unit)


def _uses_g3sq(definition: Definition) -> bool:
    texts = definition.potential, *dict(definition.let).values()
    return any(G3SQ in Expression(text).names for text in texts)


def _name_and_unit(heading: str) -> tuple[str, str]:
    found = _HEADING.fullmatch(" ".join(word(heading).split()))
    assert found
    return found[1], next(filter(None, found.groups()[1:]), "").strip()


def _headings(definition: Definition, headings: Sequence[str]) -> dict[str, str]:
    """Return the heading of the column for each coupling that has one."""
    own = set(definition.couplings) - lattice_couplings(definition) - {"t", TEMPERATURE}
    found: dict[str, str] = {}
    for heading in headings:
        name, _ = _name_and_unit(heading)
        letters = re.sub(r"[\W_]", "", name) if "/" not in name else name
        meaning = name if name in own else _SPELLINGS.get(letters)
        if meaning == G3SQ and not (definition.continuum or name in own):
            meaning = UNIT
        elif meaning == MU and not (definition.continuum or name in own):
            fix = "give the theory `continuum: true`, or run the couplings to its scale and remove the column"
            raise ValueError(
                f"the column `{heading}` is an MS-bar scale, which this theory cannot follow; {fix}"
            )
        elif not meaning and definition.gauge != NO_GAUGE_FIELD and _OTHER_GAUGE_COUPLING.fullmatch(letters):
            fix = "keep only your gauge group's squared coupling in three dimensions, and call it g3sq"
            raise ValueError(
                f"the column `{heading}` makes it ambiguous which gauge coupling is meant; {fix}"
            )
        elif not meaning and "scale" in name and "4" not in name:
            fix = "call it mu if it is, and else remove it"
            raise ValueError(f"the column `{heading}` may be the MS-bar scale in three dimensions; {fix}")
        if meaning in found:
            fix = "remove one. The MS-bar scale is called mu"
            raise ValueError(f"the columns `{found[meaning]}` and `{heading}` mean the same; {fix}")
        if meaning:
            found[meaning] = heading
    return found


def _factors(headings: Sequence[str]) -> tuple[dict[str, float], str]:
    """Return what each column must be multiplied by, and the one unit of which all must be powers."""
    factors, bases = {}, {}
    for heading in headings:
        _, unit = _name_and_unit(heading)
        factors[heading] = 0.01 if unit == "%" else 1.0
        if unit == "%" or re.fullmatch(NO_UNIT, unit):
            continue
        power = re.fullmatch(r"(?:1/)?([a-z]+)[-+^*(){}./\d ]*", unit)
        if not power or power[1] not in _UNITS:
            raise ValueError(
                f"the unit of `{heading}` is not known; give plain numbers, in powers of T's unit"
            )
        bases[_UNITS[power[1]]] = heading
    if len(bases) > 1:
        first, second = list(bases.values())[:2]
        raise ValueError(f"`{first}` and `{second}` are in different units; convert all columns to that of T")
    return factors, next(iter(bases), "")


def _description(definition: Definition, headings: Mapping[str, str], everything: Sequence[str]) -> str:
    titles = {TEMPERATURE: "T", UNIT: G3SQ}
    used = [
        heading if heading == titles.get(name, name) else f"{heading} as {titles.get(name, name)}"
        for name, heading in headings.items()
    ]
    text = f"columns used: {', '.join(used)}"
    if unused := [heading for heading in everything if heading not in headings.values()]:
        text += f". Not used: {', '.join(unused)}"
    if definition.continuum and MU not in headings:
        text += ". No column gives the MS-bar scale mu"
    return text
