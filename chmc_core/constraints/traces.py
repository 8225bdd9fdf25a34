"""Constraints on ℓ = tr P / N with several multipliers: on its complex mean, or on every line.

The kernels work line by line, and numpy does the small linear algebra. Arrays are [condition, part]:
one condition for a mean and one for each line otherwise, with the parts Re ℓ and perhaps Im ℓ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chmc_core.constraints.base import MOST_ITERATIONS, TOLERANCE, Constraint, SolveFailed
from chmc_core.lattice import su3
from chmc_core.lattice.any_group import exponential, normalised_trace, trace_gradient
from chmc_core.lattice.gauge_group import SU3
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.models.base import Model, Observables
from chmc_core.models.fields import LinkField
from chmc_core.models.su2_links import line_product
from chmc_core.simd.compiler import kernel, typed
from chmc_core.simd.field import Field
from chmc_core.simd.lanes import conj, dot, im, join, madd, re, real, zeros


class Lines(NamedTuple):
    """The links of the Polyakov lines, their momenta, ∇ Re ℓ, ∇ Im ℓ and the links per line, for kernels."""

    links: Field
    momenta: Field
    normal: Field  # ∇ Re ℓ
    normal_im: Field
    length: int


@kernel
def _attempt(first: int, last: int, lines: Lines, impulse: Field, step: float, out: Field) -> None:
    links, momenta, normal, normal_im, length = lines
    for x in range(first, last):
        line, back = zeros(links), -impulse[x]
        for i in range(x * length, (x + 1) * length):
            link = (
                exponential(step * madd(im(back), normal_im[i], madd(re(back), normal[i], momenta[i])))
                * links[i]
            )
            line = link if i == x * length else line * link
        out[x] = normalised_trace(line)


@kernel
def _push(first: int, last: int, lines: Lines, impulse: Field) -> None:
    _, momenta, normal, normal_im, length = lines
    for x in range(first, last):
        back = -impulse[x]
        for i in range(x * length, (x + 1) * length):
            momenta[i] = madd(im(back), normal_im[i], madd(re(back), normal[i], momenta[i]))


@kernel
def _linearise(first: int, last: int, lines: Lines, out: Field) -> None:
    links, _, normal, normal_im, length = lines
    zero, one = real(links, 0.0), real(links, 1.0)
    for x in range(first, last):
        line = line_product(links, x, length)
        out[x] = normalised_trace(line)
        for i in range(x * length, (x + 1) * length):
            normal[i], normal_im[i] = (
                trace_gradient(line, join(one, zero)),
                trace_gradient(line, join(zero, one)),
            )
            if i + 1 < (x + 1) * length:
                line = conj(links[i]) * line * links[i]  # the line that starts at the next link


@kernel
def _components(first: int, last: int, lines: Lines, vector: Field, out: Field) -> None:
    for x in range(first, last):
        total = zeros(out)
        for i in range(x * lines.length, (x + 1) * lines.length):
            total += join(dot(lines.normal[i], vector[i]), dot(lines.normal_im[i], vector[i]))
        out[x] = total


@kernel
def _acceleration(first: int, last: int, lines: Lines, out: Field) -> None:
    """Write d²ℓ/dt² of each SU(3) line in free motion to `out`.

    P and its time derivatives are built up link by link.
    """
    links = lines.links
    for x in range(first, last):
        rate = acceleration = zeros(links)
        line = su3.times_identity(join(real(links, 1.0), real(links, 0.0)))
        for i in range(x * lines.length, (x + 1) * lines.length):
            turn = su3.generator(lines.momenta[i])
            turned = line * turn
            acceleration = madd(madd(2.0, rate, turned), turn, acceleration) * links[i]
            rate, line = (rate + turned) * links[i], line * links[i]
        out[x] = normalised_trace(acceleration)


class Traces(Constraint):
    """The base class of constraints on the traces ℓ of the Polyakov lines.

    `parts` is 1 if only Re ℓ is fixed, and 2 if Im ℓ is too. With `each_line` every line is fixed, and
    otherwise their sum.
    """

    constrained_field: LinkField
    parts: int
    each_line: bool
    target: np.ndarray  # of the sums or the values of ℓ

    def __init__(self, model: Model, phi: Sequence[float]) -> None:
        super().__init__(model, phi)
        dynamical, geometry = self.constrained_field, self.team.geometry
        self.su3 = dynamical.group == SU3
        self.normals = dynamical.momenta.blank(), dynamical.momenta.blank()
        self._lines = typed(Lines(dynamical.field, dynamical.momenta, *self.normals, dynamical.per_site))
        self._traces, self._impulse, self._scratch = (geometry.field(1, 2) for _ in range(3))
        self.tolerance = 10 * TOLERANCE * (1 if self.each_line else self.volume)

    def _by_line(self, field: Field) -> np.ndarray:
        """Return a complex field as an array [line, part], with the lines in the order of the kernels."""
        return field.array.transpose(1, 0, 2).reshape(2, -1).T

    def _total(self, field: Field) -> np.ndarray:
        values = self._by_line(field) if self.each_line else field.array.sum(axis=0).sum(axis=1)[None]
        return values[:, : self.parts]

    def _spread(self, impulse: np.ndarray) -> Field:
        array = self._impulse.array
        lanes = (
            impulse.reshape(len(array), -1, self.parts).transpose(0, 2, 1)
            if self.each_line
            else impulse[..., None]
        )
        array[:, : self.parts] = lanes
        return self._impulse

    def _metric(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return ∇ℓ_i·∇ℓ_j of single lines with ℓ = a + ib, as an array [i, j, line].

        In SU(3) this uses tr P² = (tr P)² − 2 tr P†.
        """
        if not self.su3:
            return self.constrained_field.per_site * (1 - a * a)[None, None]
        across = -2 * b * (1 + 2 * a)
        metric = [[1 + 2 * a - 3 * a * a + b * b, across], [across, 1 - 2 * a + a * a - 3 * b * b]]
        return self.constrained_field.per_site / 3 * np.array(metric)

    def linearise(self) -> None:
        self.team.run(_linearise, self._lines, self._traces)
        metric = self._metric(*self._by_line(self._traces).T)[: self.parts, : self.parts].transpose(2, 0, 1)
        self.gram = metric if self.each_line else metric.sum(axis=0)[None]
        values = self._total(self._traces)
        self.excess = values - self.target
        # The quadratic Casimir, for generators with tr T T† = 2.
        self.laplacian = -self.constrained_field.per_site * (16 / 3 if self.su3 else 3) * values
        if self.parts == 1:
            self.determinant, adjugate = self.gram[:, 0, 0], np.ones_like(self.gram)
        else:
            self.determinant = self.gram[:, 0, 0] * self.gram[:, 1, 1] - self.gram[:, 0, 1] ** 2
            adjugate = self.gram[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
        with np.errstate(divide="ignore", invalid="ignore"):
            self.inverse = adjugate / self.determinant[:, None, None]

    def _solved(self, vector: np.ndarray) -> np.ndarray:
        return (self.inverse * vector[:, None]).sum(axis=-1)

    def _normal_part(self, vector: Field) -> np.ndarray:
        self.team.run(_components, self._lines, vector, self._scratch)
        return self._solved(self._total(self._scratch))

    def normal_momentum(self) -> np.ndarray:
        return self._normal_part(self.constrained_field.momenta)

    def project(self) -> None:
        self.team.run(_push, self._lines, self._spread(self.normal_momentum()))

    def fixman(self) -> float:
        # With every line fixed, det D is a constant.
        return 0.0 if self.each_line else 0.5 * float(np.log(self.determinant[0]))

    def attempt(self, step: float, impulse: np.ndarray) -> np.ndarray:
        """Return each condition's violation after `move` with these arguments, without making the move."""
        self.team.run(_attempt, self._lines, self._spread(impulse), step, self._scratch)
        return self._total(self._scratch) - self.target

    def move(self, step: float, impulse: np.ndarray) -> None:
        """Subtract `impulse` · ∇G from the momenta, move the links for the time `step`, and linearise."""
        self.team.run(_push, self._lines, self._spread(impulse))
        self.constrained_field.drift(step / self.constrained_field.speed)
        self.linearise()

    def drift(self, step: float, normal_momentum: np.ndarray) -> np.ndarray:
        """Move along the surface, and return the impulses, found by Broyden's method for each condition.

        For reversibility, the first guess depends on the present state alone.
        """
        impulse, inverse = normal_momentum + 0.5 * step * self._solved(self.laplacian), -self.inverse / step
        excess = self.attempt(step, impulse)
        with np.errstate(all="ignore"):  # what is not finite fails below
            for _ in range(MOST_ITERATIONS):
                largest = np.abs(excess).max(axis=1, keepdims=True)
                if (worst := largest.max()) <= self.tolerance:
                    self.move(step, impulse)
                    if not self.determinant.min() > 0:
                        break
                    return impulse
                # A Jacobian of the other sign lies past a fold of the surface, and leads to another root.
                if not (np.isfinite(worst) and np.einsum("nii->ni", step * inverse).max() < 0):
                    break
                change = -(inverse * excess[:, None]).sum(axis=-1) * (largest > self.tolerance)
                impulse, before = impulse + change, excess
                excess = self.attempt(step, impulse)
                response = (inverse * (excess - before)[:, None]).sum(axis=-1)
                row = (change[:, :, None] * inverse).sum(axis=1) / (change * response).sum(
                    axis=1, keepdims=True
                )
                # Near the rounding of ℓ, a difference says nothing about the slope.
                inverse = (
                    inverse
                    + (change - response)[:, :, None]
                    * np.where(largest > 100 * self.tolerance, row, 0)[:, None]
                )
        raise SolveFailed

    def residual(self) -> float:
        return float(self.excess.flat[np.abs(self.excess).argmax()]) / (1 if self.each_line else self.volume)

    def values(self) -> Field:
        return self._traces


class MeanTrace(Traces):
    """The constraint `polyakov` in SU(3), which fixes the mean of Re ℓ."""

    parts, each_line = 1, False

    def __init__(self, model: Model, phi: Sequence[float]) -> None:
        super().__init__(model, phi)
        self.target = self.volume * np.array([phi])

    def estimates(self, gradient: Field) -> Observables:
        """Return v_i·∇S − div v_i, for the flows v_i = D⁻¹_ij ∇G_j that each raise one G at unit rate."""
        self._normal_force, (inverse,), kept = self._normal_part(gradient), self.inverse, slice(self.parts)
        a, b = self._by_line(self._traces).T
        # ∇D_kl·∇G_j. The metric is quadratic, so these differences are its exact derivatives.
        slopes = [
            (self._metric(a + da, b + db) - self._metric(a - da, b - db)) / 2 for da, db in ((1, 0), (0, 1))
        ]
        change = np.tensordot(slopes, self._metric(a, b), ([0, 3], [0, 2]))[kept, kept, kept]
        divergence = self._solved(self.laplacian)[0] - np.einsum("ik,klj,lj->i", inverse, change, inverse)
        return dict(zip(("dU", "dU_im"), self._normal_force[0] - divergence, strict=False))

    def sweep(self, rng: RandomFields) -> None:
        if self.parts == 1:
            self.model.sweep_pairs(rng, square=False)

    def curvature(self) -> np.ndarray:
        """Return d²G/dt² in free motion with the present momenta, as an array [condition, part]."""
        self.team.run(_acceleration, self._lines, self._scratch)
        return self._total(self._scratch)

    def limit_of_multiplier(self) -> float:
        return float((self._normal_force - self._solved(self.curvature()))[0, 0])

    def multiplier(self, rate: np.ndarray) -> float:
        return float(rate[0, 0])

    def project_start(self, ordered: bool) -> None:
        # On the way to one element of the centre, some random lines can be caught at another.
        if ordered or not self._flow():
            self._set_ordered_lines()
            if not self._flow():
                raise SolveFailed

    def _flow(self) -> bool:
        """Take Newton steps of limited length towards the surface, and return whether they reach it."""
        self.linearise()
        for _ in range(3000):
            if np.abs(self.excess).max() <= self.tolerance:
                return True
            if not self.determinant[0] > 0:
                break
            newton = self._solved(self.excess)
            turn = sum(
                abs(size) * np.abs(normal.array).max()
                for size, normal in zip(newton[0], self.normals, strict=False)
            )
            self.constrained_field.momenta.array[:] = 0.0
            self.move(1.0, newton * min(1.0, 0.02 / turn))
        return False

    def _set_ordered_lines(self) -> None:
        """Set every line to the required mean of ℓ.

        If no SU(3) matrix has that trace, set slabs of lines near the elements of the centre instead.
        """
        mean, geometry = complex(*self.target[0]) / self.volume, self.team.geometry
        eigenvalues = np.roots([1, -3 * mean, 3 * mean.conjugate(), -1])
        if np.allclose(np.abs(eigenvalues), 1):
            first, second, _ = np.angle(eigenvalues)
            self.constrained_field.set_lines(
                np.full(geometry.extents, (first - second) / 2), (first + second) / 2
            )
            return
        centre = np.exp(2j * np.pi / 3 * np.arange(3))
        shares = (1 + 2 * (mean * centre.conj()).real) / 3 if self.parts == 2 else np.array([0, 1, 0])
        element = np.searchsorted(np.cumsum(shares), (np.arange(self.volume) + 0.5) / self.volume).clip(max=2)
        self.constrained_field.set_lines(
            np.full(geometry.extents, 0.3), 2 * np.pi / 3 * element.reshape(geometry.extents)
        )


class ComplexTrace(MeanTrace):
    """The constraint `polyakov_complex`, which fixes the means of both Re ℓ and Im ℓ."""

    parts = 2


class EveryLine(Traces):
    """The constraint `lines`, which fixes every line to ℓ(x) = background + Φ cos k·x.

    `wave` gives k in units of 2π/L. By gauge invariance the lines' links need not be updated at all.
    """

    each_line, may_freeze = True, True

    def __init__(
        self, model: Model, phi: Sequence[float], wave: tuple[int, ...], background: float = 0.0
    ) -> None:
        super().__init__(model, phi)
        geometry, self.parts = self.team.geometry, 2 if self.su3 else 1
        phases = np.tensordot(np.array(wave) / geometry.extents, np.indices(geometry.extents), 1)
        self._held = background + phi[0] * np.cos(2 * np.pi * phases)
        geometry.write(self._scratch, np.stack([self._held, np.cos(2 * np.pi * phases)], axis=-1))
        values, self._cosine = self._by_line(self._scratch).T.copy()
        self.target = np.column_stack([values, 0 * values])[:, : self.parts]

    def project_start(self, ordered: bool) -> None:
        self.constrained_field.set_lines(np.arccos((3 * self._held - 1) / 2 if self.su3 else self._held))
        self.linearise()

    def estimates(self, gradient: Field) -> Observables:
        # The Haar density is √(1 − ℓ²) in SU(2), and √((1 − ℓ)³ (1 + 3ℓ)) on the real axis of SU(3).
        line = self.target[:, 0]
        haar = 1.5 / (1 + 3 * line) - 1.5 / (1 - line) if self.su3 else -line / (1 - line**2)
        return {"dU": float(np.mean(self._cosine * (self._normal_part(gradient)[:, 0] - haar)))}
