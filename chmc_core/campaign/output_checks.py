"""Cross-checks of analyses, figures, tables and comparison against the scans, before any job starts."""

import re
from collections.abc import Iterator
from typing import Any

from chmc_core.campaign.outputs import (
    Column,
    Key,
    Panel,
    Problem,
    Table,
    grid,
    histogram_fields,
    observables,
    quantities,
    same,
)

# Figures and tables are targets by name, so the workflow's own tables and rules are out of bounds.
RESERVED = {"points", "minima", "agreement", "comparison", "all", "runs", "publish", "simulate"}
RESERVED |= {"gather_scan", "draw_scan", "draw_figure", "write_table", "write_listings", "write_report"}


def problems(campaign: Any) -> Iterator[Problem]:
    grids = {name: grid(campaign, name) for name in campaign.scans}
    for name, scan in campaign.scans.items():
        for key, message in _analysis(scan, grids[name]):
            yield ("scans", name, "analysis", *key), message
    taken = set(RESERVED)
    for section in ("figures", "tables"):
        for name in getattr(campaign, section):
            if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,79}", name):
                yield (section, name), "this is a file name: use letters, digits, - and _"
            elif name.lower() in taken:
                yield (section, name), "this name is taken: choose another"
            taken.add(name.lower())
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


def _listed(values: Any) -> str:
    return ", ".join(f"{value:g}" if isinstance(value, float) else str(value) for value in values)


def _unknown(campaign: Any, names: list[str], key: Key) -> Iterator[Problem]:
    for name in names:
        if name not in campaign.scans:
            yield key, f"there is no scan '{name}': choose from {_listed(campaign.scans)}"


def _analysis(scan: Any, axes: dict[str, list[Any]]) -> Iterator[Problem]:
    analysis, free = scan.analysis, scan.constraint == "none"
    if analysis.mirror and scan.constraint != "polyakov":
        yield ("mirror",), "only the polyakov constraint has this symmetry: remove the key"
    elif analysis.mirror and axes["phi"][0] < 0:
        yield ("mirror",), "the negative half is the mirror image: list only phi ≥ 0, or remove the key"
    if analysis.one_loop and scan.constraint != "rho":
        yield ("one_loop",), "the one-loop potential is that of ρ: use constraint: rho, or remove the key"
    elif analysis.one_loop and (min(axes["lambda"]) <= 0 or min(axes["beta"]) <= 0 or min(axes["kappa"]) < 0):
        yield ("one_loop",), "the one-loop potential needs beta > 0, lambda > 0 and kappa ≥ 0: remove the key"
    if analysis.correlators and not (free and scan.model == "abelian"):
        yield ("correlators",), "needs model: abelian and constraint: none; or remove the key"
    elif analysis.correlators and scan.lattice[0] // 2 <= analysis.fit_start:
        extent = 2 * analysis.fit_start + 2
        yield ("fit_start",), f"a cosh fit from here needs a time extent ≥ {extent}: lower it or raise Lt"
    if lines := analysis.transitions:
        long = [axis for axis, values in axes.items() if len(values) > 2 and axis != "step_size"]
        if not free:
            yield ("transitions",), "needs constraint: none; or remove the key"
        elif lines.along not in long:
            yield ("transitions", "along"), "name a coupling for which the scan lists three values or more"
        if lines.observable not in observables(scan):
            yield ("transitions", "observable"), f"choose from {_listed(observables(scan))}"


def _place(at: dict[str, Any], axes: dict[str, list[Any]]) -> Iterator[Problem]:
    for axis, value in at.items():
        if axis not in axes:
            yield ("at", axis), f"there is no such axis: choose from {_listed(axes)}"
        elif not any(same(value, known) for known in axes[axis]):
            yield ("at", axis), f"the scan has no such value: choose from {_listed(axes[axis])}"


