"""What the runs at one Φ show of the branch that they are on."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import copysign, sqrt

import numpy as np

from chmc_core.analyses.averages.flags import slabs
from chmc_core.analyses.averages.series import Series, averages, source_of
from chmc_core.campaign.run import SHAPES, SLAB, UNIFORM, Run
from chmc_core.statistics.gamma import mean_of
from chmc_core.statistics.measurement import Measurement


@dataclass(frozen=True, eq=False)
class Observed:
    """A summary of the replicas of one point."""

    run: Run  # the first of them
    dU: Measurement
    tau_int: float  # of U′
    length: int  # of all replicas together
    means: dict[str, float]  # of every observable
    spreads: dict[str, float]  # their standard deviations from one configuration to the next
    last_means: dict[str, float]  # over the last quarter of each chain
    # The amplitudes of the longest wave along each direction, the largest first. They tell the shapes apart.
    waves: np.ndarray
    spread_of_waves: np.ndarray
    propagators: np.ndarray  # G(p) at the lowest momentum of each direction
    slabs: int  # more than one if the field is stuck in several
    start: str  # the shape in which it began, or "" if that is not known

    @classmethod
    def of(cls, replicas: Sequence[Series]) -> "Observed":
        """Summarise the replicas of a point."""
        run, found = replicas[0].run, averages(replicas, ["dU"])["dU"]
        dU = mean_of([each.values["dU"] for each in replicas], source_of(replicas), found)
        names = [name for name in replicas[0].values if all(name in each.values for each in replicas)]
        chains = {name: [each.values[name] for each in replicas] for name in names}
        means = {name: float(np.concatenate(each).mean()) for name, each in chains.items()}
        spreads = {name: float(np.concatenate(each).std()) for name, each in chains.items()}
        last = {
            name: float(np.mean([x[-len(x) // 4 :].mean() for x in each])) for name, each in chains.items()
        }
        unknown = np.zeros((1, len(run.base)))  # in the earliest stored runs
        powers = np.concatenate([each.columns.get("propagator", unknown) for each in replicas]).astype(float)
        waves = np.sqrt(np.sort(powers, axis=1)[:, ::-1] / run.volume)
        shape = waves.mean(axis=0), waves.std(axis=0), powers.mean(axis=0)
        return cls(
            run,
            dU,
            found.tau_int,
            sum(map(len, replicas)),
            means,
            spreads,
            last,
            *shape,
            max(map(slabs, replicas)),
            _start(replicas[0]),
        )

    @property
    def phi(self) -> float:
        """The value at which the constraint holds the field."""
        return self.run.target[0]

    @property
    def phase(self) -> tuple[float, ...]:
        """The field's state in the form that a `Mixture` takes, rounded so that it names a run."""
        run = self.run
        if run.theory.compact:
            amplitudes = [self.phi]
        elif not run.definition:
            amplitudes = [sqrt(self.means["phi2"])]
        else:
            amplitudes = [
                self.phi
                if scalar.name == run.constraint
                else copysign(sqrt(self.means[scalar.square]), self.means.get(scalar.name, 1.0))
                for scalar in run.definition.scalars
            ]
        return tuple(float(f"{amplitude:.3g}") for amplitude in amplitudes)


def _start(series: Series) -> str:
    run = series.run
    if run.mixture:
        return run.mixture.shape
    if run.start_file:
        return ""
    if not (
        series.attributes.get("block_updates") and run.constraint_spec and run.constraint_spec.power == 2
    ):
        return UNIFORM
    return run.start if run.start in SHAPES else SLAB if run.is_long else UNIFORM


def nearest(grid: Sequence[Observed], phi: float) -> Observed:
    """Return the point of the grid that is nearest to this Φ."""
    return min(grid, key=lambda point: abs(point.phi - phi))
