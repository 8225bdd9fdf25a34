"""From the datasets to figures, tables, the report and the published copy."""


rule draw_scan:
    """Draw the default figure of a scan."""
    input:
        datasets=["datasets/{scan}.nc"],
        settings=settings_file("draw_scan"),
    output:
        png=report("figures/scans/{scan}.png", category="Scans"),
        pdf="figures/scans/{scan}.pdf",
        numbers="figures/scans/{scan}.csv",
    log:
        "logs/draw_scan/{scan}.log",
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/draw.py"


rule draw_figure:
    """Draw a figure that the campaign declares."""
    input:
        datasets=datasets_of_figure,
        settings=settings_file("draw_figure"),
    output:
        png=report("figures/{figure}.png", category="Figures"),
        pdf="figures/{figure}.pdf",
        numbers="figures/{figure}.csv",
    log:
        "logs/draw_figure/{figure}.log",
    params:
        options=options_of("draw_figure"),
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/draw.py"


rule write_table:
    """Write a table that the campaign declares."""
    input:
        datasets=datasets_of_table,
        settings=settings_file("write_table"),
    output:
        csv=report("tables/{table}.csv", category="Tables"),
        tex="tables/{table}.tex",
    log:
        "logs/write_table/{table}.log",
    params:
        options=options_of("write_table"),
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/write_table.py"


rule write_listings:
    """Write the tables of runs, of minima, of transitions, of histogram against constrained, and of the comparison."""
    input:
        datasets=DATASETS,
        settings=settings_file("write_listings"),
    output:
        report(LISTINGS, category="Tables"),
    log:
        "logs/write_listings/campaign.log",
    params:
        options=options_of("write_listings"),
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/write_listings.py"


rule write_report:
    """Write one self-contained page with all results."""
    input:
        datasets=DATASETS,
        figures=SCAN_FIGURES + FIGURES,
        settings=settings_file("write_report"),
    output:
        "report.html",
    log:
        "logs/write_report/campaign.log",
    params:
        options=options_of("write_report"),
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/write_report.py"


rule publish:
    """Copy the results to the folder `published` beside the output folder, with all that reproduces them."""
    # No declared output: Snakemake would delete it, and the folder is not the workflow's own.
    input:
        datasets=DATASETS,
        files=(FIGURES or SCAN_FIGURES) + TABLES + LISTINGS,
        report="report.html",
    log:
        "logs/publish/campaign.log",
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/publish.py"
