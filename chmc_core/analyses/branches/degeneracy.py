"""How often a phase counts: once for each of the states among which it has broken a symmetry.

A plateau compares the free energies of one state of each phase. The weight of a phase on a finite lattice
sums over all its states. For a sign that is a factor 2. For a continuous symmetry it is the partition
function of a rotor, whose moment of inertia is the stiffness times the cross-section (Hasenfratz and
Leutwyler, Nucl. Phys. B 343 (1990) 241).
"""

from collections.abc import Sequence
from math import exp, lgamma, log, log1p, pi, sqrt

import numpy as np

from chmc_core.analyses.branches.observed import Observed
from chmc_core.campaign.run import Run
from chmc_core.statistics.measurement import Measurement
from chmc_core.theories.scalars import Scalar, free_square

# What is left out of the logarithm of a ratio of weights: by massive modes, and by each massless one.
OF_MASSIVE_MODES, OF_A_GAUGE_FIELD, OF_A_GOLDSTONE_MODE, OF_UNKNOWN_MODES = 0.1, 0.3, 0.2, 1.0
FLUCTUATIONS = 0.8  # of φ² in an ordered phase, over those of a free massless field


def log_states(phase: Observed, length: float | None = None) -> Measurement:
    """Return ln of the number of states of each scalar in this phase, or [0] for a built-in model.

    The rotor's imaginary time is the lattice's longest extent, unless another `length` is given.
    """
    run = phase.run
    if not run.definition:
        return Measurement(np.zeros(1))
    return Measurement.stack([_of_scalar(phase, scalar, length) for scalar in run.definition.scalars])


def _of_scalar(phase: Observed, scalar: Scalar, length: float | None) -> Measurement:
    run, square = phase.run, phase.means[scalar.square]
    free = free_square(scalar.components, scalar.weight, len(run.base))
    # Order sets in near the free field's φ², and in between it is not known.
    order = float(np.clip((square / free - 0.9) / 0.3, 0, 1))
    if scalar.is_charged or scalar.name == run.constraint or not order:
        return Measurement(np.zeros(()))
    modes = scalar.components - 1
    if scalar.is_real:
        found = log1p(exp(-_cost_of_reversal(phase, scalar)))
    else:
        inertia = 2 * scalar.weight * (square - FLUCTUATIONS * free) * run.cross_section
        sphere = log(2) + scalar.components / 2 * log(pi) - lgamma(scalar.components / 2)
        found = max(0.0, sphere + modes / 2 * log(inertia / (2 * pi * (length or max(run.base)))))
    unknown = np.hypot(2 * order * (1 - order) * found, OF_A_GOLDSTONE_MODE * modes)
    return Measurement(np.array(order * found)).with_systematic(unknown)


def _cost_of_reversal(phase: Observed, scalar: Scalar) -> float:
    """Return by how much the action rises if a real scalar changes from its likelier sign to the other."""
    run, definition = phase.run, phase.run.definition
    assert definition
    k = definition.scalars.index(scalar)
    odd = (c * phase.means[definition.name_of(m)] for m, c in run.action.potential.items() if m[k] % 2)
    mean = 2 * run.volume * abs(sum(odd))
    # Where the cost x is small the runs have both signs, and the mean is x tanh(x/2).
    return sqrt(mean**2 + 2 * mean)


def log_ratio_of_states(lower: Observed, upper: Observed) -> Measurement:
    """Return ln of the upper phase's number of states over the lower one's, with its uncertainty."""
    difference = log_states(upper) - log_states(lower)
    return (np.ones(len(difference)) @ difference).with_systematic(unknown_modes(lower.run, (lower, upper)))


def unknown_modes(run: Run, phases: Sequence[Observed]) -> float:
    """Return the uncertainty of a logarithm of weights from the light modes that are not counted."""
    kinds = [field.kind for field in run.theory.fields]
    charged = sum(scalar.is_charged for scalar in run.definition.scalars) if run.definition else 0
    has_a_photon = run.theory.has_links and (kinds[0] == "U(1)" or "adjoint" in kinds)
    # Two ordered fields may have a symmetry that turns one into the other.
    has_two_ordered = any(np.count_nonzero(log_states(phase).value) > 1 for phase in phases)
    if has_a_photon or charged > 1 or has_two_ordered:
        return OF_UNKNOWN_MODES
    return OF_A_GAUGE_FIELD if run.theory.has_links else OF_MASSIVE_MODES
