"""Where the classical potential changes its deepest minimum, along a table of temperatures.

That is only a first guess for a search: fluctuations move each step, and can change its order.
"""

from typing import NamedTuple

import numpy as np

from chmc_core.theories.definition import TEMPERATURE, CouplingValues, Definition, at_temperature
from chmc_core.theories.polynomial import Monomial

TEMPERATURES = 101
NODES = {1: 801, 2: 101, 3: 31}  # along each field, by the number of fields
SAME_STEP = 2  # temperatures, within which two changes count as one


class Step(NamedTuple):
    """A change of the deepest minimum."""

    temperature: float
    constraints: tuple[str, ...]  # the invariants that tell its phases apart, the best first


def steps(definition: Definition, couplings: CouplingValues) -> list[Step]:
    """Return the steps of a `continuum` theory with a table, from the highest temperature down."""
    temperatures = np.geomspace(*definition.range_of(TEMPERATURE), TEMPERATURES)[::-1]
    potentials = [
        definition.expanded(definition.potential, at_temperature(couplings, T)) for T in temperatures
    ]
    landscape = _Landscape(definition, list(potentials[0]))
    coefficients = np.array([[each[monomial] for monomial in potentials[0]] for each in potentials])
    minima, cells = zip(*map(landscape.minimum, coefficients), strict=True)
    found: list[Step] = []
    last = -np.inf
    for k in range(1, TEMPERATURES):
        before, after = minima[k - 1 : k + 1]
        sets_in = ((before == 0) != (after == 0)) & ~landscape.is_signed
        path = np.linspace(before, after, 3)
        ends, middle = np.split(
            (landscape.monomials(path) @ coefficients[k - 1 : k + 1].mean(axis=0))[[0, 2, 1]], [2]
        )
        jumps = np.abs(after - before).max() > 4 * cells[k] and middle[0] > ends.mean()
        if (jumps or sets_in.any()) and k - last > SAME_STEP:
            change = np.abs(after - before) * (True if jumps else sets_in)
            changing = [j for j in np.argsort(-change) if change[j] > 0.2 * change.max()]
            names = [landscape.invariant(j) for j in changing]
            found.append(Step(float(f"{temperatures[k - 1 : k + 1].mean():.4g}"), tuple(names)))
            last = k
    return found


class _Landscape:
    """A grid over the moduli of the scalars, and over both signs of a real one whose sign matters."""

    def __init__(self, definition: Definition, monomials: list[Monomial]) -> None:
        self.scalars = definition.scalars
        self.powers = np.array(monomials) * [1 if scalar.is_real else 2 for scalar in self.scalars]
        self.is_signed = (self.powers % 2).any(axis=0)
        self.nodes = NODES[len(self.scalars)]
        axes = [np.linspace(-1.0 if is_signed else 0.0, 1, self.nodes) for is_signed in self.is_signed]
        self.grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
        self.on_grid = self.monomials(self.grid)

    def monomials(self, fields: np.ndarray) -> np.ndarray:
        """Return each monomial at each of these values of the fields, as [place, monomial]."""
        return np.prod(fields[:, None] ** self.powers, axis=2)

    def invariant(self, k: int) -> str:
        """Return the name of the invariant that shows a change of scalar k best."""
        return self.scalars[k].name if self.is_signed[k] else self.scalars[k].square

    def minimum(self, coefficients: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the fields at the deepest minimum, and the width of a cell of the grid that found it."""
        degrees, sizes = self.powers.sum(axis=1), np.abs(coefficients)
        is_pure_quartic = (self.powers.max(axis=1) == 4) & (sizes > 0)
        quartic, lower = sizes[is_pure_quartic].min(initial=sizes.max() or 1.0), (degrees > 0) & (degrees < 4)
        # Beyond this radius the quartic terms outweigh each of the others.
        radius = 1.5 * ((sizes[lower] / quartic) ** (1 / (4 - degrees[lower]))).max(initial=0.0)
        deepest = np.argmin(self.on_grid @ (coefficients * radius**degrees))
        return radius * self.grid[deepest], 2 * radius / self.nodes
