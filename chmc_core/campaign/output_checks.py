"""Cross-checks of analyses, figures, tables and comparison against the scans, before any job starts."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from chmc_core.campaign.document import KeyPath
from chmc_core.campaign.outputs import Abscissa, Column, Panel, Table, same
from chmc_core.campaign.quantities import (
    grid,
    observables,
    operators,
    optional_results,
    quantities,
    reduced_axes,
)
from chmc_core.campaign.schema import Campaign, Scan
from chmc_core.theories import THEORIES, Constraint

Problem = tuple[KeyPath, str]

# Figures and tables are targets by name, so the workflow's own tables and rules are out of bounds.
RESERVED = {"points", "minima", "agreement", "comparison", "all", "runs", "publish", "simulate"}
RESERVED |= {"gather_scan", "draw_scan", "draw_figure", "write_table", "write_listings", "write_report"}
PLANE = ("phi", "phi_im")
MOST_NEARBY = 101


def check_outputs(campaign: Campaign) -> Iterator[Problem]:
    grids = {name: grid(campaign, name) for name in campaign.scans}
    for name, scan in campaign.scans.items():
        for key, message in _analysis(scan, grids[name]):
            yield ("scans", name, "analysis", *key), message
    taken = dict.fromkeys(RESERVED, "chmc itself")
    rule = "each figure and table is a target of `chmc run`, so rename one"
    for section in ("figures", "tables"):
        for name in getattr(campaign, section):
            if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,79}", name):
                yield (section, name), "this is a file name: use letters, digits, - and _"
            elif name.lower() in taken:
                yield (section, name), f"this name is taken by {taken[name.lower()]}; {rule}"
            taken[name.lower()] = f"{section}.{name}"
    for name, figure in campaign.figures.items():
        for i, panel in enumerate(figure.panels):
            for key, message in _panel(campaign, grids, panel):
                yield ("figures", name, "panels", i, *key), message
    for name, table in campaign.tables.items():
        for key, message in _table(campaign, grids, table):
            yield ("tables", name, *key), message
    for i, entry in enumerate(campaign.comparison):
        found = list(_unknown(campaign, [entry.scan], ("scan",)))
        for key, message in found or _number(campaign.scans[entry.scan], grids[entry.scan], entry, True):
            yield ("comparison", i, *key), message


def having(feature: Callable[[Constraint], Any]) -> str:
    """The constraints with this feature and their models, for a message."""
    found: dict[str, list[str]] = {}
    for theory in THEORIES.values():
        for constraint in filter(feature, theory.constraints):
            found.setdefault(constraint.name, []).append(theory.name)
    return " or ".join(f"constraint: {name} (model {_listed(models)})" for name, models in found.items())


def _listed(values: Any) -> str:
    return ", ".join(f"{value:g}" if isinstance(value, float) else str(value) for value in values)


def _unknown(campaign: Campaign, names: list[str], key: KeyPath) -> Iterator[Problem]:
    for name in names:
        if name not in campaign.scans:
            yield key, f"there is no scan '{name}': choose from {_listed(campaign.scans)}"


def _analysis(scan: Scan, axes: dict[str, list[Any]]) -> Iterator[Problem]:
    analysis, spec, free = scan.analysis, scan.constraint_spec, scan.constraint_spec is None
    if analysis.mirror and not (spec and (spec.even or spec.plane)):
        yield (
            ("mirror",),
            f"only {having(lambda held: held.even or held.plane)} has this symmetry: remove the key",
        )
    elif analysis.mirror and "phi_im" not in axes and axes["phi"][0] < 0:
        yield ("mirror",), "the negative half is the mirror image: list only phi ≥ 0, or remove the key"
    if analysis.one_loop and not (spec and (spec.one_loop or spec.line_loop)):
        yield (
            ("one_loop",),
            f"this fit needs {having(lambda held: held.one_loop or held.line_loop)}; or remove the key",
        )
    elif analysis.one_loop and spec and spec.line_loop and min(map(min, scan.couplings.values())) <= 0:
        yield ("one_loop",), "the one-loop potential needs positive couplings: remove the key"
    elif (
        analysis.one_loop
        and "lambda" in axes
        and (min(axes["lambda"]) <= 0 or min(axes["beta"]) <= 0 or min(axes["kappa"]) < 0)
    ):
        yield ("one_loop",), "the one-loop potential needs beta > 0, lambda > 0 and kappa ≥ 0: remove the key"
    real_mean = spec and not (spec.plane or spec.each_line)
    if analysis.second_moment and not real_mean:
        yield ("second_moment",), "needs a constraint on the mean of one real field; or remove the key"
    if analysis.reweight and not (free or real_mean):
        yield ("reweight",), "needs a constraint on the mean of one real field, or none; or remove the key"
    elif analysis.reweight:
        yield from ((("reweight", *key), message) for key, message in _reweight(scan, axes))
    yield from ((("extrapolate", *key), message) for key, message in _limits(scan, axes))
    if analysis.correlators and not operators(scan):
        models = _listed(name for name, theory in THEORIES.items() if theory.operators)
        yield (
            ("correlators",),
            f"needs constraint: none (model {models}) or own observables; or remove the key",
        )
    elif analysis.correlators and min(scan.lattices)[0] // 2 <= analysis.fit_start:
        extent = 2 * analysis.fit_start + 2
        yield ("fit_start",), f"a cosh fit from here needs a time extent ≥ {extent}: lower it or raise Lt"
    if lines := analysis.transitions:
        long = [
            axis
            for axis, values in axes.items()
            if len(values) > 2 and axis not in ("step_size", "lattice", "n5")
        ]
        if not free:
            yield ("transitions",), "needs constraint: none; or remove the key"
        elif lines.along not in long:
            yield ("transitions", "along"), "name a coupling for which the scan lists three values or more"
        if lines.observable not in observables(scan):
            yield ("transitions", "observable"), f"choose from {_listed(observables(scan))}"


def _reweight(scan: Scan, axes: dict[str, list[Any]]) -> Iterator[Problem]:
    theory, reweight = scan.theory, scan.analysis.reweight
    assert reweight
    tied = [
        key
        for key, names in theory.shorthands.items()
        if key in axes or len({tuple(axes[n]) for n in names}) == 1 == len(axes[names[0]])
    ]
    known = [coupling.name for coupling in theory.couplings if coupling.term] + tied
    if reweight.along not in known:
        yield ("along",), f"choose from {_listed(known)}"
    if len(reweight.values or ()) > MOST_NEARBY:
        yield ("values",), f"give at most {MOST_NEARBY}"


def _abscissa(scan: Scan, axes: dict[str, list[Any]], against: Abscissa) -> str | None:
    """Why this is no abscissa for the scan."""
    known = [
        "volume",
        "L",
        *["n5"] * bool(scan.n5),
        *(axis for axis in (*axes, *scan.couplings) if scan.theory.terms(axis)),
    ]
    if against.variable not in known:
        return f"choose a power of {_listed(dict.fromkeys(known))}"
    return (
        f"{against} is not finite: leave out 0"
        if against.power < 0 and 0 in axes.get(against.axis, ())
        else None
    )


def _limits(scan: Scan, axes: dict[str, list[Any]]) -> Iterator[Problem]:
    exact = ("_measure", "_chi2_dof", "_limit", "_at_crossing")
    known = [
        name
        for name in quantities(scan)
        if name.endswith("minus_measure") or not (name.endswith(exact) or "_hist_" in name)
    ]
    for i, limit in enumerate(limits := scan.analysis.extrapolate):
        against = Abscissa.of(limit.against)
        if limit.quantity == "dU_lambda" and "step_size" in axes:
            yield (i, "quantity"), "is already extrapolated in the step size; use dU"
        elif limit.quantity not in known or against.axis in reduced_axes(scan, limit.quantity):
            yield (i, "quantity"), f"choose from {_listed(known)}"
        elif limit.quantity in (other.quantity for other in limits[:i]):
            yield (i, "quantity"), "is listed twice; for another form, copy the scan, which shares its runs"
        elif reason := _abscissa(scan, axes, against):
            yield (i, "against"), reason
        elif len(axes.get(against.axis, ())) < 2:
            yield (i, "against"), f"needs several values of `{against.axis}` in the scan; list them"


def _drawn_numbers(scans: dict[str, Scan], grids: dict[str, Any], panel: Panel) -> Iterator[Problem]:
    """Of a trend or side_by_side panel. Each scan gives those of the quantities that it has."""
    if not panel.quantities:
        yield ("quantities",), f"missing; a {panel.kind} panel needs them, as in `quantities: [phi0]`"
    known = {
        name: extra
        for scan in scans.values()
        for name, extra in quantities(scan).items()
        if "_hist_" not in name
    }
    for quantity in panel.quantities:
        if quantity not in known:
            yield ("quantities",), f"there is no {quantity}: choose from {_listed(known)}"
    if panel.kind == "trend" and not panel.against:
        yield ("against",), "missing; give the abscissa, as in `against: 1/volume`"
    elif panel.kind == "trend" and panel.against:
        for name, scan in scans.items():
            if reason := _abscissa(scan, grids[name], Abscissa.of(panel.against)):
                yield ("against",), reason


def _place(at: dict[str, Any], axes: dict[str, list[Any]]) -> Iterator[Problem]:
    for axis, value in at.items():
        if axis not in axes:
            yield ("at", axis), f"there is no such axis: choose from {_listed(axes)}"
        elif not any(same(value, known) for known in axes[axis]):
            yield ("at", axis), f"the scan has no such value: choose from {_listed(axes[axis])}"


def _panel(campaign: Campaign, grids: dict[str, Any], panel: Panel) -> Iterator[Problem]:
    if unknown := list(_unknown(campaign, panel.scans, ("scans",))):
        yield from unknown
        return
    scans = [campaign.scans[name] for name in panel.scans]
    if panel.xlim and panel.xlim[0] >= panel.xlim[1]:
        yield ("xlim",), "give the lower end first"
    known = {axis: values for name in panel.scans for axis, values in grids[name].items()}
    yield from _place({axis: value for axis, value in panel.at.items() if axis not in known}, known)
    for name, scan in zip(panel.scans, scans, strict=True):
        yield from _place({a: v for a, v in panel.at.items() if a in grids[name]}, grids[name])
        needs: dict[str, tuple[Any, str]] = {
            "derivative_minus_measure": (scan.constraint_spec, "a constraint"),
            "potential": ("wave" not in grids[name], "a constraint on a mean, or none,"),
            "map": ("phi_im" in grids[name], having(lambda spec: spec.plane)),
            "kernel": ("wave" in grids[name], having(lambda spec: spec.each_line)),
            "step_size": (
                "step_size" in grids[name] and "dU_lambda" in observables(scan),
                "a constraint on a mean and several step_size",
            ),
            "lines": (campaign.points(name)[0].runs[0].trace > 0, "the key trace"),
            "phase_diagram": (scan.analysis.transitions, "analysis: transitions"),
            "effective_mass": (scan.analysis.correlators, "analysis: correlators"),
        }
        needs["reweighted_potential"] = needs["coexistence"] = (
            scan.constraint_spec and scan.analysis.reweight,
            "a constraint and analysis: reweight",
        )
        needs |= {"multiplier": needs["lines"], "fit_range": needs["effective_mass"]}
        needs["potential_minus_measure"] = needs[
            "potential" if scan.constraint_spec else "derivative_minus_measure"
        ]
        needs["couplings"] = needs["kernel"]
        several = [a for a, values in grids[name].items() if len(values) > 1 and a not in (*panel.at, *PLANE)]
        if panel.kind == "map" and (several or len(scans) > 1):
            yield ("at",), f"a map shows one scan at one place: choose {_listed(several) or 'one scan'}"
        if panel.kind in needs and not needs[panel.kind][0]:
            yield ("scans",), f"a {panel.kind} panel needs {needs[panel.kind][1]} in scan '{name}'"
        if panel.kind == "observable" and panel.observable not in observables(scan):
            yield ("observable",), f"choose from {_listed(observables(scan))}"
        if panel.kind == "phase_diagram" and (lines := scan.analysis.transitions):
            couplings = set(grids[name]) - {"start", "step_size", "lattice"}
            if len(set(panel.axes or ()) & couplings) < 2 or lines.along not in (panel.axes or ()):
                yield ("axes",), f"name two couplings of scan '{name}', one of them {lines.along}"
        if panel.kind == "reweighted":
            own = [key.removeprefix("nearby_") for key, dims in optional_results(scan).items() if dims]
            if scan.constraint_spec and not own:
                yield ("scans",), f"a reweighted panel needs analysis: reweight in scan '{name}'"
            elif panel.observable not in (own or observables(scan)):
                yield ("observable",), f"choose from {_listed(own or observables(scan))}"
        sources = [operator.name for operator in operators(scan)]
        if panel.kind in ("effective_mass", "fit_range") and sources and panel.observable not in sources:
            yield ("observable",), f"choose {' or '.join(sources)}"
    if (
        panel.kind == "reweighted"
        and len({s.analysis.reweight.along for s in scans if s.analysis.reweight}) != 1
    ):
        yield ("scans",), "a reweighted panel needs scans with analysis: reweight, all along one coupling"
    if panel.kind in ("trend", "side_by_side"):
        yield from _drawn_numbers(dict(zip(panel.scans, scans, strict=True)), grids, panel)
    fields = {scan.constraint for scan in scans if scan.constraint_spec}
    field = next(iter(fields), panel.observable) or ""
    drawn = [scan.theory.constraint(field) for scan in scans]
    if panel.kind.startswith(("derivative", "potential")):
        if not fields and drawn[0] not in scans[0].theory.histogrammed:
            allowed = _listed(constraint.name for constraint in scans[0].theory.histogrammed)
            yield ("observable",), f"say which field to histogram: {allowed}"
        elif len(fields) > 1 or not all(drawn):
            yield ("scans",), "these scans constrain different fields: give each its own panel"
    if panel.higgs and not all(constraint and constraint.higgs for constraint in drawn):
        yield ("higgs",), f"H is defined for {having(lambda held: held.higgs)}: remove the key"
    if panel.measure and not (fields and panel.kind in ("derivative", "potential")):
        yield ("measure",), "needs a derivative or potential panel with a constrained scan; or remove the key"
    elif panel.measure and any(scan.phi_im or scan.wave for scan in scans):
        yield (
            ("measure",),
            "these scans have no curve in Φ: draw derivative_minus_measure, and remove the key",
        )
    if panel.classical and not any(
        s.analysis.one_loop and s.constraint_spec and s.constraint_spec.one_loop for s in scans
    ):
        yield ("classical",), "needs a scan with analysis: one_loop; or remove the key"


def _number(scan: Scan, axes: dict[str, list[Any]], column: Column, alone: bool) -> Iterator[Problem]:
    """Why `column` is not one number of this scan. In a table (not `alone`) the row fixes the couplings."""
    known = quantities(scan)
    if column.quantity not in known:
        yield ("quantity",), f"choose from {_listed(known)}"
        return
    extra, at = known[column.quantity], dict(column.at)
    axes = {axis: values for axis, values in axes.items() if axis not in PLANE or axis in extra}
    axes = {axis: values for axis, values in axes.items() if axis not in reduced_axes(scan, column.quantity)}
    if "nearby" in extra and scan.analysis.reweight:
        axes["nearby"] = list(scan.analysis.reweight.values or ())
    if "phi" in extra and "phi" not in axes and not isinstance(at.pop("phi", None), float):
        yield ("at",), "give the phi at which to read the histogram"
    if "fit_start" in extra:
        axes["fit_start"] = list(range(1, max(scan.lattices)[0] // 2))
        at.setdefault("fit_start", scan.analysis.fit_start)
    yield from _place(at, axes)
    for axis, values in axes.items():
        if len(values) > 1 and axis not in at and (alone or axis in (*PLANE, "nearby")):
            yield ("at",), f"the scan has several {axis}: choose one of {_listed(values)}"


def _table(campaign: Campaign, grids: dict[str, Any], table: Table) -> Iterator[Problem]:
    names = [name for group in table.rows for name in group]
    if unknown := list(_unknown(campaign, names, ("rows",))):
        yield from unknown
        return
    for i, group in enumerate(table.rows):
        yield from _place(table.at, {a: values for a, values in grids[group[0]].items() if a not in PLANE})
        if len({(s.model, s.lattices, s.depths) for s in (campaign.scans[name] for name in group)}) > 1:
            yield ("rows", i), "the scans of a group share a row: they need one model and one lattice"
    for i, column in enumerate(table.columns):
        found = [list(_number(campaign.scans[name], grids[name], column, False)) for name in names]
        if all(found):
            key, message = min((reasons[0] for reasons in found), key=lambda p: p[0] == ("quantity",))
            yield ("columns", i, *key), message
