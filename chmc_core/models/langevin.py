"""Real-time evolution of an own theory, in a heat bath at the temperature of its action.

A scalar with the kinetic weight w obeys 2w (φ̈ + γ φ̇) = −∂S/∂φ + noise. The gauge field is overdamped:
σ Ȧ = −δS/δA + noise, in which A is canonically normalised and σ is the conductivity.

One integrator serves both. It is the splitting BAOAB of Leimkuhler and Matthews: a kick, half a drift, the
friction with its noise, half a drift, and a kick. For the links, the friction renews the momenta wholly, and
their mass is such that a step is one of overdamped motion. It samples a free field exactly at any step size.
"""

from math import exp, sqrt

import numpy as np

from chmc_core.lattice.random_fields import RandomFields
from chmc_core.models.own_theory import OwnTheory
from chmc_core.simd.compiler import kernel
from chmc_core.simd.field import Field
from chmc_core.simd.lanes import dot, join, lane_sums, madd, re, real

PROBE = 1e-4  # the time of the small drift from which a second derivative of the action is taken


@kernel
def _drift_in_a_bath(
    first: int, last: int, phi: Field, momenta: Field, noise: Field, half: float, kept: float, fresh: float
) -> tuple[float, ...]:
    """Drift, exchange a part of the momenta for noise, and drift again. Return the new Σφ and Σφ²."""
    sums = join(real(phi, 0.0), real(phi, 0.0))
    for x in range(first, last):
        before = momenta[x]
        momenta[x] = after = madd(fresh, noise[x], kept * before)
        phi[x] = here = madd(half, before + after, phi[x])
        sums += join(re(here), dot(here, here))
    return lane_sums(sums)


class Langevin:
    """The evolution of a model's fields. It follows the mean Φ of the invariant called `watched`."""

    def __init__(
        self, model: OwnTheory, rng: RandomFields, watched: str, damping: float, conductivity: float
    ) -> None:
        self.model, self.rng, self.damping, self.conductivity = model, rng, damping, conductivity
        self.watched = model.definition.invariants[watched]
        self.masses = [2 * scalar.weight for scalar in model.definition.scalars]
        self._noise = model.constrained_field.momenta.blank()
        self._drifts = [
            model.team.bind(
                _drift_in_a_bath, each.fields.phi, each.momenta, each.part_of(self._noise), floats=3
            )
            for each in model.scalars
        ]
        self.step = 0.0

    def begin(self, step: float) -> None:
        """Draw thermal momenta for an evolution with this time step. That changes the mass of the links."""
        model, self.step = self.model, step
        if model.has_links:
            model.links.speed = sqrt(2 / (step * self.conductivity * model.gauge.beta))
            model.links.draw_momenta(self.rng)
        model.constrained_field.draw_momenta(self.rng)
        for scalar, mass in zip(model.scalars, self.masses, strict=True):
            scalar.momenta.array[:] *= sqrt(mass)
        self._cool_fast_modes()

    def _cool_fast_modes(self) -> None:
        """Multiply the momentum of each mode by 1 − (hω)²/8, as it is in the integrator's own equilibrium.

        Otherwise the short waves would begin too warm, and shift a mean square by h²/8.
        """
        fields = [each.field.array for each in self.model.fields.values()]
        saved, impulse = [each.copy() for each in fields], self.step**2 / (8 * PROBE)
        for drift, mass in zip(self._drifts, self.masses, strict=True):
            drift(PROBE / (2 * mass), 1.0, 0.0)
        if self.model.has_links:
            self.model.links.drift(PROBE)
        self.model.kick_all(impulse, 0.0)
        for field, values in zip(fields, saved, strict=True):
            field[:] = values
        self.model.kick_all(-impulse, 0.0)

    def weight_by_flux(self) -> None:
        """Make Φ grow, at a speed that is drawn as the flux through a surface of constant Φ weights it."""
        scalar, mass = self.model.scalars[self.watched.scalar], self.masses[self.watched.scalar]
        phi, momenta = scalar.fields.phi.array, scalar.momenta.array
        normal = phi if self.watched.power == 2 else np.ones_like(phi)
        normal = normal / np.linalg.norm(normal)
        momenta += (self.rng.scalar.rayleigh(sqrt(mass)) - np.sum(momenta * normal)) * normal

    def advance(self, is_first: bool = False) -> float:
        """Make one step, and return Φ. The last kick of a step is made together with the next one's first."""
        model, step = self.model, self.step
        model.kick_all(step / 2 if is_first else step, step / 2)
        if model.has_links:
            model.links.draw_momenta(self.rng)
            model.links.drift(step / 2)
        if self.damping:
            self.rng.gaussian(self._noise)
        kept = exp(-self.damping * step)
        sums = [
            drift(step / (2 * mass), kept, sqrt(mass * (1 - kept**2)))
            for drift, mass in zip(self._drifts, self.masses, strict=True)
        ]
        return float(sums[self.watched.scalar][self.watched.power - 1]) / model.team.geometry.volume
