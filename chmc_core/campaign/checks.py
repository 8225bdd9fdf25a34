"""The rules that tie several keys together, and the limits of a campaign."""

import re
from collections.abc import Iterator
from math import inf

from chmc_core.campaign import cost
from chmc_core.campaign.document import KeyPath
from chmc_core.campaign.outputs import check_outputs
from chmc_core.campaign.schema import Campaign, Scan
from chmc_core.campaign.values import MAX_RUNS, NAME, suggest

Problem = tuple[KeyPath, str]

MAX_MEMORY_BYTES = 256e9
_POLYAKOV = {"polyakov": (-1.0, 1.0), "polyakov2": (0.0, 1.0)}
# The constraints of each model, with the open range of Φ.
CONSTRAINTS = {"abelian": {"phi2": (0.0, inf), "rho": (0.0, inf)}, "torus": _POLYAKOV, "orbifold": _POLYAKOV}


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
    return [(tuple(path), message) for path, message in check_outputs(campaign)]


def check_scan(scan: Scan) -> list[Problem]:
    problems = [*_geometry(scan), *_couplings(scan), *_constraint(scan), *_dynamics(scan)]
    return problems or list(_memory(scan))


def _geometry(scan: Scan) -> Iterator[Problem]:
    if scan.model == "abelian":
        if scan.n5 is not None:
            yield ("n5",), "the abelian model has no fifth dimension; remove this key"
    elif scan.n5 is None:
        yield ("n5",), f"missing; the {scan.model} needs the extent of its fifth dimension, as in `n5: 4`"
    elif scan.model == "torus" and scan.n5 < 2:
        yield ("n5",), "must be at least 2 on the torus"


def _couplings(scan: Scan) -> Iterator[Problem]:
    given = scan.couplings
    if scan.model == "abelian":
        needed, known = ["beta", "kappa", "lambda"], ["beta", "kappa", "lambda", "q"]
    else:
        needed, known = [] if "beta" in given else ["beta4", "beta5"], ["beta4", "beta5", "beta"]
        if "beta" in given and given.keys() & {"beta4", "beta5"}:
            yield ("couplings", "beta"), "sets both beta4 and beta5; give either it or those two"
    for name, values in given.items():
        if name not in known:
            yield ("couplings", name), f"not a coupling of the {scan.model} model; {suggest(name, known)}"
        elif name == "q" and not all(1 <= value <= 1000 and value.is_integer() for value in values):
            yield ("couplings", name), "the charge must be a whole number from 1 to 1000"
        elif min(values) < 0:
            yield ("couplings", name), f"{min(values):g} is negative; couplings must be 0 or more"
    if given.keys() <= set(known) and (missing := [name for name in needed if name not in given]):
        yield ("couplings",), f"the {scan.model} model also needs {' and '.join(missing)}"
    if scan.constraint == "none" and 0 in given.get("lambda", ()) and max(given.get("kappa", [0])) >= 1 / 8:
        yield ("couplings", "kappa"), "with lambda = 0 the action is unbounded; keep kappa below 0.125"


def _constraint(scan: Scan) -> Iterator[Problem]:
    ranges = CONSTRAINTS[scan.model]
    if scan.constraint == "none":
        for key in ("phi", "trace", "reverse_check"):
            if getattr(scan, key):
                yield (key,), "has no meaning with `constraint: none`; remove it or choose a constraint"
    elif scan.constraint not in ranges:
        yield (
            ("constraint",),
            f"the {scan.model} model has no {scan.constraint}; use {', '.join(ranges)} or none",
        )
    elif scan.phi is None:
        yield ("phi",), "missing; give the values of Φ, as in `phi: [0.2, 0.4]`"
    else:
        low, high = ranges[scan.constraint]
        allowed = f"phi > {low:g}" if high == inf else f"{low:g} < phi < {high:g}"
        if outside := [phi for phi in scan.phi if not low < phi < high]:
            yield ("phi",), f"{outside[0]:.12g} is outside the range of {scan.constraint}; keep {allowed}"
    if scan.unitary_gauge and scan.constraint != "rho":
        yield ("unitary_gauge",), "needs `constraint: rho`; remove it"


def _dynamics(scan: Scan) -> Iterator[Problem]:
    if scan.step_size and scan.steps and scan.trajectory_length:
        yield ("steps",), "give at most two of step_size, steps and trajectory_length"
    if scan.step_size and min(scan.step_size) < 1e-6:
        yield ("step_size",), "must be at least 1e-6"


def _memory(scan: Scan) -> Iterator[Problem]:
    run = scan.run({name: values[0] for name, values in scan.axes().items()}, seed=0)
    needed = cost.memory_bytes(run, scan.trajectories)
    if needed > MAX_MEMORY_BYTES:
        key = "lattice" if cost.memory_bytes(run, 0) > needed / 2 else "trajectories"
        limit = f"the limit is {MAX_MEMORY_BYTES / 1e9:.0f} GB"
        yield (key,), f"one run would need {needed / 1e9:.0f} GB of memory, but {limit}; make it smaller"
