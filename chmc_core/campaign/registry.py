"""The registry of all declared analyses: the keys of `analysis`, the kinds of panel, and the results."""

import re
from collections.abc import Collection
from functools import cache
from importlib import import_module
from typing import Any

from chmc_core.analyses import FOLDERS
from chmc_core.campaign.declarations import (
    LATTICE_UNITS,
    Analysis,
    Result,
)
from chmc_core.campaign.keys import Strict
from chmc_core.theories import THEORIES, Theory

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
        "__doc__": "What to derive from a scan. Only `nucleation` makes runs of its own.",
        "__module__": __name__,
    },
)
_ERRORS = {"_err": "statistical error of", "_sys": "systematic error of"}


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
