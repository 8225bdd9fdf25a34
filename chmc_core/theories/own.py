"""The declaration of a user's own theory: the observables and constraints that follow from its definition."""

import re
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import combinations
from math import inf, pi, sin

from chmc_core.theories.definition import (
    GAUGE_COUPLING,
    NO_GAUGE_FIELD,
    TEMPERATURE,
    CouplingValues,
    Definition,
)
from chmc_core.theories.polynomial import Monomial
from chmc_core.theories.scalars import Scalar
from chmc_core.theories.stability import find_runaway
from chmc_core.theories.terms import (
    Constraint,
    Cost,
    Coupling,
    FlatMeasure,
    Label,
    Observable,
    Operator,
    Plane,
    Theory,
    Variable,
)

BETWEEN = ","  # the two invariants in the name of a constraint on both
_GREEK = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "epsilon",
    "eta",
    "theta",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "rho",
    "sigma",
    "tau",
    "xi",
    "chi",
    "omega",
]
_KERNELS = "chmc_core.constraints.invariants:Invariants"
# With κ = 1 in place of about 1/8, the field oscillates √8 times as fast as in the paper's normalisation.
TRAJECTORY_LENGTH = 0.65


@lru_cache(64)
def theory_of(definition: Definition) -> Theory:
    """Return the declaration of the theory with this definition."""
    scalars, has_links = definition.scalars, definition.gauge != NO_GAUGE_FIELD
    main = next((scalar for scalar in scalars if scalar.is_charged), scalars[0])
    links = [Variable("links", definition.gauge, ("mu",))] if has_links else []
    link_bytes = {"U(1)": 16, "SU(2)": 32, NO_GAUGE_FIELD: 0}[definition.gauge]
    components = sum(scalar.components for scalar in scalars)
    return Theory(
        name=definition.name,
        title=definition.title or definition.name,
        kernels="chmc_core.models.own_theory:OwnTheory",
        couplings=tuple(_coupling(name, definition) for name in definition.couplings),
        fields=(*links, *(Variable(s.name, "adjoint" if s.kind == "triplet" else s.kind) for s in scalars)),
        observables=tuple(_observables(definition)),
        leading=main.square,
        order_parameters=(main.square, "plaquette" if has_links else main.hopping),
        constraints=tuple(_constraints(definition)),
        cost=Cost(
            link_seconds=(1.5 * link_bytes + 10 * components) * 1e-9,
            compile_seconds=6 + 0.2 * link_bytes + 4 * len(scalars),
            link_bytes=link_bytes + 8 * components / 3,
        ),
        operators=tuple(_operators(definition)),
        moments_of=next((f"abs_{s.name}" for s in scalars if _is_even_in(definition, s)), None),
        breaks_centre=lambda couplings: any(s.is_charged and s.kind != "triplet" for s in scalars),
        definition=definition,
    )


def tex_of(name: str) -> str:
    """Return a name as mathematics: `beta` as a Greek letter, `a2` with a subscript, `m2` as a square."""
    if name == TEMPERATURE:
        return "T"
    if mass := re.fullmatch("m([a-z]?)2", name):
        return f"m_{mass[1]}^2" if mass[1] else "m^2"
    letters = name.rstrip("0123456789")
    digits = name.removeprefix(letters)
    if letters in _GREEK:
        letters = f"\\{letters}"
    elif len(letters) > 1:
        letters = rf"\mathrm{{{letters.replace('_', '~')}}}"
    return letters + (f"_{{{digits}}}" if digits else "")


def _coupling(name: str, definition: Definition) -> Coupling:
    if definition.gauge != NO_GAUGE_FIELD and name == GAUGE_COUPLING:
        return Coupling(name, Label("β", r"\beta"))
    typed = dict(definition.spellings).get(name, name)
    return Coupling(name, Label(typed, tex_of(typed if typed.isascii() else name)), range=(-inf, inf))


def _is_even_in(definition: Definition, scalar: Scalar) -> bool:
    """Return whether the scalar is real, and the potential has no term with an odd power of it."""
    k, any_values = definition.scalars.index(scalar), tuple((n, float("nan")) for n in definition.couplings)
    terms = definition.expanded(definition.potential, any_values)
    return scalar.is_real and not definition.centre and not any(monomial[k] % 2 for monomial in terms)


def _monomial_tex(definition: Definition, monomial: Monomial) -> str:
    factors = []
    for scalar, power in zip(definition.scalars, monomial, strict=True):
        field = f"{{{tex_of(scalar.name)}}}"
        base = field if scalar.is_real else f"{field}^a{field}^a" if scalar.kind == "triplet" else ""
        base = base or rf"{field}^\dagger {field}"
        if power == 1:
            factors.append(base)
        elif power:
            factors.append(f"{base}^{{{power}}}" if scalar.is_real else f"({base})^{{{power}}}")
    return r"\,".join(factors)


def _mean(text: str, tex: str) -> Label:
    return Label(f"⟨{text}⟩", rf"\langle {tex}\rangle")


