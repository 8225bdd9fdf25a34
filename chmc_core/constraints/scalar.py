"""Constraints on a lone scalar field: `phi2` (§3.1) and `rho` (§3.3)."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import sqrt as root

import numpy as np

from chmc_core.constraints.base import MOST_ITERATIONS, Motion, OneMultiplier, SolveFailed
from chmc_core.constraints.blocks import BlockSweeps, has_blocks
from chmc_core.constraints.powers import Powers
from chmc_core.constraints.variates import Variates
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.lattice.representations import cross
from chmc_core.models.base import Observables
from chmc_core.models.fields import inner_product
from chmc_core.models.gauge_higgs import GaugeHiggs
from chmc_core.simd.compiler import kernel
from chmc_core.simd.field import Field
from chmc_core.simd.lanes import dot, lane_sum, madd, real, sqrt
from chmc_core.simd.team import Team, shared

Arrival = tuple[float, float]  # the impulse of a drift, and the excess after it


@shared
def _move(
    first: int, last: int, motion: Motion, power: int, target: float, step: float, impulse: float
) -> float:
    phi, momenta, normal = motion
    excess = real(phi, 0.0)
    for x in range(first, last):
        if step != 0.0 or impulse != 0.0:
            momenta[x] = madd(-impulse, normal[x], momenta[x])
            phi[x] = madd(step, momenta[x], phi[x])
        here = phi[x]
        value = dot(here, here) if power == 2 else sqrt(dot(here, here))
        normal[x] = 2.0 * here if power == 2 else (1.0 / value) * here
        excess += value - target
    return lane_sum(excess)


@shared
def _attempt(
    first: int, last: int, motion: Motion, power: int, target: float, step: float, impulse: float
) -> tuple[float, float, float, float]:
    """Return G − ΩΦ after a trial move, and three Taylor coefficients that only `rho` uses.

    They are the factors of −δ, δ²/2 and δ³/2 in the change of G under a further shift of φ by −δ ∇G.
    """
    phi, momenta, normal = motion
    excess = slope = bend = twist = real(phi, 0.0)
    for x in range(first, last):
        moved = madd(step, madd(-impulse, normal[x], momenta[x]), phi[x])
        square = dot(moved, moved)
        rho = sqrt(square)
        inverse = 1.0 / rho
        cosine = inverse * dot(moved, normal[x])
        across = inverse * (1.0 - cosine * cosine)
        excess += (square if power == 2 else rho) - target
        slope, bend, twist = slope + cosine, bend + across, twist + across * cosine * inverse
    return lane_sum(excess), lane_sum(slope), lane_sum(bend), lane_sum(twist)


@kernel
def _drift_phi2(
    team: Team, motion: Motion, target: float, excess: float, norm: float, step: float, normal_momentum: float
) -> Arrival:
    # eq:lambel, arranged so that no two large numbers are subtracted: the step shrinks φ by
    # the factor √(1 − loss), to make room for the motion across it.
    across = inner_product(team, 1, motion.momenta, motion.momenta) - normal_momentum * normal_momentum * norm
    loss = 4.0 * (excess + step * step * across) / norm
    if not -1.0 < loss < 1.0:
        raise SolveFailed
    impulse = normal_momentum + loss / (2.0 * step * (1.0 + root(1.0 - loss)))
    return impulse, _move(team, motion, 2, target, step, impulse)


@kernel
def _drift_rho(
    team: Team, motion: Motion, target: float, tolerance: float, step: float, impulse: float
) -> Arrival:
    """Drift at fixed Σρ from the first guess `impulse`, and return the final impulse and G − ΩΦ.

    G is convex in the impulse, and its Taylor series mostly gives the root after two attempts.
    """
    for _ in range(MOST_ITERATIONS):
        excess, slope, bend, twist = _attempt(team, motion, 1, target, step, impulse)
        if not slope > 0:  # past the fold, on the way to the other root
            break
        shift = excess / slope
        second, third = 0.5 * bend * shift / slope, 0.5 * twist * shift * shift / slope
        third += 2.0 * second * second
        impulse += shift * (1.0 + max(-0.5, min(second + third, 0.5))) / step
        if abs(excess * third) <= tolerance:
            excess = _move(team, motion, 1, target, step, impulse)
            if abs(excess) <= tolerance:
                return impulse, excess
            _move(team, motion, 1, target, -step, 0.0)
            _move(team, motion, 1, target, 0.0, -impulse)
    raise SolveFailed


@kernel
def _centrifugal(first: int, last: int, motion: Motion) -> float:
    phi, momenta, normal = motion
    total = real(phi, 0.0)
    for x in range(first, last):
        across = cross(momenta[x], normal[x])
        total += dot(across, across) / dot(phi[x], normal[x])
    return lane_sum(total)


@kernel
def _values(first: int, last: int, motion: Motion, power: int, out: Field) -> None:
    for x in range(first, last):
        square = dot(motion.field[x], motion.field[x])
        out[x] = square if power == 2 else sqrt(square)


class Radial(OneMultiplier):
    """A constraint on the mean of f = |φ|^power, a power of the scalar's modulus."""

    model: GaugeHiggs
    power: int

    def __init__(self, model: GaugeHiggs, phi: Sequence[float], names: Sequence[str] = ()) -> None:
        """Constrain the model's one scalar. The `names` of an own theory's invariants are not needed."""
        super().__init__(model, phi)
        (self.scalar,) = model.scalars
        self.components = self.scalar.species.components
        self.mean_square_gradient = 4 * self.phi if self.power == 2 else 1.0
        # ΔG is Σ (n − 1)/ρ for `rho`; its value in a uniform field is safe from sites near ρ = 0.
        n = self.components
        self.laplacian = self.volume * (2.0 * n if self.power == 2 else (n - 1) / self.phi)

    def extra_observables(self, estimates: Observables) -> Observables:
        variates = self._variates.measure(float(estimates["dU"]))
        return super().extra_observables(estimates) | {"variates": variates}

    @cached_property
    def _variates(self) -> Variates | Powers:
        if self.reach:
            return Powers(self.model, self.scalar, self.phi, self.reach)
        return Variates(self.model, self.scalar, self.power, self.phi, self.uses_blocks)

    def move(self, step: float, impulse: float) -> None:
        self.excess = self._move(step, impulse)
        self.norm = 4.0 * (self.volume * self.phi + self.excess) if self.power == 2 else float(self.volume)

    @cached_property
    def _move(self) -> Callable[[float, float], float]:
        return self.team.bind(_move.kernel, self.motion, self.power, float(self.phi), floats=2)

    def attempt(self, step: float, impulse: float) -> float:
        return _attempt(self.team, self.motion, self.power, self.phi, step, impulse)[0]

    def estimate(self, gradient: Field) -> float:
        # From φ → (1 + ε) φ, under which the measure and δ(G − ΩΦ) scale with known powers.
        # For `rho` this has a finite variance, which the paper's ∂S/∂ρ − 1/ρ has not.
        virial = self.constrained_field.inner(self.constrained_field.field, gradient)
        return (virial - (self.dimension - self.power)) / (self.power * self.volume * self.phi)

    @property
    def dimension(self) -> int:
        """The number of real degrees of freedom of the scalar on the whole lattice."""
        return self.components * self.volume

    def values(self) -> Field:
        self._fill_values()
        return self._values

    @cached_property
    def _fill_values(self) -> Callable[[], None]:
        return self.team.bind(_values, self.motion, self.power, self._values)

    def project_start(self, ordered: bool) -> None:
        values = self.site_values()
        if not (values.min() if self.power == 1 else values.mean()) > 0:  # ∇G is not defined
            raise SolveFailed
        self.constrained_field.field.array *= (self.phi / values.mean()) ** (1 / self.power)
        self.linearise()


