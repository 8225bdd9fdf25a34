"""Results that the campaign defines by an expression, such as `ratio: m_H / m_Z`."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field

from chmc_core.campaign.declarations import (
    AT_EACH_POINT,
    ON_EACH_LINE,
    Analysis,
    Problem,
    Quantities,
    Quantity,
)
from chmc_core.campaign.keys import Strict, comma_separated, is_phi_axis
from chmc_core.campaign.values import suggest
from chmc_core.expressions import CONSTANTS, FUNCTIONS, Expression

if TYPE_CHECKING:
    from chmc_core.campaign.scan import Scan


def _expression(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("give an expression, as in `ratio: m_H / m_Z`")
    return Expression(str(value)).text


class Options(Strict):
    """The keys under a scan's `analysis` that define derived results."""

    derived: dict[str, Annotated[str, BeforeValidator(_expression)]] = Field(
        {}, description="Further results, each as `name: expression`, as in `{ratio: m_HR / m_ZR}`."
    )


def parameters(scan: "Scan") -> dict[str, Quantity]:
    """Return the exact numbers that an expression may use beside the results."""
    axes = scan.axes()
    names = ["volume", *(coupling.name for coupling in scan.theory.couplings), *scan.couplings]
    names += ["n5"] if scan.n5 else []
    return dict.fromkeys(names, ON_EACH_LINE) | {axis: AT_EACH_POINT for axis in axes if is_phi_axis(axis)}


def _operands(scan: "Scan", known: Quantities) -> dict[str, Quantity]:
    """Return the quantities that an expression may name. Histograms are not on the grid, and are left out."""
    return {name: quantity for name, quantity in known.items() if "_hist_" not in name} | parameters(scan)


def _check(scan: "Scan", known: Quantities) -> Iterator[Problem]:
    from chmc_core.campaign.names import is_taken  # which needs all declarations

    available = list(_operands(scan, known))
    for name, text in scan.analysis.derived.items():
        expression, taken = Expression(text), (*available, *CONSTANTS, *FUNCTIONS)
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,59}", name):
            yield ("derived", name), "a name has letters, digits and _, and starts with a letter; rename it"
        elif name in taken or is_taken(scan, name):
            yield ("derived", name), "this name is taken by one of chmc's own results; rename it"
        elif unknown := [each for each in expression.names if each not in available]:
            close = suggest(unknown[0], available)
            hint = f"{close} " if close.startswith("did") else ""
            yield (
                ("derived", name),
                f"this scan has no `{unknown[0]}`; {hint}It has {comma_separated(available)}",
            )
        elif reason := _has_no_value(expression):
            yield ("derived", name), reason
        available.append(name)


def _has_no_value(expression: Expression) -> str | None:
    """Return the reason why an expression cannot be evaluated for any operands, or None if it can.

    It is tried with NaN for every name, since NaN passes through all arithmetic without an error.
    """
    try:
        expression.evaluate(dict.fromkeys(expression.names, float("nan")))
    except (ArithmeticError, ValueError) as error:
        return f"this expression has no value ({error}); correct its numbers"
    return None


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    """Return the derived quantities. Each has every dimension that one of its operands has."""
    found = _operands(scan, known)
    for name, text in scan.analysis.derived.items():
        operands = [found.get(each, ON_EACH_LINE) for each in Expression(text).names] or [ON_EACH_LINE]
        keys, across, _ = zip(*operands, strict=True)
        found[name] = Quantity(frozenset.union(*keys), frozenset.intersection(*across))
    return {name: found[name] for name in scan.analysis.derived}


ANALYSIS = Analysis(
    rule="derive",
    summary="The results that the campaign defines as expressions of others.",
    compute=f"{__name__}.evaluate:derive",
    applies=lambda scan: scan.analysis.derived,
    options=Options,
    check=_check,
    results=(),  # the campaign names them
    quantities=_quantities,
)
