"""The coupling at which the Binder ratios of two lattices cross.

At a second-order transition the ratio is the same on all lattices.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from chmc_core.analyses.scan_data import Cut, ScanData
from chmc_core.statistics.measurement import Measurement

NODES = 400  # of the coupling, between which a crossing is looked for
# At the transition the ratio is its universal value plus about CORRECTION × L^(−OMEGA). The exponent is that
# of the O(N) models in three dimensions, and the factor is an estimate that is generous for them.
CORRECTION, OMEGA = 0.3, 0.8


class Ratios(NamedTuple):
    """The Binder ratio of one lattice at ascending values of the coupling."""

    coupling: np.ndarray
    ratio: Measurement

    def at(self, coupling: float) -> Measurement:
        """Return a measurement of value zero that carries the ratio's errors at this coupling.

        The error and the correlations are interpolated linearly between the two nearest points.
        """
        weights = np.array([np.interp(coupling, self.coupling, unit) for unit in np.eye(len(self.coupling))])
        fluctuation = weights @ (self.ratio - self.ratio.value)
        return fluctuation.with_error(weights @ self.ratio.error)


def crossing(small: Ratios, large: Ratios) -> tuple[Measurement, Measurement]:
    """Return the coupling at the steepest crossing, and the ratio there. Both are NaN if there is none.

    The coupling's systematic is how far other crossings, or straight lines between the points, would move it.
    """
    known = [np.isfinite(each.coupling + each.ratio.value + each.ratio.error) for each in (small, large)]
    small, large = (
        Ratios(each.coupling[k], each.ratio[k]) for each, k in zip((small, large), known, strict=True)
    )
    if min(len(small.coupling), len(large.coupling)) < 2:
        return Measurement.missing(), Measurement.missing()
    x = np.linspace(
        max(small.coupling[0], large.coupling[0]), min(small.coupling[-1], large.coupling[-1]), NODES
    )
    smooth = [CubicSpline(each.coupling, each.ratio.value)(x) for each in (small, large)]
    straight = [np.interp(x, each.coupling, each.ratio.value) for each in (small, large)]
    changes = [np.flatnonzero(np.diff(second > first)) for first, second in (smooth, straight)]
    if not (x[0] < x[-1] and len(changes[0])):
        return Measurement.missing(), Measurement.missing()

    gap = smooth[1] - smooth[0]
    rate = np.diff(gap) / np.diff(x)
    k = changes[0][np.argmax(np.abs(rate[changes[0]]))]
    place = x[k] - gap[k] / rate[k]
    shift = (small.at(place) - large.at(place)) / rate[k]
    ratio = np.interp(place, x, smooth[0]) + small.at(place) + np.gradient(smooth[0], x)[k] * shift
    return (place + shift).with_systematic(np.abs(x[np.concatenate(changes)] - x[k]).max()), ratio


def add_binder_crossing(data: ScanData, along: str) -> None:
    """Add the coupling `along` at which the Binder ratios of the two largest lattices cross.

    Corrections to scaling move it. Its systematic error includes the distance to the previous pair's
    crossing, or without one the shift that corrections of the usual size would cause.
    """
    reweighted, lattices = bool(data.options.reweight), len(data.axes["lattice"])

    def ratios(cut: Cut, lattice: int) -> Ratios:
        one = Cut(data, cut.index | {"lattice": lattice})
        if reweighted:
            return Ratios(one.values("nearby_coupling"), one["nearby_binder"])
        return Ratios(one.values(along), one["binder"])

    others = [axis for axis in data.line_axes if axis != "lattice" and (reweighted or axis != along)]
    for cut in data.cuts(*others):
        if ("nearby_coupling" if reweighted else "binder") not in data:
            cut.note("no Binder crossing, since there are no Binder ratios", lattice=lattices - 1)
            continue
        each = [ratios(cut, lattice) for lattice in range(lattices)]
        place, ratio = crossing(*each[-2:])
        drift = crossing(*each[-3:-1])[0].value - place.value if lattices > 2 else np.nan
        if np.isnan(place.value):
            note = "no Binder crossing: the two largest lattices' ratios do not cross, so try other couplings"
            cut.note(note, lattice=lattices - 1)
        elif np.isnan(drift):
            runs = [Cut(data, cut.index | {"lattice": k}).run for k in (lattices - 2, lattices - 1)]
            small, large = (CORRECTION * run.volume ** (-OMEGA / len(run.base)) for run in runs)
            lowered = each[-2]._replace(ratio=each[-2].ratio - (small - large))
            raised = each[-2]._replace(ratio=each[-2].ratio + (small - large))
            # A crossing that leaves the range of the couplings has moved at least as far as its ends.
            shifts = np.abs([crossing(one, each[-1])[0].value - place.value for one in (lowered, raised)])
            drift = np.nan_to_num(np.fmax(*shifts), nan=np.ptp(each[-1].coupling) / 2)
        cut.add("binder_crossing", place.with_systematic(drift))
        cut.add("binder_at_crossing", ratio)
