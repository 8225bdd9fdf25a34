"""Collect the files of an archive, and put it in the place of the earlier one."""

import gzip
from pathlib import Path

from chmc_core.report import archive, report
from chmc_core.report.publish import abridged, publish
from chmc_core.runner.claims import present_source
from chmc_core.runner.job import job
from chmc_core.runner.paths import SNAPSHOT
from chmc_core.storage.datasets import read_scans

with job(snakemake) as campaign:
    scans = read_scans(snakemake.input.datasets)
    contents: dict[str, str | bytes | Path] = {name: Path(name) for name in snakemake.input.files}
    for path, (name, scan) in zip(snakemake.input.datasets, scans.items(), strict=True):
        image = abridged(scan) if name in campaign.publish_abridged else Path(path).read_bytes()
        if campaign.publish_compressed:
            contents[f"{path}.gz"] = gzip.compress(image, mtime=0)
        else:
            contents[path] = image
    contents["report.html"] = report.render(campaign, scans, None)  # with links in place of its figures
    contents |= archive.campaign_files(campaign, SNAPSHOT)
    contents["README.md"] = archive.readme(campaign, scans, list(contents))
    folder = publish(campaign, scans, Path(), contents, present_source(Path()))
    size = sum((folder / name).stat().st_size for name in contents)
    print(f"Published {len(contents)} files, {size / 1e6:.1f} MB, in {folder}")
