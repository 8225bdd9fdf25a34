"""The rules that tie several keys together, and the limits of a campaign."""

import re
from collections.abc import Collection, Iterator
from itertools import islice, product
from math import inf, isfinite, isnan, nan, prod

from chmc_core.campaign import cost
from chmc_core.campaign.declarations import Problem
from chmc_core.campaign.keys import having
from chmc_core.campaign.names import clashes_in, is_taken
from chmc_core.campaign.output_checks import check_outputs
from chmc_core.campaign.own_theories import SHIPPED
from chmc_core.campaign.refine import FIRST_LENGTH
from chmc_core.campaign.run import SHAPES
from chmc_core.campaign.scan import Scan
from chmc_core.campaign.schema import Campaign, Theories
from chmc_core.campaign.values import LARGEST_EXTENT, MAX_RUNS, NAME, suggest
from chmc_core.campaign.waves import components, lowest_cosine
from chmc_core.theories import FREE, THEORIES
from chmc_core.theories.definition import TEMPERATURE
from chmc_core.theories.own import why_unbounded
from chmc_core.theories.terms import LineMeasure

MAX_MEMORY_BYTES = 256e9


def check_campaign(campaign: Campaign) -> list[Problem]:
    """Return the problems that keep a campaign from running, each as a path of keys and a message."""
    if problems := check_theories(campaign.theories):
        return problems
    for name, scan in campaign.scans.items():
        if not re.fullmatch(NAME, name):
            rule = "a scan's name has up to 80 letters, digits and _ . + -, and starts with a letter or digit"
            problems.append((("scans", name), f"{rule}; rename it"))
        problems += [
            (("scans", name, *path), message) for path, message in check_scan(scan, campaign.theories)
        ]
    problems += [
        (("publish_abridged",), f"there is no scan `{name}`; {suggest(name, list(campaign.scans))}")
        for name in campaign.publish_abridged
        if name not in campaign.scans
    ]
    if problems:
        return problems
    count = sum(scan.count() for scan in campaign.scans.values())
    if count > MAX_RUNS:
        return [(("scans",), f"{count} runs, but the limit is {MAX_RUNS}; shorten a list or split the file")]
    return list(check_outputs(campaign))


def check_theories(theories: Theories) -> list[Problem]:
    """Return the problems with the entries of `theories`, each as a path of keys and a message."""
    problems: list[Problem] = []
    for name, theory in theories.items():
        if name in THEORIES:
            problems.append((("theories", name), "this is the name of a built-in model; choose another"))
        elif not re.fullmatch(NAME, name):
            problems.append(
                (("theories", name), "a name has up to 80 letters, digits and _ . + -; rename it")
            )
        found = theory.problems() or list(clashes_in(theory.definition(name)))
        problems += [(("theories", name, *path), message) for path, message in found]
    return problems


def check_scan(scan: Scan, own_theories: Collection[str] = ()) -> list[Problem]:
    """Return the problems with one scan's simulation keys, each as a path of keys and a message."""
    if not (scan.definition or scan.model in THEORIES):
        hint = suggest(scan.model, [*own_theories, *THEORIES, *SHIPPED])
        return [(("model",), f"{scan.model!r:.40} is not known; {hint}")]
    if problems := list(islice(_table(scan), 1)):
        return problems
    problems = [
        *_geometry(scan),
        *_improvement(scan),
        *_couplings(scan),
        *_constraint(scan),
        *_dynamics(scan),
        *_probes(scan),
    ]
    problems = problems or [*_search(scan), *islice(_fixed_size(scan), 1)]
    for checks in (_plane, _waves, _refinement), (_memory,):
        problems = problems or [p for volume in scan.volumes() for check in checks for p in check(volume)]
    problems = problems or list(islice(_without_an_ensemble(scan), 1))
    return list(dict.fromkeys(problems))


def doubts(campaign: Campaign) -> list[Problem]:
    """Return warnings about settings that can be run as written, but are probably not what was meant."""
    return [
        (("scans", name, key), doubt)
        for name, scan in campaign.scans.items()
        for key, doubt in (
            ("lattice", time_order_doubt(scan)),
            ("phi_im" if scan.phi_im else "phi", left_out_note(scan)),
            ("couplings", _other_steps_note(scan)),
        )
        if doubt
    ]


