"""What the runs of a rate have measured: U′, the terms of the potential, and the fates of the shots."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chmc_core.analyses.averages.flags import flags_of_replicas, flags_of_run
from chmc_core.analyses.averages.series import Series, source_of
from chmc_core.analyses.averages.stopping import judge
from chmc_core.analyses.branches.observed import Observed
from chmc_core.analyses.coexistence.survey import LONGEST_CURE
from chmc_core.campaign.run import Run
from chmc_core.statistics.gamma import mean_of, means_of_columns
from chmc_core.statistics.measurement import Measurement, chain_rule

FEWEST_TRANSITIONS = 8  # among the shots, for an error that can be trusted
MOST_UNDECIDED = 0.02  # of the shots
LARGEST_TAIL = 0.03  # of a bubble that fits: its field halfway round the box, over that at its centre


@dataclass(frozen=True)
class ShotRecords:
    """The table of shots of each replica, by the names that follow `shot_` in a history."""

    tables: list[dict[str, np.ndarray]]
    source: str
    run: Run

    @classmethod
    def of(cls, replicas: Sequence[Series]) -> "ShotRecords":
        """Take the shots that were made within the length of these series."""
        tables = []
        for series in replicas:
            variables = series.history.variables
            is_within = variables["shot_at"][1] < len(series)
            columns = ((name, values) for name, (_, values) in variables.items() if name.startswith("shot_"))
            tables.append({name.removeprefix("shot_"): values[is_within] for name, values in columns})
        return cls(tables, f"shots of {source_of(replicas)}", replicas[0].run)

    def column(self, name: str) -> np.ndarray:
        """Return one column for all replicas together."""
        return np.concatenate([table[name] for table in self.tables])

    @property
    def transitions(self) -> int:
        """The number of shots that join one phase to the other."""
        return int(np.count_nonzero(self.column("end").prod(axis=1) < 0))

    @property
    def is_decided(self) -> bool:
        """Whether nearly all shots have reached a phase."""
        return bool(np.mean(self.column("end").prod(axis=1) == 0) <= MOST_UNDECIDED)

    def transmission(self) -> Measurement:
        """Return κ, with the error of the time step as its systematic error.

        A path that joins the phases crosses the surface N times, so each of its crossings counts for 1/N.
        That has the mean of counting the first crossings alone, and far less noise.
        """
        assert self.run.shots
        means = []
        for is_fine in True, False:
            weights = [
                ((table["end"].prod(axis=1) < 0) / table["crossings"])[
                    (table["step"] == self.run.shots.time_step) == is_fine
                ]
                for table in self.tables
            ]
            means.append(mean_of(weights, self.source))
        fine, coarse = means
        return fine.with_systematic((coarse.value - fine.value) / 3)  # an error of second order

    def log_transmission(self) -> Measurement:
        """Return ln κ, or NaN if the shots do not establish it."""
        if self.transitions < FEWEST_TRANSITIONS or not self.is_decided:
            return Measurement.missing()
        kappa = self.transmission()
        return chain_rule(np.log(kappa.value), (1 / kappa.value, kappa))

    @cached_property
    def profile(self) -> Measurement:
        """The mean radial profile of the configurations that the shots began from."""
        return means_of_columns([table["profile"].astype(float) for table in self.tables], self.source)

    def share_inside(self) -> float:
        """Return about how much of the volume the bubble takes. The run must not be centred."""
        profile = self.profile.value
        return float((self.run.target[0] - profile[-1]) / (profile[:2].mean() - profile[-1]))

    def bubble_fits(self) -> bool:
        """Return whether the field is back at its far value halfway round the box.

        That also fails for a cylinder or a slab, and for a fluctuation of the whole volume.
        """
        profile = self.profile.value
        excess = profile - profile[-1]
        return bool(abs(excess[min(self.run.base) // 2 - 1]) < LARGEST_TAIL * abs(excess[:2].mean()))


class Sampled(NamedTuple):
    """A summary of the replicas of one point."""

    run: Run
    observed: Observed | None  # None for a free run
    terms: Measurement  # the mean of each of the theory's monomials, if it follows a table
    flags: list[str]
    is_short: bool
    shots: ShotRecords | None

    @classmethod
    def of(cls, replicas: Sequence[Series]) -> "Sampled":
        """Summarise the replicas of a point."""
        run, flags = replicas[0].run, [flag for each in replicas for flag in flags_of_run(each)]
        flags += flags_of_replicas(replicas)
        assert run.definition
        names = list(map(run.definition.name_of, run.definition.monomials))
        terms = Measurement.missing(len(names))
        if run.definition.table:
            columns = [np.column_stack([each.values[name] for name in names]) for each in replicas]
            terms = means_of_columns(columns, source_of(replicas))
        is_short = bool(flags) and len(replicas[0]) < LONGEST_CURE
        if not run.constraint_spec:
            return cls(run, None, terms, flags, is_short, None)
        shots = ShotRecords.of(replicas) if run.shots else None
        return cls(run, Observed.of(replicas), terms, flags, is_short or judge(replicas)[2], shots)
