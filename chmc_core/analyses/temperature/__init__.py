"""The transition in physical units, from a table of the couplings against the temperature."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from chmc_core.analyses.limits import Limit
from chmc_core.campaign.declarations import (
    OF_THE_TABLE,
    PURE_NUMBER,
    Analysis,
    Problem,
    Quantities,
    Quantity,
    Result,
)
from chmc_core.campaign.keys import Strict
from chmc_core.campaign.reduction import lattice_couplings
from chmc_core.campaign.values import Number
from chmc_core.theories.definition import G3SQ, MU, TEMPERATURE

if TYPE_CHECKING:
    from chmc_core.campaign.scan import Scan

CRITICAL_COUPLINGS = "coexistence_by_weight", "coexistence"  # the first has less dependence on the volume


def _columns(value: Any) -> Any:
    if not isinstance(value, dict | None):
        raise ValueError(
            "give a file's name, or its columns, as in {T: [90, 110], g3sq: [37, 45], y: [-0.113, 0.102]}"
        )
    return value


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


def axes_in_the_table(scan: "Scan") -> list[str]:
    """Return the axes of the scan along which its results are interpolated to the table's couplings."""
    assert scan.reduction
    columns, along = scan.reduction.columns, scan.analysis.reweight.along
    return [
        axis for axis, values in scan.axes().items() if axis in columns and axis != along and len(values) > 1
    ]


def limit_of_the_coupling(scan: "Scan") -> Limit | None:
    """Return the furthest limit of the critical coupling, which T_c is taken to as well.

    A search for T_c has none: its results are extrapolated under their own names.
    """
    if scan.searched_coupling == TEMPERATURE:
        return None
    in_the_table = set(axes_in_the_table(scan))
    limits = [
        limit
        for name in CRITICAL_COUPLINGS
        for limit in scan.analysis.extrapolate
        if limit.quantity == name and not in_the_table & set(limit.axes)
    ]
    return max(limits, key=lambda limit: len(limit.axes), default=None)


def _check(scan: "Scan", known: Quantities) -> Iterator[Problem]:
    if scan.analysis.temperature is None:
        return
    if not (scan.definition and scan.reduction and "continuum_jump" in known and len(scan.lattice) == 3):
        theory = "a three-dimensional theory with `continuum: true` or a `spacing`"
        yield (
            ("temperature",),
            f"needs `refine: {{T_c: …}}`, or a constrained scan with `reweight`, of {theory}",
        )
    elif (along := scan.analysis.reweight.along) in (of_the_lattice := lattice_couplings(scan.definition)):
        yield (
            ("temperature",),
            f"{along} sets the lattice spacing; reweight along a coupling of the potential",
        )
    elif along != TEMPERATURE:
        in_use = [name for name, values in scan.couplings.items() if any(values) or name == along]
        for name in in_use:
            if name not in (*scan.reduction.columns, *of_the_lattice, G3SQ, MU):
                yield ("temperature",), f"the table lacks {name}; add it ({scan.reduction.description})"


NUMBERS = (
    Result("T_c", "critical temperature", OF_THE_TABLE, "T_c", "T_c", "if found"),
    Result("latent_heat_over_T4", "latent heat over T_c⁴", PURE_NUMBER, "L/T⁴", "L/T_c^4", "if found"),
    Result(
        "tension_over_T3", "interface tension over T_c³", PURE_NUMBER, "σ/T³", r"\sigma/T_c^3", "if found"
    ),
    Result("v_over_T", "jump of the field, as v, over T_c", PURE_NUMBER, "v/T", "v/T_c", "if found"),
)


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    limit = limit_of_the_coupling(scan)
    across = frozenset([*axes_in_the_table(scan), *(limit.axes if limit else ())])
    return {result.name: Quantity(across=across) for result in NUMBERS}


ANALYSIS = Analysis(
    rule="find_temperature",
    summary="The critical temperature, the latent heat and the tension in physical units.",
    compute=f"{__name__}.convert:find_temperature",
    applies=lambda scan: scan.analysis.temperature,
    options=Options,
    other_options=("extrapolate",),
    check=_check,
    results=(*NUMBERS, Result("table_columns", "which column of the table was taken for what", "text")),
    quantities=_quantities,
)
