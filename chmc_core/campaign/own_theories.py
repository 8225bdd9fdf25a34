"""The key `theories`: reading and checking a user's own theory, and the theories that come with chmc."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from graphlib import CycleError, TopologicalSorter
from math import nan
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from chmc_core.campaign.declarations import Problem
from chmc_core.campaign.document import KeyPath, read, word
from chmc_core.campaign.keys import Strict, comma_separated
from chmc_core.campaign.values import Integer, Listed, Word, lower_keys, suggest
from chmc_core.expressions import CONSTANTS, FUNCTIONS, parsed
from chmc_core.machine import BUNDLE
from chmc_core.theories.counterterms import BETA_TIMES_G2, can_improve
from chmc_core.theories.definition import (
    CHARGED,
    G3SQ,
    GAUGE_COUPLING,
    MU,
    NO_GAUGE_FIELD,
    SPACING,
    Definition,
)
from chmc_core.theories.polynomial import Polynomial
from chmc_core.theories.scalars import COMPONENTS

SHIPPED = {path.stem: path for path in sorted((BUNDLE / "config/theories").glob("*.yaml"))}
MOST_SCALARS = 3
MOST_NAMES = 200  # under each key
_NAME = r"[a-z][a-z0-9_]{0,39}"
_SCALAR_NAME = r"[A-Za-z][A-Za-z0-9]{0,11}"  # without _, which joins the factors in the name of a product


def _group(value: Any) -> str:
    def bare(name: str) -> str:
        return re.sub(r"[() ]", "", word(name))

    plain, known = bare(str(value)), {bare(group): group for group in CHARGED}
    if plain not in known:
        raise ValueError(f"{value!r:.40} is not known; use U(1), SU(2) or none")
    return known[plain]


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("give an expression, such as m2*h2 + lam*h2^2")
    # Typeset powers, as in h2², would otherwise count as a part of the name.
    return parsed(re.sub("[⁰¹²³⁴-⁹]+", lambda raised: f"^{word(raised[0])}", str(value))).text


Text = Annotated[str, BeforeValidator(_text), WithJsonSchema({"type": ["string", "number"]})]
Named = Annotated[
    dict[str, Text], BeforeValidator(lambda value: lower_keys(value or {})), Field(max_length=MOST_NAMES)
]


class OwnTheory(Strict):
    """A theory of your own: a gauge group, up to three scalars, and a polynomial potential."""

    gauge: Annotated[Literal["U(1)", "SU(2)", "none"], BeforeValidator(_group)] = Field(
        description="The gauge group: `U(1)`, `SU(2)` or `none`. A gauge field brings the coupling `beta`."
    )
    scalars: dict[str, Annotated[Literal["real", "complex", "doublet", "triplet"], Word]] = Field(
        description="Up to three scalar fields, each as `name: kind`. The kinds are `real`, `complex`, "
        "`doublet` and `triplet`. The square of a scalar `h` is called `h2`."
    )
    typed_couplings: Listed[list[str]] = Field(
        [],
        alias="couplings",
        max_length=MOST_NAMES,
        description="The names of the couplings. Each scan gives their values.",
    )
    let: Named = Field(
        {}, description="Names for expressions, which the theory's other expressions may then use."
    )
    potential: Text = Field(
        description="The potential: on one site and in lattice units, unless the theory is `continuum`. It "
        "is "
        "a polynomial in the squares of the scalars and in the real scalars themselves."
    )
    continuum: bool = Field(
        False,
        description="The potential is that of a three-dimensional theory in the MS-bar scheme, with all "
        "couplings in one unit. chmc adds the lattice counterterms.",
    )
    improved: bool = Field(
        True,
        description="In a `continuum` theory, remove the errors of order a wherever they are known. A scan's "
        "key of this name overrides it.",
    )
    condensates: Named = Field(
        {},
        description="Further observables, by name. Each is a sum of invariants and of terms that the "
        "potential "
        "has. A `continuum` theory renormalises them, and by default has `condensate_<x>` per invariant.",
    )
    spacing: Text | None = Field(
        None,
        description="The lattice spacing in the theory's own unit of length, as an expression of the "
        "couplings. It gives results in continuum units. A `continuum` theory needs none.",
    )
    dimensions: Integer | None = Field(
        None,
        ge=3,
        le=4,
        description="The number of dimensions, 3 or 4, if the theory makes sense in only one of them.",
    )
    title: str = Field("", description="The theory's name in figures and in the report.")

    @model_validator(mode="before")
    @classmethod
    def _ignore_case(cls, data: Any) -> Any:
        return lower_keys(data)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        return {"anyOf": [{"type": "string"}, handler(schema)]}  # the loader reads a file of that name

    @property
    def couplings(self) -> list[str]:
        """The names of the couplings, as keys and expressions are matched against them."""
        return list(map(word, self.typed_couplings))

    def definition(self, name: str) -> Definition:
        """Return the theory's definition. It can be used only if `problems` finds none."""
        kinds = tuple(sorted((_latin(scalar), kind) for scalar, kind in self.scalars.items()))
        couplings = dict.fromkeys([*self._implied_couplings(), *self.couplings])
        # Names are matched in any case, as all keys are, and a scalar keeps the spelling that it was given.
        spellings = {word(each): each for scalar, _ in kinds for each in (scalar, f"{scalar}2")}

        def spelt(text: str) -> str:
            return parsed(text).renamed(lambda used: spellings.get(word(used), word(used)))

        let = {key: spelt(text) for key, text in self.let.items()}
        uses = {key: [used for used in parsed(text).names if used in let] for key, text in let.items()}
        definition = Definition(
            name,
            self.gauge,
            kinds,
            tuple(couplings),
            spelt(self.potential),
            let=tuple((key, let[key]) for key in TopologicalSorter(uses).static_order()),
            condensates=tuple((key, spelt(text)) for key, text in self.condensates.items()),
            title=self.title,
            spellings=tuple(
                (word(each), each.strip()) for each in self.typed_couplings if word(each) != each
            ),
            dimensions=self.dimensions,
            spacing=self.spacing and spelt(self.spacing),
        )
        return _in_the_continuum(definition, self.improved) if self.continuum else definition

    def _implied_couplings(self) -> list[str]:
        if self.gauge != NO_GAUGE_FIELD:
            return [GAUGE_COUPLING]
        return [SPACING] if self.continuum else []

    def problems(self) -> list[Problem]:
        """Return what is wrong with the theory, each as a path of keys within it and a message."""
        if problems := [*self._check_scalars(), *self._check_names()]:
            return problems
        try:
            definition = self.definition("")
        except CycleError as error:
            circle = error.args[1]
            return [(("let", circle[0]), f"is defined by itself ({' → '.join(circle)}); break the circle")]
        for check in self._check_continuum, _unknown_names, _not_polynomials:
            if problems := list(check(definition)):
                break
        return problems

    def _check_continuum(self, definition: Definition) -> Iterator[Problem]:
        if not self.continuum:
            if "improved" in self.model_fields_set:
                yield ("improved",), "needs `continuum: true`; or remove the key"
            return
        if self.dimensions == 4:
            yield (
                ("dimensions",),
                "the counterterms of `continuum` are those of three dimensions; remove one key",
            )
        if self.spacing and self.gauge != NO_GAUGE_FIELD:
            yield ("spacing",), "follows from beta and g3sq in a `continuum` theory; remove the key"
        meanings = {MU: "the MS-bar scale", self._implied_couplings()[0]: "what sets the lattice spacing"}
        for path, text in _expressions(definition):
            if path[0] != "spacing" and (used := meanings.keys() & parsed(text).names):
                name = min(used)
                fix = "chmc adds all that depends on it, so give your coupling another name"
                yield path, f"in a `continuum` theory `{name}` is {meanings[name]}; {fix}"

    def _check_scalars(self) -> Iterator[Problem]:
        if not 1 <= len(self.scalars) <= MOST_SCALARS:
            yield ("scalars",), f"give from 1 to {MOST_SCALARS} scalars, as in {{h: doublet, s: real}}"
        for name, kind in self.scalars.items():
            if not re.fullmatch(_SCALAR_NAME, _latin(name)):
                yield (
                    ("scalars", name),
                    "a scalar's name has up to 12 letters and digits, a letter first; rename it",
                )
            if self.gauge == "U(1)" and COMPONENTS[kind] > 2:
                yield (
                    ("scalars", name),
                    f"a {kind} needs `gauge: SU(2)`; with U(1) use {CHARGED['U(1)'][0]} or real",
                )

    def _check_names(self) -> Iterator[Problem]:
        taken = dict.fromkeys([*CONSTANTS, *FUNCTIONS], "the expressions themselves")
        scalars = [(("scalars", name), word(name) + end) for name in self.scalars for end in ("", "2")]
        others: list[tuple[KeyPath, str]] = [
            (("couplings", i), name) for i, name in enumerate(self.couplings)
        ]
        others += [((key, name), name) for key in ("let", "condensates") for name in getattr(self, key)]
        if self.gauge != NO_GAUGE_FIELD and GAUGE_COUPLING not in self.couplings:
            taken[GAUGE_COUPLING] = "the gauge coupling"
        if self.continuum:
            reserved = {*self._implied_couplings(), G3SQ, MU} - set(self.couplings)
            taken = dict.fromkeys(reserved, "a coupling that every `continuum` theory has") | taken
        for path, name in [*scalars, *others]:
            if name in taken:
                yield path, f"the name `{name}` is already taken by {taken[name]}; rename one of the two"
            elif path[0] != "scalars" and not re.fullmatch(_NAME, name):
                yield path, "a name has up to 40 letters, digits and _, and starts with a letter; rename it"
            taken[name] = f"the scalar {path[1]}" if path[0] == "scalars" else f"an entry of `{path[0]}`"


