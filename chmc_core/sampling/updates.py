"""The parts of one update of a Markov chain, and which of them a run needs.

Each part is called with the chain's state and with the row of the history that is being filled. It changes
the fields in a way that keeps their distribution, or it adds measurements to the row.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from chmc_core.campaign.run import Run
from chmc_core.constraints.base import Constraint
from chmc_core.models.base import Model, Observables
from chmc_core.sampling import pictures
from chmc_core.sampling.hmc import Hmc, field_estimators
from chmc_core.sampling.state import ChainState
from chmc_core.sampling.wells import ChangeWells
from chmc_core.simd.layout import can_pair

Update = Callable[[ChainState, Observables], None]
# What a row holds about the trajectory of an update that has none.
NO_TRAJECTORY: Observables = {"delta_H": 0.0, "accepted": True, "failed": False, "force_evaluations": 0}
# During the warm-up ΔH may be this much for each momentum: a hundredth of its thermal energy.
WARM_UP_ALLOWANCE = 0.005
LOCAL_ACCEPTANCE = "local_acceptance"  # of the scalars' last sweep, in the rows of the thermalisation


@dataclass(frozen=True)
class Algorithm:
    """The choice of which fields local sweeps update. A Hybrid Monte Carlo trajectory moves the others."""

    sweeps_links: bool
    sweeps_constrained: bool  # the field that a constraint would act on, in a run that has none
    sweeps_pairs: bool  # Polyakov lines also change in pairs, which keeps their constraint
    sweeps_blocks: bool  # scalars change in blocks, which keeps their constraint
    needs_trajectory: bool

    @classmethod
    def choose(
        cls, run: Run, model: Model, constraint: Constraint | None, local_scalars: bool = True
    ) -> "Algorithm":
        """Return the algorithm that sweeps every field that it can, unless the run asks for trajectories.

        Without `local_scalars`, the scalars are left to trajectories in any case.
        """
        swept = model.swept_fields if run.algorithm == "auto" else []
        links, constrained = model.has_links and model.links in swept, model.constrained_field in swept
        settings = run.integrator, run.step_size, run.steps, run.trajectory_length, run.target_acceptance
        is_local = constrained and bool(run.theory.compact or (local_scalars and not any(settings)))
        sweeps_all = is_local and not constraint
        stands_still = links and bool(constraint and constraint.may_freeze)
        in_pairs = constrained and run.wants_pairs and can_pair(model.team.geometry.lanes, run.base)
        in_blocks = (
            is_local and bool(constraint and constraint.has_blocks) and not (run.trace or run.reverse_check)
        )
        # The built-in models keep a short trajectory beside the blocks, for the paper's estimator
        # `dU_lambda`.
        is_enough = sweeps_all or stands_still or (in_blocks and bool(run.definition))
        return cls(links, sweeps_all, in_pairs, in_blocks, needs_trajectory=not is_enough)

    @property
    def has_sweeps(self) -> bool:
        """Whether any field is updated locally."""
        return self.sweeps_links or self.sweeps_constrained or self.sweeps_blocks

    @property
    def name(self) -> str:
        """The value of a history's attribute `algorithm`."""
        return "heatbath" if not self.needs_trajectory else "hmc+heatbath" if self.has_sweeps else "hmc"


@dataclass(frozen=True)
class LocalSweeps:
    """One heatbath sweep and then the overrelaxation sweeps, in every `interval`-th update."""

    algorithm: Algorithm
    interval: int

    def __call__(self, state: ChainState, row: Observables) -> None:
        if state.updates % self.interval:
            return
        for sweep in range(1 + state.overrelaxation):
            accepted = state.model.sweep(state.rng, sweep == 0, self.algorithm.sweeps_constrained)
            if self.algorithm.sweeps_pairs and state.constraint:
                state.constraint.sweep(state.rng)
            if state.thermalising and accepted is not None:
                row[LOCAL_ACCEPTANCE] = accepted


