"""The per-trajectory series of a run, their averages, and whether the chain is long enough to trust them."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from chmc_core.analyses.averages.variates import improved
from chmc_core.campaign.run import Point, Run
from chmc_core.report.advice import FEWEST_PASSAGES, FEWEST_TAUS
from chmc_core.statistics.gamma import SHORTEST, Estimate, estimate, with_slow_mode
from chmc_core.statistics.lengths import name_of_source
from chmc_core.storage.history import History, Reader
from chmc_core.theories.terms import LOOPS

HARMLESS_GAIN = 1.2  # of the error of U′, by the slow waves of a chain without block updates


class Series:
    """The time series of one run, with their averages and the tests of whether the run is long enough.

    A quantity whose recording began late is shorter than the others, and ends at the same trajectory. `own`
    names the user-defined observables, which are measured once in `every` trajectories.
    """

    def __init__(self, run: Run, history: History, own: Sequence[str] = (), every: int = 1) -> None:
        history = history.with_offsets(run.slope_offsets)
        self.run, self.history, self.every = run, history, every
        self.estimators = run.constraint_spec.estimators if run.constraint_spec else ()
        self.columns = history.recorded()
        self.own = {name: history.own(name, every) for name in own}
        self.slow = [observable for observable in run.theory.observables if observable.levels]
        self._means: dict[str, Estimate] = {}

    def __len__(self) -> int:
        return len(self.history)

    @property
    def attributes(self) -> Mapping[str, Any]:
        """The metadata stored with the history, such as the step size and the CPU time."""
        return self.history.attributes

    @cached_property
    def values(self) -> dict[str, np.ndarray]:
        """The series of every quantity that is averaged, by name, with one number for each measurement."""
        names = (*self.estimators, "dU_lambda", "dU_lambda0")
        found = {name: self.columns[name].astype(float) for name in names if name in self.columns}
        if self.run.constraint_spec and self.run.constraint_spec.variates:
            for name in (name for name in self.estimators if name in found):
                found[f"{name}_plain"] = found[name]
                if "variates" in self.columns:
                    found[name] = improved(found[name], self.columns["variates"])
        for observable in self.run.theory.observables:
            if observable.modulus_of and found.keys() >= set(observable.modulus_of):
                found[observable.name] = np.linalg.norm(
                    [found[part] for part in observable.modulus_of], axis=0
                )
            elif (column := self.columns.get(observable.name)) is not None:
                found[observable.name] = column.reshape(len(column), -1).mean(axis=1, dtype=float)
        for name, factors in self.run.theory.condensates(dict(self.run.couplings)).items():
            found[name] = np.sum(
                [c * found[part] for part, c in factors.items() if part], axis=0
            ) + factors.get("", 0.0)
        if "propagator" in self.columns:  # at the lowest momentum of all
            found["propagator"] = self.columns["propagator"][
                :, np.equal(self.run.base, max(self.run.base))
            ].mean(axis=1, dtype=float)
        for name, (_, column) in self.own.items():
            with np.errstate(invalid="ignore"):
                found[name] = column.reshape(len(column), -1).mean(axis=1)
        if "dU_lambda" in found and "dU_lambda0" in found:
            # Dropping the trajectories whose solve failed would select on the momenta.
            solved = np.isfinite(found["dU_lambda"])
            found["dU_lambda"] = np.where(solved, found["dU_lambda"], found["dU_lambda0"])
            found["lambda_bias"] = found["dU_lambda"] - found["dU_lambda0"]
        return found

    @cached_property
    def monitored(self) -> dict[str, np.ndarray]:
        """The series that are tested for drift and for being long enough against τ_int.

        The λ estimators are not among them, since they only add the noise of the momenta to `dU`.
        """
        names = [
            *self.estimators,
            *(observable.name for observable in self.run.theory.observables if observable.monitored),
        ]
        return {
            name: x for name, x in self.values.items() if name in (*names, *self.own) and self._moves(name, x)
        }

    @cached_property
    def shape_modes(self) -> dict[str, np.ndarray]:
        """The sizes of the strongest long waves of the field, under a constraint on its mean.

        They tell a bubble from a cylinder and a slab, and are the slowest quantities between two phases. U′
        depends on them weakly, under much quick noise.
        """
        if "propagator" not in self.columns or not self.columns["propagator"].any():
            return {}
        *_, second, first = np.sqrt(np.sort(self.columns["propagator"], axis=1).T.astype(float))
        found = {"the strongest wave": first, "the second strongest wave": second}
        if (
            "propagator_each" in self.columns
        ):  # on a long lattice, where it shows a second slab coming and going
            found["the second harmonic"] = np.sqrt(self.columns["propagator_each"][:, 1].astype(float))
        return found

    @cached_property
    def diagnostic_series(self) -> dict[str, np.ndarray]:
        """The `monitored` series, the `shape_modes`, and the slowest component of each own array observable.

        That component is tested separately because its slow mode may cancel in the mean over components.
        """
        found = self.monitored | (self.shape_modes if self._shape_matters() else {})
        for name, (dims, column) in self.own.items():
            if dims and np.isfinite(parts := column.reshape(len(column), -1)).all():
                blocks = np.array(
                    [block.mean(axis=0) for block in np.array_split(parts, min(10, len(parts)))]
                )
                slowest = parts[:, np.argmax(blocks.std(axis=0) / (parts.std(axis=0) + self._rounding(name)))]
                found |= {f"{name}_each": slowest} if self._moves(name, slowest) else {}
        return found

    def _shape_matters(self) -> bool:
        """Return whether the chain must be long against the τ_int of its `shape_modes`.

        Trajectories move every long wave slowly, even in one phase. There it matters only if U′ follows.
        """
        if not self.shape_modes or self.attributes.get("block_updates"):
            return True
        leading = self.estimators[0]
        return not self.mean(leading).error < HARMLESS_GAIN * estimate([self.values[leading]]).error

    def _rounding(self, name: str) -> float:
        """Return the spread below which a series counts as constant.

        For a user-defined observable, which may be in any unit, it is relative to the largest value.
        """
        return 1e-9 * (float(np.abs(self.own[name][1]).max()) or 1.0 if name in self.own else 1.0)

    def _moves(self, name: str, x: np.ndarray) -> bool:
        """Return whether a series fluctuates. The constraint may fix it, or a free theory make it exact."""
        return len(x) < SHORTEST or not np.isfinite(x).all() or not x.std() < self._rounding(name)

    def mean(self, name: str) -> Estimate:
        """Return this chain's mean of the series `name`, with its error and τ_int."""
        if name not in self._means:
            known = name in self.values
            self._means[name] = _average([self], name) if known else estimate([self.diagnostic_series[name]])
        return self._means[name]

    def stride(self, name: str) -> int:
        """Return the number of trajectories between successive values of a series."""
        return self.every if name.removesuffix("_each") in self.own else 1

    def unresolved(self, margin: float = 1.0) -> str | None:
        """Return the reason why the chain is too short for reliable errors, or None if it is long enough.

        `margin` multiplies the required numbers of autocorrelation times and of tunnelling events.
        """
        for observable in self.slow:
            if observable.name not in self.columns:
                return f"{observable.name} was not recorded"
            assert observable.levels
            if (
                count := passages(self.columns[observable.name], *observable.levels)
            ) < margin * FEWEST_PASSAGES:
                return f"{count} passages between the levels of {observable.name}"
        lengths = {name: len(x) / self.mean(name).tau_int for name, x in self.diagnostic_series.items()}
        lengths = {
            name: length if length > 0 else 0.0 for name, length in lengths.items()
        }  # NaN if too short
        for name in sorted(lengths, key=lambda name: lengths[name]):
            if lengths[name] < margin * FEWEST_TAUS:
                return f"{lengths[name]:.0f} tau_int of {name}"
        return None


