"""SU(2) and SU(3) at finite temperature: S = β Σ (1 − Re tr U_p / N) on N_t × L³.

This is the torus with a three-dimensional base.
"""

from collections.abc import Mapping

import numpy as np

from chmc_core.lattice.compiler import typed
from chmc_core.lattice.geometry import Geometry
from chmc_core.lattice.lanes import MATRIX
from chmc_core.lattice.noise import Noise
from chmc_core.lattice.schedule import first_uses
from chmc_core.lattice.seams import DOWN
from chmc_core.lattice.team import Team
from chmc_core.models.base import WEAKEST_HEATBATH_COUPLING, Model, Observables
from chmc_core.models.sector import PAPER_SPEED, LinkSector, Sector
from chmc_core.models.thermal_kernels import (
    TIME,
    Links,
    Momenta,
    kick_all,
    kick_time,
    measure,
    sweep,
    sweep_pairs,
    twist,
)


def _at_each_time(sites: np.ndarray, nt: int) -> np.ndarray:
    """A table from sites to sites as one from points to points. What is negative stays so."""
    return (nt * sites[:, None] + np.arange(nt)[:, None]).reshape(nt * len(sites), -1).astype(np.int32)


def _hops(geometry: Geometry) -> np.ndarray:
    hops, points = (
        _at_each_time(geometry.neighbours, geometry.depth),
        np.arange(geometry.sites * geometry.depth),
    )
    for column, step in (TIME, -1), (DOWN + TIME, 1):
        hops[:, column] = np.roll(points.reshape(geometry.sites, -1), step, axis=1).ravel()
    hops[:, -1] = np.repeat(geometry.neighbours[:, -1], geometry.depth)
    return hops


class Thermal(Model):
    higgs: LinkSector  # the links in time
    components: int
    colours_in_dot: int  # `dot` is Re tr a b† / N times this

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        self.team, self.nt, self.beta = team, team.geometry.depth, float(couplings["beta"])
        self.links = LinkSector(team, 3 * self.nt, self.components, PAPER_SPEED * (link_mass or 1.0) ** -0.5)
        self.higgs = LinkSector(team, self.nt, self.components, PAPER_SPEED)
        layout = (
            self.links.field,
            self.higgs.field,
            _hops(team.geometry),
            self.nt,
            self.beta / self.colours_in_dot,
        )
        # For kernels that touch the neighbours ahead of a site, and for those that read all.
        self._ahead, self._links = (
            typed(Links(*layout, _at_each_time(first_uses(team.geometry, backward), self.nt)))
            for backward in (False, True)
        )
        self._momenta = typed(Momenta(self.links.momenta, self.higgs.momenta))
        self._pair_noise = team.geometry.field(self.nt, 3 if self.higgs.su3 else 1)
        self._cups = self.links.cup(), self.higgs.cup()

    def start(self, ordered: bool, noise: Noise) -> None:
        if ordered:
            self.higgs.set_lines(np.full(self.team.geometry.extents, np.pi / 3))
        else:
            self.links.randomise(noise)
            self.higgs.randomise(noise)

    def kick_higgs(self, step: float) -> float:
        return self.team.run(kick_time, self._links, self.higgs.momenta, step * self.higgs.speed)

    def kick_all(self, step: float, drift: float) -> float:
        steps = step * self.links.speed, step * self.higgs.speed
        action = -self.beta * self.team.sweep(kick_all, self._ahead, self._momenta, steps)
        if drift:
            self.links.drift(drift)
        return action

    @property
    def local_sectors(self) -> list[Sector]:
        return (
            [self.links, self.higgs] if self.beta >= WEAKEST_HEATBATH_COUPLING * self.colours_in_dot else []
        )

    def sweep(self, noise: Noise, heat: bool, with_higgs: bool) -> None:
        dice = self._cups[0].throw(noise, heat), self._cups[1].throw(noise, heat and with_higgs)
        self.team.sweep(sweep, self._links, TIME + with_higgs, *dice)

    def sweep_pairs(self, noise: Noise, square: bool) -> None:
        noise.gaussian(self._pair_noise)
        self.team.sweep(sweep_pairs, self._links, square, self._pair_noise)

    def _means(self) -> tuple[Observables, float, float]:
        """What both groups record, and the means of Im ℓ and of |ℓ|²."""
        sums = self.team.run(measure, self._links)
        spatial, temporal, line, imaginary, square = (total / self.team.geometry.volume for total in sums)
        spatial, temporal = (total / (3 * self.nt * self.colours_in_dot) for total in (spatial, temporal))
        plaquettes = {"plaquette_spatial": spatial, "plaquette_temporal": temporal}
        return {"plaquette": (spatial + temporal) / 2, **plaquettes, "polyakov": line}, imaginary, square


class Su3(Thermal):
    components, colours_in_dot = MATRIX, 3

    def measure(self) -> Observables:
        means, imaginary, _ = self._means()
        return means | {"polyakov_im": imaginary}


class Su2(Thermal):
    components, colours_in_dot = 4, 1
    orbifold = False

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        super().__init__(team, couplings, link_mass)
        self._twist_noise = team.geometry.field(1, 3), team.geometry.field(1, 2)

    def twist_lines(self, noise: Noise) -> None:
        for field in self._twist_noise:
            noise.gaussian(field)
        self.team.sweep(twist, self._links, self.team.geometry.lanes_touch, *self._twist_noise)

    def measure(self) -> Observables:
        means, _, square = self._means()
        return means | {"polyakov2": square}
