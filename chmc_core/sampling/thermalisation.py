"""What a chain does before it measures: it tunes its updates, and decides when it has reached equilibrium."""

from math import hypot

import numpy as np

from chmc_core.campaign.run import BUBBLE, SHAPES, Run
from chmc_core.models.base import Observables
from chmc_core.sampling.hmc import Hmc
from chmc_core.sampling.state import ChainState
from chmc_core.sampling.tuning import (
    BIAS_STRENGTH,
    CHECKS,
    LAST_BIASED_UPDATE,
    LOWEST_LOCAL_ACCEPTANCE,
    SECTOR_WINDOW,
    SWEEP_WINDOW,
    TRIAL_OF_LOCAL_UPDATES,
    WARM_UP,
    more_reflections,
    more_sweeps,
    settled,
    stuck_directions,
)
from chmc_core.sampling.updates import LOCAL_ACCEPTANCE, Algorithm
from chmc_core.theories.terms import LOOPS

PERIOD = "slowest_period"  # a column of the thermalisation's records


class Thermalisation:
    """The rules that tune one run's updates and end its thermalisation.

    They keep no state of their own, so a chain can be resumed at any update.
    """

    def __init__(self, run: Run, algorithm: Algorithm, hmc: Hmc) -> None:
        self.run, self.hmc = run, hmc if algorithm.needs_trajectory else None
        # The built-in models know from λ whether their free scalar can be swept.
        self._tries_local_updates = algorithm.sweeps_blocks or bool(
            algorithm.sweeps_constrained and run.definition
        )
        spec = run.constraint_spec
        wants_a_shape = not (run.start_file or run.mixture) and (run.is_long or run.start in SHAPES)
        self._grows_a_shape = bool(algorithm.sweeps_blocks and spec and spec.power == 2 and wants_a_shape)
        self._in_blocks = algorithm.sweeps_blocks
        is_left_to_us = run.algorithm == "auto" and not (
            run.thermalisation or run.steps or run.step_size or run.trajectory_length
        )
        self._tunes_length = bool(spec and spec.power and is_left_to_us and not algorithm.sweeps_blocks)
        observables = run.theory.observables
        self._settling = [
            *([run.leading] if run.constraint_spec else []),
            *(o.name for o in observables if o.settles and o.name != run.constraint),
        ]
        self._slow = [observable.name for observable in observables if observable.levels]
        may_be_stuck = run.start == "disordered" or algorithm.sweeps_blocks
        self._may_flip = may_be_stuck and run.theory.breaks_centre(dict(run.couplings))
        self._half = (run.thermalisation or CHECKS[0]) // 2  # of the shortest thermalisation that it may have

    def prepare(self, state: ChainState) -> None:
        """Set the state up for the next update of the thermalisation."""
        state.warming_up = state.updates < min(WARM_UP, self._half)
        if self._grows_a_shape:
            self._bias_towards_a_shape(state)

    def _bias_towards_a_shape(self, state: ChainState) -> None:
        """Favour a large field in a slab or a bubble in the middle, less and less with each update.

        Left alone, a long lattice would freeze into several slabs, or stay uniform, and keep that for ever.
        Where the shape is not stable it melts again once the bias has gone.
        """
        first, last = TRIAL_OF_LOCAL_UPDATES, min(LAST_BIASED_UPDATE, self._half)
        if state.constraint and first <= state.updates <= last and first < last:
            base, fading = self.run.base, (last - state.updates) / (last - first)
            waves = [np.cos(2 * np.pi * x / extent) for x, extent in zip(np.indices(base), base, strict=True)]
            wave = np.mean(waves, axis=0) if self.run.start == BUBBLE else waves[np.argmax(base)]
            state.constraint.set_bias(BIAS_STRENGTH * fading**2 * wave)

    def learn(self, state: ChainState, row: Observables) -> None:
        """Tune the chain from the update that gave this row, and end the thermalisation if it is time."""
        if self.hmc:
            accepted = bool(row["accepted"])
            state.step_control.learn(state.updates, self.hmc.integration_error, accepted, state.warming_up)
        tuned: Observables = {"step_size": state.step_control.step_size}
        if state.constraint and (self._in_blocks or self._tunes_length):
            tuned[PERIOD] = state.constraint.slowest_period()
        state.records["thermalisation"].append(self._monitored(row) | tuned)
        if self._tries_local_updates and state.updates == min(TRIAL_OF_LOCAL_UPDATES, self._half):
            state.local_scalars = bool(row[LOCAL_ACCEPTANCE] >= LOWEST_LOCAL_ACCEPTANCE)
        self._leave_wrong_centre_sector(state)
        self._tune_sweeps(state)
        self._tune_to_slowest_mode(state)
        if state.updates in ([self.run.thermalisation] if self.run.thermalisation else CHECKS):
            self._end_if_settled(state)

    def _monitored(self, row: Observables) -> Observables:
        names = [*self._settling, *self._slow, *([LOOPS] if self._may_flip else [])]
        monitored = {name: row[name] for name in names if name in row}
        for observable in self.run.theory.observables:
            if observable.modulus_of and observable.settles:
                monitored[observable.name] = hypot(*(row[part] for part in observable.modulus_of))
        return monitored

    def _leave_wrong_centre_sector(self, state: ChainState) -> None:
        """Flip the sign of the Polyakov loops in each direction in which they are stuck below zero.

        A disordered start picks the sign of each loop at random, and may keep a negative one for ever. Flips
        are made only in the first half of the thermalisation, so that the scalar can settle again.
        """
        if self._may_flip and state.updates % SECTOR_WINDOW == 0 and state.updates <= self._half:
            for mu in stuck_directions(state.records["thermalisation"].columns()[LOOPS]):
                state.model.flip_centre(mu)

    def _tune_sweeps(self, state: ChainState) -> None:
        if self._slow and self.run.overrelaxation is None and state.updates % SWEEP_WINDOW == 0:
            so_far = state.records["thermalisation"].columns()
            slow = [so_far[name] for name in self._slow]
            state.overrelaxation = more_sweeps(state.overrelaxation, slow, so_far.get("dU"))

    def _tune_to_slowest_mode(self, state: ChainState) -> None:
        if self._tunes_length and state.updates == self._half:
            periods = state.records["thermalisation"].columns()[PERIOD][self._half // 2 :]
            state.step_control.suit(float(np.sqrt(np.mean(periods**2))))
        # A bias would pass for a slow mode, so only the updates since it has gone are looked at.
        since = state.updates - LAST_BIASED_UPDATE - WARM_UP
        if (
            self._in_blocks
            and self.run.overrelaxation is None
            and since > 0
            and since % (2 * SWEEP_WINDOW) == 0
        ):
            periods = state.records["thermalisation"].columns()[PERIOD][-2 * SWEEP_WINDOW :]
            state.overrelaxation = more_reflections(state.overrelaxation, periods)

    def _end_if_settled(self, state: ChainState) -> None:
        columns = state.records["thermalisation"].columns()
        step_sizes = columns.pop("step_size")
        ignored = *self._slow, LOOPS, *([PERIOD] if not self._in_blocks else [])
        settling = (values for name, values in columns.items() if name not in ignored)
        state.thermalised = bool(self.run.thermalisation) or settled(settling)
        if state.thermalised or state.updates == CHECKS[-1]:
            state.step_control.freeze(step_sizes)
            state.thermalising = state.warming_up = False
