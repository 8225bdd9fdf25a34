"""SU(2) in five dimensions, on the torus (§4 of the paper) and on the orbifold (§5)."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import Any

from chmc_core.theories.terms import (
    Compact,
    Constraint,
    Cost,
    Coupling,
    HiggsField,
    Label,
    LineMeasure,
    Observable,
    Operator,
    SiteMeasure,
    Term,
    Theory,
    Variable,
)


def _constraints(haar: Callable[[Any], Any]) -> tuple[Constraint, Constraint]:
    """Return `polyakov` and `polyakov2`. `haar` is the density of p = ½ tr P₅ when the links are random."""
    polyakov = Constraint(
        "polyakov",
        r"\mathrm{tr}\,P_5/2",
        (-1.0, 1.0),
        SiteMeasure((-1.0, 1.0), haar, lambda p: p),
        "chmc_core.constraints.polyakov:Polyakov",
        even=True,
        line_loop=True,
    )
    polyakov2 = Constraint(
        "polyakov2",
        r"(\mathrm{tr}\,P_5)^2/4",
        (0.0, 1.0),
        SiteMeasure((0.0, 1.0), haar, lambda p: p**2),
        "chmc_core.constraints.polyakov:Polyakov2",
    )
    return polyakov, polyakov2


SU2_LINES = Constraint(
    "lines",
    r"\ell",
    (-inf, inf),  # of the wave's amplitude, which only the lines' own range limits
    LineMeasure((-1.0, 1.0), lambda p: -p / (1 - p**2)),
    "chmc_core.constraints.traces:EveryLine",
)

TORUS = Theory(
    name="torus",
    title="SU(2) torus",
    kernels="chmc_core.models.su2:Torus",
    couplings=(
        Coupling("beta4", Label("β₄", r"\beta_4"), term=Term("plaquette4", -1, "plaquettes")),
        Coupling("beta5", Label("β₅", r"\beta_5"), term=Term("plaquette5", -1, "links")),
    ),
    fields=(Variable("links", "SU(2)", ("slice", "mu")), Variable("links5", "SU(2)", ("step",))),
    shorthands={"beta": ("beta4", "beta5")},
    compact=Compact(fewest_links=2, loop_weight=3.0),
    observables=(
        Observable("plaquette4", Label("4D plaquette", r"\mathrm{4D\ plaquette}"), settles=True),
        Observable("plaquette5", Label("5D plaquette", r"\mathrm{plaquette}\ (\mu 5)"), settles=True),
        # Its sign may stay put for ever.
        Observable("polyakov", Label("⟨tr P₅/2⟩", r"\langle\mathrm{tr}\,P_5/2\rangle"), monitored=False),
        Observable("abs_polyakov", Label("⟨|Φ|⟩", r"\langle|\Phi|\rangle"), modulus_of=("polyakov",)),
        Observable("polyakov2", Label("⟨(tr P₅)²/4⟩", r"\langle(\mathrm{tr}\,P_5)^2/4\rangle"), settles=True),
    ),
    leading="polyakov2",
    operators=(Operator("H", odd=(True, False)),),
    moments_of="abs_polyakov",
    order_parameters=("plaquette4", "abs_polyakov"),
    constraints=(*_constraints(lambda p: (1 - p**2) ** 0.5), SU2_LINES),
    cost=Cost(link_seconds=100e-9, compile_seconds=14, link_bytes=32),
)

# p = 2 |L₁₁|² − 1 is uniform.
_POLYAKOV, _POLYAKOV2 = _constraints(lambda p: p**0)
# tr [P₅ − P₅†, σ₃]² = 32 (1 − p²), at the end of §5.
_HIGGS = HiggsField(8.0, -8.0, r"\mathrm{tr}\,[P_5-P_5^\dagger,\sigma_3]^2/4")

ORBIFOLD = replace(
    TORUS,
    name="orbifold",
    title="SU(2) orbifold",
    kernels="chmc_core.models.su2:Orbifold",
    compact=Compact(fewest_links=1, extra_slices=1, loop_weight=1.5, windings=2),
    fields=(replace(TORUS.fields[0], abelian_ends=True), TORUS.fields[1]),
    observables=(
        *TORUS.observables,
        Observable("plaquette_boundary", Label("boundary plaquette", r"\mathrm{boundary\ plaquette}")),
        # α is the phase of the boundaries' lines round one direction. U′ depends on whether all are 0 or π.
        Observable(
            "holonomy", Label("⟨cos 2α⟩", r"\langle\cos2\alpha\rangle"), dims=("mu",), levels=(-0.5, 0.5)
        ),
    ),
    # The stick symmetry makes ⟨O_Z⟩ vanish.
    operators=(
        Operator("H", odd=(True, False, False)),
        Operator("Z", ("polarisation",), components=3, connected=False),
    ),
    constraints=(_POLYAKOV, replace(_POLYAKOV2, higgs=_HIGGS)),
)
