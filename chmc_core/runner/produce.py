"""The jobs that follow the simulations: `python -m chmc_core.runner.produce CAMPAIGN JOB [NAME ...]`.

They work in the output folder. Each imports only what it needs, since imports are most of their time.
"""

import argparse
import gc
import sys
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import xarray as xr

from chmc_core.campaign.loader import load
from chmc_core.campaign.schema import Campaign
from chmc_core.errors import ChmcError
from chmc_core.runner.goals import read_history
from chmc_core.runner.products import Ledger, dataset, products
from chmc_core.runner.refinement import refined
from chmc_core.storage.datasets import read_scan, write_scan

JOBS = ("gather", "scan-figure", "figure", "table", "listings", "report", "publish")


def produce(campaign: Campaign, job: str, names: Sequence[str], out_dir: Path) -> None:
    def scans(wanted: Iterable[str]) -> dict[str, xr.Dataset]:
        return {name: read_scan(out_dir / dataset(name)) for name in wanted}

    if job == "publish":
        from chmc_core.report.publish import publish

        folder = publish(campaign, scans(campaign.scans), out_dir, names)
        size = sum((folder / name).stat().st_size for name in names)
        print(f"Published {len(names)} files, {size / 1e6:.1f} MB, in {folder}")
        return
    for name in names or [""]:
        product, ledger = products(campaign)[job, name], Ledger(campaign, out_dir)
        signature = ledger.signature(product)
        _make(campaign, job, name, scans(product.scans if product.inputs else ()), out_dir)
        ledger.enter(product, signature)


def _make(campaign: Campaign, job: str, name: str, scans: dict[str, xr.Dataset], out_dir: Path) -> None:
    if job == "gather":
        from chmc_core.analyses.pipeline import analyse_scan

        write_scan(out_dir / dataset(name), analyse_scan(campaign, name, partial(read_history, out_dir)))
    elif job == "scan-figure":
        from chmc_core.report.figure import default_figure, draw

        draw(default_figure(scans[name]), scans, out_dir / "figures/scans" / name)
    elif job == "figure":
        from chmc_core.report.figure import draw

        draw(campaign.figures[name], scans, out_dir / "figures" / name)
    elif job == "table":
        from chmc_core.report.tables import write_table

        write_table(campaign.tables[name], scans, out_dir / "tables" / name)
    elif job == "listings":
        from chmc_core.report.listings import write_listings

        write_listings(campaign, scans, out_dir / "tables")
    else:
        from chmc_core.report.report import write_report

        write_report(campaign, scans, out_dir)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("campaign")
    parser.add_argument("job", choices=JOBS)
    parser.add_argument("names", nargs="*", help="scans, figures or tables; for publish, the files")
    given = parser.parse_args(arguments)
    try:
        produce(refined(load(given.campaign), Path(), ahead=False), given.job, given.names, Path())
    except ChmcError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    status = main()
    gc.freeze()  # tidying up every module would take a sixth of the job's time
    sys.exit(status)
