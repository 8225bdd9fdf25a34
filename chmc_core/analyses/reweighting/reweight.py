"""What reweighting gives: U and averages at nearby couplings, and the peak of the susceptibility."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chmc_core.analyses.averages.bare_measure import measure_curve
from chmc_core.analyses.averages.series import Series
from chmc_core.analyses.potential.curve import Curve, around_deepest, integrate
from chmc_core.analyses.potential.minima import find_minima
from chmc_core.analyses.potential.slope import Slope, is_usable, slope_of
from chmc_core.analyses.results import Cell
from chmc_core.analyses.reweighting import Reweight, order_parameter, rebuilt
from chmc_core.analyses.reweighting.coexistence import coexistence
from chmc_core.analyses.reweighting.ensemble import POWERS, Chains, Ensemble, Means
from chmc_core.analyses.reweighting.reach import Reach, reach_of_chain, within_stability
from chmc_core.analyses.scan_data import Cut, ScanData
from chmc_core.campaign.run import Run
from chmc_core.statistics.measurement import Measurement
from chmc_core.statistics.smoothing import Smoother

STEPS = 41  # of the coupling. The shifts are these, then 0, then those that were asked for
WIDEST_TILT = 20.0  # of ΩU across the grid, from the middle of those steps to either end
LARGEST_TAIL = 0.01  # share of the distribution of Φ that may lie beyond the grid
TAIL_RISE = 10.0  # of ΩU, over which the potential is continued beyond the grid
PEAK_SIGMAS = 2.0  # by which the susceptibility must fall on both sides of its peak


class _Coupling(NamedTuple):
    """The coupling that a run is reweighted in."""

    run: Run
    name: str  # may be a shorthand for several

    @property
    def value(self) -> float:
        """The value of the coupling at which the run was simulated."""
        return dict(self.run.couplings)[self._members[0]]

    @property
    def _members(self) -> Sequence[str]:
        return self.run.theory.shorthands.get(self.name, [self.name])

    def has_free_ensemble(self, shift: float) -> bool:
        """Return whether the unconstrained action is bounded below at this shift of the coupling."""
        shifted = {name: [value + shift * (name in self._members)] for name, value in self.run.couplings}
        return not any(self.run.theory.unbounded(shifted))

    def has_ensemble(self, shift: float) -> bool:
        """Return whether the run, with its constraint, would have a normalisable weight at this shift.

        Under a constraint this fails only if a coupling that stabilises the action becomes negative.
        """
        if not self.run.constraint_spec:
            return self.has_free_ensemble(shift)
        stabilising = any(c.stabilising and c.name in self._members for c in self.run.theory.couplings)
        return not stabilising or self.value + shift >= 0


class Samples(NamedTuple):
    """The series of each replica of one point, by name."""

    replicas: Sequence[Mapping[str, np.ndarray]]
    source: str


def reweight_scan(data: ScanData) -> None:
    """Add the reweighted results of each line of constrained runs, or of each free run."""
    settings = data.options.reweight
    if settings.values:
        data.coordinates["nearby"] = list(settings.values)
    for line in data.lines():
        notes: list[str] = []
        for name, (dims, value) in _reweight_line(line, settings, notes).items():
            is_large = bool({"curve", "profile"} & set(dims)) or ("nearby" in dims and not settings.values)
            line.add(name, value, dims, correlations=not is_large)
        line.note(*notes)


def _reweight_line(line: Cut, settings: Reweight, notes: list[str]) -> Cell:
    def samples(cut: Cut) -> Samples:
        series = map(Series, cut.point.runs, cut.histories())
        return Samples([replica.values for replica in series], cut.point.source)

    if not line.run.constraint_spec:
        return reweight(line.run, settings, [samples(line)], notes)
    slope = slope_of(line.run, line.data.options.mirror, line.values("phi"), line["dU"])
    if len(slope.phi) < 3:
        notes.append("no reweighting: it needs three values of Φ or more")
        return {}
    curve = around_deepest(slope, find_minima(slope)[0])[0]
    used = [samples(point) for point in line.points() if is_usable(point["dU"])]
    return reweight(line.run, settings, used, notes, slope, curve)


def _chains(run: Run, along: str, names: Sequence[str], samples: Samples, phi: float) -> Chains:
    def joined(name: str) -> np.ndarray:
        return np.concatenate([series[name] for series in samples.replicas])

    conjugate = (
        run.volume * run.depth * np.sum([f * joined(name) for name, f in run.theory.terms(along)], axis=0)
    )
    weight = np.ones(len(conjugate))
    if _by_sector(run):
        # Each configuration has one image under the centre within π/3 of the real axis.
        weight = 1.0 * (np.abs(joined("polyakov_im")) < np.sqrt(3) * phi)
    excess = joined(order_parameter(run)) - abs(phi)
    return Chains.of(
        joined("dU") if run.constraint_spec else 0 * weight,
        conjugate,
        excess,
        [*map(joined, names)],
        weight,
        samples.source,
    )


def _by_sector(run: Run) -> bool:
    return bool(run.constraint_spec and run.theory.observable("polyakov_im"))


def _is_half_line(run: Run, slope: Slope) -> bool:
    """Return whether symmetry lets the averages be taken over Φ ≥ 0 alone."""
    return bool(run.constraint_spec and (run.constraint_spec.even or _by_sector(run)) and slope.phi[-1] > 0)


def _continued(run: Run, slope: Slope, curve: Curve) -> Curve:
    """Return the curve continued beyond both ends of the grid by its own fit, with that fit's errors."""
    assert run.constraint_spec
    nodes, source = slope.nodes()
    steepness = run.volume * np.abs(source @ slope.dU)[[0, -1]]
    room = 0.9 * np.abs(np.array(run.constraint_spec.range) - nodes[[0, -1]])
    lengths = np.min([TAIL_RISE / np.maximum(steepness, 1e-300), room, [np.ptp(nodes) / 2] * 2], axis=0)
    ends = nodes[0] - lengths[0], nodes[-1] + lengths[1]
    smoother = Smoother(replace(slope, measure=measure_curve(run, *ends)).points)
    return integrate(smoother, curve.phi[np.argmin(curve.U.error)], ends)


