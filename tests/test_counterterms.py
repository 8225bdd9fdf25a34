"""The lattice actions that chmc derives from MS-bar potentials."""

from dataclasses import replace
from itertools import product
from math import log, pi

import numpy as np
import pytest

from chmc_core.campaign.loader import scan_from
from chmc_core.campaign.own_theories import OwnTheory, shipped
from chmc_core.errors import CampaignError
from chmc_core.theories import counterterms
from chmc_core.theories.own import theory_of

# The published counterterms, written out (Laine and Rajantie, Nucl. Phys. B 513 (1998) 471).
CONSTANTS = {"sigma": "3.175911536", "t": "sigma/(4*pi)", "d": "sigma^2/4 - 1.942130", "c": "1/(16*pi^2)"}
GAUGED = CONSTANTS | {"a": "4/beta", "l": "log(6/a) + 0.08849"}
HH = {"hh": "(h2 - 2*t)/a - 3*(l + d)*c"}
MASS = "y*a^2 - (3/2 + 6*x + a2/2)*a*t - ((51/16 + 9*x - 12*x^2 - a2^2/2)*l + 9*x*d + 4.994120)*a^2*c"
BY_HAND = {
    "phi4": {
        "let": CONSTANTS,
        "potential": "(y*a^2 - 3*a*t + 6*a^2*(log(6/a) + 0.08849)*c)*s^2/2 + a*s^4/4",
        "condensates": {"ss": "(s2 - t)/a"},
    },
    "electroweak": {"let": GAUGED | {"a2": "0"}, "potential": f"({MASS})*h2 + x*a*h2^2", "condensates": HH},
    "electroweak-singlet": {
        "let": GAUGED
        | {
            "mass_s": "ys*a^2 - (2*a2 + 3*b4)*a*t + ((2*a2^2 + 6*b4^2 - 3*a2)*l - 3*a2*d)*a^2*c",
            "source": "b1*a^2.5 - (b3 + a1)*a^1.5*t + ((2*b3*b4 + a1*a2 - 3*a1/2)*l - 3*a1*d/2)*a^2.5*c",
        },
        "potential": f"({MASS})*h2 + x*a*h2^2 + source*s + mass_s*s^2/2 + b3*a^1.5*s^3/3 + b4*a*s^4/4"
        " + a1*a^1.5*s*h2/2 + a2*a*s^2*h2/2",
        "condensates": HH | {"ss": "(s2 - t)/a", "singlet": "s/sqrt(a)"},
    },
}
FREE = {"constraint": "none", "lattice": [4, 4, 4]}


def run_of(model, couplings, **keys):
    if isinstance(model, dict):
        model, keys = "own", keys | {"theories": {"own": model}}
    return scan_from(FREE | {"model": model, "couplings": couplings} | keys, "test").first_run()


@pytest.mark.parametrize("model", BY_HAND)
def test_the_derived_action_is_the_published_one_and_keeps_its_runs(model):
    derived, rng = shipped(model), np.random.default_rng(1)
    keys = {"gauge": derived.gauge, "scalars": dict(derived.kinds), "couplings": list(derived.couplings)}
    for _ in range(10):
        couplings = {name: round(rng.uniform(0.05, 0.9), 4) for name in derived.couplings}
        couplings |= {"beta": int(rng.integers(4, 21))} if "beta" in couplings else {}
        ours, theirs = run_of(model, couplings), run_of(keys | BY_HAND[model], couplings)
        assert ours.id == theirs.id
        for name, factors in theirs.theory.condensates(couplings).items():
            assert ours.theory.condensates(couplings)[name] == pytest.approx(factors, rel=1e-9)


def test_sums_over_derivatives_are_those_of_the_components():
    scalars = {"h": "doublet", "s": "real", "t": "triplet"}
    text = "(0.3*h2 - 0.7*s + 0.4*t2 + 0.2*s2 + 0.5)^2 + 0.6*h2*t2 + s^3"
    definition = OwnTheory(gauge="none", scalars=scalars, potential=text).definition("")
    terms, place = definition.expanded(text, ()), np.random.default_rng(2).normal(size=8)

    def value(terms, fields):
        invariants = fields[:4] @ fields[:4] / 2, fields[4], fields[5:] @ fields[5:]
        return sum(c * np.prod(np.power(invariants, monomial)) for monomial, c in terms.items())

    def derivative(directions, step=0.01):
        corners = product((-1, 1), repeat=len(directions))
        shifted = (
            (np.prod(signs), place + step * (signs @ np.eye(8)[list(directions)]))
            for signs in map(np.array, corners)
        )
        return sum(sign * value(terms, there) for sign, there in shifted) / (2 * step) ** len(directions)

    for order in 2, 3:
        exact = sum(derivative(directions) ** 2 for directions in product(range(8), repeat=order))
        found = counterterms._squared_derivatives(definition.scalars, terms, order)
        assert value(found, place) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("improved", [False, True])
