"""Draw a declared figure, or the default one of a scan."""

from pathlib import Path

from chmc_core.report.figure import default_figure, draw
from chmc_core.runner.job import job
from chmc_core.storage.datasets import read_scans

with job(snakemake) as campaign:
    scans = read_scans(snakemake.input.datasets)
    if snakemake.rule == "draw_scan":
        figure = default_figure(campaign.scans[snakemake.wildcards.scan], scans[snakemake.wildcards.scan])
    else:
        figure = campaign.figures[snakemake.wildcards.figure]
    draw(figure, scans, Path(snakemake.output.png).with_suffix(""))
