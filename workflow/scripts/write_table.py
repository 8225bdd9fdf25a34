"""Write a declared table as CSV and as LaTeX."""

from pathlib import Path

from chmc_core.report.tables import write_table
from chmc_core.runner.job import job
from chmc_core.storage.datasets import read_scans

with job(snakemake) as campaign:
    table = campaign.tables[snakemake.wildcards.table]
    write_table(table, read_scans(snakemake.input.datasets), Path(snakemake.output.csv).with_suffix(""))