def _in_the_continuum(definition: Definition, improved: bool) -> Definition:
    """Return the definition with all that `continuum: true` implies."""
    has_links = definition.gauge != NO_GAUGE_FIELD
    spacing = f"{BETA_TIMES_G2[definition.gauge]:g} / ({GAUGE_COUPLING} * {G3SQ})" if has_links else SPACING
    return replace(
        definition,
        continuum=True,
        improved=improved and can_improve(definition.gauge, definition.scalars),
        dimensions=3,
        spacing=definition.spacing or spacing,
        condensates=definition.condensates or tuple((f"condensate_{x}", x) for x in definition.invariants),
    )


def _latin(name: str) -> str:
    """Return a scalar's name as it was given, but with a Greek letter spelt out."""
    return name if name.isascii() else word(name)


def _expressions(definition: Definition) -> list[tuple[KeyPath, str]]:
    found: list[tuple[KeyPath, str]] = [(("let", name), text) for name, text in definition.let]
    found += [(("potential",), definition.potential)]
    found += [(("condensates", name), text) for name, text in definition.condensates]
    return found + ([(("spacing",), definition.spacing)] if definition.spacing else [])


def _unknown_names(definition: Definition) -> Iterator[Problem]:
    known = [*definition.invariants, *definition.couplings, *dict(definition.let)]
    if definition.continuum:
        known.append(G3SQ)
    scalars = {scalar.name: scalar for scalar in definition.scalars}
    for path, text in _expressions(definition):
        for name in (name for name in parsed(text).names if name not in known):
            if scalar := scalars.get(name):
                symmetry = "gauge invariant" if scalar.is_charged else f"invariant for a {scalar.kind} field"
                fix = f"use its square {name}2"
                if sum(not each.is_real for each in scalars.values()) > 1:
                    fix += (
                        ". A product of two different such scalars is not available, even if it is invariant"
                    )
                yield path, f"`{name}` by itself is not {symmetry}; {fix}"
                continue
            close = suggest(name, known)
            hint = (
                f"{close} Otherwise"
                if close.startswith("did")
                else f"the theory has {comma_separated(known)}, so"
            )
            yield path, f"`{name}` is not known; {hint} add it to `couplings`"


