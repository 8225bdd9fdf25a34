"""The keys of a campaign that say what to make of its runs: analyses, figures, tables, comparison."""

from __future__ import annotations

import re
from math import isclose
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

Key = tuple[str | int, ...]
Problem = tuple[Key, str]
Place = dict[str, float | Literal["ordered", "disordered"]]
Interval = Annotated[list[float], Field(min_length=2, max_length=2)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Transitions(Strict):
    """Locate a phase transition on each line of the scan's grid."""

    along: str = Field(description="The coupling that varies along a line.")
    observable: str = Field(description="The order parameter, such as plaquette5 or hopping.")


class Analysis(Strict):
    """What to derive from a scan. Changing these keys never reruns a simulation."""

    mirror: bool = Field(False, description="polyakov: complete a grid of Φ ≥ 0 with U′(−Φ) = −U′(Φ).")
    one_loop: bool = Field(False, description="rho: fit the one-loop potential for the Higgs mass.")
    window: float = Field(0.2, gt=0, description="The one-loop fit takes the points with |Φ − Φ₀| ≤ window.")
    bins: int = Field(14, ge=3, le=200, description="Unconstrained: bins of the histogram method.")
    correlators: bool = Field(False, description="Unconstrained abelian: fit the masses of O_H and O_Z.")
    fit_start: int = Field(2, ge=1, description="The first Δt of the cosh fits.")
    transitions: Transitions | None = Field(None, description="Unconstrained: locate phase transitions.")


class Panel(Strict):
    """One pair of axes."""

    kind: Literal[
        "derivative",
        "potential",
        "step_size",
        "lines",
        "multiplier",
        "observable",
        "phase_diagram",
        "effective_mass",
        "fit_range",
    ] = Field(description="What to draw.")
    scans: list[str] = Field(min_length=1, description="Unconstrained scans are drawn as histograms.")
    at: Place = Field({}, description="Draw only these values of the scans' couplings, start or phi.")
    xlim: Interval | None = Field(None, description="Zoom to this range; the ordinate follows.")
    higgs: bool = Field(False, description="Orbifold polyakov2: draw against H = 8 (1 − Φ).")
    classical: bool = Field(False, description="Draw the classical potential beside a one-loop fit.")
    observable: str | None = Field(None, description="observable: which one. Masses: O_H or O_Z.")
    axes: Annotated[list[str], Field(min_length=2, max_length=2)] | None = Field(
        None, description="phase_diagram: the couplings on the abscissa and the ordinate."
    )
    labels: dict[str, Interval] = Field({}, description="Words to write in the panel, each with its [x, y].")


class Figure(Strict):
    """Written to figures/<name>.pdf, .png and .csv."""

    panels: list[Panel] = Field(min_length=1, max_length=26, description="Filled in row by row.")
    columns: int = Field(2, ge=1, le=4, description="Panels in a row.")
    caption: str = Field("", description="Shown in the report.")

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
    caption: str = Field("", description="Shown in the report and in the LaTeX file.")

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


def observables(scan: Any) -> list[str]:
    """The averages that a scan's dataset holds for each point."""
    if scan.model == "abelian":
        names = ["plaquette", "rho", "phi2", "hopping"]
    else:
        names = ["plaquette4", "plaquette5", "polyakov", "abs_polyakov", "polyakov2"]
        names += ["plaquette_boundary"] * (scan.model == "orbifold")
    return names + ["dU", "dU_lambda", "dU_lambda0", "lambda_bias"] * (scan.constraint != "none")


def histogram_fields(model: str) -> tuple[str, str]:
    return ("phi2", "rho") if model == "abelian" else ("polyakov", "polyakov2")


def quantities(scan: Any) -> dict[str, set[str]]:
    """What a table can ask of a scan, each with the keys that `at` takes besides the couplings."""
    if scan.constraint == "none":
        found: dict[str, set[str]] = {name: set() for name in observables(scan)}
        found |= {f"dU_hist_{field}": {"phi"} for field in histogram_fields(scan.model)}
        if scan.analysis.correlators:
            found |= {"m_HR": {"fit_start"}, "m_ZR": {"fit_start"}}
        return found
    found = {name: {"phi"} for name in [*observables(scan), "U"]}
    derived = ["phi0", "curvature"]
    derived += ["H0", "curvature_H"] * ((scan.model, scan.constraint) == ("orbifold", "polyakov2"))
    derived += ["m_H", "m_Z", "m_classical", "rho2", "one_loop_chi2_dof"] * scan.analysis.one_loop
    return found | {name: set() for name in derived}


def grid(campaign: Any, name: str) -> dict[str, list[Any]]:
    """The values on each axis of a scan."""
    coords = [point.coords for point in campaign.points(name)]
    return {axis: sorted({place[axis] for place in coords}) for axis in coords[0]}


def same(a: Any, b: Any) -> bool:
    """Whether two values on an axis are meant to be one: a generated grid is only right to rounding."""
    if isinstance(a, str) or isinstance(b, str):
        return bool(a == b)
    return isclose(a, b, rel_tol=1e-9, abs_tol=1e-12)


def check_outputs(campaign: Any) -> list[Problem]:
    """Every key that asks for something the scans cannot give, with what to do about it."""
    from chmc_core.campaign.output_checks import problems

    return list(problems(campaign))
