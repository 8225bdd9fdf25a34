"""The interface between RATTLE and a constraint, and the solver for a single Lagrange multiplier."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from math import isfinite, log, sqrt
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
    """Raised when no displacement along ∇G is found that brings the field onto the constraint surface."""


class Motion(NamedTuple):
    """The constrained field, its momenta and the normal ∇G, bundled as one argument for kernels."""

    field: Field
    momenta: Field
    normal: Field


class Constraint(ABC):
    """One or more conditions G = constant on `model.constrained_field`.

    A subclass supplies the projection of the momenta, the solve for the Lagrange multipliers, and ln det D
    with D_ij = ∇G_i·∇G_j. An impulse is the multiple of ∇G that is subtracted from the momenta to keep the
    field on the surface: a number, or an array with one entry for each multiplier.
    """

    may_freeze = False  # whether holding `model.constrained_field` still gives the same ensemble
    mean_square_gradient = 1.0  # of f(x) over the lattice, if f is a function of a scalar
    # A chain that calls `sweep_blocks` sets these two, and then records other control variates.
    uses_blocks = False
    reach = 0  # as in `Run.reach`

    def __init__(self, model: Model, phi: Sequence[float]) -> None:
        """Constrain the model to `phi`, the vector Φ with one component for each quantity held fixed."""
        self.model, self.constrained_field, self.team = model, model.constrained_field, model.team
        self.volume = model.team.geometry.volume
        self._modes = None if self.may_freeze else Modes(self.team, np.eye(len(self.team.geometry.extents)))

    @abstractmethod
    def project_start(self, ordered: bool) -> None:
        """Move the first configuration onto the constraint surface, or raise `SolveFailed`.

        `ordered` says whether the configuration is an ordered start.
        """

    @abstractmethod
    def linearise(self) -> None:
        """Compute ∇G and D = ∇G·∇G at the present field.

        `drift` keeps them up to date. After any other change of the field, call this again.
        """

    @abstractmethod
    def normal_momentum(self) -> Any:
        """Return D⁻¹ ∇G·p, the components of the momenta p along the normals of the surface."""

    @abstractmethod
    def project(self) -> None:
        """Make the momenta tangent to the surface, ∇G·p = 0: the hidden constraint that λ⁽²⁾ imposes."""

    @abstractmethod
    def drift(self, step: float, normal_momentum: Any) -> Any:
        """Move the field along the surface for the time `step`, and return the impulse that this took.

        `normal_momentum` is the present result of the method of that name. Raises `SolveFailed` if no impulse
        is found.
        """

    @abstractmethod
    def fixman(self) -> float:
        """Return the Fixman term ½ ln det D, up to a constant."""

    @abstractmethod
    def residual(self) -> float:
        """Return the violation of the constraint, G/Ω − Φ; of several conditions, the largest in size."""

    @abstractmethod
    def estimates(self, gradient: Field) -> Observables:
        """Return the exact estimators of U′ by name, given the gradient ∇S of the action."""

    def extra_observables(self, estimates: Observables) -> Observables:
        """Return the further observables that a history records but thermalisation does not need.

        `estimates` are those of U′ on the present field, which the control variates use.
        """
        return {"propagator": self._modes.propagator(self.values())} if self._modes else {}

    def harmonics(self) -> np.ndarray:
        """Return G(p) at the four lowest momenta of the longest direction. One slab shows in the first."""
        return self._harmonics.propagator(self.values())

    @cached_property
    def _harmonics(self) -> Modes:
        extents = self.team.geometry.extents
        return Modes(self.team, np.outer([1, 2, 3, 4], np.eye(len(extents))[np.argmax(extents)]))

    def slowest_period(self) -> float:
        """Return 1/ω of the slowest Fourier mode of a scalar's f(x) under molecular dynamics.

        By equipartition ω² = |∇f|²/G(p).
        """
        assert self._modes
        return sqrt(float(self._modes.propagator(self.values()).max()) / self.mean_square_gradient)

    def multiplier(self, rate: Any) -> float | None:
        """Pick the Lagrange multiplier that estimates U′ from `rate`, the impulses per unit time.

        Returns None if the constraint has no such multiplier.
        """
        return None

    def limit_of_multiplier(self) -> float | None:
        """Return the h → 0 limit of −λ⁽¹⁾/Ω for the present momenta (eq:contAH), or None if there is none.

        Call `estimates` first.
        """
        return None

    @abstractmethod
    def values(self) -> Field:
        """Return a field whose first component holds f(x) on each site."""

    def site_values(self) -> np.ndarray:
        """Return f(x) on all sites as a flat numpy array."""
        return self.team.geometry.read(self.values())[..., 0].ravel()

    def sweep(self, rng: RandomFields) -> None:  # noqa: B027 (not all have one)
        """Update `model.constrained_field` locally without changing G. By default, do nothing."""

    @property
    def has_blocks(self) -> bool:
        """Whether `sweep_blocks` can update the scalars under this constraint and on this lattice."""
        return False

    def sweep_blocks(self, rng: RandomFields, is_heatbath: bool) -> float:
        """Update every scalar locally without changing G, and return the lowest acceptance rate."""
        raise NotImplementedError

    def set_bias(self, bias: np.ndarray) -> None:
        """Let `sweep_blocks` add κ bias(x) f(x) to the action, if it can. Only thermalisation may do this.

        `bias` has one value for each point of the lattice.
        """
        raise NotImplementedError

    def jump(self, rng: RandomFields) -> None:  # noqa: B027 (most constraints need none)
        """Make an exact update between parts of the surface that trajectories hardly connect.

        By default this does nothing.
        """


class OneMultiplier(Constraint):
    """A constraint with a single condition, and so a single Lagrange multiplier.

    The attributes describe the field as the last call of `move` left it.
    """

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
        """Subtract `impulse` · ∇G from the momenta, then move the field for the time `step`.

        The same pass updates `normal`, `excess`, `norm` and `laplacian`. With both arguments 0 it does only
        that.
        """

    @abstractmethod
    def attempt(self, step: float, impulse: float) -> float:
        """Return the G − ΩΦ that `move` would leave with these arguments, without changing anything."""

    @abstractmethod
    def curvature(self) -> float:
        """Return d²G/dt² for motion with the present momenta, free of forces and of the constraint."""

    @abstractmethod
    def estimate(self, gradient: Field) -> float:
        """Return the exact estimator of U′, given the gradient ∇S of the action."""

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
        """Return the impulse at which the solve starts, with d²G/dt² replaced by its mean ΔG.

        The guess decides which root is found, so for reversibility it must depend on the present state alone.
        """
        return normal_momentum + 0.5 * step * self.laplacian / self.norm

    def arrives(self, step: float, impulse: float) -> bool:
        """Make the move, and return whether it ends on the surface. If it does not, undo it.

        This saves a pass when an attempt is almost sure to be the last. The move's G − ΩΦ is kept in
        `missed_by`.
        """
        self.move(step, impulse)
        self.missed_by = self.excess
        if abs(self.excess) <= self.tolerance and self.norm > 0:
            return True
        self.move(-step, 0.0)
        self.constrained_field.push(impulse, self.normal)
        return False

    def drift(self, step: float, normal_momentum: float) -> float:
        """Move along the surface with the impulse that the secant method finds, and return that impulse."""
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
        """Move the first configuration onto the surface by Newton steps of limited length along ∇G."""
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
