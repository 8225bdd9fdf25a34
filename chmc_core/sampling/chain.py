"""The Markov chain of a run: a state, and a list of updates that are applied to it again and again."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import ceil
from time import process_time

import numpy as np

from chmc_core.campaign import cost
from chmc_core.campaign.run import Run
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.models.base import Observables
from chmc_core.sampling.hmc import Hmc
from chmc_core.sampling.rattle import SPLITTINGS, Rattle
from chmc_core.sampling.shots import Shoot
from chmc_core.sampling.start import set_first_configuration
from chmc_core.sampling.state import ChainState
from chmc_core.sampling.system import build_constraint, build_model
from chmc_core.sampling.thermalisation import Thermalisation
from chmc_core.sampling.tuning import StepControl, usual_sweeps
from chmc_core.sampling.updates import Algorithm, Trajectory, updates_of
from chmc_core.simd import cache
from chmc_core.simd.layout import Lanes
from chmc_core.theories import Theory
from chmc_core.theories.terms import LOOPS


class Chain:
    """The Markov chain of one run. Call `advance` until `measured` is large enough, then take `history`.

    The chain goes on from a `checkpoint` if it is given one. Otherwise it begins as the run says, with the
    fields `start` if the run names a `start_file`. `observer` is called once for each row of the history,
    while the fields are those that the row's observables were measured on.
    """

    def __init__(
        self,
        run: Run,
        threads: int = 1,
        checkpoint: dict[str, np.ndarray] | None = None,
        *,
        start: Sequence[np.ndarray] | None = None,
        observer: Callable[["Chain"], None] = lambda chain: None,
        lanes: Lanes | None = None,
    ) -> None:
        self.run = run
        self.model = model = build_model(run, threads, lanes)
        self.constraint = constraint = build_constraint(run, model)
        self.integrator = run.integrator or ("leapfrog" if run.unitary_gauge else "omelyan")
        self.state = ChainState(
            model,
            constraint,
            RandomFields(model.team, run.entropy),
            StepControl(run, self.integrator),
            overrelaxation=self._sweeps_of(Algorithm.choose(run, model, constraint)),
            thermalising=run.thermalisation != 0,
            reach=run.reach,
        )
        if checkpoint is None:
            set_first_configuration(run, self.state, start)
        else:
            self.state.restore(checkpoint)
        self._observer = lambda: observer(self)
        self._choose_updates()

    def _sweeps_of(self, algorithm: Algorithm) -> int:
        usual = usual_sweeps(self.run, algorithm.sweeps_constrained, algorithm.sweeps_blocks)
        return usual if self.run.overrelaxation is None else self.run.overrelaxation

    def _choose_updates(self) -> None:
        """Put together the updates that suit the run and its state."""
        run, model, state = self.run, self.model, self.state
        self.algorithm = algorithm = Algorithm.choose(run, model, self.constraint, state.local_scalars)
        with_links = model.has_links and not algorithm.sweeps_links
        rattle = Rattle(model, self.constraint, SPLITTINGS[self.integrator], with_links)
        self.hmc = Hmc(rattle, state.rng, run.reverse_check)
        if self.constraint:
            self.constraint.uses_blocks = algorithm.sweeps_blocks
            self.constraint.reach = state.reach if algorithm.sweeps_blocks else 0
        state.step_control.single_step = algorithm.sweeps_blocks
        self._trajectory = Trajectory(self.hmc, run.trace)
        self.updates = updates_of(run, algorithm, self._trajectory, self._observer)
        if run.shots:
            self.updates.append(Shoot(run, state))
        self._thermalisation = Thermalisation(run, algorithm, self.hmc)

    @property
    def measured(self) -> int:
        """The number of rows in the history."""
        return self.state.measured

    @property
    def acceptance(self) -> float | None:
        """The share of the latest trajectories that were accepted. None before the first."""
        lately = self._trajectory.lately_accepted.copy()
        return sum(lately) / len(lately) if lately else None

    def advance(self) -> None:
        """Make one update. It adds a row to the history, unless the chain is still thermalising."""
        state, began = self.state, process_time()
        measuring = not state.thermalising
        if not measuring:
            self._thermalisation.prepare(state)
        row: Observables = {}
        for update in self.updates:
            update(state, row)
        if measuring:
            state.records["history"].append(row)
        else:
            local_scalars = state.local_scalars
            self._thermalisation.learn(state, row)
            if state.local_scalars != local_scalars:
                self._choose_updates()
                state.overrelaxation = self._sweeps_of(self.algorithm)
        state.seconds[measuring] += process_time() - began

    def history(self) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        """Return the measurements so far, as name → (dimensions, values)."""
        further = _further_dimensions(self.run.theory)
        return {
            name: ((dimension, *further.get(name, ())), values)
            for table, dimension in (
                ("history", "trajectory"),
                ("trace", "trace_step"),
                ("pictures", "trace_picture_number"),
                ("shots", "shot"),
            )
            for name, values in self.state.records[table].columns().items()
        }

    def attributes(self) -> dict[str, float | int | str]:
        """Return how the chain was sampled and what that cost, for the attributes of its history."""
        state, control = self.state, self.state.step_control
        found: dict[str, float | int | str] = {"algorithm": self.algorithm.name}
        if self.algorithm.needs_trajectory:
            step_size = control.fixed or control.step_size
            steps = control.steps or int(control.single_step) or ceil(control.typical_length() / step_size)
            found |= {"integrator": self.integrator, "step_size": step_size, "steps": steps}
        else:
            found |= {"integrator": "none", "step_size": 0.0, "steps": 0}
        found |= {
            "overrelaxation": state.overrelaxation if self.algorithm.has_sweeps else 0,
            "thermalisation": len(state.records["thermalisation"]),
            "thermalised": int(state.thermalised),
            "thermalisation_seconds": state.seconds[0],
            "seconds": state.seconds[1],
        }
        if self.algorithm.sweeps_blocks:
            found["block_updates"] = 1
            found["overrelaxation"] = max(state.overrelaxation, state.sweeps_of_links - 1)
        if begun_late := state.records["history"].first:
            found["recorded_from"] = json.dumps(begun_late)
        return found

    def note_compiled(self) -> None:
        """Tell `chmc plan` that this run's kernels are in the cache, which they are after one update."""
        cache.note(cost.kernel_set(self.run))


def _further_dimensions(theory: Theory) -> dict[str, tuple[str, ...]]:
    """Return, by name, the dimensions that each recorded quantity has within one row of the history."""
    found = {observable.name: observable.dims for observable in theory.observables}
    for operator in theory.operators:
        found[operator.name] = (*operator.dims, "t")
        found[operator.basis] = (f"operator_{operator.channel}", *operator.dims, "t")
    found |= {"trace_lines": ("line",), "variates": ("variate",), "propagator": ("direction",)}
    found |= {
        "trace_picture": ("map_along", "map_across", "map_depth"),
        "propagator_each": ("trace_harmonic",),
    }
    found |= dict.fromkeys(["shot_end", "shot_duration"], ("shot_half",))
    found |= {"shot_phi": ("shot_half", "shot_sample"), "shot_profile": ("shot_shell",)}
    return found | {LOOPS: ("loop_direction",)}


def warm_up(run: Run) -> None:
    """Compile the kernels that `run` needs, on a small lattice with the same lanes."""
    lanes = run.lanes
    lattice = ((2,) if run.theory.thermal else ()) + tuple(2 * count for count in lanes[: len(run.base)])
    Chain(
        replace(run, lattice=lattice, thermalisation=0, start_file=None, mixture=None), lanes=lanes
    ).advance()
