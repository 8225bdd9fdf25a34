"""What reweighting gives: U and averages at nearby couplings, and the place and strength of a transition."""

from collections.abc import Sequence
from math import prod

import numpy as np

from chmc_core.analysis.cells import Cell, measured
from chmc_core.analysis.ensemble import POWERS, Chains, Ensemble, Means, Samples
from chmc_core.analysis.minima import SIGMAS
from chmc_core.analysis.potential import Curve
from chmc_core.analysis.slope import Slope
from chmc_core.campaign.outputs import Reweight
from chmc_core.campaign.quantities import order_parameter, rebuilt
from chmc_core.campaign.run import Run

STEPS = 41  # of the coupling. The shifts are these, then 0, then those that were asked for
WIDEST_TILT = 20.0  # of ΩU across the grid, from the middle of those steps to either end
LARGEST_TAIL = 0.01  # share of the distribution of Φ that may lie beyond the grid


def reweight_point(run: Run, settings: Reweight, samples: Samples, notes: list[str]) -> Cell:
    return _reweight(run, settings, [samples], notes)


def reweight_line(
    run: Run, settings: Reweight, slope: Slope, curve: Curve, samples: Sequence[Samples], notes: list[str]
) -> Cell:
    if len(slope.phi) < 3:
        notes.append("reweighting needs three points or more")
        return {}
    return _reweight(run, settings, samples, notes, slope, curve)


def _chains(run: Run, along: str, names: Sequence[str], samples: Samples, phi: float) -> Chains:
    def joined(name: str) -> np.ndarray:
        return np.concatenate([series[name] for series in samples])

    conjugate = (
        run.volume * run.depth * np.sum([f * joined(name) for name, f in run.theory.terms(along)], axis=0)
    )
    weight = np.ones(len(conjugate))
    if _by_sector(run):
        # Each configuration has one image under the centre within π/3 of the real axis.
        weight = 1.0 * (np.abs(joined("polyakov_im")) < np.sqrt(3) * phi)
    excess = joined(order_parameter(run)) - abs(phi)
    return Chains.of(
        joined("dU") if run.held else 0 * weight, conjugate, excess, [*map(joined, names)], weight
    )


def _by_sector(run: Run) -> bool:
    return bool(run.held and run.theory.observable("polyakov_im"))


def _reweight(
    run: Run,
    settings: Reweight,
    samples: Sequence[Samples],
    notes: list[str],
    slope: Slope | None = None,
    curve: Curve | None = None,
) -> Cell:
    replicas, order = [series for point in samples for series in point], order_parameter(run)

    def whole(name: str) -> bool:
        return all(len(series.get(name, ())) == len(series[order]) for series in replicas)

    terms = [name for name, _ in run.theory.terms(settings.along)]
    if not all(map(whole, terms)):
        notes.append(f"no reweighting: runs from an earlier chmc lack {terms[0]}, so change the seed")
        return {}
    names = list(filter(whole, rebuilt(run)))
    places = slope.phi if slope else [0.0]
    points = [_chains(run, settings.along, names, *pair) for pair in zip(samples, places, strict=True)]
    reach = float(np.min([point.reach for point in points]))
    if not 0 < reach < np.inf:
        notes.append("no reweighting: the chains are too short for it")
        return {}

    here = dict(run.couplings)[run.theory.shorthands.get(settings.along, [settings.along])[0]]
    steps = _steps(points, reach, run.volume, slope, curve)
    wanted = np.array(settings.values) - here if settings.values else steps
    if not (within := np.abs(wanted) <= reach).all():
        notes.append(
            f"reweighting reaches only from {settings.along} = {here - reach:.5g} to {here + reach:.5g}"
        )
    ensemble = Ensemble(
        points, np.r_[steps, 0.0, wanted[within] if settings.values else []], run.volume, slope, curve
    )
    shown = np.zeros(len(wanted), int)
    shown[within] = np.arange(within.sum()) + (STEPS + 1) * bool(settings.values)

    def nearby(name: str, parts: np.ndarray, *dims: str) -> Cell:
        parts = parts[:, shown]
        parts[:, ~within] = np.nan
        return measured(f"nearby_{name}", ("nearby", *dims), *parts)

    cell: Cell = {"nearby_coupling": (("nearby",), here + wanted), "reach": ((), reach)}
    found, peak = _averages(run, ensemble, names, notes)
    for name, parts in found.items():
        cell |= nearby(name, parts) | measured(f"rebuilt_{name}", (), *parts[:, STEPS])
    cell |= measured("peak_coupling", (), *peak[:, 0] + [here, 0, 0]) | measured(
        "peak_susceptibility", (), *peak[:, 1]
    )
    if curve:
        lowest = ensemble.action(ensemble.means, curve.phi).argmin(axis=2)[..., None]

        def potential(means: Means) -> np.ndarray:
            action = ensemble.action(means, curve.phi)
            return (action - np.take_along_axis(action, lowest, axis=2)) / run.volume

        cell |= nearby("U", ensemble.measure(potential), "curve")
        cell |= _coexistence(run, ensemble, here, notes)
    return cell


