"""The Markov chain of a run: start, thermalisation, measurements, and a state to resume from."""

import json
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import ceil, hypot
from time import process_time

import numpy as np

from chmc_core.campaign import cost
from chmc_core.campaign.layout import Lanes
from chmc_core.campaign.run import Run
from chmc_core.constraints.base import SolveFailed
from chmc_core.errors import ChmcError
from chmc_core.lattice import cache
from chmc_core.lattice.noise import Noise
from chmc_core.models.base import Observables
from chmc_core.sampling.hmc import Hmc, estimates
from chmc_core.sampling.rattle import SPLITTINGS, Rattle
from chmc_core.sampling.records import Records
from chmc_core.sampling.system import build_constraint, build_model
from chmc_core.sampling.tuning import (
    CHECKS,
    SECTOR_WINDOW,
    SWEEP_WINDOW,
    WARM_UP,
    StepControl,
    more_sweeps,
    settled,
    stuck_directions,
    usual_sweeps,
)
from chmc_core.theories.terms import LOOPS

NO_TRAJECTORY: Observables = {"delta_H": 0.0, "accepted": True, "failed": False, "force_evaluations": 0}
START_NUDGE = 0.1  # molecular-dynamics time for which a start file's field may be moved at random


class SamplingError(ChmcError):
    """The chain cannot start."""


