"""One Hybrid Monte Carlo trajectory, with its accept/reject step and its measurements of U′."""

from collections.abc import Callable
from math import inf, isfinite

import numpy as np

from chmc_core.constraints.base import Constraint, SolveFailed
from chmc_core.lattice.noise import Noise
from chmc_core.models.base import Observables
from chmc_core.sampling.rattle import Rattle

# Rounding errors grow to far less than this over a trajectory, and another root is far more.
REVERSAL_TOLERANCE = 1e-7


class Hmc:
    def __init__(self, rattle: Rattle, noise: Noise, reverse_check: bool = False) -> None:
        self.rattle, self.noise, self.reverse_check = rattle, noise, reverse_check

    def trajectory(
        self, step: float, steps: int, allowance: float = 0.0, watch: Callable[[float], None] | None = None
    ) -> Observables:
        """Propose, then accept or reject. The estimators of U′ are those of the starting field.

        `allowance` is taken off ΔH, which only thermalisation may do. `watch` is called after every
        step with the time.
        """
        rattle, constraint = self.rattle, self.rattle.constraint
        for sector in rattle.sectors:
            sector.save()
        record = self._prepare(constraint)

        evaluations, multipliers = rattle.force_evaluations, []
        try:
            delta_h = 0.0
            for n, length in enumerate([1] * steps if watch else [steps], start=1):
                try:
                    delta_h += rattle.integrate(step, length)
                finally:
                    multipliers.append(rattle.multiplier)
                if watch:
                    watch(n * step)
            if not isfinite(delta_h) or (self.reverse_check and not self._reverses(step, steps)):
                delta_h = inf
        except SolveFailed:
            delta_h = inf

        accepted = delta_h - allowance < self.noise.scalar.standard_exponential()
        if not accepted:
            for sector in rattle.sectors:
                sector.restore()
        if constraint:
            record |= {"lambda1": multipliers[0], "dU_lambda": -multipliers[0] / constraint.volume}
        return record | {
            "delta_H": delta_h,
            "accepted": accepted,
            "failed": delta_h == inf,
            "force_evaluations": rattle.force_evaluations - evaluations,
        }

    def _prepare(self, constraint: Constraint | None) -> Observables:
        """Draw momenta tangent to the surface, and measure what needs no step."""
        record: Observables = {}
        if constraint:
            constraint.linearise()
            higgs = constraint.sector
            gradient = higgs.momenta  # free until they are drawn
            gradient.array[:] = 0.0
            constraint.model.kick_higgs(-1.0 / higgs.speed)
            normal_force = higgs.inner(constraint.normal, gradient)
            record = {"dU": constraint.estimate(gradient), "residual": constraint.excess / constraint.volume}
        for sector in self.rattle.sectors:
            sector.draw_momenta(self.noise)
        self.rattle.project()
        if constraint:
            record["dU_lambda0"] = (normal_force - constraint.curvature()) / constraint.norm  # eq:contAH
        return record

    def _reverses(self, step: float, steps: int) -> bool:
        """Whether the way back ends at the start. It does not if a solve has found another root."""
        sectors = self.rattle.sectors
        ends = [sector.field.array.copy() for sector in sectors]
        self.rattle.integrate(-step, steps)
        distance = max(np.abs(sector.field.array - sector.saved.array).max() for sector in sectors)
        for sector, end in zip(sectors, ends, strict=True):
            sector.field.array[:] = end
        return bool(distance < REVERSAL_TOLERANCE)