def reweight(
    run: Run,
    settings: Reweight,
    samples: Sequence[Samples],
    notes: list[str],
    slope: Slope | None = None,
    curve: Curve | None = None,
) -> Cell:
    """Return the reweighted results of one free run or, with `slope` and `curve`, of a line in Φ.

    `samples` has one entry for each point. U is given at the Φ of `curve`. The reasons for missing results
    are appended to `notes`.
    """
    replicas, order = [series for point in samples for series in point.replicas], order_parameter(run)

    def whole(name: str) -> bool:
        return all(len(series.get(name, ())) == len(series[order]) for series in replicas)

    terms = [name for name, _ in run.theory.terms(settings.along)]
    if not all(map(whole, terms)):
        notes.append(f"no reweighting: runs from an earlier chmc lack {terms[0]}, so change the seed")
        return {}
    if lacking := [name for name in rebuilt(run) if not whole(name)]:
        notes.append(f"{', '.join(lacking)}: not reweighted, since runs from an earlier chmc lack it")
    names, coupling = list(filter(whole, rebuilt(run))), _Coupling(run, settings.along)
    places = slope.phi if slope else [0.0]
    points = [_chains(run, settings.along, names, *pair) for pair in zip(samples, places, strict=True)]
    reach = Reach(*np.min([reach_of_chain(point.conjugate) for point in points], axis=0))
    if not max(reach := within_stability(reach, coupling.has_ensemble)) > 0:
        notes.append("no reweighting: the chains are too short for it, so raise `trajectories`")
        return {}

    here, with_tails = coupling.value, _continued(run, slope, curve) if slope and curve else None
    steps = _steps(points, reach, run.volume, slope, curve)
    wanted = np.array(settings.values) - here if settings.values else steps
    if not (within := reach.contains(wanted)).all():
        notes.append(
            f"reweighting reaches only from {settings.along} = {here - reach.down:.5g} to "
            f"{here + reach.up:.5g}, so run at the other values"
        )
    shifts = np.r_[steps, 0.0, wanted[within] if settings.values else []]
    ensemble = Ensemble(points, shifts, run.volume, slope, with_tails, _by_sector(run))
    shown = np.zeros(len(wanted), int)
    shown[within] = np.arange(within.sum()) + (STEPS + 1) * bool(settings.values)

    def nearby(name: str, at_each_shift: Measurement, *dims: str) -> Cell:
        reached = within.reshape(-1, *[1] * len(dims))
        return {f"nearby_{name}": (("nearby", *dims), at_each_shift[shown].where(reached))}

    cell: Cell = {"nearby_coupling": (("nearby",), here + wanted), "reach": ((), min(reach))}
    cell |= {"reach_down": ((), reach.down), "reach_up": ((), reach.up)}
    averages = _Averages(coupling, ensemble, names)
    notes += averages.why_missing(shown[within])
    for name, average in averages.found.items():
        cell |= nearby(name, average) | {f"rebuilt_{name}": ((), average[STEPS])}
    cell |= averages.peak(notes)
    if curve:
        lowest = ensemble.action(ensemble.means, curve.phi).argmin(axis=2)[..., None]

        def potential(means: Means) -> np.ndarray:
            action = ensemble.action(means, curve.phi)
            return (action - np.take_along_axis(action, lowest, axis=2)) / run.volume

        cell |= nearby("U", ensemble.measure(potential), "curve")
        cell |= coexistence(run, ensemble, STEPS, settings.along, here, notes)
    return cell


