"""The one type of result: a value with its statistical error, its systematic error and its correlations.

Errors are propagated linearly. Each independent Markov chain is a *source* of noise, and stands for a few
independent random numbers of unit variance. A measurement keeps how far it moves with each of them. So two
results that come from the same chains are correlated, and their difference gets the right error:

>>> a = Measurement.independent([1.0, 2.0], [0.1, 0.1], "example")
>>> float(((a[0] + a[1]) - a[1]).error.round(3))
0.1

A systematic error has a source too, such as one choice in a fit. So it cancels or adds up in the same way:

>>> b = a[0].with_systematic(0.3)
>>> float((b + b).systematic), float((b / b).systematic)
(0.6, 0.0)
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

BLOCKS = 40  # of a chain, from whose means the correlations between its results are taken
STEP = 1e-2  # of a numerical derivative, in units of the error
SYSTEMATIC = "systematic "  # begins the name of every source of systematic error


@dataclass(frozen=True, eq=False)
class Measurement:
    """A number or an array of numbers, with errors. Arithmetic, indexing and `matrix @ measurement` work.

    `noise[source]` has the shape of `value` and one more axis: the shift of each value when one of that
    source's random numbers changes by 1σ. It holds the systematic sources as well as the statistical ones.
    """

    value: np.ndarray
    noise: Mapping[str, np.ndarray] = field(default_factory=dict)
    has_systematic: bool = False  # whether a systematic error is quoted, even if it is zero

    __array_ufunc__ = None  # so that `array * measurement` is left to this class

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", np.asarray(self.value, dtype=float))

    @classmethod
    def independent(cls, value: ArrayLike, error: ArrayLike, name: str) -> Measurement:
        """Return values that are correlated with nothing. `name` tells their sources from all others."""
        value, error = np.broadcast_arrays(np.asarray(value, dtype=float), error)
        shifts = np.diag(error.ravel()).reshape(value.size, *value.shape, 1)
        return cls(value, {f"{name} {i}": shift for i, shift in enumerate(shifts)})

    @classmethod
    def missing(cls, *shape: int) -> Measurement:
        """Return the stand-in for a result that could not be found: NaN, with errors that are NaN."""
        return cls(np.full(shape, np.nan), {}, has_systematic=True)

    @classmethod
    def stack(cls, parts: Sequence[Measurement]) -> Measurement:
        """Join measurements of one shape along a new first axis."""
        value, noise = np.array([part.value for part in parts]), {}
        for i, part in enumerate(parts):
            for source, shifts in part.noise.items():
                if source not in noise:
                    noise[source] = np.zeros((*value.shape, shifts.shape[-1]))
                noise[source][i] = shifts
        return cls(value, noise, any(part.has_systematic for part in parts))

    def _shifts(self, systematic: bool) -> dict[str, np.ndarray]:
        return {source: x for source, x in self.noise.items() if source.startswith(SYSTEMATIC) == systematic}

    @cached_property
    def error(self) -> np.ndarray:
        """The statistical error, 1σ."""
        variance = sum(np.square(shifts).sum(axis=-1) for shifts in self._shifts(systematic=False).values())
        return np.where(np.isnan(self.value), np.nan, np.sqrt(variance))[()]

    @cached_property
    def systematic(self) -> np.ndarray:
        """The systematic error, 1σ. It is NaN where no part of it could be estimated."""
        variances = [np.square(shifts).sum(axis=-1) for shifts in self._shifts(systematic=True).values()]
        known = np.sqrt(np.nansum(variances, axis=0))
        is_unknown = np.isnan(variances).any(axis=0) & (known == 0)
        return np.where(np.isnan(self.value) | is_unknown, np.nan, known)[()]

    @property
    def total_error(self) -> np.ndarray:
        """The statistical error and the systematic, as far as it is known, in quadrature."""
        return np.hypot(self.error, np.nan_to_num(self.systematic))

    def with_systematic(self, *shifts: ArrayLike) -> Measurement:
        """Add a new source of systematic error for each of the `shifts`. NaN means that it is not known.

        All values move together, each by its own shift. So give the signed change under another choice.
        """
        columns = [np.broadcast_to(each, self.value.shape) for each in shifts]
        return self.with_systematics(
            np.stack(columns, axis=-1) if shifts else np.zeros((*self.value.shape, 0))
        )

    def with_systematics(self, shifts: np.ndarray) -> Measurement:
        """Do the same as `with_systematic`, for shifts that are given along a last axis."""
        noise = dict(self.noise)
        for first in range(0, shifts.shape[-1], BLOCKS):  # every source is stored with that many numbers
            part = np.array(shifts[..., first : first + BLOCKS], dtype=float)
            # Named after its content, so that the same analysis of the same runs always gives the same
            # source.
            digest = hashlib.sha256(self.value.tobytes() + part.tobytes() + str(len(noise)).encode())
            noise[SYSTEMATIC + digest.hexdigest()[:16]] = padded = np.zeros((*self.value.shape, BLOCKS))
            padded[..., : part.shape[-1]] = part
        return replace(self, noise=noise, has_systematic=True)

    def with_systematic_of_at_least(self, size: ArrayLike) -> Measurement:
        """Add the source that is needed to bring the systematic error up to this size."""
        lacking = np.square(size) - np.nan_to_num(self.systematic) ** 2
        return self.with_systematic(np.sqrt(np.maximum(lacking, 0.0)))

    def without_systematic(self) -> Measurement:
        """Return the measurement with its statistical error alone."""
        return Measurement(self.value, self._shifts(systematic=False))

    def merged(self) -> Measurement:
        """Return a vector with the same covariances from as few sources as possible, which nothing shares."""
        noise = {}
        for source, systematic in ("merged", False), (f"{SYSTEMATIC}merged", True):
            if shifts := list(self._shifts(systematic).values()):
                noise[source] = np.linalg.qr(np.hstack(shifts).T).R.T
        return replace(self, noise=noise)

    def with_error(self, error: ArrayLike, systematic: bool = False) -> Measurement:
        """Take the statistical or the `systematic` error from a better estimate, with its correlations."""
        present = self.systematic if systematic else self.error
        factor = np.divide(error, present, out=np.zeros(self.value.shape), where=present != 0)
        scaled = {source: x * factor[..., None] for source, x in self._shifts(systematic).items()}
        return replace(self, noise={**self.noise, **scaled})

    def where(self, keep: ArrayLike) -> Measurement:
        """Return the measurement with NaN wherever `keep` is false."""
        return replace(self, value=np.where(keep, self.value, np.nan))

    def covariance_with(self, other: Measurement) -> np.ndarray:
        """Return the covariance of each value with one number, from all sources of error."""
        shared = [source for source in self.noise if source in other.noise]
        return sum(
            (np.nan_to_num(self.noise[s] @ other.noise[s]) for s in shared), np.zeros(self.value.shape)
        )

    def response_to(self, inputs: Measurement) -> np.ndarray:
        """Return ∂self/∂inputs as [..., input], for a vector of inputs that are independent of each other."""
        covariance = np.zeros((*self.value.shape, len(inputs)))
        for source, shifts in inputs._shifts(systematic=False).items():
            if source in self.noise:
                covariance += self.noise[source] @ shifts.T
        return np.divide(covariance, inputs.error**2, out=covariance, where=inputs.error > 0)

    def __len__(self) -> int:
        return len(self.value)

    def __iter__(self) -> Iterator[Measurement]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: Any) -> Measurement:
        index = index if isinstance(index, tuple) else (index,)
        noise = {source: shifts[(*index, slice(None))] for source, shifts in self.noise.items()}
        return Measurement(
            self.value[index],
            {source: shifts for source, shifts in noise.items() if shifts.any()},
            self.has_systematic,
        )

    def reshape(self, *shape: int) -> Measurement:
        """Return the same numbers in another shape."""
        value = self.value.reshape(shape)
        noise = {source: x.reshape(*value.shape, x.shape[-1]) for source, x in self.noise.items()}
        return Measurement(value, noise, self.has_systematic)

    def __rmatmul__(self, matrix: np.ndarray) -> Measurement:
        """Return linear combinations along the first axis."""
        noise = {source: np.tensordot(matrix, shifts, 1) for source, shifts in self.noise.items()}
        return Measurement(np.tensordot(matrix, self.value, 1), noise, self.has_systematic)

    def __add__(self, other: Operand) -> Measurement:
        return chain_rule(self.value + _value(other), (1.0, self), (1.0, other))

    def __sub__(self, other: Operand) -> Measurement:
        return chain_rule(self.value - _value(other), (1.0, self), (-1.0, other))

    def __rsub__(self, other: Operand) -> Measurement:
        return -(self - other)

    def __neg__(self) -> Measurement:
        return chain_rule(-self.value, (-1.0, self))

    def __mul__(self, other: Operand) -> Measurement:
        return chain_rule(self.value * _value(other), (_value(other), self), (self.value, other))

    def __truediv__(self, other: Operand) -> Measurement:
        quotient = self.value / _value(other)
        return chain_rule(quotient, (1 / _value(other), self), (-quotient / _value(other), other))

    def __rtruediv__(self, other: Operand) -> Measurement:
        return self**-1 * other

    def __pow__(self, exponent: float) -> Measurement:
        return chain_rule(self.value**exponent, (exponent * self.value ** (exponent - 1), self))

    __radd__, __rmul__ = __add__, __mul__


Operand = Measurement | np.ndarray | float


def _value(operand: Operand) -> np.ndarray:
    return operand.value if isinstance(operand, Measurement) else np.asarray(operand, dtype=float)


def chain_rule(value: ArrayLike, *terms: tuple[ArrayLike, Operand]) -> Measurement:
    """Return `value` with the errors of a function, given its elementwise derivative by each operand."""
    value = np.asarray(value, dtype=float)
    noise: dict[str, np.ndarray] = {}
    measured = [(derivative, operand) for derivative, operand in terms if isinstance(operand, Measurement)]
    for derivative, operand in measured:
        slope = np.broadcast_to(derivative, value.shape)
        for source, shifts in operand.noise.items():
            noise[source] = noise.get(source, 0.0) + slope[..., None] * shifts
    return Measurement(value, noise, any(operand.has_systematic for _, operand in measured))


def propagate(function: Callable[..., ArrayLike], *inputs: Measurement) -> Measurement:
    """Return any smooth function of the inputs' values, with errors from its numerical derivatives."""
    values = [each.value for each in inputs]
    result = Measurement(np.asarray(function(*values), dtype=float))
    for k, each in enumerate(inputs):
        flat, steps = each.value.ravel(), STEP * np.ravel(each.total_error)
        jacobian = np.zeros((*result.value.shape, flat.size))
        for i in np.flatnonzero(steps > 0):
            shift = steps[i] * (np.arange(flat.size) == i)
            up, down = (
                np.asarray(function(*values[:k], x.reshape(each.value.shape), *values[k + 1 :]))
                for x in (flat + shift, flat - shift)
            )
            jacobian[..., i] = (up - down) / (2 * steps[i])
        fluctuation = replace(each, value=np.zeros(each.value.shape)).reshape(-1)
        result = result + jacobian @ fluctuation
    return result
