"""Pure SU(2) and SU(3) at finite temperature in 3 + 1 dimensions, as the paper's conclusions suggest."""

from dataclasses import replace
from math import sqrt
from typing import Any

from chmc_core.theories.five_dimensions import SU2_LINES, TORUS
from chmc_core.theories.terms import (
    WILSON,
    ClassMeasure,
    Compact,
    Constraint,
    Cost,
    Coupling,
    Label,
    LineMeasure,
    Observable,
    Plane,
    Theory,
    Variable,
)

_REAL_LINE = r"\mathrm{Re}\,\ell"
_PLAQUETTES = (
    Observable("plaquette", Label("plaquette", r"\mathrm{plaquette}"), monitored=False),
    Observable("plaquette_spatial", Label("spatial plaquette", r"\mathrm{spatial\ plaquette}"), settles=True),
    Observable(
        "plaquette_temporal", Label("temporal plaquette", r"\mathrm{temporal\ plaquette}"), settles=True
    ),
)
# Its centre sector may stay put for ever.
_LINE = Observable("polyakov", Label("⟨Re ℓ⟩", rf"\langle{_REAL_LINE}\rangle"), monitored=False)
_MODULUS = Observable(
    "abs_polyakov", Label("⟨|Φ|⟩", r"\langle|\Phi|\rangle"), modulus_of=("polyakov",), settles=True
)
_POLYAKOV, _POLYAKOV2, _ = TORUS.constraints

SU2 = Theory(
    name="su2",
    title="SU(2) at finite temperature",
    kernels="chmc_core.models.thermal:Su2",
    couplings=(Coupling("beta", Label("β", r"\beta"), term=WILSON),),
    fields=(Variable("links", "SU(2)", ("mu",)),),
    compact=Compact(fewest_links=2, is_time=True, loop_weight=2.0),
    observables=(
        *_PLAQUETTES,
        _LINE,
        _MODULUS,
        Observable("polyakov2", Label("⟨ℓ²⟩", r"\langle\ell^2\rangle"), settles=True),
    ),
    leading="abs_polyakov",
    moments_of="abs_polyakov",
    order_parameters=("abs_polyakov", "susceptibility"),
    constraints=(replace(_POLYAKOV, field=r"\ell"), replace(_POLYAKOV2, field=r"\ell^2"), SU2_LINES),
    cost=Cost(link_seconds=70e-9, compile_seconds=14, link_bytes=32),
)


def _haar(u: Any, v: Any) -> Any:
    """Return the unnormalised Haar density of an SU(3) matrix with the eigenvalues u, v and 1/uv."""
    w = 1 / (u * v)
    return abs((u - v) * (u - w) * (v - w)) ** 2


def _in_triangle(phi: float, phi_im: float) -> bool:
    return phi > -0.5 and sqrt(3) * abs(phi_im) < 1 - phi


def _beyond_one_line(phi: float, phi_im: float) -> str | None:
    trace = 3 * complex(phi, phi_im)
    inside = 27 - 18 * abs(trace) ** 2 + 8 * (trace**3).real - abs(trace) ** 4 > 0  # the deltoid
    return None if inside else "lines may be stuck near the centre's elements (compare both starts)"


_SU3_POLYAKOV = Constraint(
    "polyakov",
    _REAL_LINE,
    (-0.5, 1.0),
    ClassMeasure(_haar, lambda u, v: (u + v + 1 / (u * v)) / 3),
    "chmc_core.constraints.traces:MeanTrace",
    doubt=_beyond_one_line,
)

SU3 = replace(
    SU2,
    name="su3",
    title="SU(3) at finite temperature",
    kernels="chmc_core.models.thermal:Su3",
    fields=(Variable("links", "SU(3)", ("mu",)),),
    observables=(
        *_PLAQUETTES,
        _LINE,
        Observable("polyakov_im", Label("⟨Im ℓ⟩", r"\langle\mathrm{Im}\,\ell\rangle"), monitored=False),
        replace(_MODULUS, modulus_of=("polyakov", "polyakov_im")),
    ),
    constraints=(
        _SU3_POLYAKOV,
        replace(
            _SU3_POLYAKOV,
            name="polyakov_complex",
            kernels="chmc_core.constraints.traces:ComplexTrace",
            plane=Plane(_in_triangle, "the triangle of the cube roots of 1", rotations=3),
        ),
        # On the real axis the Haar density is √((1 − ℓ)³ (1 + 3ℓ)).
        replace(SU2_LINES, measure=LineMeasure((-1 / 3, 1.0), lambda x: 1.5 / (1 + 3 * x) - 1.5 / (1 - x))),
    ),
    cost=Cost(link_seconds=450e-9, compile_seconds=40, link_bytes=144),
)
