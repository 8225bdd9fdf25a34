"""The rule `find_bubbles`: the height of ΩU from a metastable well to the top at which a bubble is critical.

A top of ΩU can also be a uniform field, a cylinder or a slab, so the runs must show the bubble. A ball of
radius R that shifts Φ by δΦ gives the lowest Fourier mode of *every* direction the amplitude
δΦ · 3 j₁(kR)/kR, with k = 2π/L. Any other shape leaves the mode of some direction empty. The bubble fits if
R < L/3, beyond which a cylinder has less surface.
"""

import numpy as np
from scipy.signal import argrelmax, argrelmin

from chmc_core.analyses.bubbles import DIMENSION
from chmc_core.analyses.coexistence.line import ShiftedLine
from chmc_core.analyses.coexistence.phases import Linearised
from chmc_core.analyses.potential.curve import potential_of
from chmc_core.analyses.potential.slope import equilibrium_slope, is_usable
from chmc_core.analyses.reweighting.samples import Samples
from chmc_core.analyses.scan_data import Cut, ScanData
from chmc_core.statistics.measurement import Measurement

# 3 j₁(kR)/kR is 0.63 at R = L/3. The weakest of three modes of a bubble with a thick, rough wall has less.
WEAKEST_AMPLITUDE = 0.5  # times δΦ
LOWEST_FREE_ENERGY = 5.0  # below which the fluctuations of the uniform phase would pass that test


def find_bubbles(data: ScanData) -> None:
    """Add the critical bubble at each of the values of the coupling that the scan asks for."""
    values, along = data.options.bubble, data.options.reweight.along
    data.coordinates[DIMENSION] = list(values)
    for cut in data.lines():
        slope = equilibrium_slope(cut)
        points = [point for point in cut.points() if is_usable(point["dU"])]
        if not (line := ShiftedLine.of(cut.run, along, list(map(Samples.at, points)), slope)):
            cut.note("no critical bubble, since the runs cannot be reweighted")
            continue
        amplitudes = np.array(list(map(_weakest_amplitude, points)))
        found = [_critical_bubble(line, amplitudes, value - line.path.value) for value in values]
        cut.add("bubble_free_energy", Measurement.stack([energy for energy, _ in found]), (DIMENSION,))
        cut.add("bubble_phi", [phi for _, phi in found], (DIMENSION,))
        if all(np.isnan(phi) for _, phi in found):
            cut.note(
                f"no critical bubble at these values of {along}: "
                f"no top of U on this grid is a bubble that fits "
                "the lattice. Use `start: bubble`, other values, or a larger lattice"
            )


def _weakest_amplitude(point: Cut) -> float:
    """Return the typical amplitude of the weakest of the three lowest Fourier modes, or 0 if unknown."""
    recorded = (history.recorded().get("propagator", np.zeros((1, 3))) for history in point.histories())
    return float(np.sqrt(np.concatenate(list(recorded)).min(axis=1).mean() / point.run.volume))


def _critical_bubble(line: ShiftedLine, amplitudes: np.ndarray, shift: float) -> tuple[Measurement, float]:
    """Return the free energy and the Φ of the critical bubble at this shift, or NaN if there is none."""
    if line.within_reach(shift) != shift:
        return Measurement.missing(), np.nan
    ensemble = line.near(shift, line.curve)
    action, phi = Linearised(ensemble, ensemble.means, line.phi).action[0], line.phi
    (wells,), (tops,) = argrelmin(action), argrelmax(action)
    for well in (*wells[:1], *wells[-1:]):  # a homogeneous phase is the first well or the last
        for top in sorted(tops, key=lambda top: -action[top]):
            between = action[min(well, top) : max(well, top) + 1]
            # The runs on both sides of the top must hold a bubble.
            beside = np.searchsorted(line.slope.phi, phi[top]).clip(1, len(amplitudes) - 1) + np.array(
                [-1, 0]
            )
            is_a_bubble = amplitudes[beside] > WEAKEST_AMPLITUDE * np.abs(line.slope.phi[beside] - phi[well])
            is_highest = between.max() == action[top] > action[well] + LOWEST_FREE_ENERGY
            if is_highest and is_a_bubble.all():
                return _rise(line, shift, phi[well], phi[top]), line.path.scale(shift) * phi[top]
    return Measurement.missing(), np.nan


def _rise(line: ShiftedLine, shift: float, well: float, top: float) -> Measurement:
    """Return ΩU at `top` less that at `well`, with the systematic error of the way between them alone."""
    ensemble = line.near(shift, potential_of(line.slope, well))
    return ensemble.measure(
        lambda means: np.diff(Linearised(ensemble, means, np.array([well, top])).action)[:, 0]
    )
