"""What the lines of one lattice know of the surface on which two phases coexist.

The coordinates are the factors c of the potential's terms in the lattice action. Each line has found a point
c* of the surface. Near it, the free energy per site of the upper phase exceeds that of the lower one by
J·(c − c*), where J has the jumps of those terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import product

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from chmc_core.analyses.reweighting.path import Path
from chmc_core.analyses.scan_data import Cut
from chmc_core.statistics.measurement import Measurement, chain_rule

UNEQUAL_WIDTHS = 1.5  # ln of the ratio of two wells' widths, by which equal depths may miss equal weights


@dataclass(frozen=True)
class Surface:
    """The transitions on a grid of lines. Every array has the line as its first axis.

    If the jumps are not known, `jumps` has only the direction of the coupling that was varied.
    """

    grid: dict[str, tuple[float, ...]]  # the values on each axis
    critical: Measurement  # c*
    jumps: Measurement
    response: np.ndarray | None  # ∂J/∂c, or None if the jumps are not known
    field: Measurement  # the jump of the renormalised Φ, in lattice units
    tension: Measurement

    def weights(self, place: Sequence[float], lowering: int = 0) -> np.ndarray:
        """Return each line's weight at this place on the axes, with the splines' degree lowered so much."""
        along_each = (
            _basis(values, max(min(3, len(values) - 1) - lowering, 0), x)
            for values, x in zip(self.grid.values(), place, strict=True)
        )
        return reduce(np.kron, along_each, np.ones(1))


def _basis(values: tuple[float, ...], degree: int, x: float) -> np.ndarray:
    if degree:
        return _spline(values, degree)(x)
    return np.eye(len(values))[np.argmin(np.abs(np.subtract(values, x)))]


@cache
def _spline(values: tuple[float, ...], degree: int) -> BSpline:
    return make_interp_spline(values, np.eye(len(values)), degree)


def critical_surface(cut: Cut, axes: Sequence[str], preferred: str) -> Surface | None:
    """Return the surface from the lines of a cut along these axes, or None with a note if they give none."""
    data = cut.data
    indices = [list(range(len(data.axes[axis]))) for axis in axes]
    lines = {index: Cut(data, cut.index | dict(zip(axes, index, strict=True))) for index in product(*indices)}
    couplings = {index: _critical_coupling(line, preferred) for index, line in lines.items()}
    with_jumps = {index for index, line in lines.items() if np.isfinite(line["jump"].value)}
    usable = with_jumps or {index for index, coupling in couplings.items() if np.isfinite(coupling.value)}
    if axes:  # a spline needs a full grid
        indices[0] = [k for k in indices[0] if usable >= {*product([k], *indices[1:])}]
    if not (usable and all(indices)):
        cut.note("no T_c, since no first-order transition was found")
        return None
    kept = list(product(*indices))
    parts = zip(*(_of_line(lines[index], couplings[index], bool(with_jumps)) for index in kept), strict=True)
    critical, jumps, field, tension = map(Measurement.stack, parts)
    response = (
        np.array([lines[index].values("coexistence_response") for index in kept]) if with_jumps else None
    )
    grid = {axis: tuple(data.axes[axis][k] for k in each) for axis, each in zip(axes, indices, strict=True)}
    return Surface(grid, critical, jumps, response, field, tension)


def _critical_coupling(line: Cut, preferred: str) -> Measurement:
    """Return the `preferred` form of the critical coupling, or else one that needs less of the grid."""
    by_depth = line["coexistence"].with_systematic(
        UNEQUAL_WIDTHS / line.run.volume / line["latent_heat"].value
    )
    candidates = line[preferred], line["coexistence_by_plateau"], by_depth
    return next((each for each in candidates if np.isfinite(each.value)), by_depth)


def _of_line(line: Cut, coupling: Measurement, has_jumps: bool) -> tuple[Measurement, ...]:
    """Return a line's c*, its jumps, the jump of its field and its tension."""
    along = line.data.options.reweight.along
    run = line.run.with_coupling(along, float(coupling.value))
    definition, path = run.definition, Path(run, along)
    assert definition and run.constraint_spec
    factors = definition.coefficients(run.couplings)
    names = [definition.name_of(monomial) for monomial in factors]
    slopes = dict(zip(path.terms, path.derivative() / run.volume, strict=True))
    direction = np.array([slopes.get(name, 0.0) for name in names])
    critical = chain_rule(list(factors.values()), (direction, coupling))
    jumps = Measurement(direction)
    if has_jumps:
        known = {f"jump_{name}": name for name in names if f"jump_{name}" in line.data}
        jumps = np.equal.outer(names, list(known.values())) @ Measurement.stack(
            [line[name] for name in known]
        )
    field = line["continuum_jump"] * definition.spacing_at(run.couplings) ** (run.constraint_spec.power / 2)
    return critical, jumps, field, line["interface_tension"]
