"""The four-dimensional Abelian-Higgs model (§3, eq:Sabel)."""

from collections.abc import Mapping

import numpy as np

from chmc_core.lattice.compiler import inline, kernel
from chmc_core.lattice.field import Field, Pack
from chmc_core.lattice.geometry import DOWN, SEAM_DOWN, SEAM_UP, ahead, behind
from chmc_core.lattice.groups import force, heated, overrelaxed
from chmc_core.lattice.lanes import conj, dot, im, join, lane_sum, madd, re, real, sqrt, zeros
from chmc_core.lattice.noise import Noise
from chmc_core.lattice.staples import add_temporal_staples, in_turn, plaquettes, spatial_staples
from chmc_core.lattice.team import Team
from chmc_core.models.base import WEAKEST_HEATBATH_COUPLING, Model, Observables
from chmc_core.models.sector import LinkSector, Sector

SWEEP_BLOCK = 32  # sites


@inline
def _power(link: Pack, charge: int) -> Pack:
    result = link
    for _ in range(1, charge):
        result = result * link
    return result


@inline
def _neighbour(phi: Field, hops: np.ndarray, x: int, mu: int) -> Pack:
    return ahead(phi[hops[x, mu]], mu == 0 and hops[x, SEAM_UP] != 0)


@inline
def _around(phi: Field, links: Field, hops: np.ndarray, x: int, charge: int) -> Pack:
    """The sum of the eight neighbours, each carried to x."""
    around = zeros(phi)
    for mu in range(4):
        around = madd(_power(links[4 * x + mu], charge), _neighbour(phi, hops, x, mu), around)
        below = hops[x, DOWN + mu]
        hop = conj(_power(links[4 * below + mu], charge)) * phi[below]
        around += behind(hop, mu == 0 and hops[x, SEAM_DOWN] != 0)
    return around


@inline
def _staples(links: Field, hops: np.ndarray, x: int, mu: int) -> Pack:
    return add_temporal_staples(spatial_staples(links, hops, x, 4, 0, mu), links, hops, x, 4, 0, mu)


@kernel
def _kick_scalar(
    first: int,
    last: int,
    phi: Field,
    momenta: Field,
    links: Field,
    hops: np.ndarray,
    kappa: float,
    quartic: float,
    charge: int,
    step: float,
) -> float:
    action = real(phi, 0.0)
    for x in range(first, last):
        # A constant charge lets the compiler drop the powers.
        around = _around(phi, links, hops, x, 1) if charge == 1 else _around(phi, links, hops, x, charge)
        here = phi[x]
        square = dot(here, here)
        excess = square - 1.0
        action += square + quartic * excess * excess - kappa * dot(here, around)
        gradient = (2.0 + 4.0 * quartic * excess) * here - (2.0 * kappa) * around
        momenta[x] = madd(-step, gradient, momenta[x])
    return lane_sum(action)


@kernel
def _kick_links(
    first: int,
    last: int,
    links: Field,
    momenta: Field,
    phi: Field,
    hops: np.ndarray,
    beta: float,
    kappa: float,
    charge: int,
    step: float,
) -> float:
    total = real(phi, 0.0)
    for x in range(first, last):
        for mu in range(4):
            i = 4 * x + mu
            staples = _staples(links, hops, x, mu)
            matter = force(_power(links[i], charge), phi[x] * conj(_neighbour(phi, hops, x, mu)))
            momenta[i] += (step * beta) * force(links[i], staples) + (step * 2.0 * kappa * charge) * matter
            total += dot(links[i], staples)
    return -0.25 * beta * lane_sum(total)  # each plaquette was met from its four links


