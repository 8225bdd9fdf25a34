"""RATTLE (appendix A) for any model, constraint and symmetric splitting."""

from dataclasses import dataclass
from typing import Any

from chmc_core.constraints.base import Constraint
from chmc_core.models.base import Model


@dataclass(frozen=True)
class Splitting:
    """One integration step, as alternating updates of the momenta (kicks) and of the fields (drifts).

    The order is kicks[0], drifts[0], kicks[1], ..., drifts[-1], kicks[-1], in units of the step size.
    """

    kicks: tuple[float, ...]
    drifts: tuple[float, ...]


def _fourth_order(b1: float, a1: float, b2: float, a2: float) -> Splitting:
    b3 = 0.5 - b1 - b2
    return Splitting((b1, b2, b3, b3, b2, b1), (a1, a2, 1 - 2 * (a1 + a2), a2, a1))


# The last two are from Omelyan, Mryglod and Folk, Comput. Phys. Commun. 151 (2003) 272.
SPLITTINGS = {
    "leapfrog": Splitting((0.5, 0.5), (1.0,)),
    "omelyan": Splitting((0.1931833275037836, 0.6136333449924328, 0.1931833275037836), (0.5, 0.5)),
    "omf4": _fourth_order(0.08398315262876693, 0.2539785108410595, 0.6822365335719091, -0.03230286765269967),
}


class Rattle:
    """The molecular-dynamics integrator of `model.constrained_field`, and of the links if `with_links`."""

    def __init__(
        self, model: Model, constraint: Constraint | None, splitting: Splitting, with_links: bool
    ) -> None:
        self.model, self.constraint, self.splitting, self.with_links = (
            model,
            constraint,
            splitting,
            with_links,
        )
        self.dynamical_fields = (
            [model.constrained_field, model.links] if with_links else [model.constrained_field]
        )
        self.force_evaluations = 0
        self.multipliers: list[float] = []  # λ⁽¹⁾ of the first step of each call to `integrate`

    def project(self) -> None:
        """Make the momenta tangent to the constraint surface, if there is a constraint."""
        if self.constraint:
            self.constraint.project()

    def integrate(self, step: float, steps: int) -> float:
        """Take `steps` steps and return the change of the action plus the kinetic energy.

        The constraint must be linearised, and the momenta projected.

        Only the last kick is followed by a projection: any other would be along the same ∇G as the
        impulse of the next drift, which absorbs it.
        """
        outer, drifts = self.splitting.kicks, self.splitting.drifts * steps
        kicks = outer[:1] + (*outer[1:-1], outer[-1] + outer[0]) * (steps - 1) + outer[1:]
        before, model, constraint = self._kinetic_energy(), self.model, self.constraint
        for n, (kick, drift) in enumerate(zip(kicks, drifts, strict=False)):
            if n == 0:
                before += self._kick(kick * step, drift * step)
            else:
                self._kick(kick * step, drift * step, midway=True)
            if not constraint:
                model.constrained_field.drift(drift * step)
                continue
            normal_momentum = constraint.normal_momentum()
            impulse = constraint.drift(model.constrained_field.speed * (drift * step), normal_momentum)
            if n == 0:
                # The kick's share is ∇G·∇S / D at any step size. With leapfrog this is eq:lambel.
                rate = constraint.multiplier(normal_momentum / kick + 2 * (impulse - normal_momentum) / drift)
                if rate is not None:
                    self.multipliers.append(constraint.volume * rate / (step * model.constrained_field.speed))
        action = self._kick(kicks[-1] * step, 0.0)
        self.project()
        return action + self._kinetic_energy() - before

    def _kinetic_energy(self) -> float:
        return sum([dynamical.kinetic_energy() for dynamical in self.dynamical_fields])

    def _kick(self, step: float, drift: float, midway: bool = False) -> Any:
        """Apply the force for the time `step`, then move the unconstrained links for the time `drift`.

        The links move only if `with_links`. Returns the action, which may be left out `midway` through a
        trajectory.
        """
        self.force_evaluations += 1
        if not self.with_links:
            return self.model.kick_constrained(step)
        return self.model.kick_midway(step, drift) if midway else self.model.kick_all(step, drift)