def _other_steps_note(scan: Scan) -> str | None:
    if not scan.other_steps:
        return None
    places = " and ".join(f"{temperature:g}" for temperature, _ in scan.other_steps.values())
    return f"the classical potential has another step near T = {places}; leave out T to search for every step"


def left_out_note(scan: Scan) -> str | None:
    """Return a note on how many points of a plane lie outside the range of Φ, or None if none do."""
    if not (scan.constraint_spec and scan.constraint_spec.plane and (count := scan.left_out())):
        return None
    return f"points outside {scan.constraint_spec.plane.description} are left out ({count} of the grid)"


def time_order_doubt(scan: Scan) -> str | None:
    """Return a warning if a lattice seems to list time last, as most papers do, or else None."""
    return next(filter(None, map(_time_order_doubt, scan.volumes())), None)


def _time_order_doubt(scan: Scan) -> str | None:
    time, *space = scan.lattice
    if scan.theory.thermal and time < space[2]:
        return None
    if len(space) == 3 and time == space[0] == space[1] != space[2]:
        meant = [space[2], time, time, time]
    elif scan.analysis.correlators and time < max(space):
        meant = sorted(scan.lattice, reverse=True)
    else:
        return None
    fix = f"write {meant} if it should be {meant[0]}"
    return f"time comes first in `lattice`, so its extent here is {time}: {fix}"


def _table(scan: Scan) -> Iterator[Problem]:
    """Check the table of temperatures, on which the couplings of a search for T_c depend."""
    if scan.fault_of_table:
        yield ("analysis", "temperature"), scan.fault_of_table
    if not (scan.refine and scan.follows_table):
        return
    key = "T_c" if scan.refine.T_c else "log_rate"
    if not (scan.definition and scan.definition.spacing):
        yield (
            ("refine", key),
            "a table needs a theory with `continuum: true` or a `spacing`, such as electroweak",
        )
    elif not scan.reduction:
        yield (
            ("refine", key),
            "needs the couplings against the temperature; add `analysis: {temperature: FILE}`",
        )
    elif scan.refine.coexistence:
        yield ("refine", "coexistence"), "`T_c` is the error of this search; remove one of the two"
    elif scan.analysis.reweight.along != TEMPERATURE:
        yield ("analysis", "reweight"), "a search for T_c varies the temperature; remove this key"
    else:
        for name in scan.couplings.keys() & scan.reduction.columns.keys():
            yield ("couplings", name), "follows the table in a search for T_c; remove it here"
        low, high = scan.definition.range_of(TEMPERATURE)
        if not all(low <= guess <= high for guess in scan.couplings[TEMPERATURE]):
            yield (
                ("couplings", "T"),
                f"lies outside the table; give a guess from {low:g} to {high:g}, or none",
            )


def _improvement(scan: Scan) -> Iterator[Problem]:
    if scan.improved and not (scan.definition and scan.definition.improved):
        known = "a `continuum` theory of scalars alone, or of SU(2) with one doublet"
        yield ("improved",), f"the errors of order a are known only for {known}; remove this key"


def _geometry(scan: Scan) -> Iterator[Problem]:
    compact, definition = scan.theory.compact, scan.definition
    if compact and len(scan.lattice) != 4:
        fifth = "; the fifth goes in `n5`" if not compact.is_time else ""
        yield (
            ("lattice",),
            f"the {scan.model} model needs four extents, time first, as in [4, 8, 8, 8]{fifth}",
        )
    elif definition and definition.dimensions not in (None, len(scan.lattice)):
        count = definition.dimensions
        yield ("lattice",), f"the {scan.model} theory is for {count} dimensions; give {count} extents"
    if scan.link_mass and not scan.theory.has_links:
        yield ("link_mass",), f"the {scan.model} theory has no gauge field; remove this key"
    if compact is None or compact.is_time:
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
        in_the_table = f", here or in the table ({scan.reduction.description})" if scan.reduction else ""
        yield ("couplings",), f"the {scan.model} model also needs {' and '.join(missing)}{in_the_table}"


