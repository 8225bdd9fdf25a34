"""What the rules after `simulate` do. Each imports only what it needs, since imports take long."""

import gzip
import json
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import xarray as xr

from chmc_core.campaign import registry
from chmc_core.campaign.schema import Campaign
from chmc_core.runner.paths import SNAPSHOT
from chmc_core.runner.receipts import Receipts
from chmc_core.runner.steps import Step, dataset, findings_file, part, steps
from chmc_core.storage.datasets import read_scan, write_scan
from chmc_core.storage.files import FORMAT_VERSION, write_text


def produce(campaign: Campaign, rule: str, name: str, out: Path, receipt: str | None = None) -> None:
    """Carry out one step in the output folder, whose inputs must be there, and write its receipt."""
    receipts = Receipts(campaign, out)
    step = receipts.steps[rule, name]
    signature = receipts.signature(step)
    if rule in registry.ANALYSES:
        _analyse(campaign, step, out)
    elif rule == "write_dataset":
        _write_dataset(campaign, step, out)
    else:
        _present(campaign, step, out)
    receipts.write(step, signature, receipt)


def published_files(campaign: Campaign) -> list[str]:
    """Return what `publish` copies. The scans' default figures are among it only if there are no others."""
    kept = (step for step in steps(campaign).values() if not (campaign.figures and step.rule == "draw_scan"))
    return [path for step in kept for path in step.public_files]


def publish(campaign: Campaign, files: Sequence[str], out: Path) -> None:
    """Copy these files to the folder `published` beside the output folder, with all that reproduces them."""
    from chmc_core.report import archive, report
    from chmc_core.report import publish as publishing

    scans = _datasets(campaign.scans, out)
    contents: dict[str, str | bytes | Path] = {name: out / name for name in files}
    for name, scan in scans.items():
        if (path := dataset(name)) in contents:
            del contents[path]
            content = (
                publishing.abridged(scan) if name in campaign.publish_abridged else (out / path).read_bytes()
            )
            if campaign.publish_compressed:
                path, content = f"{path}.gz", gzip.compress(content, mtime=0)
            contents[path] = content
    if "report.html" in contents:
        contents["report.html"] = report.render(campaign, scans, None)
    if (out / SNAPSHOT).is_file():
        contents |= archive.campaign_files(campaign, out / SNAPSHOT)
        contents["README.md"] = archive.readme(campaign, scans, list(contents))
    folder = publishing.publish(campaign, scans, out, contents)
    size = sum((folder / name).stat().st_size for name in contents)
    print(f"Published {len(contents)} files, {size / 1e6:.1f} MB, in {folder}")


def _datasets(scans: Iterable[str], out: Path) -> dict[str, xr.Dataset]:
    return {name: read_scan(out / dataset(name)) for name in scans}


def _earlier_results(step: Step, out: Path) -> list[xr.Dataset]:
    return [read_scan(out / part(scan, rule)).drop_encoding() for rule, scan in step.needs]


def _analyse(campaign: Campaign, step: Step, out: Path) -> None:
    from chmc_core.analyses.pipeline import run_analysis
    from chmc_core.runner.goals import read_history

    analysis, earlier = registry.ANALYSES[step.rule], _earlier_results(step, out)
    found = run_analysis(campaign, step.name, analysis, earlier, partial(read_history, out))
    write_scan(out / part(step.name, step.rule), found.assign_attrs(format_version=FORMAT_VERSION))


def _write_dataset(campaign: Campaign, step: Step, out: Path) -> None:
    from chmc_core.analyses.pipeline import assemble
    from chmc_core.report import findings

    scan = assemble(campaign, step.name, _earlier_results(step, out))
    write_scan(out / dataset(step.name), scan)
    # So that the commands can print them without loading xarray.
    content = {
        "format_version": FORMAT_VERSION,
        "results": findings.results(scan),
        "notes": findings.notes(scan),
        "flags": scan["flags"].values[scan["trajectories"].values > 0].tolist(),
    }
    write_text(out / findings_file(step.name), json.dumps(content))


def _present(campaign: Campaign, step: Step, out: Path) -> None:
    """Make a figure, a table or the report from the datasets."""
    scans, name = _datasets(step.scans, out), step.name
    if step.rule == "draw_scan":
        from chmc_core.report.figure import default_figure, draw

        draw(default_figure(scans[name]), scans, out / "figures/scans" / name)
    elif step.rule == "draw_figure":
        from chmc_core.report.figure import draw

        draw(campaign.figures[name], scans, out / "figures" / name)
    elif step.rule == "write_table":
        from chmc_core.report.tables import write_table

        write_table(campaign.tables[name], scans, out / "tables" / name)
    elif step.rule == "write_listings":
        from chmc_core.report.listings import write_listings

        write_listings(campaign, scans, out / "tables")
    else:
        from chmc_core.report.report import write_report

        write_report(campaign, scans, out)
