"""Φ₀ and U″(Φ₀) wherever U′ rises through zero."""

from itertools import pairwise

import numpy as np

from chmc_core.analyses.potential.slope import Slope
from chmc_core.statistics.measurement import Measurement, propagate
from chmc_core.statistics.smoothing import Smoother
from chmc_core.theories.terms import ClassMeasure

SIGMAS = 2.5  # how far from zero U′ must be for its sign to count
NEIGHBOURS = 3  # points on each side of a bracket that its curve takes in; further ones may lie beyond a kink


class Minimum(Measurement):
    """The pair (Φ₀, U″(Φ₀))."""

    @property
    def phi(self) -> float:
        """The place Φ₀ alone."""
        return float(self.value[0])

    @classmethod
    def of(cls, pair: Measurement) -> "Minimum":
        """Return a measurement of the two numbers as a minimum."""
        return cls(pair.value + 0.0, pair.noise, has_systematic=True)

    def blurred(self, distance: float) -> "Minimum":
        """Return the minimum with a systematic error of its place that is at least this distance."""
        return Minimum.of(self.with_systematic_of_at_least([distance, 0]))


def lowest_distinct_phi(slope: Slope) -> float:
    """Return the Φ below which a well is only the image of another under the centre symmetry."""
    if slope.constraint.even:
        return 0.0
    # The images of a well of SU(3) at Φ₀ lie at Re ℓ = −Φ₀/2, and the symmetric one may be just below 0.
    return -slope.phi[-1] / 8 if isinstance(slope.constraint.measure, ClassMeasure) else -np.inf


def find_minima(slope: Slope) -> tuple[list[Minimum], list[str]]:
    """Return the minima of U in order of Φ, and notes for the user on missing or doubtful ones."""
    nodes, source = slope.nodes()
    if len(nodes) < 2:
        return [], ["a single point: no potential and no minimum, so add values of phi"]
    dU, error = source @ slope.dU, np.abs(source) @ slope.error
    notes = []
    if not (brackets := _brackets(dU, SIGMAS * error)):
        if not (brackets := _brackets(dU, 0 * error)):
            return [], ["U′ does not rise through zero on this grid: no minimum"]
        brackets = [(brackets[0][0], brackets[-1][1])]
        notes.append(f"U′ crosses zero by less than {SIGMAS}σ: the minimum is not established")
    minima = []
    for low, high in brackets:
        if slope.mirror and nodes[high] <= 0:
            continue
        if slope.mirror and nodes[low] < 0:
            found, doubts = _around_zero(slope, high)
        else:
            found, doubts = _fit(slope, low, high)
        minima.append(found)
        notes += [f"minimum near Φ = {found.phi:.3g}: {doubt}" for doubt in doubts]
    images = [
        Minimum.of(minimum * np.array([-1, 1]))
        for minimum in reversed(minima)
        if slope.mirror and minimum.phi > 0
    ]
    return images + minima, notes


def _around_zero(slope: Slope, high: int) -> tuple[Minimum, list[str]]:
    """Return the minimum near Φ = 0 of an even U, and any doubts about it.

    No U′ is clearly negative between zero and the node `high`, so there is one well or two shallow ones.
    """
    nodes, source = slope.nodes()
    zero = len(nodes) // 2
    dU, error = source @ slope.dU, np.abs(source) @ slope.error
    falling = [i for i in range(zero + 1, high) if dU[i] < 0]
    if not falling:
        # Symmetry puts it at Φ = 0 exactly.
        centre = Minimum.of(_fit(slope, zero - 1, zero + 1)[0] * np.array([0, 1]))
        if high == zero + 1:
            return centre, []
        doubt = f"U′ is zero within errors below Φ = {nodes[high]:g}, so a double well may hide there"
        return centre.blurred(nodes[high]), [doubt]
    low, inner = falling[-1], slice(zero + 1, falling[-1] + 1)
    right, doubts = _fit(slope, low, high)
    if -dU[inner].sum() > SIGMAS * np.linalg.norm(error[inner]):
        return right, doubts
    doubts.append(f"the double well is under {SIGMAS}σ deep, so the systematic reaches to Φ = 0")
    return right.blurred(right.phi), doubts


def _brackets(dU: np.ndarray, threshold: np.ndarray) -> list[tuple[int, int]]:
    clear = np.flatnonzero(np.abs(dU) > threshold).tolist()
    return [(i, j) for i, j in pairwise(clear) if dU[i] < 0 < dU[j]]