def _steps(
    points: Sequence[Chains], reach: float, volume: int, slope: Slope | None, curve: Curve | None
) -> np.ndarray:
    """Over the whole reach; or, lest a transition be lost in that, about where ⟨Φ⟩ moves fastest."""
    steps, rate = np.linspace(-reach, reach, STEPS), np.ptp([point.conjugate.mean() for point in points])
    while curve and rate * (span := np.ptp(steps) / 2) > 1.5 * WIDEST_TILT:
        ensemble = Ensemble(points, steps, volume, slope, curve)
        action = ensemble.action(ensemble.means, curve.phi)[0]
        density = np.exp(action.min(axis=1, keepdims=True) - action) * np.gradient(curve.phi)
        k = np.argmax(np.abs(np.diff(density @ np.abs(curve.phi) / density.sum(axis=1))))
        span = max(WIDEST_TILT / rate, span / 8)
        steps = np.clip(steps[k : k + 2].mean(), span - reach, reach - span) + np.linspace(-span, span, STEPS)
    return steps


def _averages(
    run: Run, ensemble: Ensemble, names: Sequence[str], notes: list[str]
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each as [part, shift]; and the shift and the height of the susceptibility's peak, as [part, which]."""
    phi, weights, covered = None, np.ones(1), np.ones(len(ensemble.shifts), bool)
    if curve := ensemble.curve:
        assert run.held
        half = (run.held.even or _by_sector(run)) and curve.phi[0] <= 0 < curve.phi[-1]
        phi, weights, tail = ensemble.quadrature(0.0 if half else curve.phi[0], half)
        if not (covered := tail < LARGEST_TAIL).all():
            which = "at some nearby couplings" if covered[STEPS] else "at this coupling"
            if not covered[STEPS] or covered[:STEPS].mean() < 0.5:
                notes.append(
                    f"no averages {which}: over {LARGEST_TAIL:.0%} of Φ's distribution lies beyond the grid"
                )

    def averages(means: Means, shifts: slice = slice(None)) -> np.ndarray:
        found = ensemble.averages(means.at(shifts), phi, weights[shifts])
        _, first, second, _, fourth = np.moveaxis(found[..., :POWERS], -1, 0)
        moments = np.stack([first, run.volume * (second - first**2), fourth / second**2], axis=-1)
        return np.concatenate([found[..., POWERS:], moments], axis=-1)

    parts = ensemble.measure(averages)
    parts[:, ~covered] = np.nan
    found = dict(
        zip(
            [*names, order_parameter(run), "susceptibility", "binder"], np.moveaxis(parts, -1, 0), strict=True
        )
    )
    height = found["susceptibility"][0, :STEPS]
    top = int(np.argmax(np.nan_to_num(height)))
    near = slice(top - 1, top + 2)
    if not (0 < top < STEPS - 1 and np.isfinite(height[near]).all()):
        return found, np.full((3, 2), np.nan)

    def peak(means: Means) -> np.ndarray:
        bend, rise, level = np.polyfit(
            ensemble.shifts[near] - ensemble.shifts[top], np.log(averages(means, near)[..., -2]).T, 2
        )
        return np.column_stack([ensemble.shifts[top] - rise / bend / 2, np.exp(level - rise**2 / bend / 4)])

    return found, ensemble.measure(peak)


def _coexistence(run: Run, ensemble: Ensemble, here: float, notes: list[str]) -> Cell:
    """Where two wells have equal depths."""
    assert run.held and ensemble.curve and ensemble.slope
    ends, mirror = ensemble.curve.phi[[0, -1]], ensemble.slope.mirror
    # Images under the centre are no second phase. In SU(3) they lie at −Φ/2, beyond the confined well.
    lowest = 0.0 if run.held.even else -ends[1] / 8 if _by_sector(run) else ends[0]
    phi = np.linspace(max(ends[0], lowest) if ends[1] > 0 else ends[0], ends[1], 1501)
    action = ensemble.action(ensemble.means, phi)[0, :STEPS]
    walls = np.maximum(
        np.minimum.accumulate(action, axis=1), np.minimum.accumulate(action[:, ::-1], axis=1)[:, ::-1]
    )
    step, divide = np.unravel_index(np.argmax(action - walls), action.shape)
    if not (action - walls)[step, divide] > 0:
        return {}
    tilt = action[:, :divide].min(axis=1) - action[:, divide:].min(axis=1)
    if not len(crossings := np.flatnonzero(tilt[:-1] * tilt[1:] <= 0)):
        higher = abs(tilt[-1]) < abs(tilt[0])
        notes.append(
            f"two wells, but they reach equal depths only at a {'higher' if higher else 'lower'} coupling"
        )
        return {}
    k = crossings[np.argmin(np.abs(crossings - step))]
    wells = np.argmin(action[k, :divide]), divide + np.argmin(action[k, divide:])
    if (wells[0] == 0 and not (mirror or phi[0] == 0)) or wells[1] == len(phi) - 1:
        notes.append("no coexistence: a well lies at the end of the grid, so extend it")
        return {}

    def balance(means: Means) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The shift at which the depths are equal, the rate at which they part, and the action there."""
        pair = ensemble.action(means.at(slice(k, k + 2)), phi)
        before, after = (pair[..., :divide].min(axis=2) - pair[..., divide:].min(axis=2)).T
        share, width = before / (before - after), ensemble.shifts[k + 1] - ensemble.shifts[k]
        there = pair[:, 0] + share[:, None] * (pair[:, 1] - pair[:, 0])
        return ensemble.shifts[k] + share * width, (after - before) / width, there

    def results(means: Means) -> np.ndarray:
        shift, rate, there = balance(means)
        barrier = there[:, wells[0] : wells[1]].max(axis=1) - there[:, :divide].min(axis=1)
        # ∂U/∂g is ⟨∂S/∂g⟩_Φ / Ω, so that rate is the jump of ⟨∂S/∂g⟩.
        return np.column_stack([here + shift, barrier, np.abs(rate) / (run.volume * run.depth)])

    coupling, barrier, latent_heat = ensemble.measure(results).T
    if barrier[0] < SIGMAS * np.hypot(*barrier[1:]):
        notes.append(f"the barrier between the two wells is under {SIGMAS}σ: coexistence is not established")
    # Two interfaces cut across the longest direction. At finite temperature the result is σ/T³.
    area = prod(sorted(run.base)[:-1]) / (run.depth**2 if run.theory.thermal else 1)
    cell = measured("coexistence", (), *coupling) | measured("barrier", (), *barrier)
    cell |= measured("interface_tension", (), *barrier / (2 * area)) | measured(
        "latent_heat", (), *latent_heat
    )

    def profile(means: Means) -> np.ndarray:
        there = balance(means)[2]
        return (there - there[:, wells[0], None])[:, ::10] / run.volume

    return (
        cell
        | measured("coexistence_U", ("profile",), *ensemble.measure(profile))
        | {"coexistence_phi": (("profile",), phi[::10])}
    )