def _without_an_ensemble(scan: Scan) -> Iterator[Problem]:
    """Yield a problem for each combination of the couplings at which the action is no use."""
    grid, spec = scan.coupling_grid, scan.constraint_spec
    if (not scan.definition and spec) or prod(map(len, grid.axes.values())) > MAX_RUNS:
        return
    longest = max(map(max, scan.extents))
    for couplings in grid.combinations():
        if not (definition := scan.definition):
            objections = scan.theory.unbounded(
                {name: [value] for name, value in couplings.items()}, len(scan.lattice)
            )
            yield from ((("couplings", name), message) for name, message in objections)
            continue
        values, place = (
            tuple(sorted(couplings.items())),
            ", ".join(f"{k} = {v:g}" for k, v in couplings.items()),
        )
        try:
            numbers = [*definition.coefficients(values).values()]
            numbers += [x for each in scan.theory.condensates(couplings).values() for x in each.values()]
            if not all(map(isfinite, numbers)) or (
                definition.spacing and not definition.spacing_at(values) > 0
            ):
                raise OverflowError("a number is infinite, or the spacing is not positive")
        except (ArithmeticError, ValueError) as error:
            yield (
                ("couplings",),
                f"at {place} an expression of the theory has no value ({error}); change them",
            )
            continue
        if reason := why_unbounded(definition, values, spec.invariants if spec else (), longest):
            yield ("couplings",), (f"at {place} " if place else "") + reason


def _constraint(scan: Scan) -> Iterator[Problem]:
    if scan.constraint == FREE:
        for key in ("phi", "refine", "trace", "reverse_check"):
            if scan.given_phi if key == "phi" else getattr(scan, key):
                yield (key,), "has no meaning with `constraint: none`; remove it or choose a constraint"
    elif scan.constraint_spec is None and scan.definition:
        names = ", ".join(scan.definition.invariants)
        fix = f"use one of its invariants {names}, a list of two, or none"
        yield ("constraint",), f"the {scan.model} theory cannot hold {scan.constraint}; {fix}"
    elif scan.constraint_spec is None:
        names = ", ".join(constraint.name for constraint in scan.theory.constraints)
        yield ("constraint",), f"the {scan.model} model has no {scan.constraint}; use {names} or none"
    elif scan.refine and (scan.constraint_spec.plane or scan.constraint_spec.each_line):
        yield ("refine",), f"needs a potential of one real Φ, which {scan.constraint} has not; give a grid"
    elif wrong_form := _form_of_phi(scan):
        yield ("phi",), wrong_form
    elif scan.given_phi is None and not scan.refine:
        yield ("phi",), "missing; give the values of Φ, as in `phi: [0.2, 0.4]`, or `refine: {phi0: 0.002}`"
    elif not scan.constraint_spec.plane:
        low, high = scan.constraint_spec.range
        allowed = f"phi > {low:g}" if high == inf else f"{low:g} < phi < {high:g}"
        for path, values in (("phi",), scan.phi), (("refine", "range"), scan.refine and scan.refine.range):
            if outside := [phi for phi in values or () if not low < phi < high]:
                yield path, f"{outside[0]:.12g} is outside the range of {scan.constraint}; keep {allowed}"
    own_keys = (
        ("phi_im", lambda spec: "phi_im" in spec.axes, "[0, 0.1]"),
        ("wave", lambda spec: spec.each_line, "[0, 0, 1]"),
        ("background", lambda spec: spec.each_line, None),
    )
    for key, feature, example in own_keys:
        needed = scan.constraint_spec and feature(scan.constraint_spec)
        if getattr(scan, key) and not needed:
            yield (key,), f"needs {having(feature)}; or remove the key"
        elif needed and example and not getattr(scan, key):
            yield (key,), f"missing; {scan.constraint} needs it, as in `{key}: {example}`"
    if scan.trace and scan.constraint_spec and scan.constraint_spec.each_line:
        yield ("trace",), f"no line moves under {scan.constraint}; remove this key"
    if scan.smearing and (scan.constraint_spec or not scan.theory.operators):
        yield (
            ("smearing",),
            "serves the masses of an unconstrained run with a scalar or a fifth dimension; remove it",
        )
    if scan.unitary_gauge and not (scan.constraint_spec and scan.constraint_spec.unitary_gauge):
        yield ("unitary_gauge",), f"needs {having(lambda held: held.unitary_gauge)}; remove it"


