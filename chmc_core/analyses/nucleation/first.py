"""The rates that follow a finished search for the transition, each with its first coupling and its grid."""

from math import copysign, pi, sqrt
from typing import Literal

import numpy as np

from chmc_core.analyses.branches.observed import Observed, nearest
from chmc_core.analyses.coexistence.survey import Survey
from chmc_core.analyses.potential.step import rounded
from chmc_core.campaign.refine import FIRST_LENGTH, Guide, Rate
from chmc_core.campaign.scan import Scan

USUAL_BARRIER = 130.0  # at nucleation
FIRST_REACH = 0.15  # of the grid, as a share of the way from one phase to the other
IN_THE_WELL = -4.0, -2.0, 0.0, 2.0, 4.0, 6.5  # the first runs, in its widths
GROWTH = 1.5  # of the distance from the well, from one run to the next beyond those


def first_grid(well: float, width: float, reach: float, lowest: float, cap: int) -> dict[float, int]:
    """Return the lengths of runs round a well, and from there to the signed distance `reach`."""
    distances = [width * each for each in IN_THE_WELL]
    while distances[-1] < abs(reach):
        distances.append(GROWTH * distances[-1])
    grid = {rounded(well + np.sign(reach) * each, width / 4) for each in distances}
    return {phi: min(FIRST_LENGTH, cap) for phi in sorted(grid) if phi > lowest}


def first_rates(scan: Scan, survey: Survey) -> tuple[Rate, ...]:
    """Return a rate for each coupling that the scan asks for, and with a table those for T_n and T_p."""
    assert scan.nucleation and survey.tangent
    rates = [_first_rate(scan, survey, value, "given") for value in scan.nucleation.at or ()]
    if scan.follows_table:
        # The barrier of a thin wall is 16πσ³/3Δf², and that between the phases is about 2σ times an area.
        tension = survey.tangent.barrier / (2 * survey.path.run.cross_section)
        supercooling = sqrt(16 * pi * tension**3 / (3 * USUAL_BARRIER)) * survey.volume / survey.rate
        shift = max(survey.shift - supercooling, (survey.shift + survey.path.limits[0]) / 2)
        guess = rounded(survey.path.value + shift, (survey.shift - shift) / 30)
        rates += [_first_rate(scan, survey, guess, aim) for aim in ("T_n", "T_p")]
    return tuple(rates)


def _first_rate(scan: Scan, survey: Survey, coupling: float, aim: Literal["given", "T_n", "T_p"]) -> Rate:
    tangent, spec = survey.tangent, scan.constraint_spec
    assert tangent and spec and scan.nucleation
    action = survey.action + (coupling - survey.path.value - survey.shift) * survey.response
    rises = bool(action[tangent.upper] < action[tangent.lower])
    # The supercooling draws the metastable well towards the top, unless it removes the well from this U.
    start, onwards = (tangent.lower, 1) if rises else (tangent.upper, -1)
    way = np.arange(start, tangent.top, onwards)
    uphill = way[action[way + onwards] > action[way]]
    well = float(survey.phi[uphill[0] if len(uphill) else start])
    phases = [nearest(survey.branches.grid, phi) for phi in survey.wells]
    if spec.power == 1 and scan.nucleation.centred:
        metastable, stable = phases if rises else phases[::-1]
        return _centred(coupling, aim, well, metastable, stable, scan.cap)
    guide = Guide((phases[0].phi, phases[1].phi), phases[0].phase, phases[1].phase)
    width = float(np.ptp(survey.phase_ranges()[0 if rises else 1])) / 7
    lengths = first_grid(well, width, onwards * FIRST_REACH * np.ptp(survey.wells), spec.range[0], scan.cap)
    return Rate(coupling, lengths, aim, guide, rises)


def _centred(
    coupling: float,
    aim: Literal["given", "T_n", "T_p"],
    well: float,
    metastable: Observed,
    stable: Observed,
    cap: int,
) -> Rate:
    """Return the rate whose runs hold the square of a real field's distance from its metastable `well`."""
    definition = metastable.run.definition
    assert definition
    held = definition.invariants[metastable.run.constraint].scalar
    square, centre = definition.scalars[held].square, rounded(well, (stable.phi - well) / 100)
    variances = [phase.means[square] - phase.phi**2 for phase in (metastable, stable)]
    low, high = (float(f"{phi:.4g}") for phi in (variances[0], variances[1] + (stable.phi - centre) ** 2))
    lower, upper = (
        (
            *phase.phase[:held],
            float(f"{copysign(sqrt(phi), stable.phi - centre):.3g}"),
            *phase.phase[held + 1 :],
        )
        for phase, phi in ((metastable, low), (stable, high))
    )
    lengths = first_grid(low, metastable.spreads[square], FIRST_REACH * (high - low), 0.0, cap)
    return Rate(coupling, lengths, aim, Guide((low, high), lower, upper), True, centre)