def block_sweeps(state: ChainState, row: Observables) -> None:
    """Sweep links and scalars by heatbath, and then overrelax the scalars, with the links every other time.

    The scalars cost less to sweep, and relax more slowly. But with a `reach`, the variates leave only the
    slow noise of the links' longest waves. They are also dearer, so more sweeps of the links lie between.
    """
    assert state.constraint
    of_links = state.sweeps_of_links
    sweeps = max(1 + state.overrelaxation, of_links)
    for sweep in range(sweeps):
        if sweep % 2 == 0 or sweeps < 2 * of_links:
            state.model.sweep(state.rng, sweep == 0, False)
        accepted = state.constraint.sweep_blocks(state.rng, sweep == 0)
    if state.thermalising:
        row[LOCAL_ACCEPTANCE] = accepted


def jump(state: ChainState, row: Observables) -> None:
    """Let the constraint move the field between parts of its surface that trajectories hardly connect."""
    assert state.constraint
    state.constraint.jump(state.rng)


@dataclass(frozen=True)
class Measure:
    """Record the model's observables. After thermalisation, also show the fields to `observer`."""

    smearing: tuple[int, ...]
    observer: Callable[[], None]

    def __call__(self, state: ChainState, row: Observables) -> None:
        row |= state.model.measure()
        if state.thermalising:
            return
        if not state.constraint:
            row |= state.model.measure_operators(self.smearing)
        self.observer()


@dataclass(frozen=True)
class RecordShape:
    """Record what shows the shape of the constrained field: a picture now and then, and its long waves."""

    is_long: bool

    def __call__(self, state: ChainState, row: Observables) -> None:
        assert state.constraint
        if state.thermalising or not (self.is_long or state.measured in pictures.DUE_AT):
            return
        state.constraint.linearise()  # which brings its values up to date after sweeps, or after a checkpoint
        if self.is_long:
            row["propagator_each"] = state.constraint.harmonics()
        if state.measured in pictures.DUE_AT:
            values = state.constraint.site_values().reshape(state.model.team.geometry.extents)
            picture = pictures.picture_of(values, self.is_long)
            state.records["pictures"].append({"trace_picture_at": state.measured, "trace_picture": picture})


def record_without_trajectory(state: ChainState, row: Observables) -> None:
    """Complete the row of an update that consists of sweeps alone."""
    if state.constraint:
        row |= field_estimators(state.constraint, not (state.thermalising or state.constraint.may_freeze))
    row |= NO_TRAJECTORY


class Trajectory:
    """One trajectory of Hybrid Monte Carlo. The first `traced` measured ones record every step."""

    def __init__(self, hmc: Hmc, traced: int) -> None:
        self.hmc, self.traced = hmc, traced
        self.lately_accepted: deque[bool] = deque(maxlen=200)
        self._momenta = sum(each.momenta.array.size for each in hmc.rattle.dynamical_fields)

    def __call__(self, state: ChainState, row: Observables) -> None:
        step, steps = state.step_control.choose(state.rng.scalar, state.warming_up)
        allowance = WARM_UP_ALLOWANCE * self._momenta if state.warming_up else 0.0
        measuring = not state.thermalising
        watch = partial(self._record_step, state) if measuring and state.measured < self.traced else None
        row |= self.hmc.trajectory(step, steps, allowance, watch, extra_observables=measuring)
        self.lately_accepted.append(bool(row["accepted"]))

    def _record_step(self, state: ChainState, time: float) -> None:
        assert state.constraint
        state.records["trace"].append(
            {
                "trace_trajectory": state.measured,
                "trace_time": time,
                "trace_lambda": self.hmc.rattle.multipliers[-1],
                "trace_lines": state.constraint.site_values(),
            }
        )


def updates_of(
    run: Run, algorithm: Algorithm, trajectory: Trajectory, observer: Callable[[], None]
) -> list[Update]:
    """Return the parts of each update of this run, in the order in which they are applied."""
    updates: list[Update] = []
    if algorithm.sweeps_blocks:
        updates.append(block_sweeps)
    elif algorithm.has_sweeps:
        updates.append(
            LocalSweeps(algorithm, run.constraint_spec.sweep_interval if run.constraint_spec else 1)
        )
    if run.constraint_spec:
        updates.append(jump)
    if change_wells := ChangeWells.of(run):
        updates.append(change_wells)
    updates.append(Measure(run.smearing, observer))
    if run.constraint_spec and run.constraint_spec.is_one_mean:
        updates.append(RecordShape(run.is_long))
    updates.append(trajectory if algorithm.needs_trajectory else record_without_trajectory)
    return updates