def _form_of_phi(scan: Scan) -> str | None:
    """Return what is wrong if `phi` does not name exactly the invariants that need a name."""
    assert scan.constraint_spec
    names, given = scan.constraint_spec.invariants, scan.given_phi
    if isinstance(given, dict) and given.keys() == {name.lower() for name in names}:
        return None
    if len(names) > 1:
        return (
            f"give the values of both invariants by name, "
            f"as in {{{names[0]}: [0.8, 1.1], {names[1]}: [0.2, 0.4]}}"
        )
    if isinstance(given, dict):
        return (
            "give a list, or a range with exactly the keys start, stop and num: "
            "{start: 0.9, stop: 1.4, num: 11}"
        )
    return None


def _plane(scan: Scan) -> Iterator[Problem]:
    if not (scan.constraint_spec and (plane := scan.constraint_spec.plane)):
        return
    if (count := prod(map(len, scan.phi_axes.values()))) > MAX_RUNS:
        yield (
            ("phi_im" if scan.phi_im else "phi",),
            f"the plane has more than {MAX_RUNS} points; shorten a list",
        )
    elif scan.left_out() == count and scan.phi_im:
        yield ("phi",), f"with phi_im, no point lies inside {plane.description}; move nearer to 0"
    elif scan.left_out() == count:
        yield ("phi",), f"no point lies inside {plane.description}; choose other values"


def _waves(scan: Scan) -> Iterator[Problem]:
    if not (
        scan.constraint_spec
        and isinstance(scan.constraint_spec.measure, LineMeasure)
        and scan.wave
        and scan.phi
    ):
        return
    (low, high), base = scan.constraint_spec.measure.range, scan.lattice[scan.theory.thermal :]
    backgrounds = scan.background or (0.0,)
    for name in scan.wave:
        if len(wave := components(name, len(base))) > len(base):
            yield ("wave",), "the lines run along time, so give three numbers, as in [0, 0, 1]"
            return
        ends = (backgrounds[0], backgrounds[-1]), (scan.phi[0], scan.phi[-1]), (1, lowest_cosine(wave, base))
        for background, phi, cosine in product(*ends):
            if not low < (line := background + phi * cosine) < high:
                fix = f"keep background + phi cos k·x between {low:.4g} and {high:g}"
                key = "phi" if low < background < high else "background"
                yield (key,), f"with wave [{name}], a line would be at {line:.6g}; {fix}"
                return


def _refinement(scan: Scan) -> Iterator[Problem]:
    if not (refine := scan.refine):
        return
    first = scan.first_stage().lengths
    if not (refine.targets or refine.is_search):
        yield (
            ("refine",),
            "name an error to reach: phi0, curvature, U, coexistence, T_c, tension or log_rate, "
            "as in `{phi0: 0.002}`",
        )
    if scan.target_error:
        yield ("target_error",), "`refine` chooses the length of each run; remove one of the two keys"
    if refine.range and not refine.U:
        yield ("refine", "range"), "is where the error of U counts; add `U`, or remove the key"
    elif refine.range and refine.range[0] >= refine.range[1]:
        yield ("refine", "range"), "give the lower end first"
    elif refine.U and not (refine.range or len(scan.phi or ()) > 1):
        yield ("refine", "U"), "needs the values of Φ between which it counts, as in `range: [0.1, 0.4]`"
    if len(first) > refine.most_runs:
        yield ("refine", "runs"), f"the first grid already has {len(first)} points; raise this key above that"
    if refine.budget and (needed := sum(first.values()) * scan.replicas) > refine.budget:
        yield ("refine", "budget"), f"the first grid already takes {needed} trajectories; raise this key"


