"""What RATTLE asks of a constraint, and the solve for λ⁽¹⁾ that serves them all."""

from abc import ABC, abstractmethod

import numpy as np

from chmc_core.lattice.field import Field
from chmc_core.models.base import Model

TOLERANCE = 1e-14  # of G/Ω − Φ, relative to max(1, |Φ|)
MOST_ITERATIONS = 30


class SolveFailed(ArithmeticError):
    """No step along ∇G leads back to the surface."""


class Constraint(ABC):
    """A condition on `model.higgs`. The attributes describe the field as `linearise` last saw it."""

    excess: float  # G − ΩΦ
    norm: float  # D = |∇G|²
    laplacian: float  # ΔG, or a bounded estimate of it

    def __init__(self, model: Model, phi: float) -> None:
        self.model, self.sector, self.team, self.phi = model, model.higgs, model.team, phi
        self.volume = model.team.geometry.volume
        self.normal = self.sector.momenta.blank()  # ∇G
        self.trial = self.sector.field.blank()

    @abstractmethod
    def linearise(self, impulse: float = 0.0) -> None:
        """Set `normal`, `excess`, `norm` and `laplacian`.

        The same pass first takes `impulse` times the old normal off the momenta.
        """

    @abstractmethod
    def attempt(self, step: float, impulse: float) -> float:
        """Move by `step` · (momenta − `impulse` · normal) into `trial`, and return G − ΩΦ there."""

    @abstractmethod
    def curvature(self) -> float:
        """d²G/dt² in free motion with the present momenta."""

    @abstractmethod
    def estimate(self, gradient: Field) -> float:
        """The exact estimator of U′, given ∇S."""

    @abstractmethod
    def site_values(self) -> np.ndarray:
        """f(x) on every site."""

    def solve(self, step: float, along: float) -> float:
        """The impulse that keeps G fixed over `step`, with the new field left in `trial`.

        `along` is ∇G·p / D. The first guess takes the curvature at its mean over the momenta, ΔG. It
        depends on the present state alone, as the choice of a root must.
        """
        tolerance = TOLERANCE * self.volume * max(1.0, abs(self.phi))
        impulse, slope = along + 0.5 * step * self.laplacian / self.norm, -step * self.norm
        excess = self.attempt(step, impulse)
        change = secant = 0.0
        for _ in range(MOST_ITERATIONS):
            if abs(excess) <= tolerance:
                return impulse
            # A slope of the other sign lies past a fold of the surface, and leads to another root.
            if not slope * step < 0 or not np.isfinite(excess):
                break
            before, last_change, last_secant = excess, change, secant
            change = -excess / slope
            impulse += change
            excess = self.attempt(step, impulse)
            slope = secant = (excess - before) / change
            if last_change and change + last_change:
                # The slope of the parabola through the last three points saves an attempt.
                slope += (secant - last_secant) * change / (change + last_change)
        raise SolveFailed

    def take_trial(self, impulse: float = 0.0) -> None:
        self.sector.field, self.trial = self.trial, self.sector.field
        self.linearise(impulse)

    def land(self) -> None:
        """Bring the field onto the surface, by Newton steps along ∇G that are short enough to trust."""
        self.sector.momenta.array[:] = 0.0
        self.linearise()
        for _ in range(100_000):
            if abs(self.excess) <= TOLERANCE * self.volume:
                return
            if not self.norm > 0:
                break
            limit = 0.02 / np.abs(self.normal.array).max()
            self.attempt(1.0, float(np.clip(self.excess / self.norm, -limit, limit)))
            self.take_trial()
        raise SolveFailed
