"""Join what the analyses have found in one scan."""

from pathlib import Path

from chmc_core.analyses.pipeline import assemble
from chmc_core.report import findings
from chmc_core.runner.job import job
from chmc_core.storage.datasets import read_scan, write_scan
from chmc_core.storage.seals import write_record

with job(snakemake) as campaign:
    parts = [read_scan(Path(path)).drop_encoding() for path in snakemake.input.earlier]
    scan = assemble(campaign, snakemake.wildcards.scan, parts)
    write_scan(Path(snakemake.output.dataset), scan)
    flags = scan["flags"].values[scan["trajectories"].values > 0].tolist()
    in_words = {"results": findings.results(scan), "notes": findings.notes(scan), "flags": flags}
    write_record(Path(snakemake.output.findings), in_words)
