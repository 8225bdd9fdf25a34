"""The keys of a campaign that say what to make of its runs: analyses, figures, tables, comparison."""

from __future__ import annotations

import re
from math import isclose
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from chmc_core.campaign.document import word
from chmc_core.campaign.values import Axis, Word, lattice_label, listed, lower_keys
from chmc_core.campaign.waves import label


def _place(value: Any) -> Any:
    place = lower_keys(value)
    labels = {"wave": label, "lattice": lattice_label}
    if not isinstance(place, dict):
        return place
    return {axis: labels[axis](item) if axis in labels else item for axis, item in place.items()}


_Label = Annotated[str, Field(pattern=r"^-?[0-9]+([,x]-?[0-9]+){2,3}$"), WithJsonSchema({"type": "array"})]
Place = Annotated[dict[str, float | Literal["ordered", "disordered"] | _Label], BeforeValidator(_place)]
Interval = Annotated[list[float], Field(min_length=2, max_length=2)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Transitions(Strict):
    """Locate a phase transition on each line of the scan's grid."""

    along: Annotated[str, Word] = Field(description="The coupling that varies along a line.")
    observable: str = Field(description="The order parameter, such as plaquette5 or hopping.")


class Abscissa(NamedTuple):
    """A variable to a power. The variables `volume` and `L` belong to the axis `lattice`."""

    variable: str
    power: float

    @classmethod
    def of(cls, text: str) -> Abscissa:
        found = re.fullmatch(
            r"(1/)?([^\W\d]\w*?)(?:(?:\^|\*\*)([1-9](?:\.[0-9]+)?))?",
            "".join(text.split()).replace("²", "^2"),
        )
        if not found:
            raise ValueError(f"{text!r:.40} is not known; write it like 1/volume, 1/L^2, n5 or 1/beta")
        variable = {"l": "L", "v": "volume", "ω": "volume"}.get(word(found[2]), word(found[2]))
        return cls(variable, float(found[3] or 1) * (-1 if found[1] else 1))

    @property
    def axis(self) -> str:
        return "lattice" if self.variable in ("volume", "L") else self.variable

    def __str__(self) -> str:
        return "1/" * (self.power < 0) + self.variable + f"^{abs(self.power):g}" * (abs(self.power) != 1)


Against = Annotated[str, AfterValidator(lambda text: str(Abscissa.of(text)))]


class _Short(Strict):
    """A word alone stands for the first key."""

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        return {next(iter(cls.model_fields)): data} if isinstance(data, str) else lower_keys(data)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        return {"anyOf": [{"type": "string"}, handler(schema)]}


class Limit(_Short):
    """Extrapolate a result linearly in `against` to where that is zero."""

    quantity: str = Field(description="A variable of the dataset, such as phi0.")
    against: Against = Field("1/volume", description="Or 1/L, 1/L^2, 1/n5, 1/beta and the like.")


class Reweight(_Short):
    """Carry the runs to nearby values of a coupling, and rebuild unconstrained averages."""

    along: Annotated[str, Word] = Field(description="The coupling.")
    values: Axis | None = Field(None, description="Of the coupling. As far as the data reach, unless given.")


class Analysis(Strict):
    """What to derive from a scan. Changing these keys never reruns a simulation."""

    mirror: bool = Field(False, description="Complete the grid by centre symmetry, and by conjugation.")
    one_loop: bool = Field(
        False, description="rho and SU(2)'s polyakov: compare with the one-loop potential."
    )
    window: float = Field(0.2, gt=0, description="The one-loop fit takes the points with |Φ − Φ₀| ≤ window.")
    bins: int = Field(14, ge=3, le=200, description="Unconstrained: bins of the histogram method.")
    correlators: bool = Field(False, description="Unconstrained: fit the masses of O_H and O_Z.")
    fit_start: int = Field(2, ge=1, description="The first Δt of the cosh fits.")
    transitions: Transitions | None = Field(None, description="Unconstrained: locate phase transitions.")
    second_moment: bool = Field(False, description="Constrained: the second-moment mass and the residue.")
    reweight: Reweight | None = None
    extrapolate: Annotated[list[Limit], BeforeValidator(listed)] = Field(
        [], description="Results to take to a limit."
    )


class Panel(Strict):
    """One pair of axes."""

    kind: Literal[
        "derivative",
        "potential",
        "derivative_minus_measure",
        "potential_minus_measure",
        "step_size",
        "lines",
        "multiplier",
        "observable",
        "phase_diagram",
        "effective_mass",
        "fit_range",
        "map",
        "kernel",
        "couplings",
        "trend",
        "side_by_side",
        "reweighted",
        "reweighted_potential",
        "coexistence",
    ] = Field(description="What to draw.")
    scans: list[str] = Field(min_length=1, description="Unconstrained scans are drawn as histograms.")
    at: Place = Field({}, description="Draw only these values of the scans' axes.")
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


def same(a: Any, b: Any) -> bool:
    """Whether two values on an axis are meant to be one: a generated grid is only right to rounding."""
    if isinstance(a, str) or isinstance(b, str):
        return bool(a == b)
    return isclose(a, b, rel_tol=1e-9, abs_tol=1e-12)