@kernel
def _sweep(
    first: int,
    last: int,
    links: Field,
    phi: Field,
    hops: np.ndarray,
    beta: float,
    kappa: float,
    lanes_touch: bool,
    heat: bool,
    gaussian: Field,
    uniform: Field,
) -> None:
    # Every other site in turn: the core then overlaps the square roots of successive links.
    for block in range(first, last, SWEEP_BLOCK):
        for mu in range(4):
            turns = 2 if lanes_touch and mu > 0 else 1
            for phase in range(2 * turns):
                for x in range(block + phase % 2, min(block + SWEEP_BLOCK, last), 2):
                    i = 4 * x + mu
                    matter = (2.0 * kappa) * (phi[x] * conj(_neighbour(phi, hops, x, mu)))
                    staples = madd(beta, _staples(links, hops, x, mu), matter)
                    if heat:
                        new = heated(links[i], staples, gaussian[i], uniform[i], True)
                    else:
                        new = overrelaxed(links[i], staples)
                    links[i] = in_turn(phase // 2, turns, new, links[i])


@kernel
def _measure(
    first: int, last: int, links: Field, phi: Field, hops: np.ndarray, charge: int, operators: Field
) -> tuple[float, float, float, float]:
    plaquette = rho = phi2 = hopping = real(phi, 0.0)
    for x in range(first, last):
        square = dot(phi[x], phi[x])
        plaquette += plaquettes(links, hops, x, 4, 0)
        rho += sqrt(square)
        phi2 += square
        scalar = real(phi, 0.0)
        for mu in range(4):
            hop = conj(phi[x]) * (_power(links[4 * x + mu], charge) * _neighbour(phi, hops, x, mu))
            hopping += re(hop)
            if mu > 0:
                scalar += re(hop)
                operators[4 * x + mu] = im(hop)
        operators[4 * x] = scalar
    return lane_sum(plaquette), lane_sum(rho), lane_sum(phi2), lane_sum(hopping)


class AbelianHiggs(Model):
    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        self.team, self.hops = team, team.geometry.neighbours
        self.beta, self.kappa, self.quartic = (float(couplings[name]) for name in ("beta", "kappa", "lambda"))
        self.charge = int(couplings.get("q", 1))
        # The fastest link mode has ω² = 16 β / mass: by default it is about as fast as the scalar.
        self.links = LinkSector(team, 4, 2, speed=(link_mass or max(1.0, 1.5 * self.beta)) ** -0.5)
        self.higgs = Sector(team, 1, 2, 2, speed=1.0)
        self._uniform = team.geometry.field(4, 1)
        self._operators = team.geometry.field(4, 1)

    def start(self, ordered: bool, noise: Noise) -> None:
        if ordered:
            self.higgs.field.array[:, 0] = 1.0
        else:
            self.links.randomise(noise)
            noise.uniform(self.higgs.field)
            angle = 2 * np.pi * self.higgs.field.array[:, 0]
            self.higgs.field.array[:] = np.stack([np.cos(angle), np.sin(angle)], axis=1)

    def kick_higgs(self, step: float) -> float:
        fields = self.higgs.field, self.higgs.momenta, self.links.field
        return self.team.run(_kick_scalar, *fields, self.hops, self.kappa, self.quartic, self.charge, step)

    def kick_all(self, step: float, drift: float) -> float:
        links = self.links
        action = self.kick_higgs(step) + self.team.run(
            _kick_links, links.field, links.momenta, self.higgs.field, self.hops,
            self.beta, self.kappa, self.charge, step * links.speed,
        )  # fmt: skip
        if drift:
            links.drift(drift)
        return action

    @property
    def local_sectors(self) -> list[Sector]:
        # With another charge the action is not linear in the link.
        return [self.links] if self.charge == 1 and self.beta >= WEAKEST_HEATBATH_COUPLING else []

    def sweep(self, noise: Noise | None, with_higgs: bool) -> None:
        if noise:
            noise.gaussian(self.links.momenta)
            noise.uniform(self._uniform)
        self.team.sweep(
            _sweep, self.links.field, self.higgs.field, self.hops, self.beta, self.kappa,
            self.team.geometry.lanes_touch, noise is not None, self.links.momenta, self._uniform,
        )  # fmt: skip

    def measure(self) -> Observables:
        sums = self.team.run(
            _measure, self.links.field, self.higgs.field, self.hops, self.charge, self._operators
        )
        plaquette, rho, phi2, hopping = (total / self.team.geometry.volume for total in sums)
        return {"plaquette": plaquette / 6, "rho": rho, "phi2": phi2, "hopping": hopping / 4}

    def measure_operators(self) -> Observables:
        """O_H and each polarisation of O_Z (eq:ops), in the configuration that `measure` last saw."""
        slices = self.team.geometry.time_slices(self._operators).astype(np.float32)
        return {"O_H": slices[0], "O_Z": slices[1:]}


@kernel
def _kick_jacobian(first: int, last: int, rho: Field, momenta: Field, step: float) -> None:
    for x in range(first, last):
        momenta[x] = join(re(momenta[x]) + step / re(rho[x]), real(rho, 0.0))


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
        self.team.run(_kick_jacobian, self.higgs.field, self.higgs.momenta, step)
        rho = self.higgs.field.array[:, 0]
        return action - float(np.log(rho).sum()) if rho.min() > 0 else np.inf