class Phi2(Radial):
    """The constraint `phi2`, which fixes the mean of φ². Its impulse has a closed form."""

    power = 2

    @property
    def has_blocks(self) -> bool:
        return has_blocks(self.team.geometry)

    def sweep_blocks(self, rng: RandomFields, is_heatbath: bool) -> float:
        return self._blocks.sweep(rng, is_heatbath)

    def set_bias(self, bias: np.ndarray) -> None:
        self._blocks.set_bias(bias)

    @cached_property
    def _blocks(self) -> BlockSweeps:
        return BlockSweeps(self.scalar, self.power)

    def curvature(self) -> float:
        return 4.0 * self.constrained_field.kinetic_energy()

    def drift(self, step: float, normal_momentum: float) -> float:
        impulse, self.excess = self._drift(self.excess, self.norm, step, normal_momentum)
        self.norm = 4.0 * (self.volume * self.phi + self.excess)
        return impulse

    @cached_property
    def _drift(self) -> Callable[..., Arrival]:
        return self.team.routine(_drift_phi2, self.motion, self.phi, floats=4)


class Rho(Radial):
    """The constraint `rho`, which fixes the mean of ρ = |φ|."""

    power = 1

    def curvature(self) -> float:
        return self.team.run(_centrifugal, self.motion)

    def drift(self, step: float, normal_momentum: float) -> float:
        impulse, self.excess = self._drift(step, self.first_guess(step, normal_momentum))
        return impulse

    @cached_property
    def _drift(self) -> Callable[..., Arrival]:
        return self.team.routine(_drift_rho, self.motion, self.phi, self.tolerance, floats=2)


class UnitaryRho(Rho):
    """The constraint `rho` on the real field of `UnitaryGauge`. It is linear, so RATTLE is the leapfrog."""

    @property
    def dimension(self) -> int:
        return self.volume

    def extra_observables(self, estimates: Observables) -> Observables:
        return super(Radial, self).extra_observables(estimates)  # the variates are flows of the complex field

    def drift(self, step: float, normal_momentum: float) -> float:
        impulse = normal_momentum + self.excess / (step * self.norm)
        self.move(step, impulse)
        # Σ|ρ| differs from Σρ once a site has crossed the barrier at ρ = 0.
        if not abs(self.excess) <= self.tolerance:
            raise SolveFailed
        return impulse