def _steps(
    points: Sequence[Chains], reach: Reach, volume: int, slope: Slope | None, curve: Curve | None
) -> np.ndarray:
    """Return the evenly spaced shifts of the coupling at which results are computed.

    They span the whole reach, unless a transition could fall between two of them. Then they span a narrower
    range, around the shift at which ⟨|Φ|⟩ changes fastest.
    """
    steps = np.linspace(-reach.down, reach.up, STEPS)
    rate = np.ptp([point.conjugate.mean() for point in points])
    while curve and rate * (span := np.ptp(steps) / 2) > 1.5 * WIDEST_TILT:
        ensemble = Ensemble(points, steps, volume, slope, curve)
        action = ensemble.action(ensemble.means, curve.phi)[0]
        density = np.exp(action.min(axis=1, keepdims=True) - action) * np.gradient(curve.phi)
        k = np.argmax(np.abs(np.diff(density @ np.abs(curve.phi) / density.sum(axis=1))))
        span = max(WIDEST_TILT / rate, span / 8)
        centre = np.clip(steps[k : k + 2].mean(), span - reach.down, reach.up - span)
        steps = np.clip(centre + np.linspace(-span, span, STEPS), -reach.down, reach.up)
    return steps


class _Averages:
    """The unconstrained averages at every shift. `found` has each of them along the shifts."""

    def __init__(self, coupling: _Coupling, ensemble: Ensemble, names: Sequence[str]) -> None:
        self.coupling, self.ensemble, run = coupling, ensemble, coupling.run
        self.phi, self.weights = None, np.ones((len(ensemble.shifts), 1))
        self.beyond = np.zeros((2, len(ensemble.shifts)))
        if ensemble.slope:
            self.phi, self.weights, self.beyond = ensemble.quadrature(_is_half_line(run, ensemble.slope))
        self.bounded = np.array([coupling.has_free_ensemble(shift) for shift in ensemble.shifts])
        self.covered = self.beyond.sum(axis=0) < LARGEST_TAIL
        table = ensemble.measure(self._evaluate).where((self.covered & self.bounded)[:, None])
        names = [*names, order_parameter(run), "susceptibility", "binder"]
        self.found = {name: table[:, k] for k, name in enumerate(names)}

    def _evaluate(self, means: Means, shifts: slice | list[int] = slice(None)) -> np.ndarray:
        """Return the averages at these shifts as [sample, shift, quantity], in the order of `found`."""
        found = self.ensemble.averages(means.at(shifts), self.phi, self.weights[shifts])
        _, first, second, _, fourth = np.moveaxis(found[..., :POWERS], -1, 0)
        moments = np.stack([first, self.ensemble.volume * (second - first**2), fourth / second**2], axis=-1)
        return np.concatenate([found[..., POWERS:], moments], axis=-1)

    def why_missing(self, shown: np.ndarray) -> list[str]:
        """Return notes on why averages are NaN, at the scan's own coupling or at the shifts `shown`."""
        notes, shifts = [], np.r_[STEPS, shown]
        if not self.bounded[shifts].all():
            notes.append("no averages where the action is unbounded: use a positive quartic coupling")
        uncovered = shifts[~self.covered[shifts] & self.bounded[shifts]]
        if len(uncovered):
            uncovered = uncovered[:1] if STEPS in uncovered else uncovered
            ends = zip(("below", "above"), self.ensemble.grid_ends, self.beyond[:, uncovered], strict=True)
            where = [f"{side} Φ = {phi:g}" for side, phi, shares in ends if shares.max() >= LARGEST_TAIL / 2]
            notes.append(
                f"no averages at {'this coupling' if STEPS in uncovered else 'some nearby couplings'}: over "
                f"{LARGEST_TAIL:.0%} of Φ's distribution lies beyond the grid, "
                f"so extend it {' and '.join(where)}"
            )
        return notes

    def peak(self, notes: list[str]) -> Cell:
        """Return the coupling and the height of the susceptibility's peak, if it falls on both sides.

        If it does not do so significantly, the result is empty and `notes` gets the reason.
        """
        height, shifts, name = (
            self.found["susceptibility"].value[:STEPS],
            self.ensemble.shifts,
            self.coupling.name,
        )
        known, here = np.flatnonzero(np.isfinite(height)), self.coupling.value
        if not len(known):
            notes.append("no peak of χ, since there are no averages")
            return {}
        top = int(np.nanargmax(height))
        near, advice = slice(top - 1, top + 2), None
        if top in known[[0, -1]] or not np.isfinite(height[near]).all():
            advice = f"it is largest at {here + shifts[top]:.5g}, so look there if you expect one"
        elif not self._falls_on_both_sides(top, known):
            advice = f"its maximum is under {PEAK_SIGMAS:g}σ high, so lengthen the runs if you expect one"
        if advice:
            low, high = here + shifts[known[[0, -1]]]
            notes.append(f"no peak of χ from {name} = {low:.5g} to {high:.5g}: {advice}")
            return {}

        def vertex(means: Means) -> np.ndarray:
            logarithm = np.log(self._evaluate(means, near)[..., -2])
            bend, rise, level = np.polyfit(shifts[near] - shifts[top], logarithm.T, 2)
            return np.column_stack([here + shifts[top] - rise / bend / 2, np.exp(level - rise**2 / bend / 4)])

        place, largest = self.ensemble.measure(vertex)
        return {"peak_coupling": ((), place), "peak_susceptibility": ((), largest)}

    def _falls_on_both_sides(self, top: int, known: np.ndarray) -> bool:
        def fall(means: Means) -> np.ndarray:
            heights = self._evaluate(means, slice(STEPS))[..., -2]
            return heights[:, top, None] - heights[:, known]

        size = self.ensemble.measure(fall)
        clear = known[size.value > PEAK_SIGMAS * size.total_error]
        return bool((clear < top).any() and (clear > top).any())
