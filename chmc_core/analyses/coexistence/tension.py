"""The interface tension, from the probability of a slab on a long lattice.

An interface of area A costs σA, but it can also sit anywhere, and has capillary waves. With both, the number
of interfaces on a unit of length is

    ρ = √(σA/2π) exp(−σA) / √det′(−Δ),

where the determinant is the finite part of that of the cross-section. On a lattice of length L, a slab has
the density P = Z L² ρ² / ΔΦ in Φ, if Z is the weight of one state of either phase. Here σA is called the
wall's energy.
"""

from collections.abc import Sequence
from math import exp, log, pi, prod, sqrt

import numpy as np
from scipy.optimize import brentq

from chmc_core.analyses.branches.degeneracy import log_states, unknown_modes
from chmc_core.analyses.branches.examine import Branches
from chmc_core.analyses.branches.observed import Observed
from chmc_core.campaign.run import Run
from chmc_core.statistics.measurement import Measurement, chain_rule

# The mean of ln p̂² over the Brillouin zone, by dimension. The first is 4/π times Catalan's constant.
BULK_LOGARITHM = {2: 1.166243616123275, 3: 1.673389302970197}
FINE_EXTENT = 48  # to which a cross-section is scaled, so that its determinant is the continuum's
LEAST_ENERGY = 4.0  # below which several slabs count, and the waves are no small correction
NARROWEST = 2.0  # cross-section, in correlation lengths of the bulk
# Near this tension in lattice units an interface clings to the lattice's planes, and loses its waves.
ROUGHENING = 0.4, 0.8


def interface_extents(run: Run) -> list[int]:
    """Return the extents along which an interface across the longest direction has waves."""
    space = run.base[1:] if run.has_temperature and not run.theory.thermal else run.base
    return sorted(space)[:-1]


def log_determinant(extents: Sequence[int]) -> float:
    """Return ln det′(−Δ) of a torus in the continuum, without the part that is proportional to its area."""
    factor = FINE_EXTENT / min(extents)
    sizes = [round(factor * extent) for extent in extents]
    squares = sum(np.meshgrid(*(4 * np.sin(pi * np.arange(n) / n) ** 2 for n in sizes), sparse=True))
    logarithm = np.log(np.ravel(squares)[1:]).sum() - prod(sizes) * BULK_LOGARITHM[len(sizes)]
    return float(logarithm - 2 * log(factor))


def wall_energy(branches: Branches, log_density: Measurement) -> Measurement:
    """Return σA with all its errors, or NaN if the lattice is too narrow for it.

    `log_density` is ln (P ΔΦ/Z) on the plateau, where either phase has the weight Z with all its states.
    """
    plateau, run = branches.own_plateau, branches.grid[0].run
    assert plateau
    extents = interface_extents(run)
    prefactor = -log(2 * pi) / 2 - log_determinant(extents) / 2
    # The next order of the waves, for a square (Dietz and Filk, Phys. Rev. D 27 (1983) 2944).
    second_order = 0.25 if len(extents) == 2 else 0.0

    def log_interfaces(energy: float) -> float:
        return log(max(run.base)) + prefactor + log(energy) / 2 - energy + second_order / energy

    measured = (log_density - _log_states_of_a_slab(branches)).with_systematic(
        run.volume * plateau.lowering / 2
    ) / 2
    if (
        not measured.value < log_interfaces(LEAST_ENERGY)
        or measured.value > -2
        or bulk_width(branches) < NARROWEST
    ):
        return Measurement.missing()
    energy = brentq(lambda each: log_interfaces(each) - measured.value, LEAST_ENERGY, 1e12)
    clinging = np.interp(energy / prod(extents), ROUGHENING, [0, 1]) * (prefactor + log(energy) / 2)
    of_waves = (max(extents) / min(extents)) ** 2 / 4 / energy
    found = chain_rule(energy, (-1 / (1 - 0.5 / energy), measured))
    return found.with_systematic(of_waves, clinging, error_of_narrowness(branches))


def _log_states_of_a_slab(branches: Branches) -> Measurement:
    """Return ln of the number of states of a slab, over the geometric mean of its phases' by volume."""
    lower, upper = branches.phases
    run, extents = lower.run, interface_extents(lower.run)
    # In a slab, a rotor's ends are free. That counts about as much as a lattice as long as it is wide.
    of_ends = [log_states(phase, prod(extents) ** (1 / len(extents))) for phase in (lower, upper)]
    weight = np.where(of_ends[0].value >= of_ends[1].value, 1.0, 0.0)  # which picks the larger of each pair
    in_either = weight * of_ends[0] + (1 - weight) * of_ends[1]
    assert branches.own_plateau and branches.wells
    share = np.interp(branches.own_plateau.weights @ branches.own_plateau.phi, branches.wells.phi, [0, 1])
    found = in_either - (1 - share) * log_states(lower) - share * log_states(upper)
    scalars = run.definition.scalars if run.definition else ()
    goldstones = sum(
        each.components - 1 for each, count in zip(scalars, in_either.value, strict=False) if count
    )
    return (np.ones(len(found)) @ found).with_systematic(goldstones, unknown_modes(run, (lower, upper)) / 2)


def bulk_width(branches: Branches) -> float:
    """Return the narrowest extent of the cross-section, over the phases' longer correlation length."""
    width = interface_extents(branches.grid[0].run)[0]
    return width * min(_mass(phase, width) for phase in branches.phases)


def _mass(phase: Observed, width: int) -> float:
    """Return the second-moment mass, from the propagator along the lattice and across it."""
    extents = np.array(phase.run.base)
    along, across = (phase.propagators[extents == each].mean() for each in (extents.max(), width))
    low, high = (4 * np.sin(pi / each) ** 2 for each in (extents.max(), width))
    return sqrt(max(high * across - low * along, 0.0) / (along - across)) if along > across else np.inf


def error_of_narrowness(branches: Branches) -> float:
    """Return by how much σA may change when a particle of the bulk winds round the cross-section."""
    width = min(bulk_width(branches), 100.0)
    return width * exp(-width)


def tension_per_energy(run: Run) -> dict[str, float]:
    """Return the factor that turns σA into each form of the tension that the run's theory has."""
    in_lattice_units = 1 / run.cross_section
    over_temperature_cubed = in_lattice_units * run.lattice[0] ** 3
    found = {"interface_tension": over_temperature_cubed if run.theory.thermal else in_lattice_units}
    if run.has_temperature:
        found["sigma_over_T3"] = over_temperature_cubed
    if spacing := run.theory.spacing(dict(run.couplings)):
        found["continuum_tension"] = in_lattice_units / spacing ** (len(run.lattice) - 1)
    return found
