"""What makes a published folder complete: the campaign with every file that it needs, and a README."""

import json
from pathlib import Path
from typing import Any

import yaml

from chmc_core.campaign.document import parse
from chmc_core.campaign.own_theories import SHIPPED
from chmc_core.campaign.schema import Campaign
from chmc_core.errors import CampaignError
from chmc_core.report.listings import Scans, origin
from chmc_core.report.prose import as_markdown

CAMPAIGN_FILE = "campaign.yaml"


def campaign_files(campaign: Campaign, snapshot: Path) -> dict[str, str | Path]:
    """Return the campaign file and the files that it names, each as its text or as the path to copy.

    `snapshot` is the copy of the campaign that was run. A theory that comes with chmc is copied too, so that
    the folder says exactly what was simulated.
    """
    keys, _ = json.JSONDecoder().raw_decode(snapshot.read_text("utf-8"))  # which ends before the digest
    files: dict[str, str | Path] = {
        each.copy_name: snapshot.parent / each.copy_name for each in campaign.attachments()
    }
    for name in sorted(
        {scan.model for scan in campaign.scans.values()} & SHIPPED.keys() - campaign.theories.keys()
    ):
        files[f"theories/{name}.yaml"] = SHIPPED[name]
        keys["theories"] = (keys.get("theories") or {}) | {name: f"theories/{name}.yaml"}
    return files | {CAMPAIGN_FILE: _as_text(keys)}


def _as_text(keys: dict[str, Any]) -> str:
    """Return the keys as YAML, or as JSON if a text in them would be read back as something else."""
    text = yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True, width=110)
    try:
        is_faithful = parse(text, CAMPAIGN_FILE).data == keys
    except CampaignError:
        is_faithful = False
    return text if is_faithful else json.dumps(keys, indent=1) + "\n"


def readme(campaign: Campaign, scans: Scans, files: list[str]) -> str:
    """Return the README of a published folder with these files."""
    made = origin(scans)
    contents = {
        "report.html": "All results with their figures, and the health of every run. Open it in a browser.",
        "figures/": "Each figure as PDF and PNG, and the numbers that it shows as CSV.",
        "tables/": "The results as CSV. `points.csv` has one row for each run.",
        "datasets/": "All results of each scan, as netCDF. Every variable has a `long_name` and `units`.",
        CAMPAIGN_FILE: "What was simulated and analysed.",
        "theories/": "The theories that the campaign uses.",
        "files/": "Its plugins and start configurations. A plugin is Python code that chmc will run.",
    }
    rows = [
        f"| `{name}` | {text} |" for name, text in contents.items() if any(f.startswith(name) for f in files)
    ]
    paragraphs = [
        f"# {as_markdown(campaign.title or campaign.name)}",
        as_markdown(campaign.summary),
        f"These are results of chmc {' and '.join(made['code_version'])}, "
        f"which measures constraint effective "
        "potentials in lattice field theory by the method of arXiv:1908.10950. They come from "
        f"{made['runs']} runs, of which {made['flagged_runs']} are flagged as doubtful. "
        f"A quantity `x` has its "
        "statistical error in `x_err` and its systematic error in `x_sys`.",
        "\n".join(
            [
                "| file | holds |",
                "|---|---|",
                *rows,
                "| `provenance.json` | The commit of chmc, the libraries and the hardware that made them. |",
            ]
        ),
        f"The datasets of {', '.join(campaign.publish_abridged)} leave out their bulkiest variables: U at "
        "nearby couplings, the outlines of the histories, and the correlations between results."
        if campaign.publish_abridged
        else "",
        "## Reproducing them",
        f"Install that commit of chmc, and give this command here. It took {made['core_seconds'] / 60:.0f} "
        "core-minutes of sampling, without the start-up of jobs and the analysis.",
        f"```sh\nchmc run {CAMPAIGN_FILE} --out again\n```",
        (
            "On the same kind of processor the numbers come out the same, "
            "and on another they agree within their errors."
        ),
    ]
    return "\n\n".join(filter(None, paragraphs)) + "\n"
