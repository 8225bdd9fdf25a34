"""Write the tables that every campaign has."""

from pathlib import Path

from chmc_core.report.listings import write_listings
from chmc_core.report.nucleation_tables import write_nucleation_tables
from chmc_core.report.transitions_table import write_transitions
from chmc_core.runner.job import job
from chmc_core.storage.datasets import read_scans

with job(snakemake) as campaign:
    scans = read_scans(snakemake.input.datasets)
    write_listings(campaign, scans, Path("tables"))
    if campaign.lists_transitions:
        write_transitions(campaign, scans, Path("tables/transitions.csv"))
    if any(scan.nucleation for scan in campaign.scans.values()):
        write_nucleation_tables(scans, Path("tables/nucleation"))
