"""The gauge-Higgs models: which kernels each one takes, and what it keeps for them."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from chmc_core.lattice.compiler import typed
from chmc_core.lattice.dice import Dice
from chmc_core.lattice.noise import Noise
from chmc_core.lattice.schedule import last_uses
from chmc_core.lattice.team import Team
from chmc_core.models.base import WEAKEST_HEATBATH_COUPLING, Model, Observables
from chmc_core.models.gauge_higgs_kernels import (
    Action,
    Fields,
    Momenta,
    kick_fused,
    kick_jacobian,
    kick_links,
    kick_scalar,
    measure_sites,
    smear_scalar,
    sweep_linear,
    sweep_scalar,
    sweep_tested,
)
from chmc_core.models.loops import PolyakovLoops
from chmc_core.models.sector import LinkSector, Sector
from chmc_core.models.smearing import Pair, Smearing, smear_links
from chmc_core.theories.terms import LOOPS

# Beyond this the scalar's local proposals are too often refused to beat HMC.
STRONGEST_QUARTIC = 5.0


class GaugeHiggs(Model):
    link_components: int
    scalar_components: int
    charge = 1  # how many times as fast as the link the scalar turns

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        self.team, geometry = team, team.geometry
        beta, kappa, quartic = (float(couplings[name]) for name in ("beta", "kappa", "lambda"))
        self.action = typed(Action(beta, kappa, quartic, int(couplings.get("q", self.charge))))
        # The fastest link mode has ω² = 16 β / mass: by default it is about as fast as the scalar.
        self.links = LinkSector(team, 4, self.link_components, (link_mass or max(1.0, 1.5 * beta)) ** -0.5)
        self.higgs = Sector(team, 1, self.scalar_components, self.scalar_components, speed=1.0)
        self.fields = typed(Fields(self.links.field, self.higgs.field, geometry.neighbours))
        self._cup = self.links.cup()
        noise = self.higgs.momenta, geometry.field(1, 2)
        self._scalar_dice = [typed(Dice(heat, *noise, False, geometry.lanes_touch)) for heat in (False, True)]
        # The α of `sweep_scalar` where b = 0: it solves α = 1 + 2λ (φ² − 1) with φ² = (n + 2) / 2α.
        half = 0.5 - quartic
        self._stiffness = half + (half**2 + quartic * (self.scalar_components + 2)) ** 0.5
        self._operators = geometry.field(1, 2), geometry.field(3, self.link_components - 1)

    def start(self, ordered: bool, noise: Noise) -> None:
        if ordered:
            self.higgs.field.array[:, 0] = 1.0
        else:
            self.links.randomise(noise)
            self._random_directions(noise)

    def _random_directions(self, noise: Noise) -> None:
        noise.gaussian(self.higgs.field)
        self.higgs.field.array /= np.linalg.norm(self.higgs.field.array, axis=1, keepdims=True)

    def kick_higgs(self, step: float) -> float:
        return self._kick_scalar(step)

    @cached_property
    def _kick_scalar(self) -> Callable[[float], float]:
        return self.team.bind(kick_scalar, self.fields, self.action, self.higgs.momenta, floats=1)

    def kick_all(self, step: float, drift: float) -> float:
        links = self.links
        total = self.kick_higgs(step)
        total += self.team.run(kick_links, self.fields, self.action, links.momenta, step * links.speed)
        if drift:
            links.drift(drift)
        return total

    @property
    def local_sectors(self) -> list[Sector]:
        if self.action.beta < WEAKEST_HEATBATH_COUPLING:
            return []
        return [self.links, self.higgs] if self.action.quartic <= STRONGEST_QUARTIC else [self.links]

    def sweep(self, noise: Noise, heat: bool, with_higgs: bool) -> None:
        self._sweep_links(noise, heat)
        if with_higgs:
            dice = self._scalar_dice[heat]
            for field in (dice.uniform, dice.gaussian)[: 1 + heat]:
                noise.gaussian(field)
            self.team.sweep(sweep_scalar, self.fields, self.action, dice, self._stiffness)

    def _sweep_links(self, noise: Noise, heat: bool) -> None:
        self.team.sweep(sweep_linear, self.fields, self.action, self._cup.throw(noise, heat))

    def measure(self) -> Observables:
        sums = self.team.run(measure_sites, self.fields, self.action.charge, *self._operators)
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
        """O_H, and O_Z by polarisation and generator (eq:ops). The basis of O_H also has φ²."""
        levels = [self._slices()]
        for fields in self._smearing.levels(smearing) if smearing else ():
            self.team.run(
                measure_sites, Fields(*fields, self.fields.hops), self.action.charge, *self._operators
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
            self.team.run(smear_links, old[0], self.fields.hops, 1, new[0])
            self.team.run(smear_scalar, Fields(*old, self.fields.hops), self.action.charge, new[1])

        return Smearing(self.links, self.higgs, step)


class AbelianHiggs(GaugeHiggs):
    link_components = scalar_components = 2

    def _random_directions(self, noise: Noise) -> None:
        noise.uniform(self.higgs.field)
        angle = 2 * np.pi * self.higgs.field.array[:, 0]
        self.higgs.field.array[:] = np.stack([np.cos(angle), np.sin(angle)], axis=1)

    @property
    def local_sectors(self) -> list[Sector]:
        # With another charge the action is not linear in the link.
        return super().local_sectors if self.action.charge == 1 else []


class DoubletHiggs(GaugeHiggs):
    link_components = scalar_components = 4

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        super().__init__(team, couplings, link_mass)
        self._momenta = typed(Momenta(self.links.momenta, self.higgs.momenta))
        self._releases = last_uses(team.geometry)

    def kick_all(self, step: float, drift: float) -> float:
        steps = step * self.links.speed, step, drift * self.links.speed
        return self.team.sweep(kick_fused, self.fields, self.action, self._momenta, self._releases, steps)


class AdjointHiggs(DoubletHiggs):
    scalar_components, charge = 3, 2

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        super().__init__(team, couplings, link_mass)
        self._threshold = team.geometry.field(4, 2)

    def _sweep_links(self, noise: Noise, heat: bool) -> None:
        noise.gaussian(self._threshold)
        self.team.sweep(sweep_tested, self.fields, self.action, self._cup.throw(noise, heat), self._threshold)

    def measure_operators(self, smearing: Sequence[int] = ()) -> Observables:
        # Im φ†R(U)φ turns with the gauge here, so the charged vector bosons have no such operator.
        return {name: x for name, x in super().measure_operators(smearing).items() if name.endswith("H")}


class UnitaryGauge(AbelianHiggs):
    """The paper's form in §3.3: φ is the real ρ, the links are V, and the action gains −Σ ln ρ."""

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        super().__init__(team, couplings, link_mass)
        self.higgs.absent = [np.s_[:, :, 1]]

    def start(self, ordered: bool, noise: Noise) -> None:
        super().start(True, noise)
        if not ordered:
            self.links.randomise(noise)

    def kick_higgs(self, step: float) -> float:
        action = super().kick_higgs(step)
        self.team.run(kick_jacobian, self.higgs.field, self.higgs.momenta, step)
        rho = self.higgs.field.array[:, 0]
        return action - float(np.log(rho).sum()) if rho.min() > 0 else np.inf
