"""Constraints on one or two invariants of an own theory: the square of a scalar, or a real scalar itself.

The normal of Σφ² is 2φ and that of Σφ is 1, so all that RATTLE needs follows from a few sums over the
lattice, and the impulses have a closed form. With a real field and no gauge field this is the method of Kuti
and Shen (Phys. Rev. Lett. 60 (1988) 85).
"""

from collections.abc import Sequence
from functools import cached_property
from math import isfinite, log, sqrt
from typing import NamedTuple

import numpy as np

from chmc_core.constraints.base import Constraint, SolveFailed
from chmc_core.constraints.blocks import BlockSweeps, has_blocks
from chmc_core.constraints.powers import Powers
from chmc_core.constraints.variates import LinearVariates, Variates
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.models.base import Observables
from chmc_core.models.gauge_higgs import ScalarField
from chmc_core.models.own_theory import OwnTheory
from chmc_core.simd.compiler import kernel, specialised
from chmc_core.simd.field import Field, Pack
from chmc_core.simd.lanes import dot, im, join, lane_sums, madd, re, real


class Sums(NamedTuple):
    """Sums over the lattice, of a scalar φ and of a vector p, such as its momentum, on each site."""

    phi_phi: float
    phi_p: float
    p_p: float
    phi: float  # of the first component, which is all of a real field
    p: float


@kernel
def _sums(first: int, last: int, phi: Field, vectors: Field) -> tuple[float, ...]:
    zero = real(phi, 0.0)
    sums = join(zero, zero, zero, zero, zero)
    for x in range(first, last):
        here, p = phi[x], vectors[x]
        sums += join(dot(here, here), dot(here, p), dot(p, p), re(here), re(p))
    return lane_sums(sums)


@specialised(0, 1, lambda p, value: p - value)
def _less_constant(p: Pack, value: float) -> Pack:
    return join(re(p) - value, im(p))


@kernel
def _move(
    first: int, last: int, phi: Field, momenta: Field, radial: float, constant: float, step: float
) -> None:
    """Subtract `radial` · φ + `constant` from the momenta, and then move the field for the time `step`."""
    for x in range(first, last):
        momenta[x] = p = _less_constant(madd(-radial, phi[x], momenta[x]), constant)
        phi[x] = madd(step, p, phi[x])


@kernel
def _values(first: int, last: int, phi: Field, power: int, out: Field) -> None:
    for x in range(first, last):
        out[x] = dot(phi[x], phi[x]) if power == 2 else re(phi[x])


