"""The keys of a campaign that say what to make of its results: figures, tables and the comparison."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    WithJsonSchema,
    model_validator,
)

from chmc_core.campaign.keys import Against, Strict
from chmc_core.campaign.registry import PANEL_KINDS
from chmc_core.campaign.values import Listed, Word, lattice_label, lower_keys
from chmc_core.campaign.waves import label
from chmc_core.expressions import Expression


def _place(value: Any) -> Any:
    place = lower_keys(value)
    labels = {"wave": label, "lattice": lattice_label}
    if not isinstance(place, dict):
        return place
    return {axis: labels[axis](item) if axis in labels else item for axis, item in place.items()}


_Label = Annotated[str, Field(pattern=r"^-?[0-9]+([,x]-?[0-9]+){2,3}$"), WithJsonSchema({"type": "array"})]
Place = Annotated[
    dict[str, float | Literal["ordered", "disordered", "slab", "bubble"] | _Label], BeforeValidator(_place)
]
Interval = Annotated[list[float], Field(min_length=2, max_length=2)]


def _as_printed(text: Any) -> Any:
    # As a YAML number it would lose its trailing zeros, and with them its precision.
    if not (isinstance(text, str) and re.fullmatch(r"[-+]?[0-9]+(\.[0-9]+)?(\([0-9]+\))?", text)):
        raise ValueError('write the number as printed and in quotes, like "0.280" or "1.133(1)"')
    return text


Quoted = Annotated[str, BeforeValidator(_as_printed)]


class Reference(Strict):
    """A published value or a curve, drawn in black beside the data."""

    label: str = Field(description="Its entry in the legend.")
    quoted: Quoted | None = Field(
        None,
        description='A number as it is printed, in quotes, such as "0.1283(2)". It is drawn as a horizontal '
        "band.",
    )
    x: float | None = Field(
        None,
        description="Draw that number as a point at this place on the horizontal axis, in place of a band.",
    )
    formula: Annotated[str, BeforeValidator(lambda text: Expression(str(text)).text)] | None = Field(
        None,
        description="A curve, in place of a number. The one name in the expression stands for the "
        "horizontal axis, as in `1 / (8 * pi * x)`.",
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Reference:
        if (self.quoted is None) == (self.formula is None) or (self.formula and self.x is not None):
            raise ValueError("give either `quoted`, which may have an `x`, or `formula`")
        if self.formula and len(names := Expression(self.formula).names) > 1:
            raise ValueError(f"the formula has {' and '.join(names)}; use one name, for the abscissa")
        return self


class Panel(Strict):
    """One pair of axes."""

    kind: Literal[*PANEL_KINDS] = Field(description="What to draw: one of the kinds of panel.")  # type: ignore[valid-type]
    scans: list[str] = Field(
        min_length=1,
        description="The names of the scans to draw. In a panel of U or U′, an unconstrained scan is drawn "
        "by its histogram.",
    )
    at: Place = Field(
        {},
        description="Draw only these values of the scans' axes, as in `{kappa: 0.166}` or `{lattice: [8, 8, "
        "8, 8]}`.",
    )
    level: float | None = Field(
        None, allow_inf_nan=False, description="Draw a dashed horizontal line at this height."
    )
    xlim: Interval | None = Field(
        None,
        description="Zoom to this range of the horizontal axis, as `[low, high]`. The vertical axis follows.",
    )
    higgs: bool = Field(
        False, description="On the orbifold under `polyakov2`, draw against the Higgs field H in place of Φ."
    )
    measure: bool = Field(False, description="Also draw U′ or U of the bare measure.")
    classical: bool = Field(False, description="Also draw the classical potential beside a one-loop fit.")
    observable: str | None = Field(
        None, description="The observable to draw. For masses it is an operator, such as `O_H` or `O_Z`."
    )
    quantities: Listed[list[str]] = Field(
        [], description="The results to draw, in a `trend` or `side_by_side` panel."
    )
    against: Against | None = Field(
        None,
        description="The horizontal axis of a `trend` panel, such as `1/volume`, `1/L^2`, `n5` or `kappa`.",
    )
    log: bool = Field(False, description="Use a logarithmic vertical axis.")
    axes: Annotated[list[Annotated[str, Word]], Field(min_length=2, max_length=2)] | None = Field(
        None, description="The two couplings of a `phase_diagram` panel, with the horizontal one first."
    )
    references: Listed[list[Reference]] = Field(
        [], max_length=8, description="Published values and curves to draw beside the data."
    )
    labels: dict[str, Interval] = Field(
        {}, description="Words to write in the panel, each with its position, as in `{Higgs: [2.2, 1.35]}`."
    )


class Figure(Strict):
    """Written to figures/<name>.pdf, .png and .csv."""

    panels: list[Panel] = Field(
        min_length=1, max_length=26, description="The panels, which fill the figure row by row."
    )
    columns: int = Field(2, ge=1, le=4, description="The number of panels in a row.")
    title: str = Field(
        "", description="The figure's heading in the report. It is made from the panels unless you give one."
    )
    caption: str = Field(
        "",
        description="The figure's caption in the report. Text between two dollar signs is set as "
        "mathematics.",
    )

    @property
    def scans(self) -> list[str]:
        """The scans that any of the panels shows."""
        return sorted({name for panel in self.panels for name in panel.scans})


class Column(Strict):
    """One number of a scan's dataset."""

    quantity: str = Field(description="The name of a result, such as `dU`, `phi0` or `m_HR`.")
    at: Place = Field(
        {},
        description="Where to read it, if it has several values: at a coupling, `phi`, `start`, "
        "`step_size`, `fit_start`, `nearby` or `supercooled`.",
    )


class Table(Strict):
    """Written to tables/<name>.csv and .tex."""

    rows: list[Annotated[list[str], Field(min_length=1)]] = Field(
        min_length=1,
        description="Groups of scans on the same lattices, as in `[[held, free]]`. A group gives one row for "
        "each lattice and set of couplings of its first scan. Each column is filled from the first scan of "
        "the group that has that result.",
    )
    at: Place = Field({}, description="Keep only the rows with these values of the couplings.")
    columns: list[Column] = Field(
        min_length=1, description="The results to list, after the lattice and the couplings."
    )
    title: str = Field("", description="The table's heading in the report.")
    caption: str = Field(
        "",
        description="The table's caption, in the report and in LaTeX. Text between two dollar signs is set "
        "as mathematics.",
    )

    @property
    def scans(self) -> list[str]:
        """The scans that any of the rows reads."""
        return sorted({name for group in self.rows for name in group})


class Comparison(Column):
    """A published number, to be shown beside ours."""

    scan: str = Field(description="The scan that measures the result.")
    quoted: Quoted = Field(
        description='The published number as it is printed, in quotes, such as "1.133(1)". Without an error '
        "it counts as uncertain by half its last digit."
    )
    source: str = Field("", description="Where the number is printed, such as Table 1.")
    note: str = Field(
        "",
        description="What is known about a difference. Without a note, the report calls a difference "
        "unexplained.",
    )
