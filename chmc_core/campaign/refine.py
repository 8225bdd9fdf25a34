"""The key `refine`: what a scan should find out, in place of a fixed grid."""

from math import inf
from typing import Any, NamedTuple

from pydantic import Field, model_validator

from chmc_core.campaign.keys import Strict
from chmc_core.campaign.values import Integer, Number, lower_keys
from chmc_core.theories import Constraint

FIRST_LENGTH = 400  # trajectories of a new run
USUAL_CAP = 100_000  # of a run, unless the scan gives `trajectories`
Line = tuple[Any, ...]  # the values on every axis but `phi`


class Refine(Strict):
    """Add and lengthen runs until these total errors are reached."""

    phi0: Number | None = Field(
        None, gt=0, description="The total error that the position Φ₀ of each minimum should reach."
    )
    curvature: Number | None = Field(
        None, gt=0, description="The total error that U″ at each minimum should reach."
    )
    U: Number | None = Field(
        None,
        gt=0,
        description="The largest total error that U may have within `range`, with U = 0 at Φ₀. By itself it "
        "does not extend the grid.",
    )
    coexistence: Number | None = Field(
        None,
        gt=0,
        description="The total error that the critical coupling of a first-order transition should reach. "
        "That is the value at which both minima are equally deep. `analysis: reweight` names the coupling.",
    )
    range: tuple[Number, Number] | None = Field(
        None,
        description="The lowest and the highest Φ between which the error of U counts. It is the range of "
        "`phi` unless you give it.",
    )
    runs: Integer | None = Field(
        None,
        ge=3,
        le=200,
        description="The largest number of values of Φ for one potential. The default is 20, or 40 with "
        "`coexistence`.",
    )
    budget: Integer | None = Field(
        None,
        ge=10,
        description="The largest number of updates for one potential, over all its runs. The default is ten "
        "times `trajectories` times `replicas`.",
    )

    @model_validator(mode="before")
    @classmethod
    def _ignore_case(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            raise ValueError("say which error to reach, as in `refine: {phi0: 0.002}`")
        return {"U" if key == "u" else key: value for key, value in lower_keys(data).items()}

    @property
    def most_runs(self) -> int:
        """The most values of Φ on each line."""
        return self.runs or (40 if self.coexistence else 20)

    @property
    def targets(self) -> dict[str, float]:
        """The errors that are asked for, by name: any of `phi0`, `curvature` and `U`."""
        return {name: value for name in ("phi0", "curvature", "U") if (value := getattr(self, name))}


class Stage(NamedTuple):
    """How far the refinement of one line has come."""

    lengths: dict[float, int]  # the trajectories of each replica, by Φ
    finished: bool = False
    notes: tuple[str, ...] = ()
    # A search for coexistence may have left the coupling that the scan gives.
    coupling: float | None = None
    moves: int = 0
    spent: int = 0  # trajectories of the runs that it has left behind


def first_grid(constraint: Constraint) -> tuple[float, ...]:
    """Return the values of Φ that a refinement starts from if the scan gives no `phi` and no `range`."""
    if constraint.range[0] == -inf:
        return (0.1, 0.5, 1.0) if constraint.even else (-0.7, 0.1, 0.7)
    return (0.7, 1.2, 2.0) if constraint.range[1] == inf else (0.15, 0.4, 0.7)


def first_grid_for_coexistence(constraint: Constraint, free_square: float) -> tuple[float, ...]:
    """Return the values of Φ that a search for coexistence starts from, if the scan gives no `phi`.

    `free_square` is ⟨φ²⟩ of a free massless scalar. The symmetric phase lies near it, and the other one
    above.
    """
    if constraint.range[1] < inf:
        return (0.0,) * (constraint.range[0] < 0) + (0.05, 0.1, 0.2, 0.3, 0.45, 0.6)
    if constraint.range[0] == -inf:
        return (-1.5, -0.8, -0.3) * (not constraint.even) + (0.0, 0.15, 0.3, 0.8, 1.5)
    squares = (free_square * factor for factor in (0.85, 1.0, 1.1, 1.25, 1.5, 2.0, 3.0, 5.0))
    return tuple(float(f"{square ** (constraint.power / 2):.3g}") for square in squares)