class Chain:
    """An update is local sweeps of the sectors that allow them, then a trajectory of the others."""

    def __init__(
        self,
        run: Run,
        threads: int = 1,
        state: dict[str, np.ndarray] | None = None,
        *,
        start: Sequence[np.ndarray] | None = None,
        observer: Callable[["Chain"], None] = lambda chain: None,
        lanes: Lanes | None = None,
    ) -> None:
        """`start` is the fields of a `start_file`. `observer` sees the configuration of each row."""
        self.run, self.observer = run, observer
        self.model = model = build_model(run, threads, lanes)
        self.constraint = build_constraint(run, model)
        self.noise = Noise(model.team, run.entropy)

        local = model.local_sectors if run.algorithm == "auto" else []
        self.local_links = model.links in local
        # A scalar stays with its trajectories if the run says how to make them.
        steered = (
            run.integrator or run.step_size or run.steps or run.trajectory_length or run.target_acceptance
        )
        self.local_higgs = model.higgs in local and not (
            self.constraint or (steered and not run.theory.compact)
        )
        geometry = model.team.geometry
        self._in_pairs = model.higgs in local and geometry.width > 1 and not geometry.lanes_touch
        self.sweeps_only = self.local_higgs or (
            self.local_links and bool(self.constraint and self.constraint.may_freeze)
        )
        sweeps = usual_sweeps(run, self.local_higgs)
        self.overrelaxation = sweeps if run.overrelaxation is None else run.overrelaxation
        self.integrator = run.integrator or ("leapfrog" if run.unitary_gauge else "omelyan")
        rattle = Rattle(model, self.constraint, SPLITTINGS[self.integrator], with_links=not self.local_links)
        self.hmc = Hmc(rattle, self.noise, run.reverse_check)
        self.control = StepControl(run, self.integrator)

        theory = run.theory
        self._sweep_interval = run.held.sweep_interval if run.held else 1
        self._settling = [
            "dU",
            *(o.name for o in theory.observables if o.settles and o.name != run.constraint),
        ]
        self._dimensions = {observable.name: observable.dims for observable in theory.observables}
        for operator in theory.operators:
            self._dimensions[operator.name] = (*operator.dims, "t")
            self._dimensions[operator.basis] = (f"operator_{operator.channel}", *operator.dims, "t")
        self._dimensions |= {"trace_lines": ("line",), "variates": ("variate",), "propagator": ("direction",)}
        self._dimensions[LOOPS] = ("loop_direction",)
        self._may_flip = run.start == "disordered" and theory.breaks_centre(dict(run.couplings))
        self._slow = [observable.name for observable in theory.observables if observable.levels]

        self._records = {name: Records() for name in ("thermalisation", "history", "trace")}
        self._seconds = [0.0, 0.0]  # of CPU time: thermalising, measuring
        self._lately: deque[bool] = deque(maxlen=200)  # accepted or not
        self.thermalising = run.thermalisation != 0
        self.thermalised = True
        if state is None:
            self._start(start)
        else:
            self._resume(state)

    @property
    def measured(self) -> int:
        return len(self._records["history"])

    @property
    def updates(self) -> int:
        return len(self._records["thermalisation"]) + self.measured

    @property
    def acceptance(self) -> float | None:
        """Of the latest trajectories."""
        lately = self._lately.copy()
        return sum(lately) / len(lately) if lately else None

    def note_compiled(self) -> None:
        """After an update."""
        cache.note(cost.kernel_set(self.run))

    def advance(self) -> None:
        """Make one update."""
        began, measuring = process_time(), not self.thermalising
        if measuring:
            self._records["history"].append(self._update())
        else:
            self._thermalise()
        self._seconds[measuring] += process_time() - began

    def history(self) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        """The measurements so far, as name → (dimensions, values)."""
        return {
            name: ((dimension, *self._dimensions.get(name, ())), values)
            for table, dimension in (("history", "trajectory"), ("trace", "trace_step"))
            for name, values in self._records[table].columns().items()
        }

    def attributes(self) -> dict[str, float | int | str]:
        control, late = self.control, self._records["history"].first
        step_size = control.fixed or control.step_size
        return {
            "algorithm": "heatbath" if self.sweeps_only else "hmc+heatbath" if self.local_links else "hmc",
            "integrator": "none" if self.sweeps_only else self.integrator,
            "step_size": 0.0 if self.sweeps_only else step_size,
            "steps": 0 if self.sweeps_only else control.steps or ceil(control.typical_length() / step_size),
            "overrelaxation": self.overrelaxation if self.local_links else 0,
            "thermalisation": len(self._records["thermalisation"]),
            "thermalised": int(self.thermalised),
            "thermalisation_seconds": self._seconds[0],
            "seconds": self._seconds[1],
        } | ({"recorded_from": json.dumps(late)} if late else {})

    def fields(self) -> list[np.ndarray]:
        """Copies of `links` and `higgs`, in the order [t, x, y, z, index on the site, component]."""
        return [
            self.model.team.geometry.read(sector.field) for sector in (self.model.links, self.model.higgs)
        ]

    def _set_fields(self, fields: Sequence[np.ndarray]) -> None:
        for sector, values in zip((self.model.links, self.model.higgs), fields, strict=True):
            self.model.team.geometry.write(sector.field, values)

    def state(self) -> dict[str, np.ndarray]:
        """All that the next update depends on."""
        return {
            **dict(zip(("links", "higgs"), self.fields(), strict=True)),
            "generators": self.noise.state,
            "tuning": np.array([self.control.step_size, self.control.ceiling]),
            "overrelaxation": np.array(self.overrelaxation),
            "thermalising": np.array(self.thermalising, dtype=np.int8),
            "thermalised": np.array(self.thermalised, dtype=np.int8),
            "seconds": np.array(self._seconds),
            **{f"first.{name}": np.array(row) for name, row in self._records["history"].first.items()},
        } | {
            f"{table}.{name}": values
            for table, records in self._records.items()
            for name, values in records.columns().items()
        }

    def _resume(self, state: dict[str, np.ndarray]) -> None:
        self._set_fields([state["links"], state["higgs"]])
        self.noise.state = state["generators"]
        self.control.step_size, self.control.ceiling = state["tuning"].tolist()
        self.thermalising, self.thermalised = bool(state["thermalising"]), bool(state["thermalised"])
        self.overrelaxation = int(state.get("overrelaxation", self.overrelaxation))
        self._seconds = state["seconds"].tolist()

        def section(title: str) -> dict[str, np.ndarray]:
            return {key.partition(".")[2]: state[key] for key in state if key.startswith(f"{title}.")}

        self._records = {table: Records(section(table)) for table in self._records}
        self._records["history"].first = {name: int(row) for name, row in section("first").items()}

    def _start(self, fields: Sequence[np.ndarray] | None) -> None:
        assert (fields is None) == (self.run.start_file is None)
        if fields is None:
            self.model.start(self.run.start == "ordered", self.noise)
        else:
            self._set_fields(fields)
        if not self.constraint or self._reaches_surface(fields is None and self.run.start == "ordered"):
            return
        if fields is not None:
            # ∇G vanishes on unit links and on a scalar that is zero, so nothing leads away from there.
            self._set_fields(fields)
            self.model.higgs.draw_momenta(self.noise)
            self.model.higgs.drift(START_NUDGE)
            if self._reaches_surface(ordered=False):
                return
        raise SamplingError(
            f"the start did not reach {self.run.constraint} = {self.run.phi}; "
            "move phi away from the end of its range"
        )

    def _reaches_surface(self, ordered: bool) -> bool:
        """Move the first configuration onto the constraint surface, and say whether that worked."""
        assert self.constraint
        try:
            self.constraint.land(ordered)
        except SolveFailed:
            return False
        return True

    def _update(self, warming: bool = False) -> Observables:
        model = self.model
        if self.local_links and self.updates % self._sweep_interval == 0:
            for sweep in range(1 + self.overrelaxation):
                model.sweep(self.noise, sweep == 0, self.local_higgs)
                if self._in_pairs and self.constraint:
                    self.constraint.sweep(self.noise)
        if self.constraint:
            self.constraint.jump(self.noise)
        record = model.measure()
        if not self.thermalising:
            record |= {} if self.constraint else model.measure_operators(self.run.smearing)
            self.observer(self)
        if self.sweeps_only:
            return record | (estimates(self.constraint) if self.constraint else {}) | NO_TRAJECTORY
        step, steps = self.control.choose(self.noise.scalar, warming)
        # A hundredth of the thermal energy lets the field warm up, and still stops an unstable step.
        allowance = (
            0.005 * sum(sector.momenta.array.size for sector in self.hmc.rattle.sectors) if warming else 0.0
        )
        tracing = not self.thermalising and self.measured < self.run.trace
        record |= self.hmc.trajectory(
            step, steps, allowance, self._trace if tracing else None, further=not self.thermalising
        )
        self._lately.append(bool(record["accepted"]))
        return record

    def _trace(self, time: float) -> None:
        assert self.constraint
        self._records["trace"].append(
            {
                "trace_trajectory": self.measured,
                "trace_time": time,
                "trace_lambda": self.hmc.rattle.multipliers[-1],
                "trace_lines": self.constraint.site_values(),
            }
        )

    def _thermalise(self) -> None:
        records, wanted = self._records["thermalisation"], self.run.thermalisation
        warming = len(records) < min(WARM_UP, (wanted or CHECKS[0]) // 2)
        record = self._update(warming)
        if not self.sweeps_only:
            self.control.learn(len(records), self.hmc.integration_error, bool(record["accepted"]), warming)
        watched = {name: record[name] for name in (*self._settling, *self._slow) if name in record}
        for observable in self.run.theory.observables:
            if observable.modulus_of and observable.settles:
                watched[observable.name] = hypot(*(record[part] for part in observable.modulus_of))
        if self._may_flip:
            watched[LOOPS] = record[LOOPS]
        records.append(watched | {"step_size": self.control.step_size})
        self._leave_wrong_centre_sector()

        if self._slow and self.run.overrelaxation is None and len(records) % SWEEP_WINDOW == 0:
            so_far = records.columns()
            slow = [so_far[name] for name in self._slow]
            self.overrelaxation = more_sweeps(self.overrelaxation, slow, so_far.get("dU"))
        if len(records) not in ([wanted] if wanted else CHECKS):
            return
        columns = {name: x for name, x in records.columns().items() if name not in (*self._slow, LOOPS)}
        step_sizes = columns.pop("step_size")
        self.thermalised = bool(wanted) or settled(columns.values())
        if self.thermalised or len(records) == CHECKS[-1]:
            self.control.freeze(step_sizes)
            self.thermalising = False

    def _leave_wrong_centre_sector(self) -> None:
        """A disordered start picks the sign of each loop at random, and may keep a negative one for ever.

        Flips are made only in the first half of the thermalisation, so that the scalar can settle again.
        """
        records, half = self._records["thermalisation"], (self.run.thermalisation or CHECKS[0]) // 2
        if self._may_flip and len(records) % SECTOR_WINDOW == 0 and len(records) <= half:
            for mu in stuck_directions(records.columns()[LOOPS]):
                self.model.flip_centre(mu)


def warm_up(run: Run) -> None:
    """Compile the kernels that `run` needs, on a small lattice with the same lanes."""
    lanes = run.lanes
    lattice = (2,) * run.theory.thermal + tuple(2 * count for count in lanes[: len(run.base)])
    Chain(replace(run, lattice=lattice, thermalisation=0, start_file=None), lanes=lanes).advance()
