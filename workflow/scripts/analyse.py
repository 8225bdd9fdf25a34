"""Apply the analysis that has the name of the rule to one scan."""

from functools import partial
from pathlib import Path

from chmc_core.analyses.pipeline import run_analysis
from chmc_core.campaign.registry import ANALYSES
from chmc_core.runner.goals import read_history
from chmc_core.runner.job import job, settings_of
from chmc_core.storage.datasets import read_scan, write_scan

with job(snakemake) as campaign:
    earlier = [read_scan(Path(path)).drop_encoding() for path in snakemake.input.get("earlier", [])]
    analysis, read = ANALYSES[snakemake.rule], partial(read_history, Path())
    results = run_analysis(campaign, snakemake.wildcards.scan, analysis, earlier, read)
    # Later analyses may use this one's options too, so the file must change with them.
    write_scan(Path(snakemake.output.results), results.assign_attrs(settings=settings_of(snakemake)))
