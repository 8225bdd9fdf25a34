"""The first configuration of a chain, which must lie on the surface of its constraint."""

from collections.abc import Sequence

import numpy as np

from chmc_core.campaign.run import Run
from chmc_core.constraints.base import Constraint, SolveFailed
from chmc_core.errors import ChmcError
from chmc_core.sampling.state import ChainState

NUDGE = 0.1  # molecular-dynamics time for which a start file's field may be moved at random


class SamplingError(ChmcError):
    """Raised when the first configuration cannot be brought onto the constraint surface."""


def set_first_configuration(run: Run, state: ChainState, fields: Sequence[np.ndarray] | None) -> None:
    """Set the chain's first fields, and move them onto the constraint surface if there is one.

    `fields` come from the run's `start_file`. If they are None, the start is ordered or disordered, as the
    run says.
    """
    assert (fields is None) == (run.start_file is None)
    ordered = fields is None and run.start != "disordered"
    if fields is None:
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


def _reaches_surface(constraint: Constraint, ordered: bool) -> bool:
    try:
        constraint.project_start(ordered)
    except SolveFailed:
        return False
    return True
