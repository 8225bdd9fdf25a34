"""Base classes and types for the keys of analyses and outputs, and helpers for messages about them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from math import isclose, prod
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BaseModel, ConfigDict, model_validator

from chmc_core.campaign.document import word
from chmc_core.campaign.values import lower_keys
from chmc_core.theories import THEORIES, Constraint, Theory


class Strict(BaseModel):
    """A section of a campaign file. Unknown keys and numbers that are not finite are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Abscissa(NamedTuple):
    """The x axis of an extrapolation or a trend: a variable to a power, such as 1/L^2.

    The variables `volume`, `L` and `area`, the cross-section of an interface, belong to the scan's axis
    `lattice`.
    """

    variable: str
    power: float

    @classmethod
    def of(cls, text: str) -> Abscissa:
        """Parse text such as `1/volume`, `1/L^2` or `n5`. Raise ValueError if it has another form."""
        found = re.fullmatch(
            r"(1/)?([^\W\d]\w*?)(?:(?:\^|\*\*)([1-9](?:\.[0-9]+)?))?",
            "".join(text.split()).replace("²", "^2"),
        )
        if not found:
            raise ValueError(f"{text!r:.40} is not known; write it like 1/volume, 1/L^2, n5 or 1/beta")
        name = "area" if found[2] == "A" else word(found[2])  # a small a may be a coupling
        variable = {"l": "L", "v": "volume", "ω": "volume"}.get(name, name)
        return cls(variable, float(found[3] or 1) * (-1 if found[1] else 1))

    @property
    def axis(self) -> str:
        """The name of the scan's axis along which the variable changes."""
        return "lattice" if self.variable in ("volume", "L", "area") else self.variable

    def at(self, theory: Theory, lattices: Sequence[Sequence[int]], others: Mapping[str, Any]) -> list[float]:
        """Return the abscissa along its axis. L is the geometric mean of the extents of the base.

        `others` has the values of `n5` and of the couplings.
        """
        if self.variable == "area":
            values = [prod(lattice) / max(lattice[theory.thermal :]) for lattice in lattices]
        elif self.axis == "lattice":
            bases = [lattice[theory.thermal :] for lattice in lattices]
            values = [prod(base) ** (1 / len(base) if self.variable == "L" else 1) for base in bases]
        else:
            values = others[self.axis if self.axis in others else theory.shorthands[self.axis][0]]
        return [float(value) ** self.power for value in values]

    def __str__(self) -> str:
        power = self.variable if abs(self.power) == 1 else f"{self.variable}^{abs(self.power):g}"
        return f"1/{power}" if self.power < 0 else power


Against = Annotated[str, AfterValidator(lambda text: str(Abscissa.of(text)))]


class ShortForm(Strict):
    """A section that may also be written as a single word, which is then the value of its first key."""

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        return {next(iter(cls.model_fields)): data} if isinstance(data, str) else lower_keys(data)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        return {"anyOf": [{"type": "string"}, handler(schema)]}


def is_phi_axis(axis: str) -> bool:
    """Return whether an axis is a component of Φ: `phi`, `phi_im`, or one of two invariants, as `phi_h2`."""
    return axis.partition("_")[0] == "phi"


def is_within_a_line(axis: str) -> bool:
    """Return whether the runs along this axis belong to one potential."""
    return axis == "wave" or is_phi_axis(axis)


def same(a: Any, b: Any) -> bool:
    """Return whether two values on an axis are equal, allowing for the rounding in a generated grid."""
    if isinstance(a, str) or isinstance(b, str):
        return bool(a == b)
    return isclose(a, b, rel_tol=1e-9, abs_tol=1e-12)


def having(feature: Callable[[Constraint], Any]) -> str:
    """Return a phrase for messages that lists the constraints with this feature, and their models."""
    found: dict[str, list[str]] = {}
    for theory in THEORIES.values():
        for constraint in filter(feature, theory.constraints):
            found.setdefault(constraint.name, []).append(theory.name)
    return " or ".join(
        f"constraint: {name} (model {comma_separated(models)})" for name, models in found.items()
    )


def comma_separated(values: Iterable[Any]) -> str:
    """Return the values joined by commas, for a message."""
    return ", ".join(f"{value:g}" if isinstance(value, float) else str(value) for value in values)