def _fit(slope: Slope, low: int, high: int) -> tuple[Minimum, list[str]]:
    """Return the minimum between two nodes at which U′ has opposite signs, and any doubts about it."""
    nodes, source = slope.nodes()
    dU, left, right = source @ slope.dU, nodes[low], nodes[high]
    marks = slope.points.landmarks()
    sides = np.r_[left, marks[marks < left][::-1]], np.r_[right, marks[marks > right]]
    smoother = Smoother(slope.points, *(_reach(side, right - left) for side in sides))
    # The curve need not pass through the points, so its zero may lie a little outside them.
    start, stop = np.clip([1.5 * left - right / 2, 1.5 * right - left / 2], *smoother.nodes[[0, -1]])
    grid = np.linspace(start, stop, 101)
    curve = smoother.values(grid)
    rising = np.flatnonzero((curve[:-1] < 0) & (curve[1:] >= 0))
    if slope.mirror and left >= 0:
        rising = rising[grid[rising] > 0]
    if len(rising) and len(nodes) > 2:
        k = rising[np.argmin(np.abs(grid[rising] - (left + right) / 2))]
        minimum = _on_curve(
            smoother, float(np.interp(0, curve[k : k + 2], grid[k : k + 2])), grid[1] - grid[0]
        )
        doubts = []
        after = np.clip(np.searchsorted(nodes, minimum.phi), 1, len(nodes) - 1)
        below, above = nodes[after - 1], nodes[after]
        bend = np.ptp(np.gradient(smoother.values(gap := np.linspace(below, above, 9)), gap))
        # The second test needs no trust in the systematic: U″ changes a lot between the nearest points.
        if (
            minimum.systematic[0] > max(2 * minimum.error[0], 1e-3 * (above - below))
            or bend > minimum.value[1]
        ):
            doubts.append(f"the grid is coarse here, so add points between {below:g} and {above:g}")
    else:
        minimum = _on_chord(slope, low, high)
        doubts = [f"only a straight line was possible, so add points between {left:g} and {right:g}"]
    changes = low + np.flatnonzero(np.diff(dU[low : high + 1] > 0))
    # Noise alone changes the sign among close points. It matters if the curve is not clearly rising there.
    if len(changes) > 1 and (len(rising) != 1 or minimum.value[1] < SIGMAS * minimum.total_error[1]):
        reach = np.abs((nodes[changes] + nodes[changes + 1]) / 2 - minimum.phi).max()
        minimum = minimum.blurred(reach)
        doubts.append("U′ changes sign several times within errors, so there may be more than one")
    return minimum, doubts


def _reach(outwards: np.ndarray, width: float) -> float:
    """Return the node that is NEIGHBOURS steps from the first. Nodes that nearly coincide count as one."""
    steps = [outwards[0]]
    for node in outwards:
        if len(steps) <= NEIGHBOURS and abs(node - steps[-1]) > width / 5:
            steps.append(node)
    return steps[-1] if len(steps) > NEIGHBOURS else outwards[-1]


def _on_curve(smoother: Smoother, near: float, step: float) -> Minimum:
    # No smaller step: the longest kernels have huge amplitudes, and their rounding would show.
    phi = near + step * np.array([-1, 0, 1])
    derivatives = np.array([[0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1]]) / step ** np.arange(3)[:, None]
    dU, curvature, third = derivatives @ smoother.values(phi)
    # A change of U′ moves the zero, and U″ is read at the new place.
    shift = -derivatives[0] / curvature
    found = smoother.apply(phi, np.array([shift, derivatives[1] + third * shift]))
    return Minimum(np.array([near - dU / curvature, found.value[1]]), found.noise, has_systematic=True)


def _on_chord(slope: Slope, low: int, high: int) -> Minimum:
    """Return the minimum from a straight line through U′ at two nodes.

    Its systematic errors allow for a zero anywhere between the nodes, and for an unknown curvature.
    """
    nodes, source = slope.nodes()

    def locate(dU: np.ndarray) -> np.ndarray:
        below, above = source[[low, high]] @ dU
        curvature = (above - below) / (nodes[high] - nodes[low])
        return np.array([nodes[low] - below / curvature, curvature])

    found = propagate(locate, slope.measured)
    phi0, curvature = found.value
    farthest = max(phi0 - nodes[low], nodes[high] - phi0)
    return Minimum.of(found.with_systematic([farthest, 0], [0, curvature]))
