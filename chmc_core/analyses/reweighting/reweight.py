"""What reweighting gives: U and averages at nearby couplings, and the peak of the susceptibility."""

from collections.abc import Sequence

import numpy as np

from chmc_core.analyses.potential.curve import Curve, around_deepest
from chmc_core.analyses.potential.minima import find_minima
from chmc_core.analyses.potential.slope import Slope, equilibrium_slope, is_usable
from chmc_core.analyses.results import Cell
from chmc_core.analyses.reweighting import Reweight, order_parameter, rebuilt
from chmc_core.analyses.reweighting.ensemble import POWERS, Chains, Ensemble, Means
from chmc_core.analyses.reweighting.path import Path
from chmc_core.analyses.reweighting.reach import Reach
from chmc_core.analyses.reweighting.samples import (
    Samples,
    chains_of,
    continued,
    has_sectors,
    is_half_line,
    is_whole,
    observables_along,
    reach_of,
)
from chmc_core.analyses.scan_data import Cut, ScanData
from chmc_core.campaign.run import Run
from chmc_core.statistics.measurement import Measurement

STEPS = 41  # of the coupling. The shifts are these, then 0, then those that were asked for
WIDEST_TILT = 20.0  # of ΩU across the grid, from the middle of those steps to either end
LARGEST_TAIL = 0.01  # share of the distribution of Φ that may lie beyond the grid
PEAK_SIGMAS = 2.0  # by which the susceptibility must fall on both sides of its peak


def reweight_scan(data: ScanData) -> None:
    """Add the reweighted results of each line of constrained runs, or of each free run."""
    settings = data.options.reweight
    if settings.values:
        data.coordinates["nearby"] = list(settings.values)
    for line in data.lines():
        notes: list[str] = []
        for name, (dims, value) in _reweight_line(line, settings, notes).items():
            is_large = "curve" in dims or ("nearby" in dims and not settings.values)
            line.add(name, value, dims, correlations=not is_large)
        # A search for coexistence has chosen its grid for that alone, and says itself what it has found.
        line.note(*(() if data.scan.searched_coupling and not settings.values else notes))


def _reweight_line(line: Cut, settings: Reweight, notes: list[str]) -> Cell:
    if not line.run.constraint_spec:
        return reweight(line.run, settings, [Samples.at(line)], notes)
    slope = equilibrium_slope(line)
    if len(slope.phi) < 3:
        notes.append("no reweighting: it needs three values of Φ or more")
        return {}
    curve = around_deepest(slope, find_minima(slope)[0])[0]
    used = [Samples.at(point) for point in line.points() if is_usable(point["dU"])]
    return reweight(line.run, settings, used, notes, slope, curve)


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
    path = Path(run, settings.along)
    if lacking := [name for name in path.terms if not is_whole(run, samples, name)]:
        notes.append(f"no reweighting: runs from an earlier chmc lack {lacking[0]}, so change the seed")
        return {}
    if lacking := [name for name in rebuilt(run) if not is_whole(run, samples, name)]:
        notes.append(f"{', '.join(lacking)}: not reweighted, since runs from an earlier chmc lack it")
    names, places = observables_along(path, samples), slope.phi if slope else [0.0]
    points = [chains_of(path, names, *pair, has_sectors(run)) for pair in zip(samples, places, strict=True)]
    if not max(reach := reach_of(path, points)) > 0:
        notes.append("no reweighting: the chains are too short for it, so raise `trajectories`")
        return {}

    here = path.value
    with_tails = continued(run, slope, curve.phi[np.argmin(curve.U.error)]) if slope and curve else None
    steps = _steps(points, path, reach, slope, curve)
    wanted = np.array(settings.values) - here if settings.values else steps
    if not (within := reach.contains(wanted)).all():
        notes.append(
            f"reweighting reaches only from {settings.along} = {here - reach.down:.5g} to "
            f"{here + reach.up:.5g}, so run at the other values"
        )
    shifts = np.r_[steps, 0.0, wanted[within] if settings.values else []]
    ensemble = Ensemble(points, path, shifts, slope, with_tails, has_sectors(run))
    shown = np.zeros(len(wanted), int)
    shown[within] = np.arange(within.sum()) + (STEPS + 1 if settings.values else 0)

    def nearby(name: str, at_each_shift: Measurement, *dims: str) -> Cell:
        reached = within.reshape(-1, *[1] * len(dims))
        return {f"nearby_{name}": (("nearby", *dims), at_each_shift[shown].where(reached))}

    cell: Cell = {"nearby_coupling": (("nearby",), here + wanted), "reach": ((), min(reach))}
    cell |= {"reach_down": ((), reach.down), "reach_up": ((), reach.up)}
    averages = _Averages(path, ensemble, names)
    notes += averages.why_missing(shown[within])
    for name, average in averages.found.items():
        cell |= nearby(name, average) | {f"rebuilt_{name}": ((), average[STEPS])}
    cell |= averages.peak(notes)
    if curve:
        lowest = ensemble.action(ensemble.means, curve.phi).argmin(axis=2)[..., None]

        def potential(means: Means) -> np.ndarray:
            action = ensemble.action(means, curve.phi)
            return (action - np.take_along_axis(action, lowest, axis=2)) / run.volume

        cell |= nearby("U", ensemble.measure(potential, is_large=True), "curve")
    return cell


