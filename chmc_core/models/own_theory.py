"""A user's own theory as a model: its scalars, and its potential in the form that the kernels take."""

from collections.abc import Callable
from functools import cached_property
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from chmc_core.lattice.gauge_group import SU2, U1
from chmc_core.models.base import Observables
from chmc_core.models.gauge_higgs import GaugeHiggs, Links, Species
from chmc_core.models.potential import Nested, SitePolynomial, evaluate_each, nested, variable_of
from chmc_core.simd.compiler import kernel, typed
from chmc_core.simd.field import Field
from chmc_core.simd.lanes import join, lane_sums
from chmc_core.simd.team import Team
from chmc_core.theories.definition import Action
from chmc_core.theories.own import channels

GROUPS = {group.name: group for group in (U1, SU2)}


class Monomials(NamedTuple):
    """The monomials to be measured, and their scalars. A theory with fewer than three repeats one."""

    each: tuple[Nested, ...]
    scalars: tuple[Field, Field, Field]


@kernel
def _sum_monomials(first: int, last: int, monomials: Monomials) -> tuple[float, ...]:
    a, b, c = monomials.scalars
    total = evaluate_each(
        monomials.each, join(variable_of(a[first]), variable_of(b[first]), variable_of(c[first]))
    )
    for x in range(first + 1, last):
        total += evaluate_each(monomials.each, join(variable_of(a[x]), variable_of(b[x]), variable_of(c[x])))
    return lane_sums(total)


class OwnTheory(GaugeHiggs):
    """The model with the action of `theories/definition.py`. `link_mass` is that of the links' momenta."""

    def __init__(self, team: Team, action: Action, link_mass: float | None = None) -> None:
        self.definition = definition = action.definition
        # w |Rφ(x + μ) − φ(x)|² gives the hopping term with κ = w, and adds 2dw φ² to each site's potential.
        self.potential = dict(action.potential)
        for scalar in definition.scalars:
            self.potential[definition.invariants[scalar.square].monomial] += (
                2 * len(team.geometry.extents) * scalar.weight
            )
        species = [
            Species(
                scalar.components,
                scalar.weight,
                2 if scalar.kind == "triplet" else int(scalar.is_charged),
                channel,
            )
            for scalar, channel in zip(definition.scalars, channels(definition), strict=True)
        ]
        group = GROUPS.get(definition.gauge)
        # The fastest link mode has ω² = 16 β / mass: by default it is about as fast as the scalars.
        links = Links(group, action.beta, link_mass or max(0.15, 0.2 * action.beta)) if group else None
        super().__init__(team, links, species)

    def _views(self) -> list[Field]:
        whole = self.constrained_field.field
        return [
            whole.part(start, each.components) for start, each in zip(self.starts, self.species, strict=True)
        ]

    def potential_of(self, index: int) -> tuple[SitePolynomial, float]:
        own_power_first = {(m[index], *m[:index], *m[index + 1 :]): c for m, c in self.potential.items()}
        by_power = nested(own_power_first)
        assert isinstance(by_power, tuple)
        own = (views := self._views()).pop(index)
        others = (*views, own, own)[:2]  # the kernels take two, and do not read those that are missing
        # The kernels take two derivatives, which needs the powers 0 to 2 at least.
        coefficients = (*by_power, None)[: max(3, len(by_power))]
        return SitePolynomial(coefficients, (others[0], others[1])), self._stiffness(index)

    def _stiffness(self, index: int) -> float:
        """Return the α for which exp(−α φ²) best describes a site without neighbours or other scalars.

        It solves α = dV/dφ² at φ² = (n + 2)/2α. Any positive value would be exact, and only slower.
        """
        scalar, alpha = self.definition.scalars[index], np.geomspace(1e-2, 1e6, 2000)
        square, slope = (scalar.components + 2) / (2 * alpha), np.zeros(len(alpha))
        for monomial, coefficient in self.potential.items():
            power, is_odd = divmod(monomial[index], 1 + scalar.is_real)
            if sum(monomial) == monomial[index] and not is_odd:
                slope += power * coefficient * square ** (power - 1)
        solutions = alpha[alpha <= slope]
        return float(solutions[-1]) if len(solutions) else 2 * self.dimensions * scalar.weight

    def measure(self) -> Observables:
        found, volume = self.measure_links(), self.team.geometry.volume
        for name, total in zip(self._monomial_names, self._monomial_sums(), strict=True):
            found[name] = total / volume
        for declared, scalar in zip(self.definition.scalars, self.scalars, strict=True):
            _, _, found[declared.hopping], _ = scalar.measure()
        return found

    @cached_property
    def _monomial_names(self) -> list[str]:
        return list(map(self.definition.name_of, self.definition.monomials))

    @cached_property
    def _monomial_sums(self) -> Callable[[], tuple[float, ...]]:
        a, b, c = islice(cycle(self._views()), 3)
        each = tuple(nested({monomial: 1.0}) for monomial in self.definition.monomials)
        return self.team.bind(_sum_monomials, typed(Monomials(each, (a, b, c))))
