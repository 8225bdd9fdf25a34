"""The rule `find_coexistence`: the first-order transition on each line in Φ, with its errors."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import newton

from chmc_core.analyses.coexistence.phases import Linearised, Phases
from chmc_core.analyses.coexistence.plateau import Plateau, find_plateau
from chmc_core.analyses.coexistence.tangent import LOWEST_BARRIER, Tangent, common_tangents
from chmc_core.analyses.potential.curve import Curve, integrate
from chmc_core.analyses.potential.minima import SIGMAS
from chmc_core.analyses.potential.slope import Slope, is_usable, slope_of
from chmc_core.analyses.results import Cell
from chmc_core.analyses.reweighting.ensemble import Ensemble, Means
from chmc_core.analyses.reweighting.path import Path
from chmc_core.analyses.reweighting.samples import (
    Samples,
    chains_of,
    continued,
    is_half_line,
    is_whole,
    observables_along,
    reach_of,
)
from chmc_core.analyses.scan_data import ScanData
from chmc_core.campaign.run import SLAB, Run
from chmc_core.statistics.measurement import Measurement, chain_rule
from chmc_core.statistics.smoothing import Smoother

NODES = 1501  # in Φ, among which the wells and the top of the barrier are looked for
PROFILE_NODES = 151
SEARCHES = 4  # each about the shift that the one before has found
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
                "every result: compare `start: [ordered, slab]`, or use a lattice twice as long as it is wide"
            )
        line.note(*notes)


def coexistence(run: Run, along: str, samples: Sequence[Samples], slope: Slope, notes: list[str]) -> Cell:
    """Return the results of the transition in the coupling `along`, and append any doubts to `notes`.

    `samples` has one entry for each point of the `slope`. Where reweighting is impossible the result is
    empty, and that analysis says why.
    """
    path = Path(run, along, may_rescale=True)
    if not all(is_whole(run, samples, name) for name in path.terms):
        path = Path(run, along)
    if len(samples) < 3 or not all(is_whole(run, samples, name) for name in path.terms):
        return {}
    line = _Line(path, samples, slope)
    if not (max(line.reach) > 0 and line.step < np.inf):
        return {}
    tangent, problem = line.search()
    if tangent and not problem:
        return _Transition(line, tangent, notes).results()
    notes.append(problem)
    # A grid that lies between the wells still gives the critical coupling, if it shows a plateau.
    plateau = find_plateau(run, slope, line.propagator, None)
    return {} if plateau is None else line.of_plateau_alone(plateau)


class _Line:
    """The runs of one line in Φ, and the ensembles that they give at any shift along the `path`."""

    def __init__(self, path: Path, samples: Sequence[Samples], slope: Slope) -> None:
        self.path, self.slope, self.run = path, slope, path.run
        self.names = observables_along(path, samples)
        self.points = [chains_of(path, self.names, *pair) for pair in zip(samples, slope.phi, strict=True)]
        self.reach = reach_of(path, self.points)
        recorded = all("propagator" in series for point in samples for series in point.replicas)
        self.propagator = np.array(
            [point.joined("propagator").mean() if recorded else np.nan for point in samples]
        )
        # A shift of this size tilts ΩU by a tenth across the grid, so the action is linear over it.
        spread = np.ptp([point.terms.mean(axis=0) @ path.derivative() for point in self.points])
        self.step = 0.1 / spread if spread > 0 else np.inf
        self.curve = integrate(Smoother(slope.points))
        self.phi = self.nodes_of(self.curve)

    def nodes_of(self, curve: Curve) -> np.ndarray:
        """Return closely spaced values of Φ on the curve, without any that a symmetry makes redundant."""
        low = max(curve.phi[0], 0.0) if is_half_line(self.run, self.slope) else curve.phi[0]
        return curve.nodes(low, curve.phi[-1], NODES)

    def near(self, shift: float, curve: Curve) -> Ensemble:
        """Return the ensemble at two shifts close on either side of this one, as `Linearised` needs it."""
        return Ensemble(self.points, self.path, shift + self.step * np.array([-1, 1]), self.slope, curve)

    def within_reach(self, shift: float) -> float:
        """Return the nearest shift to this one that the runs reach."""
        return float(np.clip(shift, -self.reach.down, self.reach.up))

    def search(self) -> tuple[Tangent | None, str]:
        """Return the most pronounced coexistence, with its whole shift, and what keeps it from being used."""
        shift, tangent, here, along = 0.0, None, self.path.value, self.path.along
        for _ in range(SEARCHES):
            ensemble = self.near(shift, self.curve)
            linear = Linearised(ensemble, ensemble.means, self.phi)
            tangents = common_tangents(linear.action[0], linear.response[0])
            tangents = [each._replace(shift=shift + each.shift) for each in tangents]
            tangents.sort(key=lambda each: each.shift != self.within_reach(each.shift))
            if not tangents:
                advice = (
                    "widen the grid or lengthen the runs"
                    if self.path.is_exact
                    else f"widen the grid or move {along}"
                )
                return None, f"no coexistence: U has no barrier on this grid. If you expect one, {advice}"
            tangent = tangents[0]
            shift = self.within_reach(tangent.shift)
        assert tangent
        first, last = self.slope.nodes()[0][[0, -1]]
        if shift != tangent.shift:
            side = "above" if tangent.shift > 0 else "below"
            return (
                tangent,
                (
                    f"no coexistence: U has no barrier within reach. If you expect one, "
                    f"move {along} {side} {here + shift:.5g}"
                ),
            )
        # At Φ = 0, symmetry makes an end a well.
        if (at_lower_end := tangent.lower == 0 and self.phi[0] != 0) or tangent.upper == NODES - 1:
            where = f"below Φ = {first:g}" if at_lower_end else f"above Φ = {last:g}"
            return tangent, f"no coexistence: a well lies at the end of the grid, so extend it {where}"
        return tangent, ""

    def shift_of_plateau(self, ensemble: Ensemble, plateau: Plateau) -> Measurement:
        """Return the shift at which the level of the plateau is zero."""
        ends = plateau.points[[0, -1]]
        width = float(np.diff(self.slope.phi[ends])[0])

        def levels(means: Means) -> np.ndarray:
            """Return ΩU′ on the plateau as [sample, shift]. Reweighting tilts all its points alike."""
            tilt = -np.diff(means.log_weight[..., ends], axis=2)[..., 0] / width
            return self.run.volume * (means.dU[:, plateau.points] @ plateau.weights)[:, None] + tilt

        def zero(means: Means) -> np.ndarray:
            below, above = levels(means).T
            return ensemble.shifts[0] - below * 2 * self.step / (above - below)

        rate = float(np.diff(levels(ensemble.means))[0, 0]) / (2 * self.step)
        return ensemble.measure(zero).with_systematic(self.run.volume * plateau.systematic / rate)

    def of_plateau_alone(self, plateau: Plateau) -> Cell:
        """Return the results that a plateau gives without the wells."""
        found = Measurement(np.array(0.0))
        for _ in range(SEARCHES):
            found = self.shift_of_plateau(
                self.near(self.within_reach(float(found.value)), self.curve), plateau
            )
        if self.within_reach(shift := float(found.value)) != shift:
            return {}
        ends = self.path.scale(shift) * self.slope.phi[plateau.points[[0, -1]]]
        return {
            "coexistence_by_plateau": ((), self.path.value + found),
            "coexistence_plateau": (("end",), ends),
        }


class _Transition:
    """A coexistence that the search has found, with U integrated from its lower well."""

    def __init__(self, line: _Line, tangent: Tangent, notes: list[str]) -> None:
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
        if self._covers_both_phases():
            numbers |= self._jumps(jump, jumps)
        elif "coexistence_by_plateau" not in shifts or shifts["coexistence_by_weight"] is by_weight:
            del shifts["coexistence_by_weight"]
        numbers |= {
            name: self.path.value + shift
            for name, shift in (shifts | self._spinodals(lower_end, upper_end)).items()
        }
        numbers |= {"barrier": barrier} | _tensions(self.run, barrier)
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
