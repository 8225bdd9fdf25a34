"""Cross-checks of analyses, figures, tables and comparison against the scans, before any job starts."""

import re
from collections.abc import Iterator
from typing import Any

from chmc_core.campaign import registry
from chmc_core.campaign.declarations import Problem, Quantity
from chmc_core.campaign.document import KeyPath
from chmc_core.campaign.keys import comma_separated, having, is_phi_axis, same
from chmc_core.campaign.outputs import Column, Panel, Table
from chmc_core.campaign.scan import Scan
from chmc_core.campaign.schema import Campaign

# Figures and tables are targets by name, so the workflow's own tables and rules are out of bounds.
RESERVED = {"points", "minima", "agreement", "comparison", "all", "runs", "publish", "simulate"}
RESERVED |= {"gather_scan", "draw_scan", "draw_figure", "write_table", "write_listings", "write_report"}


def check_outputs(campaign: Campaign) -> Iterator[Problem]:
    """Yield each problem with the keys that lead to it, and words on how to put it right."""
    grids = {
        name: {axis: list(v) for axis, v in scan.axes().items()} for name, scan in campaign.scans.items()
    }
    of_analyses = [
        (("scans", name, "analysis", *key), message)
        for name, scan in campaign.scans.items()
        for key, message in _check_options(scan)
    ]
    if of_analyses:  # which leaves it open what the datasets will hold
        yield from of_analyses
        return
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


def _unknown(campaign: Campaign, names: list[str], key: KeyPath) -> Iterator[Problem]:
    for name in names:
        if name not in campaign.scans:
            yield key, f"there is no scan '{name}': choose from {comma_separated(campaign.scans)}"


def _place(at: dict[str, Any], axes: dict[str, list[Any]]) -> Iterator[Problem]:
    for axis, value in at.items():
        if axis not in axes:
            yield ("at", axis), f"there is no such axis: choose from {comma_separated(axes)}"
        elif not any(same(value, known) for known in axes[axis]):
            yield ("at", axis), f"the scan has no such value: choose from {comma_separated(axes[axis])}"


def _panel(campaign: Campaign, grids: dict[str, Any], panel: Panel) -> Iterator[Problem]:
    if unknown := list(_unknown(campaign, panel.scans, ("scans",))):
        yield from unknown
        return
    scans = {name: campaign.scans[name] for name in panel.scans}
    if panel.xlim and panel.xlim[0] >= panel.xlim[1]:
        yield ("xlim",), "give the lower end first"
    known = {axis: values for name in scans for axis, values in grids[name].items()}
    yield from _place({axis: value for axis, value in panel.at.items() if axis not in known}, known)
    for name in scans:
        yield from _place({a: v for a, v in panel.at.items() if a in grids[name]}, grids[name])
    yield from registry.PANEL_KINDS[panel.kind].check(panel, scans)
    yield from _switches(panel, list(scans.values()))


def _switches(panel: Panel, scans: list[Scan]) -> Iterator[Problem]:
    """Check a panel's optional keys, which only some scans and kinds of panel can follow."""
    specs = [scan.constraint_spec for scan in scans if scan.constraint_spec]
    drawn = [scan.theory.constraint(specs[0].name if specs else panel.observable or "") for scan in scans]
    if panel.higgs and not all(constraint and constraint.higgs for constraint in drawn):
        yield ("higgs",), f"H is defined for {having(lambda spec: spec.higgs)}: remove the key"
    if panel.measure and not (specs and panel.kind in ("derivative", "potential")):
        yield ("measure",), "needs a derivative or potential panel with a constrained scan; or remove the key"
    elif panel.measure and not all(spec.is_one_mean for spec in specs):
        yield (
            ("measure",),
            "these scans have no curve in Φ: draw derivative_minus_measure, and remove the key",
        )
    if panel.classical and not any("m_classical" in scan.quantities() for scan in scans):
        yield ("classical",), "needs a scan with analysis: one_loop; or remove the key"


def _number(scan: Scan, axes: dict[str, list[Any]], column: Column, alone: bool) -> Iterator[Problem]:
    """Say why `column` is not one number of this scan. Unless `alone`, a table's row fixes the couplings."""
    known = scan.quantities()
    if column.quantity not in known:
        yield ("quantity",), f"choose from {comma_separated(known)}"
        return
    quantity, at = known[column.quantity], dict(column.at)
    extra, across = quantity.keys, quantity.across
    axes = {
        axis: values for axis, values in axes.items() if not is_phi_axis(axis) or quantity.varies_with(axis)
    }
    axes = {axis: values for axis, values in axes.items() if axis not in across}
    if "nearby" in extra and scan.analysis.reweight:
        axes["nearby"] = list(scan.analysis.reweight.values or ())
    if "supercooled" in extra:
        axes["supercooled"] = list(scan.analysis.bubble or scan.analysis.nucleation.at)
    if "phi" in extra and not scan.constraint_spec and not isinstance(at.pop("phi", None), float):
        yield ("at",), "give the phi at which to read the histogram"
    if "fit_start" in extra:
        axes["fit_start"] = list(range(1, max(scan.extents)[0] // 2))
        at.setdefault("fit_start", scan.analysis.fit_start)
    yield from _place(at, axes)
    for axis, values in axes.items():
        if len(values) > 1 and axis not in at and (alone or is_phi_axis(axis) or axis in extra):
            yield ("at",), f"the scan has several {axis}: choose one of {comma_separated(values)}"


def _table(campaign: Campaign, grids: dict[str, Any], table: Table) -> Iterator[Problem]:
    names = [name for group in table.rows for name in group]
    if unknown := list(_unknown(campaign, names, ("rows",))):
        yield from unknown
        return
    for i, group in enumerate(table.rows):
        yield from _place(
            table.at, {a: values for a, values in grids[group[0]].items() if not is_phi_axis(a)}
        )
        if len({(s.model, s.lattices, s.depths) for s in (campaign.scans[name] for name in group)}) > 1:
            yield ("rows", i), "the scans of a group share a row: they need one model and one lattice"
    for i, column in enumerate(table.columns):
        found = [list(_number(campaign.scans[name], grids[name], column, False)) for name in names]
        if all(found):
            key, message = min((reasons[0] for reasons in found), key=lambda p: p[0] == ("quantity",))
            yield ("columns", i, *key), message


def _check_options(scan: Scan) -> Iterator[Problem]:
    """Find what is wrong under a scan's key `analysis`."""
    known: dict[str, Quantity] = {}
    for analysis in registry.ANALYSES.values():
        problems = list(analysis.check(scan, known))
        yield from problems
        if not problems and analysis.applies(scan):
            known |= analysis.own_quantities(scan, known)
