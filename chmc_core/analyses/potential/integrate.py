"""The rule `integrate`: the potential U and its minima, for each line of constrained runs."""

from collections.abc import Iterator

import numpy as np

from chmc_core.analyses.averages.bare_measure import measure_minimum
from chmc_core.analyses.potential.curve import Curve, around_deepest
from chmc_core.analyses.potential.minima import SIGMAS, Minimum, find_minima, lowest_distinct_phi
from chmc_core.analyses.potential.plane import integrate_plane
from chmc_core.analyses.potential.slope import Slope, equilibrium_slope, is_usable
from chmc_core.analyses.results import Cell
from chmc_core.analyses.scan_data import Cut, ScanData
from chmc_core.statistics.measurement import Measurement
from chmc_core.theories.terms import HiggsField

# Within this share of the measure's own U′, or within errors, a potential shows no dynamics.
BARE = 0.01


def integrate_scan(data: ScanData) -> None:
    """Add the potential and the minima of each line in Φ, or of each plane."""
    spec = data.scan.constraint_spec
    assert spec
    for line in data.lines():
        if data.scan.refine:
            stage = data.scan.stage(line.coords)
            unfinished = ["the refinement is not finished, and `chmc run` goes on with it"]
            line.note(*(stage.notes if stage.finished else unfinished))
        used = integrate_plane(line) if spec.plane else _integrate_line(line, spec.higgs)
        line.note(*notes_on_points(line, used))
    if spec.higgs:
        data.coordinates["H"] = "phi", spec.higgs.offset + spec.higgs.scale * np.array(data.axes["phi"])


def notes_on_points(line: Cut, used: int) -> Iterator[str]:
    """Yield notes on the points of a line that were left out or flagged. `used` counts those kept."""
    simulated = np.count_nonzero(line.values("trajectories") > 0)
    if used < simulated:
        yield "points without a finite U′ and error are left out"
    if flagged := np.count_nonzero(line.values("flags") != ""):
        yield f"uses flagged points ({flagged} of {simulated})"


def _integrate_line(line: Cut, higgs: HiggsField | None) -> int:
    """Add the potential and the minima of one line in Φ, and return the number of points used."""
    phi, dU = line.values("phi"), line["dU"]
    slope = equilibrium_slope(line)
    minima, notes = find_minima(slope)
    # A search for coexistence chooses its grid for that, so advice on the grid would only mislead.
    advises = not line.data.scan.searched_coupling
    if advises:
        line.note(*notes)
    line.add("phi0_measure", measure_minimum(line.run))
    deepest, remark = None, ""
    if len(slope.nodes()[0]) > 1:
        curve, deepest = around_deepest(slope, minima)
        line.add_all(_on_the_curve(curve), correlations=False)
        line.add_all(_on_the_grid(curve, np.where(line.values("trajectories") > 0, phi, np.nan)))
        if deepest:
            line.add_all(_every_minimum(curve, minima))
            remark = _deeper_elsewhere(slope, curve, deepest, line.run.volume)
        if remark:
            line.note(f"Φ₀ is {remark}")
        if advises:
            line.note(*_open_ends(slope, curve, deepest))
        line.note(*_bare(slope))
    line.add("phi0_remark", remark)
    line.add_all(_at_the_minimum(deepest or Measurement.missing(2), higgs))
    if higgs:
        line.add("dU_dH", dU / higgs.scale, ("phi",))
    return int(is_usable(dU).sum())


def _on_the_curve(curve: Curve) -> Cell:
    found: dict[str, Measurement | np.ndarray] = {"phi": curve.phi}
    for name, measured, bare in (("dU", curve.dU, curve.dU_measure), ("U", curve.U, curve.U_measure)):
        found |= {name: measured, f"{name}_minus_measure": measured - bare, f"{name}_measure": bare}
    return {f"curve_{name}": (("curve",), values) for name, values in found.items()}


def _on_the_grid(curve: Curve, phi: np.ndarray) -> Cell:
    U, bare = curve.U_at(phi), np.interp(phi, curve.phi, curve.U_measure, np.nan, np.nan)
    return {"U": (("phi",), U), "U_measure": (("phi",), bare), "U_minus_measure": (("phi",), U - bare)}


def _every_minimum(curve: Curve, minima: list[Minimum]) -> Cell:
    table = Measurement.stack(minima)
    found = {"phi0": table[:, 0], "curvature": table[:, 1], "U": curve.U_at(table.value[:, 0])}
    return {f"minimum_{name}": (("minimum",), values) for name, values in found.items()}


def _at_the_minimum(minimum: Measurement, higgs: HiggsField | None) -> Cell:
    phi0, curvature = minimum
    found = {
        "phi0": phi0,
        "curvature": curvature,
        "m_curvature": curvature**0.5,
        "inverse_curvature": 1 / curvature,
    }
    if higgs:
        found |= {"H0": higgs.offset + higgs.scale * phi0, "curvature_H": curvature / higgs.scale**2}
    return {name: ((), value) for name, value in found.items()}


def _deeper_elsewhere(slope: Slope, curve: Curve, deepest: Minimum, volume: int) -> str:
    """Return a remark on where U is lower than at Φ₀, or "" if nowhere.

    This happens in a well that the grid does not enclose.
    """
    nodes = slope.nodes()[0]
    after = np.searchsorted(nodes, deepest.phi)
    below, above = nodes[np.clip([after - 1, after], 0, len(nodes) - 1)]
    is_image = curve.phi < min(lowest_distinct_phi(slope), deepest.phi)
    elsewhere = ((curve.phi < below) | (curve.phi > above)) & ~is_image
    clearly_lower = elsewhere & (curve.U.value < -curve.U.total_error)
    if not clearly_lower.any():
        return ""
    lowest = np.argmin(np.where(clearly_lower, curve.U.value, np.inf))
    place, depth = curve.phi[lowest], -volume * curve.U.value[lowest]
    end = "lower" if place <= nodes[0] else "upper" if place >= nodes[-1] else ""
    where = (f"the {end} end of the grid, " if end else "") + f"Φ = {place:.4g}"
    return f"only a local minimum: ΩU is lower by {depth:.3g} at {where}"


def _open_ends(slope: Slope, curve: Curve, deepest: Minimum | None) -> Iterator[str]:
    """Yield advice to extend the grid at each end where U falls outwards.

    U rises at both ends of the range of Φ, so a minimum must lie beyond such an end.
    """
    for end, outwards, side in ((0, -1, "below"), (-1, 1, "above"))[slope.mirror :]:
        fall = -outwards * slope.dU[end]
        advice = f"at the end of the grid, so extend it {side} Φ = {slope.phi[end]:g}"
        if deepest is None and fall > 0:
            yield f"U still falls {advice}"
        elif curve.U.value[end] < 0 and fall > 0:
            yield f"U is lower than at Φ₀ and still falls {advice}"
        elif fall > SIGMAS * slope.error[end]:
            yield f"U falls again {advice}"


def _bare(slope: Slope) -> Iterator[str]:
    bare = slope.measure(slope.phi)
    departure = np.abs(slope.dU - bare)
    # Only precise data can say so.
    if np.all(departure + 2 * slope.error < BARE * np.abs(bare).max()) and len(bare) > 2:
        yield f"U′ is the bare measure's to within {departure.max():.1g}, so it shows no dynamics"
