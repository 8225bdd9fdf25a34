"""What a line of constrained runs along Φ gives: the potential, its minima, the one-loop fit."""

from collections.abc import Sequence

import numpy as np

from chmc_core.analysis.cells import SEPARATOR, Cell, measured
from chmc_core.analysis.minima import Minimum, find_minima
from chmc_core.analysis.one_loop import RESULTS, classical_potential, fit_one_loop, one_loop_potential
from chmc_core.analysis.potential import Curve, integrate
from chmc_core.analysis.slope import Slope
from chmc_core.campaign.outputs import Analysis

UNKNOWN = (np.nan, np.nan, np.nan)


def analyse_line(
    constraint: str, analysis: Analysis, couplings: dict[str, float], phi: np.ndarray, points: Sequence[Cell]
) -> Cell:
    def column(name: str) -> np.ndarray:
        return np.array([point[name][1] for point in points])

    good = np.isfinite(column("dU") + column("dU_err"))
    slope = Slope(constraint, phi[good], column("dU")[good], column("dU_err")[good], analysis.mirror)
    minima, notes = find_minima(slope)
    if not good.all():
        notes.append("points without a finite U′ and error are left out")
    if flagged := np.count_nonzero(column("flags") != ""):
        notes.append(f"uses flagged points ({flagged} of {len(phi)})")

    cell = measured("U", ("phi",), *np.full((3, len(phi)), np.nan))
    cell |= measured("phi0", (), *UNKNOWN) | measured("curvature", (), *UNKNOWN)
    if analysis.one_loop:
        cell |= {k: v for name in RESULTS for k, v in measured(name, (), *UNKNOWN).items()}
        cell["one_loop_chi2_dof"] = (), np.nan
    if len(slope.nodes()[0]) > 1:
        deepest = _deepest(slope, minima)
        curve = integrate(slope, deepest.phi if deepest else None)
        cell |= _potential(curve, phi) | _minima(curve, minima, deepest)
        if analysis.one_loop and deepest:
            rho2 = np.array([column(name)[good] for name in ("phi2", "phi2_err", "dU_phi2_correlation")])
            cell |= _one_loop(slope, deepest, rho2, couplings, analysis.window, curve, notes)
    return cell | {"notes": ((), SEPARATOR.join(notes))}


def _deepest(slope: Slope, minima: list[Minimum]) -> Minimum | None:
    """Of a symmetric pair, the positive one."""
    curve = integrate(slope)
    candidates = [minimum for minimum in minima if minimum.phi >= 0] or minima
    return min(candidates, key=lambda m: np.interp(m.phi, curve.phi, curve.U.value), default=None)


def _potential(curve: Curve, phi: np.ndarray) -> Cell:
    U, dU = ((band.value, band.error, band.systematic) for band in (curve.U, curve.dU))
    cell = measured("U", ("phi",), *(np.interp(phi, curve.phi, y, np.nan, np.nan) for y in U))
    cell |= measured("curve_U", ("curve",), *U) | measured("curve_dU", ("curve",), *dU)
    return cell | {"curve_phi": (("curve",), curve.phi)}


def _minima(curve: Curve, minima: list[Minimum], deepest: Minimum | None) -> Cell:
    if deepest is None:
        return {}
    table = np.array([(m.value, m.error, m.systematic) for m in minima])
    cell: Cell = {}
    for i, name in enumerate(("phi0", "curvature")):
        cell |= measured(name, (), deepest.value[i], deepest.error[i], deepest.systematic[i])
        cell |= measured(f"minimum_{name}", ("minimum",), *table[:, :, i].T)
    depth = (
        np.interp(table[:, 0, 0], curve.phi, y) for y in (curve.U.value, curve.U.error, curve.U.systematic)
    )
    return cell | measured("minimum_U", ("minimum",), *depth)


def _one_loop(
    slope: Slope,
    minimum: Minimum,
    rho2: np.ndarray,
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
    loop = one_loop_potential(fit.value[0], fit.value[1], couplings["lambda"])
    tree = classical_potential(minimum.phi, couplings["lambda"])
    curves = {
        "one_loop_U": loop(curve.phi - minimum.phi),
        "one_loop_dU": loop.deriv()(curve.phi - minimum.phi),
        "classical_U": tree(curve.phi) - tree(minimum.phi),
        "classical_dU": tree.deriv()(curve.phi),
    }
    return cell | {name: (("curve",), values) for name, values in curves.items()}
