"""The steps after the simulations, and what each depends on beside its input files.

A step is one job of one rule in workflow/rules, and is known by that rule and by the name of its scan, figure
or table. Which files it reads and writes is said there.
"""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from chmc_core.campaign import registry
from chmc_core.campaign.schema import Campaign
from chmc_core.machine import BUNDLE
from chmc_core.runner.digests import digest

Key = tuple[str, str]  # a step's rule and name
WHOLE = "campaign"  # the name of a step that covers all scans
HISTORIES = "draw_histories"  # stands for a rule in the records of `chmc history`
_JOB_KEYS = {"threads", "checkpoint_seconds", "save_every"}  # of a scan; they change no result
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"from chmc_core([\w.]*) import (\([^)]*\)|.*)")
# What only runs jobs or samples has no part in the results of a step.
_WITHOUT_EFFECT = re.compile(r"(runner/(?!goals|refinement)|(sampling|models|constraints|lattice)/)")


def steps(campaign: Campaign) -> Iterator[Key]:
    """Yield every step of a campaign, each after those whose files it reads."""
    for name, scan in campaign.scans.items():
        analyses = (analysis.rule for analysis in scan.analyses())
        yield from ((rule, name) for rule in ("collect_runs", *analyses, "write_dataset", "draw_scan"))
    yield from (("draw_figure", name) for name in campaign.figures)
    yield from (("write_table", name) for name in campaign.tables)
    yield from (("write_listings", WHOLE), ("write_report", WHOLE))


def options(campaign: Campaign, rule: str, name: str) -> dict[str, Any]:
    """Return the keys of the campaign that belong to one step."""
    if analysis := registry.ANALYSES.get(rule):
        keys = {*analysis.options.model_fields, *analysis.other_options}
        return campaign.scans[name].analysis.model_dump(mode="json", include=keys)
    match rule:
        case "write_dataset":
            return campaign.scans[name].analysis.model_dump(mode="json")
        case "draw_figure":
            return campaign.figures[name].model_dump(mode="json", exclude={"title", "caption"})
        case "write_table":
            return campaign.tables[name].model_dump(mode="json")
        case "write_listings":
            return campaign.model_dump(mode="json", include={"comparison"}) | {
                "scans": list(campaign.scans),
                "transitions": campaign.lists_transitions,
            }
        case "write_report":
            others = campaign.model_dump(mode="json", exclude={"scans", "plugins", "theories"})
            return others | {"scans": list(campaign.scans)}
    return {}


def settings(campaign: Campaign, rule: str, name: str) -> str:
    """Return a digest of a step's options, of its code, and of the other keys of its scan."""
    of_scan = ""
    if rule in (*registry.ANALYSES, "write_dataset"):
        of_scan = campaign.scans[name].model_dump_json(exclude={"analysis", *_JOB_KEYS})
    return digest(options(campaign, rule, name), of_scan, code_digest(*_sources(campaign, rule, name)))


def _sources(campaign: Campaign, rule: str, name: str) -> list[Path]:
    """Return a step's script, and the files that this reaches by name and not by an import."""
    if rule in registry.ANALYSES:
        return [_script("analyse"), source_of(registry.ANALYSES[rule].compute)]
    if rule == "collect_runs":
        return []
    declarations = [source_of(each.compute).with_name("__init__.py") for each in registry.ANALYSES.values()]
    if rule == "draw_scan":
        panels = [source_of(function) for function in campaign.scans[name].default_panels()]
        return [_script("draw"), *declarations, *panels]
    if rule == "draw_figure":
        panels = [source_of(registry.PANEL_KINDS[panel.kind].draw) for panel in campaign.figures[name].panels]
        return [_script("draw"), *declarations, *panels]
    return [_script(rule), *declarations, *(_PACKAGE.glob("report/*.j2") if rule == "write_report" else ())]


def _script(name: str) -> Path:
    return BUNDLE / f"workflow/scripts/{name}.py"


def source_of(function: str) -> Path:
    """Return the file of a "module:function" in the package."""
    return _PACKAGE.joinpath(*function.partition(":")[0].split(".")[1:]).with_suffix(".py")


@cache
def code_digest(*sources: Path) -> str:
    """Return a digest of these files, and of all that they import from the package, however indirectly."""
    found, waiting = set[Path](), set(sources)
    while waiting:
        found.add(path := waiting.pop())
        waiting |= _source(path)[1] - found
    return digest(sorted(_source(path)[0] for path in found))


@cache
def _source(path: Path) -> tuple[str, set[Path]]:
    """Return the digest of a file, and the package's files that it imports."""
    text, imported = path.read_text("utf-8"), set[Path]()
    for module, names in _IMPORT.findall(text):
        for name in "", *re.findall(r"\w+", names):  # each of which may be a module
            stem = "/".join([*module.split("."), name]).strip("/")
            if not _WITHOUT_EFFECT.match(stem):
                imported |= {_PACKAGE / f"{stem}.py", _PACKAGE / stem / "__init__.py"}
    return hashlib.sha256(text.encode()).hexdigest(), set(filter(_is_file, imported))


_is_file = cache(Path.is_file)
