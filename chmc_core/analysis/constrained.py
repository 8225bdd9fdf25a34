"""What a line of constrained runs along Φ gives: the potential, its minima, the one-loop fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from chmc_core.analysis.cells import SEPARATOR, Cell, measured, notes_of_points
from chmc_core.analysis.ensemble import Samples
from chmc_core.analysis.fits import is_hopeless, is_poor
from chmc_core.analysis.line_loop import compare_line_loop
from chmc_core.analysis.measure import measure_curve, measure_minimum
from chmc_core.analysis.minima import SIGMAS, Minimum, find_minima, lowest_distinct_phi
from chmc_core.analysis.one_loop import (
    RESULTS,
    MeanSquare,
    classical_potential,
    fit_one_loop,
    one_loop_potential,
)
from chmc_core.analysis.potential import Curve, around_deepest
from chmc_core.analysis.reweighting import reweight_line
from chmc_core.analysis.second_moment import second_moment
from chmc_core.analysis.slope import Slope
from chmc_core.campaign.outputs import Analysis
from chmc_core.campaign.run import Run

UNKNOWN = (np.nan, np.nan, np.nan)
# Within this share of the measure's own U′, or within errors, a potential shows no dynamics.
BARE = 0.01


def slope_of(run: Run, mirror: bool, phi: np.ndarray, dU: np.ndarray, error: np.ndarray) -> Slope:
    """Of the points with a finite U′ and error. `run` is any one of the line."""
    assert run.constraint_spec
    good = np.isfinite(dU + error)
    slope = Slope(run.constraint_spec, phi[good], dU[good], error[good], mirror)
    nodes = slope.nodes()[0]
    return replace(slope, measure=measure_curve(run, nodes[0], nodes[-1])) if len(nodes) > 1 else slope


def analyse_line(
    run: Run,
    analysis: Analysis,
    phi: np.ndarray,
    points: Sequence[Cell],
    samples: Sequence[Samples | None] = (),
) -> Cell:
    """An empty cell was never run. `samples` are needed for reweighting."""

    def column(name: str) -> np.ndarray:
        return np.array([point.get(name, ((), np.nan))[1] for point in points])

    assert run.constraint_spec
    good = np.isfinite(column("dU") + column("dU_err"))
    slope = slope_of(run, analysis.mirror, phi, column("dU"), column("dU_err"))
    higgs_loop = analysis.one_loop and bool(run.constraint_spec.one_loop)
    minima, notes = find_minima(slope)

    cell: Cell = {"phi0_measure": ((), measure_minimum(run)), "phi0_remark": ((), "")}
    for name in ("U", "U_minus_measure"):
        cell |= measured(name, ("phi",), *np.full((3, len(phi)), np.nan))
    for name in ("phi0", "curvature", "m_curvature", "inverse_curvature", *RESULTS * higgs_loop):
        cell |= measured(name, (), *UNKNOWN)
    if higgs_loop:
        cell |= {"one_loop_chi2_dof": ((), np.nan), "m_H_poor": ((), 0)}
    if len(slope.nodes()[0]) > 1:
        curve, deepest = around_deepest(slope, minima)
        cell |= _potential(curve, np.where([bool(point) for point in points], phi, np.nan)) | _minima(
            curve, minima, deepest
        )
        if deepest and (remark := _deeper_elsewhere(slope, curve, deepest, run.volume)):
            cell["phi0_remark"] = (), remark
            notes.append(f"Φ₀ is {remark}")
        notes += [*_open_ends(slope, curve, deepest), *_bare(slope)]
        if analysis.second_moment and deepest:
            cell |= second_moment(
                run, slope, deepest, column("propagator")[good], column("propagator_err")[good], notes
            )
        if analysis.reweight:
            used = [each for each, kept in zip(samples, good, strict=True) if each and kept]
            cell |= reweight_line(run, analysis.reweight, slope, curve, used, notes)
        if higgs_loop and deepest:
            rho2 = MeanSquare(*(column(name)[good] for name in ("phi2", "phi2_err", "dU_phi2_correlation")))
            cell |= _one_loop(slope, deepest, rho2, dict(run.couplings), analysis.window, curve, notes)
        if not deepest and (higgs_loop or analysis.second_moment):
            notes.append("no masses without a minimum")
    elif analysis.reweight:
        notes.append("no reweighting: it needs three values of Φ or more")
    if analysis.one_loop and run.constraint_spec.line_loop:
        cell |= compare_line_loop(run, slope, cell.get("curve_phi", ((), None))[1], notes)
    notes += notes_of_points([f"{value:g}" for value in phi], points, good)
    return cell | {"notes": ((), SEPARATOR.join(notes))}


def _deeper_elsewhere(slope: Slope, curve: Curve, deepest: Minimum, volume: int) -> str:
    """Words on where U is lower than at Φ₀, if it is: in a well that the grid does not enclose."""
    nodes = slope.nodes()[0]
    after = np.searchsorted(nodes, deepest.phi)
    below, above = nodes[np.clip([after - 1, after], 0, len(nodes) - 1)]
    is_image = curve.phi < min(lowest_distinct_phi(slope), deepest.phi)
    elsewhere = ((curve.phi < below) | (curve.phi > above)) & ~is_image
    clearly_lower = elsewhere & (curve.U.value < -np.hypot(curve.U.error, curve.U.systematic))
    if not clearly_lower.any():
        return ""
    lowest = np.argmin(np.where(clearly_lower, curve.U.value, np.inf))
    place, depth = curve.phi[lowest], -volume * curve.U.value[lowest]
    end = "lower" if place < nodes[1] else "upper" if place > nodes[-2] else ""
    where = f"the {end} end of the grid, " * bool(end) + f"Φ = {place:.4g}"
    return f"only a local minimum: ΩU is lower by {depth:.3g} at {where}"


def _open_ends(slope: Slope, curve: Curve, deepest: Minimum | None) -> Iterator[str]:
    """U rises at both ends of the range. So where it falls at an end of the grid, a minimum lies beyond."""
    for end, outwards, word in ((0, -1, "below"), (-1, 1, "above"))[slope.mirror :]:
        falling = -outwards * slope.dU[end]
        lower = deepest is None or curve.U.value[end] < 0
        if falling > (0 if lower else SIGMAS * slope.error[end]):
            how = (
                "still falls"
                if deepest is None
                else "is lower than at Φ₀ and still falls"
                if lower
                else "falls again"
            )
            yield f"U {how} at the end of the grid, so extend it {word} Φ = {slope.phi[end]:g}"


def _bare(slope: Slope) -> Iterator[str]:
    bare = slope.measure(slope.phi)
    departure = np.abs(slope.dU - bare)
    # Only precise data can say so.
    if np.all(departure + 2 * slope.error < BARE * np.abs(bare).max()) and len(bare) > 2:
        yield f"U′ is the bare measure's to within {departure.max():.1g}, so it shows no dynamics"


def _potential(curve: Curve, phi: np.ndarray) -> Cell:
    dU, U = curve.dU[:3], curve.U[:3]
    cell: Cell = {"curve_phi": (("curve",), curve.phi)}
    for name, (value, *errors), bare in (("dU", dU, curve.dU_measure), ("U", U, curve.U_measure)):
        cell |= measured(f"curve_{name}", ("curve",), value, *errors)
        cell |= measured(f"curve_{name}_minus_measure", ("curve",), value - bare, *errors)
        cell[f"curve_{name}_measure"] = ("curve",), bare
    for name in [name for name in cell if name.startswith("curve_U")]:
        cell[name.removeprefix("curve_")] = ("phi",), np.interp(phi, curve.phi, cell[name][1], np.nan, np.nan)
    return cell


def _minima(curve: Curve, minima: list[Minimum], deepest: Minimum | None) -> Cell:
    if deepest is None:
        return {}
    table = np.array([(m.value, m.error, m.systematic) for m in minima])
    cell: Cell = {}
    for i, name in enumerate(("phi0", "curvature")):
        cell |= measured(name, (), deepest.value[i], deepest.error[i], deepest.systematic[i])
        cell |= measured(f"minimum_{name}", ("minimum",), *table[:, :, i].T)
    root = np.sqrt(deepest.value[1])
    cell |= measured(
        "m_curvature", (), root, deepest.error[1] / (2 * root), deepest.systematic[1] / (2 * root)
    )
    cell |= measured(
        "inverse_curvature", (), root**-2, deepest.error[1] / root**4, deepest.systematic[1] / root**4
    )
    depth = (
        np.interp(table[:, 0, 0], curve.phi, y) for y in (curve.U.value, curve.U.error, curve.U.systematic)
    )
    return cell | measured("minimum_U", ("minimum",), *depth)


def _one_loop(
    slope: Slope,
    minimum: Minimum,
    rho2: MeanSquare,
    couplings: dict[str, float],
    window: float,
    curve: Curve,
    notes: list[str],
) -> Cell:
    fit, doubts = fit_one_loop(slope, minimum, rho2, couplings, window)
    notes += doubts
    if fit is None:
        return {}
    cell: Cell = {
        "one_loop_chi2_dof": ((), fit.chi2 / fit.dof),
        "one_loop_dof": ((), fit.dof),
        "one_loop_window": (("end",), fit.phi[[0, -1]]),
    }
    for name, *parts in zip(RESULTS, fit.value, fit.error, fit.systematic, strict=True):
        cell |= measured(name, (), *parts)
    cell["m_H_poor"] = (), int(is_poor(fit.chi2, fit.dof))
    if is_hopeless(fit.chi2, fit.dof):
        cell |= measured("m_H", (), *UNKNOWN)
    assert slope.constraint.one_loop
    loop = one_loop_potential(
        fit.value[0], fit.value[1], couplings["lambda"], slope.constraint.one_loop.count
    )
    tree = classical_potential(minimum.phi, couplings["lambda"])
    curves = {
        "one_loop_U": loop(curve.phi - minimum.phi),
        "one_loop_dU": loop.deriv()(curve.phi - minimum.phi),
        "classical_U": tree(curve.phi) - tree(minimum.phi),
        "classical_dU": tree.deriv()(curve.phi),
    }
    return cell | {name: (("curve",), values) for name, values in curves.items()}
