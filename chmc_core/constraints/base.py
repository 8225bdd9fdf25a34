"""What RATTLE asks of a constraint, and the solve for a single multiplier."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import isfinite, log
from typing import Any, NamedTuple

import numpy as np

from chmc_core.constraints.modes import Modes
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.models.base import Model, Observables
from chmc_core.simd.compiler import typed
from chmc_core.simd.field import Field

TOLERANCE = 1e-14  # of G/Ω − Φ, relative to max(1, |Φ|)
MOST_ITERATIONS = 30
PARABOLA_GAIN = 0.01  # how much better than the last the next attempt is expected to converge


class SolveFailed(ArithmeticError):
    """No step along ∇G leads back to the surface."""


class Motion(NamedTuple):
    """The constrained field with its momenta and ∇G, as kernels take them."""

    field: Field
    momenta: Field
    normal: Field


class Constraint(ABC):
    """Conditions G = constant on `model.constrained_field`. It owns its projection, its solve and ln det D.

    An impulse is whatever it needs for that: a number, or an array with one for each multiplier.
    """

    may_freeze = False  # whether holding `model.constrained_field` still gives the same ensemble

    def __init__(self, model: Model, phi: Sequence[float]) -> None:
        """`phi` is the vector Φ, with one component for each quantity that is held."""
        self.model, self.constrained_field, self.team = model, model.constrained_field, model.team
        self.volume = model.team.geometry.volume
        self._modes = None if self.may_freeze else Modes(self.team)

    @abstractmethod
    def project_start(self, ordered: bool) -> None:
        """Bring the first configuration onto the surface."""

    @abstractmethod
    def linearise(self) -> None:
        """Find ∇G and D = ∇G·∇G at the present field. Only `drift` keeps them up to date."""

    @abstractmethod
    def normal_momentum(self) -> Any:
        """The momenta's components along the normals, D⁻¹ ∇G·p."""

    @abstractmethod
    def project(self) -> None:
        """Impose the hidden constraint ∇G·p = 0. This is what λ⁽²⁾ does."""

    @abstractmethod
    def drift(self, step: float, normal_momentum: Any) -> Any:
        """Move along the surface, and return the impulse that this took."""

    @abstractmethod
    def fixman(self) -> float:
        """½ ln det D, up to a constant."""

    @abstractmethod
    def residual(self) -> float:
        """How far Φ is from its value."""

    @abstractmethod
    def estimates(self, gradient: Field) -> Observables:
        """The exact estimators of U′, given ∇S."""

    def extra_observables(self, dU: float) -> Observables:
        """What a history records beside the estimates, and thermalisation does not need."""
        return {"propagator": self._modes.propagator(self.values())} if self._modes else {}

    def multiplier(self, rate: Any) -> float | None:
        """Of impulses per unit time, the one that gives U′, if there is such a one."""
        return None

    def limit_of_multiplier(self) -> float | None:
        """The h → 0 form of −λ⁽¹⁾/Ω with the present momenta (eq:contAH), after `estimates`."""
        return None

    @abstractmethod
    def values(self) -> Field:
        """f(x), in the first component."""

    def site_values(self) -> np.ndarray:
        return self.team.geometry.read(self.values())[..., 0].ravel()

    def sweep(self, rng: RandomFields) -> None:  # noqa: B027 (not all have one)
        """A local update of `model.constrained_field` that stays on the surface."""

    def jump(self, rng: RandomFields) -> None:  # noqa: B027 (most constraints need none)
        """An exact update between parts of the surface that trajectories hardly connect."""


