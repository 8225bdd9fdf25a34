"""From the datasets to figures, tables, the report and the published copy."""


rule draw_scan:
    """Draw the default figure of a scan, in figures/scans/."""
    input:
        inputs_of("draw_scan"),
    output:
        receipts.pattern("draw_scan"),
    localrule: True
    run:
        PLAN.carry_out("draw_scan", wildcards.name, output[0])


rule draw_figure:
    """Draw a figure that the campaign declares, in figures/."""
    input:
        inputs_of("draw_figure"),
    output:
        receipts.pattern("draw_figure"),
    localrule: True
    run:
        PLAN.carry_out("draw_figure", wildcards.name, output[0])


rule write_table:
    """Write a table that the campaign declares, in tables/."""
    input:
        inputs_of("write_table"),
    output:
        receipts.pattern("write_table"),
    localrule: True
    run:
        PLAN.carry_out("write_table", wildcards.name, output[0])


rule write_listings:
    """Write the tables of runs, of minima, of histogram against constrained, and of the comparison."""
    input:
        inputs_of("write_listings"),
    output:
        receipts.pattern("write_listings"),
    localrule: True
    run:
        PLAN.carry_out("write_listings", wildcards.name, output[0])


rule write_report:
    """Write report.html, one self-contained page."""
    input:
        inputs_of("write_report"),
    output:
        receipts.pattern("write_report"),
    localrule: True
    run:
        PLAN.carry_out("write_report", wildcards.name, output[0])


rule publish:
    """Copy the results to the folder `published` beside the output folder."""
    # No declared output: Snakemake would delete it, and the folder is not the workflow's own.
    input:
        receipts_of([key for key, step in PLAN.steps.items() if step.public_files]),
    localrule: True
    run:
        print(PLAN.carry_out("publish", "campaign"), end="")
