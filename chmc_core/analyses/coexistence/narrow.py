"""The lattice on which a search measures the tension.

It must be wide enough for the interface to be that of the infinite system, and narrow enough for the runs to
pass between a slab and a uniform field. It must also be so long that the two interfaces do not feel each
other.
"""

from dataclasses import replace

import numpy as np

from chmc_core.analyses.branches.observed import Observed
from chmc_core.analyses.branches.plateau import find_plateau, is_a_slab
from chmc_core.analyses.coexistence.checks import LARGEST_ASPECT, with_length
from chmc_core.analyses.coexistence.survey import GAPS_ON_A_LONG_LATTICE, Survey
from chmc_core.analyses.coexistence.tension import error_of_narrowness, interface_extents, tension_per_energy
from chmc_core.campaign.refine import Stage, first_length
from chmc_core.campaign.run import Run
from chmc_core.statistics.measurement import Measurement

LOWEST_BARRIER, USUAL_BARRIER, HIGHEST_BARRIER = 10.0, 18.0, 36.0  # of ΩU
NARROWEST = 3  # sites
WIDEST_ODD = 9  # sites. An odd width leaves SIMD lanes idle, and beyond this one more site changes little
FIRST_ASPECT = 6  # length over width
NOISE_OF_A_PLATEAU = 0.02  # the error of U′ that is enough to see one, over the force of walls that touch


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
    length = first_length(replace(survey.path.run, lattice=lattice), cap)
    return replace(stage, lengths=dict.fromkeys(grid, length), lattice=lattice)


def noisy_slabs(survey: Survey) -> list[float]:
    """Return the Φ of the slabs to lengthen, if it may be only their noise that hides a plateau.

    A lattice that is twice as long would also show one, but makes the same error of ΩU four times as dear.
    """
    slope, wells = survey.slope, survey.wells
    if not (slabs := [each for each in survey.branches.grid if is_a_slab(each, wells)]):
        return []
    between = slope.dU[(slope.phi >= wells[0]) & (slope.phi <= wells[1])]
    extremes, level = np.array([between.max(), between.min()]), np.median([each.dU.value for each in slabs])
    enough = NOISE_OF_A_PLATEAU * np.abs(extremes - level).min()

    def without_noise(slab: Observed) -> Observed:
        """Return the slab as a long run might show it: precise, and nearer to the level by its error."""
        departure = np.clip(slab.dU.value - level, -slab.dU.error, slab.dU.error)
        return replace(slab, dU=(slab.dU - departure).with_error(np.minimum(slab.dU.error, enough)))

    if not find_plateau([without_noise(each) for each in slabs], wells, extremes):
        return []
    may_be_flat = [each for each in slabs if abs(each.dU.value - level) < 3 * each.dU.error]
    return [each.phi for each in may_be_flat if each.dU.error > enough]


def is_too_low(barrier: Measurement) -> bool:
    """Return whether a barrier is surely too low. The first runs on a long lattice give it only roughly."""
    return bool(barrier.value + 2 * barrier.total_error < LOWEST_BARRIER)


def other_lattice(survey: Survey, energy: Measurement, wanted: float) -> tuple[int, ...] | None:
    """Return a lattice that suits the `wanted` error of σA better than this one, or None if there is none."""
    run, plateau = survey.path.run, survey.branches.own_plateau
    assert survey.tangent
    barrier, width, length = survey.tangent.barrier, interface_extents(run)[0], max(run.base)
    is_too_narrow = is_too_low(survey.barrier()) or (
        plateau and (np.isnan(energy.value) or error_of_narrowness(survey.branches) > 0.6 * wanted)
    )
    wider = max(_width_for(survey, USUAL_BARRIER), width + 1, round(1.2 * width))
    if is_too_narrow and wider <= _width_for(survey, HIGHEST_BARRIER):
        return _lattice(run, wider, max(length, FIRST_ASPECT * wider))
    is_too_short = not plateau or run.volume * plateau.lowering / 4 > 0.6 * wanted
    # Runs that can serve are worth keeping, even on a lattice that is rather wide.
    is_too_wide = barrier > (1 if is_too_short else 1.5) * HIGHEST_BARRIER
    if is_too_wide and (narrower := _lattice(run, _width_for(survey, USUAL_BARRIER), length)) != run.lattice:
        return narrower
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
    width += width % 2 if width > WIDEST_ODD else 0
    return (*time, *[width] * len(interface_extents(run)), length + length % 2)
