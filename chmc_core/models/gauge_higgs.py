"""A gauge field with up to three scalars in three or four dimensions: the fields, and the calls of kernels.

The built-in models (`higgs_models`) and users' theories (`own_theory`) are both instances of this class.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from math import comb
from typing import Any, NamedTuple

import numpy as np

from chmc_core.lattice.gauge_group import SU2, GaugeGroup
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.lattice.schedule import last_uses
from chmc_core.lattice.sweep_randoms import SweepRandoms
from chmc_core.models import link_kernels
from chmc_core.models.base import WEAKEST_HEATBATH_COUPLING, Model, Observables
from chmc_core.models.fields import DynamicalField, LinkField
from chmc_core.models.link_kernels import Charged, Gauge, Momenta
from chmc_core.models.loops import PolyakovLoops
from chmc_core.models.scalar_kernels import (
    Action,
    Fields,
    kick_scalar,
    measure_scalar,
    smear_scalar,
    sweep_scalar,
)
from chmc_core.models.smearing import Smeared, Smearing, smear_links
from chmc_core.simd.compiler import typed
from chmc_core.simd.field import Field
from chmc_core.simd.team import Team
from chmc_core.theories.terms import LOOPS

ADJOINT_COMPONENTS = 3


class Species(NamedTuple):
    """What a model needs to know about one of its scalars, apart from the potential."""

    components: int
    kappa: float
    charge: int  # 0 for a neutral scalar, and 2 for an adjoint one
    channel: str  # of its operator for correlators: "H" for the Higgs field, which also has O_Z


class Links(NamedTuple):
    """The gauge group, its coupling β, and the mass of the links' momenta in HMC."""

    group: GaugeGroup
    beta: float
    mass: float


class ScalarField:
    """One scalar of a model: a view of its components, and the arguments that its kernels take."""

    def __init__(self, model: "GaugeHiggs", index: int) -> None:
        self.team, self.species = model.team, model.species[index]
        geometry, self._start = model.team.geometry, model.starts[index]
        self._directions = tuple(range(len(geometry.extents)))
        self.fields = self.fields_in(*(each.field for each in model.fields.values()))
        self.momenta = self.part_of(model.constrained_field.momenta)
        components, kappa, charge, _ = self.species
        self.action = typed(Action(kappa, charge, *model.potential_of(index), float(components)))
        # The momenta are unused between trajectories, so those of a lone scalar hold its Gaussian numbers.
        gaussian = self.momenta if len(model.species) == 1 else self.momenta.blank()
        buffers = gaussian, geometry.field(1, 2)
        self.randoms = [
            typed(SweepRandoms(each, *buffers, False, geometry.lanes_touch)) for each in (False, True)
        ]
        generators = model.links.group.generators if charge else 1
        self._operators = (
            geometry.field(1, 2),
            geometry.field(len(self._directions) - 1 if charge else 1, generators),
        )

    def part_of(self, field: Field) -> Field:
        """Return the view of this scalar's components in a field that holds those of all scalars."""
        return field.part(self._start, self.species.components)

    def fields_in(self, *fields: Field) -> Fields:
        """Return this scalar's argument for kernels, given the links, if any, and then all the scalars."""
        links = fields[0] if self.species.charge else None
        return typed(Fields(links, self.part_of(fields[-1]), self.team.geometry.neighbours, self._directions))

    def sweep(self, rng: RandomFields, is_heatbath: bool) -> float:
        """Update the field on every site, and return the share of the proposals that were accepted."""
        randoms = self.randoms[is_heatbath]
        rng.gaussian(randoms.uniform)
        if is_heatbath:
            rng.gaussian(randoms.gaussian)
        return self._sweeps[is_heatbath]() / self.team.geometry.volume

    @cached_property
    def _sweeps(self) -> list[Callable[[], float]]:
        return [self.team.bind_sweep(sweep_scalar, self.fields, self.action, each) for each in self.randoms]

    def measure(self, fields: Fields | None = None) -> tuple[float, float, float, float]:
        """Return the means of ρ, φ², the hopping term of a link, and (φ² − 1)². Prepare `time_slices` too."""
        if fields:
            sums = self.team.run(measure_scalar, fields, self.species.charge, *self._operators)
        else:
            sums = self._measure()
        rho, phi2, hopping, quartic = sums
        volume = self.team.geometry.volume
        return rho / volume, phi2 / volume, hopping / volume / len(self._directions), quartic / volume

    @cached_property
    def _measure(self) -> Callable[[], tuple[float, ...]]:
        return self.team.bind(measure_scalar, self.fields, self.species.charge, *self._operators)

    def time_slices(self) -> dict[str, np.ndarray]:
        """Return the operators of the last `measure` by channel, as [operator, …, t].

        The scalar channel has two operators, of which the second is φ². The vector channel has one.
        """
        geometry, channel = self.team.geometry, self.species.channel
        found = {channel: geometry.time_slices(self._operators[0]).astype(np.float32)}
        # Im φ†R(U)φ of an adjoint scalar turns with the gauge, so its vector bosons have no such operator.
        if channel == "H" and self.species.charge and self.species.components != ADJOINT_COMPONENTS:
            vector = geometry.time_slices(self._operators[1]).astype(np.float32)
            found["Z"] = vector.reshape(len(self._directions) - 1, -1, vector.shape[-1]).squeeze()[None]
        return found


