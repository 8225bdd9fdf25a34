"""The registry of all declared analyses: the keys of `analysis`, the kinds of panel, and the results."""

import re
from collections.abc import Collection, Iterator
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from chmc_core.analyses import FOLDERS
from chmc_core.campaign.declarations import (
    LATTICE_UNITS,
    ON_EACH_LINE,
    Analysis,
    Problem,
    Quantity,
    Result,
)
from chmc_core.campaign.keys import Strict
from chmc_core.theories import THEORIES, Theory

if TYPE_CHECKING:
    from chmc_core.campaign.scan import Scan

_DECLARED: list[Analysis] = [import_module(f"chmc_core.analyses.{name}").ANALYSIS for name in FOLDERS]
ANALYSES = {analysis.rule: analysis for analysis in _DECLARED}
PANEL_KINDS = {name: kind for analysis in _DECLARED for name, kind in analysis.panels.items()}
RESULTS = {result.name: result for analysis in _DECLARED for result in analysis.results}
RULE_OF_RESULT = {result.name: analysis.rule for analysis in _DECLARED for result in analysis.results}
# The model of a scan's key `analysis`. pydantic lists the fields of the last base first.
Options: Any = type(
    "Analysis",
    (*(analysis.options for analysis in reversed(_DECLARED) if analysis.options is not Strict), Strict),
    {
        "__doc__": "What to derive from a scan. Changing these keys never reruns a simulation.",
        "__module__": __name__,
    },
)
_ERRORS = {"_err": "statistical error of", "_sys": "systematic error of"}


def analyses_of(scan: "Scan") -> list[Analysis]:
    """Return the analyses that a scan gets, each after those that it needs."""
    return [analysis for analysis in _DECLARED if analysis.applies(scan)]


def needed_by(analysis: Analysis, scan: "Scan") -> list[Analysis]:
    """Return the analyses of a scan whose results this one may read, directly or through another."""
    earlier = [each for each in _DECLARED[: _DECLARED.index(analysis)] if each.applies(scan)]
    direct = [each for each in earlier if analysis.needs is None or each.rule in analysis.needs]
    rules = {other.rule for each in direct for other in (each, *needed_by(each, scan))}
    return [each for each in earlier if each.rule in rules]


def own_quantities(analysis: Analysis, scan: "Scan", known: dict[str, Quantity]) -> dict[str, Quantity]:
    """Return the numbers that one analysis gives for a scan, after those that are `known`."""
    if analysis.quantities:
        return dict(analysis.quantities(scan, known))
    return {result.name: ON_EACH_LINE for result in analysis.results if "{}" not in result.name}


def quantities(scan: "Scan", before: Analysis | None = None) -> dict[str, Quantity]:
    """Return every number that a scan's dataset will hold, or those of the analyses before one."""
    known: dict[str, Quantity] = {}
    for analysis in _DECLARED[: _DECLARED.index(before) if before else None]:
        if analysis.applies(scan):
            known |= own_quantities(analysis, scan, known)
    return known


def check_options(scan: "Scan") -> Iterator[Problem]:
    """Find what is wrong under a scan's key `analysis`."""
    known: dict[str, Quantity] = {}
    for analysis in _DECLARED:
        problems = list(analysis.check(scan, known))
        yield from problems
        if not problems and analysis.applies(scan):
            known |= own_quantities(analysis, scan, known)


@cache
def _families() -> list[tuple[re.Pattern[str], Result]]:
    """Return the results with `{}` in their names, with their patterns. The longest, most specific, lead."""
    families = sorted(
        (result for result in RESULTS.values() if "{}" in result.name), key=lambda r: -len(r.name)
    )
    return [(re.compile(re.escape(result.name).replace(r"\{\}", "(.+)")), result) for result in families]


def describe(name: str, theory: Theory | None = None, own: Collection[Result] = ()) -> Result | None:
    """Return what a variable of a dataset means, or None if nothing declares it.

    `theory` decides where theories differ. `own` are the results that the campaign itself defines.
    """
    if found := next((result for result in own if result.name == name), None) or _of_theory(name, theory):
        return found
    if name in RESULTS:
        return RESULTS[name]
    if name[-4:] in _ERRORS and (inner := describe(name[:-4], theory, own)):
        return Result(name, f"{_ERRORS[name[-4:]]} {inner.meaning}", inner.units)
    for pattern, family in _families():
        if match := pattern.fullmatch(name):
            inner = describe(match[1], theory, own) or Result(match[1], match[1])
            return family._replace(
                name=name,
                meaning=family.meaning.replace("{}", inner.meaning),
                units=family.units or inner.units,
                symbol=family.symbol.replace("{}", inner.symbol or inner.name),
                tex=family.tex.replace("{}", inner.tex or rf"\mathrm{{{inner.name.replace('_', '~')}}}"),
                at_minimum=family.at_minimum and inner.at_minimum,
            )
    return None


def _of_theory(name: str, theory: Theory | None) -> Result | None:
    """Describe a theory's observable, or a result whose units depend on the theory; else return None."""
    if name == "interface_tension" and theory and theory.thermal:
        return RESULTS["sigma_over_T3"]._replace(name=name, symbol="interface tension σ/T³")
    for each in [theory, *THEORIES.values()] if theory else THEORIES.values():
        if observable := each.observable(name):
            return Result(name, f"average {observable.label.text}", LATTICE_UNITS, *observable.label)
    return None