def _steps(
    points: Sequence[Chains], path: Path, reach: Reach, slope: Slope | None, curve: Curve | None
) -> np.ndarray:
    """Return the evenly spaced shifts of the coupling at which results are computed.

    They span the whole reach, or for an exact shift all couplings at which U has a minimum on the grid. If a
    transition could fall between two of them, they span a narrower range, around the shift at which ⟨|Φ|⟩
    changes fastest.
    """
    rate = np.ptp([point.terms.mean(axis=0) @ path.derivative() for point in points])
    if path.is_exact:
        tilt = path.derivative().sum() / path.run.volume  # by which U′ grows with the coupling
        flat_at = -slope.dU / tilt if slope and tilt else np.array([-1.0, 1.0])
        lowest, highest = np.clip([flat_at.min(), flat_at.max()], -reach.down, reach.up)
        reach = Reach(-lowest, highest)
    steps = np.linspace(-reach.down, reach.up, STEPS)
    while curve and rate * (span := np.ptp(steps) / 2) > 1.5 * WIDEST_TILT:
        ensemble = Ensemble(points, path, steps, slope, curve)
        action = ensemble.action(ensemble.means, curve.phi)[0]
        density = np.exp(action.min(axis=1, keepdims=True) - action) * np.gradient(curve.phi)
        k = np.argmax(np.abs(np.diff(density @ np.abs(curve.phi) / density.sum(axis=1))))
        span = max(WIDEST_TILT / rate, span / 8)
        centre = np.clip(steps[k : k + 2].mean(), span - reach.down, reach.up - span)
        steps = np.clip(centre + np.linspace(-span, span, STEPS), -reach.down, reach.up)
    return steps


class _Averages:
    """The unconstrained averages at every shift. `found` has each of them along the shifts."""

    def __init__(self, path: Path, ensemble: Ensemble, names: Sequence[str]) -> None:
        self.path, self.ensemble, run = path, ensemble, path.run
        self.phi, self.weights = None, np.ones((len(ensemble.shifts), 1))
        self.beyond = np.zeros((2, len(ensemble.shifts)))
        if ensemble.slope:
            self.phi, self.weights, self.beyond = ensemble.quadrature(is_half_line(run, ensemble.slope))
        self.bounded = np.array([path.has_ensemble(shift, constrained=False) for shift in ensemble.shifts])
        self.covered = self.beyond.sum(axis=0) < LARGEST_TAIL
        self.condensates = path.condensates(names, ensemble.shifts.tolist())
        table = ensemble.measure(self._evaluate, is_steep=True).where((self.covered & self.bounded)[:, None])
        names = [*names, *self.condensates, order_parameter(run), "susceptibility", "binder"]
        self.found = {name: table[:, k] for k, name in enumerate(names)}

    def _evaluate(self, means: Means, shifts: slice | list[int] = slice(None)) -> np.ndarray:
        """Return the averages at these shifts as [sample, shift, quantity], in the order of `found`."""
        found = self.ensemble.averages(means.at(shifts), self.phi, self.weights[shifts])
        _, first, second, _, fourth = np.moveaxis(found[..., :POWERS], -1, 0)
        moments = np.stack([first, self.ensemble.volume * (second - first**2), fourth / second**2], axis=-1)
        observables = found[..., POWERS:]
        condensates = [
            (observables * factors[shifts, :-1]).sum(axis=-1, keepdims=True) + factors[shifts, -1:]
            for factors in self.condensates.values()
        ]
        return np.concatenate([observables, *condensates, moments], axis=-1)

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
        height, shifts = self.found["susceptibility"].value[:STEPS], self.ensemble.shifts
        known, here = np.flatnonzero(np.isfinite(height)), self.path.value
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
            notes.append(f"no peak of χ from {self.path.along} = {low:.5g} to {high:.5g}: {advice}")
            return {}
        place, largest = self.ensemble.measure(
            lambda means: self._vertex(top, self._evaluate(means, near)[..., -2])
        )
        return {"peak_coupling": ((), place), "peak_susceptibility": ((), largest)}

    def _vertex(self, top: int, heights: np.ndarray) -> np.ndarray:
        """Return the coupling and the height of a Gaussian through the `heights[sample, 3]` around `top`."""
        shifts = self.ensemble.shifts
        bend, rise, level = np.polyfit(shifts[top - 1 : top + 2] - shifts[top], np.log(heights).T, 2)
        offset, step = -rise / bend / 2, shifts[1] - shifts[0]
        # In a jackknife sample a narrow peak may move away, and its tail would give a Gaussian of any height.
        nearby = offset.clip(-2 * step, 2 * step)
        height = np.exp(level + rise * nearby + bend * nearby**2)
        return np.column_stack([self.path.value + shifts[top] + offset, height])

    def _falls_on_both_sides(self, top: int, known: np.ndarray) -> bool:
        def fall(means: Means) -> np.ndarray:
            heights = self._evaluate(means, slice(STEPS))[..., -2]
            # An error of U moves the whole peak, which says nothing against its height. The vertex stays
            # level while the peak moves by less than a step, and the highest step if it moves by more.
            peaks = [self._vertex(top, heights[:, top - 1 : top + 2])[:, 1], heights[:, known].max(axis=1)]
            return np.column_stack(peaks)[:, :, None] - heights[:, None, known]

        def is_clear(size: Measurement) -> bool:
            clear = known[np.atleast_2d(size.value > PEAK_SIGMAS * size.total_error).any(axis=0)]
            return bool((clear < top).any() and (clear > top).any())

        # Most peaks pass even if that movement counts against them, which takes no further jackknife.
        height = self.found["susceptibility"]
        return is_clear(height[top] - height[known]) or is_clear(self.ensemble.measure(fall))
