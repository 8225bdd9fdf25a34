"""The keys of a campaign that say what to make of its results: figures, tables and the comparison."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    WithJsonSchema,
    field_validator,
)

from chmc_core.campaign.keys import Against, Strict
from chmc_core.campaign.registry import PANEL_KINDS
from chmc_core.campaign.values import Word, lattice_label, listed, lower_keys
from chmc_core.campaign.waves import label


def _place(value: Any) -> Any:
    place = lower_keys(value)
    labels = {"wave": label, "lattice": lattice_label}
    if not isinstance(place, dict):
        return place
    return {axis: labels[axis](item) if axis in labels else item for axis, item in place.items()}


_Label = Annotated[str, Field(pattern=r"^-?[0-9]+([,x]-?[0-9]+){2,3}$"), WithJsonSchema({"type": "array"})]
Place = Annotated[
    dict[str, float | Literal["ordered", "disordered", "slab"] | _Label], BeforeValidator(_place)
]
Interval = Annotated[list[float], Field(min_length=2, max_length=2)]


class Panel(Strict):
    """One pair of axes."""

    kind: Literal[*PANEL_KINDS] = Field(description="What to draw.")  # type: ignore[valid-type]
    scans: list[str] = Field(min_length=1, description="Unconstrained scans are drawn as histograms.")
    at: Place = Field({}, description="Draw only these values of the scans' axes.")
    level: float | None = Field(None, allow_inf_nan=False, description="Draw a dashed line at this ordinate.")
    xlim: Interval | None = Field(None, description="Zoom to this range; the ordinate follows.")
    higgs: bool = Field(False, description="Draw against the Higgs field H, where Φ defines one.")
    measure: bool = Field(False, description="Draw the bare measure's U′ or U beside the data.")
    classical: bool = Field(False, description="Draw the classical potential beside a one-loop fit.")
    observable: str | None = Field(None, description="observable: which one. Masses: O_H or O_Z.")
    quantities: Annotated[list[str], BeforeValidator(listed)] = Field(
        [], description="trend, side_by_side: what to draw."
    )
    against: Against | None = Field(
        None, description="trend: the abscissa, such as volume, 1/L, n5 or kappa."
    )
    log: bool = Field(False, description="A logarithmic ordinate.")
    axes: Annotated[list[Annotated[str, Word]], Field(min_length=2, max_length=2)] | None = Field(
        None, description="phase_diagram: the couplings on the abscissa and the ordinate."
    )
    labels: dict[str, Interval] = Field({}, description="Words to write in the panel, each with its [x, y].")


class Figure(Strict):
    """Written to figures/<name>.pdf, .png and .csv."""

    panels: list[Panel] = Field(min_length=1, max_length=26, description="Filled in row by row.")
    columns: int = Field(2, ge=1, le=4, description="Panels in a row.")
    title: str = Field("", description="Its heading in the report. Made from the panels unless given.")
    caption: str = Field("", description="Shown in the report. $…$ is mathematics.")

    @property
    def scans(self) -> list[str]:
        """The scans that any of the panels shows."""
        return sorted({name for panel in self.panels for name in panel.scans})


class Column(Strict):
    """One number of a scan's dataset."""

    quantity: str = Field(description="A variable of the dataset, such as dU, phi0, m_H or m_ZR.")
    at: Place = Field({}, description="Where to read it: couplings, phi, start, step_size, fit_start.")


class Table(Strict):
    """Written to tables/<name>.csv and .tex."""

    rows: list[Annotated[list[str], Field(min_length=1)]] = Field(
        min_length=1,
        description="Groups of scans. A group gives a row for each coupling point of its first scan, "
        "and a cell comes from the first scan of the group that has it.",
    )
    at: Place = Field({}, description="Keep only the rows at these couplings.")
    columns: list[Column] = Field(min_length=1, description="They follow the lattice and the couplings.")
    title: str = Field("", description="Its heading in the report.")
    caption: str = Field("", description="Shown in the report and in the LaTeX file. $…$ is mathematics.")

    @property
    def scans(self) -> list[str]:
        """The scans that any of the rows reads."""
        return sorted({name for group in self.rows for name in group})


class Comparison(Column):
    """A published number, to be shown beside ours."""

    scan: str = Field(description="The scan that measures it.")
    quoted: str = Field(
        description='The number as printed, in quotes: "1.133(1)". With no error, half its last digit.',
    )
    source: str = Field("", description="Where it is printed, such as Table 1.")
    note: str = Field("", description="What is known about a difference.")

    @field_validator("quoted", mode="before")
    @classmethod
    def _as_printed(cls, text: Any) -> Any:
        # As a YAML number it would lose its trailing zeros, and with them its precision.
        if not (isinstance(text, str) and re.fullmatch(r"[-+]?[0-9]+(\.[0-9]+)?(\([0-9]+\))?", text)):
            raise ValueError('write the number as printed and in quotes, like "0.280" or "1.133(1)"')
        return text
