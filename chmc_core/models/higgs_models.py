"""The built-in models with one scalar, in the paper's normalisation (§3, eq:Sabel).

S = β Σ (1 − Re tr U_p / N) + Σ [φ² + λ (φ² − 1)² − 2κ Σ_μ φ(x)·R(U_μ(x)) φ(x + μ)]
"""

from collections.abc import Mapping

import numpy as np

from chmc_core.lattice.gauge_group import SU2, U1, GaugeGroup
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.models.base import Observables
from chmc_core.models.fields import DynamicalField
from chmc_core.models.gauge_higgs import GaugeHiggs, Links, Species
from chmc_core.models.potential import Quartic
from chmc_core.models.scalar_kernels import kick_jacobian
from chmc_core.simd.team import Team

# Beyond this the scalar's local proposals are too often refused to beat HMC.
STRONGEST_QUARTIC = 5.0


class HiggsModel(GaugeHiggs):
    """A gauge field and one scalar. A subclass sets the gauge group and the scalar's real components.

    `couplings` holds `beta`, `kappa`, `lambda` and optionally the charge `q`. `link_mass` is the mass of the
    links' momenta in HMC.
    """

    group: GaugeGroup
    scalar_components: int
    charge = 1  # how many times as fast as the link the scalar turns

    def __init__(self, team: Team, couplings: Mapping[str, float], link_mass: float | None = None) -> None:
        beta, kappa, self.quartic = (float(couplings[name]) for name in ("beta", "kappa", "lambda"))
        scalar = Species(self.scalar_components, kappa, int(couplings.get("q", self.charge)), "H")
        # The fastest link mode has ω² = 16 β / mass: by default it is about as fast as the scalar.
        super().__init__(team, Links(self.group, beta, link_mass or max(1.0, 1.5 * beta)), [scalar])

    def potential_of(self, index: int) -> tuple[Quartic, float]:
        # The stiffness solves α = 1 + 2λ (φ² − 1) with φ² = (n + 2) / 2α.
        half = 0.5 - self.quartic
        return Quartic(self.quartic), half + (half**2 + self.quartic * (self.scalar_components + 2)) ** 0.5

    @property
    def swept_fields(self) -> list[DynamicalField]:
        return super().swept_fields[: 2 if self.quartic <= STRONGEST_QUARTIC else 1]

    def measure(self) -> Observables:
        names = "rho", "phi2", "hopping", "quartic_term"
        return self.measure_links() | dict(zip(names, self.scalars[0].measure(), strict=True))


class AbelianHiggs(HiggsModel):
    """The Abelian Higgs model: U(1) links and a complex scalar of charge q."""

    group, scalar_components = U1, 2

    def _random_directions(self, rng: RandomFields) -> None:
        rng.uniform(self.constrained_field.field)
        angle = 2 * np.pi * self.constrained_field.field.array[:, 0]
        self.constrained_field.field.array[:] = np.stack([np.cos(angle), np.sin(angle)], axis=1)

    @property
    def swept_fields(self) -> list[DynamicalField]:
        # With another charge the action is not linear in the link.
        return super().swept_fields if self.species[0].charge == 1 else []


class DoubletHiggs(HiggsModel):
    """The SU(2) Higgs model with a scalar doublet, which is stored as a quaternion."""

    group, scalar_components = SU2, 4


class AdjointHiggs(HiggsModel):
    """The SU(2) Higgs model with an adjoint scalar, which is stored as an imaginary quaternion."""

    group, scalar_components, charge = SU2, 3, 2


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
