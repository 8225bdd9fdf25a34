"""A gauge field and a scalar in three or four dimensions (§3 of the paper)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

from chmc_core.theories.terms import (
    WILSON,
    Constraint,
    Cost,
    Coupling,
    Couplings,
    Label,
    Objection,
    Observable,
    Operator,
    Rescaling,
    SiteMeasure,
    Term,
    Theory,
    Variable,
    Vectors,
)

COUPLINGS = (
    Coupling("beta", Label("β", r"\beta"), term=WILSON),
    Coupling("kappa", Label("κ", r"\kappa"), term=Term("hopping", -2, "links")),
    Coupling("lambda", Label("λ", r"\lambda"), term=Term("quartic_term", 1), stabilising=True),
)


def _observables(hopping: Label) -> tuple[Observable, ...]:
    return (
        Observable("plaquette", Label("plaquette", r"\mathrm{plaquette}"), settles=True),
        Observable("rho", Label("⟨ρ⟩", r"\langle\rho\rangle")),
        Observable("phi2", Label("⟨φ†φ⟩", r"\langle\phi^\dagger\phi\rangle"), settles=True),
        Observable("hopping", hopping, settles=True),
        Observable(
            "quartic_term", Label("⟨(φ†φ − 1)²⟩", r"\langle(\phi^\dagger\phi-1)^2\rangle"), monitored=False
        ),
    )


def _potential(rho: Any, couplings: Couplings) -> Any:
    return rho**2 + couplings["lambda"] * (rho**2 - 1) ** 2


def _rescaled_action(couplings: Couplings, scale: float) -> dict[str, float]:
    # The potential is (1 − 2λ) φ² + λ φ⁴ up to a constant, and φ⁴ is `quartic_term` + 2 φ² − 1.
    quartic = couplings["lambda"] * scale**2
    return {"phi2": (1 - 2 * couplings["lambda"]) * scale + 2 * quartic, "quartic_term": quartic}


def _rescaled_observables(scale: float) -> dict[str, dict[str, float]]:
    found = {"rho": {"rho": scale**0.5}, "phi2": {"phi2": scale}, "hopping": {"hopping": scale}}
    return found | {"quartic_term": {"quartic_term": scale**2, "phi2": 2 * (scale**2 - scale)}}


def _constraints(components: int, vectors: Vectors) -> tuple[Constraint, Constraint]:
    """Return the constraints `phi2` and `rho` for a scalar with this many real components."""
    radial = SiteMeasure((0.0, inf), lambda rho: rho ** (components - 1), lambda rho: rho, _potential)
    phi2 = Constraint(
        "phi2",
        r"\phi^\dagger\phi",
        (0.0, inf),
        replace(radial, field=lambda rho: rho**2),
        "chmc_core.constraints.scalar:Phi2",
        # Here U′ waits for the scalar, not for the links.
        trajectory_length=1.8,
        sweep_interval=2,
        power=2,
        rescaling=Rescaling("kappa", _rescaled_action, _rescaled_observables),
        variates=10,
    )
    rho = Constraint(
        "rho",
        r"\rho",
        (0.0, inf),
        radial,
        "chmc_core.constraints.scalar:Rho",
        overrelaxation=2,  # at strong coupling U′ waits for the links
        variates=10,
        power=1,
        one_loop=vectors,
    )
    return phi2, rho


def _unbounded(couplings: Mapping[str, Sequence[float]], dimensions: int) -> Iterator[Objection]:
    quartics, hoppings = couplings.get("lambda", [1]), couplings.get("kappa", [0])
    if min(quartics) < 0:
        yield "lambda", "with a negative value the action is unbounded"
    elif 0 in quartics and max(map(abs, hoppings)) >= 1 / (2 * dimensions):
        yield "kappa", f"with lambda = 0 the action is unbounded; keep kappa below {1 / (2 * dimensions):.4g}"


_PHI2, _RHO = _constraints(2, Vectors(1, lambda couplings: couplings.get("q", 1)))
_UNITARY_GAUGE = "chmc_core.models.higgs_models:UnitaryGauge", "chmc_core.constraints.scalar:UnitaryRho"

ABELIAN = Theory(
    name="abelian",
    title="Abelian Higgs",
    kernels="chmc_core.models.higgs_models:AbelianHiggs",
    couplings=(*COUPLINGS, Coupling("q", Label("q", "q"), default=1.0, range=(1, 1000), whole=True)),
    fields=(Variable("links", "U(1)", ("mu",)), Variable("higgs", "complex")),
    observables=_observables(Label("⟨Re φ†Uφ⟩", r"\langle\mathrm{Re}\,\phi^\dagger U^q\phi\rangle")),
    leading="phi2",
    order_parameters=("plaquette", "hopping"),
    constraints=(_PHI2, replace(_RHO, unitary_gauge=_UNITARY_GAUGE)),
    cost=Cost(link_seconds=45e-9, compile_seconds=10, link_bytes=24),
    # Charge conjugation makes ⟨O_Z⟩ vanish.
    operators=(Operator("H"), Operator("Z", ("polarisation",), components=3, connected=False)),
    unbounded=_unbounded,
    breaks_centre=lambda couplings: couplings["kappa"] > 0 and couplings.get("q", 1) == 1,
)

DOUBLET = replace(
    ABELIAN,
    name="su2-higgs",
    title="SU(2) Higgs",
    kernels="chmc_core.models.higgs_models:DoubletHiggs",
    couplings=COUPLINGS,
    fields=(Variable("links", "SU(2)", ("mu",)), Variable("higgs", "doublet")),
    observables=_observables(Label("⟨φ·Uφ⟩", r"\langle\phi\cdot U\phi\rangle")),
    constraints=_constraints(4, Vectors(3, lambda couplings: 1)),
    cost=Cost(link_seconds=90e-9, compile_seconds=14, link_bytes=40),
    # The three W bosons. Their mean vanishes by the global SU(2) that acts on φ from the right.
    operators=(Operator("H"), Operator("Z", ("polarisation", "isospin"), components=9, connected=False)),
)

ADJOINT = replace(
    DOUBLET,
    name="adjoint-higgs",
    title="SU(2) adjoint Higgs",
    kernels="chmc_core.models.higgs_models:AdjointHiggs",
    fields=(Variable("links", "SU(2)", ("mu",)), Variable("higgs", "adjoint")),
    observables=_observables(Label("⟨φ·UφU†⟩", r"\langle\phi\cdot U\phi U^\dagger\rangle")),
    constraints=_constraints(3, Vectors(2, lambda couplings: 2)),
    cost=Cost(link_seconds=110e-9, compile_seconds=14, link_bytes=38),
    operators=(Operator("H"),),
    breaks_centre=lambda couplings: False,
)
