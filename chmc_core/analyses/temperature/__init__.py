"""The transition in physical units, from a table of the couplings against the temperature."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from chmc_core.campaign.declarations import PURE_NUMBER, Analysis, Problem, Quantities, Result
from chmc_core.campaign.document import word
from chmc_core.campaign.keys import Strict, comma_separated
from chmc_core.campaign.values import Number
from chmc_core.expressions import Expression

if TYPE_CHECKING:
    from chmc_core.campaign.scan import Scan

TEMPERATURE, SCALE = "t", "scale"  # the columns with T, and with the inverse of the theory's unit of length
_SPELLINGS = {"temperature": TEMPERATURE, "temp": TEMPERATURE}
_SPELLINGS |= dict.fromkeys(["g32", "g3sq", "g3squared", "g2", "gsq"], SCALE)
CRITICAL_COUPLINGS = "coexistence_by_weight", "coexistence"  # the first has less dependence on the volume


def _columns(value: Any) -> Any:
    if not isinstance(value, dict | None):
        raise ValueError(
            "give the name of a file, or its columns, as in {T: [90, 110], g3sq: [37, 45], y: [-1, 1]}"
        )
    return value and {word(name): column for name, column in value.items()}


_COLUMNS = {"type": "object", "additionalProperties": {"type": "array", "items": {"type": "number"}}}


class Options(Strict):
    """The keys under a scan's `analysis` that tie its couplings to a temperature."""

    temperature: Annotated[
        dict[str, list[Number]] | None,
        BeforeValidator(_columns),
        WithJsonSchema({"anyOf": [{"type": "string"}, _COLUMNS, {"type": "null"}]}),
    ] = Field(
        None,
        description="The file with a table of the couplings against the temperature, from which T_c and the "
        "latent heat are found.",
    )


def table_of(scan: "Scan") -> dict[str, list[float]]:
    """Return the scan's table, with `TEMPERATURE`, `SCALE` and the couplings as the names of its columns."""
    return {
        name if name in scan.couplings else _SPELLINGS.get(re.sub(r"[\W_]", "", name), name): column
        for name, column in scan.analysis.temperature.items()
    }


def running_axis(scan: "Scan") -> str | None:
    """Return the axis of the scan along which the results are interpolated to the table's couplings."""
    table, along = table_of(scan), scan.analysis.reweight.along
    return next(
        (a for a, values in scan.axes().items() if a in table and a != along and len(values) > 1), None
    )


def furthest_limit(name: str, known: Any) -> str:
    """Return the name of the result's continuum limit if `known`, else of its limit, or else its own."""
    return next(
        name + suffix for suffix in ("_continuum", "_limit", "") if name + suffix in known or not suffix
    )


def critical_coupling(known: Any) -> str:
    """Return the name of the critical coupling that the scan takes to the furthest limit."""
    return max((furthest_limit(name, known) for name in CRITICAL_COUPLINGS), key=_count_limits)


def _count_limits(name: str) -> int:
    return 2 * name.endswith("_continuum") + name.endswith("_limit")


def _check(scan: "Scan", known: Quantities) -> Iterator[Problem]:
    if scan.analysis.temperature is not None and (
        problem := _why_not_for(scan, known) or _why_no_table(scan)
    ):
        yield ("temperature",), problem


def _why_not_for(scan: "Scan", known: Quantities) -> str | None:
    if "continuum_jump" not in known or len(scan.lattice) != 3:
        return "needs a constrained scan with `reweight`, of a three-dimensional theory that has a `spacing`"
    if not scan.first_run().is_independent_of(along := scan.analysis.reweight.along):
        return f"{along} must multiply only what is constrained, as a mass does; reweight along that coupling"
    across = known[critical_coupling(known)].across
    for name in "continuum_jump", "continuum_tension":
        if known[furthest_limit(name, known)].across != across:
            return f"take {name} to the same limits as the critical coupling, under `extrapolate`"
    return None


def _why_no_table(scan: "Scan") -> str | None:
    table, along = table_of(scan), scan.analysis.reweight.along
    assert scan.definition and scan.definition.spacing
    of_the_lattice = {"beta", *Expression(scan.definition.spacing).names}
    in_use = [name for name, values in scan.couplings.items() if any(values) and name not in of_the_lattice]
    titles = {TEMPERATURE: "T", SCALE: "g3sq (or scale), the unit of the couplings in the unit of T"}
    for name in TEMPERATURE, SCALE, along, *in_use:
        if name not in table:
            return f"the table has {comma_separated(scan.analysis.temperature)}; add {titles.get(name, name)}"
    if len(table) < len(scan.analysis.temperature):
        return "two columns of the table mean the same; remove one"
    if len({len(column) for column in table.values()}) > 1 or len(table[TEMPERATURE]) < 2:
        return "every column needs the same number of rows, and at least two"
    if min(*table[TEMPERATURE], *table[SCALE]) <= 0:
        return "T and g3sq must be positive; correct the table"
    rows = set(zip(*table.values(), strict=True))
    if len(rows) > len(set(table[TEMPERATURE])) or len(rows) < 2:
        return "a temperature is listed twice; keep one row for each"
    return None


RESULTS = (
    Result("T_c", "critical temperature", "that of the table's T", "T_c", "T_c", "if found"),
    Result("latent_heat_over_T4", "latent heat over T_c⁴", PURE_NUMBER, "L/T⁴", "L/T_c^4", "if found"),
    Result(
        "tension_over_T3", "interface tension over T_c³", PURE_NUMBER, "σ/T³", r"\sigma/T_c^3", "if found"
    ),
    Result("v_over_T", "jump of the field, as v, over T_c", PURE_NUMBER, "v/T", "v/T_c", "if found"),
)


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    critical = known[critical_coupling(known)]
    quantity = critical._replace(across=critical.across | {running_axis(scan) or ""})
    return {result.name: quantity for result in RESULTS}


ANALYSIS = Analysis(
    rule="find_temperature",
    summary="The critical temperature, the latent heat and the tension in physical units.",
    compute=f"{__name__}.convert:find_temperature",
    applies=lambda scan: scan.analysis.temperature,
    needs=None,
    options=Options,
    check=_check,
    results=RESULTS,
    quantities=_quantities,
)
