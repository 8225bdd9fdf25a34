"""A global update that carries a real scalar from one well of the potential to another.

No local update can do that on a large lattice. Two changes of a real field s leave its kinetic term as it is:
a reversal of its sign, and a shift by a constant. They form a group, and a heatbath over that group is exact.
It needs only the potential.
"""

from dataclasses import dataclass
from itertools import product
from math import comb, prod, sqrt

import numpy as np
from numpy.polynomial import Polynomial

from chmc_core.campaign.run import Run
from chmc_core.models.base import Observables
from chmc_core.sampling.state import ChainState
from chmc_core.theories.polynomial import Monomial

INTERVAL = 16  # updates from one attempt to the next
SHIFT_UNIT = 0.3  # over √Ω. Shifts are multiples of it, and a well is several times wider
NEGLIGIBLE = 50.0  # rise of the action beyond which no shift is considered


@dataclass(frozen=True)
class ChangeWells:
    """The update for a potential with these `terms`. Scalars are given by their place in the theory."""

    terms: dict[Monomial, float]
    reversible: tuple[int, ...]
    shiftable: tuple[int, ...]  # those that the constraint does not hold at all

    @classmethod
    def of(cls, run: Run) -> "ChangeWells | None":
        """Return the update for a constrained run, or None if no free sign matters to its potential."""
        if not (run.definition and run.constraint_spec):
            return None
        terms = {monomial: factor for monomial, factor in run.action.potential.items() if factor}
        held = [run.definition.invariants[name] for name in run.constraint_spec.invariants]
        reversible = tuple(
            k
            for k, scalar in enumerate(run.definition.scalars)
            if scalar.is_real
            and any(monomial[k] % 2 for monomial in terms)
            and not any((each.scalar, each.power) == (k, 1) for each in held)
        )
        shiftable = tuple(
            k
            for k in reversible
            if all(each.scalar != k for each in held) and max(monomial[k] for monomial in terms) > 2
        )
        return cls(terms, reversible, shiftable) if reversible else None

    def __call__(self, state: ChainState, row: Observables) -> None:
        # Not on the first configuration, which lacks the fluctuations that may decide between the wells.
        if state.updates % INTERVAL < INTERVAL - 1:
            return
        fields, generator = _scalars(state), state.rng.scalar
        self._draw_signs(fields, generator)
        for k in self.shiftable:
            self._draw_sign_and_shift(fields, k, generator)

    def _draw_signs(self, fields: list[np.ndarray], generator: np.random.Generator) -> None:
        variables = list(map(_variable, fields))
        odd = [monomial for monomial in self.terms if any(monomial[k] % 2 for k in self.reversible)]
        sums = np.array([self.terms[monomial] * np.sum(_value(monomial, variables)) for monomial in odd])
        choices = np.array(list(product((1, -1), repeat=len(self.reversible))))
        powers = np.array(odd)[:, self.reversible]
        actions = (choices[:, None] ** powers).prod(axis=2) @ sums
        for k, sign in zip(self.reversible, choices[_draw(actions, generator)], strict=True):
            fields[k] *= sign

    def _draw_sign_and_shift(self, fields: list[np.ndarray], k: int, generator: np.random.Generator) -> None:
        variables, unit = list(map(_variable, fields)), SHIFT_UNIT / sqrt(fields[k].size)
        moments = self._moments(variables, k)
        signs, shifts, actions = [], [], []
        for sign in 1, -1:
            action = Polynomial(sign ** np.arange(len(moments)) @ moments)
            likely = _multiples_within_reach(action, unit)
            signs.append(np.full(len(likely), sign))
            shifts.append(likely)
            actions.append(action(likely))
        chosen = _draw(np.concatenate(actions), generator)
        fields[k] *= np.concatenate(signs)[chosen]
        fields[k] += np.concatenate(shifts)[chosen]

    def _moments(self, variables: list[np.ndarray], k: int) -> np.ndarray:
        """Return the M for which s → σ s + c gives the action Σ M[i, j] σⁱ cʲ, apart from a constant."""
        degree = max(monomial[k] for monomial in self.terms)
        moments = np.zeros((degree + 1, degree + 1))
        for monomial, factor in self.terms.items():
            power, others = monomial[k], _value((*monomial[:k], 0, *monomial[k + 1 :]), variables)
            summand = others * np.ones_like(variables[k])
            for i in range(power + 1) if power else ():
                moments[i, power - i] += factor * comb(power, i) * summand.sum()
                summand *= variables[k]
        return moments


def _scalars(state: ChainState) -> list[np.ndarray]:
    """Return a view of each scalar, as [site, component, lane]."""
    whole, starts = state.model.constrained_field.field.array, state.model.starts  # type: ignore[attr-defined]
    return np.split(whole, starts[1:], axis=1)


def _variable(field: np.ndarray) -> np.ndarray:
    """Return what the potential is a polynomial in: a real field itself, or else the field's square."""
    return field[:, 0] if field.shape[1] == 1 else np.square(field).sum(axis=1)


def _value(monomial: Monomial, variables: list[np.ndarray]) -> np.ndarray | int:
    return prod(variable for variable, power in zip(variables, monomial, strict=True) for _ in range(power))


def _multiples_within_reach(action: Polynomial, unit: float) -> np.ndarray:
    """Return the multiples of `unit` over the whole range in which the action is near its minimum."""
    lowest = action(action.deriv().roots().real).min()
    edges = (action - lowest - NEGLIGIBLE).roots()
    edges = edges.real[np.abs(edges.imag) < unit]
    return unit * np.arange(np.floor(edges.min() / unit), np.ceil(edges.max() / unit) + 1)


def _draw(actions: np.ndarray, generator: np.random.Generator) -> int:
    """Return an index, drawn with the weights exp(−action)."""
    totals = np.cumsum(np.exp(actions.min() - actions))
    return int(np.searchsorted(totals, generator.random() * totals[-1]))
