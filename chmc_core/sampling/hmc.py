"""One Hybrid Monte Carlo trajectory, with its accept/reject step and its measurements of U′."""

from collections.abc import Callable
from math import inf, isfinite, nan

import numpy as np

from chmc_core.constraints.base import Constraint, SolveFailed
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.models.base import Observables
from chmc_core.sampling.rattle import Rattle

# Rounding errors grow to far less than this over a trajectory, and another root is far more.
REVERSAL_TOLERANCE = 1e-7


def field_estimators(constraint: Constraint, extra_observables: bool = False) -> Observables:
    """Return the estimators of U′ that depend on the fields alone, and how well the constraint holds.

    With `extra_observables`, add those that only a history needs. The momenta are overwritten.
    """
    constraint.linearise()
    gradient = constraint.constrained_field.momenta  # free until they are drawn
    gradient.array[:] = 0.0
    constraint.model.kick_constrained(-1.0 / constraint.constrained_field.speed)
    found = constraint.estimates(gradient) | {"residual": constraint.residual()}
    return found | (constraint.extra_observables(found) if extra_observables else {})


class Hmc:
    """Hybrid Monte Carlo: draws momenta, integrates them with `rattle`, and accepts or rejects the result.

    With `reverse_check` each trajectory is also integrated backwards, and rejected unless it returns to its
    start.
    """

    def __init__(self, rattle: Rattle, rng: RandomFields, reverse_check: bool = False) -> None:
        self.rattle, self.rng, self.reverse_check = rattle, rng, reverse_check
        self.integration_error = 0.0  # the part of the last ΔH that a smaller step would reduce

    def trajectory(
        self,
        step: float,
        steps: int,
        allowance: float = 0.0,
        watch: Callable[[float], None] | None = None,
        extra_observables: bool = False,
    ) -> Observables:
        """Run a trajectory of `steps` steps of size `step`, accept or reject it, and return its record.

        The record holds ΔH, the outcome, and the estimators of U′ on the starting field. `allowance` is taken
        off ΔH, which only thermalisation may do. `watch` is called after every step with the time.
        `extra_observables` adds the observables that only a history needs.
        """
        rattle, constraint = self.rattle, self.rattle.constraint
        for dynamical in rattle.dynamical_fields:
            dynamical.save()
        record = self._prepare(constraint, extra_observables)

        evaluations, fixman = rattle.force_evaluations, self._fixman()
        rattle.multipliers.clear()
        try:
            self.integration_error = self._propose(step, steps, watch)
            delta_h = self.integration_error + self._fixman() - fixman
            if not isfinite(delta_h) or (self.reverse_check and not self._reverses(step, steps)):
                raise SolveFailed
        except SolveFailed:
            self.integration_error = delta_h = inf

        accepted = delta_h - allowance < self.rng.scalar.standard_exponential()
        if not accepted:
            for dynamical in rattle.dynamical_fields:
                dynamical.restore()
        if constraint and "dU_lambda0" in record:
            first = rattle.multipliers[0] if rattle.multipliers else nan
            record |= {"lambda1": first, "dU_lambda": -first / constraint.volume}
        return record | {
            "delta_H": delta_h,
            "accepted": accepted,
            "failed": delta_h == inf,
            "force_evaluations": rattle.force_evaluations - evaluations,
        }

    def _fixman(self) -> float:
        # RATTLE samples surface area, and the potential is defined with δ(G − ΩΦ). This term makes
        # up the difference. Its force is O(1/Ω) a site, and the chain is exact without it.
        return self.rattle.constraint.fixman() if self.rattle.constraint else 0.0

    def _propose(self, step: float, steps: int, watch: Callable[[float], None] | None) -> float:
        if watch is None:
            return self.rattle.integrate(step, steps)
        change = 0.0
        for n in range(1, steps + 1):
            change += self.rattle.integrate(step, 1)
            watch(n * step)
        return change

    def _prepare(self, constraint: Constraint | None, extra_observables: bool) -> Observables:
        """Draw momenta tangent to the surface, and return the estimators of U′ that need no integration."""
        record = field_estimators(constraint, extra_observables) if constraint else {}
        for dynamical in self.rattle.dynamical_fields:
            dynamical.draw_momenta(self.rng)
        self.rattle.project()
        if constraint and (limit := constraint.limit_of_multiplier()) is not None:
            record["dU_lambda0"] = limit
        return record

    def _reverses(self, step: float, steps: int) -> bool:
        """Return whether integrating backwards leads to the start. It does not if a solve changes root."""
        dynamical_fields = self.rattle.dynamical_fields
        ends = [dynamical.field.array.copy() for dynamical in dynamical_fields]
        self.rattle.integrate(-step, steps)
        distance = max(
            np.abs(dynamical.field.array - dynamical.saved.array).max() for dynamical in dynamical_fields
        )
        for dynamical, end in zip(dynamical_fields, ends, strict=True):
            dynamical.field.array[:] = end
        return bool(distance < REVERSAL_TOLERANCE)
