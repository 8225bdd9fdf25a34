"""The theory as one scan simulates it: improved or not, and with the couplings that follow its table."""

from dataclasses import replace
from math import sqrt
from typing import TYPE_CHECKING, Any

from chmc_core.campaign.keys import Abscissa
from chmc_core.campaign.reduction import lattice_couplings
from chmc_core.campaign.scan_keys import ScanKeys
from chmc_core.theories.counterterms import can_improve
from chmc_core.theories.definition import G3SQ, MU, TEMPERATURE, Definition, at_temperature

if TYPE_CHECKING:
    from chmc_core.theories.classical import Step


def given_names(keys: ScanKeys) -> list[str]:
    """Return the names of the couplings that a scan gives."""
    return list(_points(keys)[0])


def _points(keys: ScanKeys) -> list[dict[str, Any]]:
    return [keys.given_couplings] if isinstance(keys.given_couplings, dict) else keys.given_couplings


def as_simulated(definition: Definition, keys: ScanKeys) -> Definition:
    """Return a `continuum` theory with the scan's choice of improvement, and its g3sq and mu, if any."""
    if not definition.continuum:
        return definition
    optional = [name for name in (G3SQ, MU) if name in given_names(keys)]
    wanted = definition.improved or _takes_continuum_limit(definition, keys)
    return replace(
        definition,
        couplings=tuple(dict.fromkeys([*definition.couplings, *optional])),
        improved=(wanted if keys.improved is None else keys.improved)
        and can_improve(definition.gauge, definition.scalars),
    )


def _takes_continuum_limit(definition: Definition, keys: ScanKeys) -> bool:
    forms = (form for limit in keys.analysis.extrapolate for form in (limit.against, limit.continuum) if form)
    return any(Abscissa.of(form).variable in lattice_couplings(definition) for form in forms)


def guess_of(keys: ScanKeys) -> str | None:
    """Return the name under which a search for T_c gives its first temperature, if it does."""
    return next((name for name in given_names(keys) if name in ("t", TEMPERATURE)), None)


def searching_temperature(keys: ScanKeys, guess: float | None = None) -> dict[str, Any]:
    """Return the keys that make T the coupling of a search. It starts at this `guess`, or else its own."""
    points = [
        {TEMPERATURE if name == "t" else name: x for name, x in point.items()} for point in _points(keys)
    ]
    is_grid = isinstance(keys.given_couplings, dict)
    if guess:
        points = [point | {TEMPERATURE: (guess,) if is_grid else guess} for point in points]
    reweight = keys.analysis.reweight or type(keys.analysis)(reweight=TEMPERATURE).reweight
    if reweight.along == "t":
        reweight = reweight.model_copy(update={"along": TEMPERATURE})
    analysis = keys.analysis.model_copy(update={"reweight": reweight})
    return {"given_couplings": points[0] if is_grid else points, "analysis": analysis}


def classical_steps(definition: Definition, keys: ScanKeys) -> list["Step"]:
    """Return the steps of the classical potential along the table, at the scan's first other couplings."""
    from chmc_core.theories.classical import steps  # which needs numpy

    first = {name: x[0] if isinstance(x, tuple) else x for name, x in _points(keys)[0].items()}
    try:
        return steps(definition, at_temperature(tuple(first.items()), 1.0)) if definition.continuum else []
    except (ArithmeticError, KeyError, ValueError):  # the checks say what is wrong with the couplings
        return []


def own_step(definition: Definition, keys: ScanKeys, steps: list["Step"]) -> "Step | None":
    """Return the step that a scan can see and that is nearest to its guess, or else the first such step."""
    held = definition.invariants.get(keys.constraint)
    visible = [
        step
        for step in steps
        if held and held.scalar in (definition.invariants[name].scalar for name in step.constraints)
    ]
    if name := guess_of(keys):
        guess = _points(keys)[0][name]
        visible.sort(
            key=lambda step: abs(step.temperature - (guess[0] if isinstance(guess, tuple) else guess))
        )
    return visible[0] if visible else None


def middle_of(definition: Definition) -> float:
    """Return a round temperature in the middle of the theory's table."""
    low, high = definition.range_of(TEMPERATURE)
    return min(max(float(f"{sqrt(low * high):.4g}"), low), high)


def constraint_for(step: "Step", steps: list["Step"]) -> str:
    """Return the invariant that shows a step best, if possible one that no other step changes."""
    elsewhere = {name for other in steps if other != step for name in other.constraints}
    return min(step.constraints, key=lambda name: name in elsewhere)