def test_the_action_depends_on_neither_the_scale_nor_the_unit(improved):
    b1, m2, b3, b4, a, shift = 0.3, -0.4, 0.8, 1.3, 0.7, log(5) / (16 * pi**2)
    here = {"a": a, "b1": b1, "m2": m2, "b3": b3, "b4": b4}
    there = here | {"mu": 5, "b1": b1 + 2 * b3 * b4 * shift, "m2": m2 + 6 * b4**2 * shift}
    in_another_unit = {"a": a / 9, "b1": b1 * 9**2.5, "m2": m2 * 81, "b3": b3 * 27, "b4": b4 * 9, "mu": 9}
    first, *others = (
        run_of("cubic", each, improved=improved).action for each in (here, there, in_another_unit)
    )
    assert all(each.potential == pytest.approx(first.potential, rel=1e-9) for each in others)


def test_a_shift_of_the_field_commutes_with_the_counterterms():
    b3, b4, m2 = 0.9, 1.4, -0.5
    couplings = {"a": 0.6, "b1": b3 * m2 / (3 * b4) - 2 * b3**3 / (27 * b4**2), "m2": m2, "b3": b3, "b4": b4}
    c1, c2, c3, c4 = run_of("cubic", couplings).action.potential.values()
    assert c1 - c2 * c3 / (2 * c4) + c3**3 / (8 * c4**2) == pytest.approx(0, abs=1e-11)


def test_improvement_is_moores_and_comes_with_a_continuum_limit():
    beta, x, y = 6, 0.036, 0.02
    Z, Z_m = 1 + 0.667395 / beta, 1 + (-0.23584293 + 0.29193980 * x) / beta
    primed = {"beta": Z * beta, "x": Z * (x + (0.01824624 - 0.47168586 * x + 0.58387959 * x**2) / beta)}
    simulated = run_of("electroweak", primed | {"y": Z**2 * Z_m * y}).action
    limit = {"extrapolate": [{"quantity": "hh", "against": "1/beta"}]}
    for keys in {"improved": True}, {"analysis": limit}:
        run = run_of("electroweak", {"beta": beta, "x": x, "y": y}, **keys)
        assert run.action.beta == pytest.approx(simulated.beta)
        assert run.action.potential == pytest.approx(simulated.potential, rel=1e-9)
        assert run.theory.condensates(dict(run.couplings))["hh"]["h2"] == pytest.approx(Z_m * beta / 4)
    assert run_of("electroweak", {"beta": beta, "x": x, "y": y}).action.beta == beta


def test_improvement_cancels_the_one_loop_error_of_a_scalar():
    """The one-loop ⟨s²⟩ of a free field is −m/4π, and the lattice misses that by order a."""
    theory = {"gauge": "none", "scalars": {"s": "real"}, "continuum": True, "potential": "s2/2"}
    definition, a = run_of(theory, {"a": 0.1}).definition, 0.1
    squares = sum(np.meshgrid(*[4 * np.sin(pi * np.arange(128) / 128) ** 2] * 3, sparse=True))
    errors = []
    for improved in False, True:
        factors = theory_of(replace(definition, improved=improved)).condensates({"a": a})["condensate_s2"]
        errors.append(factors["s2"] * np.mean(1 / (squares + a**2)) + factors[""] + 1 / (4 * pi))
    assert abs(errors[1]) < abs(errors[0]) / 10


@pytest.mark.parametrize(
    ("theory", "keys", "message"),
    [
        ({"potential": "s2 + s^6"}, {}, "degree 6, but two loops give all counterterms only"),
        ({"potential": "mu*s^3 + s^4", "couplings": ["mu"]}, {}, "`mu` is the MS-bar scale"),
        ({"potential": "a*s^4", "couplings": ["a"]}, {}, "`a` is what sets the lattice spacing"),
        ({"dimensions": 4}, {}, "those of three dimensions"),
        ({}, {"lattice": [4, 4, 4, 4]}, "is for 3 dimensions"),
        ({"gauge": "U(1)"}, {"improved": True, "couplings": {"beta": 2}}, "known only for"),
    ],
)
def test_what_the_formula_does_not_cover_is_refused(theory, keys, message):
    theory = {"gauge": "none", "scalars": {"s": "real"}, "continuum": True, "potential": "s^4"} | theory
    with pytest.raises(CampaignError, match=message):
        run_of(theory, **{"couplings": {"a": 1}} | keys)
