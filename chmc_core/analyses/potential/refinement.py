"""Which runs to add or lengthen next, on one line in Φ.

The step depends on the data and on which errors are asked for, but not on their sizes: those only say when
to stop. So a tighter target goes the same way, further. No run is ever dropped, and the final analysis is
the usual one of all runs.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from chmc_core.analyses.potential.curve import Curve, around_deepest
from chmc_core.analyses.potential.minima import SIGMAS, Minimum, find_minima
from chmc_core.analyses.potential.slope import Slope
from chmc_core.analyses.potential.step import AT_THE_CAP, Step
from chmc_core.campaign.refine import Refine, Stage

NEAREST_END, FARTHEST = 1e-3, 1e3  # where the search for a minimum gives up
NAMES = {"phi0": "Φ₀", "curvature": "U″", "U": "U"}


def next_stage(
    slope: Slope, lengths: Mapping[float, int], short: set[float], refine: Refine, cap: int, budget: int
) -> Stage:
    """Return the next stage of a line's refinement: its values of Φ and their lengths, or that it is done.

    `lengths` has the trajectories so far at each Φ, and `short` the Φ whose chains do not yet give a reliable
    error. `cap` limits the trajectories of one run, and `budget` those of the line, per replica.
    """
    step, wanted = Step(slope, lengths, cap, refine.most_runs), refine.targets
    for phi in short:
        step.lengthen(phi, 2 * lengths[phi])
    trusted = not step.longer
    minima, doubts = find_minima(slope) if len(slope.phi) else ([], [])
    if wanted.keys() - {"U"} and len(slope.phi):
        _seek(step, minima, bool(doubts), refine)
    if refine.U and len(slope.nodes()[0]) > 1:
        assert refine.range
        _fill(step, around_deepest(slope, minima)[0], *refine.range)
    missed = {kind: step.errors.get(kind) for kind in wanted if step.errors.get(kind, np.inf) > wanted[kind]}
    if trusted and step.settled and not missed:
        return Stage(dict(lengths), finished=True)

    following, limit = step.following(budget)
    if following:
        return Stage(following)
    if not limit and (minima or refine.U):
        limit = AT_THE_CAP
    return Stage(dict(lengths), True, tuple(_shortfalls(missed, wanted, lengths, limit)))


def _shortfalls(
    missed: Mapping[str, float | None], wanted: Mapping[str, float], lengths: Mapping[float, int], limit: str
) -> Iterator[str]:
    found = [
        f"no minimum from Φ = {min(lengths):g} to {max(lengths):g}"
        if error is None
        else f"the error of {NAMES[kind]} is {error:.2g}, not {wanted[kind]:g}"
        for kind, error in missed.items()
    ]
    for words in dict.fromkeys(found or ["the errors are small enough, but not to be trusted"]):
        yield f"refinement stopped short: {words}" + (f" ({limit})" if limit else "")


def _seek(step: Step, minima: list[Minimum], doubtful: bool, refine: Refine) -> None:
    slope = step.slope
    for end, outwards in ((0, -1), (-1, 1))[slope.mirror :]:
        if outwards * slope.dU[end] <= SIGMAS * slope.error[end]:
            _extend(step, end, outwards)
    step.settled = not (step.new or doubtful)
    if step.new and not minima:
        return
    minima = [minimum for minimum in minima if minimum.phi >= 0 or not slope.mirror]
    for minimum in minima:
        for i, kind in enumerate(("phi0", "curvature")):
            if kind in refine.targets:
                step.note(kind, minimum.error[i], minimum.systematic[i])
                _sharpen(step, minimum, i, doubtful)
    if len(minima) > 1:
        # Which is the deepest hangs on the barriers between them.
        curve = around_deepest(slope, minima)[0]
        depth = curve.U_at(np.array([minimum.phi for minimum in minima]))
        if np.any((np.abs(depth.value) < SIGMAS * depth.systematic) & (depth.systematic > depth.error)):
            before = len(step.new)
            step.halve_worst_gap(curve, minima[0].phi, minima[-1].phi)
            step.settled &= len(step.new) == before


def _extend(step: Step, end: int, outwards: int) -> None:
    """Propose a run beyond one end of the grid, past the point where the secant of U′ meets zero.

    It lies no more than halfway to the end of the range of Φ.
    """
    phi, dU = step.slope.phi, step.slope.dU
    here, span = phi[end], np.ptp(phi) or max(0.1, 0.2 * abs(phi[end]))
    other = np.argmin(np.where(np.abs(phi - here) > span / 10, np.abs(phi - here), np.inf))
    rise = (dU[other] - dU[end]) / (phi[other] - here) if phi[other] != here else 0.0
    distance = np.clip(1.5 * abs(dU[end]) / rise, span / 4, 2 * span) if rise > 0 else span * len(phi) ** 0.3
    room = abs(step.slope.constraint.range[end] - here)
    if room > NEAREST_END and abs(here) < FARTHEST:
        step.add(here + outwards * min(distance, room / 2), min(distance, room / 2))


def _sharpen(step: Step, minimum: Minimum, which: int, doubtful: bool) -> None:
    """Propose runs that reduce the error of Φ₀ (`which` is 0) or of U″ (`which` is 1).

    New points reduce the systematic error, and longer runs the statistical one.
    """
    slope, nodes, before = step.slope, step.slope.nodes()[0], len(step.new)
    error, systematic = minimum.error[which], minimum.systematic[which]
    blur = float(minimum.total_error[0])
    after = int(np.clip(np.searchsorted(nodes, minimum.phi, "right"), 1, len(nodes) - 1))
    gap = nodes[after] - nodes[after - 1]
    if slope.mirror and minimum.phi == 0:
        # Symmetry puts it there, unless a double well hides below the first point.
        if minimum.value[1] < SIGMAS * minimum.total_error[1]:
            step.settled, doubtful = False, True
        if which == 0 and not doubtful:
            return
        blur, error, systematic = 0.0, minimum.error[1], minimum.systematic[1]
        which = 1
    # Close points pin Φ₀ down. U″ needs a lever, so for it only the widest gaps are halved.
    if systematic > (0.5, 1.0)[which] * error or (doubtful and gap > 8 * blur):
        if which == 0 and gap > 8 * blur > 0:
            for side in -1, 1:
                step.add(minimum.phi + side * (offset := max(2 * blur, gap / 8)), offset)
        if len(step.new) == before:
            near = nodes[max(0, after - 2 - which) : after + 2 + which]
            middles, gaps = (near[1:] + near[:-1]) / 2, np.diff(near)
            worst = np.argmax(gaps**2 / (np.abs(middles - minimum.phi) + gaps))
            step.add(abs(middles[worst]) if slope.mirror else middles[worst], gaps[worst] / 2)
    if error > 0.3 * systematic or doubtful or len(step.new) == before:
        step.lower(minimum.response_to(slope.measured)[which] * slope.error)


def _fill(step: Step, curve: Curve, low: float, high: float) -> None:
    inside = (curve.phi >= low) & (curve.phi <= high)
    if not inside.any():
        return
    worst = np.argmax(curve.U.total_error * inside)
    error, systematic = curve.U.error[worst], curve.U.systematic[worst]
    step.note("U", error, systematic)
    if systematic > 0.5 * error or len(step.slope.phi) < 5:
        origin = curve.phi[np.argmin(curve.U.error)]
        for _ in range(2):
            step.halve_worst_gap(curve, min(low, origin), max(high, origin))
        step.settled &= len(step.slope.phi) >= 5  # fewer say nothing about the curve between them
    if error > 0.5 * systematic:
        step.lower(curve.U[worst].response_to(step.slope.measured) * step.slope.error)