def _observables(definition: Definition) -> Iterator[Observable]:
    if definition.gauge != NO_GAUGE_FIELD:
        yield Observable("plaquette", Label("plaquette", r"\mathrm{plaquette}"), settles=True)
    # The sign of a field with a Z₂ symmetry may stay put for ever, so its modulus is watched in its place.
    symmetric = [scalar.name for scalar in definition.scalars if _is_even_in(definition, scalar)]
    for monomial in definition.monomials:
        name = definition.name_of(monomial)
        is_watched = name in definition.invariants and name not in symmetric
        label = _mean(name.replace("_", " "), _monomial_tex(definition, monomial))
        yield Observable(name, label, settles=is_watched, monitored=is_watched)
    for name in symmetric:
        label = _mean(f"|{name}|", rf"|\bar{{{tex_of(name)}}}|")
        yield Observable(f"abs_{name}", label, modulus_of=(name,), settles=True)
    for scalar in definition.scalars:
        field, link = f"{{{tex_of(scalar.name)}}}", ("U" if scalar.is_charged else "")
        label = _mean(f"{scalar.name}·{link}{scalar.name}", rf"{field}_x\cdot {link}{field}_{{x+\mu}}")
        yield Observable(scalar.hopping, label, settles=True)
    for name, text in definition.condensates:
        label = _mean(name, tex_of(name))
        if definition.continuum and text in definition.invariants:
            mean = _mean(text, _monomial_tex(definition, definition.invariants[text].monomial))
            label = Label(f"{mean.text} in MS-bar", rf"{mean.tex}_{{\overline{{\mathrm{{MS}}}}}}")
        yield Observable(name, label, monitored=False, is_condensate=True)


def channels(definition: Definition) -> list[str]:
    """Return the name of each scalar's channel for correlators: H for the first charged one, else its own."""
    higgs = next((scalar for scalar in definition.scalars if scalar.is_charged), None)
    return ["H" if scalar == higgs else scalar.name for scalar in definition.scalars]


def _operators(definition: Definition) -> Iterator[Operator]:
    for scalar, channel in zip(definition.scalars, channels(definition), strict=True):
        yield Operator(channel)
        is_higgs = channel == "H" and scalar.is_charged
        if is_higgs and scalar.kind == "complex":
            yield Operator("Z", ("polarisation",), components=3, connected=False)
        elif is_higgs and scalar.kind == "doublet":
            yield Operator("Z", ("polarisation", "isospin"), components=9, connected=False)


def _constraints(definition: Definition) -> Iterator[Constraint]:
    invariants, scalars = definition.invariants, definition.scalars
    for held in [*combinations(invariants, 1), *combinations(invariants, 2)]:
        parts = [invariants[name] for name in held]
        share_a_field = len(parts) == 2 and parts[0].scalar == parts[1].scalar  # s and s2
        measure = FlatMeasure(
            tuple(scalars[part.scalar].components * (part.power == 2) for part in parts), share_a_field
        )
        tex = [_monomial_tex(definition, part.monomial) for part in parts]
        limits = [f"{name} > 0" for name, part in zip(held, parts, strict=True) if part.power == 2]
        region = f"{held[-1]} > {held[0]}^2" if share_a_field else " and ".join(limits)
        is_lone_square = len(scalars) == 1 and measure.components == (scalars[0].components,)
        yield Constraint(
            BETWEEN.join(held),
            tex[0],
            (0.0 if parts[0].power == 2 else -inf, inf),
            measure,
            "chmc_core.constraints.scalar:Phi2" if is_lone_square else _KERNELS,
            even=len(held) == 1 and parts[0].power == 1 and _is_even_in(definition, scalars[parts[0].scalar]),
            trajectory_length=TRAJECTORY_LENGTH if parts[0].power == 2 else 1.0,
            sweep_interval=2,
            variates=0 if share_a_field else sum(10 if part.power == 2 else 4 for part in parts),
            plane=Plane(measure.contains, f"the range {region}", 0, (tex[0], tex[1])) if parts[1:] else None,
            power=parts[0].power,
            invariants=held,
        )


def why_unbounded(
    definition: Definition, couplings: CouplingValues, held: Collection[str], longest_extent: int
) -> str | None:
    """Return why a run that holds the invariants `held` has no ensemble, or None if it has one."""
    potential, scalars = definition.coefficients(couplings), definition.scalars
    free = set(range(len(scalars)))
    for name in held:
        invariant = definition.invariants[name]
        potential[invariant.monomial] = 0.0  # a constant on the surface
        if invariant.power == 2:
            free.discard(invariant.scalar)
        else:
            # Without its constant mode, the field has at least the kinetic energy of the lowest momentum.
            square = definition.invariants[scalars[invariant.scalar].square].monomial
            potential[square] += 2 * sin(pi / longest_extent) ** 2
    runaway = find_runaway(potential, [scalar.is_real for scalar in scalars], free)
    if runaway is None:
        return None
    growing = " and ".join(scalars[k].name for k in runaway.growing)
    where = f"as {growing} grow{'s' if len(runaway.growing) == 1 else ''}"
    or_hold = f"or constrain {scalars[runaway.growing[0]].square}"
    if not runaway.terms:
        return f"the potential stays flat {where}, so it confines nothing; add a positive term, {or_hold}"
    terms = " and ".join(definition.name_of(monomial).replace("_", "*") for monomial in runaway.terms)
    return (
        f"the potential has no lower bound {where}, because of the term in {terms}; "
        f"change its coefficient, add a positive term of higher order, {or_hold}"
    )