def _panel(campaign: Any, grids: dict[str, Any], panel: Panel) -> Iterator[Problem]:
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
        needs = {
            "step_size": ("step_size" in grids[name] and "phi" in grids[name], "phi and several step_size"),
            "lines": (campaign.points(name)[0].runs[0].trace > 0, "the key trace"),
            "phase_diagram": (scan.analysis.transitions, "analysis: transitions"),
            "effective_mass": (scan.analysis.correlators, "analysis: correlators"),
        }
        needs |= {"multiplier": needs["lines"], "fit_range": needs["effective_mass"]}
        if panel.kind in needs and not needs[panel.kind][0]:
            yield ("scans",), f"a {panel.kind} panel needs {needs[panel.kind][1]} in scan '{name}'"
        if panel.kind == "observable" and panel.observable not in observables(scan):
            yield ("observable",), f"choose from {_listed(observables(scan))}"
        if panel.kind == "phase_diagram" and (lines := scan.analysis.transitions):
            couplings = set(grids[name]) - {"start", "step_size"}
            if len(set(panel.axes or ()) & couplings) < 2 or lines.along not in (panel.axes or ()):
                yield ("axes",), f"name two couplings of scan '{name}', one of them {lines.along}"
    if panel.kind in ("effective_mass", "fit_range") and panel.observable not in ("O_H", "O_Z"):
        yield ("observable",), "choose O_H or O_Z"
    fields = {scan.constraint for scan in scans} - {"none"}
    if panel.kind in ("derivative", "potential"):
        if len(fields) > 1 or len({scan.model == "abelian" for scan in scans}) > 1:
            yield ("scans",), "these scans constrain different fields: give each its own panel"
        allowed = histogram_fields(scans[0].model)
        if not fields and panel.observable not in allowed:
            yield ("observable",), f"say which field to histogram: {_listed(allowed)}"
    field = next(iter(fields), panel.observable)
    if panel.higgs and (field != "polyakov2" or any(scan.model != "orbifold" for scan in scans)):
        yield ("higgs",), "H is defined for polyakov2 on the orbifold: remove the key"
    if panel.classical and not any(scan.analysis.one_loop for scan in scans):
        yield ("classical",), "needs a scan with analysis: one_loop; or remove the key"


def _number(scan: Any, axes: dict[str, list[Any]], column: Column, alone: bool) -> Iterator[Problem]:
    """Why `column` is not one number of this scan. In a table (not `alone`) the row fixes the couplings."""
    known = quantities(scan)
    if column.quantity not in known:
        yield ("quantity",), f"choose from {_listed(known)}"
        return
    extra, at = known[column.quantity], dict(column.at)
    axes = {axis: values for axis, values in axes.items() if axis != "phi" or "phi" in extra}
    if "phi" in extra and "phi" not in axes and not isinstance(at.pop("phi", None), float):
        yield ("at",), "give the phi at which to read the histogram"
    if "fit_start" in extra:
        axes["fit_start"] = list(range(1, scan.lattice[0] // 2))
        at.setdefault("fit_start", scan.analysis.fit_start)
    yield from _place(at, axes)
    for axis, values in axes.items():
        if len(values) > 1 and axis not in at and (alone or axis == "phi"):
            yield ("at",), f"the scan has several {axis}: choose one of {_listed(values)}"


def _table(campaign: Any, grids: dict[str, Any], table: Table) -> Iterator[Problem]:
    names = [name for group in table.rows for name in group]
    if unknown := list(_unknown(campaign, names, ("rows",))):
        yield from unknown
        return
    for i, group in enumerate(table.rows):
        yield from _place(table.at, {a: values for a, values in grids[group[0]].items() if a != "phi"})
        if len({(s.model, tuple(s.lattice), s.n5) for s in map(campaign.scans.get, group)}) > 1:
            yield ("rows", i), "the scans of a group share a row: they need one model and one lattice"
    for i, column in enumerate(table.columns):
        found = [list(_number(campaign.scans[name], grids[name], column, False)) for name in names]
        if all(found):
            key, message = min((reasons[0] for reasons in found), key=lambda p: p[0] == ("quantity",))
            yield ("columns", i, *key), message
