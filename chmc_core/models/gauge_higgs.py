"""The four-dimensional gauge-Higgs models, which hold the fields and call `gauge_higgs_kernels` on them."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from chmc_core.lattice.gauge_group import SU2, U1, GaugeGroup
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.lattice.schedule import last_uses
from chmc_core.lattice.sweep_randoms import SweepRandoms
from chmc_core.models.base import WEAKEST_HEATBATH_COUPLING, Model, Observables
from chmc_core.models.fields import DynamicalField, LinkField
from chmc_core.models.gauge_higgs_kernels import (
    Action,
    Fields,
    Momenta,
    heatbath_sweep,
    kick_fused,
    kick_jacobian,
    kick_links,
    kick_scalar,
    measure_sites,
    metropolis_sweep,
    smear_scalar,
    sweep_scalar,
)
from chmc_core.models.loops import PolyakovLoops
from chmc_core.models.smearing import Pair, Smearing, smear_links
from chmc_core.simd.compiler import typed
from chmc_core.simd.team import Team
from chmc_core.theories.terms import LOOPS

# Beyond this the scalar's local proposals are too often refused to beat HMC.
STRONGEST_QUARTIC = 5.0


class GaugeHiggs(Model):
    """The base of the models with a gauge field and a scalar in four dimensions.

    A subclass sets the gauge group and the scalar's number of real components. `couplings` holds `beta`,
    `kappa`, `lambda` and optionally the charge `q`. `link_mass` is the mass of the links' momenta in HMC.
    """

    group: GaugeGroup
    scalar_components: int
    charge = 1  # how many times as fast as the link the scalar turns

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        self.team, geometry = team, team.geometry
        beta, kappa, quartic = (float(couplings[name]) for name in ("beta", "kappa", "lambda"))
        self.action = typed(Action(beta, kappa, quartic, int(couplings.get("q", self.charge))))
        # The fastest link mode has ω² = 16 β / mass: by default it is about as fast as the scalar.
        self.links = LinkField("links", team, 4, self.group, (link_mass or max(1.0, 1.5 * beta)) ** -0.5)
        self.constrained_field = DynamicalField(
            "higgs", team, 1, self.scalar_components, self.scalar_components, speed=1.0
        )
        self.kernel_fields = typed(
            Fields(self.links.field, self.constrained_field.field, geometry.neighbours)
        )
        self._link_randoms = self.links.sweep_random_source()
        rng = self.constrained_field.momenta, geometry.field(1, 2)
        self._scalar_randoms = [
            typed(SweepRandoms(is_heatbath, *rng, False, geometry.lanes_touch))
            for is_heatbath in (False, True)
        ]
        # The α of `sweep_scalar` where b = 0: it solves α = 1 + 2λ (φ² − 1) with φ² = (n + 2) / 2α.
        half = 0.5 - quartic
        self._stiffness = half + (half**2 + quartic * (self.scalar_components + 2)) ** 0.5
        self._operators = geometry.field(1, 2), geometry.field(3, self.group.generators)

    def start(self, ordered: bool, rng: RandomFields) -> None:
        if ordered:
            self.constrained_field.field.array[:, 0] = 1.0
        else:
            self.links.randomise(rng)
            self._random_directions(rng)

    def _random_directions(self, rng: RandomFields) -> None:
        rng.gaussian(self.constrained_field.field)
        self.constrained_field.field.array /= np.linalg.norm(
            self.constrained_field.field.array, axis=1, keepdims=True
        )

    def kick_constrained(self, step: float) -> float:
        return self._kick_scalar(step)

    @cached_property
    def _kick_scalar(self) -> Callable[[float], float]:
        return self.team.bind(
            kick_scalar, self.kernel_fields, self.action, self.constrained_field.momenta, floats=1
        )

    def kick_all(self, step: float, drift: float) -> float:
        links = self.links
        total = self.kick_constrained(step)
        total += self.team.run(kick_links, self.kernel_fields, self.action, links.momenta, step * links.speed)
        if drift:
            links.drift(drift)
        return total

    @property
    def swept_fields(self) -> list[DynamicalField]:
        if self.action.beta < WEAKEST_HEATBATH_COUPLING:
            return []
        return (
            [self.links, self.constrained_field] if self.action.quartic <= STRONGEST_QUARTIC else [self.links]
        )

    def sweep(self, rng: RandomFields, is_heatbath: bool, with_constrained: bool) -> None:
        self._sweep_links(rng, is_heatbath)
        if with_constrained:
            randoms = self._scalar_randoms[is_heatbath]
            for field in (randoms.uniform, randoms.gaussian)[: 1 + is_heatbath]:
                rng.gaussian(field)
            self.team.sweep(sweep_scalar, self.kernel_fields, self.action, randoms, self._stiffness)

    def _sweep_links(self, rng: RandomFields, is_heatbath: bool) -> None:
        self.team.sweep(
            heatbath_sweep, self.kernel_fields, self.action, self._link_randoms.draw(rng, is_heatbath)
        )

    def measure(self) -> Observables:
        sums = self.team.run(measure_sites, self.kernel_fields, self.action.charge, *self._operators)
        plaquette, rho, phi2, hopping, quartic = (total / self.team.geometry.volume for total in sums)
        return {
            "plaquette": plaquette / 6,
            "rho": rho,
            "phi2": phi2,
            "hopping": hopping / 4,
            "quartic_term": quartic,
            LOOPS: self._loops.measure(),
        }

    @cached_property
    def _loops(self) -> PolyakovLoops:
        return PolyakovLoops(self.team.geometry, self.links.field)

    def flip_centre(self, mu: int) -> None:
        self._loops.flip(mu)

    def measure_operators(self, smearing: Sequence[int] = ()) -> Observables:
        """Return O_H, and O_Z by polarisation and generator, on each time slice (eq:ops).

        With `smearing`, `basis_H` and `basis_Z` hold them for the plain fields and for each smearing level.
        `basis_H` also includes φ².
        """
        levels = [self._slices()]
        for fields in self._smearing.levels(smearing) if smearing else ():
            self.team.run(
                measure_sites,
                Fields(*fields, self.kernel_fields.neighbours),
                self.action.charge,
                *self._operators,
            )
            levels.append(self._slices())
        scalars, vectors = zip(*levels, strict=True)
        found = {"O_H": scalars[0][0], "O_Z": vectors[0]}
        return found | (
            {"basis_H": np.concatenate(scalars), "basis_Z": np.array(vectors)} if smearing else {}
        )

    def _slices(self) -> tuple[np.ndarray, np.ndarray]:
        scalars, vector = (
            self.team.geometry.time_slices(field).astype(np.float32) for field in self._operators
        )
        return scalars, vector.reshape(3, -1, vector.shape[-1]).squeeze()

    @cached_property
    def _smearing(self) -> Smearing:
        def step(old: Pair, new: Pair) -> None:
            self.team.run(smear_links, old[0], self.kernel_fields.neighbours, 1, new[0])
            self.team.run(
                smear_scalar, Fields(*old, self.kernel_fields.neighbours), self.action.charge, new[1]
            )

        return Smearing(self.links, self.constrained_field, step)


class AbelianHiggs(GaugeHiggs):
    """The Abelian Higgs model: U(1) links and a complex scalar of charge q."""

    group, scalar_components = U1, 2

    def _random_directions(self, rng: RandomFields) -> None:
        rng.uniform(self.constrained_field.field)
        angle = 2 * np.pi * self.constrained_field.field.array[:, 0]
        self.constrained_field.field.array[:] = np.stack([np.cos(angle), np.sin(angle)], axis=1)

    @property
    def swept_fields(self) -> list[DynamicalField]:
        # With another charge the action is not linear in the link.
        return super().swept_fields if self.action.charge == 1 else []


class DoubletHiggs(GaugeHiggs):
    """The SU(2) Higgs model with a scalar doublet, which is stored as a quaternion."""

    group, scalar_components = SU2, 4

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        super().__init__(team, couplings, link_mass)
        self._momenta = typed(Momenta(self.links.momenta, self.constrained_field.momenta))
        self._releases = last_uses(team.geometry)

    def kick_all(self, step: float, drift: float) -> float:
        steps = step * self.links.speed, step, drift * self.links.speed
        return self.team.sweep(
            kick_fused, self.kernel_fields, self.action, self._momenta, self._releases, steps
        )


class AdjointHiggs(DoubletHiggs):
    """The SU(2) Higgs model with an adjoint scalar, which is stored as an imaginary quaternion."""

    scalar_components, charge = 3, 2

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        super().__init__(team, couplings, link_mass)
        self._threshold = team.geometry.field(4, 2)

    def _sweep_links(self, rng: RandomFields, is_heatbath: bool) -> None:
        rng.gaussian(self._threshold)
        self.team.sweep(
            metropolis_sweep,
            self.kernel_fields,
            self.action,
            self._link_randoms.draw(rng, is_heatbath),
            self._threshold,
        )

    def measure_operators(self, smearing: Sequence[int] = ()) -> Observables:
        # Im φ†R(U)φ turns with the gauge here, so the charged vector bosons have no such operator.
        return {name: x for name, x in super().measure_operators(smearing).items() if name.endswith("H")}


class UnitaryGauge(AbelianHiggs):
    """The Abelian Higgs model in unitary gauge, as in §3.3 of the paper.

    φ is the real modulus ρ, the links are the paper's V, and the Jacobian adds −Σ ln ρ to the action.
    """

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        super().__init__(team, couplings, link_mass)
        self.constrained_field.absent = [np.s_[:, :, 1]]

    def start(self, ordered: bool, rng: RandomFields) -> None:
        super().start(True, rng)
        if not ordered:
            self.links.randomise(rng)

    def kick_constrained(self, step: float) -> float:
        action = super().kick_constrained(step)
        self.team.run(kick_jacobian, self.constrained_field.field, self.constrained_field.momenta, step)
        rho = self.constrained_field.field.array[:, 0]
        return action - float(np.log(rho).sum()) if rho.min() > 0 else np.inf