class HeldScalar:
    """One scalar and what is held of it. `targets` has the Φ of Σφ² under the key 2, and of Σφ under 1.

    If both are held, the field less its mean lies on a sphere, so that case reduces to the other two.
    Impulses are multiples of the normals 2φ and 1, and have the same keys.
    """

    def __init__(self, scalar: ScalarField) -> None:
        self.scalar, self.volume = scalar, scalar.team.geometry.volume
        self.targets: dict[int, float] = {}

    @property
    def mean(self) -> float:
        """The centre of the sphere: the field's mean if that is held, and otherwise 0."""
        return self.targets.get(1, 0.0)

    @property
    def radius_squared(self) -> float:
        """The value of Σ (φ − `mean`)² on the surface. The square must be held."""
        return self.volume * (self.targets[2] - self.mean**2)

    def sums(self, vectors: Field | None = None) -> Sums:
        """Return the sums of the present field, with its momenta or with these `vectors`."""
        return Sums(*self.scalar.team.run(_sums, self.scalar.fields.phi, vectors or self.scalar.momenta))

    def _about_the_mean(self, sums: Sums) -> Sums:
        """Return the sums with the constant modes of φ and p taken out, if the field's mean is held."""
        if 1 not in self.targets:
            return sums
        phi_phi, phi_p, p_p, phi, p = sums
        n = self.volume
        return Sums(phi_phi - phi * phi / n, phi_p - phi * p / n, p_p - p * p / n, phi, p)

    def _impulses(self, sums: Sums, radial: float, mean_momentum: float) -> dict[int, float]:
        """Return the impulses that take `radial` · (φ − its mean) and `mean_momentum` from the momenta."""
        both = {2: radial / 2, 1: mean_momentum - radial * sums.phi / self.volume}
        return {power: both[power] for power in self.targets}

    def along_normals(self, sums: Sums) -> dict[int, float]:
        """Return the multiples of the normals that make up the part of p that is normal to the surface."""
        centred = self._about_the_mean(sums)
        radial = centred.phi_p / centred.phi_phi if 2 in self.targets else 0.0
        return self._impulses(sums, radial, sums.p / self.volume)

    def impulses_of_drift(self, step: float) -> dict[int, float]:
        """Return the impulses after which a move for the time `step` ends on the surface."""
        sums, radial = self.sums(), 0.0
        if 2 in self.targets:
            # As for `phi2`: the step shrinks the field by √(1 − loss), to make room for the motion across it.
            size, along, momentum, _, _ = self._about_the_mean(sums)
            loss = (size - self.radius_squared + step * step * (momentum - along * along / size)) / size
            if not -1.0 < loss < 1.0:
                raise SolveFailed
            radial = along / size + loss / (step * (1.0 + sqrt(1.0 - loss)))
        impulses = self._impulses(
            sums, radial, (sums.p + (sums.phi - self.volume * self.mean) / step) / self.volume
        )
        if not all(map(isfinite, impulses.values())):
            raise SolveFailed
        return impulses

    def move(self, step: float, impulses: dict[int, float]) -> None:
        """Subtract the impulses from the momenta, and then move the field for the time `step`."""
        radial, constant = 2 * impulses.get(2, 0.0), impulses.get(1, 0.0)
        self.scalar.team.run(_move, self.scalar.fields.phi, self.scalar.momenta, radial, constant, step)

    def slopes(self, gradient: Field) -> dict[int, float]:
        """Return the estimator of ∂U/∂Φ for each target, given ∇S of all the scalars.

        They follow from scaling the field about its mean, and from shifting it. Under these the measure and
        the δ functions change in a known way.
        """
        sums, slope = self.sums(self.scalar.part_of(gradient)), 0.0
        if 2 in self.targets:
            dimension = self.scalar.species.components * self.volume - (1 in self.targets)
            slope = (self._about_the_mean(sums).phi_p - (dimension - 2)) / (2 * self.radius_squared)
        both = {2: slope, 1: sums.p / self.volume - 2 * self.mean * slope}
        return {power: both[power] for power in self.targets}

    def log_determinant(self) -> float:
        """Return ln det D for this scalar's conditions, where D_ij = ∇G_i·∇G_j."""
        of_square = log(4 * self._about_the_mean(self.sums()).phi_phi) if 2 in self.targets else 0.0
        return of_square + (log(self.volume) if 1 in self.targets else 0.0)

    def residuals(self) -> list[float]:
        """Return G/Ω − Φ for each target."""
        sums = self.sums()
        return [
            (sums.phi_phi if power == 2 else sums.phi) / self.volume - phi
            for power, phi in self.targets.items()
        ]

    def put_on_surface(self) -> None:
        """Shift and scale the field so that it meets its targets, or raise `SolveFailed`."""
        values = self.scalar.fields.phi.array
        if 1 in self.targets:
            values -= values.mean()
        if 2 in self.targets:
            if 1 in self.targets and not np.abs(values).max() > 1e-9:
                # A uniform field has no direction to be scaled along, so it gets a fixed pattern.
                values += np.cos(np.arange(values.size) ** 2.0).reshape(values.shape)
                values -= values.mean()
            if not (size := np.square(values).sum()) > 0:
                raise SolveFailed
            values *= sqrt(self.radius_squared / size)
        values += self.mean


