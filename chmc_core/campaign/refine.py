"""The key `refine`: what a scan should find out, in place of a fixed grid."""

from dataclasses import dataclass
from math import ceil, inf, pi
from typing import Any, Literal, NamedTuple

from pydantic import Field, model_validator

from chmc_core.campaign.keys import Strict
from chmc_core.campaign.run import BUBBLE, CYLINDER, SLAB, UNIFORM, Mixture, Run
from chmc_core.campaign.values import Integer, Number, lower_keys
from chmc_core.theories import Constraint

FIRST_LENGTH = 400  # trajectories of a new run
USUAL_CAP = 100_000  # of a run, unless the scan gives `trajectories`
Line = tuple[Any, ...]  # the values on every axis but `phi`


def first_length(run: Run, cap: int) -> int:
    """Return the length of a new run on a search's grid. With a `reach`, an update does more."""
    return min(cap, 50 * ceil(4 * FIRST_LENGTH / (run.reach + 1) / 50) if run.reach else FIRST_LENGTH)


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
    T_c: Number | None = Field(
        None,
        gt=0,
        description="The total error that the critical temperature should reach. All couplings follow the "
        "table under `analysis: temperature`.",
    )
    tension: Number | None = Field(
        None,
        gt=0,
        description="The total error that the interface tension should reach: that of `continuum_tension` in "
        "a theory with a `spacing`, and else of `interface_tension`. It is measured on a narrow lattice that "
        "the search chooses.",
    )
    log_rate: Number | None = Field(
        None,
        gt=0,
        description="The total error that the logarithm of the nucleation rate should reach. The search "
        "first finds the transition, and then measures the rate that `analysis: nucleation` describes.",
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
        "`coexistence`, `T_c`, `tension` or `log_rate`.",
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
        return {
            {"u": "U", "t_c": "T_c", "tc": "T_c"}.get(key, key): value
            for key, value in lower_keys(data).items()
        }

    @property
    def is_search(self) -> bool:
        """Whether it looks for a first-order transition."""
        return bool(self.error_of_coupling or self.tension or self.log_rate)

    @property
    def error_of_coupling(self) -> float | None:
        """The error that the critical value of the searched coupling should reach."""
        return self.coexistence or self.T_c

    @property
    def most_runs(self) -> int:
        """The most values of Φ on each line."""
        return self.runs or (40 if self.is_search else 20)

    @property
    def targets(self) -> dict[str, float]:
        """The errors that are asked for, by name: any of `phi0`, `curvature` and `U`."""
        return {name: value for name in ("phi0", "curvature", "U") if (value := getattr(self, name))}


class Guide(NamedTuple):
    """Two phases that a search has found, from which it makes first configurations."""

    phi: tuple[float, float]  # of the lower phase and of the upper one
    lower: tuple[float, ...]  # as in `Mixture`
    upper: tuple[float, ...]

    def _share(self, phi: float) -> float:
        return round((phi - self.phi[0]) / (self.phi[1] - self.phi[0]), 2)

    def mixture(self, phi: float, shape: str) -> Mixture:
        """Return the first configuration of this shape at Φ. A uniform one is the nearer phase."""
        if shape == UNIFORM or not 0 < self._share(phi) < 1:
            return Mixture.pure(self.upper if self._share(phi) > 0.5 else self.lower)
        return Mixture(shape, self._share(phi), self.lower, self.upper)

    def likely_shape(self, phi: float, is_long: bool) -> str:
        """Return the shape that has the least surface at this Φ, if its walls are thin."""
        smaller_share = min(self._share(phi), 1 - self._share(phi))
        if is_long or smaller_share > 1 / pi:
            return SLAB
        return CYLINDER if smaller_share > 4 * pi / 81 else BUBBLE


class Check(NamedTuple):
    """A run beside the grid, by which a search tests the runs on the grid.

    Its purpose is to start in another "shape", to show the "plateau" on a longer lattice, to start in another
    "well" of the fields that are not held, or to let two wells compete in a "contest".
    """

    purpose: Literal["shape", "plateau", "well", "contest"]
    phi: float
    mixture: Mixture
    length: int
    lattice: tuple[int, ...] | None = None  # if it is not that of the grid


class Surface(NamedTuple):
    """The Φ from which the shots of a rate start."""

    phi: float
    ends: tuple[float, float]  # the Φ at which they have reached the metastable and the stable phase
    shots: int


@dataclass(frozen=True)
class Rate:
    """How far the measurement of the nucleation rate at one coupling has come. It has a grid of its own."""

    coupling: float
    lengths: dict[float, int]
    aim: Literal["given", "T_n", "T_p"] = "given"  # the temperature that the coupling is moved to
    guide: Guide | None = None  # None if the grid is the scan's, and made by hand
    rises: bool | None = None  # whether the stable phase has the larger Φ, if that is known beforehand
    centre: float | None = None  # its runs hold the square of the real field's distance from this
    checks: tuple[Check, ...] = ()
    surface: Surface | None = None
    stable_length: int = 0  # of a free run in the stable phase
    finished: bool = False
    note: str = ""
    moves: int = 0
    spent: int = 0  # trajectories of the runs that it has left behind


@dataclass(frozen=True)
class Stage:
    """How far the refinement of one line has come. All but the first three fields belong to a search."""

    lengths: dict[float, int]  # the trajectories of each replica, by Φ
    finished: bool = False
    notes: tuple[str, ...] = ()
    coupling: float | None = None  # if it has left the one that the scan gives
    moves: int = 0
    spent: int = 0  # trajectories of the runs that it has left behind
    guide: Guide | None = None  # from which the runs of the grid start, in place of the scan's `start`
    checks: tuple[Check, ...] = ()
    wells: Literal["untested", "right", "undecided"] = "untested"  # of the fields that are not held
    narrow: "Stage | None" = None  # the search for the tension, which follows that for the coupling
    lattice: tuple[int, ...] | None = None  # of that search
    has_searched: bool = False  # if only the nucleation rates are left to do
    rates: tuple[Rate, ...] = ()

    @property
    def trajectories(self) -> int:
        """The trajectories of all its runs so far, for each replica."""
        of_narrow = self.narrow.trajectories if self.narrow else 0
        return (
            self.spent + sum(self.lengths.values()) + sum(check.length for check in self.checks) + of_narrow
        )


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
        return ((0.0,) if constraint.range[0] < 0 else ()) + (0.05, 0.1, 0.2, 0.3, 0.45, 0.6)
    if constraint.range[0] == -inf:
        return ((-1.5, -0.8, -0.3) if not constraint.even else ()) + (0.0, 0.15, 0.3, 0.8, 1.5)
    squares = (free_square * factor for factor in (0.85, 1.0, 1.1, 1.25, 1.5, 2.0, 3.0, 5.0))
    return tuple(float(f"{square ** (constraint.power / 2):.3g}") for square in squares)
