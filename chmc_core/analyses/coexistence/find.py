"""The rule `find_coexistence`: the first-order transition on each line in Φ, with its errors."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import newton

from chmc_core.analyses.averages.series import series_of
from chmc_core.analyses.branches.check import checks_of, observe
from chmc_core.analyses.branches.examine import Branches, examine
from chmc_core.analyses.branches.observed import Observed
from chmc_core.analyses.coexistence.line import ShiftedLine
from chmc_core.analyses.coexistence.phases import Linearised, Phases
from chmc_core.analyses.coexistence.tension import tension_per_energy, wall_energy
from chmc_core.analyses.potential.minima import SIGMAS
from chmc_core.analyses.potential.slope import is_usable
from chmc_core.analyses.potential.tangent import LOWEST_BARRIER, Tangent, error_of_barrier
from chmc_core.analyses.results import Cell
from chmc_core.analyses.reweighting.ensemble import Means
from chmc_core.analyses.reweighting.samples import Samples, continued
from chmc_core.analyses.scan_data import ScanData
from chmc_core.campaign.run import Point, Run
from chmc_core.campaign.values import lattice_label
from chmc_core.statistics.measurement import Measurement, chain_rule

PROFILE_NODES = 151
TENSIONS = "interface_tension", "sigma_over_T3", "continuum_tension", "tension_lattice"


def find_coexistence(data: ScanData) -> None:
    """Add the results of the first-order transition on each line, or a note on why there are none."""
    seed = data.campaign.seed
    for line in data.lines():
        if not is_usable(line["dU_equilibrium"]).any():
            continue
        notes: list[str] = []
        found = _on_grid(data, [point.point for point in line.points()], checks_of(line), notes)
        if narrow := data.scan.on_narrow_lattice(coords := line.line_coords):
            on_narrow = _on_grid(data, narrow.line_points(coords, seed), narrow.checks(coords, seed), [])
            found |= {name: on_narrow[name] for name in TENSIONS if name in on_narrow}
        for name, (dims, value) in found.items():
            line.add(name, value, dims, correlations=not dims)
        line.note(*notes)


def _on_grid(data: ScanData, points: Sequence[Point], checks: Sequence[Point], notes: list[str]) -> Cell:
    """Read the runs of a grid and its checks, and return the results of `coexistence` for them."""
    grid, samples = [], []
    for point in points:
        replicas = series_of(point, data.read)
        grid.append(Observed.of(replicas))
        if is_usable(grid[-1].dU):
            samples.append(Samples.of(replicas))
    branches = examine(data.options.mirror, grid, observe(checks, data.read))
    return coexistence(grid[0].run, data.options.reweight.along, samples, branches, notes)


def coexistence(
    run: Run, along: str, samples: Sequence[Samples], branches: Branches, notes: list[str]
) -> Cell:
    """Return the results of the transition in the coupling `along`, and append any doubts to `notes`.

    `samples` has one entry for each point of the slope. Where reweighting is impossible the result is empty,
    and that analysis says why.
    """
    if not (line := ShiftedLine.of(run, along, samples, branches.slope)):
        return {}
    tangent, problem = line.search()
    found = {}
    if tangent and not problem:
        found = _Transition(line, tangent, branches, notes).results()
    else:
        notes.append(problem)
    # A grid that does not reach the wells still gives the critical coupling, if it shows a plateau.
    if (plateau := branches.plateau) and branches.wells:
        shift = line.shift_of_plateau(plateau, branches.wells.phi)
        found["coexistence_by_plateau"] = (), line.path.value + shift
        if (own := branches.own_plateau) and np.isfinite(shift.value):
            found["coexistence_plateau"] = ("end",), line.path.scale(float(shift.value)) * own.phi[[0, -1]]
    return found


class _Transition:
    """A coexistence that the search has found, with U integrated from its lower well."""

    def __init__(self, line: ShiftedLine, tangent: Tangent, branches: Branches, notes: list[str]) -> None:
        self.line, self.path, self.run, self.branches, self.notes = line, line.path, line.run, branches, notes
        self.wells, self.scale = line.phi[[tangent.lower, tangent.upper]], line.path.scale(tangent.shift)
        coarse = line.near(tangent.shift, line.curve)
        action = Linearised(coarse, coarse.means, line.phi).action[0]
        end_slopes = np.gradient(action, line.phi)[[0, -1]] / self.run.volume
        curve = continued(self.run, line.slope, self.wells[0], end_slopes)
        self.ensemble, self.phi = line.near(tangent.shift, curve), line.nodes_of(curve)
        self.top = int(np.searchsorted(self.phi, line.phi[tangent.top]))
        self.mirrored = bool(self.phi[0] == 0 and action[0] - action[tangent.lower] < 1)
        self.whole = self._phases(self.ensemble.means)
        # The weight of each node in a mean over the plateau, if there is one between these wells.
        self.on_plateau = None
        plateau = branches.own_plateau
        if plateau and self.wells[0] < plateau.phi[0] <= plateau.phi[-1] < self.wells[1]:
            self.on_plateau = np.bincount(
                np.searchsorted(self.phi, plateau.phi), plateau.weights, len(self.phi)
            )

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
        by_depth, by_weight, barrier, rate, lower_end, upper_end, jump, *jumps = self._measure(
            lambda phases: phases.by_depth,
            lambda phases: phases.by_weight,
            lambda phases: phases.barrier(self.on_plateau),
            Phases.rate,
            Phases.spinodals,
            Phases.jump,
            Phases.jumps_of_observables,
        )
        error = error_of_barrier(barrier, self.line.slope)
        if not barrier.value > (lowest := max(SIGMAS * error, LOWEST_BARRIER)):
            too_low = (
                f"under {SIGMAS}σ, so lengthen the runs or" if lowest > LOWEST_BARRIER else "negligible, so"
            )
            self.notes.append(
                f"no coexistence: at equal depths the barrier is {barrier.value:.2g}, which is {too_low} "
                "use a larger lattice if you expect one"
            )
            return {}
        numbers = {"latent_heat": rate / (self.run.volume * self.run.depth), "barrier": barrier}
        shifts, tensions = {"coexistence": by_depth} | self._spinodals(lower_end, upper_end), {}
        if self._covers_both_phases():
            # Under a low barrier, it matters a little where one phase ends and the other begins.
            halfway = int(np.searchsorted(self.phi, self.wells.mean()))
            other = Phases(self.ensemble, self.ensemble.means, self.phi, halfway, self.mirrored).by_weight[0]
            shifts["coexistence_by_weight"] = by_weight.with_systematic(other - by_weight.value)
            numbers |= self._jumps(jump, jumps)
            numbers |= self._in_continuum_units(numbers)
            tensions = self._tensions() | self._response()
        numbers |= {name: self.path.value + shift for name, shift in shifts.items()}
        return {name: ((), value) for name, value in numbers.items()} | tensions | self._curves()

    def _tensions(self) -> Cell:
        """Return each form of the tension, if a plateau establishes it."""
        if (on_plateau := self.on_plateau) is None or max(each.slabs for each in self.branches.grid) > 1:
            return {}
        (log_density,) = self._measure(lambda phases: phases.log_density(on_plateau))
        if np.isnan((energy := wall_energy(self.branches, log_density)).value):
            return {}
        factors = tension_per_energy(self._critical_run)
        found: Cell = {name: ((), factor * energy) for name, factor in factors.items()}
        return found | {"tension_lattice": ((), lattice_label(self.run.lattice))}

    @property
    def _critical_run(self) -> Run:
        return self.run.with_coupling(self.path.along, self.path.value + float(self.whole.by_weight[0]))

    def _in_continuum_units(self, numbers: dict[str, Measurement]) -> dict[str, Measurement]:
        """Return the jumps of the condensates, and that of Φ in the theory's own unit if it has one."""
        if not (definition := (run := self._critical_run).definition):
            return {}
        of_observables = Measurement.stack([numbers[f"jump_{name}"] for name in self.line.names])
        condensates = self.path.condensates(self.line.names, self.whole.by_weight.tolist())
        found = {f"jump_{name}": factors[0, :-1] @ of_observables for name, factors in condensates.items()}
        if definition.continuum:
            terms = definition.condensate(run.constraint, run.couplings)
            factors = {definition.name_of(monomial): factor for monomial, factor in terms.items()}
            of_phi = factors.pop(run.constraint)
            of_others = np.array([factors.get(name, 0.0) for name in self.line.names])
            found["continuum_jump"] = of_phi * numbers["jump"] + of_others @ of_observables
        elif definition.spacing and run.constraint_spec:
            # In d dimensions a scalar has the mass dimension (d − 2)/2.
            dimension = run.constraint_spec.power * (len(run.lattice) - 2) / 2
            found["continuum_jump"] = numbers["jump"] / definition.spacing_at(run.couplings) ** dimension
        return found

    def _response(self) -> Cell:
        """Return how the jumps of the potential's terms depend on their factors, if there is a spacing."""
        if not ((definition := self.run.definition) and definition.spacing):
            return {}
        terms = [definition.name_of(monomial) for monomial in definition.monomials]
        of_terms = np.equal.outer(
            terms, self.line.names
        )  # a term that a symmetry averages away has no column
        response = -self.run.volume * of_terms @ self.whole.jump_of_covariance() @ of_terms.T
        return {"coexistence_response": (("term", "other_term"), response)}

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

        return {
            "coexistence_U": (("profile",), self.ensemble.measure(profile)),
            "coexistence_phi": (("profile",), self.scale * phi),
            "coexistence_wells": (("end",), self.scale * self.wells),
        }
