"""From the datasets to figures, tables, the report and the published copy."""

FIGURE_CODE = source_digest("figures/*.py")
FIGURE_FORMATS = (".pdf", ".png", ".csv")
TABLE_FORMATS = (".csv", ".tex")
LISTINGS = {name: f"tables/{name}.csv" for name in ("points", "minima", "agreement", "comparison")}

FIGURES = {name: multiext(f"figures/{name}", *FIGURE_FORMATS) for name in CAMPAIGN.figures}
TABLES = {name: multiext(f"tables/{name}", *TABLE_FORMATS) for name in CAMPAIGN.tables}
SCAN_FIGURES = [f"figures/scans/{name}{suffix}" for name in CAMPAIGN.scans for suffix in FIGURE_FORMATS]
DECLARED = [str(path) for paths in (*FIGURES.values(), *TABLES.values()) for path in paths]
PUBLISHED = [*datasets(CAMPAIGN.scans), *DECLARED, *LISTINGS.values(), "report.html"]
RESULTS = [*PUBLISHED, *SCAN_FIGURES]


rule draw_scan:
    """The default figure of a scan."""
    input:
        dataset="datasets/{scan}.nc",
    output:
        multiext("figures/scans/{scan}", *FIGURE_FORMATS),
    log:
        "logs/figures/scans/{scan}.log",
    wildcard_constraints:
        scan=one_of(CAMPAIGN.scans),
    params:
        code=FIGURE_CODE,
    shell:
        "{PRODUCE} scan-figure {wildcards.scan:q} > {log:q} 2>&1"


rule draw_figure:
    """A figure that the campaign declares."""
    input:
        datasets=lambda wildcards: datasets(CAMPAIGN.figures[wildcards.figure].scans),
    output:
        multiext("figures/{figure}", *FIGURE_FORMATS),
    log:
        "logs/figures/{figure}.log",
    wildcard_constraints:
        figure=one_of(CAMPAIGN.figures),
    params:
        code=FIGURE_CODE,
        settings=lambda wildcards: CAMPAIGN.figures[wildcards.figure].model_dump_json(exclude={"caption"}),
    shell:
        "{PRODUCE} figure {wildcards.figure:q} > {log:q} 2>&1"


rule write_table:
    """A table that the campaign declares."""
    input:
        datasets=lambda wildcards: datasets(CAMPAIGN.tables[wildcards.table].scans),
    output:
        multiext("tables/{table}", *TABLE_FORMATS),
    log:
        "logs/tables/{table}.log",
    wildcard_constraints:
        table=one_of(CAMPAIGN.tables),
    params:
        code=FIGURE_CODE,
        settings=lambda wildcards: CAMPAIGN.tables[wildcards.table].model_dump_json(),
    shell:
        "{PRODUCE} table {wildcards.table:q} > {log:q} 2>&1"


rule write_listings:
    """The tables of runs, of minima, of histogram against constrained, and of the comparison."""
    input:
        datasets=datasets(CAMPAIGN.scans),
    output:
        **LISTINGS,
    log:
        "logs/listings.log",
    params:
        code=FIGURE_CODE,
        settings=CAMPAIGN.model_dump_json(include={"comparison"}),
    shell:
        "{PRODUCE} listings > {log:q} 2>&1"


rule write_report:
    """One self-contained page."""
    input:
        datasets=datasets(CAMPAIGN.scans),
        images=[path for path in (*DECLARED, *SCAN_FIGURES) if path.endswith(".png")],
    output:
        report="report.html",
    log:
        "logs/report.log",
    params:
        code=source_digest("figures/*.py", "figures/*.j2"),
        settings=CAMPAIGN.model_dump_json(exclude={"scans"}),
    shell:
        "{PRODUCE} report > {log:q} 2>&1"


rule publish:
    """Copy the results to the folder `published` beside the output folder."""
    # No declared output: Snakemake would delete it, and the folder is not the workflow's own.
    input:
        files=PUBLISHED if CAMPAIGN.figures else RESULTS,
    log:
        "logs/publish.log",
    shell:
        "{PRODUCE} publish {input.files:q} 2>&1 | tee {log:q}"


# Each declared figure and table is a target by its name.
for target, paths in (FIGURES | TABLES).items():

    rule:
        name:
            target
        input:
            files=paths,
