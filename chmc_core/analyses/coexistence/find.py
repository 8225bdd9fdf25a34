"""The rule `find_coexistence`: the first-order transition on each line in Φ, with its errors."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import newton

from chmc_core.analyses.coexistence.line import ShiftedLine
from chmc_core.analyses.coexistence.phases import Linearised, Phases
from chmc_core.analyses.coexistence.plateau import Plateau, find_plateau
from chmc_core.analyses.coexistence.tangent import LOWEST_BARRIER, Tangent
from chmc_core.analyses.potential.minima import SIGMAS
from chmc_core.analyses.potential.slope import Slope, is_usable, slope_of
from chmc_core.analyses.results import Cell
from chmc_core.analyses.reweighting.ensemble import Means
from chmc_core.analyses.reweighting.samples import (
    Samples,
    continued,
)
from chmc_core.analyses.scan_data import ScanData
from chmc_core.campaign.run import SLAB, Run
from chmc_core.statistics.measurement import Measurement, chain_rule

PROFILE_NODES = 151
HYSTERESIS_SIGMAS = 3.0
HIGH_BARRIER = 30.0  # of ΩU. Changes of shape cost about a fifth of it, and become rare from here on


def find_coexistence(data: ScanData) -> None:
    """Add the results of the first-order transition on each line, or a note on why there are none."""
    for line in data.lines():
        slope = slope_of(line.run, data.options.mirror, line.values("phi"), line["dU"])
        samples = [Samples.of(point) for point in line.points() if is_usable(point["dU"])]
        notes: list[str] = []
        found = coexistence(line.run, data.options.reweight.along, samples, slope, notes)
        for name, (dims, value) in found.items():
            line.add(name, value, dims, correlations=not dims)
        if (
            "barrier" in found
            and found["barrier"][1].value > HIGH_BARRIER
            and not (line.run.is_long or SLAB in data.scan.start)
        ):
            notes.append(
                "under so high a barrier a chain can stay a bubble or a cylinder where a slab belongs, "
                "which biases "
                "every result: compare `start: [ordered, slab]`, "
                "or use a lattice three times as long as it is wide"
            )
        line.note(*notes)


def coexistence(run: Run, along: str, samples: Sequence[Samples], slope: Slope, notes: list[str]) -> Cell:
    """Return the results of the transition in the coupling `along`, and append any doubts to `notes`.

    `samples` has one entry for each point of the `slope`. Where reweighting is impossible the result is
    empty, and that analysis says why.
    """
    if not (line := ShiftedLine.of(run, along, samples, slope)):
        return {}
    tangent, problem = line.search()
    if tangent and not problem:
        return _Transition(line, tangent, notes).results()
    notes.append(problem)
    # A grid that lies between the wells still gives the critical coupling, if it shows a plateau.
    plateau = find_plateau(run, slope, line.propagator, None)
    return {} if plateau is None else line.of_plateau_alone(plateau)


class _Transition:
    """A coexistence that the search has found, with U integrated from its lower well."""

    def __init__(self, line: ShiftedLine, tangent: Tangent, notes: list[str]) -> None:
        self.line, self.path, self.run, self.notes = line, line.path, line.run, notes
        self.wells, self.scale = line.phi[[tangent.lower, tangent.upper]], line.path.scale(tangent.shift)
        coarse = line.near(tangent.shift, line.curve)
        action = Linearised(coarse, coarse.means, line.phi).action[0]
        end_slopes = np.gradient(action, line.phi)[[0, -1]] / self.run.volume
        curve = continued(self.run, line.slope, self.wells[0], end_slopes)
        self.ensemble, self.phi = line.near(tangent.shift, curve), line.nodes_of(curve)
        self.top = int(np.searchsorted(self.phi, line.phi[tangent.top]))
        self.mirrored = bool(self.phi[0] == 0 and action[0] - action[tangent.lower] < 1)
        self.whole = self._phases(self.ensemble.means)
        self.plateau = find_plateau(self.run, line.slope, line.propagator, self.wells)

    def _phases(self, means: Means) -> Phases:
        return Phases(self.ensemble, means, self.phi, self.top, self.mirrored)

    def _measure(self, *functions: Callable[[Phases], np.ndarray]) -> Measurement:
        """Return the results of these functions side by side, from one pass through the jackknife samples."""

        def side_by_side(means: Means) -> np.ndarray:
            phases = self._phases(means)
            return np.column_stack([function(phases) for function in functions])

        return self.ensemble.measure(side_by_side)

    def results(self) -> Cell:
        """Return all results, or none if the barrier is not significant."""
        by_depth, by_weight, lag, barrier, rate, lower_end, upper_end, jump, *jumps = self._measure(
            lambda phases: phases.by_depth,
            lambda phases: phases.by_weight,
            lambda phases: phases.by_depth - phases.by_weight,
            lambda phases: phases.heights(phases.by_depth)[:, 0],
            Phases.rate,
            Phases.spinodals,
            Phases.jump,
            Phases.jumps_of_observables,
        )
        if not barrier.value > (lowest := max(SIGMAS * barrier.total_error, LOWEST_BARRIER)):
            too_low = (
                f"under {SIGMAS}σ, so lengthen the runs or" if lowest > LOWEST_BARRIER else "negligible, so"
            )
            self.notes.append(
                f"no coexistence: at equal depths the barrier is {barrier.value:.2g}, which is {too_low} "
                "use a larger lattice if you expect one"
            )
            return {}
        numbers = {"latent_heat": rate / (self.run.volume * self.run.depth)}
        shifts = {"coexistence": by_depth, "coexistence_by_weight": by_weight}
        if self.plateau:
            of_plateau, barrier = self._use_plateau(self.plateau, by_weight, lag)
            shifts |= of_plateau
        else:
            self.notes.append(
                "the interface tension is only a rough estimate, which can be off by a large factor, since "
                "the runs show no plateau of U′. If you need it, use a longer lattice with more points "
                "between the minima. The critical coupling and the jumps are not affected"
            )
        if self._covers_both_phases():
            numbers |= self._jumps(jump, jumps)
        elif "coexistence_by_plateau" not in shifts or shifts["coexistence_by_weight"] is by_weight:
            del shifts["coexistence_by_weight"]
        numbers |= {
            name: self.path.value + shift
            for name, shift in (shifts | self._spinodals(lower_end, upper_end)).items()
        }
        numbers |= {"barrier": barrier} | _tensions(self.run, barrier)
        numbers |= _in_continuum_units(self.run, numbers)
        return {name: ((), value) for name, value in numbers.items()} | self._curves()

    def _use_plateau(
        self, plateau: Plateau, by_weight: Measurement, lag: Measurement
    ) -> tuple[dict[str, Measurement], Measurement]:
        """Return the critical shifts that the plateau gives or improves, and its height above the wells.

        Plateau and equal weights are the same coupling up to exponentially small terms, and `lag` leads from
        there to equal depths. Unlike the integral from well to well, the plateau does not depend on the runs
        at which the slab first forms, where a chain can stay in the wrong shape.
        """
        flat = self.line.shift_of_plateau(self.ensemble, plateau)
        mismatch = flat - by_weight
        disagree = abs(mismatch.value) > HYSTERESIS_SIGMAS * mismatch.total_error
        found = {"coexistence_by_plateau": flat}
        if disagree or flat.total_error < by_weight.total_error:
            found |= {"coexistence": flat + lag, "coexistence_by_weight": flat}

        low, high = self.line.slope.phi[plateau.points[[0, -1]]]
        on_it = (self.phi >= low) & (self.phi <= high)
        (barrier,) = self._measure(lambda phases: phases.heights(phases.by_depth, on_it)[:, 0])
        if disagree:
            # Had the error been made on one side alone, the other side would give a barrier so much off.
            lost = abs(mismatch.value) * float(self.whole.rate()[0])
            barrier = barrier.with_systematic(lost / 2)
            self.notes.append(
                f"ΩU from well to well misses the plateau by {lost:.2g}, "
                f"as when a chain stays in the wrong shape. "
                "The critical coupling is the plateau's, and the barrier's systematic allows for it"
            )
        return found, barrier

    def _covers_both_phases(self) -> bool:
        ends = self.ensemble.grid_ends
        sides = zip(("below", "above"), ends, self.whole.open_ends(ends), strict=True)
        if where := [f"{side} Φ = {phi:g}" for side, phi, is_open in sides if is_open]:
            self.notes.append(f"no jump: a phase reaches beyond the grid, so extend it {' and '.join(where)}")
        return not where

    def _jumps(self, of_phi: Measurement, of_observables: Sequence[Measurement]) -> dict[str, Measurement]:
        found = dict(zip(self.line.names, of_observables, strict=True))
        if self.run.constraint in found:
            found[self.run.constraint] = of_phi
        for name, factors in (
            rescaling.observables(self.scale) if (rescaling := self.path.rescaling) else {}
        ).items():
            if {name, *factors} <= found.keys():
                found[f"rescaled {name}"] = sum(
                    (found[part] * c for part, c in factors.items()), 0.0 * of_phi
                )
        jumps = {f"jump_{name}": found.get(f"rescaled {name}", found[name]) for name in self.line.names}
        return jumps | {"jump": self.scale * of_phi}

    def _spinodals(self, lower: Measurement, upper: Measurement) -> dict[str, Measurement]:
        found = {}
        for name, linear in ("spinodal_lower", lower), ("spinodal_upper", upper):
            if self.line.within_reach(float(linear.value)) == linear.value:
                found[name] = self._beyond_linear_order(linear)
            else:
                near = self.path.value + linear.value
                self.notes.append(
                    f"no {name}: it lies beyond reach, so run near {self.path.along} = {near:.5g}"
                )
        return found

    def _beyond_linear_order(self, linear: Measurement) -> Measurement:
        """Return the shift that tilts U between the wells as far as this one does to linear order."""
        means = np.array([point.terms.mean(axis=0) for point in self.line.points])
        jumps = np.array(
            [np.diff(np.interp(self.wells, self.line.slope.phi, column))[0] for column in means.T]
        )
        centre = self.whole.centre

        def tilt(shift: float) -> float:
            return float(self.path.factors(np.array([shift]))[0] @ jumps)

        wanted = tilt(centre) + (linear.value - centre) * (rate := self.path.derivative(centre) @ jumps)
        try:
            shift = newton(
                lambda x: tilt(x) - wanted, float(linear.value), lambda x: self.path.derivative(x) @ jumps
            )
        except (ArithmeticError, RuntimeError, ValueError):  # no coupling tilts it so far
            return Measurement.missing()
        return chain_rule(shift, (rate / (self.path.derivative(shift) @ jumps), linear))

    def _curves(self) -> Cell:
        first, last = self.ensemble.grid_ends
        assert self.ensemble.curve
        phi = self.ensemble.curve.nodes(max(first, self.phi[0]), last, PROFILE_NODES)

        def profile(means: Means) -> np.ndarray:
            action = Linearised(self.ensemble, means, np.r_[self.wells[0], phi]).at(
                self._phases(means).by_depth
            )
            return (action[:, 1:] - action[:, :1]) / self.run.volume

        found: Cell = {
            "coexistence_U": (("profile",), self.ensemble.measure(profile)),
            "coexistence_phi": (("profile",), self.scale * phi),
            "coexistence_wells": (("end",), self.scale * self.wells),
        }
        if self.plateau:
            found["coexistence_plateau"] = (
                ("end",),
                self.scale * self.line.slope.phi[self.plateau.points[[0, -1]]],
            )
        return found


def _tensions(run: Run, barrier: Measurement) -> dict[str, Measurement]:
    """Return the interface tension from the barrier, for two interfaces across the longest direction."""
    in_lattice_units = barrier / (2 * run.cross_section)
    over_temperature_cubed = in_lattice_units * run.lattice[0] ** 3
    found = {"interface_tension": over_temperature_cubed if run.theory.thermal else in_lattice_units}
    return found | ({"sigma_over_T3": over_temperature_cubed} if run.has_temperature else {})


def _in_continuum_units(run: Run, numbers: dict[str, Measurement]) -> dict[str, Measurement]:
    """Return the jump and the tension in the theory's own unit, if it has one.

    In d dimensions a scalar has the mass dimension (d − 2)/2. The counterterms cancel in a jump.
    """
    if not ((spacing := run.theory.spacing(dict(run.couplings))) and run.constraint_spec):
        return {}
    d = len(run.lattice)
    found = {"continuum_tension": numbers["interface_tension"] / spacing ** (d - 1)}
    if "jump" in numbers:
        found["continuum_jump"] = numbers["jump"] / spacing ** (run.constraint_spec.power * (d - 2) / 2)
    return found