def series_of(point: Point, read: Reader) -> list[Series]:
    """Read the replicas of a point."""
    return [Series(run, read(run, point.goal)) for run in point.runs]


def source_of(replicas: Sequence[Series]) -> str:
    """Return the name under which the errors of these chains are tracked."""
    return name_of_source(replicas[0].run.id, len(replicas), sum(map(len, replicas)) // len(replicas))


def averages(replicas: Sequence[Series], names: Iterable[str]) -> dict[str, Estimate]:
    """Return the average over the replicas of each quantity in `names`.

    Errors and τ_int are NaN if a replica has accepted too few trajectories: such a chain hardly fluctuates,
    which must not be mistaken for precision.
    """
    means = {name: average(replicas, name) for name in names}
    moved = all(replica.columns["accepted"].sum() >= SHORTEST for replica in replicas)
    return means if moved else {name: Estimate(mean.value, np.nan, np.nan) for name, mean in means.items()}


def average(replicas: Sequence[Series], name: str) -> Estimate:
    """Return the average of one quantity over the replicas that have recorded it."""
    replicas = [replica for replica in replicas if name in replica.values]
    return replicas[0].mean(name) if len(replicas) == 1 else _average(replicas, name)


def _average(replicas: Sequence[Series], name: str) -> Estimate:
    chains = [replica.values[name] for replica in replicas]
    found = estimate(chains)
    if name in replicas[0].estimators and all(replica.shape_modes for replica in replicas):
        for mode in replicas[0].shape_modes:
            found = with_slow_mode(found, chains, [replica.shape_modes[mode] for replica in replicas])
    # In three dimensions the constant modes of the gauge field are slow, and they move the scalar's mass.
    has_loops = len(replicas[0].run.lattice) == 3 and all(LOOPS in replica.columns for replica in replicas)
    if name in replicas[0].estimators and has_loops:
        found = with_slow_mode(found, chains, [r.columns[LOOPS].mean(axis=1, dtype=float) for r in replicas])
    for slow in replicas[0].slow:
        if slow.name != name and all(slow.name in replica.values for replica in replicas):
            # From the end, where the two series meet.
            modes = [
                r.values[slow.name][-1 - (len(r) - 1) % r.stride(name) :: -r.stride(name)][::-1]
                for r in replicas
            ]
            found = with_slow_mode(found, chains, modes) if all(map(len, modes)) else found
    return found


def passages(column: np.ndarray, low: float, high: float) -> int:
    """Return how often a series goes from below `low` to above `high` or back, summed over components."""
    components = column.reshape(len(column), -1).T
    return sum(int(np.count_nonzero(np.diff(x[(x < low) | (x > high)] > high))) for x in components)
