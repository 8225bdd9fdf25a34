"""Write report.html."""

from pathlib import Path

from chmc_core.report.report import write_report
from chmc_core.runner.job import job
from chmc_core.storage.datasets import read_scans

with job(snakemake) as campaign:
    write_report(campaign, read_scans(snakemake.input.datasets), Path())
