"""From the datasets to figures, tables, the report and the published copy."""

from chmc_core.runner.products import FIGURE_FORMATS, LISTINGS, TABLE_FORMATS

# The default figures of the scans are published only if the campaign declares none.
PUBLISHED = [path for path in files() if not (CAMPAIGN.figures and path.startswith("figures/scans/"))]


rule draw_scan:
    """The default figure of a scan."""
    input:
        dataset=inputs_of("scan-figure"),
    output:
        multiext("figures/scans/{name}", *FIGURE_FORMATS),
    log:
        "logs/figures/scans/{name}.log",
    wildcard_constraints:
        name=one_of(CAMPAIGN.scans),
    shell:
        "{PRODUCE} scan-figure {wildcards.name:q} > {log:q} 2>&1"


rule draw_figure:
    """A figure that the campaign declares."""
    input:
        datasets=inputs_of("figure"),
    output:
        multiext("figures/{name}", *FIGURE_FORMATS),
    log:
        "logs/figures/{name}.log",
    wildcard_constraints:
        name=one_of(CAMPAIGN.figures),
    shell:
        "{PRODUCE} figure {wildcards.name:q} > {log:q} 2>&1"


rule write_table:
    """A table that the campaign declares."""
    input:
        datasets=inputs_of("table"),
    output:
        multiext("tables/{name}", *TABLE_FORMATS),
    log:
        "logs/tables/{name}.log",
    wildcard_constraints:
        name=one_of(CAMPAIGN.tables),
    shell:
        "{PRODUCE} table {wildcards.name:q} > {log:q} 2>&1"


rule write_listings:
    """The tables of runs, of minima, of histogram against constrained, and of the comparison."""
    input:
        datasets=inputs_of("listings"),
    output:
        tables=LISTINGS,
    log:
        "logs/listings.log",
    shell:
        "{PRODUCE} listings > {log:q} 2>&1"


rule write_report:
    """One self-contained page."""
    input:
        files=inputs_of("report"),
    output:
        report="report.html",
    log:
        "logs/report.log",
    shell:
        "{PRODUCE} report > {log:q} 2>&1"


rule publish:
    """Copy the results to the folder `published` beside the output folder."""
    # No declared output: Snakemake would delete it, and the folder is not the workflow's own.
    input:
        files=given(PUBLISHED),
    log:
        "logs/publish.log",
    shell:
        "{PRODUCE} publish {input.files:q} 2>&1 | tee {log:q}"


# Each declared figure and table is a target by its name.
for job, target in CONTEXT.products:
    if job in ("figure", "table"):

        rule:
            name:
                target
            input:
                files=given(files(job, target)),
