"""The rules that tie several keys together, and the limits of a campaign."""

import re
from collections.abc import Iterator
from math import inf

from chmc_core.campaign import cost
from chmc_core.campaign.output_checks import Problem, check_outputs, having
from chmc_core.campaign.quantities import is_taken
from chmc_core.campaign.schema import Campaign, Scan
from chmc_core.campaign.values import MAX_RUNS, NAME, suggest
from chmc_core.theories import FREE

MAX_MEMORY_BYTES = 256e9


def check_campaign(campaign: Campaign) -> list[Problem]:
    problems: list[Problem] = []
    for name, scan in campaign.scans.items():
        if not re.fullmatch(NAME, name):
            rule = "a scan's name has up to 80 letters, digits and _ . + -, and starts with a letter or digit"
            problems.append((("scans", name), f"{rule}; rename it"))
        problems += [(("scans", name, *path), message) for path, message in check_scan(scan)]
    if problems:
        return problems
    count = sum(scan.count() for scan in campaign.scans.values())
    if count > MAX_RUNS:
        return [(("scans",), f"{count} runs, but the limit is {MAX_RUNS}; shorten a list or split the file")]
    return list(check_outputs(campaign))


def check_scan(scan: Scan) -> list[Problem]:
    problems = [*_geometry(scan), *_couplings(scan), *_constraint(scan), *_dynamics(scan), *_probes(scan)]
    return problems or list(_memory(scan))


def doubts(campaign: Campaign) -> list[Problem]:
    """What can be run as written, but is probably not meant."""
    found = {name: time_order_doubt(scan) for name, scan in campaign.scans.items()}
    return [(("scans", name, "lattice"), doubt) for name, doubt in found.items() if doubt]


def time_order_doubt(scan: Scan) -> str | None:
    """Most papers write time last."""
    time, *space = scan.lattice
    if time == space[0] == space[1] != space[2]:
        meant = [space[2], time, time, time]
    elif scan.analysis.correlators and time < max(space):
        meant = sorted(scan.lattice, reverse=True)
    else:
        return None
    fix = f"write {meant} if it should be {meant[0]}"
    return f"time comes first in `lattice`, so its extent here is {time}: {fix}"


def _geometry(scan: Scan) -> Iterator[Problem]:
    compact = scan.theory.compact
    if compact is None:
        if scan.n5 is not None:
            yield ("n5",), f"the {scan.model} model has no fifth dimension; remove this key"
    elif scan.n5 is None:
        yield ("n5",), f"missing; the {scan.model} needs the extent of its fifth dimension, as in `n5: 4`"
    elif scan.n5 < compact.fewest_links:
        yield ("n5",), f"must be at least {compact.fewest_links} on the {scan.model}"


def _couplings(scan: Scan) -> Iterator[Problem]:
    given, theory = scan.couplings, scan.theory
    declared = {coupling.name: coupling for coupling in theory.couplings}
    known = [*declared, *theory.shorthands]
    for key, values in given.items():
        if key not in known:
            yield ("couplings", key), f"not a coupling of the {scan.model} model; {suggest(key, known)}"
            continue
        names = theory.shorthands.get(key, ())
        if given.keys() & set(names):
            yield ("couplings", key), f"sets both {' and '.join(names)}; give either it or those"
        coupling = declared[names[0] if names else key]
        low, high = coupling.range
        if coupling.whole and not all(low <= value <= high and value.is_integer() for value in values):
            yield ("couplings", key), f"must be a whole number from {low:g} to {high:g}"
        elif outside := [value for value in values if not low <= value <= high]:
            fault = "negative" if outside[0] < 0 <= low else "out of range"
            allowed = f"{low:g} or more" if high == inf else f"from {low:g} to {high:g}"
            yield ("couplings", key), f"{outside[0]:g} is {fault}; it must be {allowed}"
    missing = [n for n, c in declared.items() if c.default is None and n not in theory.spelt_out(given)]
    if missing and given.keys() <= set(known):
        yield ("couplings",), f"the {scan.model} model also needs {' and '.join(missing)}"
    if scan.constraint == FREE:
        yield from ((("couplings", name), message) for name, message in theory.unbounded(given))


def _constraint(scan: Scan) -> Iterator[Problem]:
    if scan.constraint == FREE:
        for key in ("phi", "trace", "reverse_check"):
            if getattr(scan, key):
                yield (key,), "has no meaning with `constraint: none`; remove it or choose a constraint"
    elif scan.held is None:
        names = ", ".join(constraint.name for constraint in scan.theory.constraints)
        yield ("constraint",), f"the {scan.model} model has no {scan.constraint}; use {names} or none"
    elif scan.phi is None:
        yield ("phi",), "missing; give the values of Φ, as in `phi: [0.2, 0.4]`"
    else:
        low, high = scan.held.range
        allowed = f"phi > {low:g}" if high == inf else f"{low:g} < phi < {high:g}"
        if outside := [phi for phi in scan.phi if not low < phi < high]:
            yield ("phi",), f"{outside[0]:.12g} is outside the range of {scan.constraint}; keep {allowed}"
    if scan.unitary_gauge and not (scan.held and scan.held.unitary_gauge):
        yield ("unitary_gauge",), f"needs {having(lambda held: held.unitary_gauge)}; remove it"


def _dynamics(scan: Scan) -> Iterator[Problem]:
    if scan.step_size and scan.steps and scan.trajectory_length:
        yield ("steps",), "give at most two of step_size, steps and trajectory_length"
    if scan.step_size and min(scan.step_size) < 1e-6:
        yield ("step_size",), "must be at least 1e-6"


def _probes(scan: Scan) -> Iterator[Problem]:
    for name in scan.observables:
        if is_taken(scan, name):
            yield (
                ("observables",),
                f"`{name}` would clash with one of chmc's own results; rename the function",
            )
    if scan.observables and scan.trajectories < 5 * scan.measure_every:
        yield ("measure_every",), "leaves fewer than five measurements; lower it, or raise trajectories"
    if scan.start_file and "start" in scan.model_fields_set:
        yield ("start_file",), "takes the place of `start`; remove one of them"
    if scan.start_file and scan.unitary_gauge:
        yield ("start_file",), "a stored configuration is not in unitary gauge; remove one of the two keys"


def _memory(scan: Scan) -> Iterator[Problem]:
    run = scan.first_run()
    needed = cost.memory_bytes(run, scan.trajectories)
    if needed > MAX_MEMORY_BYTES:
        key = "lattice" if cost.memory_bytes(run, 0) > needed / 2 else "trajectories"
        limit = f"the limit is {MAX_MEMORY_BYTES / 1e9:.0f} GB"
        yield (key,), f"one run would need {needed / 1e9:.0f} GB of memory, but {limit}; make it smaller"
