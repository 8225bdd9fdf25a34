"""Write the manual's reference of keys and of results from chmc's declarations: python -m docs.reference."""

import json
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from chmc_core.analyses.limits import Limit
from chmc_core.analyses.reweighting import Reweight
from chmc_core.analyses.transitions import Transitions
from chmc_core.campaign.declarations import (
    LATTICE_UNITS,
    MASS,
    OF_THE_COUPLING,
    POTENTIAL,
    PURE_NUMBER,
    SLOPE,
    Result,
)
from chmc_core.campaign.nucleation import Nucleation
from chmc_core.campaign.outputs import Column, Comparison, Figure, Panel, Reference, Table
from chmc_core.campaign.own_theories import OwnTheory
from chmc_core.campaign.refine import Refine
from chmc_core.campaign.registry import ANALYSES, Options
from chmc_core.campaign.scan import Scan
from chmc_core.campaign.schema import Campaign

NOTICE = "<!-- `make schema` writes this page from the declarations in chmc_core. Edit those. -->"
# The heading of each section of a campaign file, and the guide that explains it.
SECTIONS: dict[type[BaseModel], tuple[str, str]] = {
    Campaign: ("The top level", "campaigns.md"),
    Scan: ("A scan", "campaigns.md"),
    OwnTheory: ("A theory", "theories.md"),
    Refine: ("`refine`", "refinement.md"),
    Options: ("`analysis`", "analysis.md"),
    Reweight: ("`reweight`", "transitions.md"),
    Transitions: ("`transitions`", "transitions.md"),
    Nucleation: ("`nucleation`", "nucleation.md"),
    Limit: ("An entry of `extrapolate`", "continuum.md"),
    Figure: ("A figure", "figures.md"),
    Panel: ("A panel", "figures.md"),
    Reference: ("An entry of `references`", "figures.md"),
    Table: ("A table", "figures.md"),
    Column: ("A column", "figures.md"),
    Comparison: ("An entry of `comparison`", "figures.md"),
}
# The units that go without saying.
PLAIN = None, LATTICE_UNITS, MASS, OF_THE_COUPLING, POTENTIAL, PURE_NUMBER, SLOPE, "text", "trajectories"
# Families of results that serve figures and records. They share one row.
FAMILIES = {
    "run_": "of each single run: its averages, name, health, cost, settings and provenance",
    "trace_": "the steps of the traced trajectories",
    "saddle_": "the place of every saddle point over a plane, and U there",
    "map_": "the grids and values of maps and pictures",
    "rate_": "each measured rate, with its barrier, shots and bubble",
}
KEYS = """\
# Keys of a campaign file

```yaml
seed: 1                      # a key of the top level
scans:
  higgs:                     # a scan, with its keys below it
    model: abelian
    constraint: rho
    lattice: [8, 8, 8, 8]
    couplings: {beta: 8, kappa: 0.17, lambda: 0.15}
    refine: {phi0: 0.001}
    analysis: {one_loop: true}
```

This page lists every key. One with an empty default may be left out."""
RESULTS = """\
# Results in a dataset

```python
import chmc_core

scan = chmc_core.load("results/minimum")["higgs"].squeeze()
print(scan["phi0"].item(), scan["phi0_err"].item(), scan["phi0_sys"].item())
```

This page lists the results of each analysis, under the Snakemake rule that makes them, and without
[their errors](outputs.md). In a name, `<x>` stands for the name of another result or of an
observable, which the [models](models.md) list, and g is the coupling under `reweight`. Results are in lattice
units unless another stands in brackets, and U is for one site. Tables, panels and expressions can name any
result that is a single number."""


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    header = list(header)
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default[0] if isinstance(field.default, tuple) and field.default else field.default
    if not isinstance(value, int | float | str) or value in ("", "campaign"):
        return ""
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def keys_page() -> str:
    parts = [KEYS]
    for section, (heading, guide) in SECTIONS.items():
        fields = section.model_fields.items()
        rows = ([f"`{field.alias or name}`", default(field), field.description] for name, field in fields)
        parts += [f"## {heading}", f"[Examples]({guide})", table(["key", "default", "meaning"], rows)]
    return "\n\n".join([*parts, NOTICE]) + "\n"


def meaning(result: Result) -> str:
    if family := FAMILIES.get(result.name.partition("_")[0] + "_"):
        return family
    return result.meaning.replace("{}", "`<x>`") + ("" if result.units in PLAIN else f" ({result.units})")


def results_page() -> str:
    parts = [RESULTS]
    for analysis in (each for each in ANALYSES.values() if each.results):
        names = defaultdict(list)
        for each in analysis.results:
            names[meaning(each)].append(f"`{each.name.replace('{}', '<x>')}`")
        rows = ([", ".join(group), text] for text, group in names.items())
        parts += [f"## `{analysis.rule}`", analysis.summary, table(["name", "meaning"], rows)]
    return "\n\n".join([*parts, NOTICE]) + "\n"


PAGES = {"keys.md": keys_page, "quantities.md": results_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), encoding="utf-8")