class OneMultiplier(Constraint):
    """A single condition. The attributes describe the field as `move` left it."""

    excess: float  # G − ΩΦ
    norm: float  # D = |∇G|²
    laplacian: float  # ΔG, or a bounded estimate of it

    def __init__(self, model: Model, phi: Sequence[float]) -> None:
        super().__init__(model, phi)
        (self.phi,) = phi
        self.tolerance = TOLERANCE * self.volume * max(1.0, abs(self.phi))
        self.normal = self.constrained_field.momenta.blank()  # ∇G
        self._values = self.team.geometry.field(1, 1)
        self.motion = typed(Motion(self.constrained_field.field, self.constrained_field.momenta, self.normal))
        self._momentum_along_normal = self.constrained_field.momentum_along(self.normal)

    @abstractmethod
    def move(self, step: float, impulse: float) -> None:
        """Take `impulse` · `normal` off the momenta, and drift by `step`.

        The same pass sets `normal`, `excess`, `norm` and `laplacian`, which is all it does if `step` is 0.
        """

    @abstractmethod
    def attempt(self, step: float, impulse: float) -> float:
        """The `excess` that `move` would leave. Changes nothing."""

    @abstractmethod
    def curvature(self) -> float:
        """d²G/dt² in free motion with the present momenta."""

    @abstractmethod
    def estimate(self, gradient: Field) -> float:
        """The exact estimator of U′, given ∇S."""

    def estimates(self, gradient: Field) -> Observables:
        self._normal_force = self.constrained_field.inner(self.normal, gradient)
        return {"dU": self.estimate(gradient)}

    def multiplier(self, rate: float) -> float:
        return rate

    def limit_of_multiplier(self) -> float:
        return (self._normal_force - self.curvature()) / self.norm

    def fixman(self) -> float:
        return 0.5 * log(self.norm)

    def residual(self) -> float:
        return self.excess / self.volume

    def project(self) -> None:
        self.constrained_field.push(-self.normal_momentum(), self.normal)

    def linearise(self) -> None:
        self.move(0.0, 0.0)

    def normal_momentum(self) -> float:
        return self._momentum_along_normal() / self.norm

    def first_guess(self, step: float, normal_momentum: float) -> float:
        """With the curvature at its mean, ΔG. The choice of a root must depend on the present state alone."""
        return normal_momentum + 0.5 * step * self.laplacian / self.norm

    def arrives(self, step: float, impulse: float) -> bool:
        """Make an attempt that is nearly always the last by the move itself, and undo it if need be."""
        self.move(step, impulse)
        self.missed_by = self.excess
        if abs(self.excess) <= self.tolerance and self.norm > 0:
            return True
        self.move(-step, 0.0)
        self.constrained_field.push(impulse, self.normal)
        return False

    def drift(self, step: float, normal_momentum: float) -> float:
        """The secant method finds the impulse."""
        impulse, slope = self.first_guess(step, normal_momentum), -step * self.norm
        excess, change, secant, expected_gain = self.attempt(step, impulse), 0.0, 0.0, 1.0
        for _ in range(MOST_ITERATIONS):
            # A slope of the other sign lies past a fold of the surface, and leads to another root.
            if not (slope * step < 0 and isfinite(excess)):
                break
            before, last_change, last_secant = excess, change, secant
            change = -excess / slope
            impulse += change
            if abs(excess) * expected_gain > self.tolerance:
                excess = self.attempt(step, impulse)
            elif self.arrives(step, impulse):
                return impulse
            else:
                excess = self.missed_by
            if not change:
                break
            slope = secant = (excess - before) / change
            if last_change and change + last_change:
                # The parabola through the last three points converges faster than the secant did.
                slope += (secant - last_secant) * change / (change + last_change)
                expected_gain = PARABOLA_GAIN * abs(excess / before)
        raise SolveFailed

    def project_start(self, ordered: bool) -> None:
        """By Newton steps along ∇G that are short enough to trust."""
        self.linearise()
        for _ in range(100_000):
            if abs(self.excess) <= self.tolerance:
                return
            if not self.norm > 0:
                break
            limit = 0.02 / np.abs(self.normal.array).max()
            self.constrained_field.momenta.array[:] = 0.0
            self.move(1.0, float(np.clip(self.excess / self.norm, -limit, limit)))
        raise SolveFailed