class Invariants(Constraint):
    """The constraint on the means of the invariants with these `names`, in the order of Φ's components."""

    model: OwnTheory

    def __init__(self, model: OwnTheory, phi: Sequence[float], names: Sequence[str]) -> None:
        super().__init__(model, phi)
        self.estimators = [f"dU_{name}" for name in names] if len(names) > 1 else ["dU"]
        self.scalars = [HeldScalar(scalar) for scalar in model.scalars]
        invariants = [model.definition.invariants[name] for name in names]
        # For each component of Φ: its scalar, and the power of that field.
        self.conditions = [(self.scalars[each.scalar], each.power) for each in invariants]
        for (scalar, power), value in zip(self.conditions, phi, strict=True):
            scalar.targets[power] = value
        self.held = [scalar for scalar in self.scalars if scalar.targets]
        self.mean_square_gradient = 4 * phi[0] if invariants[0].power == 2 else 1.0
        self._values = self.team.geometry.field(1, 1)

    def _by_component(self, by_scalar: dict[HeldScalar, dict[int, float]]) -> np.ndarray:
        return np.array([by_scalar[scalar][power] for scalar, power in self.conditions])

    def project_start(self, ordered: bool) -> None:
        for scalar in self.held:
            scalar.put_on_surface()

    def linearise(self) -> None:
        """Do nothing, since the normals are read from the field itself."""

    def normal_momentum(self) -> np.ndarray:
        return self._by_component({scalar: scalar.along_normals(scalar.sums()) for scalar in self.held})

    def project(self) -> None:
        for scalar in self.held:
            scalar.move(0.0, scalar.along_normals(scalar.sums()))

    def drift(self, step: float, normal_momentum: np.ndarray) -> np.ndarray:
        impulses = {scalar: scalar.impulses_of_drift(step) for scalar in self.held}
        for scalar in self.scalars:
            scalar.move(step, impulses.get(scalar, {}))
        return self._by_component(impulses)

    def fixman(self) -> float:
        # It is the same everywhere on the surface, since D is linear in the sums that are held.
        return 0.5 * sum(scalar.log_determinant() for scalar in self.held)

    def residual(self) -> float:
        return max((value for scalar in self.held for value in scalar.residuals()), key=abs)

    def estimates(self, gradient: Field) -> Observables:
        first, power = self.conditions[0]
        self._normal_force = first.along_normals(first.sums(first.scalar.part_of(gradient)))[power]
        slopes = self._by_component({scalar: scalar.slopes(gradient) for scalar in self.held})
        return dict(zip(self.estimators, slopes.tolist(), strict=True))

    def multiplier(self, rate: np.ndarray) -> float:
        return float(rate[0])

    def limit_of_multiplier(self) -> float | None:
        if len(self.conditions) > 1:
            return None
        scalar, power = self.conditions[0]
        sums = scalar.sums()
        return self._normal_force - (sums.p_p / (2 * sums.phi_phi) if power == 2 else 0.0)

    def values(self) -> Field:
        scalar, power = self.conditions[0]
        self.team.run(_values, scalar.scalar.fields.phi, power, self._values)
        return self._values

    @property
    def has_blocks(self) -> bool:
        return len(self.held) == len(self.conditions) and has_blocks(self.team.geometry)

    def sweep_blocks(self, rng: RandomFields, is_heatbath: bool) -> float:
        return min([self._blocks.get(each, each.scalar).sweep(rng, is_heatbath) for each in self.scalars])

    def set_bias(self, bias: np.ndarray) -> None:
        self._blocks[self.conditions[0][0]].set_bias(bias)

    @cached_property
    def _blocks(self) -> dict[HeldScalar, BlockSweeps]:
        return {held: BlockSweeps(held.scalar, power) for held, power in self.conditions}

    def extra_observables(self, estimates: Observables) -> Observables:
        found = super().extra_observables(estimates)
        if self._variates:
            pairs = zip(self._variates, self.estimators, strict=True)
            found["variates"] = np.concatenate([each.measure(float(estimates[name])) for each, name in pairs])
        return found

    @cached_property
    def _variates(self) -> list[Variates | LinearVariates | Powers]:
        if self.reach:
            (held,) = self.held
            return [Powers(self.model, held.scalar, held.targets[2], self.reach)]
        if len(self.held) < len(self.conditions):  # each of the flows would change both sums
            return []
        return [
            Variates(self.model, held.scalar, 2, held.targets[2], self.uses_blocks)
            if power == 2
            else LinearVariates(held.scalar)
            for held, power in self.conditions
        ]
