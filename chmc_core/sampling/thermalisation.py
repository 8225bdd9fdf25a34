"""What a chain does before it measures: it tunes its updates, and decides when it has reached equilibrium."""

from math import hypot

from chmc_core.campaign.run import Run
from chmc_core.models.base import Observables
from chmc_core.sampling.hmc import Hmc
from chmc_core.sampling.state import ChainState
from chmc_core.sampling.tuning import (
    CHECKS,
    SECTOR_WINDOW,
    SWEEP_WINDOW,
    WARM_UP,
    more_sweeps,
    settled,
    stuck_directions,
)
from chmc_core.theories.terms import LOOPS


class Thermalisation:
    """The rules that tune one run's updates and end its thermalisation.

    They keep no state of their own, so a chain can be resumed at any update. `hmc` is None if the updates
    have no trajectory.
    """

    def __init__(self, run: Run, hmc: Hmc | None) -> None:
        self.run, self.hmc = run, hmc
        observables = run.theory.observables
        self._settling = ["dU", *(o.name for o in observables if o.settles and o.name != run.constraint)]
        self._slow = [observable.name for observable in observables if observable.levels]
        self._may_flip = run.start == "disordered" and run.theory.breaks_centre(dict(run.couplings))
        self._half = (run.thermalisation or CHECKS[0]) // 2  # of the shortest thermalisation that it may have

    def is_warming_up(self, state: ChainState) -> bool:
        """Return whether the next update is one of the first few, which accept any moderate ΔH."""
        return state.updates < min(WARM_UP, self._half)

    def learn(self, state: ChainState, row: Observables) -> None:
        """Tune the chain from the update that gave this row, and end the thermalisation if it is time."""
        if self.hmc:
            accepted = bool(row["accepted"])
            state.step_control.learn(state.updates, self.hmc.integration_error, accepted, state.warming_up)
        state.records["thermalisation"].append(
            self._monitored(row) | {"step_size": state.step_control.step_size}
        )
        self._leave_wrong_centre_sector(state)
        self._tune_sweeps(state)
        if state.updates in ([self.run.thermalisation] if self.run.thermalisation else CHECKS):
            self._end_if_settled(state)

    def _monitored(self, row: Observables) -> Observables:
        names = [*self._settling, *self._slow, *[LOOPS] * self._may_flip]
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

    def _end_if_settled(self, state: ChainState) -> None:
        columns = state.records["thermalisation"].columns()
        step_sizes = columns.pop("step_size")
        settling = (values for name, values in columns.items() if name not in (*self._slow, LOOPS))
        state.thermalised = bool(self.run.thermalisation) or settled(settling)
        if state.thermalised or state.updates == CHECKS[-1]:
            state.step_control.freeze(step_sizes)
            state.thermalising = state.warming_up = False