def _not_polynomials(definition: Definition) -> Iterator[Problem]:
    """Yield the first expression that has the wrong form. NaN stands for any value of the couplings."""
    any_values = tuple((name, nan) for name in definition.couplings)
    recorded = {each.monomial for each in definition.invariants.values()}
    bare, known = replace(definition, let=()), dict[str, Any]()
    for path, text in _expressions(definition):
        try:
            value = bare.evaluate(text, any_values, known)
        except ArithmeticError as error:
            yield path, f"this expression has no value ({error}); correct its numbers"
            return
        except ValueError as error:
            yield path, f"{error}" + ("; correct its numbers" if ";" not in str(error) else "")
            return
        if path[0] == "let":
            known[str(path[1])] = value
        with_fields = set(filter(any, value.terms)) if isinstance(value, Polynomial) else set()
        if path[0] == "potential":
            recorded |= with_fields
            if definition.continuum and (highest := max(map(definition.degree, with_fields), default=0)) > 4:
                reason = "two loops give all counterterms only up to the fourth power of the fields"
                fix = "remove that term, or write the lattice action yourself without `continuum`"
                yield path, f"has a term of degree {highest}, but {reason}; {fix}"
        elif path[0] == "condensates" and not (with_fields and with_fields <= recorded):
            linear = f"must be linear in {comma_separated(definition.invariants)}"
            yield path, f"{linear} and in the terms of the potential; use a plugin for any other"
        elif path[0] == "spacing" and with_fields:
            yield path, "must not depend on the fields; use couplings only"


@cache
def shipped(name: str) -> Definition:
    """Return the definition of one of the `SHIPPED` theories."""
    return OwnTheory.model_validate(read(SHIPPED[name]).data).definition(name)
