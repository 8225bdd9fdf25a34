"""List the runs of a scan, once all of them are finished."""

from pathlib import Path

from chmc_core.errors import StorageError
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.job import job
from chmc_core.runner.records import run_list
from chmc_core.storage.seals import write_record

with job(snakemake) as campaign:
    scan = snakemake.wildcards.scan
    if unfinished := Backlog(campaign, Path(), [scan]).tasks:
        raise StorageError(f"the run {min(unfinished)} is not finished; give the same command again")
    write_record(Path(snakemake.output.runs), run_list(campaign, scan, Path()))
