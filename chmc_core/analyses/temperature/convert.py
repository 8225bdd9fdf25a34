"""The rule `find_temperature`: the crossing of the table on each lattice, and then the scan's limits."""

from collections.abc import Sequence

import numpy as np

from chmc_core.analyses.limits import Limit
from chmc_core.analyses.limits.extrapolate import extrapolate, widths_for
from chmc_core.analyses.scan_data import ScanData
from chmc_core.analyses.temperature import NUMBERS, axes_in_the_table, limit_of_the_coupling
from chmc_core.analyses.temperature.crossing import crossing
from chmc_core.analyses.temperature.surface import critical_surface
from chmc_core.statistics.measurement import Measurement

# The result whose form of extrapolation each of these takes, if the scan has one.
EXTRAPOLATED_LIKE = {"latent_heat_over_T4": "continuum_jump", "v_over_T": "continuum_jump"}
EXTRAPOLATED_LIKE["tension_over_T3"] = "continuum_tension"


def find_temperature(data: ScanData) -> None:
    """Add T_c, L/T⁴, σ/T³ and v/T, for each value of the axes that neither a limit nor the table fixes."""
    assert data.scan.reduction
    data.new.add({}, {"table_columns": ((), data.scan.reduction.description)})
    in_the_table, limit = axes_in_the_table(data.scan), limit_of_the_coupling(data.scan)
    found = {}
    for cut in data.cuts(*(axis for axis in data.line_axes if axis not in in_the_table)):
        surface = critical_surface(cut, in_the_table, limit.quantity if limit else "coexistence_by_weight")
        results = crossing(cut, surface) if surface else Measurement.missing(len(NUMBERS))
        found[frozenset(cut.index.items())] = results
    for cut in data.cuts(
        *(a for a in data.line_axes if a not in (*in_the_table, *(limit.axes if limit else ())))
    ):
        for k, result in enumerate(NUMBERS):
            on_each_lattice = {place: results[k] for place, results in found.items()}
            if limit:
                like = _limit_like(data.options.extrapolate, EXTRAPOLATED_LIKE.get(result.name), limit)
                value, is_poor = _extrapolated(data, on_each_lattice, cut.index, like, len(like.axes))
                cut.add(f"{result.name}_poor", int(is_poor))
            else:
                value = on_each_lattice[frozenset(cut.index.items())]
            cut.add(result.name, value)
            if limit and result.name == "T_c" and np.isnan(value.value):
                cut.note("no T_c: its limits need two lattices or spacings that give one, and a fit to them")


def _limit_like(limits: Sequence[Limit], quantity: str | None, otherwise: Limit) -> Limit:
    return next(
        (each for each in limits if (each.quantity, each.axes) == (quantity, otherwise.axes)), otherwise
    )


def _extrapolated(
    data: ScanData, values: dict[frozenset, Measurement], index: dict[str, int], limit: Limit, steps: int
) -> tuple[Measurement, bool]:
    """Return a result after so many steps of a limit, and whether any of their fits is poor."""
    if not steps:
        return values[frozenset(index.items())], False
    *_, against = limit.steps()[steps - 1]
    x = np.array(against.at(data.scan.theory, data.scan.lattices, data.axes))
    earlier = [
        _extrapolated(data, values, index | {against.axis: k}, limit, steps - 1) for k in range(len(x))
    ]
    points = Measurement.stack([value for value, _ in earlier])
    # Each result is taken at T_c, and so keeps an error of order a even where the jump does not.
    fit, _ = extrapolate(x, points, np.zeros(1), widths_for(data, limit, against))
    return fit.judged()[0], fit.poor or any(is_poor for _, is_poor in earlier)
