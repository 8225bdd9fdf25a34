"""The one type of result: a value with its statistical error, its systematic error and its correlations.

Errors are propagated linearly. Each independent Markov chain is a *source* of noise, and stands for a few
independent random numbers of unit variance. A measurement keeps how far it moves with each of them. So two
results that come from the same chains are correlated, and their difference gets the right error:

>>> a = Measurement.independent([1.0, 2.0], [0.1, 0.1], "example")
>>> float(((a[0] + a[1]) - a[1]).error.round(3))
0.1
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

BLOCKS = 40  # of a chain, from whose means the correlations between its results are taken
STEP = 1e-2  # of a numerical derivative, in units of the error


@dataclass(frozen=True, eq=False)
class Measurement:
    """A number or an array of numbers, with errors. Arithmetic, indexing and `matrix @ measurement` work.

    `noise[source]` has the shape of `value` and one more axis: the shift of each value when one of that
    source's random numbers changes by 1σ. `systematic` is None for a kind of result that has none, and NaN
    where it could not be estimated. Systematic errors of different values count as independent.
    """

    value: np.ndarray
    noise: Mapping[str, np.ndarray] = field(default_factory=dict)
    systematic: np.ndarray | None = None

    __array_ufunc__ = None  # so that `array * measurement` is left to this class

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", np.asarray(self.value, dtype=float))
        if self.systematic is not None:
            object.__setattr__(self, "systematic", np.broadcast_to(self.systematic, self.value.shape))

    @classmethod
    def independent(cls, value: ArrayLike, error: ArrayLike, name: str) -> Measurement:
        """Return values that are correlated with nothing. `name` tells their sources from all others."""
        value, error = np.broadcast_arrays(np.asarray(value, dtype=float), error)
        shifts = np.diag(error.ravel()).reshape(value.size, *value.shape, 1)
        return cls(value, {f"{name} {i}": shift for i, shift in enumerate(shifts)})

    @classmethod
    def missing(cls, *shape: int) -> Measurement:
        """Return the stand-in for a result that could not be found: NaN, with errors that are NaN."""
        return cls(np.full(shape, np.nan), {}, np.full(shape, np.nan))

    @classmethod
    def stack(cls, parts: Sequence[Measurement]) -> Measurement:
        """Join measurements of one shape along a new first axis."""
        value, noise = np.array([part.value for part in parts]), {}
        for i, part in enumerate(parts):
            for source, shifts in part.noise.items():
                if source not in noise:
                    noise[source] = np.zeros((*value.shape, shifts.shape[-1]))
                noise[source][i] = shifts
        if all(part.systematic is None for part in parts):
            return cls(value, noise)
        known = [np.nan * part.value if part.systematic is None else part.systematic for part in parts]
        return cls(value, noise, np.array(known))

    @cached_property
    def error(self) -> np.ndarray:
        """The statistical error, 1σ."""
        variance = sum(np.square(shifts).sum(axis=-1) for shifts in self.noise.values())
        return np.where(np.isnan(self.value), np.nan, np.sqrt(variance))[()]

    @property
    def total_error(self) -> np.ndarray:
        """The statistical error and the systematic, as far as it is known, in quadrature."""
        return np.hypot(self.error, _known(self.systematic))

    def with_systematic(self, *more: ArrayLike) -> Measurement:
        """Add further systematic errors in quadrature. One that is NaN makes the whole unknown."""
        squares = sum(np.square(part) for part in (_known(self.systematic), *more))
        return replace(self, systematic=np.where(np.isnan(self.value), np.nan, np.sqrt(squares)))

    def with_error(self, error: ArrayLike) -> Measurement:
        """Take the statistical error from a better estimate, and keep the correlations."""
        factor = np.divide(error, self.error, out=np.zeros(self.value.shape), where=self.error != 0)
        return replace(self, noise={source: x * factor[..., None] for source, x in self.noise.items()})

    def where(self, keep: ArrayLike) -> Measurement:
        """Return the measurement with NaN wherever `keep` is false."""
        systematic = None if self.systematic is None else np.where(keep, self.systematic, np.nan)
        return replace(self, value=np.where(keep, self.value, np.nan), systematic=systematic)

    def response_to(self, inputs: Measurement) -> np.ndarray:
        """Return ∂self/∂inputs as [..., input], for a vector of inputs that are independent of each other."""
        covariance = np.zeros((*self.value.shape, len(inputs)))
        for source in self.noise.keys() & inputs.noise.keys():
            covariance += self.noise[source] @ inputs.noise[source].T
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
            None if self.systematic is None else self.systematic[index],
        )

    def reshape(self, *shape: int) -> Measurement:
        """Return the same numbers in another shape."""
        value = self.value.reshape(shape)
        noise = {source: x.reshape(*value.shape, x.shape[-1]) for source, x in self.noise.items()}
        return Measurement(value, noise, None if self.systematic is None else self.systematic.reshape(shape))

    def __rmatmul__(self, matrix: np.ndarray) -> Measurement:
        """Return linear combinations along the first axis."""
        noise = {source: np.tensordot(matrix, shifts, 1) for source, shifts in self.noise.items()}
        variance = (
            None if self.systematic is None else np.tensordot(matrix**2, _known(self.systematic) ** 2, 1)
        )
        return Measurement(
            np.tensordot(matrix, self.value, 1), noise, None if variance is None else variance**0.5
        )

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


def _known(systematic: np.ndarray | None) -> np.ndarray:
    return np.zeros(()) if systematic is None else np.nan_to_num(systematic)


def chain_rule(value: ArrayLike, *terms: tuple[ArrayLike, Operand]) -> Measurement:
    """Return `value` with the errors of a function, given its elementwise derivative by each operand."""
    value = np.asarray(value, dtype=float)
    noise: dict[str, np.ndarray] = {}
    systematics = []
    for derivative, operand in terms:
        if isinstance(operand, Measurement):
            slope = np.broadcast_to(derivative, value.shape)
            for source, shifts in operand.noise.items():
                noise[source] = noise.get(source, 0.0) + slope[..., None] * shifts
            if operand.systematic is not None:
                systematics.append(slope * operand.systematic)
    if not systematics:
        return Measurement(value, noise)
    combined = np.sqrt(np.nansum(np.square(systematics), axis=0))
    return Measurement(value, noise, np.where(np.isnan(systematics).all(axis=0), np.nan, combined))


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
