"""How the action of a run changes when one coupling is shifted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isnan, nan

import numpy as np

from chmc_core.campaign.run import Run
from chmc_core.theories.own import why_unbounded
from chmc_core.theories.terms import Rescaling

STEP = 1e-5  # of a numerical derivative, relative to the coupling


@dataclass(frozen=True)
class Path:
    """The runs that differ from `run` in the value of the coupling `along`, which may be a shorthand.

    With `may_rescale`, the scalar is rescaled on the way if the constraint has a `Rescaling` for that
    coupling. Less of the action then fluctuates, so the runs reach much further, and Φ changes by the factor
    `scale`.
    """

    run: Run
    along: str
    may_rescale: bool = False

    @property
    def value(self) -> float:
        """The value of the coupling at which the run was simulated."""
        return dict(self.run.couplings)[self._members[0]]

    @property
    def _members(self) -> tuple[str, ...]:
        return self.run.theory.shorthands.get(self.along, (self.along,))

    @property
    def rescaling(self) -> Rescaling | None:
        """The rescaling of the scalar that goes with the shift, if there is one."""
        found = self.run.constraint_spec.rescaling if self.run.constraint_spec and self.may_rescale else None
        return found if found and found.coupling == self.along and self.value > 0 else None

    def scale(self, shift: float) -> float:
        """Return the Φ of the shifted run over that of the simulated one."""
        return self.value / (self.value + shift) if self.rescaling else 1.0

    def _action(self, shift: float) -> dict[str, float]:
        if self.rescaling:
            return self.rescaling.action(dict(self.run.couplings), self.scale(shift))
        shifted = self.run.with_coupling(self.along, self.value + shift)
        return self.run.theory.action_per_site(dict(shifted.couplings), len(self.run.lattice))

    @cached_property
    def terms(self) -> list[str]:
        """The observables whose factors in the action depend on the coupling."""
        return [name for name, factor in self._action(nan).items() if isnan(factor)]

    @cached_property
    def fluctuating(self) -> np.ndarray:
        """A mask of those `terms` that the constraint does not hold fixed."""
        return np.array([name != self.run.constraint for name in self.terms], dtype=bool)

    @property
    def is_exact(self) -> bool:
        """Whether the shift changes the action by a constant alone, so that it may be of any size."""
        return not self.fluctuating.any()

    def factors(self, shifts: np.ndarray) -> np.ndarray:
        """Return, as [shift, term], the factor of each term's mean in the change of the whole action."""
        here, sites = self._action(0.0), self.run.volume * self.run.depth
        changes = [[there[name] - here[name] for name in self.terms] for there in map(self._action, shifts)]
        return sites * np.array(changes).reshape(len(shifts), len(self.terms))

    def derivative(self, shift: float = 0.0) -> np.ndarray:
        """Return the factor of each term's mean in ∂S/∂g, at this shift."""
        step = STEP * (abs(self.value + shift) or 1.0)
        below, above = self.factors(shift + np.array([-step, step]))
        return (above - below) / (2 * step)

    @property
    def limits(self) -> tuple[float, float]:
        """The lowest and the highest shift for which the theory has couplings."""
        low, high = self.run.definition.range_of(self.along) if self.run.definition else (-np.inf, np.inf)
        return low - self.value, high - self.value

    def condensates(self, names: Sequence[str], shifts: Sequence[float]) -> dict[str, np.ndarray]:
        """Return each condensate that can be made of the observables `names`, as [shift, factor].

        The factors are those of each observable and then of 1. They may depend on the coupling.
        """
        runs = (self.run.with_coupling(self.along, self.value + float(shift)) for shift in shifts)
        columns, found = [*names, ""], []
        for run in runs:
            try:
                found.append(run.theory.condensates(dict(run.couplings)))
            except (ArithmeticError, ValueError):  # an expression has no value there
                found.append({})
        here = self.run.theory.condensates(dict(self.run.couplings))
        return {
            name: np.array([[each[name].get(c, 0.0) if each else nan for c in columns] for each in found])
            for name, factors in here.items()
            if factors.keys() <= set(columns)
        }

    def has_ensemble(self, shift: float, constrained: bool = True) -> bool:
        """Return whether the action is bounded below at this shift, with or without the constraint."""
        run = self.run.with_coupling(self.along, self.value + shift)
        spec = run.constraint_spec if constrained else None
        if not self.limits[0] <= shift <= self.limits[1]:
            return False
        if run.definition:
            try:
                held = spec.invariants if spec else ()
                return why_unbounded(run.definition, run.couplings, held, max(run.lattice)) is None
            except (ArithmeticError, ValueError):  # an expression has no value there
                return False
        if not spec:
            return not any(
                run.theory.unbounded({name: [value] for name, value in run.couplings}, len(run.lattice))
            )
        if self.rescaling:
            return self.value + shift > 0
        # Under a constraint this fails only if a coupling that stabilises the action becomes negative.
        stabilising = any(c.stabilising and c.name in self._members for c in run.theory.couplings)
        return not stabilising or self.value + shift >= 0
