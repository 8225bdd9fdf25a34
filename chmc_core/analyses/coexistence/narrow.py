"""The lattice on which a search measures the tension.

It must be wide enough for the interface to be that of the infinite system, and narrow enough for the runs to
pass between a slab and a uniform field. It must also be so long that the two interfaces do not feel each
other.
"""

from dataclasses import replace

import numpy as np

from chmc_core.analyses.coexistence.checks import LARGEST_ASPECT, with_length
from chmc_core.analyses.coexistence.survey import GAPS_ON_A_LONG_LATTICE, Survey
from chmc_core.analyses.coexistence.tension import error_of_narrowness, interface_extents, tension_per_energy
from chmc_core.campaign.refine import FIRST_LENGTH, Stage
from chmc_core.campaign.run import Run
from chmc_core.statistics.measurement import Measurement

LOWEST_BARRIER, USUAL_BARRIER, HIGHEST_BARRIER = 10.0, 18.0, 36.0  # of ΩU
NARROWEST = 3  # sites
FIRST_ASPECT = 6  # length over width


def wanted_energy(run: Run, error: float) -> float:
    """Return the error of σA that gives the tension this `error`, in the unit that the key `tension` has."""
    factors = tension_per_energy(run)
    return error / factors.get("continuum_tension", factors["interface_tension"])


def first_narrow_stage(survey: Survey, stage: Stage, cap: int) -> Stage:
    """Return the stage with which the search for the tension follows this finished one."""
    run = survey.path.run
    assert survey.tangent
    begun = Stage({}, coupling=stage.coupling, guide=stage.guide, wells=stage.wells)
    if run.is_long and LOWEST_BARRIER <= survey.tangent.barrier <= HIGHEST_BARRIER:
        shapes = tuple(check for check in stage.checks if check.purpose == "shape")
        return replace(begun, lengths=stage.lengths, checks=shapes, lattice=run.lattice)  # the same runs
    width = _width_for(survey, USUAL_BARRIER)
    return on_lattice(survey, begun, _lattice(run, width, FIRST_ASPECT * width), cap)


def on_lattice(survey: Survey, stage: Stage, lattice: tuple[int, ...], cap: int) -> Stage:
    """Return the stage with a first grid on this lattice, from the wells that the survey has found."""
    (lowest, _), (_, highest) = survey.phase_ranges()
    between = np.linspace(survey.wells[0], survey.wells[1], GAPS_ON_A_LONG_LATTICE + 2)
    digits = 2 - int(np.floor(np.log10(np.ptp(survey.wells))))
    grid = sorted({round(float(phi), digits + 1) + 0.0 for phi in (lowest, *between, highest)})
    return replace(stage, lengths=dict.fromkeys(grid, min(FIRST_LENGTH, cap)), lattice=lattice)


def other_lattice(survey: Survey, energy: Measurement, wanted: float) -> tuple[int, ...] | None:
    """Return a lattice that suits the `wanted` error of σA better than this one, or None if there is none."""
    run, plateau = survey.path.run, survey.branches.own_plateau
    assert survey.tangent
    barrier, width, length = survey.tangent.barrier, interface_extents(run)[0], max(run.base)
    is_too_narrow = barrier < LOWEST_BARRIER or (
        plateau and (np.isnan(energy.value) or error_of_narrowness(survey.branches) > 0.6 * wanted)
    )
    wider = max(_width_for(survey, USUAL_BARRIER), width + 1, round(1.2 * width))
    if is_too_narrow and wider <= _width_for(survey, HIGHEST_BARRIER):
        return _lattice(run, wider, max(length, FIRST_ASPECT * wider))
    if barrier > 1.5 * HIGHEST_BARRIER and (narrower := _width_for(survey, USUAL_BARRIER)) < width:
        return _lattice(run, narrower, length)
    is_too_short = not plateau or run.volume * plateau.lowering / 4 > 0.6 * wanted
    return with_length(run, 2 * length) if is_too_short and 2 * length <= 2 * LARGEST_ASPECT * width else None


def _width_for(survey: Survey, barrier: float) -> int:
    """Return the width of a square cross-section that would have about this barrier."""
    run, extents = survey.path.run, interface_extents(survey.path.run)
    assert survey.tangent
    area = np.prod(extents) * barrier / survey.tangent.barrier
    narrowest = max(NARROWEST, run.lattice[0] + 1) if run.has_temperature else NARROWEST
    return max(narrowest, round(area ** (1 / len(extents))))


def _lattice(run: Run, width: int, length: int) -> tuple[int, ...]:
    time = run.lattice[:1] if run.has_temperature else ()
    return (*time, *[width] * len(interface_extents(run)), length + length % 2)
