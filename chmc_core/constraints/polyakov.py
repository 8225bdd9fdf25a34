"""Constraints on p = ½ tr P₅, for SU(2) on the torus, the orbifold and at finite temperature (A.2 to A.4).

Everything follows from G on the unit 3-spheres of the links. With L their product along a line,
|∇p|² = c N₅ (1 − p²) and Δp = −d N₅ p, where (c, d) is (1, 3) on the torus and (4, 8) on the orbifold.
"""

from collections.abc import Sequence
from typing import NamedTuple

from chmc_core.constraints.base import Motion, OneMultiplier
from chmc_core.lattice.groups import adjoint_action, exponential
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.models.su2 import FiveDimensional
from chmc_core.models.su2_links import half_trace, line_product
from chmc_core.models.thermal import Su2
from chmc_core.simd.compiler import inline, kernel, typed
from chmc_core.simd.field import Field, Pack
from chmc_core.simd.lanes import conj, diagonal, dot, im, join, lane_sum, madd, real, zeros


class Form(NamedTuple):
    """The function f = linear · p + quadratic · p² on lines of `n5` links, and its fixed mean `target`."""

    n5: int
    orbifold: bool
    linear: float
    quadratic: float
    target: float


@inline
def _trace_gradient(line: Pack, orbifold: bool) -> Pack:
    """Return ∂p/∂L, the derivative of p = ½ tr P₅ with respect to the product L of a line's links."""
    return 4.0 * diagonal(line) if orbifold else join(real(line, 1.0), 0.0 * im(line))


@kernel
def _move(
    first: int, last: int, motion: Motion, form: Form, step: float, impulse: float
) -> tuple[float, float, float, float]:
    (u5, momenta, normal), (n5, orbifold, linear, quadratic, target) = motion, form
    c, d = (4.0 * n5, 8.0 * n5) if orbifold else (1.0 * n5, 3.0 * n5)
    excess = norm = laplacian = norm_slope = real(u5, 0.0)
    for x in range(first, last):
        if step != 0.0:
            for i in range(x * n5, (x + 1) * n5):
                momenta[i] = madd(-impulse, normal[i], momenta[i])
                u5[i] = exponential(step * momenta[i]) * u5[i]
        line = line_product(u5, x, n5)
        p = half_trace(line, orbifold)
        slope, metric = linear + 2.0 * quadratic * p, c * (1.0 - p * p)
        excess += (linear + quadratic * p) * p - target
        norm += slope * slope * metric
        laplacian += 2.0 * quadratic * metric - d * slope * p
        norm_slope += slope * slope * metric * (4.0 * quadratic * metric - 2.0 * c * slope * p)
        # The gradient at the first link, then carried along the line.
        normal[x * n5] = gradient = slope * im(_trace_gradient(line, orbifold) * conj(line))
        for i in range(x * n5, (x + 1) * n5 - 1):
            normal[i + 1] = gradient = adjoint_action(conj(u5[i]), gradient)
    return lane_sum(excess), lane_sum(norm), lane_sum(laplacian), lane_sum(norm_slope)


@kernel
def _attempt(first: int, last: int, motion: Motion, form: Form, step: float, impulse: float) -> float:
    (u5, momenta, normal), (n5, orbifold, linear, quadratic, target) = motion, form
    excess = real(u5, 0.0)
    for x in range(first, last):
        line = zeros(u5)
        for i in range(x * n5, (x + 1) * n5):
            link = exponential(step * madd(-impulse, normal[i], momenta[i])) * u5[i]
            line = link if i == x * n5 else line * link
        p = half_trace(line, orbifold)
        excess += (linear + quadratic * p) * p - target
    return lane_sum(excess)


@kernel
def _curvature(first: int, last: int, motion: Motion, form: Form) -> float:
    (u5, momenta, _), (n5, orbifold, linear, quadratic, _) = motion, form
    total = real(u5, 0.0)
    for x in range(first, last):
        # L and its first two time derivatives, link by link.
        rate = acceleration = zeros(u5)
        line = join(real(u5, 1.0), im(rate))
        for i in range(x * n5, (x + 1) * n5):
            turn = momenta[i]
            acceleration = (acceleration + 2.0 * rate * turn - dot(turn, turn) * line) * u5[i]
            rate = madd(line, turn, rate) * u5[i]
            line = line * u5[i]
        gradient = _trace_gradient(line, orbifold)
        p_rate, p_acceleration = dot(gradient, rate), dot(gradient, acceleration)
        if orbifold:
            p_acceleration += 4.0 * dot(diagonal(rate), diagonal(rate))
        slope = linear + 2.0 * quadratic * half_trace(line, orbifold)
        total += slope * p_acceleration + 2.0 * quadratic * p_rate * p_rate
    return lane_sum(total)


@kernel
def _values(first: int, last: int, u5: Field, form: Form, out: Field) -> None:
    for x in range(first, last):
        p = half_trace(line_product(u5, x, form.n5), form.orbifold)
        out[x] = (form.linear + form.quadratic * p) * p


class Polyakov(OneMultiplier):
    """The constraint `polyakov` in SU(2), which fixes the mean of p = ½ tr P₅.

    A subclass sets `linear` and `quadratic` to fix the mean of linear · p + quadratic · p² instead.
    """

    model: FiveDimensional | Su2
    linear, quadratic = 1.0, 0.0
    norm_slope: float  # ∇G·∇D

    def __init__(self, model: FiveDimensional | Su2, phi: Sequence[float]) -> None:
        super().__init__(model, phi)
        self._form = typed(
            Form(model.constrained_field.per_site, model.orbifold, self.linear, self.quadratic, self.phi)
        )

    def move(self, step: float, impulse: float) -> None:
        sums = self.team.run(_move, self.motion, self._form, step, impulse)
        self.excess, self.norm, self.laplacian, self.norm_slope = sums

    def attempt(self, step: float, impulse: float) -> float:
        return self.team.run(_attempt, self.motion, self._form, step, impulse)

    def sweep(self, rng: RandomFields) -> None:
        self.model.sweep_pairs(rng, square=bool(self.quadratic))

    def curvature(self) -> float:
        return self.team.run(_curvature, self.motion, self._form)

    def estimate(self, gradient: Field) -> float:
        # v·∇S − div v, for the flow v = ∇G / D that raises G at unit rate.
        along = self.constrained_field.inner(self.normal, gradient)
        return (along - self.laplacian + self.norm_slope / self.norm) / self.norm

    def values(self) -> Field:
        self.team.run(_values, self.constrained_field.field, self._form, self._values)
        return self._values


class Polyakov2(Polyakov):
    """The constraint `polyakov2`, which fixes the mean of p²."""

    linear, quadratic = 0.0, 1.0

    def jump(self, rng: RandomFields) -> None:
        # At large Φ no line gets across p = 0, and the signs would stay as they started.
        self.model.twist_lines(rng)