class GaugeHiggs(Model):
    """The base of the models with scalars. A subclass supplies the potential and names the observables.

    All scalars lie side by side in `constrained_field`. If `links` is None there is no gauge field.
    """

    def __init__(self, team: Team, links: Links | None, species: Sequence[Species]) -> None:
        self.team, self.species, self.has_links = team, species, links is not None
        self.dimensions = len(team.geometry.extents)
        *self.starts, components = accumulate((each.components for each in species), initial=0)
        self.constrained_field = DynamicalField("higgs", team, 1, components, components, speed=1.0)
        if links:
            self.links = LinkField("links", team, self.dimensions, links.group, links.mass**-0.5)
            self._link_randoms = self.links.sweep_random_source()
        self.scalars = [ScalarField(self, index) for index in range(len(species))]
        if links:
            self.gauge = self.gauge_with(self.scalars, links.beta)

    def gauge_with(self, scalars: Sequence[ScalarField], beta: float) -> Gauge:
        """Return the links' argument for kernels, with the hopping terms of these scalars."""
        kinds: tuple[list[Charged], list[Charged]] = [], []
        for scalar in scalars:
            components, kappa, charge, _ = scalar.species
            if charge:
                kinds[components == ADJOINT_COMPONENTS].append(Charged(scalar.fields.phi, kappa, charge))
        neighbours, directions = self.team.geometry.neighbours, tuple(range(self.dimensions))
        return typed(Gauge(self.links.field, neighbours, directions, beta, tuple(kinds[0]), tuple(kinds[1])))

    @abstractmethod
    def potential_of(self, index: int) -> tuple[Any, float]:
        """Return the `potential` and the `stiffness` of an `Action`, for the scalar of this index."""

    def start(self, ordered: bool, rng: RandomFields) -> None:
        if ordered:
            self.constrained_field.field.array[:, self.starts] = 1.0
            return
        if self.has_links:
            self.links.randomise(rng)
        self._random_directions(rng)

    def _random_directions(self, rng: RandomFields) -> None:
        rng.gaussian(self.constrained_field.field)
        for scalar in self.scalars:
            values = scalar.fields.phi.array
            values /= np.linalg.norm(values, axis=1, keepdims=True)

    def kick_constrained(self, step: float) -> float:
        total = 0.0
        for kick in self._scalar_kicks:
            total += kick(step)
        return total

    @cached_property
    def _scalar_kicks(self) -> list[Callable[[float], float]]:
        """The kick of each scalar. The first, of a charged one if there is any, counts the potential."""
        return [
            self.team.bind(kick_scalar, scalar.fields, scalar.action, scalar.momenta, place == 0, floats=1)
            for place, scalar in enumerate(sorted(self.scalars, key=lambda each: not each.species.charge))
        ]

    def kick_all(self, step: float, drift: float) -> float:
        if not self.has_links:
            return self.kick_constrained(step)
        links = self.links
        if self._fused_arguments:
            of_others = sum([kick(step) for kick in self._scalar_kicks[1:]])
            steps = step * links.speed, step, drift * links.speed
            return of_others + self.team.sweep(link_kernels.kick_fused, *self._fused_arguments, steps)
        total = self.kick_constrained(step)
        total += self.team.run(link_kernels.kick_links, self.gauge, links.momenta, step * links.speed)
        if drift:
            links.drift(drift)
        return total

    @cached_property
    def _fused_arguments(self) -> tuple[Any, ...]:
        """The arguments of `kick_fused`, or none if that kernel does not apply."""
        charged = [scalar for scalar in self.scalars if scalar.species.charge]
        if self.links.group != SU2 or self.dimensions != 4 or len(charged) != 1:
            return ()
        (scalar,) = charged
        momenta = typed(Momenta(self.links.momenta, scalar.momenta))
        return self.gauge, scalar.fields.phi, scalar.action, momenta, last_uses(self.team.geometry)

    @property
    def swept_fields(self) -> list[DynamicalField]:
        if self.has_links and self.gauge.beta < WEAKEST_HEATBATH_COUPLING:
            return []
        return list(self.fields.values())

    def sweep(self, rng: RandomFields, is_heatbath: bool, with_constrained: bool) -> float:
        if self.has_links:
            self.sweep_links(rng, is_heatbath)
        return min([scalar.sweep(rng, is_heatbath) for scalar in self.scalars]) if with_constrained else 1.0

    def sweep_links(self, rng: RandomFields, is_heatbath: bool) -> None:
        """Update each link by heatbath, or by overrelaxation if `is_heatbath` is false."""
        if self.gauge.adjoint:
            rng.gaussian(self._threshold)
        self._link_randoms.draw(rng, is_heatbath)
        self._link_sweeps[is_heatbath]()

    @cached_property
    def _link_sweeps(self) -> list[Callable[[], None]]:
        """The overrelaxation and the heatbath."""
        bind, both = self.team.bind_sweep, self._link_randoms.both
        if self.gauge.adjoint:
            return [bind(link_kernels.metropolis_sweep, self.gauge, each, self._threshold) for each in both]
        return [bind(link_kernels.heatbath_sweep, self.gauge, each) for each in both]

    @cached_property
    def _threshold(self) -> Field:
        return self.team.geometry.field(self.dimensions, 2)

    def measure_links(self) -> Observables:
        """Return the mean plaquette and the Polyakov loop of each direction, if there is a gauge field."""
        return {"plaquette": self.plaquette(), LOOPS: self.polyakov_loops()} if self.has_links else {}

    def plaquette(self) -> float:
        """Return the mean of Re tr U_p / N."""
        return self._sum_plaquettes() / self.team.geometry.volume / comb(self.dimensions, 2)

    @cached_property
    def _sum_plaquettes(self) -> Callable[[], float]:
        return self.team.bind(link_kernels.sum_plaquettes, self.gauge)

    def polyakov_loops(self) -> np.ndarray:
        """Return the mean of Re tr P / N for the lines that wind round each direction."""
        return self._loops.measure()

    @cached_property
    def _loops(self) -> PolyakovLoops:
        return PolyakovLoops(self.team.geometry, self.links.field)

    def flip_centre(self, mu: int) -> None:
        self._loops.flip(mu)

    def measure_operators(self, smearing: Sequence[int] = ()) -> Observables:
        """Return each scalar's operator, and O_Z by polarisation and generator, on each time slice (eq:ops).

        With `smearing`, the bases hold them for the plain fields and for each level of smearing. The basis of
        a scalar channel also includes φ².
        """
        levels = [self._time_slices()]
        for fields in self._smearing.levels(smearing) if smearing else ():
            for scalar in self.scalars:
                scalar.measure(scalar.fields_in(*fields))
            levels.append(self._time_slices())
        found: Observables = {f"O_{channel}": operators[0] for channel, operators in levels[0].items()}
        for channel in levels[0] if smearing else ():
            found[f"basis_{channel}"] = np.concatenate([level[channel] for level in levels])
        return found

    def _time_slices(self) -> dict[str, np.ndarray]:
        return {channel: x for scalar in self.scalars for channel, x in scalar.time_slices().items()}

    @cached_property
    def _smearing(self) -> Smearing:
        def step(old: Smeared, new: Smeared) -> None:
            if self.has_links:
                self.team.run(smear_links, old[0], self.team.geometry.neighbours, self.dimensions, 1, new[0])
            for scalar in self.scalars:
                self.team.run(
                    smear_scalar, scalar.fields_in(*old), scalar.species.charge, scalar.part_of(new[-1])
                )

        return Smearing(list(self.fields.values()), step)
