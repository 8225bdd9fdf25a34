"""Write the manual's reference of keys and of results from chmc's declarations: python -m docs.reference."""

import json
from collections.abc import Iterable
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from chmc_core.analyses.limits import Limit
from chmc_core.analyses.reweighting import Reweight
from chmc_core.analyses.transitions import Transitions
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

This page lists every key. Φ is the average that a run holds fixed, U(Φ) is its effective potential, and
Φ₀ is the position of U's minimum: see the [introduction](index.md). A key with an empty default may be
left out."""
RESULTS = """\
# Results in a dataset

```python
import chmc_core

scan = chmc_core.load("results/minimum")["higgs"].squeeze()
print(scan["phi0"].item(), scan["phi0_err"].item(), scan["phi0_sys"].item())
```

This page lists the results of each analysis, under the name of the Snakemake rule that makes them.
A result `x` has its statistical error in `x_err`, and its
systematic error in `x_sys` if it has one. In a name, `<x>` stands for the name of another result or of an
observable. The observables themselves are listed with the [models](models.md), and the
[introduction](index.md) defines Φ, U and Ω. The lattice spacing is a, and g is the coupling under
`reweight`. Tables, panels and expressions can name any result that is a single number."""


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
        parts += [
            f"## {heading}",
            f"[The guide]({guide}) has examples.",
            table(["key", "default", "meaning"], rows),
        ]
    return "\n\n".join([*parts, NOTICE]) + "\n"


def results_page() -> str:
    parts = [RESULTS]
    for analysis in (each for each in ANALYSES.values() if each.results):
        rows = (
            [
                f"`{each.name.replace('{}', '<x>')}`",
                each.meaning.replace("{}", "`<x>`"),
                each.units or "those of `<x>`",
            ]
            for each in analysis.results
        )
        summary = analysis.summary
        if keys := ", ".join(f"`{key}`" for key in analysis.options.model_fields):
            summary += f" It is controlled by these [keys under `analysis`](keys.md#analysis): {keys}."
        parts += [f"## `{analysis.rule}`", summary, table(["name", "meaning", "units"], rows)]
    return "\n\n".join([*parts, NOTICE]) + "\n"


PAGES = {"keys.md": keys_page, "quantities.md": results_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), encoding="utf-8")