def _search(scan: Scan) -> Iterator[Problem]:
    """Check the keys of a search for coexistence."""
    if not (scan.refine and scan.refine.is_search):
        return
    grid, searched = scan.coupling_grid, scan.searched_coupling
    choices = [name for name in grid.values if scan.theory.is_continuous(name)]
    key = next(key for key in ("coexistence", "T_c", "tension", "log_rate") if getattr(scan.refine, key))
    if scan.refine.targets:
        yield ("refine",), f"`{key}` chooses its own runs; give the other errors a scan of their own"
    elif not searched:
        example = f"`analysis: {{reweight: {choices[-1] if choices else 'm2'}}}`"
        yield ("refine", key), f"needs a search in a coupling; say of which, as in {example}"
    elif searched not in choices:
        yield ("analysis", "reweight"), f"choose from {', '.join(choices)}"
    elif len(grid.axes.get(searched, ())) > 1:
        fix = "list another coupling first" if grid.leader else "give it one value"
        yield (
            ("couplings", searched),
            f"is only the guess that the search starts from, so it cannot be an axis; {fix}",
        )


def _fixed_size(scan: Scan) -> Iterator[Problem]:
    """Check that every length is a whole number of lattice spacings."""
    if not scan.fixed_size:
        return
    if not (scan.definition and scan.definition.spacing):
        yield ("fixed_size",), f"the {scan.model} theory has no `spacing`; give it one, or remove this key"
        return
    for couplings in islice(scan.coupling_grid.combinations(), MAX_RUNS):
        try:
            spacing = scan.theory.fixed_spacing(couplings | {scan.searched_coupling or "": nan})
        except (ArithmeticError, ValueError):
            spacing = 0.0
        if isnan(spacing):
            yield ("fixed_size",), "the search would change the spacing; search along another coupling"
        elif not 0 < spacing < inf:
            yield ("couplings",), "the lattice spacing must be a positive number; change them"
        for length in {length for size in scan.lattices for length in size}:
            if length / spacing > LARGEST_EXTENT:
                fix = "choose a coarser spacing or a smaller size"
                yield (
                    ("lattice",),
                    f"at the spacing {spacing:.4g}, {length} is over {LARGEST_EXTENT} sites; {fix}",
                )
            elif abs((sites := length / spacing) - round(sites)) > 1e-3 or sites < 2:
                fix = "choose lengths that are multiples of every spacing, and at least twice as large"
                yield (
                    ("lattice",),
                    f"at the spacing {spacing:.4g}, the length {length} is {sites:.4g} sites; {fix}",
                )


def _dynamics(scan: Scan) -> Iterator[Problem]:
    settings = scan.integrator, scan.step_size, scan.steps, scan.trajectory_length, scan.target_acceptance
    holds_a_square = scan.constraint_spec and scan.constraint_spec.power == 2
    if set(SHAPES) & set(scan.start) and (
        not holds_a_square
        or any(settings)
        or scan.algorithm != "auto"
        or (scan.thermalisation is not None and scan.thermalisation < 100)
    ):
        yield (
            ("start",),
            (
                "a slab or a bubble is made by the local updates of the first 100 updates of thermalisation, "
                "under a constraint on "
                "the square of a scalar; remove the keys that rule those out, or start ordered"
            ),
        )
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
    if (
        scan.observables
        and (min(scan.cap, FIRST_LENGTH) if scan.refine else scan.trajectories) < 5 * scan.measure_every
    ):
        yield ("measure_every",), "leaves fewer than five measurements; lower it, or raise trajectories"
    if scan.observables and "t" in scan.couplings:
        yield ("observables",), "their time axis is called t, and so is a coupling; rename the coupling"
    if scan.start_file and "start" in scan.model_fields_set:
        yield ("start_file",), "takes the place of `start`; remove one of them"
    if scan.start_file and len(scan.volumes()) > 1:
        yield ("start_file",), "fits one lattice only; give each lattice its own scan"
    if scan.start_file and scan.unitary_gauge:
        yield ("start_file",), "a stored configuration is not in unitary gauge; remove one of the two keys"


def _memory(scan: Scan) -> Iterator[Problem]:
    run = scan.first_run()
    needed = cost.memory_bytes(run, scan.cap)
    if needed > MAX_MEMORY_BYTES:
        key = "lattice" if cost.memory_bytes(run, 0) > needed / 2 else "trajectories"
        limit = f"the limit is {MAX_MEMORY_BYTES / 1e9:.0f} GB"
        yield (key,), f"one run would need {needed / 1e9:.0f} GB of memory, but {limit}; make it smaller"
