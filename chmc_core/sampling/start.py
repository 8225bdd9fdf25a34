"""The first configuration of a chain, which must lie on the surface of its constraint."""

from collections.abc import Sequence
from dataclasses import replace
from math import copysign, prod, sqrt

import numpy as np

from chmc_core.campaign.run import BUBBLE, CYLINDER, SLAB, UNIFORM, Mixture, Run
from chmc_core.constraints.base import Constraint, SolveFailed
from chmc_core.errors import ChmcError
from chmc_core.models.gauge_higgs import GaugeHiggs
from chmc_core.sampling.state import ChainState
from chmc_core.sampling.system import build_constraint, build_model
from chmc_core.theories.scalars import free_square

NUDGE = 0.1  # molecular-dynamics time for which a start file's field may be moved at random


class SamplingError(ChmcError):
    """Raised when the first configuration cannot be brought onto the constraint surface."""


def set_first_configuration(run: Run, state: ChainState, fields: Sequence[np.ndarray] | None) -> None:
    """Set the chain's first fields, and move them onto the constraint surface if there is one.

    `fields` come from the run's `start_file`. If they are None, the start is the run's `mixture`, or else
    ordered or disordered, as the run says.
    """
    assert (fields is None) == (run.start_file is None)
    ordered = fields is None and run.start != "disordered" and not run.mixture
    if run.mixture:
        state.write_fields(_mixed(run, run.mixture, state))
    elif fields is None:
        state.model.start(ordered, state.rng)
    else:
        state.write_fields(fields)
    if not state.constraint or _reaches_surface(state.constraint, ordered):
        return
    if fields is not None:
        # ∇G vanishes on unit links and on a scalar that is zero, so nothing leads away from there.
        state.write_fields(fields)
        state.model.constrained_field.draw_momenta(state.rng)
        state.model.constrained_field.drift(NUDGE)
        if _reaches_surface(state.constraint, ordered=False):
            return
    raise SamplingError(
        f"the start did not reach {run.constraint} = {run.phi}; move phi away from the end of its range"
    )


def _mixed(run: Run, mixture: Mixture, state: ChainState) -> list[np.ndarray]:
    """Return fields that have each phase of the mixture in its own region."""
    is_upper = upper_region(run.base, mixture)[..., None, None]
    uniform = _uniform_lines if run.theory.compact else _uniform_scalars
    lower, upper = uniform(run, mixture.lower, state), uniform(run, mixture.upper, state)
    return [np.where(is_upper, of_upper, of_lower) for of_lower, of_upper in zip(lower, upper, strict=True)]


def upper_region(extents: Sequence[int], mixture: Mixture) -> np.ndarray:
    """Return a mask of the sites that the upper phase takes."""
    if mixture.shape == UNIFORM:
        return np.zeros(extents, dtype=bool)
    curved = {SLAB: 1, CYLINDER: len(extents) - 1, BUBBLE: len(extents)}[mixture.shape]
    longest = np.argsort(extents, kind="stable")[-curved:]
    # The centre lies off the sites, so that a slab grows by one layer at a time.
    distance = sum((np.indices(extents)[mu] - extents[mu] / 2 + 0.25) ** 2 for mu in longest)
    nearness = np.argsort(np.argsort(np.ravel(distance), kind="stable")).reshape(extents) / prod(extents)
    return nearness < mixture.share if mixture.share <= 0.5 else nearness >= 1 - mixture.share


def _uniform_scalars(run: Run, amplitudes: Sequence[float], state: ChainState) -> list[np.ndarray]:
    """Return unit links, and scalars that are a constant plus about as much noise as a free field has."""
    model = state.model
    assert isinstance(model, GaugeHiggs)
    model.start(True, state.rng)
    *links, scalars = state.read_fields()
    held = [run.definition.invariants[run.constraint]] if run.definition and run.constraint_spec else []
    held_itself = [invariant.scalar for invariant in held if invariant.power == 1]
    for k, (amplitude, species, start) in enumerate(
        zip(amplitudes, model.species, model.starts, strict=True)
    ):
        noise = 0.0 if run.unitary_gauge else free_square(species.components, species.kappa, len(run.base))
        if k not in held_itself:
            noise = min(noise, amplitude**2)
            amplitude = copysign(sqrt(amplitude**2 - noise), amplitude)
        values = scalars[..., start : start + species.components]
        values[:] = state.rng.scalar.normal(0.0, sqrt(noise / species.components), values.shape)
        values[..., 0] += amplitude
    return [*links, scalars]


def _uniform_lines(run: Run, phase: Sequence[float], state: ChainState) -> list[np.ndarray]:
    """Return links whose Polyakov lines have the mean of this phase: random ones if it is the lower phase."""
    assert run.mixture
    ordered = phase == run.mixture.upper
    model = build_model(run)
    model.start(ordered, state.rng)
    constraint = build_constraint(replace(run, phi=phase[0]), model)
    assert constraint
    _reaches_surface(constraint, ordered)  # if it does not, the whole mixture is still moved there
    return replace(state, model=model).read_fields()


def _reaches_surface(constraint: Constraint, ordered: bool) -> bool:
    try:
        constraint.project_start(ordered)
    except SolveFailed:
        return False
    return True
