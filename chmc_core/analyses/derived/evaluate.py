"""The rule `derive`: expressions of results, with errors that include their correlations.

A `Cut` is one place in the scan's grid, such as one Φ at one setting of the couplings. It reads the earlier
results there and takes the new ones (`analyses/scan_data.py`).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from chmc_core.analyses.derived import parameters
from chmc_core.analyses.scan_data import Cut, ScanData
from chmc_core.expressions import Expression
from chmc_core.statistics.measurement import Measurement, propagate

_FUNCTIONS = {"sqrt": np.sqrt, "log": np.log, "exp": np.exp}


def derive(data: ScanData) -> None:
    """Add each derived result, at every place where all of its operands have a value."""
    expressions = {name: Expression(text) for name, text in data.options.derived.items()}
    for name in expressions:
        operands = _operands(name, expressions)
        results = [each for each in operands if each not in parameters(data.scan)]
        if absent := [each for each in results if each not in data]:
            data.remark("notes", {}, f"no {name}, since no point has {absent[0]}")
            continue
        for cut in data.cuts(*_dimensions(data, operands, results)):
            exact = {each: _parameter(cut, each) for each in operands if each not in results}
            measured = {each: cut[each] for each in results}
            found = _evaluate(name, expressions, exact, measured)
            cut.add(name, found)
            _pass_on_doubts(cut, name, measured, found)


def _operands(name: str, expressions: Mapping[str, Expression]) -> list[str]:
    """Return the results and parameters that `name` depends on, with earlier derived results expanded."""
    found: dict[str, list[str]] = {}
    for each, expression in expressions.items():
        operands = []
        for used in expression.names:
            operands += found.get(used, [used])
        found[each] = list(dict.fromkeys(operands))  # each once
    return found[name]


def _dimensions(data: ScanData, operands: list[str], results: list[str]) -> list[str]:
    """Return the dimensions along which any of the operands varies, in the order of the scan's axes."""
    used = [dim for name in results for dim in data.dims(name)]
    has_parameters = len(results) < len(operands)
    if has_parameters or not results:  # couplings and volumes vary from one line in Φ to the next
        used += [*data.line_axes, *(axis for axis in data.axes if axis in operands)]
    return [dim for dim in dict.fromkeys([*data.axes, *used]) if dim in used]


def _parameter(cut: Cut, name: str) -> np.float64:
    """Return an exact number at this place: a coupling, the volume, N₅, or a component of Φ."""
    run = cut.run
    couplings = dict(run.couplings)
    # A shorthand, such as beta for beta4 and beta5, stands for couplings that are all equal.
    known: dict[str, Any] = couplings | {
        key: couplings[names[0]] for key, names in run.theory.shorthands.items()
    }
    known |= {"volume": run.volume, "n5": run.n5} | cut.coords
    if (k := cut.index.get("supercooled")) is not None:  # a result at another value of the varied coupling
        known[cut.data.options.reweight.along] = cut.data.earlier.dataset["supercooled"].values[k]
    return np.float64(known[name])


def _evaluate(
    name: str,
    expressions: Mapping[str, Expression],
    exact: Mapping[str, np.float64],
    measured: Mapping[str, Measurement],
) -> Measurement:
    """Evaluate the derived result `name`, with errors propagated from the `measured` operands.

    It is treated as one function of the distinct operands, so that the errors of an operand that appears
    twice add up or cancel correctly.
    """

    def function(*values: np.ndarray) -> np.ndarray:
        known = {**exact, **dict(zip(measured, values, strict=True))}
        for each, expression in expressions.items():
            if all(used in known for used in expression.names):
                known[each] = np.float64(expression.evaluate(known, _FUNCTIONS))
        return np.asarray(known[name])

    if any(np.isnan(each.value) for each in measured.values()):
        return Measurement.missing()
    with np.errstate(all="ignore"):  # what is not finite gets a note
        found = propagate(function, *measured.values()).with_systematic()  # 0 if no operand has one
    return found if np.isfinite(found.value) else Measurement.missing()


def _pass_on_doubts(cut: Cut, name: str, measured: Mapping[str, Measurement], found: Measurement) -> None:
    """Mark the result if an operand is from a poor fit, and say why if it has no value."""
    data = cut.data
    if marks := [f"{each}_poor" for each in measured if f"{each}_poor" in data]:
        cut.add(f"{name}_poor", int(any(cut.values(mark) == 1 for mark in marks)))
    # A mass is fitted from each first time slice 1, 2, …, and only the fit from `fit_start` is quoted.
    # The other fits, and points that were not run, need no note.
    is_quoted = cut.index.get("fit_start", data.options.fit_start - 1) == data.options.fit_start - 1
    if not (is_quoted and np.any(cut.values("trajectories") > 0)):
        return
    if lacking := [each for each, value in measured.items() if np.isnan(value.value)]:
        cut.note(f"no {name} where there is no {lacking[0]}")
    elif np.isnan(found.value):
        cut.note(f"no {name} where its expression is not finite, as for a root of a negative number")
